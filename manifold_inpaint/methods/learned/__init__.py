"""A learnt prior: a small network corrects the spline, so that edges, lines and stripes run on through the gaps."""

import itertools
from typing import Any

import numpy as np

from ... import tuning
from ...compiled import threads
from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter, divide
from ..channels import channels_of
from ..guidance import after_guides
from ..smooth import spline
from . import network

_TILE, _HALO = 320, 48
_VIEWS = (0, 7, 3, 4)
_THICKNESS_OF_A_SIGNAL = 16


def _tiles(missing: np.ndarray) -> list[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """Boxes around the gaps of a plane: each one that is corrected, and the wider one that the network sees."""
    counts = [-(-length // _TILE) for length in missing.shape]
    edges = [np.linspace(0, length, count + 1).astype(int) for length, count in zip(missing.shape, counts, strict=True)]
    tiles: list[tuple[tuple[slice, ...], tuple[slice, ...]]] = []
    for (top, bottom), (left, right) in itertools.product(*map(itertools.pairwise, edges)):
        part = missing[top:bottom, left:right]
        rows, columns = top + np.flatnonzero(part.any(axis=1)), left + np.flatnonzero(part.any(axis=0))
        if len(rows):
            core = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
            tiles.append((core, tuple(slice(max(each.start - _HALO, 0), each.stop + _HALO) for each in core)))
    return tiles


def _correction(values: np.ndarray, known: np.ndarray, missing: np.ndarray, view: int) -> np.ndarray:
    """The network's, from one of the eight ways to turn and flip a plane. Each errs a little differently."""
    flips = (..., slice(None, None, -1 if view & 1 else 1), slice(None, None, -1 if view & 2 else 1))

    def shown(array: np.ndarray) -> np.ndarray:
        array = array[flips].swapaxes(-1, -2) if view & 4 else array[flips]
        return np.pad(array, [(0, 0)] * (array.ndim - 2) + [(0, -n % network.STRIDE) for n in array.shape[-2:]])

    change = network.correction(shown(values), shown(known), shown(missing))
    return (change.swapaxes(-1, -2) if view & 4 else change)[:, : len(known), : known.shape[1]][flips]


def _refined(values: np.ndarray, known: np.ndarray, missing: np.ndarray, views: list[int], meter: Meter) -> np.ndarray:
    """One pass over (channels, planes, rows, columns), averaged over the views. The masks lack the first axis."""
    tasks = [(plane, *tile, view) for plane in range(len(known)) for tile in _tiles(missing[plane]) for view in views]

    def correct(task: tuple) -> np.ndarray:
        plane, core, box, view = task
        change = _correction(values[:, plane, box[0], box[1]], known[plane][box], missing[plane][box], view)
        inner = [
            slice(part.start - whole.start, part.stop - whole.start) for part, whole in zip(core, box, strict=True)
        ]
        return change[:, inner[0], inner[1]]

    result = values.copy()
    for (plane, core, _, _), change in zip(tasks, threads.each(correct, tasks, meter), strict=True):
        result[:, plane, core[0], core[1]] += change / len(views)
    return result


def _refined_along(axis: int, values: np.ndarray, known: np.ndarray, missing: np.ndarray, *others: Any) -> np.ndarray:
    """Likewise over the planes at right angles to one of three axes."""
    turned = np.moveaxis(values, axis + 1, 1), np.moveaxis(known, axis, 0), np.moveaxis(missing, axis, 0)
    return np.moveaxis(_refined(*turned, *others), 1, axis + 1)


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    """A volume is corrected plane by plane along each axis, and a signal as an image of stripes."""
    channels, shape = channels_of(problem), problem.grid.solid_shape
    values = channels.values.copy()
    values[:, problem.targets] = spline(problem).values.T
    arrays = [values.reshape(-1, *shape), problem.known.reshape(shape), (problem.depth > 0).reshape(shape)]
    if shape[1] == 1:
        arrays = [array.repeat(_THICKNESS_OF_A_SIGNAL, axis=-2) for array in arrays]
    values, known, missing = arrays
    count = tuning.NETWORK_VIEWS if known.size <= tuning.NETWORK_VIEWS_PIXELS else 1
    axes, views = range(3 if shape[0] > 1 else 1), itertools.cycle(_VIEWS)
    for step in divide(meter, [1] * tuning.NETWORK_PASSES):
        chosen = list(itertools.islice(views, count))
        values = np.mean([_refined_along(axis, values, known, missing, chosen, step) for axis in axes], axis=0)
    if shape[1] == 1:
        values = values.mean(axis=-2)
    return Estimate(channels.project(values.reshape(len(values), -1)[:, problem.targets].T))


METHOD = Method(
    after_guides(fill),
    tuning.COSTS["learned"],
    start="smooth",
    supports=on_grids,
    worth_trying=lambda problem: problem.grid.extended_axes == 2,
    uses_guides=always,
)
