"""Colours and glyphs against their definitions."""

import numpy as np
import pytest
from scipy.linalg import logm
from scipy.spatial.transform import Rotation

from manifold_inpaint import manifolds
from manifold_inpaint.figures import colours
from manifold_inpaint.manifolds.appearance import glyphs
from manifold_inpaint.options import ManifoldOptions


def appearance_of(name, points, picture=False):
    points = np.asarray(points, float)
    manifold = manifolds.create(ManifoldOptions(name=name), points.shape[1:])
    rows = points.reshape(len(points), -1)
    (appearance,) = manifold.appearances(rows, picture)
    return appearance, rows


def colours_of(name, points, picture=False):
    return colours.of_points(*appearance_of(name, points, picture))


def unit_vectors(count, width):
    vectors = np.random.default_rng(0).normal(size=(count, width))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def tensors(count, order):
    factors = np.random.default_rng(0).normal(size=(count, order, order))
    return factors @ factors.transpose(0, 2, 1) + 0.3 * np.eye(order)


def test_phase_colours_have_no_seam_and_never_look_missing():
    ring = colours_of("circle", np.linspace(-3 * np.pi, 3 * np.pi, 1500))
    assert np.abs(np.diff(ring, axis=0)).max() < 0.03
    assert np.abs(ring - colours.MISSING).max(1).min() > 0.08
    assert np.abs(ring[0] - ring[250]).max() > 0.3


def test_elevation_runs_from_a_dark_south_pole_to_a_bright_north_pole():
    appearance, points = appearance_of("sphere", [[0, 0, -1], [0.6, 0.8, 0], [0, 0.5, 0.75**0.5], [0, 0, 1]])
    np.testing.assert_allclose(np.degrees(appearance.colour(points)), [-90, 0, 60, 90])
    assert (np.diff(colours.of_points(appearance, points).sum(1)) > 0).all()


def test_a_normal_map_keeps_the_colours_of_its_file():
    stored = np.array([[128, 128, 255], [255, 128, 128], [37, 218, 128]])
    np.testing.assert_allclose(255 * colours_of("sphere", stored / 127.5 - 1, picture=True), stored)


@pytest.mark.parametrize("width", [2, 3, 5])
def test_an_axis_looks_like_its_opposite(width):
    axes = unit_vectors(200, width)
    both = colours_of("axis", np.vstack([axes, -axes]))
    np.testing.assert_allclose(both[:200], both[200:], atol=1e-9)
    assert both.std(0).min() > 0.1


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_geodesic_anisotropy_is_the_distance_to_the_nearest_isotropic_tensor(scale):
    matrices = tensors(20, 2)
    appearance, points = appearance_of("spd", scale * matrices)
    expected = [np.linalg.norm(logm(matrix / np.linalg.det(matrix) ** 0.5)) for matrix in matrices]
    np.testing.assert_allclose(appearance.colour(points), expected)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_colour_fa(scale):
    turns = Rotation.random(20, random_state=0).as_matrix()
    a, b, c = 1.7, 0.4, 0.2
    fa = np.sqrt(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / (2 * (a * a + b * b + c * c)))
    matrices = turns @ np.diag([a, b, c]) @ turns.transpose(0, 2, 1)
    np.testing.assert_allclose(colours_of("spd", scale * matrices), fa * np.abs(turns[:, :, 0]))
    np.testing.assert_allclose(colours_of("spd", [scale * np.eye(3)]), 0, atol=1e-12)


@pytest.mark.parametrize(("order", "plane"), [(2, (0, 1)), (3, (0, 1)), (3, (0, 2)), (3, (1, 2))])
def test_an_ellipse_is_the_shadow_of_the_tensor(order, plane):
    matrices = tensors(30, order) + 3 * np.eye(order)
    outlines = glyphs.ellipses(matrices, np.eye(3)[list(plane)], full_size=25)
    # The image of the unit ball under T reaches |T d| in direction d.
    directions = unit_vectors(12, 2)
    expected = np.linalg.norm(matrices[:, :, plane] @ directions.T, axis=1) / 50
    np.testing.assert_allclose((outlines @ directions.T).max(1), expected, rtol=0.06)


def test_an_arrow_points_along_its_vector_and_is_a_dot_when_seen_head_on():
    vectors = unit_vectors(200, 3)
    flat = vectors[np.abs(vectors[:, 1]) < 0.9]
    np.testing.assert_allclose(glyphs.arrows(flat, np.eye(3)[[0, 2]])[:, 0], flat[:, [0, 2]] / 2)
    dot = np.linalg.norm(glyphs.arrows(np.array([[0.0, 0, 1]]), np.eye(2, 3)), axis=-1)
    assert dot.min() > 0.1
    np.testing.assert_allclose(dot, dot.mean())


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("sphere", unit_vectors(300, 3)),
        ("axis", unit_vectors(300, 2)),
        ("spd", tensors(300, 2) * np.logspace(-6, 6, 300)[:, None, None]),
        ("euclidean", unit_vectors(300, 2) * np.arange(300)[:, None] ** 4),
    ],
)
def test_glyphs_stay_inside_their_cell(name, points):
    appearance, rows = appearance_of(name, points)
    reach = np.linalg.norm(appearance.glyphs(rows, np.eye(2, 3)), axis=-1)
    assert 0.45 < reach.max() < 0.501


@pytest.mark.parametrize("white", [1, 255, 65535])
def test_a_colour_picture_keeps_its_contrast(white):
    picture = np.random.default_rng(0).uniform(0.2, 0.7, (100, 3))
    np.testing.assert_allclose(colours_of("euclidean", white * picture), picture)


def test_an_outlier_does_not_flatten_the_colour_bar():
    appearance, _ = appearance_of("euclidean", np.append(np.linspace(0, 1, 1000), 1e30))
    assert (appearance.key.low, appearance.key.high) == pytest.approx((0, 1), abs=0.01)


def test_hyperbolic_colours_grow_stronger_away_from_the_origin():
    distance = np.linspace(0, 3, 7)
    shown = colours_of("hyperbolic", np.stack([np.sinh(distance), 0 * distance, np.cosh(distance)], -1))
    np.testing.assert_allclose(np.ptp(shown, axis=1), 0.8 * distance / 3, atol=1e-9)


def test_the_default_colours_follow_the_main_variation():
    along = np.linspace(-1, 1, 50)
    shown = colours_of("euclidean", 7 + along[:, None] * [1, -2, 0, 3, 1])
    np.testing.assert_allclose(shown, np.stack([(1 + along) / 2, 0 * along + 0.5, 0 * along + 0.5], -1), atol=1e-9)


def test_each_factor_of_a_product_looks_as_it_does_alone():
    parts = {"circle": np.linspace(-3, 3, 40)[:, None], "sphere": unit_vectors(40, 3)}
    options = ManifoldOptions(name="product", factors=tuple(ManifoldOptions(name=name) for name in parts))
    points = np.hstack(list(parts.values()))
    appearances = manifolds.create(options, (4,)).appearances(points, False)
    for appearance, (name, part) in zip(appearances, parts.items(), strict=True):
        np.testing.assert_array_equal(
            colours.of_points(appearance, points[:, appearance.columns]), colours_of(name, part)
        )
