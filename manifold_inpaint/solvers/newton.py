"""Newton's method for Δ∞ f = 0, which carries news across a whole gap in one step.

While each vertex u keeps its two extreme neighbours a and b, the equation is linear. With s = √w(u, a) / (√w(u, a) +
√w(u, b)), the correction δ solves

    (1 + ε) δ(u) - s δ(a) - (1 - s) δ(b) = Δ∞ f(u),        δ = 0 at known vertices.

For real values and ε = 0 this is policy iteration for the tug-of-war game. The damping ε limits how far a correction
travels while the pairs are still wrong, and it halves each round. A few sweeps between the rounds mend the pairs. On a
curved manifold δ is measured in the chart, which only affects how fast the rounds converge.
"""

import math
from typing import Any

import numpy as np

from ..progress import Meter
from .relax import MEASURE, Relaxer, Rule

# These were chosen on meshes and nearest-neighbour graphs with gaps of up to 200,000 vertices.
_FIRST_DAMPING, _LEAST_DAMPING = 0.01, 1e-14
_SWEEPS, _SWEEP_STEP = 4, 0.75
_PATIENCE, _PATIENCE_OF_VECTORS = 12, 3
"""Rounds without a new best residual. Vectors soon reach a level that is due to the operator's jumps."""
_ATTEMPTS = 4
_FILL_LIMIT = 3e6
"""Factorising costs up to the cube of the matrix's bandwidth, which may be this many times its size."""


def iterate(relax: Relaxer, holes: np.ndarray, step: float, limit: int, meter: Meter) -> int:
    """Go on until all residuals are at their floors, or rounds no longer help, and count sweeps and corrections.

    `holes` (rows,) labels independent parts. Neighbours should have nearby numbers, and `step` scales every move.
    """
    iterations = 0
    for attempt in range(_ATTEMPTS if relax.has_solution else 1):  # should the pairs go round in circles
        iterations += _attempt(relax, holes, step, _SWEEPS * 2**attempt, limit - iterations, meter)
        if (relax.state.residual <= relax.state.floor).all():
            break
    return iterations


def _attempt(relax: Relaxer, holes: np.ndarray, step: float, sweeps: int, limit: int, meter: Meter) -> int:
    state, smoothing = relax.state, Rule(1, _SWEEP_STEP * step, measure_last=False)
    patience = _PATIENCE if relax.has_solution else _PATIENCE_OF_VECTORS
    active, damping, levels, best_at, iterations = relax.everyone, _FIRST_DAMPING, [math.inf], 0, 0
    while iterations + sweeps < limit:
        for _ in range(sweeps):
            relax(smoothing, active)
            relax.commit(active)
        iterations += sweeps + 1
        excess = relax(MEASURE, active).residual / (state.floor + 1e-300)
        active = np.flatnonzero((np.bincount(holes, excess > 1) > 0)[holes])
        levels.append(float(np.minimum(excess, 1e100).mean()))
        if levels[-1] < 0.9 * levels[best_at]:
            best_at = len(levels) - 1
        if not len(active) or len(levels) - 1 - best_at > patience:
            break
        meter(1 - math.log(1 + levels[-1]) / math.log(2 + levels[1]))
        # Whole corrections can swap the pairs back and forth, so they are kept for when the residual falls fast.
        share = 1.0 if levels[-1] < 0.55 * levels[-2] else 0.5 if levels[-1] < levels[-2] else 0.25
        damping = max(damping / 2, _LEAST_DAMPING)
        _correct(relax, active, damping, share * step)
        relax.forget_steps()
    relax.forget_steps()
    return iterations


def _correct(relax: Relaxer, active: np.ndarray, damping: float, step: float) -> None:
    manifold, vertices = relax.manifold, relax.rows.vertices[active]
    order = np.argsort(vertices, kind="stable")
    active, vertices = active[order], vertices[order]
    here = manifold.chart(relax.points[vertices])
    moves = manifold.chart(manifold.exp(relax.points[vertices], relax.state.operator[active])) - here
    moves -= 2 * np.pi * manifold.angular * np.rint(moves / (2 * np.pi))
    correction = _solved(*_linearised(relax, active, damping), moves)
    relax.points[vertices] = manifold.from_chart(here + step * correction)


def _linearised(relax: Relaxer, active: np.ndarray, damping: float) -> tuple[Any, int]:
    """The matrix (active, active) of the equation for δ, and its bandwidth."""
    from scipy import sparse

    rows, count = relax.rows, len(active)
    own, unknown = np.arange(count, dtype=np.int32), np.full(len(relax.points), -1, np.int32)
    unknown[rows.vertices[active]] = own
    edges = rows.first[active] + relax.state.pair[active].T  # (2, active)
    others, weights = unknown[rows.neighbors[edges]], rows.root_weights[edges] + 1e-300
    shares = weights / (weights[0] + weights[1]) * (others >= 0)
    others = np.where(others >= 0, others, own)  # a known neighbour adds 0 to the diagonal
    entries, columns = np.column_stack([np.full(count, 1 + damping), *-shares]), np.column_stack([own, *others])
    matrix = sparse.csr_array(
        (entries.ravel(), columns.ravel(), 3 * np.arange(count + 1, dtype=np.int32)), (count,) * 2
    )
    return matrix, int(np.abs(others - own).max())


def _solved(matrix: Any, bandwidth: int, rhs: np.ndarray) -> np.ndarray:
    """With three entries a row the factors stay small, unless the graph has many dimensions.

    Then all its vertices are a few edges apart, and so an iterative method needs few steps.
    """
    from scipy.sparse import linalg

    if bandwidth**3 <= _FILL_LIMIT * len(rhs):
        plain = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 1, "options": {"Equil": False}}
        return linalg.splu(matrix.T, **plain).solve(rhs, trans="T")  # the transpose is already in SuperLU's format
    return np.column_stack([linalg.gmres(matrix, column, rtol=1e-3, restart=20, maxiter=4)[0] for column in rhs.T])
