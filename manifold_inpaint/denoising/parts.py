"""Divide a problem into ones that the filters suit: one for each factor of a product, and a graph of sparse pixels."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..manifolds.product import Product
from ..methods import nearest
from ..problem import Problem, on_grids
from ..topology import Graph
from .links import Links

_SPARSE = 0.4
"""Known pixels are sparse if a smaller share of their neighbours is known. Windows on the grid would be mostly gaps."""


@dataclass(frozen=True)
class Part:
    problem: Problem
    columns: slice
    """Those of the whole problem's points. The known pixels of both are the same, in the same order."""


def parts_of(problem: Problem) -> list[Part]:
    """Factors have their own units, noise and walls, and so are denoised apart."""
    problem = _thinned(problem)
    if not isinstance(problem.manifold, Product):
        return [Part(problem, slice(None))]
    parts = []
    start = 0
    for factor in problem.manifold.factors:
        columns = slice(start, start + factor.width)
        parts.append(Part(replace(problem, manifold=factor, points=problem.points[:, columns].copy()), columns))
        start += factor.width
    return parts


def _thinned(problem: Problem) -> Problem:
    """Where the known pixels are sparse, the graph of them alone. It joins two if their nearest pixels touch."""
    if not len(problem.gaps):
        return problem
    known = np.flatnonzero(problem.known)
    around = problem.topology.neighbors(known[:: 1 + len(known) // 5003], problem.inside).pixels
    if not len(around) or problem.known[around].mean() >= _SPARSE:
        return problem
    links = Links.among(problem.topology, problem.inside)
    vertices = (np.cumsum(problem.known) - 1)[nearest.sources_of_all(replace(problem, denoising=False))]
    ends = np.array([vertices[links.first], vertices[links.second]])
    ends = ends[:, ends[0] != ends[1]]
    touching = sparse.csr_array((np.ones(2 * ends.shape[1]), np.hstack([ends, ends[::-1]])), (len(known),) * 2).sign()
    places = problem.topology.places(known) if problem.topology.has_places else None
    return problem.subset(Graph.of_matrix(touching, len(known), places), known)


def sample_of(problem: Problem, pixels: int) -> Problem:
    """A connected region of about so many pixels, where many are known."""
    if problem.topology.size <= pixels:
        return problem
    if not on_grids(problem):
        seed = np.zeros(problem.topology.size, bool)
        seed[np.flatnonzero(problem.known)[np.count_nonzero(problem.known) // 2]] = True
        depth = problem.topology.undirected().depth(seed, problem.inside & ~seed)
        return problem.crop(np.sort(np.argsort(np.where(depth < 0, depth.max() + 1, depth), kind="stable")[:pixels]))[0]
    shape = np.array(problem.grid.shape)
    side = 1
    while np.minimum(side + 1, shape).prod() <= pixels:
        side += 1
    counts = -(-shape // side)
    corners = (np.indices(counts).reshape(len(shape), -1).T * (shape - np.minimum(side, shape))) // np.maximum(
        counts - 1, 1
    )
    corners = corners[np.argsort(abs(2 * corners + side - shape).sum(axis=1), kind="stable")]  # the middle first
    boxes = [tuple(slice(start, start + side) for start in corner) for corner in corners.tolist()]
    known = problem.known.reshape(shape)
    return problem.crop(max(boxes, key=lambda box: round(5 * known[box].mean() / known.mean())))[0]
