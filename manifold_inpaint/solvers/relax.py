"""The operator, and the kernel that moves vertices along it while their neighbours stand still."""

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
_STEPS_BEFORE_COOLING = 24, 60
"""A vertex still moving after this many full steps in a visit is going in circles. Scalars get longer."""

_EDGE_STEPS_PER_CALL = 100_000


class Rule(NamedTuple):
    """A visit takes a vertex up to `steps` steps; it rests once its residual or its step has fallen to the floor."""

    steps: int
    largest_step: float
    adapt: bool = False
    """Halve a vertex's step when its direction reverses, and let it regrow otherwise."""
    step_floor: float = 0.0
    residual_floor: float = 0.0
    measure_last: bool = True
    """False saves evaluating the operator after the last step; the state then describes the point before it."""


MEASURE = Rule(steps=0, largest_step=1.0)


class State(NamedTuple):
    """A row for each row of the graph, as its last visit left it."""

    points: np.ndarray
    operator: np.ndarray
    residual: np.ndarray
    """The operator's length."""
    step: np.ndarray
    steps_taken: np.ndarray


class Relaxer:
    """Visits rows of a graph. `points` is only read: where a vertex would move is left in `state`."""

    def __init__(self, manifold: Manifold, points: np.ndarray, rows: Rows) -> None:
        total = len(rows.vertices)
        self.manifold, self.points, self.rows, self.everyone = manifold, points, rows, np.arange(total)
        vectors = np.empty((total, manifold.width)), np.zeros((total, manifold.tangent_width))
        self.state = State(*vectors, np.empty(total), np.ones(total), np.empty(total))
        per_edge = manifold.width + manifold.tangent_width + 1
        self._memory_rows = (int(rows.degree.max(initial=0)) + 4) * per_edge + manifold.scratch_rows
        self._row_cost = int(rows.degree.sum()) // max(total, 1) * manifold.scratch_rows + 1

    def __call__(self, rule: Rule, which: np.ndarray | None = None) -> State:
        """Visit the rows with these indices, or all."""
        space, chosen = self.manifold.space, self.everyone if which is None else which

        def run(span: slice) -> None:
            _relax(space, self.points, self.rows, chosen[span], rule, self.state, allocate(self._memory_rows))

        blocks = _EDGE_STEPS_PER_CALL // (self._row_cost * min(rule.steps + 1, 10) * LANES)
        threads.each(run, threads.spans(len(chosen), max(blocks, 1) * LANES))
        return self.state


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
def _gather(points: np.ndarray, rows: Rows, chosen: np.ndarray, x: Block, edges: Block) -> int:
    """Load a block of rows and return its degree. Repeating a row's first edge pads it without changing it."""
    degree = 0
    for i in range(len(chosen)):
        degree = max(degree, rows.degree[chosen[i]])
    for i in range(LANES):
        row = chosen[min(i, len(chosen) - 1)]
        put(x, i, points, rows.vertices[row])
        first, own = rows.first[row], rows.degree[row]
        for j in range(degree):
            at, edge = np.uint64(first + j if j < own else first), edges + j * (points.shape[1] + 1)
            cells(edge)[i] = rows.root_weights[at]
            put(edge + 1, i, points, rows.neighbors[at])
    return degree


@kernel
def _relax(
    space: Space, points: np.ndarray, rows: Rows, chosen: np.ndarray, rule: Rule, state: State, memory: np.ndarray
) -> None:
    width, size = points.shape[1], tangent_width(space)
    x = as_block(memory)
    moved = x + width
    delta = moved + width
    move = delta + size
    edges = move + size
    for start in range(0, len(chosen), LANES):
        block = chosen[start : start + LANES]
        degree = _gather(points, rows, block, x, edges)
        logs = edges + degree * (width + 1)
        scratch = logs + degree * size
        for i in range(LANES):
            row = block[min(i, len(block) - 1)]
            put(move, i, state.operator, row)
            cells(scratch)[i] = state.step[row]
        step, taken, residual = minimum(scratch[0], rule.largest_step), splat(0.0), splat(0.0)
        moving = taken == 0.0
        for done in range(rule.steps + (1 if rule.measure_last else 0)):
            residual = _operator(space, degree, width, x, edges, logs, delta, scratch)
            if rule.adapt:
                growth = _REGROW if done * rule.largest_step < _STEPS_BEFORE_COOLING[int(size == 1)] else _COOL
                factor = where(dot(move, delta, size) < 0.0, _SHRINK, growth)
                step = where(moving, maximum(minimum(factor * step, rule.largest_step), rule.step_floor), step)
            moving = moving & (residual > rule.residual_floor) & (step > rule.step_floor)
            if done == rule.steps or not bits(moving):
                break
            for c in range(size):
                move[c] = where(moving, step * delta[c], 0.0)
            exp(space, x, move, moved, scratch)
            for c in range(width):
                x[c] = where(moving, moved[c], x[c])
            taken += where(moving, 1.0, 0.0)
        for i in range(len(block)):
            take(x, i, state.points, block[i])
            take(delta, i, state.operator, block[i])
            state.residual[block[i]], state.step[block[i]] = lane(residual, i), lane(step, i)
            state.steps_taken[block[i]] = lane(taken, i)
