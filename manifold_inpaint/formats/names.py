"""Choose one of the named arrays in a file."""

import difflib
import math
from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError

_LISTED = 30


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
    listing = ", ".join(f"{name} {shape}" for name, shape in list(images.items())[:_LISTED])
    if len(images) > _LISTED:
        listing += f" and {len(images) - _LISTED} more"
    if wanted is not None:
        hint = "".join(f" Did you mean '{name}'?" for name in difflib.get_close_matches(wanted, list(images), 1))
        raise InputError(f"{path} has no numeric array '{wanted}'.{hint} Set `dataset` to one of: {listing}.")
    if len(images) > 1:
        raise SeveralArrays(f"{path} holds several arrays. Set `dataset` to one of: {listing}.", images)
    return next(iter(images))
