"""Outliers, small grains, grown masks, large holes and wild values."""

import numpy as np
import pytest
from core_samples import geometry, random_points
from fields import ball, holes_in_rows, noise, smooth_field, wrap
from scipy import ndimage

from manifold_inpaint import InputError, inpaint

SHAPE = (64, 64)
ROW, COLUMN = np.indices(SHAPE)


def named(image, manifold, missing=None, **keywords):
    return inpaint(image, missing, manifold, method="nearest", **keywords)


def finds(expected, found):
    """All of them, and beside those at most the one most extreme pixel of the noise."""
    return found[expected].all() and found.sum() <= expected.sum() + 1


@pytest.mark.parametrize("name", ["circle", "sphere", "spd", "rotation", "euclidean"])
@pytest.mark.parametrize("shape", [(400,), (48, 48), (14, 14, 14)])
def test_spikes_are_found_on_every_manifold_and_noise_is_not(name, shape):
    manifold, rng = geometry({"spd": "spd-2"}.get(name, name)), np.random.default_rng(0)
    base = random_points(manifold, 1, rng)
    slope, turn = (manifold.log(base, random_points(manifold, 1, rng)) for _ in range(2))
    spikes = np.zeros(shape, bool)
    spikes.flat[rng.choice(spikes.size, 6, replace=False)] = True
    lengths = 0.1 * smooth_field(shape, 6) + noise(shape, 0.01)
    steps = lengths.reshape(-1, 1) * slope / np.linalg.norm(slope) + spikes.reshape(-1, 1) * turn / np.linalg.norm(turn)
    image = manifold.exp(base, steps).reshape(*shape, *{"circle": (), "spd": (2, 2)}.get(name, (-1,)))
    result = named(image, name, np.zeros(shape), outliers=True)
    assert result.filled[spikes].all() and result.filled[~spikes].mean() < 0.01
    assert result.counts.outliers == result.counts.missing == result.filled.sum()


def test_tiny_clumps_are_outliers_but_lines_corners_and_small_objects_are_not():
    image = COLUMN / 30 + noise(SHAPE, 0.01)
    image += (ROW == COLUMN) * (ROW < 25) + (COLUMN == 50) + ball(SHAPE, (10, 35), 2) + (ROW > 50) * (COLUMN < 12)
    clump = (abs(ROW - 35.5) < 1) & (abs(COLUMN - 20.5) < 1)
    assert finds(clump, named(image + 2 * clump, "euclidean", outliers=True).filled)


def test_a_spike_on_steep_fringes():
    spike = (ROW == 30) & (COLUMN == 31)
    image = wrap(0.9 * ROW + 0.6 * COLUMN + noise(SHAPE, 0.03) + 1.5 * spike)
    assert finds(spike, named(image, "circle", outliers=True).filled)


def test_coarse_rounding_is_no_contradiction():
    assert not named(np.rint(COLUMN / 40 + noise(SHAPE, 0.3)).astype("i2"), "euclidean", outliers=True).filled.any()


def test_small_grains_against_connected_labels():
    rng = np.random.default_rng(0)
    labels = ndimage.median_filter(rng.integers(4, size=SHAPE), 3)
    image = geometry("rotation").exp(
        np.array([1.0, 0, 0, 0]), labels[..., None] * [0.3, 0, 0] + noise((*SHAPE, 3), 0.005)
    )
    pieces = [ndimage.label(labels == label)[0] for label in range(4)]
    expected = np.any([(np.bincount(each.ravel())[each] < 6) & (each > 0) for each in pieces], axis=0)
    assert np.array_equal(named(image, "rotation", min_grain=6).filled, expected) and expected.any()


def test_min_grain_is_only_for_orientations():
    with pytest.raises(InputError, match="min_grain.*rotation"):
        named(np.ones(SHAPE), "circle", min_grain=3)


def test_a_grown_mask_stays_in_the_domain_and_hides_what_it_covers():
    hole, domain = ball(SHAPE, (20, 28), 4), COLUMN < 33
    expected = ndimage.binary_dilation(hole, iterations=3, mask=domain)
    clean, dirty = (
        named(ROW / 9 + 1e9 * bad * expected, "circle", hole, domain=domain, grow=3, range="data") for bad in (0, 1)
    )
    assert np.array_equal(clean.filled, expected) and np.array_equal(clean.values[domain], dirty.values[domain])


def test_without_a_mask_the_images_own_gaps_grow_but_its_outline_does_not():
    hole, outside = ball(SHAPE, (20, 28), 4), ROW > 55
    result = named(np.where(hole | outside, np.nan, ROW), "euclidean", grow=2, outline=True)
    assert np.array_equal(result.filled, ndimage.binary_dilation(hole, iterations=2))


def test_holes_past_max_area_stay_whole():
    missing = smooth_field(SHAPE, 2) > 1
    holes = ndimage.label(missing)[0]
    result = named(ROW * 1.0, "euclidean", missing, max_area=30)
    assert np.array_equal(result.filled, missing & (np.bincount(holes.ravel())[holes] <= 30))
    assert result.counts.too_far == np.isnan(result.values).sum() > 0


@pytest.mark.parametrize("method", ["smooth", "kriging", "learned", "aligned-patches", "lifted-phase"])
@pytest.mark.parametrize("wild", [-9999, 1e30])
def test_wild_values_on_a_rim_get_a_warning_and_spoil_no_fill(method, wild):
    truth, missing = smooth_field(SHAPE, 4) + noise(SHAPE, 0.01), holes_in_rows(SHAPE)
    image = truth.copy()
    image[12, 17:19] = wild
    clean, result = (inpaint(each, missing, "euclidean", method=method, truth=truth) for each in (truth, image))
    assert result.error["mean"] < 1.2 * clean.error["mean"] and (result.values[12, 17:19] == wild).all()
    assert not clean.warnings and "2 known pixels hold wild values" in result.warnings[0]


def test_a_real_peak_is_not_wild():
    image = noise(SHAPE) + 500 * np.exp(-((ROW - 30) ** 2 + (COLUMN - 30) ** 2) / 6)
    assert not named(image, "euclidean", holes_in_rows(SHAPE)).warnings
