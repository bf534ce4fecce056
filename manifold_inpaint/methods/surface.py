"""Directions on a mesh that follow its own normals, which the faces give inside the gaps too.

Noise in the vertices makes the faces' normals rough, and smoothing blurs them. So they are taken at several degrees of
smoothing, and a regression on the known directions finds the best mix of those: the trend. What the known directions
depart from it is continued into the gaps, as far as such departures persist. `auto` discards this for any other field.
"""

from typing import Any

import numpy as np
from scipy import sparse

from .. import tuning
from ..manifolds import Quantity
from ..problem import Estimate, Method, Problem, Settings
from ..progress import Meter
from ..solvers import linear
from ..topology import Graph
from ..topology.sites.triangles import area_vectors, unit

_PASSES = (1, 2, 4, 8, 16)
_SMOOTHING = 0.6
"""The share of the way to its neighbours' mean that a vertex goes in one pass."""
_SAMPLE = 20_011
_KNOWN_PER_TERM = 10
_REWEIGHTINGS = 3
_SCREENING = 5.0
_SCREENING_DECAY = 8.0
"""The best screening on generated scans is about 5 exp(-8 ρ), if neighbours' departures have the correlation ρ."""
_AGREEMENT = np.cos(np.radians(15))


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    assert isinstance(problem.topology, Graph)
    adjacency = problem.topology.undirected().weights.sign()
    terms = _smoothed_normals(problem.topology, adjacency)
    directions = _directions(problem, terms[..., 0])
    trend = _trend(terms, directions, np.flatnonzero(problem.known))
    departures = np.where(problem.known[:, None], directions - trend, 0)
    rows = _screened_plate(problem, adjacency, departures)[problem.targets]
    continued, notices = linear.solve(rows[:, problem.targets], -rows @ departures)
    filled = unit(trend[problem.targets] + continued)
    return Estimate(np.where(filled.any(axis=1, keepdims=True), filled, problem.manifold.origin), notices=notices)


def own_normals(problem: Problem) -> np.ndarray | None:
    """(vertices, 3): the faces' normals, or NaN in no face; None unless the known directions are about those."""
    if not _supports(problem) or not problem.known.any():
        return None
    assert isinstance(problem.topology, Graph) and problem.topology.faces is not None
    normals = unit(area_vectors(problem.topology.places(np.arange(problem.topology.size)), problem.topology.faces))
    in_a_face = np.linalg.norm(normals, axis=1) > 0
    cosines = (normals * _directions(problem, normals)).sum(axis=1)[problem.known & in_a_face]
    agreement = np.median(cosines) if len(cosines) else 0
    return np.where(in_a_face[:, None], np.sign(agreement) * normals, np.nan) if abs(agreement) > _AGREEMENT else None


def _supports(problem: Problem) -> bool:
    is_surface = isinstance(problem.topology, Graph) and problem.topology.is_surface
    return is_surface and problem.manifold.quantity is Quantity.DIRECTION and problem.manifold.width == 3


METHOD = Method(fill, tuning.Cost(per_target=2), supports=_supports)


def _smoothed_normals(graph: Graph, adjacency: Any) -> np.ndarray:
    """(vertices, 3, terms): the faces' normals; then with the normals, their areas, or the mesh itself smoothed."""
    faces = graph.faces
    assert faces is not None
    degrees = adjacency.sum(axis=1)[:, None]

    def smoothed(values: np.ndarray) -> np.ndarray:
        return values + _SMOOTHING * (adjacency @ values - degrees * values) / np.maximum(degrees, 1)

    def areas_at(places: np.ndarray) -> np.ndarray:
        areas = area_vectors(places, faces)
        return np.where(areas.any(axis=1, keepdims=True), areas, adjacency @ areas)  # in no face: its neighbours'

    places = graph.places(np.arange(graph.size))
    areas = areas_at(places)
    normals = unit(areas)
    terms = [normals.astype(np.float32)]
    for passes in range(1, _PASSES[-1] + 1):
        normals = smoothed(normals)
        areas = smoothed(areas)
        places = smoothed(places)
        if passes in _PASSES:
            terms += [unit(each).astype(np.float32) for each in (normals, areas, areas_at(places))]
    return np.stack(terms, axis=-1)


def _directions(problem: Problem, normals: np.ndarray) -> np.ndarray:
    """(vertices, 3): the points. Axes, which have no sign, take that of the `normals`."""
    manifold = problem.manifold
    if not np.array_equal(manifold.embed(manifold.origin), manifold.embed(-manifold.origin)):
        return problem.points
    return np.where((problem.points * normals).sum(axis=1, keepdims=True) < 0, -problem.points, problem.points)


def _trend(terms: np.ndarray, directions: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(vertices, 3): the mix of `terms` with the least absolute error at the `known` vertices, by reweighting."""
    sample = known[:: 1 + len(known) // _SAMPLE]
    terms = terms[..., : max(1, len(sample) // _KNOWN_PER_TERM)]
    design = terms[sample].astype(float)
    wanted = directions[sample]
    roots = np.ones((len(sample), 1))
    for _ in range(_REWEIGHTINGS):
        weighted = (design * roots[..., None]).reshape(-1, terms.shape[-1])
        shares = np.linalg.lstsq(weighted, (wanted * roots).ravel(), rcond=1e-5)[0]
        errors = np.linalg.norm(unit(design @ shares) - wanted, axis=1, keepdims=True)
        roots = 1 / np.sqrt(errors + 0.3 * np.median(errors) + 1e-9)
    return unit(np.einsum("vct,t->vc", terms, shares))


def _screened_plate(problem: Problem, adjacency: Any, departures: np.ndarray) -> Any:
    """The matrix L D⁻¹ L + κ D, for the Laplacian L and the degrees D of the `adjacency` within the domain.

    It continues the `departures` (vertices, 3) like a thin plate, which the screening κ draws back to 0.
    """
    inside = sparse.diags_array(problem.inside.astype(float))
    adjacency = inside @ adjacency @ inside
    degrees = adjacency.sum(axis=1)
    laplacian = sparse.diags_array(degrees) - adjacency
    covariance = (departures * (adjacency @ departures)).sum()
    variance = (adjacency @ problem.known.astype(float)) @ (departures**2).sum(axis=1)
    screening = _SCREENING * np.exp(-_SCREENING_DECAY * covariance / (variance + 1e-300))
    degrees = np.maximum(degrees, 1)
    return (laplacian @ sparse.diags_array(1 / degrees) @ laplacian + sparse.diags_array(screening * degrees)).tocsr()
