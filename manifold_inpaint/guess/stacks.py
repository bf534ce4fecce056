"""Tell a stack of images from a volume."""

import numpy as np

from ..formats import Role, Source, mintpy
from ..formats.lazy import without
from .draft import Draft
from .sample import measured, sample

_ALSO_POINTS = {  # what a volume's fourth axis of this length may be instead
    3: "If they are the components of a vector, give --manifold axis, sphere or R3.",
    6: "If they are the components of a tensor, give --manifold spd.",
    9: "If they are the entries of a tensor, give --manifold spd.",
}


def guess_stack(draft: Draft, source: Source, point_axes: range, angles: bool, mask: Source | None) -> None:
    """Draft `input.stack`. `point_axes` hold a pixel's numbers, which may be `angles`; `mask` is the user's."""
    shape = source.shape
    axes = [axis for axis in range(len(shape)) if axis not in point_axes]
    free = [axis for axis in axes if source.axes[axis].role not in (Role.SPACE, Role.LEVEL)]
    if len(axes) <= (source.description.spatial_axes or 2):
        return
    series = [axis for axis in source.axes_of(Role.SERIES) if shape[axis] > 1 or len(axes) == 3]
    lacking = [axis for axis in free if mask and _lacks(mask, [shape[each] for each in axes], axes.index(axis))]
    if series:
        axis = next((axis for axis in series if axis in lacking), series[0])
        along = source.axes[axis].name or "this axis"
        draft.set("input.stack", axis, f"The {shape[axis]} images along {along} are filled one by one.")
    elif source.description.spatial_axes or len(axes) > 3:
        axis = max((free or axes)[:: -1 if source.storage.slowest_axis == -1 else 1], key=lambda axis: shape[axis] > 1)
        reason = f"the {shape[axis]} volumes along this axis are filled one by one."
        if not point_axes and not angles and shape[axis] in _ALSO_POINTS:
            draft.guess("input.stack", axis, f"{reason} {_ALSO_POINTS[shape[axis]]}")
        else:
            draft.set("input.stack", axis, reason.capitalize())
    elif lacking and not source.raster:
        reason = f"The mask lacks this axis, so it serves each of {shape[lacking[0]]} separate images."
        draft.set("input.stack", lacking[0], reason)
    else:
        _guess_from_values(draft, source, free or axes, bool(point_axes), angles)


def _lacks(mask: Source, lengths: list[int], axis: int) -> bool:
    return lengths[axis] > 1 and without(lengths, axis) == mask.mask_shape


def _guess_from_values(draft: Draft, source: Source, axes: list[int], has_points: bool, angles: bool) -> None:
    axis = axes[0] if source.raster else min(axes[0], axes[-1], key=lambda axis: source.shape[axis])
    images = f"{source.shape[axis]} separate images"
    if source.raster:
        draft.guess("input.stack", axis, f"the bands are taken for {images}. To fill only one, use `band` instead.")
    elif mintpy.is_measurement(source.dataset) or (not has_points and _is_rough_along(source, axis)):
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
