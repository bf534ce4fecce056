"""One huge known value sets no scale for the fill far from it."""

import numpy as np
import pytest
from core_samples import geometry, problem_of, settings
from numpy.testing import assert_allclose
from scipy import sparse

from manifold_inpaint import methods
from manifold_inpaint.problem import Problem
from manifold_inpaint.topology import Graph

huge_values = pytest.mark.parametrize("huge", [-32768, 1e30])


@huge_values
@pytest.mark.parametrize("layers", ["freeze", "grow"])
def test_on_a_grid_even_if_it_spoils_most_of_the_gaps(huge, layers):
    image, missing = np.random.default_rng(0).random((20, 44)), np.zeros((20, 44), bool)
    missing[5:14, 5:14] = missing[7:12, 34:39] = True
    chosen = settings({"patch_radius": 1, "search_radius": 3, "neighbors": 30, "sigma": "auto"}, {"layers": layers})

    def far_hole():
        problem = problem_of(geometry("line"), image.reshape(-1, 1), missing)
        estimate = methods.run(problem, "infinity-laplace", chosen)
        assert estimate.details["solver"]["stopped"] != "limit"
        return estimate.points[problem.targets % 44 > 30]

    clean = far_hole()
    image[4, 9] = image[14, 9] = image[9, 4] = image[9, 14] = huge
    assert_allclose(far_hole(), clean, atol=1e-4)


@huge_values
def test_on_a_graph_even_if_it_borders_the_largest_hole(huge):
    values, known = np.zeros((1200, 1)), np.isin(np.arange(1200), [0, 1000, 1199])
    values[0], values[1199] = huge, 1
    roots = np.random.default_rng(0).uniform(0.5, 1, 1199)
    path = Graph(sparse.diags_array([roots**2] * 2, offsets=[-1, 1], format="csr"))
    estimate = methods.run(Problem(geometry("line"), path, values, known, ~known), "infinity-laplace", settings())
    lengths = np.cumsum(1 / roots[1000:])
    assert_allclose(estimate.points[-198:, 0], lengths[:-1] / lengths[-1], atol=1e-6)
    assert estimate.details["solver"]["stopped"] == "converged"
