"""Vertices that share a place: repeated readings, seams and hard edges."""

import numpy as np
import pytest
from core_samples import geometry, settings
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from manifold_inpaint import methods
from manifold_inpaint.methods.welding import weld
from manifold_inpaint.problem import Guide, Problem
from manifold_inpaint.topology.sites import graph_of

METHODS = ["infinity-laplace", "smooth", "nearest"]


def problem_on(places, faces, name, values, missing, **more):
    manifold = geometry(name)
    points = np.where(missing[:, None], manifold.origin, values.reshape(len(places), -1))
    return Problem(manifold, graph_of(places, faces, False)[0], points, ~missing, missing, **more)


def fill(problem, method):
    welded = weld(problem, methods.named(method).copies_values)
    return welded.restore(methods.run(welded.problem, method, settings())).points


def box(side=6):
    """Places, triangles and normals. Each of the six sides has its own vertices."""
    u, v = np.indices((side, side)).reshape(2, -1) * 2 / (side - 1) - 1
    sides = [(axis, sign) for axis in range(3) for sign in (-1, 1)]
    places = np.vstack([np.roll(np.column_stack([0 * u + sign, u, sign * v]), axis, 1) for axis, sign in sides])
    normals = np.repeat([np.roll([float(sign), 0, 0], axis) for axis, sign in sides], side**2, axis=0)
    corners = np.arange(len(places)).reshape(6, side, side)[:, :-1, :-1].reshape(-1, 1)
    return places.round(9), np.vstack([corners + [0, side, side + 1], corners + [0, side + 1, 1]]), normals


@pytest.mark.parametrize("method", METHODS)
def test_repeated_readings_fill_as_their_means_do(method):
    rng = np.random.default_rng(0)
    places = rng.random((300, 2))
    missing = np.hypot(*(places - 0.5).T) < 0.2
    readings = np.sin(5 * places[:, 0]) + rng.normal(0, 0.1, (3, 300))
    repeated = fill(problem_on(np.tile(places, (3, 1)), None, "line", readings, np.tile(missing, 3)), method)
    nearest_to_mean = np.take_along_axis(readings, abs(readings - readings.mean(0)).argmin(0)[None], 0)
    single = nearest_to_mean if method == "nearest" else readings.mean(0)
    assert_allclose(repeated, np.tile(fill(problem_on(places, None, "line", single, missing), method), (3, 1)), 0, 1e-6)


def test_a_missing_reading_gets_the_commonest_class_of_its_site():
    places = np.array([[0.0], [0], [0], [0], [1], [2]])
    missing = np.arange(6) == 0
    problem = problem_on(places, None, "line", np.array([0.0, 9, 1, 9, 4, 4]), missing, categorical=True)
    assert fill(problem, "infinity-laplace").tolist() == [[9]]


def test_readings_with_other_guides_stay_apart():
    places = np.repeat(np.arange(4.0), 2)[:, None]
    guide = Guide("depth", np.array([1.0, 1, 1, 2, np.nan, np.nan, 1, 1])[:, None])
    problem = problem_on(places, None, "line", np.arange(8.0), np.arange(8) > 5, guides=(guide,))
    assert weld(problem).problem.points[:4, 0].tolist() == [0.5, 2, 3, 4.5]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unshared", [False, True])
def test_no_normal_or_colour_crosses_a_hard_edge(method, unshared):
    places, faces, normals = box()
    if unshared:
        places, normals, faces = places[faces.ravel()], normals[faces.ravel()], np.arange(faces.size).reshape(-1, 3)
    missing = np.random.default_rng(0).random(len(places)) < 0.4
    for name, values in [("sphere", normals), ("line", normals @ [[1.0], [2], [4]])]:
        assert_allclose(fill(problem_on(places, faces, name, values, missing), method), values[missing], atol=1e-6)


def test_a_side_without_any_known_normal_gets_that_of_its_faces():
    places, faces, normals = box()
    missing = (np.arange(len(places)) < 36) | (np.arange(len(places)) % 5 == 0)
    filled = fill(problem_on(places, faces, "sphere", -normals, missing), "infinity-laplace")
    assert_allclose(filled, -normals[missing], atol=1e-6)


@pytest.mark.parametrize("name", ["line", "sphere"])
def test_a_mesh_with_unshared_vertices_fills_as_the_shared_one_does(name):
    places, faces, _ = box()
    places, merged = np.unique(places, axis=0, return_inverse=True)
    faces = merged.ravel()[faces]
    values = places @ [[1.0], [2], [4]] if name == "line" else places / np.linalg.norm(places, axis=1, keepdims=True)
    missing = places.sum(axis=1) > 0.9
    expected = values.copy()
    expected[missing] = fill(problem_on(places, faces, name, values, missing), "smooth")
    corners = faces.ravel()
    unshared = problem_on(
        places[corners], np.arange(faces.size).reshape(-1, 3), name, values[corners], missing[corners]
    )
    assert_allclose(fill(unshared, "smooth"), expected[corners][missing[corners]], atol=1e-6)


@given(st.integers(0, 9999), st.booleans(), st.sampled_from(["line", "sphere"]))
def test_every_target_of_any_mesh_or_table_gets_a_point(seed, has_faces, name):
    rng = np.random.default_rng(seed)
    places = rng.integers(0, 2, (20, 3)).astype(float)
    manifold = geometry(name)
    values = manifold.project(rng.integers(1, 3, (20, manifold.width)).astype(float))
    problem = problem_on(places, rng.integers(20, size=(9, 3)) if has_faces else None, name, values, np.arange(20) > 5)
    problem = problem.ignoring(np.isin(np.arange(20), [0, 19]))
    welded = weld(problem)
    original = problem.topology.places(problem.targets)
    assert np.array_equal(welded.problem.topology.places(welded.problem.targets[welded.rows]), original)
    if len(original):
        assert manifold.contains(fill(problem, "smooth")).all()


def test_visits_whose_fixes_differ_a_little_are_one_site():
    rng = np.random.default_rng(0)
    places = rng.random((300, 2))
    assert graph_of(places, None, False)[1]["duplicates"] == 0
    missing = np.hypot(*(places - 0.5).T) < 0.2
    readings = np.sin(5 * places[:, 0]) + rng.normal(0, 0.1, (3, 300))
    fixes = np.tile(places, (3, 1)) + rng.normal(0, 1e-5, (900, 2))
    repeated = fill(problem_on(fixes, None, "line", readings, np.tile(missing, 3)), "smooth")
    single = fill(problem_on(places, None, "line", readings.mean(0), missing), "smooth")
    assert_allclose(repeated, np.tile(single, (3, 1)), atol=0.01)
