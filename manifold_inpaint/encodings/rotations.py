"""Orientations: as quaternions, as matrices or frames of three vectors, and as Euler angles."""

import math

import numpy as np

from ..formats import euler
from ..options import EncodingOptions, ManifoldOptions
from .base import UNIT_TOLERANCE, FloatEncoding
from .layout import Shape

# SciPy puts a quaternion's w last.
_FROM_SCIPY = [3, 0, 1, 2]
_TO_SCIPY = [1, 2, 3, 0]
_LARGEST_ANGLE = 4 * math.pi - 0.01  # EDAX marks an unindexed point by angles of 4π


class Quaternions(FloatEncoding):
    """Unit quaternions w, x, y, z."""

    tolerance = UNIT_TOLERANCE

    def canonical(self, point: Shape) -> Shape:
        return (4,)


class RotationMatrices(Quaternions):
    """3 × 3 matrices, whole or as nine numbers, whose columns are the crystal's axes in the sample's coordinates."""

    keys = ("normalize", "frame_axes")
    advice = (
        f"{Quaternions.advice} For eigenvectors, whose signs mean nothing, set `manifold.symmetry: mmm`; "
        "if they have other lengths than 1, set `input.normalize: true`."
    )

    def __init__(self, geometry: ManifoldOptions, point: Shape, dtype: np.dtype, options: EncodingOptions) -> None:
        super().__init__(geometry, point, dtype, options)
        self._has_no_hand = geometry.symmetry == "mmm"  # any one axis may be reversed

    def decode(self, rows: np.ndarray) -> np.ndarray:
        from scipy.spatial.transform import Rotation

        matrices = self._with_axes_in_columns(super().decode(rows).reshape(-1, 3, 3))
        if self.options.normalize:
            matrices = matrices / abs(matrices).max(axis=1, keepdims=True)  # so that no square overflows or vanishes
            matrices /= np.linalg.norm(matrices, axis=1, keepdims=True)
        valid = abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2)) <= self.tolerance
        hands = np.sign(np.linalg.det(np.where(valid[:, None, None], matrices, 0)))
        valid &= (hands > 0) | self._has_no_hand
        quaternions = np.full((len(rows), 4), np.nan)
        if valid.any():
            proper = (hands[:, None, None] * matrices)[valid]
            quaternions[valid] = Rotation.from_matrix(proper).as_quat()[:, _FROM_SCIPY]
        return quaternions

    def encode(self, points: np.ndarray) -> np.ndarray:
        return self._with_axes_in_columns(_matrices(points)).reshape(-1, 9)

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        # Each column c of the matrix moves by ω × c.
        moves = np.cross(_angular_velocity(points, vectors)[:, :, None], _matrices(points), axis=1)
        return self._with_axes_in_columns(moves).reshape(-1, 9)

    def _with_axes_in_columns(self, matrices: np.ndarray) -> np.ndarray:
        """Its own inverse."""
        return matrices.transpose(0, 2, 1) if self.options.frame_axes == "rows" else matrices


class EulerAngles(Quaternions):
    """Bunge's φ1, Φ and φ2. Filled ones are from 0 to a turn, or within half a turn of 0 if the known ones are."""

    keys = ("euler",)
    kinds = "iuf"
    advice = "Check whether `input.euler` should be degrees, and whether `input.nodata` should name the gaps."
    _is_centred = False
    _seen = 0
    _smallest = 0.0
    _largest = -math.inf

    @property
    def _radians(self) -> float:
        return math.pi / 180 if self.options.euler == "degrees" else 1.0

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        angles = rows[(abs(rows * self._radians) < _LARGEST_ANGLE).all(axis=1)].astype(float)
        self._seen += len(angles)
        self._smallest = angles.min(initial=self._smallest)
        self._largest = angles.max(initial=self._largest)

    def settle(self) -> None:
        half_turn = 1.001 * math.pi / self._radians
        self._is_centred = bool(self._smallest < -half_turn / 100 and self._largest <= half_turn)
        if self.options.euler == "degrees" and self._seen > 20 and 3 < self._largest <= math.tau + 1e-3:
            self.warnings = ["No Euler angle is above 2π. If they are not degrees, set `input.euler: radians`."]

    def blank(self, rows: np.ndarray) -> np.ndarray:
        return np.zeros(len(rows), bool)  # three zeros are an orientation

    def decode(self, rows: np.ndarray) -> np.ndarray:
        angles = super().decode(rows) * self._radians
        return euler.to_quaternions(np.where(abs(angles) < _LARGEST_ANGLE, angles, np.nan))

    def encode(self, points: np.ndarray) -> np.ndarray:
        angles = euler.from_quaternions(points)
        return np.where(self._is_centred & (angles > math.pi), angles - math.tau, angles) / self._radians

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        # ω = φ̇1·z + Φ̇·(cos φ1, sin φ1, 0) + φ̇2·(sin φ1 sin Φ, −cos φ1 sin Φ, cos Φ), which has no inverse at Φ = 0.
        x, y, z = _angular_velocity(points, vectors).T
        first, tilt, _ = euler.from_quaternions(points).T
        with np.errstate(all="ignore"):
            spin = np.nan_to_num((x * np.sin(first) - y * np.cos(first)) / np.sin(tilt), posinf=0, neginf=0)
        rates = z - spin * np.cos(tilt), x * np.cos(first) + y * np.sin(first), spin
        return np.column_stack(rates) / self._radians


def _matrices(quaternions: np.ndarray) -> np.ndarray:
    """(points, 3, 3) from (points, 4)."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(quaternions[:, _TO_SCIPY]).as_matrix()


def _angular_velocity(points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """ω = 2 q̇ q*, in the sample's frame: (points, 3)."""
    w = points[:, :1]
    xyz = points[:, 1:]
    dw = vectors[:, :1]
    dxyz = vectors[:, 1:]
    return 2 * (w * dxyz - dw * xyz + np.cross(xyz, dxyz))
