"""What grids and graphs both offer. Pixels are flat indices; a mask may be flat or have the topology's shape."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from . import layers


class Neighbors(NamedTuple):
    """The edges that leave some pixels, ordered by those pixels. Each array is (edges,)."""

    rows: np.ndarray
    """Where the edge starts, as a position among the pixels that were asked for."""
    pixels: np.ndarray
    """Where it ends."""
    weights: np.ndarray
    """Its weight in the Laplacian."""


class Topology(ABC):
    shape: tuple[int, ...]
    has_places = True

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @abstractmethod
    def neighbors(self, pixels: np.ndarray, among: np.ndarray | None = None) -> Neighbors:
        """The pixels on which these depend. With the flat mask `among`, only those that it names."""

    @abstractmethod
    def depth(self, known: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """int32, shaped like the masks: 0 where known, the layer where missing, else UNREACHABLE or OUTSIDE."""

    @abstractmethod
    def holes(self, missing: np.ndarray) -> tuple[np.ndarray, int]:
        """The connected pieces of a mask, labelled from 1 in an array of its shape, and their number."""

    @abstractmethod
    def border(self) -> np.ndarray:
        """A mask of the pixels at which the data ends."""

    @abstractmethod
    def places(self, pixels: np.ndarray) -> np.ndarray:
        """(pixels, axes): where they lie, in units of a typical step. Only if the topology `has_places`."""

    @abstractmethod
    def undirected(self) -> "Topology":
        """One with symmetric weights, which add up to about 4 at a typical pixel as they do in a plane."""

    @abstractmethod
    def crop(self, region: Any) -> tuple["Topology", np.ndarray]:
        """The topology of a region, and for each of its pixels the index here."""

    def laplacian(self, pixels: np.ndarray, among: np.ndarray) -> Any:
        """The rows (pixels, size) of (L f)(u) = Σ_v w(u, v) (f(u) - f(v)) over the v `among`, as a SciPy CSR array."""
        from scipy import sparse

        rows, others, weights = self.neighbors(pixels, among)
        starts = np.append(0, np.cumsum(np.bincount(rows, minlength=len(pixels)) + 1))
        diagonal = starts[:-1]  # each row starts with it
        off_diagonal = np.arange(len(rows)) + rows + 1
        columns = np.empty(starts[-1], np.int32)
        columns[diagonal] = pixels
        columns[off_diagonal] = others
        entries = np.empty(starts[-1])
        entries[diagonal] = np.bincount(rows, weights, len(pixels))
        entries[off_diagonal] = -weights
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        return sparse.csr_array((entries, columns, starts), shape=(len(pixels), self.size))

    def widened(self, mask: np.ndarray, among: np.ndarray, steps: int = 1) -> np.ndarray:
        """A flat mask, with the pixels `among` that lie at most so many steps from it."""
        depth = self.depth(mask, among & ~mask)
        return (depth >= 0) & (depth <= steps)

    def joined_to_border(self, mask: np.ndarray) -> np.ndarray:
        """The pixels of a mask that a path within it joins to the border."""
        seeds = mask & self.border().reshape(mask.shape)
        return self.depth(seeds, mask & ~seeds) >= 0 if seeds.any() else seeds

    def inward(self, depth: np.ndarray) -> Iterator[tuple[np.ndarray, Neighbors]]:
        """Each layer from the rim on, with its neighbours among the known pixels and earlier layers."""
        depth = depth.ravel()
        targets = np.flatnonzero(depth > 0)
        earlier = depth == 0
        for layer in layers.split(targets, depth[targets]):
            yield layer, self.neighbors(layer, earlier)
            earlier[layer] = True
