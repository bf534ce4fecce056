"""What the outside of a domain keeps apart, against SciPy's shortest paths and in fills."""

import numpy as np
import pytest
from core_samples import geometry, problem_of, settings
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from manifold_inpaint import methods
from manifold_inpaint.topology import Grid
from manifold_inpaint.topology.barriers import Barriers


def steps_between(grid, domain):
    pixels = np.flatnonzero(domain)
    edges = grid.neighbors(pixels, domain)
    ends = pixels[edges.rows].astype(np.int32), edges.pixels.astype(np.int32)
    matrix = sparse.csr_array((edges.weights, ends), (grid.size, grid.size))
    return sparse.csgraph.shortest_path(matrix, unweighted=True)


@given(
    shape=st.sampled_from([(40,), (1, 30), (13, 17), (14, 1, 12), (5, 6, 7)]),
    hexagonal=st.booleans(),
    ends=st.sampled_from([1, 3, 40]),
    outside=st.sampled_from([0.02, 0.15, 0.35]),
    seed=st.integers(0, 999),
)
def test_pixels_are_separated_where_the_way_round_is_long(shape, hexagonal, ends, outside, seed):
    rng = np.random.default_rng(seed)
    grid = Grid(shape, hexagonal=hexagonal and len(shape) == 2)
    domain = rng.random(grid.size) > outside
    pixels = rng.choice(np.flatnonzero(domain), 30)
    others = rng.integers(grid.size, size=(30, ends))
    direct = steps_between(grid, np.ones(grid.size, bool))[pixels[:, None], others]
    around = steps_between(grid, domain)[pixels[:, None], others]
    assert np.array_equal(Barriers(grid, domain).separate(pixels, others), around > direct + direct // 4 + 4)


def test_near_looks_in_a_box():
    domain = np.ones((9, 9), bool)
    domain[2, 6] = False
    expected = np.zeros((9, 9), bool)
    expected[:5, 4:] = True
    assert np.array_equal(Barriers(Grid((9, 9)), domain).near(np.arange(81), 2), expected.ravel())


@pytest.mark.parametrize(
    ("method", "graph", "slant"),
    [
        ("nearest", {}, 0),
        ("nearest", {}, 1),
        ("infinity-laplace", {}, 0),
        ("infinity-laplace", {}, 1),
        ("infinity-laplace", {"boundary": "periodic", "search_radius": 20}, 0),
    ],
)
def test_no_value_crosses_a_wall_that_is_open_at_one_end(method, graph, slant):
    row, column = np.mgrid[:60, :110]
    across = column - slant * row - 22
    domain = (across != 0) | (row < 3)
    missing = (across >= 0) & (across < 20) & (row > 12) | (abs(across) < 3) & (row < 4)
    water = np.where(across < 0, 28.0, 5.0) + np.random.default_rng(0).normal(0, 0.2, row.shape)
    problem = problem_of(geometry("line"), water, missing, domain)
    filled = methods.run(problem, method, settings(graph)).points[:, 0]
    away_from_the_end = row.ravel()[problem.targets] > 12
    assert abs(filled[away_from_the_end] - 5).max() < 1


def test_many_pixels_with_one_other_each():
    domain = np.ones((150, 150), bool)
    domain[:, 75] = False
    pixels = np.flatnonzero((np.indices(domain.shape)[1] < 148) & domain)
    separated = Barriers(Grid(domain.shape), domain).separate(pixels, pixels[:, None] + 2)
    assert np.array_equal(separated[:, 0], np.isin(pixels % 150, [73, 74]))
