"""The graph ∞-Laplacian of Bergmann and Tenbrinck (2017), at a block of LANES vertices:

    Δ∞ f(u) = (y_a + y_b) / (√w(u, a) + √w(u, b)),    y_v = √w(u, v) log_f(u) f(v),

for the two neighbours a and b whose y lie farthest apart. In a block of edges, each is a row of √w and then a point.
"""

import numpy as np

from ..compiled.blocks import Block, cells, put, squared_gap
from ..compiled.jit import inlined
from ..compiled.lanes import LANES, Lanes, lane, maximum, minimum, splat, where
from ..manifolds import primitives
from ..manifolds.primitives import Space
from ..patch_graph.rows import Rows


@inlined
def load_edges(points: np.ndarray, rows: Rows, chosen: np.ndarray, edges: Block) -> int:
    """Copy the edges of the LANES rows `chosen` into the block `edges`, and return their largest degree.

    `points` is (vertices, width). Repeating its last edge pads a row without changing its operator.
    """
    degree = 0
    for i in range(LANES):
        if rows.degree[chosen[i]] > degree:
            degree = rows.degree[chosen[i]]
    for i in range(LANES):
        edge = rows.first[chosen[i]]
        last = edge + rows.degree[chosen[i]] - 1
        for j in range(degree):
            target = edges + j * (points.shape[1] + 1)
            cells(target)[i] = rows.root_weights[np.uint64(edge)]
            put(target + 1, i, points, rows.neighbors[np.uint64(edge)])
            edge += edge < last
    return degree


@inlined
def evaluate(
    space: Space, degree: int, width: int, size: int, x: Block, edges: Block, out: Block, logs: Block
) -> tuple[Lanes, Lanes]:
    """Write Δ∞ at the points `x` to `out`, and return the positions of the two edges a and b.

    A point has `width` rows and a tangent vector `size`. `logs` has room for `degree` of those, and the scratch.
    For real values, a is the lowest and b the highest.
    """
    primitives.logs(space, x, edges + 1, logs, logs + degree * size, (degree, 0, width + 1, size))
    for c in range(size):
        for j in range(degree):
            logs[j * size + c] *= edges[j * (width + 1)]
    first, second = _extremes(degree, logs) if size == 1 else _farthest_pair(degree, size, logs, out)
    for i in range(LANES):
        a = np.int64(lane(first, i))
        b = np.int64(lane(second, i))
        weights = cells(edges + a * (width + 1))[i] + cells(edges + b * (width + 1))[i]
        share = 1.0 / weights if weights > 1e-300 else 1e300
        for c in range(size):
            cells(out + c)[i] = (cells(logs + a * size + c)[i] + cells(logs + b * size + c)[i]) * share
    return first, second


@inlined
def _extremes(degree: int, values: Block) -> tuple[Lanes, Lanes]:
    """The positions of the lowest and of the highest among `degree` rows."""
    lowest = highest = values[0]
    first = second = splat(0.0)
    for j in range(1, degree):
        first = where(values[j] < lowest, j, first)
        second = where(values[j] > highest, j, second)
        lowest = minimum(values[j], lowest)
        highest = maximum(values[j], highest)
    return first, second


@inlined
def _farthest_pair(degree: int, size: int, vectors: Block, spare: Block) -> tuple[Lanes, Lanes]:
    """The positions of the two farthest apart among `degree` vectors of `size` rows. `spare` has room for one.

    Of equally distant pairs it is the first in row-major order. The quadratic search only finds its first end.
    """
    widest = first = splat(0.0)
    for c in range(size):
        spare[c] = vectors[c]
    for i in range(degree - 1):
        one = vectors + i * size
        widest_from_one = splat(0.0)
        if size == 3:  # the sphere and 2×2 tensors, unrolled
            for j in range(3 * i + 3, 3 * degree, 3):
                widest_from_one = maximum(squared_gap(one, vectors + j, 3), widest_from_one)
        else:
            for j in range(i + 1, degree):
                widest_from_one = maximum(squared_gap(one, vectors + j * size, size), widest_from_one)
        wider = widest_from_one > widest
        first = where(wider, i, first)
        widest = maximum(widest_from_one, widest)
        for c in range(size):
            spare[c] = where(wider, one[c], spare[c])
    widest = second = splat(0.0)
    for j in range(1, degree):
        gap = squared_gap(spare, vectors + j * size, size)
        second = where(gap > widest, j, second)
        widest = maximum(gap, widest)
    return first, second
