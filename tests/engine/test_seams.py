"""Axes that wrap round."""

import numpy as np
import pytest
from fields import ball, smooth_field
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from manifold_inpaint import InputError, catalog, inpaint
from manifold_inpaint.topology import Grid

SHAPE = (40, 90)
TRUTH = smooth_field(SHAPE, 4)


@given(arrays(bool, array_shapes(max_dims=2, max_side=6)), st.data())
def test_depth_is_that_of_the_middle_of_three_copies(missing, data):
    axis = data.draw(st.integers(0, missing.ndim - 1))
    missing.flat[0] = False
    copies = np.concatenate([missing] * 3, axis)
    expected = np.split(Grid(copies.shape).depth(~copies, copies), 3, axis)[1]
    farthest = data.draw(st.integers(0, 4))
    result = inpaint(
        np.where(missing, np.nan, 1), None, "circle", method="nearest", periodic=axis, max_distance=farthest
    )
    assert np.array_equal(result.filled, missing & (expected <= farthest))


@pytest.mark.parametrize("method", catalog.METHODS)
def test_a_hole_is_filled_alike_wherever_the_seam_lies(method):
    hole = ball(SHAPE, (20, 45), 6)
    middle, astride = (
        inpaint(np.roll(TRUTH, shift, 1), np.roll(hole, shift, 1), "euclidean", method=method, periodic=1)
        for shift in (0, 43)
    )
    np.testing.assert_allclose(np.roll(astride.values, -43, 1), middle.values, atol=1e-9)


@pytest.mark.parametrize("method", ["smooth", "kriging"])
def test_a_band_all_the_way_round_has_no_step(method):
    band = abs(np.indices(SHAPE)[0] - 20) < 5
    result = inpaint(TRUTH, band, "euclidean", method=method, periodic=[0, 1]).values
    steps = abs(result - np.roll(result, 1, 1))[band[:, 0]].mean(axis=0)
    assert steps.max() < abs(TRUTH - np.roll(TRUTH, 1, 1)).max()


def test_holes_and_depth_reach_across_the_seam():
    missing = np.array([1, 1, 0, 0, 0, 1], bool)
    assert inpaint(np.arange(6.0), missing, "euclidean", periodic=0, max_area=2).counts.too_far == 3
    result = inpaint(
        np.arange(6.0), missing & (np.arange(6) < 5), "euclidean", method="nearest", periodic=0, max_distance=1
    )
    assert result.values.tolist() == [5, 2, 2, 3, 4, 5]


def test_an_axis_of_the_points_cannot_wrap():
    with pytest.raises(InputError, match="periodic.*spatial axes"):
        inpaint(np.ones((4, 4, 3)), np.eye(4), "euclidean", periodic=2)
