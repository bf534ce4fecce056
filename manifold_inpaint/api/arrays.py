"""A caller's arguments as arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..formats import graded


def as_array(values: Any, name: str) -> np.ndarray:
    """A masked array if any part of the values is one: a list of them, or a netCDF variable, which reads as one."""
    try:
        is_list = isinstance(values, list | tuple)
        array = (
            np.ma.stack([as_array(part, name) for part in values])
            if is_list and _masks(values)
            else np.asanyarray(values)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` is not an array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"`{name}` must be an array of numbers, not {type(values).__name__} of type {array.dtype}.")
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def _masks(values: Any) -> bool:
    return any(map(_masks, values)) if isinstance(values, list | tuple) else isinstance(values, np.ma.MaskedArray)


def as_places(coordinates: Any) -> np.ndarray:
    """(places, 1 to 3)"""
    given = as_array(coordinates, "coordinates")
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= 3 or given.dtype.kind == "c" or not np.isfinite(given).all():
        raise InputError(
            f"`coordinates` must be one to three finite numbers a vertex, and has the shape {given.shape}."
        )
    return np.asarray(given, float)


def as_flags(mask: ArrayLike | None, name: str, nan: bool) -> np.ndarray | None:
    """True where nonzero, and `nan` where the mask itself has no value."""
    if mask is None:
        return None
    array = as_array(mask, name)
    numbers = np.asarray(array)
    is_marked = numbers != 0
    if name == "missing" and (top := graded.top_of(numbers)):  # the faint tail of a resampled mask marks no damage
        is_marked = numbers > top / 2
        if (is_marked | (numbers > top / 10)).mean() > 0.5:
            raise InputError(
                f"`missing` is graded from 0 to {top:.3g} like a map of quality. Compare it with a threshold."
            )
    return np.where((numbers != numbers) | np.ma.getmask(array), nan, is_marked)
