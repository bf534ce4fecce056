"""A spline in tension: between harmonic, which cannot overshoot, and biharmonic, which continues slopes."""

import numpy as np
from scipy import ndimage, sparse

from .. import tuning
from ..compiled import threads
from ..problem import Estimate, Method, Problem, Settings, on_grids
from ..progress import Meter
from ..solvers import multigrid
from ..topology import layers
from .planes import Planes

_TOLERANCE = 1e-5
_PIXELS_PER_SYSTEM = 16384


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    """Minimise tension·|∇f|² + (1 - tension)·|Δf|², with nothing flowing across the edge of the domain."""
    planes = Planes(problem, 2)
    faces = planes.grid.solid_faces
    steps, conductances = np.append(0, faces @ planes.strides), np.append(0, 1 / planes.squared_lengths(faces))
    groups, channels = _independent_groups(planes, steps), np.empty((len(planes.targets), len(planes.values)))

    def solve(group: np.ndarray) -> None:
        cells = planes.targets[group]
        rows, inner = _laplacian(planes, cells, steps, conductances)
        columns, outer = _laplacian(planes, rows, steps, conductances)
        own = sparse.csr_array(
            (np.ones(len(cells)), np.searchsorted(rows, cells), np.arange(len(cells) + 1)), inner.shape
        )
        operator, free = (tuning.TENSION * own + (1 - tuning.TENSION) * inner) @ outer, planes.depth[columns] > 0
        known = planes.values[:, columns[~free]].T
        mean = known.mean(axis=0)
        system = operator[:, free], planes.places[group], operator[:, ~free] @ (mean - known)
        channels[group] = mean + multigrid.solve(*system, _TOLERANCE, meter if len(groups) == 1 else float)

    threads.each(solve, groups, meter)
    return Estimate(planes.project(channels))


METHOD = Method(fill, cost=1, suits=on_grids)


def _independent_groups(planes: Planes, steps: np.ndarray) -> list[np.ndarray]:
    """Indices of targets, ascending, in groups of whole holes that lie too far from the others to affect them."""
    near = np.zeros(len(planes.depth), bool)
    for step in steps:
        near[planes.targets + step] = True
    holes = ndimage.label(near.reshape(planes.shape), np.ones((3, 3, 3)))[0].reshape(-1)[planes.targets]
    groups = (np.cumsum(np.bincount(holes)) // _PIXELS_PER_SYSTEM)[holes]
    return layers.split(np.arange(len(groups)), groups)


def _laplacian(
    planes: Planes, cells: np.ndarray, steps: np.ndarray, conductances: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """The cells that the Laplacian at these cells depends on, ascending, and its matrix."""
    around = cells[:, None] + steps
    inside = planes.depth[around] >= 0
    entries = inside * -conductances
    entries[:, 0] = -entries.sum(axis=1)
    reached, columns = np.unique(around[inside], return_inverse=True)
    starts = np.append(0, np.cumsum(inside.sum(axis=1)))
    return reached, sparse.csr_array((entries[inside], columns, starts), shape=(len(cells), len(reached)))
