"""Bunge's Euler angles (z, x, z) in radians, and quaternions (w, x, y, z) from crystal to sample.

SciPy's `Rotation.from_euler` takes eight times as long as these formulas, and refuses the NaN of unindexed points.
"""

from collections.abc import Sequence

import numpy as np


def to_quaternions(angles: np.ndarray) -> np.ndarray:
    """(points, 4) from (points, 3): the product of turns by φ1 about z, Φ about x, and φ2 about z."""
    first, tilt, second = angles.T / 2
    total = first + second
    difference = first - second
    parts = [np.cos(total), np.cos(difference), np.sin(difference), np.sin(total)]
    return np.stack(parts, 1) * np.stack([np.cos(tilt), np.sin(tilt)], 1)[:, [0, 1, 1, 0]]


def from_quaternions(quaternions: np.ndarray) -> np.ndarray:
    """The inverse, with φ1 and φ2 from 0 to 2π."""
    w, x, y, z = quaternions.T
    total = np.arctan2(z, w)
    difference = np.arctan2(y, x)
    tilt = 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))
    return np.stack([(total + difference) % (2 * np.pi), tilt, (total - difference) % (2 * np.pi)], 1)


def composed(angles: Sequence[float], quaternions: np.ndarray, inverse: bool = False) -> np.ndarray:
    """Each rotation R as S·R: the same orientations, for other sample axes. S has these angles or undoes them."""
    w, x, y, z = to_quaternions(np.array([angles]))[0] * ([1, -1, -1, -1] if inverse else 1)
    return quaternions @ np.array([[w, x, y, z], [-x, w, z, -y], [-y, -z, w, x], [-z, y, -x, w]])


def turned(quaternions: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Each rotation R as R·matrix: the same orientations, for other axes in the crystal."""
    from scipy.spatial.transform import Rotation

    x, y, z, w = Rotation.from_matrix(matrix).as_quat()
    return quaternions @ np.array([[w, x, y, z], [-x, w, -z, y], [-y, z, w, -x], [-z, -y, x, w]])
