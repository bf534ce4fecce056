"""Make one vertex of those at one place: repeated readings at a site, or the copies along a mesh's seam.

Left apart, their noise would count as curvature, and a trial that hid one would find its value next door. The copies
along a mesh's hard edge are the exception. They hold different values on purpose, and are cut apart.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...problem import Estimate, Problem
from ...topology import Graph
from ...topology.layers import UNREACHABLE
from ...topology.sites import edges, triangles
from . import hard_edges

_KNOWN, _MISSING, _OUTSIDE = range(3)


@dataclass(frozen=True)
class Welded:
    problem: Problem
    rows: np.ndarray | slice
    """For each target of the original problem, its row among the targets of this one."""
    normals: np.ndarray | None = None
    """(targets, 3), or NaN: the faces' own, on the sides of hard edges that have no known normal at all."""

    def restore(self, estimate: Estimate) -> Estimate:
        """An estimate for `problem`, as one for the original."""
        points = estimate.points
        if self.normals is not None:
            points = np.where(np.isnan(self.normals), points, self.normals)
        notices = [
            notice if notice.where is None else replace(notice, where=notice.where[self.rows])
            for notice in estimate.notices
        ]
        layers = {name: layer[self.rows] for name, layer in estimate.layers.items()}
        return replace(estimate, points=points[self.rows], notices=tuple(notices), layers=layers)


def weld(problem: Problem, copies_values: bool = False) -> Welded:
    """The known vertices at a place become one, with their mean, and so do the missing ones.

    Those with different guides stay apart. If the method `copies_values`, no new value is made here either.
    """
    graph = problem.topology
    if not isinstance(graph, Graph) or graph.place_of is None:
        return Welded(problem, slice(None))
    states = np.select([problem.known, problem.missing], [_KNOWN, _MISSING], _OUTSIDE)
    sides = graph.place_of if graph.faces is None else hard_edges.sides(problem, graph)
    guides = [np.nan_to_num(guide.values, nan=np.inf) for guide in problem.guides]
    # The new vertices are numbered by side, and within each the known ones come first.
    vertex_of = edges.label_rows(np.column_stack([*guides, states, sides]))
    kept = np.unique(vertex_of, return_index=True)[1]
    welded_graph, stranded = _graph(problem, graph, sides, vertex_of, kept)

    welded = problem.subset(welded_graph, kept)
    points = welded.points.copy()
    points[welded.known] = _common_points(problem, vertex_of, copies_values)
    welded = replace(welded, points=points)
    rows = np.searchsorted(welded.targets, vertex_of[problem.targets])
    if copies_values or not stranded.any():
        return Welded(welded, rows)
    from ..surface import own_normals  # here, as a job on a grid need not load SciPy

    normals = own_normals(welded)
    if normals is None:
        return Welded(welded, rows)
    return Welded(welded, rows, np.where(stranded[:, None], normals, np.nan)[welded.targets])


def _graph(
    problem: Problem, graph: Graph, sides: np.ndarray, vertex_of: np.ndarray, kept: np.ndarray
) -> tuple[Graph, np.ndarray]:
    """The welded graph, and a mask of its missing vertices that hard edges have cut off from every known one.

    `sides` and `vertex_of` are (old vertices,). `kept` has an old vertex for each new one.
    """
    from scipy import sparse

    assert graph.place_of is not None
    places = graph.places(kept)
    hubs, within_sides = edges.trees(sides[kept], np.arange(len(kept)))
    hub_of = hubs[sides]
    old = edges.of_matrix(graph.weights)
    at_one_place = graph.place_of[old.first] == graph.place_of[old.second]
    parts = [within_sides, old.subset(~at_one_place).renumbered(hub_of)]
    faces = None
    if graph.faces is not None:
        faces = hub_of[graph.faces]
        in_a_face = np.bincount(graph.faces.ravel(), minlength=graph.size) > 0
        tethers = old.subset(~at_one_place & ~(in_a_face[old.first] & in_a_face[old.second]))
        parts = [within_sides, tethers.renumbered(hub_of), triangles.weighted_edges(places, faces)]
    weights = edges.to_matrix(edges.joined(parts), len(kept))

    stranded = Graph(weights).depth(problem.known[kept], problem.missing[kept]) == UNREACHABLE
    if stranded.any():  # they must be filled all the same, so they depend on the other sides, but not those on them
        across = edges.to_matrix(old.subset(at_one_place).renumbered(vertex_of), len(kept)).sign()
        weights = weights.maximum(sparse.diags_array(edges.WEAKEST * stranded) @ across).tocsr()
        weights.eliminate_zeros()
        weights.sort_indices()
    return Graph(weights, places, faces=faces), stranded


def _common_points(problem: Problem, vertex_of: np.ndarray, copies_values: bool) -> np.ndarray:
    """(new known vertices, width): the mean of each one's readings, or else the commonest that lies nearest to it."""
    manifold = problem.manifold
    readings = problem.points[problem.known]
    groups = np.unique(vertex_of[problem.known], return_inverse=True)[1]
    means = manifold.mean_by_group(groups, readings, np.ones(len(readings)))
    if not (copies_values or problem.categorical or manifold.grain_angle):
        return means
    alike = edges.label_rows(np.column_stack([readings, groups]))
    order = np.lexsort((manifold.distance(means[groups], readings), -np.bincount(alike)[alike], groups))
    return readings[order[np.unique(groups[order], return_index=True)[1]]]
