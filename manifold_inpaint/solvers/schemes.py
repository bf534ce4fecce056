"""When to step and when to stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.jit import kernel
from ..graph.rows import Rows
from ..manifolds import Manifold
from ..options import SolverOptions
from .relax import Relaxer, Rule

_DEFAULTS = {
    "explicit": {"step": 0.1, "tolerance": 1e-7, "max_iterations": 1000},
    "adaptive": {"step": 1.0, "tolerance": 1e-6, "max_iterations": 1000},
}
_STOPS = ("converged", "stalled", "limit")
_STEPS_PER_VISIT = {False: 100, True: 3}  # by whether vertices are coupled
_PATIENCE = 20
_MEASURE = Rule(steps=0, largest_step=1.0)

Report = Callable[[float], object]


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
    manifold: Manifold, points: np.ndarray, rows: Rows, options: SolverOptions, coupled: bool, report: Report
) -> Solution:
    """Move the rows' vertices within `points`. They are `coupled` if any is a neighbour of another."""
    assert options.step and options.max_iterations and options.tolerance is not None, "options must be resolved"
    settings = options.step, options.tolerance, options.max_iterations
    relax = Relaxer(manifold, points, rows)
    return (
        _explicit(relax, *settings, report)
        if options.scheme == "explicit"
        else _adaptive(relax, *settings, coupled, report)
    )


def _explicit(relax: Relaxer, step: float, tolerance: float, limit: int, report: Report) -> Solution:
    """The paper's scheme: all vertices take one small step at once."""
    rule, first_change, stopped = Rule(1, step, measure_last=False), 0.0, "limit"
    for iteration in range(1, limit + 1):
        outcome = relax(rule)
        change = _commit(relax.points, relax.rows.vertices, outcome.points, outcome.travel)
        first_change = first_change or change
        if tolerance and change <= tolerance * first_change:
            stopped = "converged"
            break
        if iteration % 16 == 0:
            report(iteration / limit)
    return Solution(iteration, stopped, float(relax(_MEASURE).residual.max()))


def _adaptive(relax: Relaxer, step: float, tolerance: float, limit: int, coupled: bool, report: Report) -> Solution:
    """Each vertex adapts its own step. Sweeps revisit those that are unfinished or whose neighbours moved."""
    manifold, points, rows = relax.manifold, relax.points, relax.rows
    residual = relax(_MEASURE).residual.copy()
    noise = manifold.resolution(points[rows.vertices])
    typical = np.median(residual[residual > noise]) if (residual > noise).any() else 0.0
    floors = math.sqrt(tolerance), float(max(tolerance * typical, noise)) if tolerance else 0.0
    travel = np.zeros(len(points) if coupled else 0)
    pending, reach = np.arange(len(residual)), np.full(len(residual), np.inf)
    iterations, least_change, least_at = 0, np.inf, 0
    while len(pending) and iterations < limit:
        steps = _STEPS_PER_VISIT[coupled] if coupled else min(_STEPS_PER_VISIT[coupled], limit - iterations)
        some = rows._replace(vertices=rows.vertices[pending], first=rows.first[pending], degree=rows.degree[pending])
        outcome = Relaxer(manifold, points, some, reach[pending])(Rule(steps, step, *floors))
        change = _commit(points, some.vertices, outcome.points, outcome.travel)
        residual[pending] = outcome.residual
        unfinished = (outcome.residual > floors[1]) & (outcome.step > floors[0])
        reach[:] = 0.0
        reach[pending] = unfinished * outcome.step * outcome.residual
        iterations += 1 if coupled else max(1, int(outcome.steps_taken.max()))
        if coupled:
            travel[some.vertices] = outcome.travel
            _widen_reach(rows, travel, reach)
            travel[some.vertices] = 0.0
        pending = np.flatnonzero(reach)
        if change < least_change:
            least_change, least_at = change, iterations
        # Real values always converge. Vectors need not: the operator can jump over its zero.
        elif tolerance and manifold.tangent_width > 1 and iterations - least_at > max(_PATIENCE, iterations // 8):
            pending = pending[:0]
        report(iterations / limit)
    largest = float((relax(_MEASURE).residual if coupled else residual).max())
    if not tolerance:  # vertices at an exact zero would only have stood still for the remaining steps
        return Solution(limit, "limit", largest)
    return Solution(
        iterations, "converged" if largest <= floors[1] else "limit" if len(pending) else "stalled", largest
    )


@kernel
def _commit(points: np.ndarray, vertices: np.ndarray, moved: np.ndarray, travel: np.ndarray) -> float:
    """Store new points, and return the norm of all their steps."""
    square = 0.0
    for row in range(len(vertices)):
        for c in range(points.shape[1]):
            points[vertices[row], c] = moved[row, c]
        square += travel[row] * travel[row]
    return math.sqrt(square)


@kernel
def _widen_reach(rows: Rows, travel: np.ndarray, reach: np.ndarray) -> None:
    """Let each vertex follow its neighbours. One that cannot reach a zero then jitters no more than they move."""
    for row in range(len(reach)):
        for edge in range(rows.first[row], rows.first[row] + rows.degree[row]):
            reach[row] = max(reach[row], 2 * travel[rows.neighbors[edge]])
