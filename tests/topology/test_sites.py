"""The graphs of meshes and sites, judged by what a harmonic fill on them gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, spatial
from scipy.sparse.linalg import spsolve

from manifold_inpaint.topology.sites import graph_of, triangles

RANDOM = np.random.default_rng(0)
ALONG = np.linspace(0, 1, 200)
CLUSTERS = (RANDOM.random((30, 1, 3)) + 0.01 * RANDOM.normal(size=(30, 40, 3))).reshape(-1, 3)
LAYOUTS = {
    "uniform": RANDOM.random((1200, 2)),
    "grid": np.indices((35, 35)).reshape(2, -1).T / 34,
    "clusters": CLUSTERS[:, :2],
    "tracks": np.vstack([np.column_stack([ALONG, y + 0 * ALONG]) for y in np.linspace(0, 1, 11)]),
    "a slope in space": RANDOM.random((1200, 2)) @ [[1, 0, 0.4], [0, 1, 0.2]],
}


def harmonic(graph, values, missing):
    laplacian = sparse.csgraph.laplacian(graph.weights).tocsr()[missing]
    return spsolve(laplacian[:, missing].tocsc(), -laplacian[:, ~missing] @ values[~missing])


def neighbours(graph, site):
    return set(graph.weights[[site]].indices)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_plane_is_continued_through_a_hole(layout):
    places = LAYOUTS[layout]
    missing, values = np.hypot(*(places[:, :2] - 0.5).T) < 0.25, places[:, :2] @ [0.6, 0.8]
    error = harmonic(graph_of(places, None, False)[0], values, missing) - values[missing]
    assert np.abs(error).mean() < 0.02


def test_a_graded_mesh_does_better_than_with_equal_weights():
    places = np.indices((30, 30)).reshape(2, -1).T ** [2.0, 1] / [29**2, 29]
    graph = graph_of(places, spatial.Delaunay(places).simplices, False)[0]
    missing, values = np.hypot(*(places - 0.5).T) < 0.3, places[:, 0]
    error = np.abs(harmonic(graph, values, missing) - values[missing]).mean()
    graph.weights = graph.weights.sign()
    assert error < np.abs(harmonic(graph, values, missing) - values[missing]).mean() / 3


@pytest.mark.parametrize("direction", [[1.0], [3.0, -4], [1.0, 2, 2]])
def test_sites_on_a_line_are_interpolated_linearly(direction):
    along = RANDOM.permutation(np.cumsum(RANDOM.uniform(0.3, 3, 60)))
    missing = (along > 20) & (along < 60)
    graph = graph_of(along[:, None] * direction, None, False)[0]
    np.testing.assert_allclose(harmonic(graph, along, missing), along[missing])


@pytest.mark.parametrize("centre", [(180, 0), (0, 90), (30, -89.9)])
@pytest.mark.parametrize("radius", [1e-5, 0.5, 4])
def test_the_date_line_and_the_poles_are_places_like_any_other(centre, radius):
    """Within a metre's spacing, within a hemisphere, and all over the globe."""
    longitude, latitude = np.radians(centre)
    middle = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    units = middle + radius * np.random.default_rng(1).uniform(-1, 1, (1500, 3))
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    degrees = np.degrees([np.arctan2(units[:, 1], units[:, 0]), np.arctan2(units[:, 2], np.hypot(*units.T[:2]))]).T
    offsets, values = np.linalg.norm(units - middle, axis=1), units @ np.cross(middle, [0.3, 0.5, 0.2])
    missing = offsets < np.quantile(offsets, 0.04)
    error = harmonic(graph_of(degrees, None, True)[0], values, missing) - values[missing]
    assert np.abs(error).mean() < 0.05 * np.ptp(values[missing])


def test_one_place_on_the_globe_has_several_names():
    degrees = np.array([[180, 10], [-180, 10], [0, 90], [77, 90], [360, -5], [0, -5], [40, 0]])
    assert graph_of(degrees, None, True)[1] == {"points": 7, "duplicates": 3, "pieces": 1}


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("spread", [1e-3, 1e-10])
def test_far_clusters_are_joined(axes, spread):
    places = RANDOM.random((40, 1, axes)) + spread * RANDOM.normal(size=(40, 20, axes))
    graph = graph_of(places.reshape(-1, axes), None, False)[0]
    known = np.arange(800) == 0
    assert (graph.depth(known, ~known) >= 0).all()


def test_sites_outside_the_domain_cut_off_none_within_it():
    places = LAYOUTS["grid"]
    distance = np.hypot(*(places - 0.5).T)
    domain = (distance < 0.1) | (distance > 0.3)
    graph, counts = graph_of(places, None, False, domain)
    assert counts["pieces"] == 1 and not graph.weights[~domain].nnz


def test_a_mesh_keeps_its_pieces_apart_but_not_its_seams_or_strays():
    triangle = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0.0]])
    across_a_seam, far, stray = triangle * [1, -1, 1], triangle + 9, [[0, 1.1, 0]]
    graph, counts = graph_of(np.vstack([triangle, across_a_seam, far, stray]), np.arange(9).reshape(3, 3), False)
    assert counts == {"points": 10, "duplicates": 2, "triangles": 3, "in_no_face": 1, "pieces": 2}
    assert neighbours(graph, 0) >= {1, 2, 3} and neighbours(graph, 6) == {7, 8}
    assert graph.weights[[9]].argmax() == 2


def test_a_mesh_has_the_normals_of_its_faces():
    places = np.array([[0, 0, 0], [0, 2, 0], [0, 0, 2], [1, 0, 0], [5, 5, 5.0]])
    normals = triangles.unit(triangles.area_vectors(places, np.array([[0, 1, 2], [0, 2, 3]])))
    np.testing.assert_allclose(normals[[0, 1, 3, 4]], [np.array([2, 1, 0]) / 5**0.5, [1, 0, 0], [0, 1, 0], [0, 0, 0]])


def test_many_points_at_one_place_have_few_edges_each():
    graph = graph_of(np.vstack([np.zeros((5000, 2)), LAYOUTS["uniform"]]), None, False)[0]
    known = np.arange(graph.size) >= 5000
    assert np.diff(graph.weights.indptr).max() < 40 and graph.depth(known, ~known).max() < 15


@given(st.integers(1, 3), st.integers(1, 25), st.sampled_from([1e-200, 1, 1e90]), st.booleans(), st.integers(0, 999))
def test_any_layout_gives_a_sound_graph(axes, count, scale, has_faces, seed):
    random = np.random.default_rng(seed)
    on_globe = axes == 2 and scale == 1
    places = random.integers(-2, 3, (count, axes)) * (45.0 if on_globe else scale)
    graph, counts = graph_of(places, random.integers(0, count, (6, 3)) if has_faces else None, on_globe)
    weights = graph.weights
    assert np.isfinite(graph.coordinates).all() and (weights.data > 0).all() and np.isfinite(weights.data).all()
    assert not (weights != weights.T).nnz and not weights.diagonal().any() and weights.has_canonical_format
    assert has_faces or counts["pieces"] == 1


def errors_in_a_gap(places, others, on_globe=False):
    """Of a harmonic fill at `places`, with `others` beside them that hold a very different value."""
    across = (places - places.min(axis=0)) / np.ptp(places[:, 0])
    values = np.append(np.sin(5 * across[:, 0]) + across[:, 1], np.full(len(others), 10.0))
    missing = np.append(np.hypot(*(across[:, :2] - [0.3, 0.5]).T) < 0.2, np.zeros(len(others), bool))
    graph, counts = graph_of(np.vstack([places, others]), None, on_globe)
    assert counts["pieces"] == 1
    return harmonic(graph, values, missing) - values[missing]


@pytest.mark.parametrize("layout", ["uniform", "tracks", "a slope in space"])
@pytest.mark.parametrize("far", [1e2, 1e4, 1e8])
@pytest.mark.parametrize("others", ["one stray row", "two more fields"])
def test_far_sites_change_nothing_nearby(layout, far, others):
    places = LAYOUTS[layout]
    shift = far * np.array([1, 0.3, 0.7])[: places.shape[1]]
    beside = shift[None] if others == "one stray row" else np.vstack([places + shift, places + 2 * shift])
    np.testing.assert_allclose(errors_in_a_gap(places, beside), errors_in_a_gap(places, beside[:0]), atol=2e-3)


def test_a_failed_fix_at_longitude_and_latitude_0_changes_nothing_nearby():
    degrees = [151.2, -33.9] + 1e-3 * LAYOUTS["uniform"]
    alone = errors_in_a_gap(degrees, degrees[:0], True)
    np.testing.assert_allclose(errors_in_a_gap(degrees, np.zeros((1, 2)), True), alone, atol=2e-3)


def test_two_small_far_fields_are_no_line():
    field = LAYOUTS["uniform"][:15]
    graph = graph_of(np.vstack([field, field + [1e3, 0]]), None, False)[0]
    assert graph.weights[:15, :15].nnz >= 0.9 * graph_of(field, None, False)[0].weights.nnz
