"""Points of the sphere and axes: vectors, and normal maps in integer pictures."""

import numpy as np

from ..errors import InputError
from ..manifolds.base import lengths
from ..options import EncodingOptions, ManifoldOptions
from .base import UNIT_TOLERANCE, Encoding
from .layout import Shape
from .storage import every


class Directions(Encoding):
    """Unit vectors; with `options.normalize`, vectors of any length."""

    keys = ("normalize",)
    kinds = "f"
    tolerance = UNIT_TOLERANCE
    advice = f"{Encoding.advice} If only the vectors' direction counts, set `input.normalize: true`."
    _seen = 0  # vectors
    _far = 0  # of those, the ones that are far from unit length
    _width = 0
    _shortest = np.inf
    _longest = 0.0

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        if self.options.normalize or self.options.invalid:
            return
        sizes = lengths(self.decode(rows))
        far = sizes[abs(sizes - 1) > self.tolerance]
        self._seen = self._seen + len(sizes)
        self._far = self._far + len(far)
        self._width = rows.shape[1]
        self._shortest = far.min(initial=self._shortest)
        self._longest = far.max(initial=self._longest)

    def settle(self) -> None:
        if self._far > self._seen / 10:
            raise InputError(
                f"{self._far:,} of the {self._seen:,} known vectors are far from unit length: they run from "
                f"{self._shortest:.3g} to {self._longest:.3g}. Set `input.normalize: true` if only their direction "
                f"counts, or `input.invalid: fill` to replace them. If a pixel is not {self._width} numbers, check "
                "`manifold` and `input.point_axes`."
            )

    def decode(self, rows: np.ndarray) -> np.ndarray:
        vectors = self._vectors(rows)
        if not self.options.normalize:
            return vectors
        vectors = vectors / abs(vectors).max(axis=1, keepdims=True)  # so that no square overflows or vanishes
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def _vectors(self, rows: np.ndarray) -> np.ndarray:
        return super().decode(rows)


class NormalMap(Directions):
    """Integers whose whole range spans -1 to 1. A fourth unsigned channel is alpha, unless the sphere is S³."""

    kinds = "iu"
    tolerance = 2 * UNIT_TOLERANCE  # pictures get resized and compressed

    def __init__(self, geometry: ManifoldOptions, point: Shape, dtype: np.dtype, options: EncodingOptions) -> None:
        if dtype.kind == "i" and dtype.itemsize > 2:
            raise InputError(
                f"The input has the type {dtype.name}, but a normal map has 8 or 16 bits a channel. "
                "Convert it to floating point."
            )
        self._has_alpha = point == (4,) and dtype.kind == "u" and geometry.dimension in (None, 2)
        super().__init__(geometry, point, dtype, options)
        self._top = int(np.iinfo(dtype).max)
        self._zero = self._top / 2 if dtype.kind == "u" else 0.0
        self._unit = self._top - self._zero

    def canonical(self, point: Shape) -> Shape:
        return (3,) if self._has_alpha else point

    def blank(self, rows: np.ndarray) -> np.ndarray:
        """Black, white, mid-grey and transparent: the backgrounds that normal maps come with."""
        colours = rows[:, : self.manifold.width]
        blank = every(colours == 0)
        if self.dtype.kind == "u":
            blank |= every(colours == self._top) | every((colours >= self._zero - 1) & (colours <= self._zero + 1))
        return blank | (rows[:, -1] == 0) if self._has_alpha else blank

    def _vectors(self, rows: np.ndarray) -> np.ndarray:
        return (super()._vectors(rows[:, : self.manifold.width]) - self._zero) / self._unit

    def encode(self, points: np.ndarray) -> np.ndarray:
        return self._with_alpha(points * self._unit + self._zero, self._top)

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return self._with_alpha(vectors * self._unit, 0)

    def _with_alpha(self, colours: np.ndarray, alpha: int) -> np.ndarray:
        return np.column_stack([colours, np.full(len(colours), float(alpha))]) if self._has_alpha else colours
