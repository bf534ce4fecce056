"""Which way up a picture is shown."""

from collections.abc import Sequence

import numpy as np

from ..axes import Axis
from ..lazy import Array, Flipped, Permuted
from ..placement import Turn

EXIF_ORIENTATION = 274  # the tag's number, in TIFF too
_EXIF_TURNS = {  # from the stored rows and columns to those that are shown (TIFF 6.0, section 8)
    2: Turn((0, 1), (False, True)),
    3: Turn((0, 1), (True, True)),
    4: Turn((0, 1), (True, False)),
    5: Turn((1, 0), (False, False)),
    6: Turn((1, 0), (False, True)),
    7: Turn((1, 0), (True, True)),
    8: Turn((1, 0), (True, False)),
}


def exif_turn(orientation: object) -> Turn | None:
    """None if the picture is stored as it is shown."""
    return _EXIF_TURNS.get(orientation) if isinstance(orientation, int) else None


def north_up(axes: Sequence[Axis]) -> Turn | None:
    """From a map's two axes to rows from the north and columns from the west. None if they are so, or are no map's."""
    directions = [axis.toward for axis in axes]
    rows = [axis for axis, toward in enumerate(directions) if toward in ("north", "south")]
    columns = [axis for axis, toward in enumerate(directions) if toward in ("east", "west")]
    if len(axes) != 2 or not rows or not columns or directions == ["south", "east"]:
        return None
    return Turn((rows[0], columns[0]), (directions[rows[0]] == "north", directions[columns[0]] == "west"))


def turned(pixels: Array, turn: Turn | None) -> Array:
    """(rows, columns, …) after the turn."""
    if turn is None:
        return pixels
    return Flipped(Permuted(pixels, [*turn.order, *range(2, len(pixels.shape))]), np.flatnonzero(turn.flips).tolist())


def turned_back(pixels: Array, turn: Turn | None) -> Array:
    """The inverse of `turned`."""
    return pixels if turn is None else turned(pixels, Turn(turn.order, tuple(turn.flips[axis] for axis in turn.order)))
