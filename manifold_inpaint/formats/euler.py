"""Bunge's Euler angles (z, x, z) in radians, and quaternions (w, x, y, z) from crystal to sample."""

import numpy as np


def to_quaternions(angles: np.ndarray) -> np.ndarray:
    first, tilt, second = angles.T / 2
    total, difference = first + second, first - second
    cos, sin = np.cos(tilt), np.sin(tilt)
    return np.stack([cos * np.cos(total), sin * np.cos(difference), sin * np.sin(difference), cos * np.sin(total)], 1)


def from_quaternions(quaternions: np.ndarray) -> np.ndarray:
    w, x, y, z = quaternions.T
    total, difference = np.arctan2(z, w), np.arctan2(y, x)
    tilt = 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))
    return np.stack([(total + difference) % (2 * np.pi), tilt, (total - difference) % (2 * np.pi)], 1)


def turned(quaternions: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Each rotation R as R·matrix: the same orientations, for other axes in the crystal."""
    from scipy.spatial.transform import Rotation

    x, y, z, w = Rotation.from_matrix(matrix).as_quat()
    return quaternions @ np.array([[w, x, y, z], [-x, w, -z, y], [-y, z, w, -x], [-z, -y, x, w]])
