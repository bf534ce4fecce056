"""Conjugate gradients with a multigrid preconditioner, whose cost grows only with the number of unknowns."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..compiled.jit import kernel
from ..progress import Meter

_MOST_ITERATIONS = 300
_COARSEST = 100
"""So few unknowns are solved for directly."""


class Level(NamedTuple):
    matrix: Any
    jacobi: np.ndarray
    """(unknowns, 1): the step that one sweep of smoothing takes for each unit of residual."""
    prolong: Any
    restrict: Any
    """From the next coarser level, and to it."""


class Hierarchy:
    """Smoothed aggregation (Vaněk, Mandel and Brezina, 1996).

    A coarse unknown stands for a group of neighbours, blurred by one Jacobi step. With that prolongation P, the
    coarse matrix is Pᵀ A P.
    """

    def __init__(self, matrix: Any) -> None:
        """`matrix` is a positive definite SciPy CSR array."""
        self.matrix = matrix
        self.levels = list[Level]()
        while matrix.shape[0] > _COARSEST:
            jacobi = 1.5 / np.abs(matrix).sum(axis=1).reshape(-1, 1)  # row sums bound the spectrum, so this is stable
            groups = np.full(matrix.shape[0], -1, np.int32)
            count = _aggregate(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), groups)
            grouped = np.flatnonzero(groups >= 0).astype(np.int32)
            prolong = sparse.csr_array((np.ones(len(grouped)), (grouped, groups[grouped])), (len(groups), count))
            prolong = prolong - sparse.diags_array(0.6 * jacobi[:, 0]) @ (matrix @ prolong)
            self.levels.append(Level(matrix, jacobi, prolong, prolong.T.tocsr()))
            matrix = self.levels[-1].restrict @ (matrix @ prolong)
        self.coarsest_inverse = np.linalg.pinv(matrix.toarray(), hermitian=True)

    def cycle(self, rhs: np.ndarray, depth: int = 0) -> np.ndarray:
        """A V-cycle for `rhs` (unknowns, columns) at level `depth`: smooth, correct on the next, and smooth again."""
        if depth == len(self.levels):
            return self.coarsest_inverse @ rhs
        matrix, jacobi, prolong, restrict = self.levels[depth]
        x = jacobi * rhs
        x += prolong @ self.cycle(restrict @ (rhs - matrix @ x), depth + 1)
        x += jacobi * (rhs - matrix @ x)
        return x

    def solve(self, rhs: np.ndarray, tolerance: float, meter: Meter) -> tuple[np.ndarray, bool]:
        """The solution for `rhs` (unknowns, columns), and whether its error's energy norm fell by `tolerance`."""
        x = np.zeros_like(rhs)
        residual = rhs.copy()
        direction = self.cycle(residual)
        first = energy = np.einsum("ij,ij", residual, direction)
        for _ in range(_MOST_ITERATIONS):
            if not energy > tolerance**2 * first:
                break
            meter(max(0.0, np.log(energy / first) / np.log(tolerance**2)))
            image = self.matrix @ direction
            step = energy / np.einsum("ij,ij", direction, image)
            x += step * direction
            residual -= step * image
            smoothed = self.cycle(residual)
            last_energy = energy
            energy = np.einsum("ij,ij", residual, smoothed)
            direction = smoothed + energy / last_energy * direction
        return x, bool(0 <= energy <= tolerance**2 * first)


@kernel
def _aggregate(starts: np.ndarray, columns: np.ndarray, groups: np.ndarray) -> int:
    """Number groups of neighbouring unknowns in `groups` (unknowns,), which starts at -1, and return how many.

    `starts` and `columns` are the matrix's pattern in CSR form. An unknown without a group founds one with its free
    neighbours, if those are most of them; else it joins a neighbour's. One without neighbours joins none.
    """
    count = 0
    for row in range(len(groups)):
        free = 0
        degree = starts[row + 1] - starts[row]
        for entry in range(starts[row], starts[row + 1] if groups[row] < 0 else 0):
            free += groups[columns[entry]] < 0
        if degree > 1 and 4 * free >= 3 * degree:
            for entry in range(starts[row], starts[row + 1]):
                if groups[columns[entry]] < 0:
                    groups[columns[entry]] = count
            count += 1
    for row in range(len(groups)):
        for entry in range(starts[row], starts[row + 1]):
            if groups[row] < 0:
                groups[row] = groups[columns[entry]]
    return count
