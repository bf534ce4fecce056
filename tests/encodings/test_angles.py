"""Angles in any unit, and complex phase."""

import numpy as np
import pytest

from manifold_inpaint import InputError, encodings, inpaint
from manifold_inpaint.options import EncodingOptions, ManifoldOptions

ROWS, COLUMNS = np.mgrid[:20, :24]
TURNS = (0.05 * COLUMNS + 0.02 * ROWS + 0.01 * np.random.default_rng(0).standard_normal(ROWS.shape)) % 1
HOLE = (abs(ROWS - 10) < 3) & (abs(COLUMNS - 16) < 3)  # the phase wraps inside it
RADIANS = 2 * np.pi * TURNS - np.pi


@pytest.mark.parametrize(
    ("low", "high", "given"),
    [
        (0, 2 * np.pi, None),
        (-2 * np.pi, 0, None),
        (0, 360, [0, 360]),
        (-180, 180, [0, 360]),
        (-4096, 4096, (-4096, 4096)),
        (-1, 1, np.array([-1, 1])),
    ],
)
def test_filled_values_use_the_known_ones_range(low, high, given):
    expected = (inpaint(RADIANS, HOLE, "circle").values + np.pi) / (2 * np.pi)
    result = inpaint(low + (high - low) * TURNS, HOLE, "circle", range=given)
    np.testing.assert_allclose((result.values - low) / (high - low), expected, atol=1e-6)
    assert result.settings["range"] == pytest.approx((low, high)) and not result.warnings


def test_radians_in_an_unusual_turn_stay_there():
    filled = inpaint(RADIANS + 20, HOLE, "circle").values
    np.testing.assert_allclose(filled, inpaint(RADIANS, HOLE, "circle").values + 20, atol=1e-6)


def test_range_of_the_data_ignores_what_is_hidden():
    image = np.where(HOLE, 50, 0.004 * TURNS)
    image[0, 0] = -50
    domain = ROWS + COLUMNS > 0
    known = image[domain & ~HOLE]
    result = inpaint(image, HOLE, "circle", range="data", domain=domain)
    assert result.settings["range"] == (known.min(), known.max())
    assert abs((result.values / 0.004 - TURNS + 0.5) % 1 - 0.5)[HOLE].max() < 0.1


@pytest.mark.parametrize(
    ("value", "given"),
    [(0, "data"), (-1e-9, "data"), (70, "data"), (0, [0, 360]), (180, [0, 360]), (np.pi, None), (-np.pi, None)],
)
def test_a_constant_keeps_its_number(value, given):
    filled = inpaint(np.full(HOLE.shape, float(value)), HOLE, "circle", range=given).values
    np.testing.assert_allclose(filled, value, rtol=1e-12, atol=1e-20)


@pytest.mark.parametrize(
    ("exact", "dtype", "turn", "stored"),
    [
        (255.7, "u1", (0, 256), 0),
        (254.6, "u1", (0, 256), 255),
        (-1.2, "u1", (0, 256), 255),
        (4095.8, "i2", (-4096, 4096), -4096),
        (360 - 1e-6, "f4", (0, 360), 0),
        (-1e-14, "f8", (0, 360), 0),
        (-np.pi, "f4", (-np.pi, np.pi), np.float32(-3.1415925)),
    ],
)
def test_rounding_stays_inside_the_turn(exact, dtype, turn, stored):
    angles = encodings.create(ManifoldOptions(name="circle"), (), np.dtype(dtype), EncodingOptions(range=turn))
    angles.settle()
    assert angles.cast(angles.encode(angles.decode(np.array([[exact]])))) == stored


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_pi_rounded_to_a_short_float_is_still_one_turn(dtype):
    filled = inpaint(np.array([-np.pi, np.nan, np.pi], dtype), None, "circle").values.astype(float)[1]
    assert -np.pi <= filled < np.pi and abs(filled) > 3.13


@pytest.mark.parametrize(("image", "given"), [(360 * TURNS, None), (0.3 * COLUMNS, None), (400 * TURNS, [0, 360])])
def test_more_than_a_turn_is_refused(image, given):
    with pytest.raises(InputError, match="euclidean.*input.range"):
        inpaint(image, HOLE, "circle", range=given)


def test_an_undeclared_nodata_value_is_refused():
    for image in (np.where(HOLE, -9999, RADIANS), np.full(3, -3.4e38)):
        with pytest.raises(InputError, match="input.nodata"):
            inpaint(image, None, "circle")


@pytest.mark.parametrize("image", [0.007 * TURNS, TURNS, 2 * TURNS.T - 1], ids=["tiny", "turns", "half-turns"])
def test_a_sliver_that_wraps_is_warned_of(image):
    assert "input.range" in inpaint(image, None, "circle").warnings[0]
    assert not inpaint(image, None, "circle", range="data").warnings


@pytest.mark.parametrize(
    "image",
    [0.001 * COLUMNS, 0.01 * (COLUMNS > 9), np.random.default_rng(0).normal(0, 0.001, ROWS.shape), RADIANS],
    ids=["ramp", "edge", "noise", "fringes"],
)
def test_small_angles_alone_are_not(image):
    assert not inpaint(image, None, "circle").warnings


def test_a_product_treats_its_angles_alike():
    inner = {"name": "product", "factors": ["circle", "euclidean"]}
    manifold = {"name": "product", "factors": [inner, "euclidean"]}
    image = np.stack([360 * TURNS, ROWS / 100, 1000 + 0 * ROWS], axis=-1)
    result = inpaint(image, HOLE, manifold, range=[0, 360])
    angles = result.values[HOLE, 0]
    assert 0 <= angles.min() < 20 and 340 < angles.max() < 360
    assert result.values[..., 2] == pytest.approx(1000)
    with pytest.raises(InputError, match="input.range"):
        inpaint(image, HOLE, manifold)


@pytest.mark.parametrize("dtype", ["c8", ">c8", "c16"])
class TestComplex:
    amplitude = 10.0 + ROWS

    def test_the_phase_is_filled_and_a_valid_amplitude_kept(self, dtype):
        image = (self.amplitude * np.where(HOLE, 5j, np.exp(1j * RADIANS))).astype(dtype)
        result = inpaint(image, HOLE, "circle").values
        phase = inpaint(np.angle(image.astype(complex)), HOLE, "circle").values
        assert result.dtype == image.dtype and result[~HOLE].tobytes() == image[~HOLE].tobytes()
        np.testing.assert_allclose(result, abs(image) * np.exp(1j * phase), rtol=1e-6)

    @pytest.mark.parametrize("gap", [0, np.nan, complex(1, np.nan), np.inf, -9999])
    def test_a_gap_takes_its_neighbours_amplitude(self, dtype, gap):
        gaps = HOLE | (ROWS == 0)
        image = np.where(gaps, gap, self.amplitude * np.exp(1j * RADIANS)).astype(dtype)
        result = inpaint(image, None, "circle", nodata=-9999)
        assert np.array_equal(result.filled, gaps) and result.counts.invalid == (gap == np.inf) * gaps.sum()
        assert abs(abs(result.values) - self.amplitude).max() < 2.001
        assert abs(result.values[0]) == pytest.approx(11)

    def test_a_masked_amplitude_does_not_spread(self, dtype):
        result = inpaint(np.array([2, 1e30, 0, 1e30, 2], dtype), [0, 1, 1, 1, 0], "circle")
        assert result.values == pytest.approx([2, 1e30, 2, 1e30, 2])
