"""The graph ∞-Laplacian at a block of vertices. In a block of edges, each is a root weight and then a point."""

import numpy as np

from ..compiled.blocks import Block, cells, put, squared_gap
from ..compiled.jit import inlined
from ..compiled.lanes import LANES, Lanes, lane, maximum, minimum, splat, where
from ..manifolds import primitives
from ..manifolds.primitives import Space, tangent_width
from ..patch_graph.rows import Rows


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
def evaluate(
    space: Space, degree: int, width: int, x: Block, edges: Block, out: Block, logs: Block
) -> tuple[Lanes, Lanes]:
    """Write the ∞-Laplacian at x, and return the two edges that give it. `logs` has room for them and the scratch."""
    size = tangent_width(space)
    primitives.logs(space, x, edges + 1, logs, logs + degree * size, (degree, 0, width + 1, size))
    for c in range(size):
        for j in range(degree):
            logs[j * size + c] *= edges[j * (width + 1)]
    first, second = _extremes(degree, logs) if size == 1 else _farthest_pair(degree, size, logs, out)
    weights, vectors, result = cells(edges), cells(logs), cells(out)
    for i in range(LANES):
        a, b = int(lane(first, i)), int(lane(second, i))
        share = 1.0 / max(weights[a * (width + 1) * LANES + i] + weights[b * (width + 1) * LANES + i], 1e-300)
        for c in range(size):
            result[c * LANES + i] = (vectors[(a * size + c) * LANES + i] + vectors[(b * size + c) * LANES + i]) * share
    return first, second


@inlined
def _extremes(degree: int, logs: Block) -> tuple[Lanes, Lanes]:
    lowest, highest, first, second = logs[0], logs[0], splat(0.0), splat(0.0)
    for j in range(1, degree):
        first, second = where(logs[j] < lowest, j, first), where(logs[j] > highest, j, second)
        lowest, highest = minimum(logs[j], lowest), maximum(logs[j], highest)
    return first, second


@inlined
def _farthest_pair(degree: int, size: int, logs: Block, spare: Block) -> tuple[Lanes, Lanes]:
    """Of equally distant pairs, the first in row-major order. The quadratic search only finds its first end."""
    widest, first = splat(0.0), splat(0.0)
    for c in range(size):
        spare[c] = logs[c]
    for i in range(degree - 1):
        a, row_widest = logs + i * size, splat(0.0)
        if size == 3:  # the sphere and 2×2 tensors, unrolled
            for j in range(3 * i + 3, 3 * degree, 3):
                row_widest = maximum(squared_gap(a, logs + j, 3), row_widest)
        else:
            for j in range(i + 1, degree):
                row_widest = maximum(squared_gap(a, logs + j * size, size), row_widest)
        wider = row_widest > widest
        first, widest = where(wider, i, first), maximum(row_widest, widest)
        for c in range(size):
            spare[c] = where(wider, a[c], spare[c])
    widest, second = splat(0.0), splat(0.0)
    for j in range(1, degree):
        gap = squared_gap(spare, logs + j * size, size)
        second, widest = where(gap > widest, j, second), maximum(gap, widest)
    return first, second
