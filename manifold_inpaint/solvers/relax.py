"""The operator, and the kernel that moves vertices along it while their neighbours stand still."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiled import threads
from ..compiled.blocks import Block, allocate, as_block, cells, dot, put, squared_gap, take
from ..compiled.jit import inlined, kernel
from ..compiled.lanes import LANES, Lanes, bits, lane, maximum, minimum, splat, sqrt, where
from ..graph.rows import Rows
from ..manifolds import Manifold
from ..manifolds.primitives import Space, exp, log, tangent_width

_SHRINK, _REGROW, _COOL = 0.5, 1.2, 0.8
_STEPS_BEFORE_COOLING = 24
"""A vertex that still moves after this many full steps is circling without ever turning back."""

_EDGE_STEPS_PER_CALL = 400_000


class Rule(NamedTuple):
    """A vertex takes up to `steps` steps, and rests once its residual or its step has fallen to the floor."""

    steps: int
    largest_step: float
    step_floor: float = 0.0
    residual_floor: float = 0.0
    measure_last: bool = True
    """False saves evaluating the operator after the last step; the outcome then describes the point before it."""


class Outcome(NamedTuple):
    """A row for each vertex that was relaxed."""

    points: np.ndarray
    operator: np.ndarray
    residual: np.ndarray
    """The operator's length."""
    step: np.ndarray
    steps_taken: np.ndarray
    travel: np.ndarray
    """The length of the sum of its steps."""


class Relaxer:
    """Relaxes some rows as often as it is called, in the same memory. `points` is read and never written."""

    def __init__(self, manifold: Manifold, points: np.ndarray, rows: Rows, reach: np.ndarray | None = None) -> None:
        """`reach` bounds the length of each vertex's first step."""
        total = len(rows.vertices)
        self.manifold, self.points, self.rows = manifold, points, rows
        self.reach = np.full(total, np.inf) if reach is None else reach
        vectors = np.empty((total, manifold.width)), np.empty((total, manifold.tangent_width))
        self.outcome = Outcome(*vectors, *np.empty((4, total)))
        self.degree = int(rows.degree.max(initial=0))
        self.edges = int(rows.degree.sum())

    def __call__(self, rule: Rule, report: Callable[[float], object] = lambda share: None) -> Outcome:
        manifold, total = self.manifold, len(self.reach)
        per_edge = manifold.width + manifold.tangent_width + 1
        memory = (self.degree + 5) * per_edge + manifold.scratch_rows

        def run(span: slice) -> None:
            bounds = (span.start, span.stop)
            _relax(manifold.space, self.points, self.rows, bounds, self.reach, rule, self.outcome, allocate(memory))

        calls = 1 + self.edges * min(rule.steps + 1, 20) * manifold.scratch_rows // _EDGE_STEPS_PER_CALL
        threads.each(run, threads.spans(total, (total // calls // LANES + 1) * LANES), report)
        return self.outcome


@inlined
def _operator(
    space: Space, degree: int, width: int, x: Block, edges: Block, logs: Block, out: Block, scratch: Block
) -> Lanes:
    """Write the ∞-Laplacian at x and return its length. An edge is a root weight, then a point."""
    size = tangent_width(space)
    for j in range(degree):
        edge, vector = edges + j * (width + 1), logs + j * size
        log(space, x, edge + 1, vector, scratch)
        for c in range(size):
            vector[c] = vector[c] * edge[0]
    first, second = _extremes(degree, logs) if size == 1 else _farthest_pair(degree, size, logs)
    weights, vectors, result = cells(edges), cells(logs), cells(out)
    for i in range(LANES):
        a, b = int(lane(first, i)), int(lane(second, i))
        share = 1.0 / max(weights[a * (width + 1) * LANES + i] + weights[b * (width + 1) * LANES + i], 1e-300)
        for c in range(size):
            result[c * LANES + i] = (vectors[(a * size + c) * LANES + i] + vectors[(b * size + c) * LANES + i]) * share
    return sqrt(dot(out, out, size))


@inlined
def _extremes(degree: int, logs: Block) -> tuple[Lanes, Lanes]:
    lowest, highest, first, second = logs[0], logs[0], splat(0.0), splat(0.0)
    for j in range(1, degree):
        first, second = where(logs[j] < lowest, j, first), where(logs[j] > highest, j, second)
        lowest, highest = minimum(logs[j], lowest), maximum(logs[j], highest)
    return first, second


@inlined
def _farthest_pair(degree: int, size: int, logs: Block) -> tuple[Lanes, Lanes]:
    """Of equally distant pairs, the first in row-major order."""
    widest, first, second = splat(0.0), splat(0.0), splat(0.0)
    for i in range(degree - 1):
        a = logs + i * size
        row_widest, partner, index = splat(0.0), splat(0.0), splat(i)
        for j in range(i + 1, degree):
            # A constant size unrolls the loop for the sphere and for 2×2 tensors.
            gap = squared_gap(a, logs + j * 3, 3) if size == 3 else squared_gap(a, logs + j * size, size)
            index += 1.0
            partner, row_widest = where(gap > row_widest, index, partner), maximum(gap, row_widest)
        wider = row_widest > widest
        first, second, widest = where(wider, i, first), where(wider, partner, second), maximum(row_widest, widest)
    return first, second


@inlined
def _gather(points: np.ndarray, rows: Rows, start: int, count: int, x: Block, edges: Block) -> int:
    """Load a block of rows and return its degree. Repeating a row's first edge pads it without changing it."""
    degree = 0
    for row in range(start, start + count):
        degree = max(degree, rows.degree[row])
    for i in range(LANES):
        row = start + min(i, count - 1)
        put(x, i, points, rows.vertices[row])
        first, own = rows.first[row], rows.degree[row]
        for j in range(degree):
            at, edge = np.uint64(first + j if j < own else first), edges + j * (points.shape[1] + 1)
            cells(edge)[i] = rows.root_weights[at]
            put(edge + 1, i, points, rows.neighbors[at])
    return degree


@kernel
def _relax(
    space: Space,
    points: np.ndarray,
    rows: Rows,
    bounds: tuple[int, int],
    reach: np.ndarray,
    rule: Rule,
    outcome: Outcome,
    memory: np.ndarray,
) -> None:
    width, size = points.shape[1], tangent_width(space)
    x = as_block(memory)
    moved = x + width
    delta = moved + width
    move = delta + size
    total = move + size
    edges = total + size
    for start in range(bounds[0], bounds[1], LANES):
        count = min(LANES, bounds[1] - start)
        degree = _gather(points, rows, start, count, x, edges)
        logs = edges + degree * (width + 1)
        scratch = logs + degree * size
        for i in range(LANES):
            cells(scratch)[i] = reach[start + min(i, count - 1)]
        step, taken, residual = scratch[0], splat(0.0), splat(0.0)
        for c in range(size):
            total[c] = splat(0.0)
        moving = taken == 0.0
        for done in range(rule.steps + (1 if rule.measure_last else 0)):
            residual = _operator(space, degree, width, x, edges, logs, delta, scratch)
            if done == 0:
                step = minimum(step / residual, rule.largest_step)
            else:
                growth = _REGROW if done * rule.largest_step < _STEPS_BEFORE_COOLING else _COOL
                adapted = where(dot(move, delta, size) < 0.0, _SHRINK * step, minimum(growth * step, rule.largest_step))
                step = where(moving, adapted, step)
            moving = moving & (residual > rule.residual_floor) & (step > rule.step_floor)
            if done == rule.steps or not bits(moving):
                break
            for c in range(size):
                move[c] = where(moving, step * delta[c], 0.0)
                total[c] += move[c]
            exp(space, x, move, moved, scratch)
            for c in range(width):
                x[c] = where(moving, moved[c], x[c])
            taken += where(moving, 1.0, 0.0)
        travel = sqrt(dot(total, total, size))
        for i in range(count):
            take(x, i, outcome.points, start + i)
            take(delta, i, outcome.operator, start + i)
            outcome.residual[start + i], outcome.step[start + i] = lane(residual, i), lane(step, i)
            outcome.steps_taken[start + i], outcome.travel[start + i] = lane(taken, i), lane(travel, i)
