"""Sparse positive definite systems, such as a spline's, which fall apart into one for each hole."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..compiled import threads
from ..notices import Notice, added_up
from ..progress import Meter, unmetered
from .multigrid import Hierarchy

_TOLERANCE = 1e-5
_UNKNOWNS_PER_GROUP = 8192
_WIDEST_BAND, _MOST_BAND_ENTRIES = 400, 2**23
"""Cholesky's method takes band² operations for each unknown, so beyond this multigrid is quicker, or smaller."""
_MOST_UNKNOWNS_FOR_LU = 150_000


class Solution(NamedTuple):
    values: np.ndarray
    notices: tuple[Notice, ...] = ()


def solve(matrix: Any, rhs: np.ndarray, meter: Meter = unmetered) -> Solution:
    """Solve `matrix` (unknowns, unknowns) for each column of `rhs` (unknowns, columns)."""
    matrix = sparse.csr_array(matrix)
    order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)  # it also brings each hole's unknowns together
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    farthest = np.maximum.reduceat(position[matrix.indices], matrix.indptr[:-1])[order]
    ends = np.flatnonzero(np.maximum.accumulate(farthest) == np.arange(len(order))) + 1  # of independent blocks
    ends = ends[np.diff(ends // _UNKNOWNS_PER_GROUP, append=-1) != 0]
    groups = [slice(start, stop) for start, stop in zip([0, *ends[:-1]], ends, strict=True)]
    values = np.empty_like(rhs)

    def solve_group(group: slice) -> tuple[Notice, ...]:
        unknowns, size = order[group], group.stop - group.start
        rows = matrix[unknowns]
        block = sparse.csr_array((rows.data, position[rows.indices] - group.start, rows.indptr), (size, size))
        band = int((farthest[group] - np.arange(group.start, group.stop)).max())
        values[unknowns], notices = _solve_block(block, band, rhs[unknowns], meter if len(groups) == 1 else unmetered)
        return notices

    notices = threads.each(solve_group, groups, meter)
    return Solution(values, tuple(added_up(notice for each in notices for notice in each)))


def _solve_block(matrix: Any, band: int, rhs: np.ndarray, meter: Meter) -> Solution:
    notices: tuple[Notice, ...] = ()
    if band <= _WIDEST_BAND and band * len(rhs) <= _MOST_BAND_ENTRIES:
        try:
            return Solution(_banded(matrix, band, rhs))
        except linalg.LinAlgError:
            notices = (Notice("A linear system could not be factorised, so it was solved by iterating."),)
    hierarchy, columns = Hierarchy(matrix), np.array_split(rhs, min(rhs.shape[1], 2), axis=1)
    parts = threads.each(
        lambda part: hierarchy.solve(part, _TOLERANCE, meter if part is columns[0] else float), columns
    )
    values = np.hstack([part for part, _ in parts])
    if all(converged for _, converged in parts):
        return Solution(values, notices)
    if len(rhs) <= _MOST_UNKNOWNS_FOR_LU:
        try:
            return Solution(
                factorised(matrix)(rhs), (Notice("A linear solve did not converge, so it was done directly."),)
            )
        except RuntimeError:  # it is singular
            pass
    return Solution(
        np.nan_to_num(values), (Notice("A linear solve did not converge, so the fill may be rougher than usual."),)
    )


def _banded(matrix: Any, band: int, rhs: np.ndarray) -> np.ndarray:
    rows = np.repeat(np.arange(len(rhs)), np.diff(matrix.indptr))
    upper = matrix.indices >= rows
    diagonals = np.zeros((len(rhs), band + 1))
    diagonals.ravel()[(rows * band + matrix.indices)[upper]] = matrix.data[upper]  # entry (i, j) goes to (i, j - i)
    factor = linalg.cholesky_banded(diagonals.T, overwrite_ab=True, lower=True, check_finite=False)
    return linalg.cho_solve_banded((factor, True), rhs, check_finite=False)


def factorised(matrix: Any) -> Any:
    """A function that solves a positive definite system by its sparse LU factors."""
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return splu(sparse.csc_array(matrix), **symmetric).solve
