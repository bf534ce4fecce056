"""Inverse-pole-figure colours, with orix as the oracle."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from manifold_inpaint import manifolds
from manifold_inpaint.options import ManifoldOptions

ORIX_NAMES = {
    "-1": "Ci",
    "2/m": "C2h",
    "mmm": "D2h",
    "4/m": "C4h",
    "4/mmm": "D4h",
    "-3": "S6",
    "-3m": "D3d",
    "6/m": "C6h",
    "6/mmm": "D6h",
    "m-3": "Th",
    "m-3m": "Oh",
}
SETTINGS = [(name, None) for name in ORIX_NAMES] + [("2/m", "x"), ("2/m", "y"), ("-3m", "y")]
ORIENTATIONS = Rotation.random(1000, random_state=0)


def quaternions(rotations):
    return np.roll(rotations.as_quat(), 1, axis=-1)


def crystal(symmetry, two_fold=None):
    manifold = manifolds.create(ManifoldOptions(name="rotation", symmetry=symmetry, two_fold=two_fold), (4,))
    return manifold, manifold.appearances(manifold.origin[None], False)[0]


@pytest.mark.parametrize("symmetry", ORIX_NAMES)
def test_directions_fold_into_the_sector_of_orix_and_get_like_colours(symmetry):
    pytest.importorskip("orix")
    from orix.plot import IPFColorKeyTSL
    from orix.quaternion import Orientation
    from orix.quaternion import symmetry as groups
    from orix.vector import Vector3d

    group = getattr(groups, ORIX_NAMES[symmetry])
    points = quaternions(ORIENTATIONS)
    orientations = Orientation(points * [1, -1, -1, -1], group)  # orix turns from sample to crystal
    expected = (orientations * Vector3d.zvector()).in_fundamental_sector(group)
    _, appearance = crystal(symmetry)

    if symmetry != "-1":  # whose curves are the quaternion's
        polar, azimuth = np.radians(list(appearance.curves(points).values()))
        folded = Vector3d.from_polar(azimuth, polar)
        assert (folded <= group.fundamental_sector).all()
        settled = expected <= group.fundamental_sector  # in m-3, orix leaves the odd direction just outside
        np.testing.assert_allclose(folded.data[settled], expected.unit.data[settled], atol=1e-7)

    # Every program blends the three corners in its own way, so the shades are close but not equal.
    difference = np.abs(appearance.colour(points) - IPFColorKeyTSL(group).orientation2color(orientations))
    assert difference.mean() < (0.16 if symmetry == "2/m" else 0.1)


@pytest.mark.parametrize(("symmetry", "two_fold"), SETTINGS)
def test_the_colour_depends_only_on_the_crystal_direction_along_z(symmetry, two_fold):
    manifold, appearance = crystal(symmetry, two_fold)
    expected = appearance.colour(quaternions(ORIENTATIONS))
    about_z = Rotation.from_euler("z", 0.7)
    for element in Rotation.from_quat(np.roll(manifold.group, -1, axis=1)):
        np.testing.assert_allclose(
            appearance.colour(-quaternions(about_z * ORIENTATIONS * element)), expected, atol=1e-6
        )
    assert np.ptp(expected, axis=0).min() > 0.8


@pytest.mark.parametrize(
    ("symmetry", "two_fold", "red_green_blue"),
    [
        ("m-3m", None, [(0, 0, 1), (1, 0, 1), (1, 1, 1)]),
        ("m-3", None, [(0, 0, 1), (1, 0, 1 + 1e-6), (0, 1, 1 + 1e-6)]),
        ("6/mmm", None, [(0, 0, 1), (1, 0, 0), (3**0.5, 1, 0)]),
        ("4/mmm", None, [(0, 0, 1), (1, 0, 0), (1, 1, 0)]),
        ("mmm", None, [(0, 0, 1), (1, 0, 0), (0, 1, 0)]),
        ("2/m", "y", [(0, 1, 0), (0, 1e-6, 1), (1e-6, 1e-6, -1)]),
    ],
)
def test_the_corners_are_red_green_and_blue(symmetry, two_fold, red_green_blue):
    turns = [Rotation.align_vectors([(0, 0, 1)], [direction])[0] for direction in red_green_blue]
    shown = crystal(symmetry, two_fold)[1].colour(quaternions(Rotation.concatenate(turns)))
    np.testing.assert_allclose(shown, np.eye(3), atol=1e-3)


def test_the_key_has_each_colour_at_its_label():
    key = crystal("m-3m")[1].key
    rows, columns = np.nonzero(key.image[..., 3])
    places = np.stack([columns / key.image.shape[1], 1 - rows / key.image.shape[0]], -1)
    nearest = [np.linalg.norm(places - key.labels[name], axis=1).argmin() for name in ("001", "101", "111")]
    np.testing.assert_allclose(key.image[rows[nearest], columns[nearest], :3], np.eye(3), atol=0.06)
