"""The schemes: against the method written out plainly, against GraphLearning, and by their residuals."""

import numpy as np
import plain_method
import pytest
from core_samples import geometry, problem_of, random_points, settings
from numpy.testing import assert_allclose
from scipy import sparse, spatial

from manifold_inpaint import infinity_laplacian, inpaint_graph, methods
from manifold_inpaint.patch_graph.rows import Rows
from manifold_inpaint.solvers import multigrid, schemes


def noisy_problem(name, shape=(11, 12)):
    rng, manifold = np.random.default_rng(1), geometry(name)
    missing = np.zeros(shape, bool)
    missing[(slice(3, 7),) * len(shape)] = missing[(slice(-1, None),) * len(shape)] = True
    return problem_of(manifold, random_points(manifold, missing.size, rng), missing)


@pytest.mark.parametrize(
    ("name", "shape", "boundary", "layers", "sigma", "distance"),
    [
        ("sphere", (11, 12), "periodic", "grow", "auto", "paper"),
        ("spd-2", (11, 12), "clip", "grow", 0.5, "paper"),
        ("spd-3", (8, 8, 8), "clip", "freeze", "auto", "rms"),
        ("circle", (30,), "periodic", "grow", {"nearest": 0.8}, "rms"),
        ("cubic", (11, 12), "clip", "freeze", {"nearest": 1}, "guarded"),
        ("product", (11, 12), "periodic", "grow", "auto", "paper"),
    ],
)
def test_the_explicit_scheme_is_the_papers(name, shape, boundary, layers, sigma, distance):
    problem = noisy_problem(name, shape)
    radii = {"patch_radius": 2, "search_radius": 8 // len(shape)}
    chosen = settings(
        radii | {"neighbors": 5, "sigma": sigma, "boundary": boundary, "patch_distance": distance},
        {"scheme": "explicit", "layers": layers, "step": 0.1, "tolerance": 0, "max_iterations": 6},
    )
    result = methods.run(problem, "infinity-laplace", chosen)
    assert (
        problem.manifold.distance(result.points, plain_method.fill(problem, chosen.graph, chosen.solver)).max() < 1e-9
    )
    assert result.details["solver"]["iterations"] == 6 * problem.depth.max()
    assert result.details["solver"]["stopped"] == "limit"


@pytest.mark.parametrize("layers", ["grow", "freeze"])
@pytest.mark.parametrize("scheme", ["explicit", "adaptive"])
def test_real_values_converge(scheme, layers):
    solver = {"scheme": scheme, "layers": layers, "max_iterations": 5000}
    account = methods.run(noisy_problem("line"), "infinity-laplace", settings(None, solver)).details["solver"]
    assert account["stopped"] == "converged" and account["residual"] < 1e-5


def star(neighbors):
    """One vertex that depends equally on these points of the plane, starting at the first."""
    points, count = np.pad(np.array([neighbors[0], *neighbors], float), ((0, 0), (0, 1))), len(neighbors)
    rows = Rows(np.array([0]), np.array([0]), np.array([count]), np.arange(1, count + 1), np.ones(count))
    solution = schemes.solve(geometry("euclidean"), points, rows, schemes.resolved(settings().solver), False, float)
    return points, solution


def test_a_vertex_settles_between_its_farthest_neighbours():
    points, solution = star([(0, 0), (4, 0), (1, 1)])
    assert_allclose(points[0], (2, 0, 0))
    assert solution.stopped == "converged"


def test_shrinking_steps_are_not_called_convergence():
    """With unequal weights the operator can jump over its zero; the residual must then say so."""
    problem = noisy_problem("euclidean", (40, 40))
    problem = problem_of(problem.manifold, problem.points, np.random.default_rng(0).random((40, 40)) < 0.2)
    account = methods.run(problem, "infinity-laplace", settings({"neighbors": 20, "sigma": "auto"})).details["solver"]
    assert account["stopped"] == "stalled" and account["residual"] > 0.01


def random_graph(count, rng):
    places = rng.random((count, 2))
    distances, neighbors = spatial.KDTree(places).query(places, 8)
    edges = np.repeat(np.arange(count), 7), neighbors[:, 1:].ravel()
    weights = sparse.csr_matrix((np.exp(-(distances[:, 1:].ravel() ** 2) * count / 3), edges), (count, count))
    return weights.maximum(weights.T)


@pytest.mark.parametrize("seed", range(3))
def test_real_values_on_a_graph_agree_with_graphlearning(seed):
    import graphlearning

    rng = np.random.default_rng(seed)
    weights, values, known = random_graph(400, rng), rng.standard_normal(400), np.arange(400) < 12
    expected = graphlearning.graph(weights.sqrt()).amle(
        np.flatnonzero(known), values[known], tol=1e-10, max_num_it=2000, weighted=True
    )
    result = inpaint_graph(values, ~known, weights, "euclidean")
    assert_allclose(result.values, expected, atol=1e-5)
    assert result.details["solver"]["stopped"] == "converged"


@pytest.mark.parametrize("name", ["euclidean", "sphere"])
def test_vectors_on_a_graph_come_to_rest_with_the_residual_that_is_reported(name):
    rng = np.random.default_rng(0)
    weights, values, missing = random_graph(300, rng), random_points(geometry(name), 300, rng), np.arange(300) >= 30
    result = inpaint_graph(values, missing, weights, name)
    residuals = np.linalg.norm(infinity_laplacian(result.values, weights, name), axis=1)[missing]
    assert result.details["solver"]["stopped"] != "limit"
    assert result.details["solver"]["residual"] == pytest.approx(residuals.max())
    assert np.median(residuals) < 0.01


def test_multigrid_needs_hardly_more_steps_for_a_far_larger_system():
    steps = []
    for side in (30, 240):
        line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        matrix = sparse.csr_array(sparse.kronsum(line, line))
        expected, shares = np.random.default_rng(0).standard_normal((side**2, 2)), []
        found, converged = multigrid.Hierarchy(matrix).solve(matrix @ expected, 1e-10, shares.append)
        assert converged
        assert_allclose(found, expected, atol=1e-6)
        steps.append(len(shares))
    assert steps[1] < 2 * steps[0]
