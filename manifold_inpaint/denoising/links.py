"""The pairs of neighbours between which a filter may mix values."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..compiled import threads
from ..compiled.jit import kernel
from ..topology import Grid, Topology

COVERED = 128
"""The bit of `Links.open_faces` that marks a covered pixel."""

_CHUNK = 65536
_DIFFUSION_RATE = 0.8
"""The share of a value that one step of diffusion hands to the neighbours. At 1, a checkerboard would never fade."""


@dataclass(frozen=True, eq=False)
class Links:
    """A topology's edges among the covered pixels, less those that were cut, as at grain boundaries."""

    topology: Topology
    covered: np.ndarray
    """A (pixels,) mask."""
    first: np.ndarray
    second: np.ndarray
    """(links,) int32: the two ends, of which the first is the lower."""
    weights: np.ndarray
    """(links,) float32: those of the Laplacian."""

    @classmethod
    def among(cls, topology: Topology, covered: np.ndarray) -> "Links":
        pixels = np.flatnonzero(covered)
        undirected = topology.undirected()
        parts = []
        for span in threads.spans(len(pixels), _CHUNK):
            rows, others, weights = undirected.neighbors(pixels[span], covered)
            starts = pixels[span][rows]
            forward = others > starts
            ends = starts[forward].astype(np.int32), others[forward].astype(np.int32)
            parts.append((*ends, weights[forward].astype(np.float32)))
        return cls(topology, covered, *map(np.concatenate, zip(*parts, strict=True)))

    @property
    def grid(self) -> Grid | None:
        return self.topology if isinstance(self.topology, Grid) else None

    def without(self, cut: np.ndarray) -> "Links":
        """`cut` is a (links,) mask."""
        if not cut.any():
            return self
        return replace(self, first=self.first[~cut], second=self.second[~cut], weights=self.weights[~cut])

    def squared_steps(self, values: np.ndarray) -> np.ndarray:
        """(links,): the squared difference along each, of `values` (pixels, channels)."""
        total = np.zeros(len(self.first))
        for span in threads.spans(len(total), _CHUNK):
            steps = values[self.second[span]] - values[self.first[span]]
            total[span] = np.einsum("lc,lc->l", steps, steps)
        return total

    def sums(self, amounts: np.ndarray) -> np.ndarray:
        """(pixels,): the sum of the `amounts` (links,) of the links that meet at each."""
        size = self.topology.size
        return np.bincount(self.first, amounts, size) + np.bincount(self.second, amounts, size).astype(float)

    def matrix(self) -> sparse.csr_array:
        """(pixels, pixels): the weights, both ways."""
        upper = sparse.csr_array((self.weights.astype(float), (self.first, self.second)), (self.topology.size,) * 2)
        return upper + upper.T

    @functools.cached_property
    def _rates(self) -> np.ndarray:
        """(links,): the share of its step that a link evens out at a time. No pixel hands on more than it has."""
        degrees = self.sums(self.weights).astype(np.float32)
        return _DIFFUSION_RATE * self.weights / np.maximum(degrees[self.first], degrees[self.second])

    def blurred(self, values: np.ndarray, steps: int) -> np.ndarray:
        """`values` (pixels,) or (pixels, channels) after diffusion. In a plane, 10 steps spread by about 2 pixels."""
        channels = np.array(values.T, float, order="C", ndmin=2)
        changes = np.zeros(len(values))
        for channel in channels:
            for _ in range(steps):
                _diffuse(self.first, self.second, self._rates, channel, changes)
        return np.ascontiguousarray(channels.T).reshape(values.shape)

    def averaged(self, values: np.ndarray, weights: np.ndarray, steps: int) -> np.ndarray:
        """The local mean of `values` (pixels, channels) under `weights` (pixels,); zero where none reaches."""
        sums = self.blurred(np.column_stack([values * weights[:, None], weights]), steps)
        return sums[:, :-1] / np.maximum(sums[:, -1:], 1e-300)

    @functools.cached_property
    def open_faces(self) -> np.ndarray:
        """On a grid, (pixels,) uint8: bit i is set where a link leads through face i of `solid_faces`."""
        assert self.grid is not None
        shape = self.grid.solid_shape
        steps = self.grid.solid_faces @ (shape[1] * shape[2], shape[2], 1)
        bits = np.where(self.covered, COVERED, 0).astype(np.uint8)
        columns = self.grid.solid_faces[:, 2].copy()
        _open(self.first, self.second, steps, columns, shape[2], bits)
        return bits


@kernel
def _diffuse(first: np.ndarray, second: np.ndarray, rates: np.ndarray, values: np.ndarray, changes: np.ndarray) -> None:
    """`changes` is scratch memory, which holds zeros before and after."""
    for link in range(len(first)):
        one = np.uint64(first[link])
        other = np.uint64(second[link])
        flow = rates[link] * (values[other] - values[one])
        changes[one] += flow
        changes[other] -= flow
    for pixel in range(len(values)):
        values[pixel] += changes[pixel]
        changes[pixel] = 0.0


@kernel
def _open(
    first: np.ndarray, second: np.ndarray, steps: np.ndarray, columns: np.ndarray, width: int, bits: np.ndarray
) -> None:
    """A face is a step in the flat index, and one in the column, which tells faces apart on a narrow grid."""
    faces = len(steps)
    for link in range(len(first)):
        for face in range(faces):
            if second[link] - first[link] == steps[face] and 0 <= first[link] % width + columns[face] < width:
                bits[first[link]] |= 1 << face
                bits[second[link]] |= 1 << (face + faces // 2) % faces
