"""Fringes run on through a gap, and only true vortices stay."""

import numpy as np
import pytest
from fields import ball, noise, residues, wrap

from manifold_inpaint import inpaint

ROW, COLUMN = np.indices((80, 80)) - 39.5
BOWL = (ROW**2 + COLUMN**2) / 90
GAPS = {
    "summit": np.hypot(ROW, COLUMN) < 17,
    "river": abs(ROW - 10 - 5 * np.sin(COLUMN / 9)) < 5,
    "islands": (ROW % 27 < 7) | (COLUMN % 27 < 7),
}


@pytest.mark.parametrize("gap", GAPS)
def test_no_fringe_is_torn(gap):
    truth = wrap(BOWL + noise(BOWL.shape, 0.1))
    lifted, plain = (
        inpaint(truth, GAPS[gap], "circle", method=name, truth=truth) for name in ("lifted-phase", "smooth")
    )
    assert lifted.error["mean"] < 0.25 < plain.error["mean"] / 2
    assert lifted.details["residues"] == 0 and not residues(lifted.values).any()


def test_residues_are_counted_where_all_four_pixels_were_filled():
    gap = ball((30, 30), (14, 16), 9)
    result = inpaint(np.random.default_rng(0).uniform(-3, 3, gap.shape), gap, "circle", method="nearest")
    filled = gap[:-1, :-1] & gap[1:, :-1] & gap[:-1, 1:] & gap[1:, 1:]
    assert result.details["residues"] == abs(residues(result.values))[filled].sum() > 0


def test_a_vortex_stays():
    truth = wrap(np.arctan2(ROW, COLUMN) + COLUMN / 5)
    result = inpaint(truth, np.hypot(ROW, COLUMN) < 8, "circle", method="lifted-phase", truth=truth)
    assert result.details["residues"] == 1 and result.error["mean"] < 0.3


def test_a_volume():
    squares = ((np.indices((26, 26, 26)) - 12.5) ** 2).sum(axis=0)
    assert (
        inpaint(wrap(squares / 15), squares < 60, "circle", method="lifted-phase", truth=wrap(squares / 15)).error[
            "mean"
        ]
        < 0.1
    )


def test_the_angle_of_a_product():
    truth = np.stack([COLUMN / 10, wrap(BOWL)], axis=-1)
    product = {"name": "product", "factors": [{"name": "euclidean", "dimension": 1}, "circle"]}
    assert inpaint(truth, GAPS["summit"], product, method="lifted-phase", truth=truth).error["mean"] < 0.1
