"""A copy of a netCDF file with the time steps that its logger left out."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..cf.times import Times
from ..cf.values import coding_of
from ..cf.variables import Variable, Variables, named_by
from ..lazy import Array, Key, as_ranges
from ..timeline import NewRows
from . import library


class _Widened:
    """`array` with more indices along an axis: copies of the `rows` that are named, or `filler` where `is_new`."""

    def __init__(self, array: Array, axis: int, rows: np.ndarray, is_new: np.ndarray, filler: object) -> None:
        self.array = array
        self.axis = axis
        self.rows = rows
        self.is_new = is_new
        self.filler = filler
        self.shape = (*array.shape[:axis], len(rows), *array.shape[axis + 1 :])
        self.dtype = array.dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        rows = self.rows[ranges[self.axis]]
        is_new = self.is_new[ranges[self.axis]]
        ranges[self.axis] = slice(rows.min(), rows.max() + 1)
        values = np.take(self.array[tuple(ranges)], rows - rows.min(), self.axis)
        if self.filler is not None:
            np.moveaxis(values, self.axis, 0)[is_new] = self.filler
        return values.reshape(shape)


def write(path: Path, root: Any, variables: Variables, user: Variable, times: Times, new: NewRows) -> None:
    """Save the open file `root` as `path`, with the `new` rows along the dimension of the `user`'s times.

    There the coordinates repeat those of the same series, and all other variables have gaps.
    """
    dimension = times.variable.dimensions[0]
    count = len(times.timeline.times)
    rows = np.insert(np.arange(count), new.positions, new.models)
    is_new = np.insert(np.zeros(count, bool), new.positions, True)
    shifts = np.insert(np.zeros(count), new.positions, (new.times - times.timeline.times[new.models]) / times.scale)
    moved = [times.variable, *named_by(variables, times.variable, ("bounds",))]
    repeated = [*named_by(variables, user), times.owner]

    def values_of(variable: Variable, array: Array) -> Array:
        if variable.text("sample_dimension") == dimension:
            series = np.repeat(np.arange(array.shape[0]), array[()])
            return np.bincount(series[rows], minlength=array.shape[0]).astype(array.dtype)
        if dimension not in variable.dimensions:
            return array
        axis = variable.dimensions.index(dimension)
        if variable in moved:
            return _shifted(variable, np.take(array[()], rows, axis), shifts, axis)
        return _Widened(array, axis, rows, is_new, None if variable in repeated else _mark(variable))

    def copy(old: Any, group: Any) -> None:
        group.setncatts(library.attributes_of(old))
        for name, own in old.dimensions.items():
            group.createDimension(name, None if own.isunlimited() else len(rows) if name == dimension else len(own))
        for name, node in old.variables.items():
            if not isinstance(node.datatype, np.dtype) and node.dtype is not str:
                raise InputError(f"`input.every` cannot add steps to a file with the type of {name}. Remove one.")
            variable = variables[f"{old.path.rstrip('/')}/{name}"]
            twin = library.define(
                group, name, node.dtype, node.dimensions, variable.attributes, **library.storage(node)
            )
            library.store(twin, values_of(variable, library.Numbers(node)))
        for name, child in old.groups.items():
            copy(child, group.createGroup(name))

    with library.writing(path, "w", root.data_model) as target:
        copy(root, target)


def _shifted(variable: Variable, stored: np.ndarray, shifts: np.ndarray, axis: int) -> np.ndarray:
    steps = (
        shifts.reshape([-1 if each == axis else 1 for each in range(stored.ndim)]) / coding_of(variable, False).scale
    )
    if stored.dtype.kind == "f":
        return (stored + steps).astype(stored.dtype)
    if not np.allclose(steps, steps.round(), rtol=0, atol=1e-3):
        raise InputError(f"`input.every` is finer than the whole numbers of {variable.name} can tell. Raise it.")
    return stored + steps.round().astype(stored.dtype)


def _mark(variable: Variable) -> object:
    """What stands in a gap of it."""
    dtype = variable.array.dtype
    marks = [*variable.numbers("_FillValue"), *variable.numbers("missing_value")]
    if dtype.kind in "OS":
        return ""
    return marks[0] if marks else np.nan if dtype.kind == "f" else library.default_fill(dtype)
