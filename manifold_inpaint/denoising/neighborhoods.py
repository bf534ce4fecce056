"""Windows on a graph, or among the known pixels of a grid with many gaps: the pixels that links reach first."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..compiled import threads
from ..compiled.jit import kernel
from .correlation import Correlation
from .links import Links
from .windows import Batch, Spectra, sampled_spans

_CELLS_PER_BATCH = 8192
_MOST_VISITS = 40
"""For each cell, how many pixels the search may pass on its way."""


class Neighborhoods:
    """Their basis is the principal components of a smooth random field on them, after its constant and its slopes."""

    def __init__(self, links: Links, usable: np.ndarray, cells: int, core: int, most: int | None = None) -> None:
        """Each has `cells` of the `usable` pixels, and each such pixel is among the first `core` of one.

        Pieces with fewer pixels get none. With `most`, an even sample of so many is kept.
        """
        self.links = links
        self.cells = cells
        matrix = links.matrix()
        size = links.topology.size
        seeds = np.flatnonzero(usable)
        if most:
            seeds = seeds[:: 1 + len(seeds) // (most * core // 2)]
        members = np.empty((len(seeds), cells), np.int32)
        scratch = np.full(size, -1), np.empty(size, np.int64), np.zeros(size, bool)
        graph = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
        count = _search(*graph, usable.copy(), seeds, core, *scratch, members)
        self.members = members[:count].astype(np.int64)
        self.bases = np.empty((count, cells, cells), np.float32)
        """(windows, cells, functions)"""
        for span in threads.spans(count, 1 + _CELLS_PER_BATCH // cells):
            self.bases[span] = self._bases(self.members[span], matrix)
        self.ranks = np.arange(cells) / cells
        self.frequencies = 0.56 * np.sqrt(self.ranks)
        """(cells,): in cycles a pixel, as they would be in a plane."""
        self.taper = 1 / (1 + (np.arange(cells) / core) ** 2)

    def __len__(self) -> int:
        return len(self.members)

    def _bases(self, members: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
        topology = self.links.topology
        if not topology.has_places:  # the eigenvectors of the Laplacian within the window, the constant first
            pairs = np.repeat(members, self.cells, axis=1).ravel(), np.tile(members, self.cells).ravel()
            weights = matrix[pairs].reshape(-1, self.cells, self.cells)
            return np.linalg.eigh(np.eye(self.cells) * weights.sum(axis=2, keepdims=True) - weights - 1)[1]
        places = topology.places(members.ravel()).reshape(*members.shape, -1)
        places = places - places.mean(axis=1, keepdims=True)
        places /= np.maximum(abs(places).max(axis=(1, 2), keepdims=True), 1e-300)
        squares = (places**2).sum(axis=2)
        products = places @ places.swapaxes(1, 2)
        distances = np.sqrt(np.maximum(squares[:, :, None] + squares[:, None, :] - 2 * products, 0))
        # A Matérn covariance of smoothness 5/2. The large terms put the constant and the slopes first.
        covariance = (1 + distances + distances**2 / 3) * np.exp(-distances) + 1e3 * products + 1e6
        return np.linalg.eigh(covariance)[1][:, :, ::-1]

    def batches(self, channels: int = 1, most: int = 0) -> Iterator[Batch]:
        """All the windows, or an even sample of about `most`."""
        for span in sampled_spans(len(self), 1 + _CELLS_PER_BATCH // (self.cells * channels), len(self), most):
            yield Batch(np.ascontiguousarray(self.members[span]), None, span)

    def analyse(self, batch: Batch, values: np.ndarray) -> Spectra:
        """The windows of `values` (pixels, channels)."""
        levels = values[batch.members[:, 0]]
        cells = batch.gather(values, levels)
        mean = cells.mean(axis=2, keepdims=True)
        return Spectra(levels, mean, (cells - mean) @ self.bases[batch.span])

    def synthesise(self, batch: Batch, coefficients: np.ndarray) -> np.ndarray:
        return coefficients @ self.bases[batch.span].swapaxes(1, 2)

    def spectrum(self, correlation: Correlation) -> np.ndarray:
        """(cells,): the mean variance of each coefficient of noise whose own is 1."""
        if correlation.is_white:
            return np.ones(self.cells)
        assert self.links.grid is not None
        noise = correlation.draw(self.links.grid.solid_shape, 4, np.random.default_rng(0))
        energies = sum((self.analyse(batch, noise).coefficients ** 2).sum(axis=(0, 1)) for batch in self.batches())
        return np.maximum(energies / (4 * len(self)), 1e-3)


@kernel
def _search(
    starts: np.ndarray,
    neighbors: np.ndarray,
    usable: np.ndarray,
    seeds: np.ndarray,
    core: int,
    seen_by: np.ndarray,
    queue: np.ndarray,
    in_a_core: np.ndarray,
    members: np.ndarray,
) -> int:
    """Breadth first from each seed that is in no core yet. Returns how many rows of `members` were filled."""
    count = 0
    cells = members.shape[1]
    for index in range(len(seeds)):
        seed = seeds[index]
        if in_a_core[seed]:
            continue
        queue[0] = seed
        seen_by[seed] = seed
        head = found = 0
        tail = 1
        while head < min(tail, _MOST_VISITS * cells) and found < cells:
            pixel = queue[head]
            head += 1
            if usable[pixel]:
                members[count, found] = pixel
                in_a_core[pixel] |= found < core
                found += 1
            for edge in range(starts[pixel], min(starts[pixel + 1], starts[pixel] + _MOST_VISITS * cells)):
                if seen_by[neighbors[edge]] != seed:
                    seen_by[neighbors[edge]] = seed
                    queue[tail] = neighbors[edge]
                    tail += 1
        count += found == cells
    return count
