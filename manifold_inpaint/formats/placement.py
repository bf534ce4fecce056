"""Where an image's pixels lie in the world, and whether those of two files coincide."""

import enum
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import crs
from .axes import METRES, Axis, Role, Wrap, wrap_of
from .lazy import Array

_TOLERANCE = 0.02  # pixels; headers hold their numbers in single precision or as rounded text
_SAMPLES = 9  # pixels along each axis at which two grids are compared
_METRES_A_DEGREE = 111_195  # along a great circle


class World(enum.Enum):
    """What the coordinates are."""

    GEOGRAPHIC = "longitude and latitude"
    PROJECTED = "projected x and y"
    ANATOMICAL = "right, anterior and superior"
    LOCAL = "coordinates of its own"


_COMPASS = (("west", "east"), ("south", "north"))  # where each coordinate falls and rises
_DIRECTIONS = {
    World.GEOGRAPHIC: _COMPASS,
    World.PROJECTED: _COMPASS,
    World.ANATOMICAL: (("left", "right"), ("posterior", "anterior"), ("inferior", "superior")),
}


@dataclass(frozen=True)
class Turn:
    """For each axis of an image, the axis of another file that runs along it, and whether it runs backwards."""

    order: tuple[int, ...]
    flips: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Placement:
    """The centres of the pixels along a source's axes of space. It has `affine`, or `coordinates`, or both."""

    world: World
    shape: tuple[int, ...]
    affine: np.ndarray | None  # (coordinates, axes + 1), from (*index, 1); None if the grid is not evenly spaced
    coordinates: tuple[Array, ...] | None = None  # as the file lists them: for each, an array of `shape`
    unit: str | None = None  # a key of METRES; None for degrees, or if the file does not say
    crs: str | None = None  # WKT, or a code such as EPSG:4326
    geographic: "Placement | None" = None  # the true longitudes and latitudes of a projected grid, if they are listed

    @classmethod
    def of_geotransform(
        cls, numbers: Sequence[float], shape: Sequence[int], world: World, unit: str | None, crs: str | None
    ) -> "Placement":
        """For rows × columns, from a to f in x = a·column + b·row + c and y = d·column + e·row + f at the corners."""
        a, b, c, d, e, f = numbers
        affine = np.array([[b, a, c + (a + b) / 2], [e, d, f + (d + e) / 2]], float)
        return cls(world, tuple(shape), affine, unit=unit, crs=crs)

    @property
    def is_map(self) -> bool:
        return self.world in (World.GEOGRAPHIC, World.PROJECTED)

    @property
    def geotransform(self) -> tuple[float, ...] | None:
        """The numbers that `of_geotransform` takes, for an evenly spaced map."""
        if self.affine is None or not self.is_map:
            return None
        (b, a, x), (e, d, y) = self.affine.tolist()
        return a, b, x - (a + b) / 2, d, e, y - (d + e) / 2

    def positions(self, indices: Sequence[Sequence[int] | np.ndarray]) -> np.ndarray:
        """The coordinates of every combination of one index an axis: (*counts, coordinates)."""
        if self.coordinates is None:
            assert self.affine is not None
            mesh = np.stack(np.meshgrid(*indices, indexing="ij"), axis=-1)
            return mesh @ self.affine[:, :-1].T + self.affine[:, -1]
        rows, columns = indices
        tables = [[np.asarray(each[(int(row),)], float)[list(columns)] for row in rows] for each in self.coordinates]
        return np.stack(tables, axis=-1)

    def axes(self, names: Sequence[str] | None = None) -> list[Axis]:
        """Each axis with its pixel size and direction, as they are at the centre."""
        steps, latitude = self._steps()
        on_globe = self.world is World.GEOGRAPHIC
        directions = _DIRECTIONS.get(self.world)
        axes = []
        for axis, step in enumerate(steps):
            ground = step * [math.cos(math.radians(latitude)), 1] * _METRES_A_DEGREE if on_globe else step
            size = float(np.linalg.norm(ground))
            main = int(np.argmax(np.abs(ground)))  # the coordinate that changes most
            usable = 0 < size < math.inf
            longitudes = self._longitudes(axis) if on_globe and main == 0 else None
            axes.append(
                Axis(
                    Role.SPACE,
                    names[axis] if names else "",
                    step=size if usable else None,
                    unit="m" if on_globe else self.unit,
                    toward=directions[main][int(step[main] > 0)] if usable and directions else None,
                    wrap=Wrap.NONE if longitudes is None else wrap_of(longitudes),
                )
            )
        return axes

    def is_comparable(self, other: "Placement") -> bool:
        """Whether both lie in one kind of world, so that a difference between them is a fault."""
        return self.world is other.world or (self.is_map and other.is_map)

    def turn_onto(self, image: "Placement") -> Turn | None:
        """How to flip and order this grid's axes so that its pixels are the image's; None if no way does."""
        if self.world is not image.world and (self.geographic or image.geographic):
            return (self.geographic or self).turn_onto(image.geographic or image)
        if self._has_another_crs(image):
            return None
        own_axes, image_axes = ([axis for axis, n in enumerate(each.shape) if n > 1] for each in (self, image))
        if len(own_axes) != len(image_axes):
            return None
        samples = [np.unique(np.linspace(0, length - 1, _SAMPLES).round().astype(int)) for length in image.shape]
        wanted = np.squeeze(image.positions(samples))
        tolerance = image._tolerance(self)
        for order in itertools.permutations(own_axes):
            if [self.shape[axis] for axis in order] != [image.shape[axis] for axis in image_axes]:
                continue
            for flips in itertools.product((False, True), repeat=len(order)):
                indices = [np.zeros(1, int)] * len(self.shape)
                for own, along, flip in zip(order, image_axes, flips, strict=True):
                    indices[own] = self.shape[own] - 1 - samples[along] if flip else samples[along]
                found = np.squeeze(np.moveaxis(self.positions(indices), order, range(len(order))))
                if self._coincide(found * self._units_of(image), wanted, tolerance):
                    return Turn(order, flips)
        return None

    def difference(self, image: "Placement") -> str:
        """How this differs from the image's, in words that follow the file's name."""
        if self._has_another_crs(image):
            own, other = (crs.name(each.crs or "") for each in (self, image))
            return f"has the coordinate system {own}, not {other if other != own else 'the parameters'}"
        if sorted(n for n in self.shape if n > 1) != sorted(n for n in image.shape if n > 1):
            return f"has a grid of the shape {self.shape}, not {image.shape}"
        if self.coordinates is None and image.coordinates is None:
            return f"has the {'geotransform' if self.is_map else 'affine'} {self._numbers()}, not {image._numbers()}"
        return f"has coordinates {self._extent()}, not {image._extent()}"

    def _steps(self) -> tuple[np.ndarray, float]:
        """The move in the world for a step along each axis, (axes, coordinates); and the centre's second coordinate."""
        if self.affine is not None:
            centre = self.affine @ [*((length - 1) / 2 for length in self.shape), 1]
            return self.affine[:, :-1].T, float(centre[1 % len(centre)])
        corner = self.positions([[(length - 1) // 2, min((length + 1) // 2, length - 1)] for length in self.shape])
        return self._wrapped(np.stack([corner[1, 0], corner[0, 1]]) - corner[0, 0]), float(corner[0, 0, 1])

    def _longitudes(self, axis: int) -> np.ndarray:
        """Those along one axis, halfway along the other."""
        indices = [np.arange(length) if each == axis else [length // 2] for each, length in enumerate(self.shape)]
        if self.affine is None:
            assert self.coordinates is not None
            return np.ravel(self.coordinates[0][tuple(slice(line[0], line[-1] + 1) for line in indices)])
        return replace(self, coordinates=None).positions(indices)[..., 0].ravel()

    def _wrapped(self, moves: np.ndarray) -> np.ndarray:
        if self.world is World.GEOGRAPHIC:
            moves[..., 0] = (moves[..., 0] + 180) % 360 - 180
        return moves

    def _units_of(self, other: "Placement") -> float:
        return METRES[self.unit] / METRES[other.unit] if self.unit and other.unit else 1.0

    def _tolerance(self, other: "Placement") -> float:
        """A part of a pixel, and the rounding of coordinates that a file lists in single precision."""
        sizes = np.linalg.norm(self._steps()[0], axis=1)
        listed = [table for each in (self, other) for table in each.coordinates or ()]
        precision = 2e-7 if any(table.dtype.itemsize < 8 for table in listed) else 1e-12
        largest = np.nan_to_num(np.abs(self.positions([[0, length - 1] for length in self.shape]))).max()
        return _TOLERANCE * min(sizes[sizes > 0], default=0.0) + precision * largest

    def _coincide(self, found: np.ndarray, wanted: np.ndarray, tolerance: float) -> bool:
        if found.shape != wanted.shape:
            return False
        with np.errstate(all="ignore"):
            shifts = np.abs(self._wrapped(found - wanted))
        return bool(((shifts <= tolerance) | (np.isnan(found) & np.isnan(wanted))).all())

    def _has_another_crs(self, other: "Placement") -> bool:
        """Whether its coordinates mean other places in the other's system. One system has many spellings."""
        if not self.crs or not other.crs or self.crs == other.crs:
            return False
        corners = self.positions([[0, length // 2, length - 1] for length in self.shape])
        moved = crs.transformed(corners, self.unit, self.crs, other.crs)
        return not self._coincide(moved, corners, self._tolerance(other))

    def _numbers(self) -> str:
        assert self.affine is not None
        rows = np.reshape(self.geotransform, (2, 3)) if self.geotransform else self.affine
        return "[" + "; ".join(" ".join(f"{x + 0:.9g}" for x in row) for row in rows) + "]"

    def _extent(self) -> str:
        corners = self.positions([[0, length - 1] for length in self.shape])
        first, last = (", ".join(f"{x + 0:.9g}" for x in corners[(end,) * len(self.shape)]) for end in (0, 1))
        return f"from ({first}) to ({last})"
