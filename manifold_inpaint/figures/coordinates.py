"""What a file says of where its pixels lie: their size, their directions in a body or on a map, and their degrees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..formats.axes import METRES, Axis, Role
from ..formats.placement import Placement, World

# Each direction's axis of the world, and whether it is that axis's positive end.
_BODY = {
    "right": (0, 1),
    "anterior": (1, 1),
    "superior": (2, 1),
    "left": (0, -1),
    "posterior": (1, -1),
    "inferior": (2, -1),
}
_COMPASS = {"east": (0, 1), "north": (1, 1), "west": (0, -1), "south": (1, -1)}
_SAMPLES = 129  # along each axis of a map, between which its degrees are interpolated


@dataclass(frozen=True)
class Geography:
    """Longitude and latitude at some pixels of a map, or if they cannot be told, the map's own x and y."""

    axes: tuple[int, int]
    """The image's axes that run across the map."""
    indices: tuple[np.ndarray, np.ndarray]
    places: np.ndarray
    """(indices along the first, along the second, 2). Longitudes do not jump at the date line."""
    on_globe: bool

    @classmethod
    def of(cls, placement: Placement, axes: tuple[int, int]) -> Geography | None:
        """For a `placement` of the image's `axes`. None if it is no map."""
        placement = placement.geographic or placement
        if not placement.is_map or len(placement.shape) != 2 or min(placement.shape) < 2:
            return None
        first, second = (np.unique(np.linspace(0, n - 1, _SAMPLES).round().astype(int)) for n in placement.shape)
        places = placement.positions([first, second])
        degrees = _unprojected(places, placement) if placement.world is World.PROJECTED else places
        if degrees is None or not (np.abs(degrees) <= (1000, 91)).all():
            return cls(axes, (first, second), places, on_globe=False) if np.isfinite(places).all() else None
        longitudes = np.unwrap(np.unwrap(degrees[..., 0], period=360, axis=0), period=360, axis=1)
        return cls(axes, (first, second), np.dstack([longitudes, degrees[..., 1]]), on_globe=True)

    def at(self, indices: np.ndarray) -> np.ndarray:
        """The places (n, 2) of fractional `indices` (n, the image's axes)."""
        from scipy.interpolate import RegularGridInterpolator

        table = RegularGridInterpolator(self.indices, self.places, bounds_error=False, fill_value=None)
        return table(indices[:, self.axes])


@dataclass(frozen=True)
class GridCoordinates:
    axes: Sequence[Axis] = ()
    """One for each axis of the grid, or none."""
    geography: Geography | None = None
    components: np.ndarray | None = None
    """(3, 3), from a vector's components to those along the axes of a volume, if they are not the same."""

    start: tuple[int, ...] | int = 0
    stride: tuple[int, ...] | int = 1
    """Of a part or a subsampled copy: where it starts in the file's image, and how many pixels one of its own is."""

    @property
    def is_subsampled(self) -> bool:
        return bool(np.max(self.stride) > 1)

    def to_file(self, indices: np.ndarray) -> np.ndarray:
        """Fractional `indices` (..., axes) as those of the file's image."""
        return (indices + 0.5) * self.stride - 0.5 + self.start

    def from_file(self, indices: np.ndarray) -> np.ndarray:
        """The inverse of `to_file`."""
        return (indices - self.start + 0.5) / self.stride - 0.5

    @property
    def is_body(self) -> bool:
        return self._directions(_BODY) is not None

    @property
    def is_map(self) -> bool:
        return self._directions(_COMPASS) is not None

    @property
    def directions(self) -> list[tuple[int, int]] | None:
        """For each axis: the nearest of right or east (0), anterior or north (1) and up (2), and 1 or −1 if against."""
        return self._directions(_BODY) or self._directions(_COMPASS)

    def metres(self, axis: int) -> float | None:
        """A pixel's length along an `axis`."""
        if not self.axes:
            return None
        step = self.axes[axis].step
        unit = self.axes[axis].unit
        stride = self.stride if isinstance(self.stride, int) else self.stride[axis]
        return stride * step * METRES[unit] if step and unit and 0 < step < np.inf else None

    def _directions(self, directions: dict[str, tuple[int, int]]) -> list[tuple[int, int]] | None:
        found = [directions.get(axis.toward or "") or (2, _rise(axis)) for axis in self.axes]
        stated = sum(axis.toward in directions for axis in self.axes)
        return found if stated >= 2 and len({world for world, _ in found}) == len(found) else None


def _rise(axis: Axis) -> int:
    """1 if rising indices lead up, else −1. Depths, pressures and models' levels grow downwards."""
    if axis.role is not Role.LEVEL or axis.coordinates is None:
        return 1
    grows = axis.coordinates[-1] > axis.coordinates[0]
    is_height = axis.name.lower().startswith(("h", "alt", "z"))
    return 1 if grows == is_height else -1


def _unprojected(places: np.ndarray, placement: Placement) -> np.ndarray | None:
    """Longitude and latitude (..., 2) of a map's `places` (..., 2); None if its projection cannot be inverted."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(placement.crs)
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    scale = METRES[placement.unit] / crs.axis_info[0].unit_conversion_factor if placement.unit else 1.0
    return np.stack(transformer.transform(*np.moveaxis(scale * places, -1, 0)), axis=-1)
