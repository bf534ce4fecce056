"""What every manifold offers. Points are rows of float64 arrays."""

import enum
import functools

import numpy as np

from ..compiled import threads
from ..compiled.blocks import allocate
from ..errors import InputError
from ..options import ManifoldOptions
from . import primitives
from .appearance import flat
from .appearance.base import Appearance
from .primitives import Primitive, Space

LARGEST = 1e100
"""Larger coordinates are not data, and their squares would overflow when summed."""

_CHUNK = 16384


class Quantity(enum.Enum):
    """What a point stands for in a user's file, which decides the forms that it may be stored in."""

    NUMBERS = enum.auto()  # any real type
    ANGLE = enum.auto()  # in any unit, or as a complex number
    DIRECTION = enum.auto()  # a unit vector, or the colours of a normal map
    TENSOR = enum.auto()  # a symmetric matrix, whole or packed
    ORIENTATION = enum.auto()  # a quaternion or a rotation matrix
    FACTORS = enum.auto()  # several of these side by side
    COORDINATES = enum.auto()  # floating point, just as the manifold has them


class Manifold:
    """A subclass gives its three primitives, `origin` and `_holds`; the rest has defaults.

    Tangent vectors have coordinates in which the metric is the dot product.
    """

    name: str
    quantity = Quantity.COORDINATES
    stored_shapes = "(n,)"
    """Those that `can_be_stored_as` accepts, for messages."""
    tangent_width: int
    origin: np.ndarray
    """Any one point: it stands in for pixels that must not be read."""
    log_exp_distance: tuple[Primitive, Primitive, Primitive]
    constants: np.ndarray
    scratch_rows = 1
    """Rows of scratch memory that the primitives need, plus one."""
    has_copies = False
    """Whether `embed` tells apart copies of one point, so that neighbours must first be brought to matching ones."""
    is_bounded = False
    """Whether distances have a limit, so that no point can be wildly far from the others."""
    grain_angle: float | None = None
    """Where points come in grains: neighbours farther apart than this belong to different ones."""
    has_anisotropy = False
    """Whether `anisotropy` and `with_anisotropy` work."""
    channels_per_wave = 1
    """2 where pairs of channels are the real and imaginary part of one signal."""

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        """For points that are stored with the shape `point_shape`. Refuses one that does not fit the `options`."""
        raise NotImplementedError

    @staticmethod
    def can_be_stored_as(point_shape: tuple[int, ...], dimension: int | None) -> bool:
        """Whether a file's last axes of this shape can be a point, for the `dimension` that the user gave, if any."""
        return len(point_shape) == 1

    @staticmethod
    def default_shape(dimension: int | None) -> tuple[int, ...]:
        """That of a point where no data tells it, as in a factor of a product."""
        return ((dimension or 2) + 1,)

    def resolved(self, options: ManifoldOptions) -> ManifoldOptions:
        """`options` with whatever else is needed to read the same data in the same way again."""
        return options

    @property
    def width(self) -> int:
        """How many coordinates a point has."""
        return len(self.origin)

    @functools.cached_property
    def space(self) -> Space:
        """The table that kernels take. It holds addresses, which are valid while this object lives."""
        addresses = [primitives.compile_primitive(primitive).address for primitive in self.log_exp_distance]
        return np.array([[*addresses, self.constants.ctypes.data, 0, 0, self.width, self.tangent_width]], np.int64)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "space"}

    def contains(self, points: np.ndarray, tolerance: float = 1e-3) -> np.ndarray:
        """(n,): which rows of `points` (n, width) are points, to a relative `tolerance`."""
        inside = np.empty(len(points), bool)

        def check(span: slice) -> None:
            with np.errstate(all="ignore"):
                part = points[span]
                inside[span] = (np.abs(part) <= LARGEST).all(axis=1) & self._holds(part, tolerance)

        threads.each(check, threads.spans(len(points), _CHUNK))
        return inside

    def _holds(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        """As `contains`, for rows that may be assumed finite."""
        return np.ones(len(points), bool)

    def clean(self, points: np.ndarray) -> np.ndarray:
        """`points` (..., width) that rounding has moved off the manifold, made exact."""
        return points

    def resolution(self, points: np.ndarray) -> float:
        """The distance below which rounding hides a difference between points like these."""
        return 1e-14

    def distance(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(...): the geodesic distance between `x` and `y` (..., width). Here and below, leading axes broadcast."""
        return np.sqrt(self._apply(primitives.DISTANCE, x, y, 1)[..., 0])

    def log(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(..., tangent_width): the vector at `x` along which the shortest geodesic reaches `y` in unit time."""
        return self._apply(primitives.LOG, x, y, self.tangent_width)

    def exp(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """(..., width): where the geodesic from `x` with the velocity `v` (..., tangent_width) is at time 1."""
        return self._apply(primitives.EXP, x, v, self.width)

    def mean(self, base: np.ndarray | None, points: np.ndarray, weights: np.ndarray, steps: int = 1) -> np.ndarray:
        """The weighted mean (..., width) of `points` (..., n, width), by steps of Karcher's iteration

            m ← exp_m(Σ w log_m(point) / Σ w).

        It starts at `base` (..., width), or at the weightiest point if that is None. One step is exact in flat space,
        and for two points of which one is the base. `weights` (..., n) broadcast; if all are 0 the base stands.
        """
        weights = np.broadcast_to(weights, points.shape[:-1])
        if base is None:
            weightiest = weights.argmax(axis=-1)[..., None, None]
            base = np.take_along_axis(points, weightiest, axis=-2)[..., 0, :]
        shares = weights / (weights.sum(axis=-1, keepdims=True) + 1e-300)
        for _ in range(steps):
            logs = self.log(base[..., None, :], points)
            base = self.exp(base, np.einsum("...n,...nc->...c", shares, logs))
        return base

    def mean_by_group(self, groups: np.ndarray, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """One step of `mean` from the weightiest point, for groups of any sizes. A row for each, by ascending label.

        `groups` (n,) labels the rows of `points` (n, width) and `weights` (n,). Where all points of a group are equal,
        or only one has a weight, it keeps its very bits.
        """
        order = np.lexsort((-weights, groups))
        points = points[order]
        weights = weights[order]
        _, firsts, group_of = np.unique(groups[order], return_index=True, return_inverse=True)
        means = points[firsts]
        pulls = (weights > 0) & (points != means[group_of]).any(axis=1)
        if pulls.any():
            shares = weights[pulls] / np.bincount(group_of, weights)[group_of[pulls]]
            logs = self.log(means[group_of[pulls]], points[pulls])
            moved, starts = np.unique(group_of[pulls], return_index=True)
            means[moved] = self.exp(means[moved], np.add.reduceat(shares[:, None] * logs, starts))
        return means

    def ambient(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """(..., width): the tangent vectors `v` at `x`, as velocities of the points' own coordinates."""
        return v

    def embed(self, points: np.ndarray) -> np.ndarray:
        """(..., channels): flat numbers for linear methods. Near each other, points keep about their distance."""
        return self.log(self.origin, points)

    def project(self, channels: np.ndarray) -> np.ndarray:
        """(..., width): the points nearest to any finite `channels` (..., channels)."""
        return self.exp(self.origin, channels)

    @property
    def angular(self) -> np.ndarray:
        """Which columns of the `chart` are angles, and so count only up to whole turns."""
        return np.zeros(self.embed(self.origin).shape[-1], bool)

    def chart(self, points: np.ndarray) -> np.ndarray:
        """(..., columns): the embedding, but with an angle in place of each cosine and sine."""
        return self.embed(points)

    def from_chart(self, rows: np.ndarray) -> np.ndarray:
        """(..., width): the points nearest to any finite `rows` (..., columns) of the chart."""
        return self.project(rows)

    def anisotropy(self, points: np.ndarray) -> np.ndarray:
        """Flat numbers that give each point's shape without its orientation, and so survive being averaged."""
        raise NotImplementedError

    def with_anisotropy(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Points that are oriented like these, with the shapes that `numbers` give."""
        raise NotImplementedError

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        """How figures show points like `sample`, one entry a factor. A `picture` file keeps its own colours."""
        return [flat.embedded(sample, self.embed)]

    def _apply(self, operation: int, x: np.ndarray, y: np.ndarray, width: int) -> np.ndarray:
        """A primitive `operation` on rows of `x` and `y`, whose result has `width` numbers a row."""
        shape = np.broadcast_shapes(x.shape[:-1], y.shape[:-1])
        x, y = (np.broadcast_to(a, (*shape, a.shape[-1])).reshape(-1, a.shape[-1]) for a in (x, y))
        if (x.shape[1], y.shape[1]) != (self.width, self.tangent_width if operation == primitives.EXP else self.width):
            raise ValueError(f"rows of {x.shape[1]} and {y.shape[1]} numbers do not fit this {self.name} manifold")
        out = np.empty((len(x), width))
        space = self.space

        def run(span: slice) -> None:
            first, second = (np.array(a[span], np.float64, order="C") for a in (x, y))
            memory = allocate(x.shape[1] + y.shape[1] + width + self.scratch_rows)
            primitives.apply(space, operation, first, second, out[span], memory)

        threads.each(run, threads.spans(len(x), _CHUNK))
        return out.reshape(*shape, width)


def vector_length(name: str, point_shape: tuple[int, ...], dimension: int | None) -> int:
    """The number of coordinates of a curved space that has one more of them than dimensions."""
    if len(point_shape) != 1 or point_shape[0] < 2:
        raise misfit(name, point_shape, "vectors of at least 2 numbers")
    if dimension not in (None, point_shape[0] - 1):
        raise misfit(name, point_shape, f"vectors of one number more than manifold.dimension, which is {dimension}")
    return point_shape[0]


def misfit(name: str, point_shape: tuple[int, ...], expected: str) -> InputError:
    """The error for an input whose points have `point_shape`, where those of manifold `name` are `expected`."""
    return InputError(
        f"manifold: points of {name} are {expected}, but the input's have shape {point_shape}. "
        "Check manifold and input.point_axes."
    )


def lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
