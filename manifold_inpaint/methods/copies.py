"""Choose among the equivalent copies of each point, so that like neighbours get like coordinates."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..compiled import threads
from ..compiled.blocks import allocate, as_block, put, take
from ..compiled.jit import kernel
from ..compiled.lanes import LANES
from ..manifolds.primitives import Space, exp, log
from ..problem import Problem
from . import nearest

_CHUNK = 65536


def aligned(problem: Problem) -> np.ndarray:
    """(pixels, width): each pixel's copy that is nearest to its parent's, in the minimum spanning tree of the steps.

    That tree enters a grain only once, so a grain is never torn. The result is the same whichever copies came in.
    """
    manifold = problem.manifold
    root = problem.topology.size  # one more vertex, far from every pixel, which joins the pieces of the domain
    points = np.ascontiguousarray(np.vstack([problem.points, manifold.origin]))
    points[problem.targets] = problem.points[nearest.sources(problem)]

    inside = np.flatnonzero(problem.inside)
    rows, others, _ = problem.topology.undirected().neighbors(inside, problem.inside)
    forward = others > inside[rows]
    starts = inside[rows[forward]]
    ends = others[forward]
    costs = 1 + np.round(manifold.distance(points[starts], points[ends]), 9)  # 0 would be no edge
    starts = np.append(np.full(len(inside), root), starts).astype(np.int32)
    ends = np.append(inside, ends).astype(np.int32)
    graph = sparse.csr_array((np.append(1e9 + inside, costs), (starts, ends)), shape=(root + 1, root + 1))

    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(graph), root, directed=False)
    order = order[1:].astype(np.int64)
    parents = parents.astype(np.int64)
    memory = allocate(2 * manifold.width + manifold.tangent_width + manifold.scratch_rows)
    for span in threads.spans(len(order), _CHUNK):
        _follow(manifold.space, points, order[span], parents, manifold.tangent_width, memory)
    return points[:root]


@kernel
def _follow(
    space: Space, points: np.ndarray, order: np.ndarray, parents: np.ndarray, tangent_width: int, memory: np.ndarray
) -> None:
    """Replace each of the `points` (vertices, width), in this `order`, by exp_parent(log_parent(point))."""
    parent = as_block(memory)
    child = parent + points.shape[1]
    step = child + points.shape[1]
    scratch = step + tangent_width
    for i in range(len(order)):
        for lane in range(LANES):
            put(parent, lane, points, parents[order[i]])
            put(child, lane, points, order[i])
        log(space, parent, child, step, scratch)
        exp(space, parent, step, child, scratch)
        take(child, 0, points, order[i])
