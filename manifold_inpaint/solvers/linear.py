"""Sparse positive definite systems, such as a spline's, which fall apart into one for each hole."""

from contextlib import suppress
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
_WIDEST_BAND = 400
_MOST_BAND_ENTRIES = 2**23
"""Cholesky's method takes band² operations for each unknown, so beyond this multigrid is quicker, or smaller."""
_MOST_UNKNOWNS_FOR_LU = 150_000
_NOT_CONVERGED = Notice("A linear solve did not converge, so the fill may be rougher than usual.")


class Solution(NamedTuple):
    values: np.ndarray
    notices: tuple[Notice, ...] = ()


def solve(matrix: Any, rhs: np.ndarray, meter: Meter = unmetered) -> Solution:
    """Solve `matrix` (unknowns, unknowns) for each column of `rhs` (unknowns, columns).

    The reverse Cuthill–McKee order makes the matrix banded, with each hole's unknowns together. Small holes are solved
    in groups.
    """
    matrix = sparse.csr_array(matrix)
    order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    farthest = np.maximum.reduceat(position[matrix.indices], matrix.indptr[:-1])[order]
    ends = np.flatnonzero(np.maximum.accumulate(farthest) == np.arange(len(order))) + 1  # of independent blocks
    ends = ends[np.diff(ends // _UNKNOWNS_PER_GROUP, append=-1) != 0]
    groups = [slice(start, stop) for start, stop in zip([0, *ends[:-1]], ends, strict=True)]
    values = np.empty_like(rhs)

    def solve_group(group: slice) -> tuple[Notice, ...]:
        unknowns = order[group]
        size = group.stop - group.start
        rows = matrix[unknowns]
        block = sparse.csr_array((rows.data, position[rows.indices] - group.start, rows.indptr), (size, size))
        band = int((farthest[group] - np.arange(group.start, group.stop)).max())
        values[unknowns], notices = _solve_block(block, band, rhs[unknowns], meter if len(groups) == 1 else unmetered)
        return notices

    notices = threads.each(solve_group, groups, meter)
    return Solution(values, tuple(added_up(notice for each in notices for notice in each)))


def _solve_block(matrix: Any, band: int, rhs: np.ndarray, meter: Meter) -> Solution:
    """By Cholesky's method if the `band` of entries beside the diagonal is narrow, else by multigrid, else by LU."""
    if band <= _WIDEST_BAND and band * len(rhs) <= _MOST_BAND_ENTRIES:
        with suppress(linalg.LinAlgError):  # rounding has left it indefinite
            return Solution(_banded(matrix, band, rhs))
    hierarchy = Hierarchy(matrix)
    halves = np.array_split(rhs, min(rhs.shape[1], 2), axis=1)
    if len(halves) == 1:
        parts = [hierarchy.solve(rhs, _TOLERANCE, meter)]
    else:
        parts = threads.each(lambda half: hierarchy.solve(half, _TOLERANCE, unmetered), halves, meter)
    values = np.hstack([part for part, _ in parts])
    if all(converged for _, converged in parts):
        return Solution(values)
    if len(rhs) <= _MOST_UNKNOWNS_FOR_LU:
        with suppress(RuntimeError):  # it is singular
            return Solution(factorised(matrix)(rhs))
    return Solution(np.nan_to_num(values), (_NOT_CONVERGED,))


def _banded(matrix: Any, band: int, rhs: np.ndarray) -> np.ndarray:
    """Solve by LAPACK's Cholesky factors of a matrix with `band` diagonals on either side of the main one."""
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
