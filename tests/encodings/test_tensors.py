"""Packed tensors, their order, and tensors that rounding would spoil."""

import numpy as np
import pytest
from datasets import filled
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from manifold_inpaint import InputError, encodings, inpaint
from manifold_inpaint.options import EncodingOptions, ManifoldOptions

ORDERS = {"fsl": [0, 1, 2, 4, 5, 8], "mrtrix": [0, 4, 8, 1, 2, 5], "ants": [0, 1, 4, 2, 5, 8]}
SPD = ManifoldOptions(name="spd")
HOLE = np.pad(np.ones((2, 3), bool), 4)
every_order = pytest.mark.parametrize("order", ORDERS)


def tensors(eigenvalues=(1.7e-3, 5e-4, 3e-4), seed=0):
    turns = Rotation.from_quat(np.random.default_rng(seed).normal(size=(110, 4))).as_matrix()
    matrices = (turns * eigenvalues @ turns.transpose(0, 2, 1)).reshape(10, 11, 3, 3)
    return (matrices + matrices.swapaxes(-1, -2)) / 2


def packed(matrices, order):
    return matrices.reshape(*matrices.shape[:-2], 9)[..., ORDERS[order]]


@given(st.sampled_from(list(ORDERS)), st.integers(-12, 12), st.integers(0, 1000))
def test_the_order_is_detected_at_any_scale(order, power, seed):
    whole = tensors(seed=seed) * 10.0**power
    result = inpaint(packed(whole, order), HOLE, "spd")
    assert result.settings["tensor_order"] == order and not result.warnings
    assert np.array_equal(result.values, packed(inpaint(whole, HOLE, "spd").values, order))


@given(
    st.sampled_from(list(ORDERS)),
    st.sampled_from(["f2", "f4", ">f8"]),
    st.lists(st.tuples(st.integers(0, 659), st.floats()), max_size=40),
)
def test_any_damage_is_repaired_and_the_rest_untouched(order, dtype, damage):
    image = packed(1000 * tensors(), order).astype(dtype)
    for place, value in damage:
        with np.errstate(over="ignore"):
            image.flat[place] = value
    result = inpaint(image, None, "spd")
    assert result.settings["tensor_order"] == order and result.counts.filled <= len(damage)
    assert np.array_equal(result.values[~result.filled], image[~result.filled])
    whole = np.zeros((result.counts.filled, 9))
    whole[:, ORDERS[order]] = result.values[result.filled]
    np.linalg.cholesky(whole.reshape(-1, 3, 3).transpose(0, 2, 1))  # reads the lower triangle; raises unless definite


@every_order
def test_hidden_tensors_do_not_vote(order):
    hidden = np.arange(110).reshape(10, 11) > 30
    image = np.where(
        hidden[..., None], packed(tensors(), "ants" if order == "fsl" else "fsl"), packed(tensors(), order)
    )
    assert inpaint(image, hidden, "spd").settings["tensor_order"] == order
    assert inpaint(image, None, "spd", domain=~hidden).settings["tensor_order"] == order


def test_a_wrong_order_is_refused_with_the_right_one():
    with pytest.raises(InputError, match="input.tensor_order.*set it to mrtrix"):
        inpaint(packed(tensors(), "mrtrix"), HOLE, "spd", tensor_order="fsl")


def test_an_ambiguous_order_is_named_and_can_be_settled():
    image = np.tile([9, 0.1, 1, 1.5, 0.1, 9], (10, 11, 1))
    assert "fsl and ants" in inpaint(image, HOLE, "spd").warnings[0]
    assert not inpaint(image, HOLE, "spd", tensor_order="ants").warnings
    found = filled(image, None, "spd", {"declared_order": "ants"}).summary
    assert found.settings["tensor_order"] == "ants" and not found.warnings


def test_the_data_overrule_a_header():
    found = filled(packed(tensors(), "fsl"), None, "spd", {"declared_order": "ants"}).summary
    assert found.settings["tensor_order"] == "fsl" and "header" in found.warnings[0]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_clipped_eigenvalue_is_a_failed_fit_in_packed_tensors(scale):
    whole = tensors()
    whole[1, 1], whole[2, 2] = tensors((1e-3, 1e-3, 5e-10))[0, 0], tensors((1e-3, 1e-3, 5e-8))[0, 0]
    assert np.argwhere(inpaint(packed(scale * whole, "fsl"), None, "spd").filled).tolist() == [[1, 1]]
    assert inpaint(scale * whole, None, "spd").counts.invalid == 0


def test_asymmetric_and_indefinite_matrices_are_invalid():
    image = tensors()
    image[1, 1, 0, 1] += 1e-4
    image[2, 2] *= -1
    assert np.argwhere(inpaint(image, None, "spd").filled).tolist() == [[1, 1], [2, 2]]


@pytest.mark.parametrize(("dtype", "scale"), [("f4", 1e-9), ("f2", 1), ("i2", 1000)])
def test_thin_tensors_stay_positive_definite_when_rounded(dtype, scale):
    exact = scale * tensors((1, 0.5, 1e-9)).reshape(-1, 9)
    assert np.linalg.eigvalsh(exact.astype(dtype).astype(float).reshape(-1, 3, 3)).min() < 0
    stored = encodings.create(SPD, (3, 3), np.dtype(dtype), EncodingOptions()).cast(exact)
    assert stored.dtype == dtype and np.linalg.eigvalsh(stored.astype(float).reshape(-1, 3, 3)).min() > 0
    assert abs(stored - exact).max() < 0.005 * scale
