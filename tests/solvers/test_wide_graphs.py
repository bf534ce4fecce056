"""Newton's method: wide gaps in graphs get the answer that sweeps would reach, in few iterations."""

import numpy as np
import pytest
from core_samples import geometry, random_points, settings
from numpy.testing import assert_allclose
from scipy import sparse, spatial

from manifold_inpaint import inpaint_graph, methods
from manifold_inpaint.problem import Problem
from manifold_inpaint.topology import Graph
from manifold_inpaint.topology.sites import graph_of as graph_of_sites


def graph_of(kind, places):
    count, rng = len(places), np.random.default_rng(1)
    if kind == "mesh":
        corners = spatial.Delaunay(places).simplices
        starts, ends = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
        weights = 1 / np.linalg.norm(places[starts] - places[ends], axis=1)
    else:
        ends = (
            rng.integers(count, size=(count, 8))
            if kind == "random"
            else spatial.KDTree(places).query(places, 9)[1][:, 1:]
        )
        starts, ends, weights = np.repeat(np.arange(count), 8), ends.ravel(), rng.uniform(0.2, 1, 8 * count)
    matrix = sparse.csr_array((weights, (starts, ends)), (count, count))
    return matrix if kind in ("directed", "random") else matrix.maximum(matrix.T)


def wide_gap(kind, count):
    places = np.random.default_rng(0).random((count, 2))
    missing = np.arange(count) >= 10 if kind == "random" else np.hypot(*(places - 0.5).T) < 0.42
    return np.sin(5 * places[:, 0]) + places[:, 1] ** 2, missing, graph_of(kind, places)


@pytest.mark.parametrize("kind", ["nearest", "directed", "mesh", "random"])
def test_real_values_solve_the_equation_in_few_iterations(kind):
    values, missing, weights = wide_gap(kind, 8000)
    result = inpaint_graph(values, missing, weights, "euclidean", solver={"max_iterations": 400})
    assert result.details["solver"]["stopped"] == "converged"

    starts = np.repeat(np.arange(len(values)), np.diff(weights.indptr))
    slopes = np.sqrt(weights.data) * (result.values[weights.indices] - result.values[starts])
    up, down = (extreme.reduceat(slopes, weights.indptr[:-1]) for extreme in (np.maximum, np.minimum))
    assert_allclose(up[missing], -down[missing], atol=1e-9)


@pytest.mark.parametrize("name", ["circle", "euclidean", "sphere", "axis", "spd-3", "cubic", "product"])
def test_points_on_one_geodesic_are_filled_like_real_values(name):
    values, missing, weights = wide_gap("nearest", 2000)
    manifold = geometry(name)
    base, other = random_points(manifold, 2, np.random.default_rng(0))
    direction = 0.2 * manifold.log(base, other) / manifold.distance(base, other)
    expected = inpaint_graph(values, missing, weights, "euclidean").values

    known = np.where(missing[:, None], manifold.origin, manifold.exp(base, values[:, None] * direction))
    problem = Problem(manifold, Graph.of_matrix(weights, len(values)), known, ~missing, missing)
    estimate = methods.run(problem, "infinity-laplace", settings())
    assert manifold.distance(estimate.points, manifold.exp(base, expected[missing, None] * direction)).max() < 1e-4


def test_the_iterations_stay_within_their_limit():
    for limit in (1, 7):
        result = inpaint_graph(*wide_gap("nearest", 500), "euclidean", solver={"max_iterations": limit})
        assert (result.details["solver"]["iterations"], result.details["solver"]["stopped"]) == (limit, "limit")
        assert any("did not converge" in warning for warning in result.warnings)


@pytest.mark.parametrize(("given", "expected"), [(False, [1, 1, 4]), (True, [2.5, 5, 7.5])])
def test_edges_count_by_their_lengths_unless_the_user_gave_weights(given, expected):
    places, known = np.array([[0.0], [1], [1], [4], [10]]), np.array([True, False, False, False, True])
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(5, 5), format="csr")
    graph = Graph.of_matrix(path, 5, places) if given else Graph(path, places)
    problem = Problem(geometry("line"), graph, places * known[:, None], known, ~known)
    assert_allclose(methods.run(problem, "infinity-laplace", settings()).points[:, 0], expected, atol=0.02)


@pytest.mark.parametrize(("axes", "spread", "size"), [(1, 1e-5, 12), (2, 1e-6, 10), (2, 1e-3, 30), (3, 1e-4, 12)])
def test_real_values_converge_between_tight_clusters_of_sites(axes, spread, size):
    rng = np.random.default_rng(0)
    places = np.repeat(rng.random((1500 // size, axes)), size, axis=0) + rng.normal(0, spread, (1500, axes))
    missing = (np.linalg.norm(places - 0.5, axis=1) < 0.35) | (rng.random(1500) < 0.3)
    values = np.sin(5 * places[:, :1]) * np.cos(4 * places[:, -1:]) * ~missing[:, None]
    problem = Problem(geometry("line"), graph_of_sites(places, None, False)[0], values, ~missing, missing)
    estimate = methods.run(problem, "infinity-laplace", settings(None, {"max_iterations": 1000}))
    assert estimate.details["solver"]["stopped"] == "converged"
    assert not estimate.notices
