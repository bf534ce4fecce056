"""A config, and the files that it names."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..config import Config, load
from ..config.schema import ConfidenceMap, Domain, Guide, InputArray, Mask
from ..errors import InputError

Files = list[tuple[str, Path]]
"""Paths, each with the key that names it."""


@dataclass(frozen=True)
class Job:
    name: str  # the config's path as the user typed it
    path: Path
    config: Config
    match: tuple[str, ...] = ()  # what each `*` stands for, if the config is a pattern
    shares_report: bool = False  # with the other matches, so it hands its record over instead of writing it
    partners: tuple["Job", ...] = ()  # other matches that guide it
    warnings: tuple[str, ...] = ()  # of what was detected for all the matches

    @classmethod
    def load(cls, path: Path, assignments: Sequence[str] = ()) -> "Job":
        return cls(str(path), path.absolute(), load(path, assignments))

    @property
    def is_joined(self) -> bool:
        """Whether it is one image of the stack that all the matches make."""
        return bool(self.match and self.config.input.joint and not self.config.may_be_a_stack)

    @property
    def arrays(self) -> list[tuple[str, Path, str | None]]:
        """The key, file and dataset of each array that is read."""
        config = self.config
        sections: list[tuple[str, InputArray | Mask | Domain | Guide | ConfidenceMap | None]] = [
            ("input", config.input)
        ]
        sections += [*(("mask", mask) for mask in config.mask), ("domain", config.domain), ("truth", config.truth)]
        sections += [("guide", guide) for guide in config.guide or ()]
        sections.append(("confidence", config.confidence))
        sections.append(("output.grid.like", config.output.grid.like if config.output.grid else None))
        return [(key, each.path, each.dataset) for key, each in sections if each and each.path]

    @property
    def inputs(self) -> Files:
        files = [(key, path) for key, path, _ in self.arrays]
        weights = self.config.graph.weights
        files += [("input.joint", path) for partner in self.partners for _, path, _ in partner.arrays]
        return [("config", self.path), *files, *([("graph.weights", weights.path)] if weights else [])]

    @property
    def outputs(self) -> Files:
        output = self.config.output
        others = {key: getattr(output, key) for key in ("filled", "uncertainty", "figure", "report")}
        files = [("output.path", output.path), *((f"output.{key}", file.path) for key, file in others.items() if file)]
        return files + [("output.draws", path) for path in (output.draws.paths if output.draws else ())]


def identity(path: Path) -> Hashable:
    """Equal for two names of one file, through links of either kind, and whether or not it exists yet."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def refuse_overlap(outputs: Iterable[tuple[str, Path]], inputs: Iterable[tuple[str, Path]]) -> None:
    """No output may be an input, or another output, or lie inside one."""
    read = {identity(path): key for key, path in inputs}
    outputs = list(outputs)
    for position, (key, path) in enumerate(outputs):
        if identity(path) in read:
            raise InputError(
                f"`{key}` would overwrite {path}, which the job reads as its {read[identity(path)]}. "
                "No output may be an input: choose another path."
            )
        for other_key, other in outputs[:position]:
            if identity(path) == identity(other):
                raise InputError(f"`{other_key}` and `{key}` are the same file, {path}. Give each its own.")
            if path in other.parents or other in path.parents:
                raise InputError(f"`{other_key}` and `{key}` use one name for a file and a folder. Rename one.")


def short(path: Path) -> str:
    """A path for a message: relative if it lies under the current folder."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
