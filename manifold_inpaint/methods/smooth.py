"""A spline in tension: between harmonic, which cannot overshoot, and biharmonic, which continues slopes."""

import numpy as np
from scipy import sparse

from ..solvers import multigrid
from .problem import Report
from .scene import Scene

_TENSION = 0.25
"""1 is harmonic and 0 biharmonic."""

_TOLERANCE = 1e-5


def fill(scene: Scene, report: Report) -> np.ndarray:
    """Minimise tension·|∇f|² + (1 - tension)·|Δf|², with nothing flowing across the edge of the domain."""
    faces = scene.grid.solid_faces
    steps, conductances = faces @ scene.strides, 1 / scene.squared_lengths(faces)
    cells, number = scene.targets, np.full(len(scene.depth), -1, np.int32)
    number[cells] = np.arange(len(cells))
    counts = []
    for _ in range(2):  # the targets, then their rim, then the rim's own neighbours
        counts.append(len(cells))
        reached = np.zeros(len(number), bool)
        reached[cells[:, None] + steps] = True
        new = np.flatnonzero(reached & (number < 0) & (scene.depth == 0))
        number[new] = len(cells) + np.arange(len(new))
        cells = np.concatenate([cells, new])
    free, rows = counts

    columns = number[cells[:rows, None] + np.append(0, steps)]
    entries = (columns >= 0) * -np.append(0, conductances)
    entries[:, 0] = -entries.sum(axis=1)
    starts = np.arange(0, entries.size + 1, entries.shape[1], dtype=np.int32 if entries.size < 2**31 else np.int64)
    laplacian = sparse.csr_array((entries.ravel(), np.maximum(columns, 0).ravel(), starts), shape=(rows, len(cells)))
    laplacian.eliminate_zeros()
    inner = laplacian[:free, :rows]
    operator = (_TENSION * sparse.eye_array(free, rows) + (1 - _TENSION) * inner).tocsr() @ laplacian

    known = scene.planes[:, cells[free:]].T
    mean = known.mean(axis=0)
    rhs = operator[:, free:] @ (mean - known)
    return scene.project(mean + multigrid.solve(operator[:, :free], scene.places, rhs, _TOLERANCE, report))
