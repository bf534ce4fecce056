"""The plain encoding, in which stored numbers are a point's coordinates. The others override parts of it."""

from typing import ClassVar

import numpy as np

from .. import manifolds
from ..errors import InputError
from ..options import EncodingOptions, ManifoldOptions
from .layout import Shape
from .storage import every, rounded

UNIT_TOLERANCE = 0.05  # of a unit vector's length; storing it in 8 bits changes that by up to 0.014


class Encoding:
    """Stored rows, one a pixel, to a manifold's points and back.

    Call `observe` with the known pixels of one or more images, then `settle`. Only then can rows be decoded.
    """

    keys: tuple[str, ...] = ()  # the options that apply, of those that suit only some encodings
    kinds: ClassVar[str] = "biuf"  # of the dtypes that can hold a point
    tolerance = 1e-3
    judges_by_sample = False  # whether `valid` needs what `settle` has found
    advice = "Check `manifold` and `input.point_axes`."  # for when most points are invalid

    def __init__(self, geometry: ManifoldOptions, point: Shape, dtype: np.dtype, options: EncodingOptions) -> None:
        if dtype.kind not in self.kinds:
            way_out = "Use `manifold: circle` for its phase." if dtype.kind == "c" else "Convert it to floating point."
            raise InputError(
                f"The input has the type {dtype.name}, which cannot hold {geometry.name} points. {way_out}"
            )
        self.dtype = dtype
        self.options = options
        self.warnings: list[str] = []
        self.manifold = manifolds.create(geometry, self.canonical(point))
        if dtype.kind == "f":
            self.tolerance = max(self.tolerance, 4 * float(np.finfo(dtype).eps))

    def canonical(self, point: Shape) -> Shape:
        """The manifold's shape for a point that is stored in this one."""
        return point

    @property
    def is_settled(self) -> bool:
        """False while something that all images of a stack share is still to be detected."""
        return True

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        """Learn from one image's (pixels, numbers) `rows`, which are neither missing nor blank.

        `where` is the mask, in the image's shape, of the pixels that they came from.
        """

    def observe_part(self, rows: np.ndarray, where: np.ndarray) -> None:
        """Likewise from one of an image's blocks."""
        self.observe(rows, where)

    def settle(self) -> None:
        """Put what was detected into `options`, or refuse the data."""

    def blank(self, rows: np.ndarray) -> np.ndarray:
        """The rows that hold nothing: zeros, unless zero is a point."""
        if self.manifold.contains(np.zeros((1, self.manifold.width)))[0]:
            return np.zeros(len(rows), bool)
        return every(rows == 0)

    def decode(self, rows: np.ndarray) -> np.ndarray:
        """From stored (pixels, numbers) `rows` to (pixels, width) in float64, which need not be valid points."""
        return np.ascontiguousarray(rows, np.float64)

    def valid(self, points: np.ndarray) -> np.ndarray:
        """For each of the decoded (pixels, width) `points`, whether it lies on the manifold."""
        return self.manifold.contains(points, self.tolerance)

    def encode(self, points: np.ndarray) -> np.ndarray:
        """The inverse of `decode`, before any rounding."""
        return points

    def cast(self, exact: np.ndarray) -> np.ndarray:
        """The `exact` rows that `encode` gave, in the stored type and still valid."""
        return rounded(exact, self.dtype)

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The derivative of `encode` at `points` along the ambient tangent `vectors`; both are (pixels, width)."""
        return vectors

    def _resolve(self, **detected: object) -> None:
        self.options = self.options.model_copy(update=detected)


class FloatEncoding(Encoding):
    """For points that whole numbers cannot hold."""

    kinds = "f"
