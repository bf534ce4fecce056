"""Which axes are space and which are the point."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from manifold_inpaint import InputError, inpaint
from manifold_inpaint.encodings import find_layout
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.validation import validate


@pytest.mark.parametrize(
    ("manifold", "stored", "hints", "shape", "point"),
    [
        ("euclidean", (9,), {}, (9,), ()),
        ("euclidean", (9, 3), {}, (9, 3), ()),
        ("euclidean", (9, 3), {"mask_shape": (9,)}, (9,), (3,)),
        ("euclidean", (9, 3), {"spatial_axes": 1}, (9,), (3,)),
        ("euclidean", (9, 8, 3), {}, (9, 8), (3,)),
        ("euclidean", (9, 8, 3), {"mask_shape": (9, 8, 3)}, (9, 8, 3), ()),
        ("euclidean", (9, 8, 3), {"spatial_axes": 3}, (9, 8, 3), ()),
        ("euclidean", (9, 8, 7), {}, (9, 8, 7), ()),
        ("euclidean", (9, 8, 7), {"mask_shape": (9, 8)}, (9, 8), (7,)),
        ("euclidean", (9, 8, 7), {"mask_shape": (8, 9)}, (9, 8), (7,)),
        ("euclidean", (9, 8, 7), {"point_axes": "first"}, (8, 7), (9,)),
        ("euclidean", (9, 8), {"point_axes": "first"}, (9, 8), ()),
        ("euclidean", (9, 8, 7, 6), {}, (9, 8, 7), (6,)),
        ("R7", (9, 8, 7), {}, (9, 8), (7,)),
        ("R1", (9, 8, 3), {}, (9, 8, 3), ()),
        ("circle", (9, 8, 7, 1), {}, (9, 8, 7), ()),
        ("spd", (9, 8, 7, 1, 6), {}, (9, 8, 7), (6,)),
        ("spd", (3, 3, 9, 8), {"point_axes": "first"}, (9, 8), (3, 3)),
        ("spd", (9, 6, 6), {}, (9, 6), (6,)),
        ("spd", (9, 6, 6), {"mask_shape": (9,)}, (9,), (6, 6)),
        ("SPD(6)", (9, 8, 6, 6), {}, (9, 8), (6, 6)),
        ("rotation", (3, 3, 3), {}, (3,), (3, 3)),
        ("rotation", (3, 3, 4), {}, (3, 3), (4,)),
    ],
)
def test_reading(manifold, stored, hints, shape, point):
    layout = find_layout(stored, validate(ManifoldOptions, manifold), **hints)
    assert (layout.shape, layout.point) == (shape, point)


@pytest.mark.parametrize(
    ("manifold", "stored", "message"),
    [
        ("spd", (3, 3, 9, 8), "input.point_axes: first"),
        ("spd", (9, 8, 5), r"\(9, 8, 5\).*\(6,\) packed"),
        ("SPD(2)", (9, 8, 6), "dimension 2"),
        ("R3", (9, 8, 2), "dimension 3"),
        ("circle", (9, 8, 7, 3), "input.stack"),
        ("sphere", (3,), "sphere"),
    ],
)
def test_misfit(manifold, stored, message):
    with pytest.raises(InputError, match=message):
        find_layout(stored, validate(ManifoldOptions, manifold))


@pytest.mark.parametrize(
    ("shape", "doubtful"), [((40, 3), True), ((40, 40, 7), True), ((40, 9), False), ((9, 9, 9), False)]
)
def test_a_doubtful_reading_is_named(shape, doubtful):
    assert any("dimension" in text for text in inpaint(np.ones(shape), None, "euclidean").warnings) == doubtful
    assert not inpaint(np.ones(shape), None, "R1").warnings
    assert not inpaint(np.ones(shape), np.zeros(shape), "euclidean").warnings


@given(
    st.lists(st.sampled_from([1, 1, 2, 3, 3, 4, 6]), max_size=5),
    st.sampled_from(["euclidean", "circle", "sphere", "axis", "spd", "rotation", "hyperbolic"]),
    st.sampled_from(["first", "last"]),
    st.sampled_from(["?", "u1", "i2", "i8", "f2", ">f4", "f8", "c8"]),
    st.sampled_from([None, 0, 1, -9999]),
    st.integers(0, 1000),
)
def test_any_array_is_filled_or_refused(shape, manifold, point_axes, dtype, nodata, seed):
    rng = np.random.default_rng(seed)
    odd = [np.nan, np.inf, 6e4, 1e-7] if np.dtype(dtype).kind in "fc" else []
    image = np.asarray(rng.choice([0, 0, 1, 1, 1, 2, *odd[: seed % 5]], shape)).astype(dtype)
    options = {"point_axes": point_axes, "nodata": nodata, "normalize": manifold == "axis"}
    try:
        result = inpaint(image, None, manifold, **options)
    except InputError:
        return
    assert (result.values.shape, result.values.dtype) == (image.shape, image.dtype)
    again = inpaint(result.values, None, **result.settings)
    assert again.counts.missing == result.counts.unfilled
