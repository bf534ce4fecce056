"""What a file's other variables say of the one to be filled: its partner in a vector, its land, its empty steps."""

import re
from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..formats import Role, Source, open_image, turn_to_match
from ..formats.lazy import image_at
from .draft import Draft
from .sample import share

LAND_NAME = re.compile(
    r"(.*/)?(lsm|sftlf|sftof|fr_?land|(land|sea|ocean|water)[_ ]?(sea)?_?(mask|frac\w*)?)", re.IGNORECASE
)
_PARTNERS = [("u", "v"), ("U", "V"), ("eastward", "northward"), ("east", "north")]
_MOST_PIXELS = 2**24  # of an image that is read whole
_CORNER = 64  # pixels along each axis, of which one known pixel shows that a step is not empty


def vector_in(shapes: Mapping[str, tuple[int, ...]]) -> str | None:
    """The two arrays, if these are just the components of one vector, such as u10 and v10."""
    if len(shapes) != 2 or len(set(shapes.values())) != 1:
        return None
    for first, second in (list(shapes), list(shapes)[::-1]):
        if any(east in first and first.replace(east, north, 1) == second for east, north in _PARTNERS):
            return f"{first}, {second}"
    return None


def guess_land(draft: Draft, source: Source) -> bool:
    """Bring up the file's own land mask. Returns whether it is set as the domain, as it is if it outlines the data."""
    space = source.axes_of(Role.SPACE)
    grid = tuple(source.shape[axis] for axis in space)
    names = [name for name, shape in source.arrays.items() if LAND_NAME.fullmatch(name) and shape[-2:] == grid]
    if not names or names[0] == source.dataset or np.prod(grid) > _MOST_PIXELS:
        return False
    with open_image(source.path, names[0]) as land:
        land.unpack()
        turn_to_match(land, source)
        graded = land.read(range(len(land.shape) - 2), 0, "numbers")
    half = 50 if np.nanmax(graded, initial=0) > 1.5 else 0.5
    others = [axis for axis in range(len(source.shape)) if axis not in space]
    is_empty = np.isnan(source.read(others, 0, "numbers"))
    file = {"path": source.path, "dataset": names[0]}
    for key, inside in (("below", graded < half), ("above", graded > half)):
        if share(is_empty[~inside]) > 0.9 and share(is_empty[inside]) < 0.9:
            doubt = f"the data is empty wherever {names[0]} is not {key} {half}, so that is left as it is."
            draft.guess("domain", file | {key: half}, doubt)
            return True
    use = f"To fill only where {names[0]} is low, and draw on nothing else; with `above`, where it is high:"
    draft.offer("domain", file | {"below": half}, use)
    return False


def guess_empty_steps(draft: Draft, source: Source) -> None:
    """Name the time of a stack, so that an image without a known pixel is filled from those round it."""
    axis = draft.get("input.stack")
    if not isinstance(axis, int) or source.axes[axis].role is not Role.SERIES or source.axes[axis].coordinates is None:
        return
    name = source.axes[axis].name
    if not re.search("time|date|month|year", name.lower()) or not any(
        _is_empty(source, axis, index) for index in range(source.shape[axis])
    ):
        return
    draft.set("input.time", name, "Some steps are wholly missing, and are filled from those round them.")


def _is_empty(source: Source, axis: int, index: int) -> bool:
    image = image_at(source.numbers, [axis], index)
    middle = tuple(slice(max(0, length - _CORNER) // 2, (length + _CORNER) // 2) for length in image.shape)
    try:
        return bool(np.isnan(image[middle]).all() and np.isnan(source.read(axis, index, "numbers")).all())
    except InputError:  # too large to be read whole
        return False
