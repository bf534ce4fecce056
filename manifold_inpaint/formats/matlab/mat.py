"""MATLAB's .mat, which is one of two formats. A result has its input's version; a new file is version 5 if it fits."""

import math
import re
from collections.abc import Set
from contextlib import ExitStack
from pathlib import Path

from ...errors import InputError
from ..lazy import cast
from ..output import EVERYTHING, Content, Output, Trait
from ..source import Source
from . import mat5, mat73

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_VERSION_5_BYTES = 2**31 - 2**16


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    with path.open("rb") as file:
        version = file.read(128)[124:]
    reader = mat73.Reader if version in (b"\x00\x02IM", b"\x02\x00MI") else mat5.Reader
    return reader(path, resources, dataset and dataset.strip("/"))


def check(output: Output) -> None:
    if output.dataset is not None and _variable(output) != output.dataset.strip("/"):
        raise InputError(
            f"{output.path}: '{output.dataset}' cannot name a MATLAB variable. "
            "Set `output.dataset` to a letter followed by letters, digits or underscores."
        )


def keeps(output: Output) -> Set[Trait]:
    return EVERYTHING if _is_copied(output) else set()


def save(file: Path, output: Output, content: Content) -> list[str]:
    source = output.source
    name = _variable(output)
    if isinstance(source, mat73.Reader) and _is_copied(output):
        return mat73.rewrite(file, output, source, name, content.stored)
    if isinstance(source, mat5.Reader) and _is_copied(output):
        mat5.rewrite(file, source, name, content.stored)
        return []
    values = content.values
    if len(values.shape) == 1:
        values = values[(slice(None),)][:, None]
    values = cast(values, "float32" if values.dtype.name == "float16" else values.dtype.name)
    fits = math.prod(values.shape) * values.dtype.itemsize <= _VERSION_5_BYTES
    if fits:
        mat5.create(file, name, values, output.history)
    else:
        mat73.create(file, name, values)
    return []


def _is_copied(output: Output) -> bool:
    source = output.source
    if isinstance(source, mat5.Reader):
        return not output.companion and mat5.can_rewrite(source)
    return output.rewrites(mat73.Reader)


def _variable(output: Output) -> str:
    name = output.name.strip("/")
    if output.rewrites(mat73.Reader) and name == output.source.dataset:
        return name  # perhaps a field of a struct
    name = name.rpartition("/")[2]
    return name if _NAME.fullmatch(name) else "image"
