"""Edges run on straight, and no label is made up."""

import numpy as np
import pytest
from core_samples import geometry, problem_of, settings
from fields import ball
from scipy import spatial

from manifold_inpaint import inpaint, methods

ROW, COLUMN = np.indices((72, 72))


def wrong_share(truth, missing, method):
    return np.mean(abs(inpaint(truth, missing, "euclidean", method=method).values - truth)[missing] > 0.4)


def test_the_network_continues_a_slanted_edge_between_the_samples_of_a_lattice():
    truth, missing = np.clip(ROW - 0.37 * COLUMN - 20, 0, 1), (ROW % 3 > 0) | (COLUMN % 3 > 0)
    errors = [
        inpaint(truth, missing, "euclidean", method=name, truth=truth).error["mean"] for name in ("learned", "smooth")
    ]
    assert errors[0] < 0.5 * errors[1]


def test_the_network_does_not_depend_on_the_units():
    truth, missing = 1.0 * (ROW > 0.6 * COLUMN + 12), ball(ROW.shape, (34, 36), 8)
    plain, scaled = (
        inpaint(image, missing, "euclidean", method="learned").values for image in (truth, 7 + 1e4 * truth)
    )
    np.testing.assert_allclose((scaled - 7) / 1e4, plain, atol=1e-3)


def test_straight_lines_join_the_ends_of_an_edge():
    truth, missing = 1.0 * (ROW > 0.6 * COLUMN + 6), ball(ROW.shape, (36, 36), 20)
    problem = problem_of(geometry("line"), truth, missing)
    assert np.mean(abs(methods.run(problem, "straight-lines", settings()).points[:, 0] - truth[missing]) > 0.4) < 0.04


@pytest.mark.parametrize("shape", [(90, 90), (22, 22, 22)])
def test_boundaries_are_placed_better_than_by_the_nearest_pixel_and_no_label_is_new(shape):
    rng = np.random.default_rng(0)
    seeds = rng.random((20, len(shape))) * shape
    truth = 1.0 * spatial.KDTree(seeds).query(np.moveaxis(np.indices(shape), 0, -1))[1] ** 2
    missing = rng.random(shape) < 0.7
    assert wrong_share(truth, missing, "edge-preserving") < 0.9 * wrong_share(truth, missing, "nearest")
    assert np.isin(inpaint(truth, missing, "euclidean", method="edge-preserving").values, truth).all()
