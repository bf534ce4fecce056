"""A learnt prior: a small network corrects the spline, so that edges, lines and stripes run on through the gaps.

It sees only differences between neighbours inside the domain, so the level of the values beyond a barrier does not
reach it.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...compiled import threads
from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter, divide
from ...tuning import Cost
from ..channels import channels_of
from ..guidance import after_guides
from ..smooth import spline
from . import network

PASSES = [[0, 7], [3, 4]]
"""The views that each pass averages. The second pass runs on the first one's result, which sharpens edges."""
MOST_PIXELS_FOR_VIEWS = 70_000
"""Larger images get one view in each pass."""

_TILE = 320
_HALO = 48
_THICKNESS_OF_A_SIGNAL = 16

Box = tuple[slice, ...]


class _Planes(NamedTuple):
    values: np.ndarray
    """(channels, planes, rows, columns)"""
    known: np.ndarray
    missing: np.ndarray
    """Both are (planes, rows, columns)."""

    def across(self, axis: int) -> "_Planes":
        """The planes at right angles to one of the three axes."""
        return _Planes(*(np.moveaxis(array, axis - 3, -3) for array in self))


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    """A volume is corrected plane by plane along each axis, and a signal as an image of stripes."""
    channels = channels_of(problem)
    shape = problem.grid.solid_shape
    values = channels.values.copy()
    values[:, problem.targets] = spline(problem).values.T
    planes = _Planes(values.reshape(-1, *shape), problem.known.reshape(shape), (problem.depth > 0).reshape(shape))
    is_signal = shape[1] == 1
    if is_signal:
        planes = _Planes(*(array.repeat(_THICKNESS_OF_A_SIGNAL, axis=-2) for array in planes))

    axes = range(3 if shape[0] > 1 else 1)
    for views, pass_meter in zip(PASSES, divide(meter, [1] * len(PASSES)), strict=True):
        chosen = views if planes.known.size <= MOST_PIXELS_FOR_VIEWS else views[:1]
        changes = [np.moveaxis(_changes(planes.across(axis), chosen, pass_meter), 1, axis + 1) for axis in axes]
        planes.values[:] += sum(changes) / len(axes)

    values = planes.values.mean(axis=-2) if is_signal else planes.values
    return Estimate(channels.project(values.reshape(len(values), -1)[:, problem.targets].T))


def _changes(planes: _Planes, views: list[int], meter: Meter) -> np.ndarray:
    """What one pass adds to the planes' values, averaged over the `views`."""
    tasks = [
        (plane, core, view)
        for plane, missing in enumerate(planes.missing)
        for core in _cores(missing)
        for view in views
    ]

    def correct(task: tuple[int, Box, int]) -> np.ndarray:
        plane, core, view = task
        box = [slice(max(part.start - _HALO, 0), part.stop + _HALO) for part in core]
        change = _correction(_Planes(*(array[..., plane, box[0], box[1]] for array in planes)), view)
        inner = [slice(part.start - wide.start, part.stop - wide.start) for part, wide in zip(core, box, strict=True)]
        return change[:, inner[0], inner[1]]

    total = np.zeros_like(planes.values)
    for (plane, core, _), change in zip(tasks, threads.each(correct, tasks, meter), strict=True):
        total[:, plane, core[0], core[1]] += change / len(views)
    return total


def _cores(missing: np.ndarray) -> list[Box]:
    """Boxes that hold the gaps of one plane, `missing` (rows, columns), and are no larger than a tile."""
    edges = [np.linspace(0, length, -(-length // _TILE) + 1).astype(int) for length in missing.shape]
    cores: list[Box] = []
    for (top, bottom), (left, right) in itertools.product(*map(itertools.pairwise, edges)):
        part = missing[top:bottom, left:right]
        rows = top + np.flatnonzero(part.any(axis=1))
        columns = left + np.flatnonzero(part.any(axis=0))
        if len(rows):
            cores.append((slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)))
    return cores


def _correction(plane: _Planes, view: int) -> np.ndarray:
    """The network's for a single plane. The bits of `view` flip its rows, flip its columns, and transpose it.

    Each view errs a little differently.
    """
    flips = (..., slice(None, None, -1 if view & 1 else 1), slice(None, None, -1 if view & 2 else 1))

    def shown(array: np.ndarray) -> np.ndarray:
        array = array[flips].swapaxes(-1, -2) if view & 4 else array[flips]
        return np.pad(array, [(0, 0)] * (array.ndim - 2) + [(0, -n % network.STRIDE) for n in array.shape[-2:]])

    change = network.correction(*map(shown, plane))
    if view & 4:
        change = change.swapaxes(-1, -2)
    rows, columns = plane.known.shape
    return change[:, :rows, :columns][flips]


METHOD = Method(
    after_guides(fill),
    Cost(per_target=0, per_pixel=6, per_call=20_000),
    start="smooth",
    supports=on_grids,
    worth_trying=lambda problem: problem.grid.extended_axes == 2,
    uses_guides=always,
)
