"""A direction as two angles in degrees, as geologists measure it. Its point is a unit vector of east, north and up.

A line with the azimuth t that plunges by p is (cos p sin t, cos p cos t, -sin p). A plane that dips by d towards the
azimuth a has the upward pole (sin d sin a, sin d cos a, cos d). By the right-hand rule its strike is a - 90°.
"""

import numpy as np

from ..errors import InputError
from ..options import EncodingOptions, ManifoldOptions
from .base import Encoding
from .layout import Shape

_PLANES = {"strike-dip": 90.0, "dipdir-dip": 0.0}
"""What to add to the first angle for the direction of dip."""


class Attitudes(Encoding):
    """On the `sphere`, a dip past 90° is overturned, and a negative plunge points up. An `axis` has neither."""

    keys = ("angles",)
    kinds = "iuf"
    advice = "Check `input.angles`, and that the azimuth is the first of `input.columns` and the dip the second."

    def __init__(self, geometry: ManifoldOptions, point: Shape, dtype: np.dtype, options: EncodingOptions) -> None:
        if geometry.dimension not in (None, 2):
            raise InputError("`input.angles` gives directions in space, whose `manifold.dimension` is 2. Remove it.")
        super().__init__(geometry, point, dtype, options)
        self._to_dip = _PLANES.get(options.angles or "")
        self._lowest = 0.0

    def canonical(self, point: Shape) -> Shape:
        return (3,)

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        """Azimuths come back from -180 to 180 if any was given so."""
        if ((rows[:, 0] < 0) & self.valid(self.decode(rows))).any():
            self._lowest = -180.0

    def blank(self, rows: np.ndarray) -> np.ndarray:
        return np.zeros(len(rows), bool)

    def decode(self, rows: np.ndarray) -> np.ndarray:
        first, second = super().decode(rows).T
        is_plane = self._to_dip is not None
        azimuth = np.radians(first + (self._to_dip or 0))
        from_zenith = np.radians(second if is_plane else second + 90)
        across = np.sin(from_zenith)
        points = np.column_stack([across * np.sin(azimuth), across * np.cos(azimuth), np.cos(from_zenith)])
        steepest = 180 if is_plane and self.manifold.name != "axis" else 90
        is_valid = (abs(first) <= 360) & (second <= steepest) & (second >= (0 if is_plane else -90))
        return np.where(is_valid[:, None], points, np.nan)

    def encode(self, points: np.ndarray) -> np.ndarray:
        is_plane = self._to_dip is not None
        if self.manifold.name == "axis":  # a pole points up, and a line down
            points = np.where((points[:, 2:] < 0) == is_plane, -points, points)
        east, north, up = points.T
        azimuth = np.degrees(np.arctan2(east, north)) - (self._to_dip or 0)
        from_zenith = np.degrees(np.arctan2(np.hypot(east, north), up))
        first = (azimuth - self._lowest) % 360 + self._lowest
        return np.column_stack([first, from_zenith if is_plane else from_zenith - 90])

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        raise InputError("The operator's vectors cannot be given as `angles`. Pass unit vectors.")
