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

TURNS: tuple[bool, ...] = (False, True)
"""For each pass, whether it sees the image turned over. The second sharpens the first one's edges."""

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
    for is_turned, pass_meter in zip(TURNS, divide(meter, [1] * len(TURNS)), strict=True):
        changes = [np.moveaxis(_changes(planes.across(axis), is_turned, pass_meter), 1, axis + 1) for axis in axes]
        planes.values[:] += sum(changes) / len(axes)

    values = planes.values.mean(axis=-2) if is_signal else planes.values
    return Estimate(channels.project(values.reshape(len(values), -1)[:, problem.targets].T))


def _changes(planes: _Planes, is_turned: bool, meter: Meter) -> np.ndarray:
    """What one pass adds to the planes' values."""
    tasks = [(plane, core) for plane, missing in enumerate(planes.missing) for core in _cores(missing)]

    def correct(task: tuple[int, Box]) -> np.ndarray:
        plane, core = task
        box = [slice(max(part.start - _HALO, 0), part.stop + _HALO) for part in core]
        change = _correction(_Planes(*(array[..., plane, box[0], box[1]] for array in planes)), is_turned)
        inner = [slice(part.start - wide.start, part.stop - wide.start) for part, wide in zip(core, box, strict=True)]
        return change[:, inner[0], inner[1]]

    total = np.zeros_like(planes.values)
    for (plane, core), change in zip(tasks, threads.each(correct, tasks, meter), strict=True):
        total[:, plane, core[0], core[1]] = change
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


def _correction(plane: _Planes, is_turned: bool) -> np.ndarray:
    """The network's for a single plane. On the turned plane it errs a little differently."""

    def turned(array: np.ndarray) -> np.ndarray:
        """About the other diagonal, and so also back."""
        return array[..., ::-1, ::-1].swapaxes(-1, -2) if is_turned else array

    def padded(array: np.ndarray) -> np.ndarray:
        return np.pad(array, [(0, 0)] * (array.ndim - 2) + [(0, -n % network.STRIDE) for n in array.shape[-2:]])

    rows, columns = turned(plane.known).shape
    return turned(network.correction(*(padded(turned(array)) for array in plane))[:, :rows, :columns])


METHOD = Method(
    after_guides(fill),
    Cost(per_target=0, per_pixel=3, per_call=10_000),
    start="smooth",
    supports=on_grids,
    worth_trying=lambda problem: problem.grid.extended_axes == 2,
    uses_guides=always,
)
