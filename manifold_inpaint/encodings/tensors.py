"""Symmetric positive definite matrices, whole or as a list of their components."""

import math
from typing import get_args

import numpy as np

from ..formats.components import RIVAL_SHARE, TENSOR_ORDERS, entry_places
from ..options import TensorOrder
from .base import Encoding
from .layout import Shape
from .storage import rounded

_SAMPLE = 20_000  # tensors, from which the order and the median eigenvalue are taken
_FAILED_FIT = 1e-5  # of the median eigenvalue: fitting tools clip negative eigenvalues to almost zero


class Matrices(Encoding):
    """Whole n × n matrices."""

    kinds = "iuf"

    def cast(self, exact: np.ndarray) -> np.ndarray:
        """Rounding can take a thin tensor's smallest eigenvalue below zero; lift its diagonal until it is valid."""
        size = math.isqrt(self.manifold.width)
        identity = self.encode(np.eye(size).reshape(1, -1))
        stored = rounded(exact, self.dtype)
        precision = float(np.finfo(self.dtype).eps) if self.dtype.kind == "f" else 1e-3
        lift = max(precision, 1e-15) / 2 * abs(exact).max(axis=1, keepdims=True)
        pending = np.arange(len(exact))
        for _ in range(64):
            pending = pending[~self.valid(self.decode(stored[pending]))]
            if not len(pending):
                break
            stored[pending] = rounded(exact[pending] + lift[pending] * identity, self.dtype)
            lift[pending] *= 2
        return stored


class FlatTensors(Matrices):
    """A tensor's components along one axis, row by row: nine of 3 × 3, four of 2 × 2, or the three distinct ones."""

    judges_by_sample = True
    _floor = 0.0
    _stride = 0
    _samples: tuple[np.ndarray, ...] = ()

    def canonical(self, point: Shape) -> Shape:
        self._size = 2 if point[0] <= 4 else 3
        self._unpack = [0, 1, 1, 2] if point == (3,) else list(range(point[0]))  # for each entry, its component
        return self._size, self._size

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        """The sample is as dense in the last image or block as in the first."""
        self._stride = self._stride or max(1, len(rows) // _SAMPLE)
        sample = np.concatenate([*self._samples, rows[:: self._stride].astype(np.float64)])
        thinning = max(1, len(sample) // _SAMPLE)
        self._samples = (sample[::thinning].copy(),)
        self._stride = self._stride * thinning

    def settle(self) -> None:
        if len(sample := self._sample()):
            median = float(np.median(np.linalg.eigvalsh(self.decode(sample).reshape(-1, self._size, self._size))))
            self._floor = _FAILED_FIT * max(median, 0.0)

    def decode(self, rows: np.ndarray) -> np.ndarray:
        return super().decode(rows[:, self._unpack])

    def valid(self, points: np.ndarray) -> np.ndarray:
        return super().valid(points - self._floor * np.eye(self._size).ravel())

    def encode(self, points: np.ndarray) -> np.ndarray:
        return points[:, np.unique(self._unpack, return_index=True)[1]]

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return self.encode(vectors)

    def _sample(self) -> np.ndarray:
        sample = np.concatenate([np.empty((0, max(self._unpack) + 1)), *self._samples])
        return sample[np.isfinite(sample).all(axis=1)]


class PackedTensors(FlatTensors):
    """The six distinct components of a 3 × 3 tensor, in the order of one of the tools."""

    keys = ("tensor_order",)
    advice = "Check `manifold` and `input.point_axes`. For 6 × 6 matrices, set `manifold.dimension: 6`."
    declared: TensorOrder | None = None  # by the file's header, which can be wrong

    @property
    def is_settled(self) -> bool:
        return self.options.tensor_order is not None

    def settle(self) -> None:
        sample = self._sample()
        shares = {order: self._share(sample, order) for order in get_args(TensorOrder)}
        best = max(shares, key=lambda order: (shares[order], order == self.declared))
        order = self.options.tensor_order
        if order is None:
            order = self._choose(shares, best)
        elif shares[best] > shares[order] + 0.1:
            self.advice = (
                f"{shares[best]:.0%} of the tensors are positive definite in the {best} order, and {shares[order]:.0%} "
                f"in the {order} order that `input.tensor_order` names. Remove that key or set it to {best}."
            )
            self.warnings.append(self.advice)
        self._resolve(tensor_order=order)
        self._unpack = entry_places(order)
        super().settle()

    def _share(self, sample: np.ndarray, order: TensorOrder) -> float:
        """How many of the tensors are positive definite, if read in this order."""
        valid = self.manifold.contains(np.ascontiguousarray(sample[:, entry_places(order)]))
        return np.count_nonzero(valid) / max(len(sample), 1)

    def _choose(self, shares: dict[TensorOrder, float], best: TensorOrder) -> TensorOrder:
        rivals = [order for order in shares if shares[order] >= RIVAL_SHARE * shares[best]]
        if self.declared in rivals:
            return self.declared
        if len(rivals) > 1 and shares[best]:
            self.warnings.append(
                f"The tensors are positive definite in the orders {' and '.join(rivals)} alike, and were read as "
                f"{best} ({TENSOR_ORDERS[best]}). Set `input.tensor_order` to settle it."
            )
        elif self.declared:
            self.warnings.append(
                f"The file's header implies the {self.declared} order, but its tensors are positive definite in the "
                f"{best} order ({TENSOR_ORDERS[best]}), so that was used. Set `input.tensor_order` to settle it."
            )
        return best
