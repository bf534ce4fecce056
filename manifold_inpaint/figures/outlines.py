"""The borders of holes, along the edges of square or hexagonal cells."""

import numpy as np
from scipy import ndimage

from .views import View

# Offsets (row, column) to a cell's neighbours, in order around it.
_SQUARE = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
_HEXAGON = np.array([(0, 1), (1, 0), (1, -1), (0, -1), (-1, 0), (-1, 1)])
_MOST_LENGTH = 24
"""Of all outlines together, in sides of the panel. More would hide the result."""
_LEGIBLE_CELLS, _MOST_SPECKS = 80, 150
"""With more cells along a side, the outline of a single one is a dot, and so many dots would look like noise."""


def edges(view: View, holes: np.ndarray) -> np.ndarray:
    """Segments (N, 2 ends, x and y) around the holes, or around the larger ones if there are too many."""
    budget = _MOST_LENGTH * max(view.shape)
    neighbours = _HEXAGON if view.grid.hexagonal else _SQUARE
    borders = _borders(holes, neighbours)
    specks = max(view.shape) > _LEGIBLE_CELLS and ndimage.label(holes)[1] > _MOST_SPECKS
    if specks or sum(map(np.count_nonzero, borders)) > budget:
        borders = _borders(ndimage.binary_opening(holes, np.ones((5, 5), bool)), neighbours)
    if sum(map(np.count_nonzero, borders)) > budget:
        return np.empty((0, 2, 2))
    # A corner lies midway between the cells that meet there.
    corners = (neighbours + np.roll(neighbours, 1, axis=0)) / (3 if view.grid.hexagonal else 2)
    ends = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    return view.place(
        np.concatenate([np.argwhere(side)[:, None] + end for side, end in zip(borders, ends, strict=True)])
    )


def _borders(holes: np.ndarray, neighbours: np.ndarray) -> list[np.ndarray]:
    """For each offset, the cells of a hole whose neighbour there is not."""
    padded = np.pad(holes, 1)
    rows, columns = holes.shape
    return [holes & ~padded[1 + down : 1 + down + rows, 1 + right : 1 + right + columns] for down, right in neighbours]
