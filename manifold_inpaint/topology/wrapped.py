"""A grid with axes that wrap round, such as longitude."""

from dataclasses import dataclass

import numpy as np

from .base import Neighbors
from .graph import Graph
from .grid import Grid


@dataclass(frozen=True)
class WrappedGrid(Grid):
    """Only neighbours, depth, holes and the border wrap. Methods are given an unrolled copy on a plain grid."""

    periodic: tuple[int, ...] = ()

    @property
    def cut_open(self) -> Grid:
        return Grid(self.shape, self.spacing, self.hexagonal)

    def neighbors(self, pixels: np.ndarray, among: np.ndarray | None = None) -> Neighbors:
        faces = self.faces[~self.faces[:, np.array(self.shape) == 1].any(axis=1)]
        places = np.array(np.unravel_index(pixels, self.shape))[:, :, None] + faces.T[:, None]  # (axes, pixels, faces)
        exists = np.ones(places.shape[1:], bool)
        for axis, length in enumerate(self.shape):
            if axis not in self.periodic:
                exists &= (places[axis] >= 0) & (places[axis] < length)
        others = np.ravel_multi_index(tuple(places), self.shape, mode="wrap")
        if among is not None:
            exists &= among[others]
        rows, sides = np.nonzero(exists)
        return Neighbors(rows, others[exists], 1 / ((faces @ self.basis) ** 2).sum(axis=1)[sides])

    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        return self._edges_of(missing).depth(known.ravel(), missing.ravel()).reshape(known.shape)

    def holes(self, missing: np.ndarray) -> tuple[np.ndarray, int]:
        labels, count = self._edges_of(missing).holes(missing.ravel())
        return labels.reshape(missing.shape), count

    def border(self) -> np.ndarray:
        border = np.zeros(self.shape, bool)
        for axis, length in enumerate(self.shape):
            if length > 1 and axis not in self.periodic:
                border[(slice(None),) * axis + (slice(None, None, length - 1),)] = True
        return border

    def _edges_of(self, mask: np.ndarray) -> Graph:
        """The graph of the edges that leave the pixels of a mask."""
        from scipy import sparse

        pixels = np.flatnonzero(mask)
        rows, others, weights = self.neighbors(pixels)
        ends = pixels[rows].astype(np.int32), others.astype(np.int32)
        return Graph(sparse.csr_array((weights, ends), (self.size,) * 2))
