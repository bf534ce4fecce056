"""The lattice that an image's pixels sit on."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Grid:
    """One to three spatial axes.

    A hexagonal grid is a sheared 2-D array: pixel (row, column) lies at
    y = row * spacing[0], x = (column + row / 2) * spacing[1], and has six neighbours.
    """

    shape: tuple[int, ...]
    spacing: tuple[float, ...] | None = None
    hexagonal: bool = False

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def extended_axes(self) -> int:
        """How many axes are longer than one pixel: a single slice counts as an image, not as a volume."""
        return max(1, sum(length > 1 for length in self.shape))

    @property
    def basis(self) -> np.ndarray:
        """Row i is the displacement of one step along axis i, scaled so that the shortest step is 1."""
        regular = (math.sqrt(3) / 2, 1.0) if self.hexagonal else (1.0,) * self.ndim
        basis = np.diag(np.array(self.spacing or regular, float))
        if self.hexagonal:
            basis[0, 1] = basis[1, 1] / 2
        lengths = np.linalg.norm(basis, axis=1)
        return basis / min((step for step, n in zip(lengths, self.shape, strict=True) if n > 1), default=1.0)

    @property
    def faces(self) -> np.ndarray:
        """Index offsets to the pixels that share a face, one per row; the second half negates the first."""
        forward = np.eye(self.ndim, dtype=np.int64)
        if self.hexagonal:
            forward = np.vstack([forward, [1, -1]])
        return np.vstack([forward, -forward])

    @property
    def solid_shape(self) -> tuple[int, ...]:
        """The shape with exactly three axes, those of length 1 first. Flat indices are the same in both."""
        return tuple(max(1, int(length)) for length in np.array(self.shape) @ self._to_solid)

    @property
    def solid_basis(self) -> np.ndarray:
        return self._to_solid.T @ self.basis

    @property
    def solid_faces(self) -> np.ndarray:
        return self.faces[~self.faces[:, np.array(self.shape) == 1].any(axis=1)] @ self._to_solid

    @property
    def _to_solid(self) -> np.ndarray:
        long_axes = [axis for axis, length in enumerate(self.shape) if length > 1]
        matrix = np.zeros((self.ndim, 3), np.int64)
        matrix[long_axes, range(3 - len(long_axes), 3)] = 1
        return matrix
