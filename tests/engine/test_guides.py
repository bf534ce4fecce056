"""Guides, joint stacks, and tensors that keep their anisotropy."""

import numpy as np
import pytest
from fields import ball, holes_in_rows, noise, smooth_field, wrap

from manifold_inpaint import InputError, inpaint

SHAPE = (72, 72)
ROUGH = smooth_field(SHAPE, 1.5)
HOLES = holes_in_rows(SHAPE)


def error(truth=ROUGH, missing=HOLES, manifold="euclidean", method="smooth", **keywords):
    return inpaint(truth, missing, manifold, method=method, truth=truth, **keywords).error["mean"]


@pytest.mark.parametrize("shape", [(600,), (72, 72), (24, 24, 24)])
@pytest.mark.parametrize("manifold", ["euclidean", "circle"])
def test_a_guide_in_other_units_tells_what_is_in_the_holes(shape, manifold):
    height, missing = smooth_field(shape, 1.5), holes_in_rows(shape)
    truth = wrap(2 * height) if manifold == "circle" else height
    guide = 900 - 300 * height + noise(shape, 3)
    assert error(truth, missing, manifold, guide=guide) < 0.15 * error(truth, missing, manifold)


def test_the_relation_may_bend_or_change_from_place_to_place():
    bent, changing = ROUGH**2, ROUGH * np.cos(np.arange(72) / 23)
    assert error(bent, guide=ROUGH) < 0.4 * error(bent)
    assert error(changing, guide=ROUGH) < 0.5 * error(changing)


def test_an_edge_in_the_guide_marks_one_in_the_image():
    regions = np.digitize(smooth_field(SHAPE, 3), [-0.6, 0, 0.6])
    truth, marks = np.array([0.0, 3, 1, 2])[regions], np.array([1.0, 0, 1, 0])[regions]
    assert error(truth, guide=marks) < 0.6 * error(truth)


def test_auto_tells_a_good_guide_from_a_useless_one():
    good = np.where(ball(SHAPE, (12, 12), 8), np.nan, ROUGH + noise(SHAPE, 0.02))
    result = inpaint(ROUGH, HOLES, "euclidean", method="auto", truth=ROUGH, guide=[noise(SHAPE, seed=5), good])
    gains, plain = result.details["auto"]["guides"], error(method="auto")
    assert gains["guide 2"] < 0.5 and gains["guide 1"] > 0.9
    assert result.error["mean"] < 0.5 * plain
    seen = HOLES & ~np.isnan(good)
    assert 0.5 < result.uncertainty[seen].mean() / abs(result.values - ROUGH)[seen].mean() < 2
    assert result.uncertainty[HOLES & ~seen].mean() > 5 * result.uncertainty[seen].mean()
    assert error(method="auto", guide=noise(SHAPE, seed=5)) < 1.03 * plain


def test_a_mirror_image_is_aligned_and_shows_nothing_of_the_holes():
    truth = np.roll(ROUGH + ROUGH[:, ::-1], 2, axis=1)
    hole = ball(SHAPE, (30, 20), 7)
    assert error(truth, hole, guide={"mirror": 1}) < 0.2 * error(truth, hole)
    first, second = (
        inpaint(truth + junk * hole, hole, "euclidean", method="smooth", guide={"mirror": 1}) for junk in (0, 9)
    )
    assert np.array_equal(first.values, second.values)


def test_a_method_that_cannot_use_a_guide_says_so():
    result = inpaint(ROUGH, HOLES, "euclidean", method="nearest", guide=-ROUGH)
    assert "cannot use `guide`" in result.warnings[0] and "auto" in result.warnings[0]


@pytest.mark.parametrize(
    ("guide", "cause"),
    [
        (ROUGH, "the input itself"),
        (np.where(HOLES, np.nan, ROUGH), "the input itself"),
        (ROUGH[1:], "has the shape"),
        ({"mirror": 2}, "spatial axes"),
        ({"column": "bc"}, "is an array or"),
    ],
)
def test_bad_guides(guide, cause):
    with pytest.raises(InputError, match=cause):
        inpaint(ROUGH, HOLES, "euclidean", guide=guide)


@pytest.mark.parametrize("guide", [np.zeros(SHAPE), np.full(SHAPE, np.nan), np.where(HOLES, np.inf, 1e300 * ROUGH)])
def test_a_guide_that_tells_nothing_changes_little(guide):
    assert error(guide=guide) < 1.2 * error()


def test_each_image_of_a_long_stack_finds_its_few_relatives():
    shape = (40, 40)
    families = [smooth_field(shape, 1.5, seed) for seed in range(10)]
    truth = np.stack([wrap(families[index % 10] * (1 + index / 30)) for index in range(30)], axis=-1)
    missing = np.stack([ball(shape, (20, 8 + 12 * (index // 10)), 5) for index in range(30)], axis=-1)
    assert error(truth, missing, "circle", stack=-1, joint=True) < 0.1 * error(truth, missing, "circle", stack=-1)


def test_a_stack_is_its_images_one_by_one():
    images = np.stack([ROUGH, -ROUGH, np.full(SHAPE, np.nan)], axis=1)
    result = inpaint(images, HOLES, "euclidean", method="smooth", stack=1, guide=ROUGH**3)
    assert np.array_equal(
        result.values[:, 1], inpaint(-ROUGH, HOLES, "euclidean", method="smooth", guide=ROUGH**3).values
    )
    assert result.filled.shape == images.shape
    assert (result.counts.filled, result.counts.unreachable) == (2 * HOLES.sum(), HOLES.size)


def test_preserved_tensors_do_not_turn_round():
    angle = 2 * smooth_field(SHAPE, 2)
    axis = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    tensors = np.eye(2) + 4 * axis[..., None] * axis[..., None, :]
    plain, kept = (inpaint(tensors, HOLES, "spd", method="smooth", preserve=each) for each in (None, "anisotropy"))
    np.testing.assert_allclose(np.linalg.eigvalsh(kept.values[HOLES]), np.tile([1, 5], (HOLES.sum(), 1)), rtol=1e-6)
    assert np.linalg.cond(plain.values[HOLES]).mean() < 4
    np.testing.assert_allclose(kept.values @ plain.values, plain.values @ kept.values, atol=1e-8)  # the same axes
    with pytest.raises(InputError, match="preserve.*spd"):
        inpaint(ROUGH, HOLES, "euclidean", preserve="anisotropy")
