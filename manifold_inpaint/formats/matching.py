"""Lay a mask, domain, guide or truth from another file onto the input's pixels, each by its own description."""

import numpy as np

from . import components
from .axes import Role
from .lazy import Array
from .pictures.upright import north_up
from .source import Source


def turn_to_match(file: Source, image: Source) -> str | None:
    """Flip and order the file's axes as the image's are, if both say where they lie.

    Returns how its grid differs, in words that follow the file's name; or None if it does not, as far as is known.
    """
    if difference := file.match_points(image):
        return difference
    order = list(range(len(file.shape)))
    flipped = _reversed_by_name(file, image)
    if file.placement and image.placement and file.placement.is_comparable(image.placement):
        if (turn := file.placement.turn_onto(image.placement)) is None:
            return file.placement.difference(image.placement)
        space = file.axes_of(Role.SPACE)
        moved = [space[axis] for axis in turn.order]
        flipped += [axis for axis, flip in zip(moved, turn.flips, strict=True) if flip]
        order = _order(file, image, moved)
    elif file.is_drawn and not file.placement:
        order[:2], flipped = _laid_north_up(file, image)
    if flipped or order != sorted(order):
        file.turn(order, [order.index(axis) for axis in flipped])
    return None


def match_components(file: Source, image: Source) -> None:
    """See the vectors or tensors of a truth, which is turned to match, in the image's order and measurement frame."""
    file.select_like(image)
    theirs = image.description.components
    if theirs.tensor_size == 3 and image.tensor_axis is not None:
        file.read_as_tensors(None, "first" if image.tensor_axis == 0 else "last")
    axes = file.axes_of(Role.COMPONENT) or image.axes_of(Role.COMPONENT)
    if len(axes) != 1 or len(file.shape) != len(image.shape):
        return
    axis = axes[0]
    own = file.description.components
    old = new = None
    if file.shape[axis] == 6 and image.tensor_axis is not None and theirs.tensor_size == 3:
        new = components.order_of(image.array, image.tensor_axis, theirs)
        old = components.order_of(file.array, axis, own, preferred=new)
    turn = _change_of_frame(file, image) if file.shape[axis] in (3, 6, 9) and theirs.tensor_size != 2 else None

    def convert(array: Array) -> Array:
        if old and new:
            array = components.reordered(array, axis, old, new)
        return array if turn is None else components.turned(array, axis, turn, new)

    file.convert_components(convert)


def _change_of_frame(file: Source, image: Source) -> np.ndarray | None:
    """From the file's measurement frame to the image's. A file that lies in a world but states none has the world's."""
    if not (file.placement and image.placement and file.placement.is_comparable(image.placement)):
        return None
    frames = [each.description.components.frame for each in (file, image)]
    old, new = (np.eye(3) if frame is None else frame for frame in frames)
    if old.shape != (3, 3) or new.shape != (3, 3) or np.allclose(old, new, atol=1e-6):
        return None
    return np.linalg.pinv(new) @ old


def _laid_north_up(picture: Source, image: Source) -> tuple[list[int], list[int]]:
    """The order of a picture's rows and columns on a map, and those of the two that run backwards on it."""
    space = image.axes_of(Role.SPACE)
    turn = north_up([image.axes[axis] for axis in space])
    if turn is None or [image.shape[space[axis]] for axis in turn.order] != list(picture.shape[:2]):
        return [0, 1], []
    warning = (
        f"{picture.path} does not say where it lies, and is taken to have north at the top. The rows of {image.path} "
        "do not run from north to south, so it was turned. To lay it row for row, save it as .npy."
    )
    if warning not in picture.warnings:
        picture.warnings.append(warning)
    return list(turn.order), [axis for axis, flip in enumerate(turn.flips) if flip]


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
