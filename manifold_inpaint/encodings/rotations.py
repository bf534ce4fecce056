"""Orientations, as quaternions or as matrices."""

import numpy as np

from .base import UNIT_TOLERANCE, FloatEncoding
from .layout import Shape

# SciPy puts a quaternion's w last.
_FROM_SCIPY, _TO_SCIPY = [3, 0, 1, 2], [1, 2, 3, 0]


class Quaternions(FloatEncoding):
    """Unit quaternions w, x, y, z."""

    tolerance = UNIT_TOLERANCE


class RotationMatrices(Quaternions):
    """3 × 3 matrices that take crystal coordinates to the sample's."""

    def canonical(self, point: Shape) -> Shape:
        return (4,)

    def decode(self, rows: np.ndarray) -> np.ndarray:
        from scipy.spatial.transform import Rotation

        matrices = super().decode(rows).reshape(-1, 3, 3)
        proper = abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2)) <= self.tolerance
        proper[proper] = np.linalg.det(matrices[proper]) > 0
        quaternions = np.full((len(rows), 4), np.nan)
        if proper.any():
            quaternions[proper] = Rotation.from_matrix(matrices[proper]).as_quat()[:, _FROM_SCIPY]
        return quaternions

    def encode(self, points: np.ndarray) -> np.ndarray:
        from scipy.spatial.transform import Rotation

        return Rotation.from_quat(points[:, _TO_SCIPY]).as_matrix().reshape(-1, 9)

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        # With the angular velocity ω = 2 q̇ q* in the sample's frame, each column c of the matrix moves by ω × c.
        w, xyz, dw, dxyz = points[:, :1], points[:, 1:], vectors[:, :1], vectors[:, 1:]
        velocity = 2 * (w * dxyz - dw * xyz + np.cross(xyz, dxyz))
        return np.cross(velocity[:, :, None], self.encode(points).reshape(-1, 3, 3), axis=1).reshape(-1, 9)
