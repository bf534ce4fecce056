"""Move vertices along the operator with steps of their own, while their neighbours stand still:

    f(u) ← exp_f(u)(τ(u) Δ∞ f(u)).

The step τ is halved when the direction reverses, and regrows otherwise.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import threads
from ..compiled.blocks import allocate, as_block, dot, put, squared_gap, take
from ..compiled.jit import kernel
from ..compiled.lanes import LANES, bits, maximum, minimum, splat, sqrt, where
from ..manifolds import Manifold
from ..manifolds.primitives import Space, exp
from ..patch_graph.rows import Rows
from .operator import evaluate, load_edges

_SHRINK = 0.5
_REGROW = 1.2
_COOL = 0.8
_STEPS_BEFORE_COOLING = 24
"""A vertex that still moves after this many full steps in a visit is going in circles, so its step shrinks instead."""

_EDGE_STEPS_PER_CALL = 400_000
_STEP, _FLOOR, _RESIDUAL, _STEPS_TAKEN, _FIRST_EDGE, _SECOND_EDGE, _POINT = range(7)


class Rule(NamedTuple):
    """A visit takes a vertex up to `steps` steps. It rests once its residual or its step has fallen to the floor."""

    steps: int
    largest_step: float
    step_floor: float = 0.0
    measure_last: bool = True
    """False saves evaluating the operator after the last step; the state then describes the point before it."""


MEASURE = Rule(steps=0, largest_step=1.0)


class State:
    """A row for each row of the graph, as its last visit left it. All are views of one table, which kernels take."""

    def __init__(self, rows: int, manifold: Manifold) -> None:
        self.table = np.zeros((rows, _POINT + manifold.width + manifold.tangent_width))
        self.step = self.table[:, _STEP]
        self.floor = self.table[:, _FLOOR]
        """The residual that counts as zero. Visits only read it."""
        self.residual = self.table[:, _RESIDUAL]
        """The operator's length."""
        self.steps_taken = self.table[:, _STEPS_TAKEN]
        self.pair = self.table[:, _FIRST_EDGE : _SECOND_EDGE + 1]
        """(rows, 2): the edges that give the operator, as positions in the row."""
        self.points = self.table[:, _POINT : _POINT + manifold.width]
        self.operator = self.table[:, _POINT + manifold.width :]
        self.step[:] = 1


class Relaxer:
    """Visits rows of a graph. A visit only reads `points` (vertices, width), and leaves its result in `state`."""

    def __init__(self, manifold: Manifold, points: np.ndarray, rows: Rows) -> None:
        self.manifold = manifold
        self.points = points
        self.rows = rows
        self.all_rows = np.arange(len(rows.vertices))
        self.state = State(len(rows.vertices), manifold)
        per_edge = manifold.width + manifold.tangent_width + 1
        self._memory_rows = (int(rows.degree.max(initial=0)) + 4) * per_edge + _POINT + manifold.scratch_rows
        self._row_cost = int(rows.degree.sum()) // max(len(rows.vertices), 1) * manifold.scratch_rows + 1

    def visit(self, rule: Rule, which: np.ndarray | None = None) -> State:
        """Visit the rows with these indices, or all."""
        space = self.manifold.space
        chosen = self.all_rows if which is None else which
        chosen = np.append(chosen, np.repeat(chosen[-1:], -len(chosen) % LANES)).reshape(-1, LANES)

        def run(span: slice) -> None:
            _visit(space, self.points, self.rows, chosen[span], rule, self.state.table, allocate(self._memory_rows))

        blocks_per_call = _EDGE_STEPS_PER_CALL // (self._row_cost * min(rule.steps + 1, 10) * LANES)
        threads.each(run, threads.spans(len(chosen), max(blocks_per_call, 1)))
        return self.state

    @property
    def is_scalar(self) -> bool:
        """For real values the equation has a solution. For vectors it need not: the operator can jump over its zero."""
        return self.manifold.tangent_width == 1

    def forget_steps(self) -> None:
        """For when the points have been moved by other means."""
        self.state.operator[:] = 0
        self.state.step[:] = 1

    def commit(self, visited: np.ndarray) -> None:
        """Move the vertices of these rows to where their visits left them."""
        self.points[self.rows.vertices[visited]] = self.state.points[visited]


@kernel
def _visit(
    space: Space, points: np.ndarray, rows: Rows, chosen: np.ndarray, rule: Rule, table: np.ndarray, memory: np.ndarray
) -> None:
    """Visit the rows `chosen` (blocks, LANES), and update theirs in the state's `table`. `memory` is scratch."""
    width = points.shape[1]
    size = table.shape[1] - _POINT - width
    state = as_block(memory)  # the table's rows, a lane each
    x = state + _POINT
    delta = x + width
    moved = delta + size
    move = moved + width
    edges = move + size
    for block in range(len(chosen)):
        own_rows = chosen[block]
        degree = load_edges(points, rows, own_rows, edges)
        scratch = edges + degree * (width + 1)
        for i in range(LANES):
            put(state, i, table, own_rows[i])
            put(x, i, points, rows.vertices[own_rows[i]])
        for c in range(size):
            move[c] = delta[c]
        step = minimum(state[_STEP], rule.largest_step)
        taken = splat(0.0)
        moving = taken == 0.0
        for done in range(rule.steps + rule.measure_last):
            state[_FIRST_EDGE], state[_SECOND_EDGE] = evaluate(space, degree, width, size, x, edges, delta, scratch)
            state[_RESIDUAL] = sqrt(dot(delta, delta, size))
            growth = _REGROW if done * rule.largest_step < _STEPS_BEFORE_COOLING else _COOL
            factor = where(dot(move, delta, size) < 0.0, _SHRINK, growth)
            step = where(moving, maximum(minimum(factor * step, rule.largest_step), rule.step_floor), step)
            moving = moving & (state[_RESIDUAL] > state[_FLOOR]) & (step > rule.step_floor)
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
        state[_STEP] = step
        state[_STEPS_TAKEN] = taken
        for i in range(LANES):
            take(state, i, table, own_rows[i])
