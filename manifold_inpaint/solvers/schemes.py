"""When to step and when to stop."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.jit import kernel
from ..manifolds import Manifold
from ..notices import Notice
from ..options import SolverOptions
from ..patch_graph.rows import Rows
from ..progress import Meter, divide
from . import explicit, newton
from .floors import set_floors
from .relax import MEASURE, Relaxer, Rule

_DEFAULTS = {
    "explicit": {"step": 0.1, "tolerance": 1e-7, "max_iterations": 1000},
    "adaptive": {"step": 1.0, "tolerance": 1e-6, "max_iterations": 1000},
}
_STOPS = ("converged", "stalled", "limit")
_STEPS_PER_VISIT = 100
_PATIENCE = 30
_PROGRESS = 0.99
"""Sweeps have stalled when for _PATIENCE, and a quarter of all so far, their steps have not shrunk by this factor."""
_LAST_SWEEPS = 100
_LAST_SWEEPS_OF_SCALARS = 2000
"""After Newton's method, what is left is local: vectors come to rest at the jumps of the operator."""
_NOT_CONVERGED = (
    "The ∞-Laplacian's solver did not converge at {count:,} pixels, so their fill may be rougher than it should be. "
    "Raise `solver.max_iterations` if the report's `solver.stopped` is `limit`, or use `method: auto`."
)


@dataclass(frozen=True)
class Solution:
    iterations: int
    stopped: str
    """`converged`: the residual is within the tolerance. `stalled`: steps no longer lower it. `limit`: out of steps."""
    residual: float
    """The operator's largest length at the end."""
    unsolved: int = 0
    """How many vertices are above the tolerance, and not just because the operator jumps there."""


def resolved(options: SolverOptions, **preferred: float) -> SolverOptions:
    """Fill in the scheme's defaults, or those that the caller prefers."""
    defaults = _DEFAULTS[options.scheme] | preferred
    return options.model_copy(update={key: value for key, value in defaults.items() if getattr(options, key) is None})


def summary(solutions: list[Solution]) -> dict[str, Any]:
    """The report's account of several solves: the worst of them, and how many ended each way."""
    stops = [solution.stopped for solution in solutions]
    return {
        "iterations": sum(solution.iterations for solution in solutions),
        "stopped": max(stops, key=_STOPS.index, default=_STOPS[0]),
        "residual": max((solution.residual for solution in solutions), default=0.0),
        "layers": {stop: stops.count(stop) for stop in _STOPS},
    }


def notices(solutions: list[Solution], options: SolverOptions) -> tuple[Notice, ...]:
    """One if some vertices are left unsolved. Layers that grow are solved again, so only their last solve counts."""
    unsolved = sum(solution.unsolved for solution in (solutions[-1:] if options.layers == "grow" else solutions))
    return (Notice(_NOT_CONVERGED, unsolved),) if unsolved else ()


def solve(
    manifold: Manifold, points: np.ndarray, rows: Rows, options: SolverOptions, coupled: bool, meter: Meter
) -> Solution:
    """Move the vertices of the `rows` within `points` (vertices, width), by the resolved `options`.

    They are `coupled` if any is a neighbour of another.
    """
    step, tolerance, limit = _numbers(options)
    relaxer = Relaxer(manifold, points, rows)
    if options.scheme == "explicit":
        iterations, converged = explicit.iterate(manifold, points, rows, step, tolerance, limit, meter)
        residual = float(relaxer.visit(MEASURE).residual.max())
        return Solution(iterations, "converged" if converged else "limit", residual)
    set_floors(relaxer, tolerance)
    iterations = (_sweep if coupled else _settle_alone)(relaxer, step, tolerance, limit, meter)
    return _judged(relaxer, iterations, options, must_converge=False)


def solve_from(
    guess: np.ndarray, relaxer: Relaxer, holes: np.ndarray, options: SolverOptions, meter: Meter
) -> Solution:
    """The adaptive scheme for vertices that may lie many edges apart: Newton's method from a `guess`, then sweeps.

    `guess` (rows, width) replaces the points, once they have set the scale. `holes` (rows,) labels independent parts.
    """
    step, tolerance, limit = _numbers(options)
    set_floors(relaxer, tolerance, holes)
    relaxer.points[relaxer.rows.vertices] = guess
    newton_meter, sweep_meter = divide(meter, [4, 1])
    iterations = newton.iterate(relaxer, holes, step, limit, newton_meter)
    sweeps = min(limit - iterations, _LAST_SWEEPS_OF_SCALARS if relaxer.is_scalar else _LAST_SWEEPS)
    iterations += _sweep(relaxer, step, tolerance, sweeps, sweep_meter)
    return _judged(relaxer, iterations, options, must_converge=relaxer.is_scalar)


def _numbers(options: SolverOptions) -> tuple[float, float, int]:
    assert options.step and options.max_iterations and options.tolerance is not None, "options must be resolved"
    return options.step, options.tolerance, options.max_iterations


def _settle_alone(relaxer: Relaxer, step: float, tolerance: float, limit: int, meter: Meter) -> int:
    """Where neighbours stand still, each vertex is a problem of its own. Returns the number of iterations."""
    step_floor = step * math.sqrt(tolerance)
    pending = relaxer.all_rows
    iterations = 0
    while len(pending) and iterations < limit:
        state = relaxer.visit(Rule(min(_STEPS_PER_VISIT, limit - iterations), step, step_floor), pending)
        relaxer.commit(pending)
        iterations += max(1, int(state.steps_taken[pending].max()))
        pending = np.flatnonzero((state.residual > state.floor) & (state.step > step_floor))
        meter(iterations / limit)
    return iterations


def _sweep(relaxer: Relaxer, step: float, tolerance: float, limit: int, meter: Meter) -> int:
    """Coupled vertices take one step a sweep, unless they and their neighbours rest. Returns the number of sweeps."""
    state = relaxer.state
    rule = Rule(1, step, step * math.sqrt(tolerance), measure_last=False)
    has_moved = np.zeros(len(relaxer.points), bool)
    pending = relaxer.all_rows
    iterations = 0
    least_change = np.inf
    least_at = 0
    while len(pending) and iterations < limit:
        relaxer.visit(rule, pending)
        relaxer.commit(pending)
        change = math.sqrt(np.square(state.steps_taken * state.step * state.residual).sum())
        has_moved[relaxer.rows.vertices] = state.steps_taken > 0
        is_due = np.empty(len(relaxer.all_rows), bool)
        _mark_due(relaxer.rows, has_moved, is_due)
        pending = np.flatnonzero(is_due)
        iterations += 1
        if change < _PROGRESS * least_change:
            least_change = change
            least_at = iterations
        elif tolerance and not relaxer.is_scalar and iterations - least_at > _PATIENCE + iterations // 4:
            break
        meter(iterations / limit)
    relaxer.visit(MEASURE)
    return iterations


def _judged(relaxer: Relaxer, iterations: int, options: SolverOptions, must_converge: bool) -> Solution:
    """If it `must_converge`, a solver that has stalled has failed too."""
    _, tolerance, limit = _numbers(options)
    state = relaxer.state
    residual = float(state.residual.max())
    if not tolerance:  # vertices at an exact zero would only have stood still for the remaining steps
        return Solution(limit, "limit", residual)
    unsolved = int(np.count_nonzero(state.residual > state.floor))
    if not unsolved:
        return Solution(iterations, "converged", residual)
    if iterations >= limit:
        return Solution(iterations, "limit", residual, unsolved)
    return Solution(iterations, "stalled", residual, unsolved if must_converge else 0)


@kernel
def _mark_due(rows: Rows, has_moved: np.ndarray, is_due: np.ndarray) -> None:
    """Set `is_due` (rows,) where the mask `has_moved` (vertices,) names the row's vertex or one of its neighbours."""
    for row in range(len(is_due)):
        edge = rows.first[row]
        end = edge + rows.degree[row]
        due = has_moved[rows.vertices[row]]
        while edge < end and not due:
            due = has_moved[rows.neighbors[edge]]
            edge += 1
        is_due[row] = due
