"""Conjugate gradients with a multigrid preconditioner, whose cost grows only with the number of unknowns."""

from typing import Any

import numpy as np
from scipy import sparse

from ..progress import Meter

Level = tuple[Any, np.ndarray, Any]

_COARSENING = 3
_MOST_ITERATIONS = 300


def solve(
    matrix: Any,
    places: np.ndarray,
    rhs: np.ndarray,
    tolerance: float,
    meter: Meter,
) -> np.ndarray:
    """Solve a positive definite system whose unknowns sit at integer `places`, for each column of `rhs`."""
    levels = _levels(matrix, places)
    x, residual = np.zeros_like(rhs), rhs.copy()
    direction = _cycle(levels, residual)
    first = energy = np.einsum("ij,ij", residual, direction)
    for _ in range(_MOST_ITERATIONS):
        if energy <= tolerance**2 * first:
            break
        meter(max(0.0, np.log(energy / first) / np.log(tolerance**2)))
        image = matrix @ direction
        step = energy / np.einsum("ij,ij", direction, image)
        x += step * direction
        residual -= step * image
        smoothed, before = _cycle(levels, residual), energy
        energy = np.einsum("ij,ij", residual, smoothed)
        direction = smoothed + energy / before * direction
    return x


def _levels(matrix: Any, places: np.ndarray) -> list[Level]:
    """Smoothed aggregation: each level's matrix, its Jacobi factors and the prolongation from the next."""
    levels: list[Level] = []
    while True:
        jacobi = 1.5 / np.abs(matrix).sum(axis=1).reshape(-1, 1)  # row sums bound the spectrum, so this is stable
        if len(places) == 1:
            return [*levels, (matrix, jacobi, None)]
        places = (places - places.min(axis=0)) // _COARSENING
        keys = np.ravel_multi_index(tuple(places.T), places.max(axis=0) + 1)
        _, members, groups = np.unique(keys, return_index=True, return_inverse=True)
        prolong = sparse.csr_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)))
        prolong = prolong - sparse.diags_array(0.6 * jacobi[:, 0]) @ (matrix @ prolong)
        levels.append((matrix, jacobi, prolong))
        matrix, places = prolong.T.tocsr() @ (matrix @ prolong), places[members]


def _cycle(levels: list[Level], rhs: np.ndarray) -> np.ndarray:
    matrix, jacobi, prolong = levels[0]
    x = jacobi * rhs
    if prolong is not None:
        x += prolong @ _cycle(levels[1:], prolong.T @ (rhs - matrix @ x))
        x += jacobi * (rhs - matrix @ x)
    return x
