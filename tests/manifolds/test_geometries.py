"""Properties that every manifold has, and independent oracles for those that other libraries know."""

import pickle
import typing

import numpy as np
import pymanopt.manifolds
import pytest
from core_samples import GEOMETRIES, geometry, random_points, random_tangents
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg
from scipy.spatial.transform import Rotation

from manifold_inpaint import catalog, manifolds
from manifold_inpaint.options import LaueGroup, ManifoldOptions

seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(params=GEOMETRIES, scope="module")
def manifold(request):
    return geometry(request.param)


def test_the_suite_covers_every_manifold():
    assert {geometry(name).name for name in GEOMETRIES} == set(catalog.MANIFOLDS)


@given(seed=seeds)
def test_distance_is_a_metric_and_log_its_shortest_way(manifold, seed):
    x, y, z = random_points(manifold, 3 * 19, np.random.default_rng(seed)).reshape(3, 19, -1)
    distance, log = manifold.distance(x, y), manifold.log(x, y)
    assert_allclose(distance, manifold.distance(y, x), atol=1e-9)
    assert (distance <= manifold.distance(x, z) + manifold.distance(z, y) + 1e-9).all()
    assert_allclose(np.linalg.norm(log, axis=1), distance, atol=1e-9)
    assert manifold.distance(manifold.exp(x, log), y).max() < 1e-8
    between = manifold.exp(x, 0.3 * log)
    assert manifold.contains(between, 1e-12).all()
    assert_allclose(
        [manifold.distance(x, between), manifold.distance(between, y)], [0.3 * distance, 0.7 * distance], atol=1e-8
    )


@given(seed=seeds)
def test_points_a_nanometre_apart(manifold, seed):
    rng = np.random.default_rng(seed)
    x = random_points(manifold, 16, rng, 0.3)
    y = manifold.exp(x, 1e-9 * random_tangents(manifold, x, rng))
    assert_allclose(manifold.distance(x, y), 1e-9, rtol=5e-6)
    assert_allclose(np.linalg.norm(manifold.log(x, y), axis=1), 1e-9, rtol=5e-6)


def test_ambient_vectors_are_velocities(manifold):
    rng = np.random.default_rng(0)
    x = random_points(manifold, 20, rng, 0.5)
    v = random_tangents(manifold, x, rng)
    assert_allclose(manifold.ambient(x, v), (manifold.exp(x, 1e-6 * v) - manifold.exp(x, -1e-6 * v)) / 2e-6, atol=1e-6)


def test_project_undoes_embed_and_accepts_zeros(manifold):
    x = random_points(manifold, 50, np.random.default_rng(0))
    channels = manifold.embed(x)
    assert manifold.distance(manifold.project(channels), x).max() < 1e-9
    assert manifold.contains(manifold.project(0 * channels)).all()


def test_a_point_does_not_depend_on_those_that_share_its_vector(manifold):
    x, y = random_points(manifold, 2 * 37, np.random.default_rng(0), 2.0).reshape(2, 37, -1)
    for operation in (manifold.distance, manifold.log):
        assert np.array_equal(operation(x, y), [operation(a, b) for a, b in zip(x, y, strict=True)])


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_garbage_is_no_point(manifold, value):
    assert not manifold.contains(np.full((2, manifold.width), value)).any()


def test_a_pickled_manifold_carries_no_addresses(manifold):
    assert manifold.space.size
    assert "space" not in vars(pickle.loads(pickle.dumps(manifold)))


@pytest.mark.parametrize(
    ("name", "oracle"),
    [
        ("euclidean", pymanopt.manifolds.Euclidean(3)),
        ("sphere", pymanopt.manifolds.Sphere(3)),
        ("sphere-4", pymanopt.manifolds.Sphere(5)),
        *((f"spd-{n}", pymanopt.manifolds.SymmetricPositiveDefinite(n)) for n in (2, 3, 5)),
    ],
)
def test_against_pymanopt(name, oracle):
    manifold, shape = geometry(name), GEOMETRIES[name][1]
    for x, y in random_points(manifold, 40, np.random.default_rng(0), 0.7).reshape(20, 2, -1):
        a, b, log = x.reshape(shape), y.reshape(shape), manifold.log(x, y)
        assert manifold.distance(x, y) == pytest.approx(oracle.dist(a, b), abs=1e-9)
        assert_allclose(manifold.ambient(x, log), oracle.log(a, b).ravel(), atol=1e-8)
        assert_allclose(manifold.exp(x, 0.4 * log), oracle.exp(a, 0.4 * oracle.log(a, b)).ravel(), atol=1e-8)


def test_hyperbolic_against_the_poincare_ball():
    manifold, ball = geometry("hyperbolic"), pymanopt.manifolds.PoincareBall(2)
    for x, y in random_points(manifold, 40, np.random.default_rng(0)).reshape(20, 2, -1):
        assert manifold.distance(x, y) == pytest.approx(ball.dist(x[:2] / (1 + x[2]), y[:2] / (1 + y[2])), abs=1e-9)


@pytest.mark.parametrize("symmetry", typing.get_args(LaueGroup))
def test_laue_groups_against_orix(symmetry):
    from orix.quaternion import Orientation
    from orix.quaternion.symmetry import _groups

    group = next(group for group in _groups if group.name == symmetry).proper_subgroup
    manifold = manifolds.create(ManifoldOptions(name="rotation", symmetry=symmetry), (4,))
    x, y = random_points(manifold, 60, np.random.default_rng(0)).reshape(2, 30, 4)
    # orix turns from sample to crystal
    first, second = (Orientation(q * (1, -1, -1, -1), group) for q in (x, y))
    assert len(manifold.group) == group.size
    assert_allclose(manifold.distance(x, y), first.angle_with(second), atol=1e-7)


@pytest.mark.parametrize(("symmetry", "axes"), [("2/m", "xyz"), ("-3m", "xy")])
def test_two_fold_names_the_axis_of_a_half_turn(symmetry, axes):
    for named in axes:
        manifold = manifolds.create(ManifoldOptions(name="rotation", symmetry=symmetry, two_fold=named), (4,))
        for axis in axes:
            turn = np.roll(Rotation.from_euler(axis, 180, degrees=True).as_quat(), 1)
            assert (manifold.distance(manifold.origin, turn) < 1e-9) == (axis == named)


@pytest.mark.parametrize("name", ["circle", "sphere", "sphere-4"])
def test_opposite_points_have_a_direction_between_them(name):
    manifold = geometry(name)
    x = np.vstack([random_points(manifold, 20, np.random.default_rng(0)), np.eye(manifold.width)])
    y = manifold.clean(x + np.pi if name == "circle" else -x)
    log = manifold.log(x, y)
    assert_allclose(np.linalg.norm(log, axis=1), np.pi)
    assert manifold.distance(manifold.exp(x, log), y).max() < 1e-12


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize(
    "eigenvalues",
    [(1, 1, 1), (2, 2, 1), (5, 1, 1), (1 + 1e-8, 1, 0.5), (500, 1, 1), (1e8, 1, 1), (1e8, 1e8, 1), (1e8, 1e4, 1)],
)
def test_tensors_with_repeated_and_extreme_eigenvalues(eigenvalues, scale):
    manifold, turns = geometry("spd-3"), Rotation.random(20, 0).as_matrix()
    base = linalg.expm(np.array([[0.2, 0.1, 0], [0.1, -0.3, 0.2], [0, 0.2, 0.1]]))
    x = np.tile(scale * (base @ base).ravel(), (20, 1))
    y = manifold.clean(scale * (base @ (turns * eigenvalues) @ turns.swapaxes(1, 2) @ base).reshape(20, 9))
    expected, tolerance = np.linalg.norm(np.log(eigenvalues)), 1e-10 + 1e-14 * max(eigenvalues)
    assert_allclose(manifold.distance(x, y), expected, atol=tolerance)
    assert_allclose(np.linalg.norm(manifold.log(x, y), axis=1), expected, atol=tolerance)
    assert manifold.contains(manifold.exp(x, manifold.log(x, y)), 0).all()


def test_the_mean_balances_its_points(manifold):
    rng = np.random.default_rng(0)
    centres = random_points(manifold, 5, rng, 0.3)
    around = np.repeat(centres, 4, axis=0)
    points = manifold.exp(around, 0.2 * random_tangents(manifold, around, rng)).reshape(5, 4, -1)
    weights = rng.random((5, 4))
    mean = manifold.mean(None, points, weights, steps=20)
    assert np.abs(np.einsum("gn,gnc->gc", weights, manifold.log(mean[:, None], points))).max() < 1e-10

    order = rng.permutation(20)
    groups = np.repeat([2, 3, 5, 7, 11], 4)
    ragged = manifold.mean_by_group(groups[order], points.reshape(20, -1)[order], weights.ravel()[order])
    assert manifold.distance(ragged, manifold.mean(None, points, weights)).max() < 1e-12
    assert np.array_equal(manifold.mean_by_group(groups, around, weights.ravel()), centres)
