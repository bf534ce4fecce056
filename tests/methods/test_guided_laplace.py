"""The ∞-Laplacian's patch distance with guides."""

import numpy as np
import pytest
from core_samples import discs, geometry, problem_of, settings
from numpy.testing import assert_allclose
from scipy import ndimage

from manifold_inpaint import methods
from manifold_inpaint.problem import Guide

SHAPE = (64, 64)


def rough_field(seed, shape=SHAPE):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), 2)
    return field / field.std()


def fill(truth, missing, *guides):
    problem = problem_of(geometry("line"), truth.reshape(-1, 1), missing)
    chosen = [Guide("guide", values.reshape(truth.size, -1), angular) for values, angular in guides]
    return methods.run(problem.guided_by(chosen), "infinity-laplace", settings()).points[:, 0]


def error_ratio(truth, missing, guide, angular=None):
    guided, plain = fill(truth, missing, (guide, angular)), fill(truth, missing)
    return abs(guided - truth[missing]).mean() / abs(plain - truth[missing]).mean()


@pytest.fixture
def holes():
    return discs(SHAPE, 5, 6, np.random.default_rng(0))


@pytest.mark.parametrize("relation", [np.positive, np.abs, np.sign], ids=lambda relation: relation.__name__)
def test_a_guide_shows_what_lies_in_the_hole(relation, holes):
    assert error_ratio(relation(rough_field(0)), holes, rough_field(0)) < 0.5


@pytest.mark.parametrize(("shape", "share"), [((900,), 0.8), (SHAPE, 0.95), ((16, 16, 16), 0.9)])
def test_between_thinly_spread_pixels_on_any_axes(shape, share):
    truth = rough_field(0, shape)
    assert error_ratio(truth, np.random.default_rng(1).random(shape) < share, truth) < 0.85


def test_units_do_not_matter_and_angles_wrap(holes):
    truth = rough_field(0)
    guide = truth + 0.2 * rough_field(1)
    expected = fill(truth, holes, (guide, None))
    assert_allclose(fill(1e-6 * truth, holes, (1e9 - 1e7 * guide, None)), 1e-6 * expected, atol=1e-10)
    turns = 2 * np.pi * np.random.default_rng(0).integers(-2, 3, SHAPE)
    angles = np.array([True])
    assert_allclose(fill(truth, holes, (guide + turns, angles)), fill(truth, holes, (guide, angles)), atol=1e-4)


def test_one_telling_column_is_found_among_many_despite_gaps_and_spikes(holes):
    truth, rng = rough_field(0), np.random.default_rng(0)
    columns = rng.standard_normal((*SHAPE, 24))
    columns[..., 17] = truth
    columns[rng.random(columns.shape) < 0.1] = np.nan
    columns[rng.random(columns.shape) < 0.002] = 1e300
    assert error_ratio(truth, holes, columns) < 0.6


@pytest.mark.parametrize(
    "guide",
    [np.random.default_rng(0).random((*SHAPE, 24)), rough_field(1), np.ones(SHAPE), np.full(SHAPE, np.nan)],
    ids=["noise", "unrelated", "constant", "unknown"],
)
def test_a_useless_guide_changes_nothing(guide, holes):
    assert np.array_equal(fill(rough_field(0), holes, (guide, None)), fill(rough_field(0), holes))
