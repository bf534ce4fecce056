"""Grains and classes: what counts as a map of them, and that a fill neither invents one nor leaves specks."""

from dataclasses import replace

import numpy as np
import pytest
from core_samples import geometry, problem_of, random_points, settings
from fields import ball, noise, smooth_field
from scipy import ndimage, spatial

from manifold_inpaint import methods
from manifold_inpaint.methods.edges import regions

SHAPE = (64, 64)
ROW, COLUMN = np.indices(SHAPE)


def grain_map(name, labels):
    """Each grain's orientation, and the map with a little noise."""
    manifold = geometry(name)
    grains = random_points(manifold, labels.max() + 1, np.random.default_rng(0))
    return grains, manifold.exp(grains[labels.ravel()], noise((labels.size, 3), 0.002))


def voronoi(count):
    seeds = np.random.default_rng(0).random((count, 2)) * SHAPE
    return spatial.KDTree(seeds).query(np.dstack([ROW, COLUMN]))[1]


def turning(name, angles):
    manifold = geometry(name)
    return manifold.exp(manifold.origin, np.radians(angles).reshape(-1, 1) * [0.6, 0, 0.8])


@pytest.mark.parametrize("name", ["rotation", "cubic"])
@pytest.mark.parametrize("degrees", [0.2, 1.7, 4])
def test_a_short_track_with_a_dropout_has_no_grains(name, degrees):
    time = np.arange(60)
    assert not regions.has_grains(problem_of(geometry(name), turning(name, degrees * time), abs(time - 30) < 6))


def test_a_field_of_frames_that_turns_fast_has_no_grains():
    frames = turning("rotation", 12 * ROW + 3 * COLUMN)
    assert not regions.has_grains(problem_of(geometry("rotation"), frames, ball(SHAPE, (30, 30), 9)))


@pytest.mark.parametrize(
    ("name", "labels", "missing_share"),
    [
        ("rotation", voronoi(30), 0.3),
        ("cubic", voronoi(400), 0.8),
        ("cubic", 1 * (np.indices((200, 200))[0] > 90), 0.1),
        ("cubic", np.arange(200) // 50, 0.1),
    ],
    ids=["without symmetry", "fine and sparse", "two crystals", "a line scan"],
)
def test_maps_of_grains_are_known_as_such(name, labels, missing_share):
    missing = np.random.default_rng(1).random(labels.shape) < missing_share
    assert regions.has_grains(problem_of(geometry(name), grain_map(name, labels)[1], missing))


@pytest.mark.parametrize("method", ["edge-preserving", "auto"])
def test_no_grain_is_made_of_a_few_filled_pixels(method):
    labels = voronoi(80)
    grains, points = grain_map("cubic", labels)
    chance = np.random.default_rng(1).random(SHAPE)
    on_boundary = ndimage.morphological_gradient(labels, 3) > 0
    missing = (on_boundary & (chance < 0.6)) | ((smooth_field(SHAPE, 4) > 0.3) & (chance < 0.9))
    manifold = geometry("cubic")
    points[missing.ravel()] = methods.run(problem_of(manifold, points, missing), method, settings()).points

    distances = manifold.distance(points[:, None], grains)
    assert distances.min(axis=1).max() < 0.02
    found = distances.argmin(axis=1).reshape(SHAPE)
    for grain in range(len(grains)):
        pieces, count = ndimage.label(found == grain)
        for piece in (pieces == number for number in range(1, count + 1)):
            assert piece.sum() >= 12 or not missing[piece].all()


@pytest.mark.parametrize("method", ["edge-preserving", "auto"])
@pytest.mark.parametrize("shape", [(400,), (40, 40), (12, 12, 12)])
@pytest.mark.parametrize("width", [0.01, 2])
def test_classes_are_only_copied(method, shape, width):
    """With the lesser width hardly two neighbours are alike, so the values do not look like labels."""
    codes = np.arange(40) ** 2 + 0.1
    classes = codes[np.argmax([smooth_field(shape, width, seed) for seed in range(len(codes))], axis=0)]
    missing = ball(shape, np.array(shape) // 2, 5) | (noise(shape) > 1)
    problem = replace(problem_of(geometry("line"), classes, missing), categorical=True)
    assert np.isin(methods.run(problem, method, settings()).points, classes[~missing]).all()
