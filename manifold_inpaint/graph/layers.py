"""How deep in a hole each missing pixel lies."""

import numpy as np

from ..compiled.jit import kernel
from ..grid import Grid

OUTSIDE = -1
UNREACHABLE = -2


def depth(grid: Grid, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The fewest face steps through missing pixels to a known one, never wrapping round the border.

    Known pixels get 0, missing ones with no such path UNREACHABLE, and all others OUTSIDE.
    """
    inner = (slice(1, -1),) * grid.ndim
    framed = np.full([length + 2 for length in grid.shape], OUTSIDE, np.int32)
    framed[inner][known] = 0
    framed[inner][missing] = UNREACHABLE
    steps = grid.faces @ (np.array(framed.strides) // framed.itemsize)
    _flood(framed.reshape(-1), steps, np.empty(np.count_nonzero(missing), np.int64))
    return framed[inner].copy()


def split(vertices: np.ndarray, depths: np.ndarray) -> list[np.ndarray]:
    """Vertices grouped by depth, from the first layer inwards, each group in the order given."""
    order = np.argsort(depths, kind="stable")
    return np.split(vertices[order], np.flatnonzero(np.diff(depths[order])) + 1) if len(vertices) else []


@kernel
def _flood(depths: np.ndarray, steps: np.ndarray, queue: np.ndarray) -> None:
    tail = 0
    for pixel in range(len(depths)):
        if depths[pixel] == UNREACHABLE:
            for face in range(len(steps)):
                if depths[pixel + steps[face]] == 0:
                    depths[pixel] = 1
                    queue[tail] = pixel
                    tail += 1
                    break
    head = 0
    while head < tail:
        pixel = queue[head]
        head += 1
        for face in range(len(steps)):
            if depths[pixel + steps[face]] == UNREACHABLE:
                depths[pixel + steps[face]] = depths[pixel] + 1
                queue[tail] = pixel + steps[face]
                tail += 1
