"""Newton's method for Δ∞ f = 0, which carries a change across a whole gap in one step.

While each vertex u keeps its two extreme neighbours a and b, the equation is linear. With s = √w(u, a) / (√w(u, a) +
√w(u, b)), the correction δ solves

    (1 + ε) δ(u) - s δ(a) - (1 - s) δ(b) = Δ∞ f(u),        δ = 0 at known vertices.

For real values and ε = 0 this is policy iteration for the tug-of-war game of Peres, Schramm, Sheffield and Wilson
(2009). The damping ε limits how far a correction travels while the pairs are still wrong, and it halves each round. A
few sweeps between the rounds mend the pairs. On a curved manifold δ is measured in the chart, which only affects how
fast the rounds converge.

Changing both ends of the pairs at once is quick, but can go round in circles where weights are very uneven, as between
clusters of sites. Real values then go on by the strategy iteration of Hoffman and Karp (1966), which cannot.
"""

import math
from typing import Any

import numpy as np

from ..progress import Meter
from .relax import MEASURE, Relaxer, Rule

# These were chosen on meshes and nearest-neighbour graphs with gaps of up to 200,000 vertices.
_FIRST_DAMPING = 0.01
_LEAST_DAMPING = 1e-12
_SWEEPS = 4
_SWEEP_STEP = 0.75
_PATIENCE = 12
_PATIENCE_OF_VECTORS = 3
"""Rounds without a new best residual. Vectors soon reach a level that is due to the operator's jumps."""
_MOST_CORRECTIONS = 3000
_MOST_CORRECTIONS_OF_A_STRATEGY = 50
"""Far more than strategy iteration needs. They end it where rounding, or angles that wrap, break its guarantee."""
_FILL_LIMIT = 3e6
"""Factorising costs up to the cube of the matrix's bandwidth, which may be this many times its size."""


def iterate(relaxer: Relaxer, holes: np.ndarray, step: float, limit: int, meter: Meter) -> int:
    """Go on until all residuals are at their floors, or nothing more helps. Returns the sweeps and corrections.

    `holes` (rows,) labels independent parts. Neighbours should have nearby numbers, and `step` scales every move.
    """
    iterations = _damped_rounds(relaxer, holes, step, limit, meter)
    if relaxer.is_scalar:
        iterations += _strategy_iteration(relaxer, holes, step, min(limit - iterations, _MOST_CORRECTIONS))
    relaxer.forget_steps()
    return iterations


def _damped_rounds(relaxer: Relaxer, holes: np.ndarray, step: float, limit: int, meter: Meter) -> int:
    state = relaxer.state
    sweep = Rule(1, _SWEEP_STEP * step, measure_last=False)
    patience = _PATIENCE if relaxer.is_scalar else _PATIENCE_OF_VECTORS
    active = relaxer.all_rows
    damping = _FIRST_DAMPING
    levels = [math.inf]  # the mean residual after each round, in floors
    best_round = 0
    iterations = 0
    while iterations + _SWEEPS < limit:
        for _ in range(_SWEEPS):
            relaxer.visit(sweep, active)
            relaxer.commit(active)
        iterations += _SWEEPS + 1
        relaxer.visit(MEASURE, active)
        unsolved = _unsolved_rows(relaxer, holes)
        active = np.sort(unsolved)  # in the rows' own order, those of like degree share a block
        levels.append(float(np.minimum(state.residual / (state.floor + 1e-300), 1e100).mean()))
        if levels[-1] < 0.9 * levels[best_round]:
            best_round = len(levels) - 1
        if not len(active) or len(levels) - 1 - best_round > patience:
            break
        meter(1 - math.log(1 + levels[-1]) / math.log(2 + levels[1]))
        # Whole corrections can swap the pairs back and forth, so they are kept for when the residual falls fast.
        share = 1.0 if levels[-1] < 0.55 * levels[-2] else 0.5 if levels[-1] < levels[-2] else 0.25
        damping = max(damping / 2, _LEAST_DAMPING)
        _correct(relaxer, unsolved, state.pair[unsolved], state.operator[unsolved], damping, share * step)
        relaxer.forget_steps()
    return iterations


def _strategy_iteration(relaxer: Relaxer, holes: np.ndarray, step: float, limit: int) -> int:
    """Hold each vertex's highest neighbour fixed while the lowest ones settle; then choose the highest ones anew."""
    state = relaxer.visit(MEASURE)
    corrections = 0
    while corrections < limit and len(active := _unsolved_rows(relaxer, holes)):
        highest = state.pair[active, 1]
        for attempt in range(min(_MOST_CORRECTIONS_OF_A_STRATEGY, limit - corrections)):
            pairs = np.column_stack([state.pair[active, 0], highest])
            operator = _operator_of(relaxer, active, pairs)
            if attempt and (np.abs(operator[:, 0]) <= state.floor[active]).all():
                break
            _correct(relaxer, active, pairs, operator, _LEAST_DAMPING, step)
            relaxer.visit(MEASURE, active)
            corrections += 1
    return corrections


def _unsolved_rows(relaxer: Relaxer, holes: np.ndarray) -> np.ndarray:
    """All rows of the `holes` in which some residual is above its floor, by ascending vertex."""
    is_unsolved = np.bincount(holes, relaxer.state.residual > relaxer.state.floor) > 0
    rows = np.flatnonzero(is_unsolved[holes])
    return rows[np.argsort(relaxer.rows.vertices[rows], kind="stable")]


def _ends(relaxer: Relaxer, active: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices (active, 2) at the ends of the edges at the positions `pairs`, and their shares s and 1 - s."""
    edges = relaxer.rows.first[active, None] + pairs.astype(np.int64)
    weights = relaxer.rows.root_weights[edges] + 1e-300
    return relaxer.rows.neighbors[edges], weights / (weights[:, :1] + weights[:, 1:])


def _operator_of(relaxer: Relaxer, active: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """(active, tangent width): what Δ∞ would be at the rows `active` if `pairs` (active, 2) were their extremes."""
    ends, shares = _ends(relaxer, active, pairs)
    logs = relaxer.manifold.log(relaxer.points[relaxer.rows.vertices[active], None], relaxer.points[ends])
    return np.einsum("ae,aec->ac", shares, logs)


def _correct(
    relaxer: Relaxer, active: np.ndarray, pairs: np.ndarray, operator: np.ndarray, damping: float, step: float
) -> None:
    """Add `step` · δ at the rows `active`, for their `pairs` (active, 2) and `operator` (active, tangent width)."""
    manifold = relaxer.manifold
    vertices = relaxer.rows.vertices[active]
    here = manifold.chart(relaxer.points[vertices])
    moves = manifold.chart(manifold.exp(relaxer.points[vertices], operator)) - here
    moves -= 2 * np.pi * manifold.angular * np.rint(moves / (2 * np.pi))
    correction = _solved(*_linearised(relaxer, active, pairs, damping), moves)
    relaxer.points[vertices] = manifold.from_chart(here + step * correction)


def _linearised(relaxer: Relaxer, active: np.ndarray, pairs: np.ndarray, damping: float) -> tuple[Any, int]:
    """The matrix (active, active) of the equation for δ, and its bandwidth."""
    from scipy import sparse

    count = len(active)
    own = np.arange(count, dtype=np.int32)[:, None]
    unknown_of = np.full(len(relaxer.points), -1, np.int32)
    unknown_of[relaxer.rows.vertices[active]] = own[:, 0]
    ends, shares = _ends(relaxer, active, pairs)
    is_unknown = unknown_of[ends] >= 0
    columns = np.hstack([own, np.where(is_unknown, unknown_of[ends], own)])  # a known neighbour adds 0 to the diagonal
    entries = np.hstack([np.full((count, 1), 1 + damping), -shares * is_unknown])
    row_starts = 3 * np.arange(count + 1, dtype=np.int32)
    matrix = sparse.csr_array((entries.ravel(), columns.ravel(), row_starts), (count, count))
    return matrix, int(np.abs(columns - own).max())


def _solved(matrix: Any, bandwidth: int, rhs: np.ndarray) -> np.ndarray:
    """The solution for each column of `rhs` (unknowns, columns).

    With three entries a row the factors stay small, unless the graph has many dimensions. Then all its vertices are a
    few edges apart, and so an iterative method needs few steps.
    """
    from scipy.sparse import linalg

    if bandwidth**3 <= _FILL_LIMIT * len(rhs):
        plain = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 1, "options": {"Equil": False}}
        return linalg.splu(matrix.T, **plain).solve(rhs, trans="T")  # the transpose is already in SuperLU's format
    return np.column_stack([linalg.gmres(matrix, column, rtol=1e-3, restart=20, maxiter=4)[0] for column in rhs.T])
