"""Orientations as Euler angles and as frames of eigenvectors, and tensors as nine numbers."""

import numpy as np
import pytest
from datasets import filling
from format_samples import tensors
from scipy.spatial.transform import Rotation

from manifold_inpaint import InputError, inpaint

ROWS, COLUMNS = np.indices((12, 14))
HOLE = (abs(ROWS - 6) < 2) & (abs(COLUMNS - 7) < 2)
ANGLES = np.stack([0.04 * (COLUMNS - 7), 0.6 + 0.02 * ROWS, 0.03 * (ROWS - 6)], axis=-1)  # two pass 0 in the hole
TURNS = Rotation.from_euler("ZXZ", ANGLES.reshape(-1, 3))
FRAMES = TURNS.as_matrix().reshape(12, 14, 3, 3)
SIGNS = np.random.default_rng(0).choice([-1, 1], (12, 14, 1, 3))
EIGENVECTORS = {"name": "rotation", "symmetry": "mmm"}


@pytest.mark.parametrize(("unit", "turn"), [("radians", 2 * np.pi), ("degrees", 360)])
@pytest.mark.parametrize("centred", [False, True])
def test_euler_angles_are_filled_as_rotations_and_keep_their_range(unit, turn, centred):
    angles = ANGLES * turn / (2 * np.pi)
    angles = angles if centred else angles % turn
    result = inpaint(
        np.where(HOLE[..., None], np.nan, angles), None, "rotation", method="smooth", euler=unit, truth=angles
    )
    found = Rotation.from_euler("ZXZ", result.values.reshape(-1, 3), degrees=unit == "degrees")
    assert (found * TURNS.inv()).magnitude().max() == pytest.approx(result.error["max"], rel=1e-6)
    assert result.error["max"] < 0.01 and np.array_equal(result.values[~HOLE], angles[~HOLE])
    assert (result.values[HOLE].min() < 0) == centred and result.values.max() <= turn


def test_zeros_are_an_orientation_and_four_pi_is_none():
    angles = np.where(HOLE[..., None], 4 * np.pi, np.zeros_like(ANGLES))
    result = inpaint(angles, None, "rotation", euler="radians")
    assert np.array_equal(result.filled, HOLE)
    assert Rotation.from_euler("ZXZ", result.values[HOLE]).magnitude().max() < 1e-9


def test_euler_angles_need_their_key_and_the_right_unit():
    with pytest.raises(InputError, match="euler"):
        inpaint(ANGLES, HOLE, "rotation")
    with pytest.raises(InputError, match="degrees"):
        inpaint(np.degrees(ANGLES), HOLE, "rotation", euler="radians")
    assert "radians" in inpaint(ANGLES % (2 * np.pi), HOLE, "rotation", euler="degrees").warnings[0]


@pytest.mark.parametrize(
    ("values", "keys"),
    [(np.degrees(ANGLES + 1), {"euler": "degrees"}), (FRAMES.reshape(12, 14, 9), {"frame_axes": "rows"})],
    ids=["euler", "rows"],
)
def test_tangents_are_the_derivative_of_the_stored_numbers(values, keys):
    decoder = filling(values, None, "rotation", **keys).classify(None).reader.decoder
    points = decoder.points(values.reshape(ROWS.size, -1))
    encoding = decoder.encoding
    moves = np.random.default_rng(0).normal(size=points.shape)
    moves -= points * (moves * points).sum(axis=1, keepdims=True)
    difference = (encoding.encode(points + 1e-6 * moves) - encoding.encode(points - 1e-6 * moves)) / 2e-6
    np.testing.assert_allclose(encoding.encode_tangents(points, moves), difference, atol=1e-5)


@pytest.mark.parametrize("lengths", [1, np.array([1.7e-3, 5e-4, 2e-4])], ids=["unit", "scaled"])
@pytest.mark.parametrize("axes", ["columns", "rows"])
def test_eigenvectors_of_either_sign_are_filled_with_eigenvectors(axes, lengths):
    frames = FRAMES * SIGNS * lengths
    stored = frames.swapaxes(2, 3).reshape(12, 14, 9) if axes == "rows" else frames
    result = inpaint(stored, HOLE, EIGENVECTORS, method="smooth", frame_axes=axes, normalize=np.ndim(lengths) > 0)
    filled = result.values[HOLE].reshape(-1, 3, 3)
    cosines = (FRAMES[HOLE] * (filled.swapaxes(1, 2) if axes == "rows" else filled)).sum(axis=1)
    np.testing.assert_allclose(np.abs(cosines), 1, atol=1e-4)
    assert np.array_equal(result.filled, HOLE)


def test_nine_numbers_are_filled_as_the_matrix_is():
    whole = tensors(HOLE.shape, None)
    flat = inpaint(whole.reshape(12, 14, 9), HOLE, "spd").values
    np.testing.assert_array_equal(flat, inpaint(whole, HOLE, "spd").values.reshape(12, 14, 9))
