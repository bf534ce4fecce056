"""What a masked array masks is never read, wherever it is given; and a result's settings make it again."""

import numpy as np
import pytest
import scipy.sparse

from manifold_inpaint import InputError, infinity_laplacian, inpaint, inpaint_graph


def masked(values, where, under=9.0):
    return np.ma.array(np.where(where, under, values), mask=where)


def test_an_image_may_be_one_or_a_list_of_them(fringes, hole):
    expected = inpaint(fringes, hole, "circle").values
    for image in (masked(fringes, hole), list(masked(fringes, hole))):
        np.testing.assert_array_equal(inpaint(image, None, "circle").values, expected)


def test_what_a_truth_masks_is_left_out_of_the_error(fringes, hole):
    unknown = hole & (np.arange(17) == 6)
    error = inpaint(fringes, hole, "circle", truth=masked(fringes, unknown, 3)).error
    assert error == inpaint(fringes, hole, "circle", truth=np.where(unknown, np.nan, fringes)).error
    assert error["pixels"] == hole.sum() - 3


def test_what_a_mask_masks_is_filled_and_what_a_domain_masks_is_outside(fringes, hole):
    margin = np.broadcast_to(np.arange(17) == 0, hole.shape)
    result = inpaint(fringes, masked(0, hole, 0), "circle", domain=masked(1, margin, 1))
    assert np.array_equal(result.filled, hole) and result.counts.outside == 14


def test_on_a_graph():
    values, path = masked(np.arange(3.0), [False, True, False]), scipy.sparse.diags([1.0, 1.0], [-1, 1], (3, 3))
    assert inpaint_graph(values, None, path, "R1").values == pytest.approx([0, 1, 2])
    with pytest.raises(InputError, match="1 vertices are missing"):
        infinity_laplacian(values, path, "R1")


@pytest.mark.parametrize(
    "keywords",
    [
        {"spacing": (1, 3)},
        {"uncertainty": True, "method": "nearest"},
        {"range": (-4, 4), "max_distance": 1, "nodata": 3.5},
        {"graph": {"neighbors": 4}, "solver": {"scheme": "explicit"}},
    ],
)
def test_the_settings_of_a_result_make_it_again(fringes, hole, keywords):
    result = inpaint(fringes, hole, "circle", **keywords)
    again = inpaint(fringes, hole, **result.settings)
    np.testing.assert_equal([again.values, again.uncertainty], [result.values, result.uncertainty])
    assert set(keywords) <= set(result.settings)
