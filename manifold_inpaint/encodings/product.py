"""A product's point: each factor's columns in that factor's encoding."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..options import EncodingOptions, ManifoldOptions
from .base import Encoding
from .layout import Shape


class Factors(Encoding):
    def __init__(
        self,
        geometry: ManifoldOptions,
        point: Shape,
        dtype: np.dtype,
        options: EncodingOptions,
        factors: Sequence[Encoding],
    ) -> None:
        super().__init__(geometry, point, dtype, options)
        self._factors = factors
        self.keys = tuple(key for factor in factors for key in factor.keys)
        self.judges_by_sample = any(factor.judges_by_sample for factor in factors)

    def _split(self, rows: np.ndarray) -> Iterator[tuple[Encoding, np.ndarray]]:
        start = 0
        for factor in self._factors:
            yield factor, np.ascontiguousarray(rows[:, start : start + factor.manifold.width])
            start += factor.manifold.width

    @property
    def is_settled(self) -> bool:
        return all(factor.is_settled for factor in self._factors)

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        for factor, part in self._split(rows):
            factor.observe(part, where)

    def observe_part(self, rows: np.ndarray, where: np.ndarray) -> None:
        for factor, part in self._split(rows):
            factor.observe_part(part, where)

    def settle(self) -> None:
        for factor in self._factors:
            factor.settle()
            self.warnings += factor.warnings
        ranges = {factor.options.range for factor in self._factors if "range" in factor.keys}
        if len(ranges) == 1:
            self._resolve(range=ranges.pop())

    def decode(self, rows: np.ndarray) -> np.ndarray:
        return np.hstack([factor.decode(part) for factor, part in self._split(rows)])

    def valid(self, points: np.ndarray) -> np.ndarray:
        return np.logical_and.reduce([factor.valid(part) for factor, part in self._split(points)])

    def encode(self, points: np.ndarray) -> np.ndarray:
        return np.hstack([factor.encode(part) for factor, part in self._split(points)])

    def cast(self, exact: np.ndarray) -> np.ndarray:
        return np.hstack([factor.cast(part) for factor, part in self._split(exact)])

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        parts = zip(self._split(points), self._split(vectors), strict=True)
        return np.hstack([factor.encode_tangents(at, along) for (factor, at), (_, along) in parts])
