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


def aligned(problem: Problem) -> np.ndarray:
    """Each pixel takes the copy nearest to its parent's, in the spanning tree of the smallest differences.

    That tree enters a grain only once, so a grain is never torn. The result is the same whichever copies came in.
    """
    manifold, root = problem.manifold, problem.topology.size
    points = np.vstack([problem.points, manifold.origin])
    points[problem.targets] = problem.points[nearest.sources(problem)]
    inside = np.flatnonzero(problem.inside)
    rows, others, _ = problem.topology.undirected().neighbors(inside, problem.inside)
    forward = others > inside[rows]
    starts, ends = inside[rows[forward]], others[forward]
    costs = 1 + np.round(manifold.distance(points[starts], points[ends]), 9)  # 0 would be no edge
    # A root that is far from every pixel joins the separate pieces of the domain.
    edges = np.append(np.full(len(inside), root), starts).astype(np.int32), np.append(inside, ends).astype(np.int32)
    graph = sparse.csr_array((np.append(1e9 + inside, costs), edges), shape=(root + 1,) * 2)
    tree = csgraph.minimum_spanning_tree(graph)
    order, parents = (array.astype(np.int64) for array in csgraph.breadth_first_order(tree, root, directed=False))
    memory = allocate(2 * manifold.width + manifold.tangent_width + manifold.scratch_rows)
    for span in threads.spans(len(order) - 1, 65536):
        _follow(manifold.space, points, order[1:][span], parents, manifold.tangent_width, memory)
    return points[:root]


@kernel
def _follow(
    space: Space, points: np.ndarray, order: np.ndarray, parents: np.ndarray, size: int, memory: np.ndarray
) -> None:
    parent = as_block(memory)
    child = parent + points.shape[1]
    step = child + points.shape[1]
    for i in range(len(order)):
        for lane in range(LANES):
            put(parent, lane, points, parents[order[i]])
            put(child, lane, points, order[i])
        log(space, parent, child, step, step + size)
        exp(space, parent, step, child, step + size)
        take(child, 0, points, order[i])
