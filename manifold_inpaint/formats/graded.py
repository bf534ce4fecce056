"""Masks that were resampled or feathered, and so fade out instead of ending."""

import numpy as np

_FEWEST_LEVELS = 8  # between 0 and the top, of a ramp in whole numbers
_MOST_ALIKE = 0.3  # the share of a ramp's pixels that equal all their next neighbours; labels come in patches
_OVERSHOOT = 1.3  # of cubic interpolation


def top_of(values: np.ndarray) -> float | None:
    """The value of a full mark, if a mask's `values` fade from that to 0. None if they are on and off, or labels."""
    if values.dtype.kind not in "iuf":
        return None
    top = float(np.nanmax(values, initial=0))
    with np.errstate(invalid="ignore"):
        between = (values != 0) & (values < top)
    if not between.any() or not 0 < top < np.inf:
        return None
    if values.dtype.kind == "f" and (values[between] % 1).any():
        is_scale = top <= _OVERSHOOT or any(full / 2 < top <= full * _OVERSHOOT for full in (100, 255))
        return top if is_scale else None
    alike = between.copy()
    for axis in range(values.ndim):
        alike &= values == np.roll(values, 1, axis)
    is_ramp = np.count_nonzero(alike) < _MOST_ALIKE * np.count_nonzero(between)
    return top if is_ramp and top >= 100 and len(np.unique(values[between])) > _FEWEST_LEVELS else None
