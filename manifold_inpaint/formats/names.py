"""Choose one of the named arrays in a file."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..errors import InputError

_LISTED = 40
_LONGEST = 100  # characters of a name


class SeveralArrays(InputError):
    """No `dataset` was given, and more than one array could be meant."""

    def __init__(self, message: str, shapes: Mapping[str, tuple[int, ...]]) -> None:
        super().__init__(message)
        self.shapes = shapes

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return InputError, self.args


def choose(path: Path, shapes: Mapping[str, tuple[int, ...]], wanted: str | None) -> str:
    """`wanted`, or the only array. `shapes` lists the file's numeric arrays; lone numbers count only if named."""
    if wanted is not None and wanted in shapes:
        return wanted
    images = {name: shape for name, shape in shapes.items() if math.prod(shape) > 1} or shapes
    if not images:
        raise InputError(f"{path} holds no numeric array.")
    choices = listing([f"{name} {shape}" for name, shape in images.items()])
    if wanted is not None:
        hint = suggestion(wanted, images)
        raise InputError(f"{path} has no numeric array '{wanted}'.{hint} Set `dataset` to one of: {choices}.")
    if len(images) > 1:
        raise SeveralArrays(f"{path} holds several arrays. Set `dataset` to one of: {choices}.", images)
    return next(iter(images))


def listing(names: Sequence[str]) -> str:
    """For a message: the first few names, with odd characters spelled out."""
    shown = [name[:_LONGEST] if name.isprintable() else repr(name[:_LONGEST]) for name in names[:_LISTED]]
    return ", ".join(shown) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")


def suggestion(wanted: str, names: Iterable[str]) -> str:
    """A sentence, with a space before it, that gives the name most like the one that was `wanted`; or nothing."""
    return "".join(f" Did you mean '{name}'?" for name in difflib.get_close_matches(wanted, list(names), 1))
