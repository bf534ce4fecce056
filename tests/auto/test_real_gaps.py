"""`auto` on gaps of many shapes, on many channels, and on stacks."""

import numpy as np
import pytest
from fields import ball, holes_in_rows, noise, smooth_field

from manifold_inpaint import inpaint
from manifold_inpaint.auto import training

SHAPE = (64, 64)
ROW, COLUMN = np.indices(SHAPE)
GAPS = {
    "rows": ROW % 4 > 0,
    "lattice": (ROW % 2 > 0) | (COLUMN % 2 > 0),
    "sparse": np.random.default_rng(0).random(SHAPE) < 0.85,
    "margin": ~ball(SHAPE, (32, 32), 27) & ball(SHAPE, (32, 32), 31),
}


@pytest.mark.parametrize("gaps", GAPS)
def test_it_keeps_up_with_its_methods_and_knows_its_error(gaps):
    truth, domain = smooth_field(SHAPE, 3) + noise(SHAPE, 0.05), ball(SHAPE, (32, 32), 31)
    result, *others = (
        inpaint(truth, GAPS[gaps], "euclidean", method=name, truth=truth, domain=domain)
        for name in ("auto", "smooth", "kriging", "learned")
    )
    assert result.error["mean"] < 1.15 * min(other.error["mean"] for other in others)
    assert 0.5 < result.expected_error / result.error["mean"] < 2


def test_a_fill_of_pure_noise_is_called_random():
    result = inpaint(np.random.default_rng(0).uniform(-3.1, 3.1, SHAPE), holes_in_rows(SHAPE), "circle", method="auto")
    assert "little better than random" in result.warnings[0]
    assert result.expected_error == pytest.approx(np.pi / 2, rel=0.15)


def test_many_channels_are_filled_in_their_principal_components():
    sources = np.stack([smooth_field(SHAPE, 3, seed) for seed in range(2)], axis=-1)
    mixing = np.linalg.qr(noise((40, 2)))[0].T
    few, many = (
        inpaint(x, holes_in_rows(SHAPE), "euclidean", method="auto", truth=x) for x in (sources, 5 + sources @ mixing)
    )
    assert many.error["mean"] < 1.5 * few.error["mean"]


def test_a_stack_shares_its_trials_among_like_images_only(monkeypatch):
    races = []
    train = training.train
    monkeypatch.setattr(training, "train", lambda *arguments: races.append(1) or train(*arguments))
    images = np.array([smooth_field((32, 32), 3, seed) * (100 if seed == 3 else 1) for seed in range(5)])
    result = inpaint(images, noise((32, 32)) > 1, "euclidean", method="auto", stack=0, truth=images)
    assert len(races) == 2
    assert all(0.3 < each["expected_error"]["mean"] / each["error"]["mean"] < 3 for each in result.details["images"])


@pytest.mark.parametrize("has_pattern", [False, True])
def test_the_slow_methods_are_skipped_only_where_noise_is_all_that_is_left(has_pattern):
    shape = (96, 96)
    image = np.indices(shape)[0] / 30 + noise(shape, 0.1) + has_pattern * np.tile(noise((6, 8), seed=1), (16, 12))
    tried = inpaint(image, holes_in_rows(shape, 32), "euclidean", method="auto").details["auto"]["trial_errors"]
    assert ("aligned-patches" in tried) == has_pattern
