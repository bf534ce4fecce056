"""Windows side by side in tiles of bounded size, so that many small holes share the cost of one call."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...topology.grid import Box
from .. import sizes
from ..blocks.boxes import box_at, inside, shape_of, size_of
from .windows import Window


def batches(windows: Sequence[Window], most_pixels: int) -> Iterator[list[Window]]:
    """The windows of each tile: of one regime, in their order, and with at most so many pixels if there are several."""
    yield from ([window] for window in windows if window.is_deep)
    for regime in sizes.REACH:
        batch: list[Window] = []
        total = 0
        for window in (each for each in windows if each.regime == regime and not each.is_deep):
            if batch and total + size_of(window.box) > most_pixels:
                yield batch
                batch = []
                total = 0
            batch.append(window)
            total += size_of(window.box)
        if batch:
            yield batch


def laid_out(windows: Sequence[Window], image_shape: tuple[int, ...]) -> tuple[tuple[int, ...], list[Box]]:
    """The shape of a tile, and the place of each window. They stand in shelves across the image's two longest axes."""
    if len(windows) == 1:
        return shape_of(windows[0].box), [inside(windows[0].box, windows[0].box)]
    across, *others = sorted(range(len(image_shape)), key=lambda axis: (-image_shape[axis], -axis))
    down = next((axis for axis in others if image_shape[axis] > 2 * sizes.REACH["wide"]), None)
    lengths = np.array([shape_of(window.box) for window in windows])  # (windows, axes)
    is_packed = [axis in (across, down) for axis in range(len(image_shape))]
    gutters = np.outer([window.gutter for window in windows], is_packed)
    footprints = lengths + 2 * gutters
    widths = footprints[:, across]
    heights = np.zeros(len(windows), int) if down is None else footprints[:, down]
    shelf_width = math.inf if down is None else max(widths.max(), math.sqrt(widths @ heights))

    corners = gutters.copy()
    left = top = bottom = 0
    for number in np.argsort(-heights, kind="stable"):
        if left + widths[number] > shelf_width:
            left = 0
            top = bottom
        corners[number, across] += left
        if down is not None:
            corners[number, down] += top
        left += widths[number]
        bottom = max(bottom, top + heights[number])
    corners -= corners.min(axis=0)
    return tuple((corners + lengths).max(axis=0).tolist()), list(map(box_at, corners, lengths))
