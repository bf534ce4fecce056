"""The grid that an image's pixels sit on."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..compiled.jit import kernel
from .base import Neighbors, Topology
from .layers import OUTSIDE, UNREACHABLE

Box = tuple[slice, ...]
"""A range along each axis."""


@dataclass(frozen=True)
class Grid(Topology):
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
        """(3, axes): as `basis`, for steps along the axes of the solid shape."""
        return self._to_solid.T @ self.basis

    @property
    def solid_faces(self) -> np.ndarray:
        """(faces, 3): as `faces`, in the solid shape, and without those along an axis of length 1."""
        return self.faces[~self.faces[:, np.array(self.shape) == 1].any(axis=1)] @ self._to_solid

    def neighbors(self, pixels: np.ndarray, among: np.ndarray | None = None) -> Neighbors:
        """Those across a face, with the weight 1 / length²."""
        shape = self.solid_shape
        faces = self.solid_faces
        places = np.unravel_index(pixels, shape)
        others = pixels[:, None] + faces @ (shape[1] * shape[2], shape[2], 1)  # (pixels, faces)
        exists = np.ones(others.shape, bool)
        for face, axis in np.argwhere(faces):
            exists[:, face] &= places[axis] != (0 if faces[face, axis] < 0 else shape[axis] - 1)
        if among is not None:
            exists &= among.take(others, mode="clip")
        weights = 1 / ((faces @ self.solid_basis) ** 2).sum(axis=1)
        rows, sides = np.nonzero(exists)
        return Neighbors(rows, others[exists], weights[sides])

    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        inner = (slice(1, -1),) * self.ndim
        framed = np.full([length + 2 for length in self.shape], OUTSIDE, np.int32)
        np.copyto(framed[inner], 0, where=known.reshape(self.shape))
        np.copyto(framed[inner], UNREACHABLE, where=missing.reshape(self.shape))
        steps = self.faces @ (np.array(framed.strides) // framed.itemsize)
        _flood(framed.reshape(-1), steps, np.empty(np.count_nonzero(missing), np.int64))
        return framed[inner].copy().reshape(known.shape)

    def holes(self, missing: np.ndarray) -> tuple[np.ndarray, int]:
        from scipy import ndimage

        structure = np.zeros((3,) * self.ndim, bool)
        structure[tuple(self.faces.T + 1)] = True
        labels, count = ndimage.label(missing.reshape(self.shape), structure)
        return labels.reshape(missing.shape), count

    def border(self) -> np.ndarray:
        border = np.zeros(self.shape, bool)
        for axis, length in enumerate(self.shape):
            if length > 1:  # a single slice is an image, whose border is its rim
                border[(slice(None),) * axis + (slice(None, None, length - 1),)] = True
        return border

    def places(self, pixels: np.ndarray) -> np.ndarray:
        return (self.basis.T @ np.array(np.unravel_index(pixels, self.shape), float)).T

    def undirected(self) -> "Grid":
        return self

    def crop(self, region: Box) -> tuple["Grid", np.ndarray]:
        ranges = [np.arange(length)[part] for part, length in zip(region, self.shape, strict=True)]
        pixels = np.ravel_multi_index(np.ix_(*ranges), self.shape)
        return replace(self, shape=pixels.shape), pixels.ravel()

    @functools.cached_property
    def _to_solid(self) -> np.ndarray:
        """(axes, 3): takes an offset to the solid shape."""
        long_axes = [axis for axis, length in enumerate(self.shape) if length > 1]
        matrix = np.zeros((self.ndim, 3), np.int64)
        matrix[long_axes, range(3 - len(long_axes), 3)] = 1
        return matrix


@kernel
def _flood(depths: np.ndarray, steps: np.ndarray, queue: np.ndarray) -> None:
    """Breadth-first search from the rim of every hole, which replaces UNREACHABLE by the depth wherever it comes.

    `depths` is flat, and framed by OUTSIDE. `steps` (faces,) are flat offsets, and `queue` has room for every gap.
    """
    tail = 0
    for pixel in range(len(depths)):
        if depths[pixel] == UNREACHABLE:
            for face in range(len(steps)):
                if depths[pixel + steps[face]] == 0:
                    depths[pixel] = 1
                    queue[tail] = pixel
                    tail += 1
                    break
    head = 0
    while head < tail:
        pixel = queue[head]
        head += 1
        for face in range(len(steps)):
            if depths[pixel + steps[face]] == UNREACHABLE:
                depths[pixel + steps[face]] = depths[pixel] + 1
                queue[tail] = pixel + steps[face]
                tail += 1
