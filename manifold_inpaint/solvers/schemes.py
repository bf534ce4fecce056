"""When to step and when to stop."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.jit import kernel
from ..manifolds import Manifold
from ..options import SolverOptions
from ..patch_graph.rows import Rows
from ..progress import Meter, divide
from . import explicit, newton
from .floors import set_floors
from .relax import MEASURE, Relaxer, Rule, State

_DEFAULTS = {
    "explicit": {"step": 0.1, "tolerance": 1e-7, "max_iterations": 1000},
    "adaptive": {"step": 1.0, "tolerance": 1e-6, "max_iterations": 1000},
}
_STOPS = ("converged", "stalled", "limit")
_STEPS_PER_VISIT = 100
_PATIENCE, _PROGRESS = 30, 0.99
"""Sweeps have stalled when for this many, and a quarter of all so far, their steps have not shrunk by this factor."""
_LAST_SWEEPS = 100
"""After Newton's method, vectors only come to rest at the jumps of the operator, which is a local affair."""


@dataclass(frozen=True)
class Solution:
    iterations: int
    stopped: str
    """`converged`: the residual is within the tolerance. `stalled`: steps no longer lower it. `limit`: out of steps."""
    residual: float
    """The operator's largest length at the end."""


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


def solve(
    manifold: Manifold, points: np.ndarray, rows: Rows, options: SolverOptions, coupled: bool, meter: Meter
) -> Solution:
    """Move the rows' vertices within `points`. They are `coupled` if any is a neighbour of another."""
    step, tolerance, limit = _numbers(options)
    relax = Relaxer(manifold, points, rows)
    if options.scheme == "explicit":
        iterations, converged = explicit.iterate(manifold, points, rows, step, tolerance, limit, meter)
        return Solution(iterations, "converged" if converged else "limit", float(relax(MEASURE).residual.max()))
    set_floors(relax, tolerance)
    iterations = (_sweep if coupled else _settle_alone)(relax, step, tolerance, limit, meter)
    return _judged(relax.state, iterations, limit, tolerance)


def solve_from(guess: np.ndarray, relax: Relaxer, holes: np.ndarray, options: SolverOptions, meter: Meter) -> Solution:
    """The adaptive scheme for vertices that may lie many edges apart: Newton's method from a `guess`, then sweeps.

    `guess` (rows, width) replaces the points, once they have set the scale. `holes` (rows,) labels independent parts.
    """
    step, tolerance, limit = _numbers(options)
    set_floors(relax, tolerance, holes)
    relax.points[relax.rows.vertices] = guess
    leaping, sweeping = divide(meter, [4, 1])
    iterations = newton.iterate(relax, holes, step, limit, leaping)
    most = limit - iterations if relax.has_solution else min(limit - iterations, _LAST_SWEEPS)
    iterations += _sweep(relax, step, tolerance, most, sweeping)
    return _judged(relax.state, iterations, limit, tolerance)


def _numbers(options: SolverOptions) -> tuple[float, float, int]:
    assert options.step and options.max_iterations and options.tolerance is not None, "options must be resolved"
    return options.step, options.tolerance, options.max_iterations


def _settle_alone(relax: Relaxer, step: float, tolerance: float, limit: int, meter: Meter) -> int:
    """Where neighbours stand still, each vertex is a problem of its own. Returns the number of iterations."""
    pending, iterations, step_floor = relax.everyone, 0, step * math.sqrt(tolerance)
    while len(pending) and iterations < limit:
        state = relax(Rule(min(_STEPS_PER_VISIT, limit - iterations), step, step_floor), pending)
        relax.commit(pending)
        iterations += max(1, int(state.steps_taken[pending].max()))
        pending = np.flatnonzero((state.residual > state.floor) & (state.step > step_floor))
        meter(iterations / limit)
    return iterations


def _sweep(relax: Relaxer, step: float, tolerance: float, limit: int, meter: Meter) -> int:
    """Coupled vertices take one step a sweep. A sweep skips those that rest, unless a neighbour has moved."""
    rule = Rule(1, step, step * math.sqrt(tolerance), measure_last=False)
    moved, due = np.zeros(len(relax.points), bool), relax.everyone.copy()
    pending, iterations, least_change, least_at = due, 0, np.inf, 0
    while len(pending) and iterations < limit:
        relax(rule, pending)
        change = relax.commit(pending)
        pending = due[: _next_sweep(relax.rows, relax.state.steps_taken, moved, due)]
        iterations += 1
        if change < _PROGRESS * least_change:
            least_change, least_at = change, iterations
        elif tolerance and not relax.has_solution and iterations - least_at > _PATIENCE + iterations // 4:
            break
        meter(iterations / limit)
    relax(MEASURE)
    return iterations


def _judged(state: State, iterations: int, limit: int, tolerance: float) -> Solution:
    residual = float(state.residual.max())
    if not tolerance:  # vertices at an exact zero would only have stood still for the remaining steps
        return Solution(limit, "limit", residual)
    stopped = "converged" if (state.residual <= state.floor).all() else "limit" if iterations >= limit else "stalled"
    return Solution(iterations, stopped, residual)


@kernel
def _next_sweep(rows: Rows, steps_taken: np.ndarray, moved: np.ndarray, due: np.ndarray) -> int:
    """List in `due` the rows that moved or have a neighbour that did, and return how many."""
    count = 0
    for row in range(len(steps_taken)):
        moved[rows.vertices[row]] = steps_taken[row] > 0
    for row in range(len(steps_taken)):
        edge, end, stirred = rows.first[row], rows.first[row] + rows.degree[row], steps_taken[row] > 0
        while edge < end and not stirred:
            stirred = moved[rows.neighbors[edge]]
            edge += 1
        if stirred:
            due[count] = row
            count += 1
    return count
