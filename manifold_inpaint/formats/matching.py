"""Lay a mask, domain or truth from another file onto the input's pixels."""

import numpy as np

from .axes import Role
from .source import Source


def turn_to_match(file: Source, image: Source) -> str | None:
    """Flip and order the file's axes as the image's are, if both say where they lie.

    Returns how its grid differs, in words that follow the file's name; or None if it does not, as far as is known.
    """
    if difference := file.match_points(image):
        return difference
    order, flipped = list(range(len(file.shape))), _reversed_by_name(file, image)
    if file.placement and image.placement and file.placement.is_comparable(image.placement):
        if (turn := file.placement.turn_onto(image.placement)) is None:
            return file.placement.difference(image.placement)
        space = file.axes_of(Role.SPACE)
        moved = [space[axis] for axis in turn.order]
        flipped += [axis for axis, flip in zip(moved, turn.flips, strict=True) if flip]
        order = _order(file, image, moved)
    elif file.picture and not file.placement and any(axis.toward == "north" for axis in image.axes[-2:-1]):
        file.warnings.append(
            f"{file.path} does not say where it lies, so its top row is laid on the first row of {image.path}, which "
            "is the southernmost. If it was drawn with north up, flip it."
        )
    if flipped or order != sorted(order):
        file.turn(order, [order.index(axis) for axis in flipped])
    return None


def _order(file: Source, image: Source, moved: list[int]) -> list[int]:
    """The file's axes, with those that are `moved` in the order given: where the image has them, if it has as many."""
    places = sorted(moved)
    if len(file.shape) == len(image.shape) and not file.picture:
        places = [axis for axis in image.axes_of(Role.SPACE) if image.shape[axis] > 1]
    others = (axis for axis in range(len(file.shape)) if axis not in moved)
    return [moved[places.index(place)] if place in places else next(others) for place in range(len(file.shape))]


def _reversed_by_name(file: Source, image: Source) -> list[int]:
    """The other axes, such as levels, whose coordinates are those of the image's axis of that name, backwards."""
    wanted = {axis.name: axis.coordinates for axis in image.axes if axis.coordinates is not None}
    placed = file.axes_of(Role.SPACE) if file.placement and image.placement else []
    return [
        number
        for number, axis in enumerate(file.axes)
        if number not in placed
        and axis.coordinates is not None
        and axis.name in wanted
        and not _are_close(axis.coordinates, wanted[axis.name])
        and _are_close(axis.coordinates[::-1], wanted[axis.name])
    ]


def _are_close(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and bool(np.abs(one - other).max() <= 1e-4 * np.ptp(other))
