"""Whole numbers of 64 bits, such as identifiers of cells, which floating point cannot tell apart."""

import numpy as np

from ..manifolds import Quantity
from ..options import ManifoldOptions
from .base import Encoding
from .layout import Shape

_LARGEST_EXACT = 2**53
_MOST_LABELS = 2**20


class Labels(Encoding):
    """If any number is too large to be exact, and the numbers repeat, each stands for its rank among them.

    So a fill is always one of the known numbers. Large numbers that do not repeat, such as times, stay as they are.
    """

    _seen = 0
    _labels: np.ndarray | None = None
    is_ranked = False

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        if self._labels is None or len(self._labels) <= _MOST_LABELS:
            self._labels = np.unique(rows) if self._labels is None else np.union1d(self._labels, rows)
        self._seen += rows.size

    def settle(self) -> None:
        labels = self._labels
        if labels is not None and 0 < len(labels) <= min(_MOST_LABELS, self._seen / 2):
            self.is_ranked = max(-int(labels[0]), int(labels[-1])) > _LARGEST_EXACT

    def decode(self, rows: np.ndarray) -> np.ndarray:
        if self._labels is None or not self.is_ranked or rows.dtype.kind == "f":
            return super().decode(rows)
        return np.searchsorted(self._labels, rows).astype(np.float64)

    def cast(self, exact: np.ndarray) -> np.ndarray:
        if self._labels is None or not self.is_ranked:
            return super().cast(exact)
        return self._labels.take(np.rint(exact).astype(np.int64), mode="clip")


def with_exact_labels(encoding: Encoding, geometry: ManifoldOptions, point: Shape) -> Encoding:
    """`Labels` in place of the plain encoding of single 64-bit integers; any other encoding as it is."""
    manifold = encoding.manifold
    is_wide_integer = encoding.dtype.kind in "iu" and encoding.dtype.itemsize == 8
    if is_wide_integer and manifold.quantity is Quantity.NUMBERS and manifold.width == 1:
        return Labels(geometry, point, encoding.dtype, encoding.options)
    return encoding
