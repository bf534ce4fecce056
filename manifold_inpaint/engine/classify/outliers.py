"""Known pixels that their surroundings contradict.

Neighbours agree if their step is within a few times the typical step there. A tiny clump of pixels that agree only with
each other, amid larger pieces, is an outlier; a line or a region agrees with itself along its length, and is none. On a
steep slope every step is large, so a pixel is also an outlier if the midpoints of its opposite neighbours all lie
together, and far from it.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...compiled import threads
from ...manifolds import Manifold
from ...topology import Grid, Topology

_CHUNK = 65536
_MOST_NEIGHBORS = 12
_SAMPLE = 20_011


OUTLIER_STEP = 4.5
"""Neighbours disagree if their step is so many times the typical one. Gaussian noise gets there about once in 400."""
OUTLIER_CLUMP = 4
"""A larger clump may be a small object."""


@dataclass(frozen=True)
class KnownPixels:
    """Arrays have a row for each pixel."""

    topology: Topology
    manifold: Manifold
    points: np.ndarray
    known: np.ndarray
    labels: np.ndarray | None = None
    phases: Mapping[int, Manifold] = field(default_factory=dict)

    def steps(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The distances between pairs of pixels; infinite between two phases."""
        if self.labels is None:
            return self.manifold.distance(self.points.take(first, axis=0), self.points.take(second, axis=0))
        steps = np.full(len(first), np.inf)
        for label, phase in self.phases.items():
            own = (self.labels[first] == label) & (self.labels[second] == label)
            steps[own] = phase.distance(self.points[first[own]], self.points[second[own]])
        return steps


def small_grains(pixels: KnownPixels, fewest: int) -> np.ndarray:
    """A flat mask of the grains that have less than the `fewest` pixels."""
    known = np.flatnonzero(pixels.known)
    rows, second, _ = pixels.topology.undirected().neighbors(known, pixels.known)
    is_forward = known[rows] < second
    first = known[rows][is_forward]
    second = second[is_forward]
    joined = pixels.steps(first, second) <= (pixels.manifold.grain_angle or 0)
    grains = _components(first[joined], second[joined], pixels.topology.size)
    return pixels.known & (np.bincount(grains)[grains] < fewest)


def spikes(pixels: KnownPixels) -> np.ndarray:
    """A flat mask of the outliers."""
    ring = _ring(pixels)
    size = pixels.topology.size
    steps = np.full(ring.shape, np.nan, np.float32)
    for span in threads.spans(size, _CHUNK):
        rows, sides = np.nonzero(ring[span] >= 0)
        steps[span][rows, sides] = np.minimum(pixels.steps(span.start + rows, ring[span][rows, sides]), 1e30)
    floor = (pixels.manifold.grain_angle or 0) / 2 + pixels.manifold.resolution(
        pixels.points[np.flatnonzero(pixels.known)[:1000]]
    )
    floor = max(floor, _quantum(steps))
    tolerance = np.maximum(OUTLIER_STEP * _typical(steps, ring), floor)
    agrees = steps <= np.minimum(tolerance[:, None], tolerance[ring])
    rows, sides = np.nonzero(agrees)
    clumps = _components(rows, ring[rows, sides], size)
    is_tiny = pixels.known & (np.bincount(clumps)[clumps] <= OUTLIER_CLUMP)

    # Where most neighbours lie in tiny clumps too, it is texture. With too few of them, nothing can be told.
    others = (ring >= 0) & (clumps[ring] != clumps[:, None])
    witnesses = np.bincount(clumps, others.sum(axis=1))
    solid = np.bincount(clumps, (others & ~is_tiny[ring]).sum(axis=1))
    found = is_tiny & ((solid >= min(3, ring.shape[1] // 2)) & (2 * solid >= witnesses))[clumps]
    if isinstance(pixels.topology, Grid) and ring.shape[1] > 2 and pixels.labels is None:
        found |= _off_the_slope(pixels, ring, floor)
    return found


def _ring(pixels: KnownPixels) -> np.ndarray:
    """(pixels, sides): each known pixel's known neighbours, or -1.

    On a grid the diagonal ones count, and side i lies opposite side -1 - i.
    """
    topology = pixels.topology
    known = np.flatnonzero(pixels.known)
    if not isinstance(topology, Grid):
        rows, others, _ = topology.undirected().neighbors(known, pixels.known)
        sides = np.arange(len(rows)) - np.searchsorted(rows, rows)
        ring = np.full((topology.size, min(_MOST_NEIGHBORS, sides.max(initial=0) + 1)), -1, np.int32)
        kept = sides < ring.shape[1]
        ring[known[rows[kept]], sides[kept]] = others[kept]
        return ring
    framed = np.where(pixels.known, np.arange(topology.size, dtype=np.int32), -1).reshape(topology.shape)
    framed = np.pad(framed, 1, constant_values=-1)
    offsets = itertools.product(*[(-1, 0, 1) if length > 1 else (0,) for length in topology.shape])
    columns = [
        framed[tuple(slice(1 + step, 1 + step + length) for step, length in zip(offset, topology.shape, strict=True))]
        for offset in offsets
        if any(offset) and not (topology.hexagonal and offset[0] == offset[1])
    ]
    ring = np.stack(columns or [np.full(topology.shape, -1)], axis=-1).reshape(topology.size, -1)
    ring[~pixels.known] = -1
    return ring


def _off_the_slope(pixels: KnownPixels, ring: np.ndarray, floor: float) -> np.ndarray:
    """A flat mask of the pixels that lie far from all the midpoints of their opposite neighbours, where those agree."""
    manifold = pixels.manifold
    points = pixels.points
    half = ring.shape[1] // 2
    residuals, usual, spreads = np.full((3, len(ring)), np.nan, np.float32)
    whole = np.flatnonzero((ring >= 0).all(axis=1))
    for span in threads.spans(len(whole), _CHUNK // half):
        before = points[ring[whole[span], :half]]
        after = points[ring[whole[span], : half - 1 : -1]]
        middles = manifold.exp(before, manifold.log(before, after) / 2)  # (pixels, half, width)
        distances = np.minimum(manifold.distance(points[whole[span], None], middles), 1e30)
        residuals[whole[span]] = distances.min(axis=1)
        usual[whole[span]] = np.median(distances, axis=1)
        spreads[whole[span]] = np.minimum(manifold.distance(middles[:, :1], middles[:, 1:]).max(axis=1), 1e30)
    return (residuals > np.maximum(OUTLIER_STEP * _typical(usual[:, None], ring), floor)) & (residuals > 3 * spreads)


def _median(values: np.ndarray) -> np.ndarray:
    """The lower one of each row, without its NaN."""
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    return np.take_along_axis(np.sort(values, axis=1), np.maximum(counts[:, None] - 1, 0) // 2, 1)[:, 0]


def _typical(values: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """The median of `values` (pixels, n) among each pixel's neighbours, but at least that of the whole image."""
    sample = values[ring.max(axis=1) >= 0]
    sample = sample[:: 1 + len(sample) // _SAMPLE]
    overall = np.nanmedian(sample) if not np.isnan(sample).all() else 0
    return np.fmax(_median(np.where(ring >= 0, _median(values)[ring], np.nan)), overall)


def _quantum(steps: np.ndarray) -> float:
    """In coarsely rounded data most steps are zero, and one or two units of rounding are no contradiction."""
    sample = steps[:: 1 + len(steps) // _SAMPLE]
    moving = sample[sample > 0]
    is_rounded = np.count_nonzero(sample == 0) > len(moving) / 3 and len(moving) > 0.1 * np.count_nonzero(sample >= 0)
    return 2.5 * float(np.quantile(moving, 0.1)) if is_rounded else 0.0


def _components(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """(size,): the connected component of each vertex, in the graph of these edges."""
    from scipy import sparse
    from scipy.sparse import csgraph

    edges = sparse.csr_array(
        (np.ones(len(first), bool), (first.astype(np.int32), second.astype(np.int32))), (size, size)
    )
    return csgraph.connected_components(edges, directed=False)[1]
