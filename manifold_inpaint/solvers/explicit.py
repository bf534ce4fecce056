"""The scheme of Bergmann and Tenbrinck (2017): all vertices take one small step τ at once,

    f(u) ← exp_f(u)(τ Δ∞ f(u)).

It runs for thousands of iterations, so vertices and edges are laid out in blocks once, and only the neighbours that
move are copied again. An iteration can last mere microseconds, too short to hand out from Python. Threads therefore
stay in one kernel and claim tasks, each a piece of an iteration. Whoever finishes the last opens the next iteration.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import atomics, threads
from ..compiled.blocks import Block, allocate, as_block, cells, dot
from ..compiled.jit import inlined, kernel
from ..compiled.lanes import LANES, lane
from ..manifolds import Manifold
from ..manifolds.primitives import Space, exp, tangent_width
from ..patch_graph.rows import Rows
from ..progress import Meter
from .operator import evaluate, load_edges

_BLOCKS_PER_PIECE = 2
_EDGES_PER_CALL = 4_000_000
_MOST_POLLS = 500_000
"""Of the counters before a waiting thread leaves, so that it cannot hog a core that the others need."""

_CLAIMED = 0
_FINISHED = 16
_OPENED = 32
"""The counters of tasks, each on a cache line of its own."""


class _Blocks(NamedTuple):
    vertices: int
    """How many; the last block is padded."""
    width: int
    points: np.ndarray
    """The vertices before even iterations, then before odd ones."""
    edges: np.ndarray
    first_edge: np.ndarray
    """For each block, and one more for the end."""
    links: np.ndarray
    """For each neighbour that moves, its cell in `edges` and its cell in either half of `points`."""
    first_link: np.ndarray
    squares: np.ndarray
    """For each block the squared norm of its latest step, then the norm of the whole first step."""


def iterate(
    manifold: Manifold,
    points: np.ndarray,
    rows: Rows,
    step: float,
    tolerance: float,
    limit: int,
    meter: Meter,
) -> tuple[int, bool]:
    """Move the vertices of the `rows` within `points` (vertices, width), by at most `limit` iterations of this `step`.

    Returns the number of iterations, and whether the last one's norm fell to `tolerance` times the first's.
    """
    blocks = _lay_out(points, rows)
    space = manifold.space
    degrees = np.diff(blocks.first_edge)
    pieces = -(-len(degrees) // _BLOCKS_PER_PIECE)
    per_call = max(16, int(_EDGES_PER_CALL / (_BLOCKS_PER_PIECE * LANES * degrees.mean() * manifold.scratch_rows)))
    memory_rows = (int(degrees.max()) + 1) * manifold.tangent_width + manifold.scratch_rows
    memories = [allocate(memory_rows) for _ in range(max(1, min(threads.count(), pieces // 2)))]
    counters = np.zeros(_OPENED + 16, np.int64)
    counters[_OPENED] = pieces

    def work(memory: np.ndarray) -> None:
        _work(space, blocks, step, tolerance, counters, stop, memory)

    while counters[_FINISHED] < min(counters[_OPENED], limit * pieces):
        stop = min(int(counters[_FINISHED]) + per_call, limit * pieces)
        threads.each(work, memories)
        meter(counters[_FINISHED] / (limit * pieces))
    iterations = int(counters[_FINISHED]) // pieces
    latest = blocks.points.reshape(2, -1, blocks.width, LANES)[iterations % 2]
    points[rows.vertices] = latest.swapaxes(1, 2).reshape(-1, blocks.width)[: blocks.vertices]
    return iterations, bool(counters[_FINISHED] == counters[_OPENED])


def _lay_out(points: np.ndarray, rows: Rows) -> _Blocks:
    """Copy the vertices of the `rows`, and their neighbours among `points` (vertices, width), into blocks."""
    count = len(rows.vertices)
    width = points.shape[1]
    padded = np.minimum(np.arange(count + -count % LANES), count - 1).reshape(-1, LANES)
    degrees = rows.degree[padded].max(axis=1)
    first_edge = np.append(0, np.cumsum(degrees))
    vertices = allocate(2 * len(padded) * width)
    edges = allocate(int(first_edge[-1]) * (width + 1))
    vertices.reshape(2, -1, width, LANES)[:] = points[rows.vertices[padded]].swapaxes(1, 2)
    _load(points, rows, padded, first_edge, edges)

    # For each lane of each edge, the row of the neighbour there, or -1 if it stands still.
    block = np.repeat(np.arange(len(padded)), degrees)
    position = np.minimum((np.arange(len(block)) - first_edge[block])[:, None], rows.degree[padded][block] - 1)
    row_of = np.full(len(points), -1)
    row_of[rows.vertices] = np.arange(count)
    sources = row_of[rows.neighbors[rows.first[padded][block] + position]]
    edge, in_lane = np.nonzero(sources >= 0)
    source_block, source_lane = np.divmod(sources[edge, in_lane], LANES)
    links = np.column_stack([(edge * (width + 1) + 1) * LANES + in_lane, source_block * width * LANES + source_lane])
    first_link = np.searchsorted(edge, first_edge)
    return _Blocks(count, width, vertices, edges, first_edge, links, first_link, np.zeros(len(padded) + 1))


@kernel
def _load(points: np.ndarray, rows: Rows, padded: np.ndarray, first_edge: np.ndarray, edges: np.ndarray) -> None:
    """Fill `edges` for the rows `padded` (blocks, LANES), whose edges start at `first_edge` (blocks,)."""
    for block in range(len(padded)):
        load_edges(points, rows, padded[block], as_block(edges) + first_edge[block] * (points.shape[1] + 1))


@kernel
def _work(
    space: Space, blocks: _Blocks, step: float, tolerance: float, counters: np.ndarray, stop: int, memory: np.ndarray
) -> None:
    """Do tasks numbered below `stop`, as the shared `counters` hand them out. `memory` is this thread's scratch."""
    total = len(blocks.first_edge) - 1
    squares = blocks.squares
    polls = 0
    pieces = -(-total // _BLOCKS_PER_PIECE)
    while polls < _MOST_POLLS:
        task = atomics.read(counters, _CLAIMED)
        if task >= stop:
            return
        if task >= atomics.read(counters, _OPENED) or not atomics.claim(counters, _CLAIMED, task):
            polls += 1
            continue
        start = task % pieces * _BLOCKS_PER_PIECE
        polls = 0
        for block in range(start, min(start + _BLOCKS_PER_PIECE, total)):
            squares[block] = _step(space, blocks, block, task // pieces % 2, step, memory)
        if (atomics.add(counters, _FINISHED, 1) + 1) % pieces == 0:
            square = 0.0
            for block in range(total):
                square += squares[block]
            squares[total] = squares[total] or math.sqrt(square)
            if tolerance and math.sqrt(square) <= tolerance * squares[total]:
                return
            atomics.add(counters, _OPENED, pieces)


@inlined
def _step(space: Space, blocks: _Blocks, block: int, half: int, step: float, memory: np.ndarray) -> float:
    """Move a block from one half of `points` to the other, and return its step's squared norm."""
    width = blocks.width
    size = tangent_width(space)
    half_rows = len(blocks.points) // (2 * LANES)
    before = as_block(blocks.points) + half * half_rows
    after = as_block(blocks.points) + (1 - half) * half_rows
    edges = as_block(blocks.edges)
    move = as_block(memory)
    links = blocks.links[blocks.first_link[block] : blocks.first_link[block + 1]]
    for c in range(0, width - 2, 3):  # three coordinates at a time, as reading a link costs as much as copying one
        _copy_links(links, before + c, edges + c, 3)
    for c in range(width - width % 3, width):
        _copy_links(links, before + c, edges + c, 1)
    first = blocks.first_edge[block]
    x = before + block * width
    evaluate(
        space, blocks.first_edge[block + 1] - first, width, size, x, edges + first * (width + 1), move, move + size
    )
    for c in range(size):
        move[c] *= step
    exp(space, x, move, after + block * width, move + size)
    squares = dot(move, move, size)
    square = 0.0
    for i in range(min(LANES, blocks.vertices - block * LANES)):
        square += lane(squares, i)
    return square


@inlined
def _copy_links(links: np.ndarray, points: Block, edges: Block, coordinates: int) -> None:
    """Copy so many `coordinates` of the moving neighbours from `points` to `edges`, along the `links` (n, 2)."""
    for link in range(len(links)):
        target = links[link, 0]
        source = links[link, 1]
        for c in range(coordinates):
            cells(edges + c)[target] = cells(points + c)[source]
