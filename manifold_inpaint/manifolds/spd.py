"""Symmetric positive definite matrices with the affine-invariant metric.

With the Cholesky factor x = L·Lᵀ, and the eigenvalues λ of L⁻¹·y·L⁻ᵀ (Pennec, Fillard and Ayache, 2006):

    log_x y = logm(L⁻¹·y·L⁻ᵀ),    exp_x v = L·expm(v)·Lᵀ,    d²(x, y) = Σ ln² λ.

A point is its n × n entries, and a tangent vector is packed as in `symmetric`. The one constant is n.
"""

import math

import numpy as np

from ..compiled.blocks import Block, dot
from ..compiled.elementary import ln
from ..compiled.jit import inlined
from ..compiled.lanes import bits, exp, maximum, splat, sqrt, where
from ..options import ManifoldOptions
from . import symmetric
from .appearance import tensors
from .appearance.base import Appearance
from .base import Manifold, Quantity, misfit
from .primitives import Constants
from .spectra import cholesky, divide, eigenvalues_3, orthogonalise

_ROOT_2 = math.sqrt(2)
_LARGEST_LOG_CONDITION = 30
"""Beyond it, rounding could leave a matrix that is not positive definite."""


@inlined
def _relative_factor(n: int, x: Block, y: Block, scratch: Block) -> None:
    """Leave a triangular B with B·Bᵀ = L⁻¹·y·L⁻ᵀ in the first n² rows of `scratch`, which has 2 n²."""
    cholesky(n, x, scratch + n * n)
    cholesky(n, y, scratch)
    divide(n, scratch + n * n, scratch)


def _log(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    """Σ ln λ · b bᵀ / λ, over the eigenvectors b of B·Bᵀ whose squared lengths are λ."""
    n = int(constants[0])
    _relative_factor(n, x, y, scratch)
    orthogonalise(n, scratch)
    for entry in range(n * (n + 1) // 2):
        out[entry] = splat(0.0)
    for k in range(n):
        vector = scratch + k * n
        value = dot(vector, vector, n)
        weight = ln(value) / value
        for i in range(n):
            row = out + i * (i + 1) // 2
            for j in range(i + 1):
                row[j] += (1.0 if i == j else _ROOT_2) * weight * vector[i] * vector[j]


def _exp(constants: Constants, x: Block, v: Block, out: Block, scratch: Block) -> None:
    """Σ (L c)(L c)ᵀ, over the eigenvectors c of v whose squared lengths are exp(eigenvalue)."""
    n = int(constants[0])
    vectors = scratch
    base = scratch + n * n
    shift = 1.5 * sqrt(dot(v, v, n * (n + 1) // 2)) + 1e-20  # makes v positive definite, and keeps its eigenvectors
    for i in range(n):
        row = v + i * (i + 1) // 2
        for j in range(i + 1):
            out[i * n + j] = row[j] + shift if i == j else row[j] * (1 / _ROOT_2)
    cholesky(n, out, vectors)
    orthogonalise(n, vectors)
    cholesky(n, x, base)
    for k in range(n):
        vector = vectors + k * n
        value = dot(vector, vector, n)
        stretch = sqrt(exp(value - shift) / value)
        for i in range(n - 1, -1, -1):
            entry = splat(0.0)
            for j in range(i + 1):
                entry += base[j * n + i] * vector[j]
            vector[i] = entry * stretch
    for i in range(n):
        for j in range(i + 1):
            entry = splat(0.0)
            for k in range(n):
                entry += vectors[k * n + i] * vectors[k * n + j]
            out[i * n + j] = out[j * n + i] = entry


def _distance(constants: Constants, x: Block, y: Block, out: Block, scratch: Block) -> None:
    """For n = 3 by the roots of a cubic, except in lanes where those could be inaccurate."""
    n = int(constants[0])
    out[0] = splat(0.0)
    unsure = out[0] == 0.0
    if n == 3:
        _relative_factor(3, x, y, scratch)
        largest, middle, smallest = eigenvalues_3(scratch)
        a = ln(largest)
        b = ln(middle)
        c = ln(smallest)
        out[0] = a * a + b * b + c * c
        unsure = (middle < 1e-3 * largest) | (largest > 1e50) | (largest < 1e-50)
        if not bits(unsure):
            return
    else:
        _relative_factor(n, x, y, scratch)
    orthogonalise(n, scratch)
    total = splat(0.0)
    for k in range(n):
        stretch = ln(maximum(dot(scratch + k * n, scratch + k * n, n), 1e-300))
        total += stretch * stretch
    out[0] = where(unsure, total, out[0])


class Spd(Manifold):
    name = "spd"
    quantity = Quantity.TENSOR
    stored_shapes = "(n, n), or (6,) packed"
    has_anisotropy = True
    log_exp_distance = (_log, _exp, _distance)

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        n = options.dimension or (point_shape[0] if point_shape else 0)
        if n < 1 or point_shape != (n, n):
            raise misfit(self.name, point_shape, f"{n}×{n} matrices" if options.dimension else "square matrices")
        self.size = n
        self.origin = np.eye(n).ravel()
        self.tangent_width = n * (n + 1) // 2
        self.constants = np.array([n], float)
        self.scratch_rows = 2 * n * n + 1

    @staticmethod
    def can_be_stored_as(point_shape: tuple[int, ...], dimension: int | None) -> bool:
        if point_shape == (6,):
            return dimension in (None, 3)
        return len(point_shape) == 2 and point_shape[0] == point_shape[1] and dimension in (None, point_shape[0])

    @staticmethod
    def default_shape(dimension: int | None) -> tuple[int, ...]:
        return (dimension or 3,) * 2

    def matrices(self, points: np.ndarray) -> np.ndarray:
        """`points` (..., n²) as (..., n, n)."""
        return points.reshape(*points.shape[:-1], self.size, self.size)

    def _holds(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        """Symmetric, with pivots that rounding cannot have made positive."""
        matrix = np.ascontiguousarray(points.T).reshape(self.size, self.size, -1)
        diagonal = matrix[range(self.size), range(self.size)]
        holds = np.abs(matrix - matrix.swapaxes(0, 1)).max(axis=(0, 1)) <= tolerance * diagonal.max(axis=0)
        matrix = (matrix + matrix.swapaxes(0, 1)) / 2
        for floor in np.maximum(1e-14 * diagonal.max(axis=0), 1e-100) * np.ones_like(diagonal):
            holds &= matrix[0, 0] > floor
            matrix = matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / matrix[0, 0])
        return holds

    def clean(self, points: np.ndarray) -> np.ndarray:
        matrices = self.matrices(points)
        return ((matrices + matrices.swapaxes(-1, -2)) / 2).reshape(points.shape)

    def ambient(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        factor = np.linalg.cholesky(self.matrices(x))
        return self.clean((factor @ symmetric.unpack(v, self.size) @ factor.swapaxes(-1, -2)).reshape(x.shape))

    def anisotropy(self, points: np.ndarray) -> np.ndarray:
        """The logarithms of the eigenvalues, ascending."""
        values = np.linalg.eigvalsh(self.matrices(points))
        return np.log(np.maximum(values, 1e-15 * values[..., -1:]))

    def with_anisotropy(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        axes = np.linalg.eigh(self.matrices(points))[1]
        logarithms = np.sort(numbers, axis=-1)
        values = np.exp(np.maximum(logarithms, logarithms[..., -1:] - _LARGEST_LOG_CONDITION))
        return self.clean(((axes * values[..., None, :]) @ axes.swapaxes(-1, -2)).reshape(points.shape))

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        if self.size == 3:
            return [tensors.space_tensors(sample)]
        return [tensors.plane_tensors(sample)] if self.size == 2 else super().appearances(sample, picture)
