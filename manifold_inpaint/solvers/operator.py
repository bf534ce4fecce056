"""The graph ∞-Laplacian at a block of vertices. In a block of edges, each is a root weight and then a point."""

import numpy as np

from ..compiled.blocks import Block, cells, dot, put, squared_gap
from ..compiled.jit import inlined
from ..compiled.lanes import LANES, Lanes, lane, maximum, minimum, splat, sqrt, where
from ..graph.rows import Rows
from ..manifolds.primitives import Space, log, tangent_width


@inlined
def load_edges(points: np.ndarray, rows: Rows, chosen: np.ndarray, edges: Block) -> int:
    """Load up to LANES rows, and return their largest degree. Repeating an edge pads a row without changing it."""
    degree = 0
    for i in range(len(chosen)):
        degree = max(degree, rows.degree[chosen[i]])
    for i in range(LANES):
        row = chosen[min(i, len(chosen) - 1)]
        first, last = rows.first[row], rows.degree[row] - 1
        for j in range(degree):
            at, edge = np.uint64(first + min(j, last)), edges + j * (points.shape[1] + 1)
            cells(edge)[i] = rows.root_weights[at]
            put(edge + 1, i, points, rows.neighbors[at])
    return degree


@inlined
def evaluate(space: Space, degree: int, width: int, x: Block, edges: Block, out: Block, logs: Block) -> Lanes:
    """Write the ∞-Laplacian at x and return its length. `logs` has room for them and the manifold's scratch."""
    size = tangent_width(space)
    scratch = logs + degree * size
    for j in range(degree):
        log(space, x, edges + j * (width + 1) + 1, logs + j * size, scratch)
    for c in range(size):  # in a pass of its own, so that one logarithm need not wait for the last
        for j in range(degree):
            logs[j * size + c] *= edges[j * (width + 1)]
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
