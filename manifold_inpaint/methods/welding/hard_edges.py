"""Tell a mesh's hard edges from its seams. Along both, each side has copies of the vertices.

Where two copies are known, the edge is hard if their values differ far more than neighbours do. Two of which one is
missing follow the known pair that is most like them, in its place and in the angle between its faces.
"""

import math

import numpy as np

from ...manifolds import Quantity
from ...problem import Problem
from ...topology import Graph
from ...topology.sites import edges, scattered, triangles

_JUMP = 3.0
"""In median differences between neighbours. With less, noise passes for a hard edge."""
_ROUNDING = 1e-5
"""Copies that a program has computed apart may differ by this share of the values' size."""
_ANGLE_PER_EDGE = math.radians(3)
"""Two pairs whose angles differ by this much are as unlike as two that lie one edge apart."""
_CREASE = math.radians(30)
"""Without a known pair at a like angle, directions are taken to break at sharper creases, and other values at none."""
_MOST_SIDES = 12
_SAMPLE = 20_011


def sides(problem: Problem, graph: Graph) -> np.ndarray:
    """(vertices,): labels from 0, which vertices share if they lie at one place with no hard edge between them."""
    assert graph.place_of is not None
    place_of = graph.place_of
    judge = _Judge(problem, graph)
    leader_of = np.arange(graph.size)
    waiting = _by_place(place_of, problem.known | problem.missing, first=problem.known)
    for _ in range(_MOST_SIDES):
        leaders, waiting = _with_firsts(place_of, waiting)
        is_hard = judge.is_hard(leaders, waiting)
        leader_of[waiting[~is_hard]] = leaders[~is_hard]
        waiting = waiting[is_hard]
    return np.unique(leader_of, return_inverse=True)[1]


class _Judge:
    """Pairs of copies are given as two arrays of vertices."""

    def __init__(self, problem: Problem, graph: Graph) -> None:
        assert graph.place_of is not None and graph.faces is not None
        place_of = graph.place_of
        self._problem = problem
        self._graph = graph
        self._in_a_face = np.bincount(graph.faces.ravel(), minlength=graph.size) > 0
        self._normals = np.ones((graph.size, 1))  # a mesh in a plane has no creases
        if graph.is_surface:
            self._normals = triangles.unit(triangles.area_vectors(graph.places(np.arange(graph.size)), graph.faces))
        neighbours = edges.of_matrix(graph.weights)
        are_known = problem.known[neighbours.first] & problem.known[neighbours.second]
        neighbours = neighbours.subset(are_known & (place_of[neighbours.first] != place_of[neighbours.second]))
        neighbours = neighbours.subset(np.arange(0, len(neighbours.first), 1 + len(neighbours.first) // _SAMPLE))
        self._largest_jump = 0.0
        if len(neighbours.first):
            step = np.median(self._jumps(neighbours.first, neighbours.second))
            size = np.median(np.abs(problem.points[neighbours.first]).max(axis=1))
            self._largest_jump = _JUMP * step + _ROUNDING * (1 if problem.manifold.is_bounded else size)
        examples = _with_firsts(place_of, _by_place(place_of, problem.known & self._in_a_face, first=problem.known))
        self._examples = self._features(*examples)
        self._example_is_hard = self._jumps(*examples) > self._largest_jump

    def is_hard(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(pairs,): whether a hard edge runs between the two."""
        are_known = self._problem.known[first] & self._problem.known[second]
        features = self._features(first, second)
        angles = features[:, -1] * _ANGLE_PER_EDGE
        is_hard = (angles > _CREASE) & (self._problem.manifold.quantity is Quantity.DIRECTION)
        if len(self._examples) and not are_known.all():
            unsure = np.flatnonzero(~are_known)
            like = scattered.nearest(self._examples, features[unsure], 1)[1][:, 0]
            is_telling = np.abs(self._examples[like, -1] * _ANGLE_PER_EDGE - angles[unsure]) < _CREASE
            is_hard[unsure[is_telling]] = self._example_is_hard[like[is_telling]]
        is_hard[are_known] = self._jumps(first[are_known], second[are_known]) > self._largest_jump
        return is_hard & self._in_a_face[first] & self._in_a_face[second]

    def _jumps(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self._problem.manifold.distance(self._problem.points[first], self._problem.points[second])

    def _features(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(pairs, axes + 1): the place, and then the angle between the normals of the two copies' faces."""
        cosines = (self._normals[first] * self._normals[second]).sum(axis=1)
        return np.column_stack([self._graph.places(first), np.arccos(cosines.clip(-1, 1)) / _ANGLE_PER_EDGE])


def _by_place(place_of: np.ndarray, chosen: np.ndarray, first: np.ndarray) -> np.ndarray:
    """The vertices of the mask `chosen`, ordered by place. At each place those of the mask `first` come first."""
    vertices = np.flatnonzero(chosen)
    return vertices[np.lexsort((~first[vertices], place_of[vertices]))]


def _with_firsts(place_of: np.ndarray, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs among `vertices`, which are ordered by place: the first at a place, and each later one there."""
    is_first = np.diff(place_of[vertices], prepend=-1) > 0
    firsts = vertices[is_first][np.cumsum(is_first) - 1]
    return firsts[~is_first], vertices[~is_first]
