"""A `*` in the input's path: one config for each file that matches, with the matched text in its other paths."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from .. import limits
from ..errors import InputError
from .schema import Config

Texts = tuple[str, ...]
"""What each `*` of the input's path has matched."""


@dataclass(frozen=True)
class Match:
    texts: Texts
    config: Config


def is_pattern(path: Path) -> bool:
    return bool(_stars(path)) and not os.path.lexists(path)


def matches(config: Config) -> list[Match]:
    """In the order of their names, with numbers counted as such."""
    pattern = config.input.path
    found = sorted(_search(*_split(pattern)), key=_natural_order)
    if len(found) > limits.MAX_STACK_IMAGES:
        raise InputError(f"{len(found):,} files match {pattern}; the limit is {limits.MAX_STACK_IMAGES:,}.")
    if odd := next((text for texts in found for text in texts if re.search(r"[\x00-\x1f]", text)), None):
        raise InputError(f"{pattern} matches a name with a control character, {odd!r}. Rename that file.")
    every = [Match(texts, _with_texts(config, texts)) for texts in found]
    others = {path for match in every for path in _other_files(match.config)}
    kept = [match for match in every if match.config.input.path not in others]
    if not kept:
        cause = "Every file that matches is another's mask, guide or output" if every else "No file matches"
        raise InputError(f"{cause}: `input` is {pattern}. Check the path; a `*` stands for any part of one name.")
    _check_outputs(config, kept)
    return kept


def filled_in(path: Path, texts: Texts) -> Path:
    """The stars take the texts in turn. A single text serves any number of them."""
    if not (count := _stars(path)):
        return path
    if count > len(texts) > 1:
        raise InputError(f"{path} has {count} `*`, but `input` has only {len(texts)}. Each stands for one of those.")
    folder, names = _split(path)
    pending = iter(texts * count)
    return folder.joinpath(*(re.sub(r"\*+", lambda star: next(pending), name) for name in names))


def _split(path: Path) -> tuple[Path, tuple[str, ...]]:
    """The innermost folder that exists, in whose name a `*` is only a character, and the names below it."""
    folder = next((parent for parent in path.parents if os.path.isdir(parent)), path.parent)  # noqa: PTH112 - never raises
    return folder, path.relative_to(folder).parts


def _stars(path: Path) -> int:
    return len(re.findall(r"\*+", "/".join(_split(path)[1]))) if "*" in str(path) else 0


def _search(folder: Path, names: tuple[str, ...]) -> Iterator[Texts]:
    """As in a shell, a `*` stays within one name, and passes over hidden files. Other signs stand for themselves."""
    if not names:
        if not folder.is_dir() and os.path.lexists(folder):
            yield ()
    elif "*" not in names[0]:
        yield from _search(folder / names[0], names[1:])
    elif folder.is_dir():
        shape = re.compile("(.*)".join(map(re.escape, re.split(r"\*+", names[0]))), re.DOTALL)
        try:
            entries = list(folder.iterdir())
        except OSError as error:
            raise InputError(f"{folder} cannot be searched for {names[0]}: {error.strerror}.") from error
        for entry in entries:
            if (found := shape.fullmatch(entry.name)) and entry.name.startswith(".") <= names[0].startswith("."):
                yield from (found.groups() + rest for rest in _search(entry, names[1:]))


def _natural_order(texts: Texts) -> tuple[list[str], Texts]:
    return [re.sub("[0-9]+", lambda digits: digits[0].zfill(24), text) for text in texts], texts


def _with_texts(config: Config, texts: Texts) -> Config:
    read = _with_paths(config, lambda path: filled_in(path, texts) if is_pattern(path) else path)
    return read.model_copy(update={"output": _with_paths(config.output, lambda path: filled_in(path, texts))})


def _with_paths(node: Any, change: Callable[[Path], Path]) -> Any:
    if isinstance(node, BaseModel):
        return node.model_copy(update={key: _with_paths(getattr(node, key), change) for key in node.model_fields_set})
    if isinstance(node, tuple):
        return tuple(_with_paths(item, change) for item in node)
    return change(node) if isinstance(node, Path) else node


def _other_files(config: Config) -> set[Path]:
    """Those that a job writes, or reads beside its input. They may match too, as `a_filled.tif` matches `*.tif`."""
    own = config.input
    paths = set(_outputs(config).values())
    paths.update(config.output.draws.paths if config.output.draws else ())
    for each in (*config.mask, config.domain, config.truth, config.confidence, *(config.guide or ())):
        if each and each.path and (each.dataset, each.band) == (own.dataset, own.band):
            paths.add(each.path)
    return paths - {own.path}


def _outputs(config: Config) -> dict[str, Path]:
    others = {key: getattr(config.output, key) for key in ("filled", "uncertainty", "draws", "figure", "report")}
    return {"path": config.output.path} | {key: file.path for key, file in others.items() if file}


def _check_outputs(config: Config, found: list[Match]) -> None:
    """Only a report can serve them all."""
    outputs = [_outputs(match.config) for match in found]
    for key, path in _outputs(config).items():
        if len({each[key] for each in outputs}) < len(found) and (key != "report" or _stars(path)):
            advice = "Put a `*` in its path" if not _stars(path) else "Give it as many `*` as `input` has"
            raise InputError(
                f"{len(found):,} files match {config.input.path}, and `output.{key}` would give several of them one "
                f"file, {path}. {advice}, as in filled/*{''.join(path.suffixes[-2:])}."
            )
