"""Layers and the patch search, against brute force."""

import numpy as np
import plain_method
import pytest
from core_samples import geometry, problem_of, random_points, settings
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from manifold_inpaint import InputError, inpaint
from manifold_inpaint.patch_graph import search, weights
from manifold_inpaint.patch_graph.planes import cells_of, planes_of
from manifold_inpaint.patch_graph.window import lay_out
from manifold_inpaint.topology import layers
from manifold_inpaint.topology.grid import Grid

shapes = st.lists(st.integers(1, 9), min_size=1, max_size=3).map(tuple)
seeds = st.integers(0, 2**32 - 1)


def first_layer(problem, graph):
    penalty = 0.1 * (graph.patch_distance == "guarded")
    window = lay_out(problem.grid, graph.patch_radius, graph.search_radius, graph.boundary == "periodic", penalty)
    front = np.flatnonzero(problem.depth == 1)
    planes = planes_of(window, problem.points, problem.known, search.NO_FEATURES.values)
    patch_search = search.PatchSearch(problem.manifold, window, graph.neighbors, graph.patch_distance)
    matches = patch_search.find(planes, cells_of(window, front))
    return matches, weights.connect(problem.grid, window, front, matches, problem.known, graph.sigma)


def compare_with_brute_force(problem, graph, every=1):
    matches, rows = first_layer(problem, graph)
    assert sorted(rows.vertices) == np.flatnonzero(problem.depth == 1).tolist()
    for row in range(0, len(rows.vertices), every):
        place = np.array(np.unravel_index(rows.vertices[row], problem.grid.shape))
        expected, distances = plain_method.neighbors_of(
            problem, problem.points, problem.known.reshape(problem.grid.shape), place, graph
        )
        found = rows.neighbors[rows.first[row] :][: rows.degree[row]]
        assert_allclose(matches.scores[row][np.isfinite(matches.scores[row])], distances**2, rtol=1e-9, atol=1e-11)
        if not len(expected):
            gaps = np.abs(np.column_stack(np.unravel_index(found, problem.grid.shape)) - place).sum(axis=1)
            assert len(found) and (gaps == 1).all() and (problem.depth[found] == 0).all()
        elif graph.boundary == "clip" and np.diff(distances).min(initial=1) > 1e-9:
            assert found[:-1].tolist() == expected[:-1].tolist()  # the last may tie with one that was left out


@given(
    shape=shapes,
    seed=seeds,
    name=st.sampled_from(["line", "circle", "sphere", "spd-3", "product"]),
    graph=st.fixed_dictionaries(
        {
            "neighbors": st.integers(1, 30),
            "patch_radius": st.integers(0, 3),
            "search_radius": st.integers(1, 5),
            "boundary": st.sampled_from(["clip", "periodic"]),
            "patch_distance": st.sampled_from(["paper", "rms", "guarded"]),
        }
    ),
)
def test_search_in_any_shape_and_domain(shape, seed, name, graph):
    rng, manifold = np.random.default_rng(seed), geometry(name)
    points = random_points(manifold, np.prod(shape), rng)
    problem = problem_of(manifold, points, rng.random(shape) < 0.4, rng.random(shape) < 0.8)
    assume(len(problem.targets))
    compare_with_brute_force(problem, settings(graph).graph, every=1 + len(problem.targets) // 12)


@pytest.mark.parametrize("boundary", ["clip", "periodic"])
@pytest.mark.parametrize(
    ("shape", "radii"), [((1500,), (4, 40)), ((70, 90), (3, 12)), ((40, 40), (9, 20)), ((20, 35, 19), (1, 3))]
)
def test_search_over_many_tiles_or_parts_of_the_window(shape, radii, boundary):
    rng, manifold = np.random.default_rng(0), geometry("sphere")
    problem = problem_of(manifold, random_points(manifold, np.prod(shape), rng), rng.random(shape) < 0.1)
    graph = settings({"patch_radius": radii[0], "search_radius": radii[1], "boundary": boundary}).graph
    compare_with_brute_force(problem, graph, every=len(problem.targets) // 15)


def test_ties_go_to_the_closer_offset_then_row_by_row():
    missing = np.zeros((9, 9), bool)
    missing[4, 4] = True
    graph = settings({"neighbors": 6, "patch_radius": 1, "search_radius": 3, "patch_distance": "rms"}).graph
    _, rows = first_layer(problem_of(geometry("line"), np.ones(81), missing), graph)
    assert (rows.neighbors - 40).tolist() == [-9, -1, 1, 9, -10, -8]
    assert rows.root_weights.tolist() == [1] * 6


@given(shape=shapes, seed=seeds)
def test_depth_counts_face_steps_inside_the_domain(shape, seed):
    known, missing = np.random.default_rng(seed).choice(3, shape, p=[0.1, 0.7, 0.2]) == np.reshape(
        [0, 1], (2,) + (1,) * len(shape)
    )
    expected, reached = np.where(known, 0, np.where(missing, layers.UNREACHABLE, layers.OUTSIDE)), known
    while (front := ndimage.binary_dilation(reached) & missing & ~reached).any():
        expected[front], reached = expected.max() + 1, reached | front
    assert np.array_equal(Grid(shape).depth(known, missing), expected)


@pytest.mark.parametrize("graph", [{"search_radius": 60}, {"patch_radius": 64, "search_radius": 50}])
def test_radii_past_the_limits_are_refused(graph):
    volume = np.zeros((90, 90, 90))
    volume[5, 5, 5] = np.nan
    with pytest.raises(InputError, match=f"graph.{next(iter(graph))}.*limit"):
        inpaint(volume, manifold={"name": "euclidean", "dimension": 1}, graph=graph)


@pytest.mark.parametrize(("shape", "patch_radius"), [((200,), 30), ((30, 30), 1), ((30, 30), 6), ((12, 12, 12), 3)])
def test_a_huge_value_costs_other_patches_no_digit(shape, patch_radius):
    """Small patches add up their own terms, and large ones share partial sums."""
    rng = np.random.default_rng(0)
    points, missing = rng.random((np.prod(shape), 1)), rng.random(shape) < 0.5
    points[0], missing.flat[0] = 1e30, False
    problem = problem_of(geometry("line"), points, missing)
    graph = settings({"patch_radius": patch_radius, "search_radius": 3, "patch_distance": "rms"}).graph
    compare_with_brute_force(problem, graph, every=len(problem.targets) // 25)
