"""Tell a stack of images from a volume."""

import numpy as np

from ..formats import Source
from .draft import Draft
from .files import MINTPY_STACKS
from .sample import measured, sample


def guess_stack(draft: Draft, source: Source, point_axes: range, angles: bool) -> None:
    axes = [axis for axis in range(len(source.shape)) if axis not in point_axes]
    if len(axes) < 3 or (source.volume and len(axes) == 3):
        return
    if source.volume or len(axes) > 3:
        axis = axes[-1] if source.slowest_axis == -1 else axes[0]
        draft.set("input.stack", axis, f"The {source.shape[axis]} volumes along this axis are filled one by one.")
        return
    axis = axes[0] if source.raster else min(axes[0], axes[-1], key=lambda axis: source.shape[axis])
    images = f"{source.shape[axis]} separate images"
    if source.raster:
        draft.guess("input.stack", axis, f"the bands are taken for {images}. To fill only one, use `band` instead.")
    elif source.dataset in MINTPY_STACKS or (not point_axes and _is_rough_along(source, axis)):
        draft.guess("input.stack", axis, f"this axis is taken to count {images}. For one volume, use none.")
    else:
        doubt = f"the three axes are taken for one volume. If they are {images}, use {axis}."
        (draft.guess if angles or source.shape[axis] > 1 else draft.offer)("input.stack", "none", doubt)


def _is_rough_along(source: Source, axis: int) -> bool:
    """Whether neighbouring slices are much less alike than neighbouring pixels."""
    values = sample(source)
    values = measured(np.angle(values) if values.dtype.kind == "c" else values, source.nodata)
    values[values == 0] = np.nan
    steps = []
    for each in range(values.ndim):
        jumps = np.abs(np.diff(values, axis=each))
        jumps = jumps[np.isfinite(jumps)]
        steps.append(float(np.median(jumps[:: jumps.size // 100_000 + 1])) if jumps.size else 0.0)
    return steps.pop(axis) > 2 * max(steps)
