"""When to step and when to stop."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.jit import kernel
from ..manifolds import Manifold
from ..options import SolverOptions
from ..patch_graph.rows import Rows
from ..progress import Meter
from . import explicit
from .relax import MEASURE, Relaxer, Rule, State

_DEFAULTS = {
    "explicit": {"step": 0.1, "tolerance": 1e-7, "max_iterations": 1000},
    "adaptive": {"step": 1.0, "tolerance": 1e-6, "max_iterations": 1000},
}
_STOPS = ("converged", "stalled", "limit")
_STEPS_PER_VISIT = 100
_PATIENCE, _PROGRESS = 30, 0.99
"""Sweeps have stalled when for this many, and a quarter of all so far, their steps have not shrunk by this factor."""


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
    assert options.step and options.max_iterations and options.tolerance is not None, "options must be resolved"
    settings = options.step, options.tolerance, options.max_iterations
    relax = Relaxer(manifold, points, rows)
    if options.scheme == "adaptive":
        return (_adaptive_sweeps if coupled else _adaptive_alone)(relax, *settings, meter)
    iterations, converged = explicit.iterate(manifold, points, rows, *settings, meter)
    return Solution(iterations, "converged" if converged else "limit", float(relax(MEASURE).residual.max()))


def _adaptive_alone(relax: Relaxer, step: float, tolerance: float, limit: int, meter: Meter) -> Solution:
    """Where neighbours stand still, each vertex is a problem of its own."""
    rule, pending, iterations = _adaptive_rule(relax, step, tolerance), relax.everyone, 0
    while len(pending) and iterations < limit:
        state = relax(rule._replace(steps=min(_STEPS_PER_VISIT, limit - iterations)), pending)
        _commit(relax.points, relax.rows.vertices, pending, state)
        iterations += max(1, int(state.steps_taken[pending].max()))
        pending = np.flatnonzero((state.residual > rule.residual_floor) & (state.step > rule.step_floor))
        meter(iterations / limit)
    return _judged(relax.state, rule, iterations, limit, tolerance)


def _adaptive_sweeps(relax: Relaxer, step: float, tolerance: float, limit: int, meter: Meter) -> Solution:
    """Coupled vertices take one step a sweep. A sweep skips those that rest, unless a neighbour has moved."""
    rule, rows = _adaptive_rule(relax, step, tolerance)._replace(measure_last=False), relax.rows
    moved, due = np.zeros(len(relax.points), bool), relax.everyone.copy()
    pending, iterations, least_change, least_at = due, 0, np.inf, 0
    while len(pending) and iterations < limit:
        change = _commit(relax.points, rows.vertices, pending, relax(rule, pending))
        pending = due[: _next_sweep(rows, relax.state.steps_taken, moved, due)]
        iterations += 1
        if change < _PROGRESS * least_change:
            least_change, least_at = change, iterations
        # Real values always converge. Vectors need not: the operator can jump over its zero.
        elif tolerance and relax.manifold.tangent_width > 1 and iterations - least_at > _PATIENCE + iterations // 4:
            break
        meter(iterations / limit)
    return _judged(relax(MEASURE), rule, iterations, limit, tolerance)


def _adaptive_rule(relax: Relaxer, step: float, tolerance: float) -> Rule:
    """The tolerance is relative to the typical residual at the start, but never finer than rounding."""
    residual, noise = relax(MEASURE).residual, relax.manifold.resolution(relax.points[relax.rows.vertices])
    typical = float(np.median(residual[residual > noise])) if (residual > noise).any() else 0.0
    return Rule(1, step, step * math.sqrt(tolerance), max(tolerance * typical, noise) if tolerance else 0.0)


def _judged(state: State, rule: Rule, iterations: int, limit: int, tolerance: float) -> Solution:
    residual = float(state.residual.max())
    if not tolerance:  # vertices at an exact zero would only have stood still for the remaining steps
        return Solution(limit, "limit", residual)
    stopped = "converged" if residual <= rule.residual_floor else "limit" if iterations >= limit else "stalled"
    return Solution(iterations, stopped, residual)


@kernel
def _commit(points: np.ndarray, vertices: np.ndarray, visited: np.ndarray, state: State) -> float:
    """Store the new points. After visits of one step, the norm of all those steps is returned."""
    square = 0.0
    for i in range(len(visited)):
        row = visited[i]
        for c in range(points.shape[1]):
            points[vertices[row], c] = state.points[row, c]
        square += (state.steps_taken[row] * state.step[row] * state.residual[row]) ** 2
    return math.sqrt(square)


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
