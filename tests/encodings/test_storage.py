"""Rounding to the stored type, and nodata."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from manifold_inpaint import inpaint, inpaint_graph
from manifold_inpaint.encodings.storage import Gaps, rounded

TYPES = st.sampled_from(["u1", "i1", "u2", "i2", "i4", "u8", "i8", "f2", "f4", "f8"]).map(np.dtype)


@given(TYPES, st.floats(allow_nan=False, allow_infinity=False))
def test_rounding_takes_the_nearest_number_of_the_type(dtype, value):
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    within = min(max(value, float(limits.min)), float(limits.max))
    slack = float(limits.eps) * abs(within) + float(limits.tiny) if dtype.kind == "f" else 0.5 + 1e-15 * abs(within)
    assert abs(float(rounded(np.array([value]), dtype)[0]) - within) <= slack


@given(TYPES, st.sampled_from([0, 1, -1, 127, -128, 255, -9999, 32767, 65504, 0.1]), st.floats(-0.4, 0.4))
def test_a_filled_value_steps_aside_from_nodata(dtype, nodata, offset):
    exact, gaps = np.array([[nodata + offset * (dtype.kind != "f")]]), Gaps(dtype, nodata)
    rows = rounded(exact, dtype)
    before = float(rows[0, 0])
    gaps.avoid(rows, exact)
    assert not gaps.find(rows).any() and np.isfinite(rows).all()
    assert abs(float(rows[0, 0]) - before) <= (2e-3 * abs(nodata) + 1e-4 if dtype.kind == "f" else 1)


@pytest.mark.parametrize(
    ("manifold", "values", "nodata", "options"),
    [
        ("euclidean", np.array([-1, 0, 1], "i2"), 0, {}),
        ("euclidean", np.array([-1, 0, 1], "f4"), 0, {}),
        ("euclidean", np.array([[9, 0], [5, 5], [1, 10]], "u1"), 5, {}),
        ("circle", np.array([-0.5, 0, 0.5], "f4"), 0, {}),
        ("circle", np.array([350, 0, 10], "u2"), 0, {"range": [0, 360]}),
    ],
)
def test_the_result_has_no_gap_left(manifold, values, nodata, options):
    path = sparse.diags([1.0, 1.0], [-1, 1], shape=(3, 3))
    result = inpaint_graph(values, None, path, manifold, nodata=nodata, **options)
    assert result.filled.tolist() == [False, True, False]
    assert 0 < abs(result.values[1].astype(float) - nodata).max() <= (1 if values.dtype.kind != "f" else 1e-6)


@pytest.mark.parametrize(
    ("dtype", "nodata", "pixel", "missing"),
    [
        ("f4", 0.1, [0.1, 0.1], True),
        ("f4", -3.4028235e38, [-3.4028235e38, 1], True),
        ("f4", 1e300, [1, 1], False),
        ("f8", -np.inf, [-np.inf, -np.inf], True),
        ("f4", 0, [0, 1], False),
        ("i2", -32768, [-32768, 1], True),
        ("u2", 65535, [65535, 1], False),
        ("u1", -1, [255, 255], False),
        ("u1", 0.5, [0, 0], False),
        ("u8", 2**64 - 1, [2**64 - 1] * 2, True),
    ],
)
def test_which_pixels_are_nodata(dtype, nodata, pixel, missing):
    result = inpaint(np.array([[3, 4], pixel], dtype), None, "R2", nodata=nodata)
    assert result.filled.tolist() == [False, missing] and result.counts.invalid == 0


def test_known_integers_too_long_for_a_float_are_exact():
    image = np.array([2**63 - 1, 0, 2**63 - 3])
    result = inpaint(image, [0, 1, 0], "euclidean").values
    assert np.array_equal(result[::2], image[::2]) and result[1] > 2**63 - 5000


def test_a_boolean_image_stays_one():
    result = inpaint(np.array([1, 1, 0, 1, 1], bool), [0, 0, 1, 0, 0], "euclidean").values
    assert result.dtype == bool and result.all()
