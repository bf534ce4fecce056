"""Unit vectors, vectors of other lengths, normal maps and rotation matrices."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from manifold_inpaint import InputError, inpaint

ROWS, COLUMNS = np.mgrid[:12, :14]
HOLE = (abs(ROWS - 6) < 2) & (abs(COLUMNS - 7) < 2)
TURNS = Rotation.from_rotvec(
    np.stack([ROWS / 9, COLUMNS / 11, ROWS / 30], -1).reshape(-1, 3)
    + np.random.default_rng(0).normal(0, 0.02, (168, 3))
)
NORMALS = TURNS.apply([0, 0, 1]).reshape(12, 14, 3)
both = pytest.mark.parametrize("manifold", ["sphere", "axis"])


def picture(dtype):
    return np.rint((NORMALS + 1) / 2 * np.iinfo(dtype).max).astype(dtype)


@both
@pytest.mark.parametrize("image", [NORMALS.astype("f4"), np.floor((NORMALS + 1) * 127.5) / 127.5 - 1], ids=["f4", "8"])
def test_rounded_vectors_are_accepted_and_untouched(manifold, image):
    result = inpaint(image, HOLE, manifold, invalid="error")
    assert np.array_equal(result.filled, HOLE) and np.array_equal(result.values[~HOLE], image[~HOLE])


@both
class TestOtherLengths:
    stretched = NORMALS * np.where(ROWS < 4, 1.41, 1)[..., None]

    @pytest.mark.parametrize("normalize", [None, False])
    def test_are_never_overwritten_unasked(self, manifold, normalize):
        with pytest.raises(InputError, match="56 of the 159.*input.normalize.*input.invalid"):
            inpaint(self.stretched, HOLE, manifold, normalize=normalize)

    def test_do_not_include_zeros_or_what_is_outside(self, manifold):
        result = inpaint(self.stretched * (COLUMNS[..., None] > 3), None, manifold, domain=ROWS > 3)
        assert (result.counts.missing, result.counts.invalid) == (32, 0)

    def test_are_filled_if_asked(self, manifold):
        assert inpaint(self.stretched, HOLE, manifold, invalid="fill").counts.invalid == 56

    def test_are_filled_with_a_warning_if_few(self, manifold):
        result = inpaint(NORMALS * np.where(HOLE, 2, 1)[..., None], None, manifold)
        assert result.counts.invalid == 9 and result.warnings

    def test_stand_for_their_direction_with_normalize(self, manifold):
        image = NORMALS * 10.0 ** np.random.default_rng(0).integers(-300, 300, (12, 14, 1))
        result = inpaint(image, HOLE, manifold, normalize=True)
        assert np.array_equal(result.values[~HOLE], image[~HOLE])
        np.testing.assert_allclose(result.values[HOLE], inpaint(NORMALS, HOLE, manifold).values[HOLE], atol=1e-6)


@both
@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2"])
def test_an_unsigned_picture_is_a_normal_map(manifold, dtype):
    image, top = picture(dtype), np.iinfo(dtype).max
    exact = inpaint((image - top / 2) / (top / 2), HOLE, manifold).values
    result = inpaint(image, HOLE, manifold).values
    assert result.dtype == image.dtype and np.array_equal(result, np.rint((exact + 1) / 2 * top))


@pytest.mark.parametrize("dtype", ["i1", "i2"])
def test_signed_integers_span_minus_one_to_one(dtype):
    top = np.iinfo(dtype).max
    image = np.rint(NORMALS * top).astype(dtype)
    exact = inpaint(image / top, HOLE, "sphere").values
    assert np.array_equal(inpaint(image, HOLE, "sphere").values, np.rint(exact * top))


def test_wide_integers_are_no_normal_map():
    with pytest.raises(InputError, match="floating point"):
        inpaint([[0, 0, 1], [0, 1, 0]], [0, 1], "sphere")


@pytest.mark.parametrize("colour", [0, 127, 128, 255])
def test_background_of_a_normal_map(colour):
    image = picture("u1")
    image[HOLE | (COLUMNS < 4)] = colour
    result = inpaint(image, None, "sphere")
    assert np.array_equal(result.filled, HOLE) and (result.values[:, :4] == colour).all() and not result.warnings


def test_alpha_is_no_coordinate():
    alpha = np.where(HOLE | (COLUMNS < 2), 0, 200).astype("u1")
    result = inpaint(np.dstack([picture("u1"), alpha]), None, "sphere").values
    assert np.array_equal(result[..., :3], inpaint(picture("u1"), HOLE, "sphere", domain=COLUMNS >= 2).values)
    assert np.array_equal(result[..., 3], np.where(HOLE, 255, alpha))


class TestRotationMatrices:
    matrices = TURNS.as_matrix().reshape(12, 14, 3, 3)
    cubic = {"name": "rotation", "symmetry": "m-3m"}

    def test_give_the_same_as_quaternions(self):
        symmetries = Rotation.create_group("O")[np.random.default_rng(0).integers(24, size=168)]
        turns = TURNS * symmetries
        quaternions = inpaint(np.roll(turns.as_quat(), 1, axis=1).reshape(12, 14, 4), HOLE, self.cubic).values[HOLE]
        result = inpaint(turns.as_matrix().reshape(12, 14, 3, 3), HOLE, self.cubic, truth=self.matrices)
        expected = Rotation.from_quat(np.roll(quaternions, -1, axis=1)).as_matrix()
        np.testing.assert_allclose(result.values[HOLE], expected, atol=1e-6)
        assert result.error["max"] < 0.3

    @pytest.mark.parametrize("wrong", [-np.eye(3), 2 * np.eye(3), np.ones((3, 3)), np.full((3, 3), np.inf)])
    def test_reflections_and_others_are_invalid(self, wrong):
        image = self.matrices.copy()
        image[2, 3] = wrong
        result = inpaint(image, None, "rotation")
        assert result.counts.invalid == 1 and np.linalg.det(result.values[2, 3]) == pytest.approx(1)
