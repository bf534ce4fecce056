"""Move vertices along the operator with steps of their own, while their neighbours stand still.

A step is halved when its direction reverses, and regrows otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import threads
from ..compiled.blocks import allocate, as_block, cells, dot, put, squared_gap, take
from ..compiled.jit import kernel
from ..compiled.lanes import LANES, bits, lane, maximum, minimum, splat, sqrt, where
from ..manifolds import Manifold
from ..manifolds.primitives import Space, exp, tangent_width
from ..patch_graph.rows import Rows
from .operator import evaluate, load_edges

_SHRINK, _REGROW, _COOL = 0.5, 1.2, 0.8
_STEPS_BEFORE_COOLING = 24
"""A vertex still moving after this many full steps in a visit is going in circles."""

_EDGE_STEPS_PER_CALL = 100_000


class Rule(NamedTuple):
    """A visit takes a vertex up to `steps` steps; it rests once its residual or its step has fallen to the floor."""

    steps: int
    largest_step: float
    step_floor: float = 0.0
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
    pair: np.ndarray
    """(rows, 2): the edges that give the operator, as positions in the row."""
    floor: np.ndarray
    """The residual that counts as zero. Visits only read it."""


class Relaxer:
    """Visits rows of a graph. A visit only reads `points`: where a vertex would move is left in `state`."""

    def __init__(self, manifold: Manifold, points: np.ndarray, rows: Rows) -> None:
        total = len(rows.vertices)
        self.manifold, self.points, self.rows, self.everyone = manifold, points, rows, np.arange(total)
        vectors = np.empty((total, manifold.width)), np.zeros((total, manifold.tangent_width))
        pair = np.empty((total, 2), np.int32)
        self.state = State(*vectors, np.empty(total), np.ones(total), np.empty(total), pair, np.zeros(total))
        per_edge = manifold.width + manifold.tangent_width + 1
        self._memory_rows = (int(rows.degree.max(initial=0)) + 4) * per_edge + manifold.scratch_rows
        self._row_cost = int(rows.degree.sum()) // max(total, 1) * manifold.scratch_rows + 1

    def __call__(self, rule: Rule, which: np.ndarray | None = None) -> State:
        """Visit the rows with these indices, or all."""
        space, chosen = self.manifold.space, self.everyone if which is None else which

        def run(span: slice) -> None:
            _visit(space, self.points, self.rows, chosen[span], rule, self.state, allocate(self._memory_rows))

        blocks = _EDGE_STEPS_PER_CALL // (self._row_cost * min(rule.steps + 1, 10) * LANES)
        threads.each(run, threads.spans(len(chosen), max(blocks, 1) * LANES))
        return self.state

    @property
    def has_solution(self) -> bool:
        """Real values always do. Vectors need not: the operator can jump over its zero."""
        return self.manifold.tangent_width == 1

    def forget_steps(self) -> None:
        """For when the points have been moved by other means."""
        self.state.operator[:], self.state.step[:] = 0, 1

    def commit(self, visited: np.ndarray) -> float:
        """Move these rows' vertices to where their visits left them. After single steps, return their norm."""
        return _commit(self.points, self.rows.vertices, visited, self.state)


@kernel
def _visit(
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
        degree = load_edges(points, rows, block, edges)
        scratch = edges + degree * (width + 1)
        for i in range(LANES):
            row = block[min(i, len(block) - 1)]
            put(x, i, points, rows.vertices[row])
            put(move, i, state.operator, row)
            cells(scratch)[i], cells(moved)[i] = state.step[row], state.floor[row]
        step, floor = minimum(scratch[0], rule.largest_step), moved[0]
        taken = residual = first = second = splat(0.0)
        moving = taken == 0.0
        for done in range(rule.steps + (1 if rule.measure_last else 0)):
            first, second = evaluate(space, degree, width, x, edges, delta, scratch)
            residual = sqrt(dot(delta, delta, size))
            growth = _REGROW if done * rule.largest_step < _STEPS_BEFORE_COOLING else _COOL
            factor = where(dot(move, delta, size) < 0.0, _SHRINK, growth)
            step = where(moving, maximum(minimum(factor * step, rule.largest_step), rule.step_floor), step)
            moving = moving & (residual > floor) & (step > rule.step_floor)
            if done == rule.steps or not bits(moving):
                break
            for c in range(size):
                move[c] = where(moving, step * delta[c], 0.0)
            exp(space, x, move, moved, scratch)
            lost_in_rounding = moving & (step == rule.largest_step) & (squared_gap(x, moved, width) == 0.0)
            step = where(lost_in_rounding, rule.step_floor, step)
            for c in range(width):
                x[c] = where(moving, moved[c], x[c])
            taken += where(moving, 1.0, 0.0)
        for i in range(len(block)):
            take(x, i, state.points, block[i])
            take(delta, i, state.operator, block[i])
            state.residual[block[i]], state.step[block[i]] = lane(residual, i), lane(step, i)
            state.steps_taken[block[i]] = lane(taken, i)
            state.pair[block[i], 0], state.pair[block[i], 1] = lane(first, i), lane(second, i)


@kernel
def _commit(points: np.ndarray, vertices: np.ndarray, visited: np.ndarray, state: State) -> float:
    square = 0.0
    for i in range(len(visited)):
        row = visited[i]
        for c in range(points.shape[1]):
            points[vertices[row], c] = state.points[row, c]
        square += (state.steps_taken[row] * state.step[row] * state.residual[row]) ** 2
    return math.sqrt(square)
