"""A spline in tension: between harmonic, which cannot overshoot, and biharmonic, which continues slopes."""

import numpy as np
from scipy import ndimage, sparse

from ..compiled import threads
from ..graph import layers
from ..progress import Report
from ..solvers import multigrid
from .scene import Scene

_TENSION = 0.25
"""1 is harmonic and 0 biharmonic."""

_TOLERANCE = 1e-5
_PIXELS_PER_SYSTEM = 16384


def fill(scene: Scene, report: Report) -> np.ndarray:
    """Minimise tension·|∇f|² + (1 - tension)·|Δf|², with nothing flowing across the edge of the domain."""
    faces = scene.grid.solid_faces
    steps, conductances = np.append(0, faces @ scene.strides), np.append(0, 1 / scene.squared_lengths(faces))
    groups, channels = _independent_groups(scene, steps), np.empty((len(scene.targets), len(scene.planes)))

    def solve(group: np.ndarray) -> None:
        cells = scene.targets[group]
        rows, inner = _laplacian(scene, cells, steps, conductances)
        columns, outer = _laplacian(scene, rows, steps, conductances)
        own = sparse.csr_array(
            (np.ones(len(cells)), np.searchsorted(rows, cells), np.arange(len(cells) + 1)), inner.shape
        )
        operator, free = (_TENSION * own + (1 - _TENSION) * inner) @ outer, scene.depth[columns] > 0
        known = scene.planes[:, columns[~free]].T
        mean = known.mean(axis=0)
        system = operator[:, free], scene.places[group], operator[:, ~free] @ (mean - known)
        channels[group] = mean + multigrid.solve(*system, _TOLERANCE, report if len(groups) == 1 else float)

    threads.each(solve, groups, report)
    return scene.project(channels)


def _independent_groups(scene: Scene, steps: np.ndarray) -> list[np.ndarray]:
    """Indices of targets, ascending, in groups of whole holes that lie too far from the others to affect them."""
    near = np.zeros(len(scene.depth), bool)
    for step in steps:
        near[scene.targets + step] = True
    holes = ndimage.label(near.reshape(scene.shape), np.ones((3, 3, 3)))[0].reshape(-1)[scene.targets]
    groups = (np.cumsum(np.bincount(holes)) // _PIXELS_PER_SYSTEM)[holes]
    return layers.split(np.arange(len(groups)), groups)


def _laplacian(
    scene: Scene, cells: np.ndarray, steps: np.ndarray, conductances: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """The cells that the Laplacian at these cells depends on, ascending, and its matrix."""
    around = cells[:, None] + steps
    inside = scene.depth[around] >= 0
    entries = inside * -conductances
    entries[:, 0] = -entries.sum(axis=1)
    reached, columns = np.unique(around[inside], return_inverse=True)
    starts = np.append(0, np.cumsum(inside.sum(axis=1)))
    return reached, sparse.csr_array((entries[inside], columns, starts), shape=(len(cells), len(reached)))
