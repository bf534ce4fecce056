"""What a sample of the known values tells: where their bulk lies, which bounds they keep, whether they are classes."""

from dataclasses import dataclass

import numpy as np

from ...encodings.labels import Labels
from ...manifolds import Manifold, Quantity
from ...topology import Topology
from ...topology.grid import Box
from ..decoding import Decoder
from ..reader import Reader

_SAMPLE = 12_007
_CENTRES = 15
FAR_OUT = 6
"""A value is far out if it lies so many times as far from the middle as 95% of the distinct values do."""
_FEWEST_FOR_BOUNDS = 30
_PILE = 0.01
"""Values rest on a bound if this share of them equals it, and three times as many as equal the next value."""
_EQUAL_NEIGHBOURS = 0.6
"""In a map of classes, at least this share of the neighbours are equal, also outside the commonest class."""
_SKIPPING = 0.15
"""And at least this share of the others skip a class between them, which the levels of a rounded field do not."""


class Sample:
    """Evenly spread known pixels as they are stored, each with a neighbour; and each block's extremes."""

    def __init__(self, decoder: Decoder, pixels: int) -> None:
        self._decoder = decoder
        self._pixels = pixels
        self._pairs: list[np.ndarray] = []
        self.extremes: list[tuple[Box, np.ndarray]] = []
        """For each block, two stored rows: the least and the greatest, or of several columns, any that differ."""

    def add(self, block: Box, rows: np.ndarray, known: np.ndarray, topology: Topology) -> None:
        """Take in the stored `rows` of a block's `known` pixels. One with no known neighbour pairs with the next."""
        if not len(rows):
            return
        first = np.arange(0, len(rows), 1 + len(rows) * self._pixels // (_SAMPLE * known.size))
        second = np.minimum(first + 1, len(rows) - 1)
        if not self._decoder.manifold.is_bounded:  # nothing is asked of other pairs
            pixels = np.flatnonzero(known)
            edges = topology.neighbors(pixels[first], known.ravel())
            second[edges.rows] = np.searchsorted(pixels, edges.pixels)
        self._pairs.append(np.stack([rows[first], rows[second]], axis=1))
        if rows.dtype.kind != "c":
            width = rows.shape[1]
            chosen = [rows.argmin(), rows.argmax()] if width == 1 else [0, (rows != rows[0]).argmax() // width]
            self.extremes.append((block, rows[chosen]))

    def pairs(self) -> np.ndarray:
        """(n, 2, width): the points. The encoding must be settled."""
        width = self._decoder.manifold.width
        if not self._pairs:
            return np.empty((0, 2, width))
        rows = np.concatenate(self._pairs)
        rows = rows[:: 1 + len(rows) // (2 * _SAMPLE)]
        return self._decoder.points(rows.reshape(-1, rows.shape[-1])).reshape(-1, 2, width)


@dataclass(frozen=True)
class Bulk:
    """A ball that holds 95% of the distinct values. So a mark counts once, however large its patch."""

    centre: np.ndarray
    radius: float

    @classmethod
    def of(cls, manifold: Manifold, points: np.ndarray) -> "Bulk | None":
        """Of points (n, width); None if they are too few or too alike for any to be far out."""
        distinct = np.unique(points, axis=0)
        if len(distinct) < 3:
            return None
        few = distinct[:: 1 + len(distinct) // _CENTRES]
        centre = few[np.median(manifold.distance(few[:, None], few), axis=1).argmin()]
        radius = float(np.quantile(manifold.distance(centre, distinct), 0.95, method="lower"))
        return cls(centre, radius) if radius > manifold.resolution(centre[None]) else None


@dataclass(frozen=True)
class ValueTraits:
    bounds: np.ndarray | None = None
    """(2, width): the least and greatest value that an estimate may have in each column, perhaps infinite."""
    categorical: bool = False


def describe_values(reader: Reader, sample: Sample, has_wild: bool) -> ValueTraits:
    """What the file declares, and what the data shows."""
    manifold = reader.decoder.manifold
    plain = plain_columns(manifold)
    if not plain.any():
        return ValueTraits()
    pairs = sample.pairs()
    bulk = Bulk.of(manifold, pairs[:, 0]) if has_wild else None
    if bulk:
        pairs = pairs[(manifold.distance(bulk.centre, pairs) <= FAR_OUT * bulk.radius).all(axis=1)]

    bounds = np.tile([[-np.inf], [np.inf]], manifold.width)
    for column in np.flatnonzero(plain) if len(pairs) >= _FEWEST_FOR_BOUNDS else ():
        bounds[:, column] = _bounds_of(pairs[:, 0, column])
    if declared := reader.metadata.valid_range:
        # One that comes from the quantity's name can be wrong.
        numbers = pairs[:, 0, plain]
        if np.count_nonzero(numbers < declared[0]) <= _PILE * numbers.size:
            bounds[0, plain] = np.maximum(bounds[0, plain], declared[0])
        if np.count_nonzero(numbers > declared[1]) <= _PILE * numbers.size:
            bounds[1, plain] = np.minimum(bounds[1, plain], declared[1])
    encoding = reader.decoder.encoding
    are_labels = reader.metadata.has_classes or (isinstance(encoding, Labels) and encoding.is_ranked)
    are_labels = are_labels or bool(plain.all() and (pairs == np.rint(pairs)).all() and is_patchwork(pairs))
    return ValueTraits(bounds if np.isfinite(bounds).any() else None, are_labels)


def plain_columns(manifold: Manifold) -> np.ndarray:
    """(width,): a mask of the columns of a point that are plain numbers."""
    factors: list[Manifold] = getattr(manifold, "factors", [manifold])
    return np.repeat([factor.quantity is Quantity.NUMBERS for factor in factors], [factor.width for factor in factors])


def _bounds_of(numbers: np.ndarray) -> tuple[float, float]:
    """Amounts are not negative and shares not above 1; and no value passes a level that many rest on."""
    levels, counts = np.unique(numbers, return_counts=True)

    def is_pile(count: int, next_count: int) -> bool:
        return count >= _PILE * len(numbers) and (count >= 3 * next_count or len(levels) == 2)

    low = 0.0 if levels[0] >= 0 else -np.inf
    high = 1.0 if levels[0] >= 0 and 0.8 < levels[-1] <= 1 else np.inf
    if len(levels) > 1 and is_pile(counts[0], counts[1]):
        low = levels[0]
    if len(levels) > 1 and is_pile(counts[-1], counts[-2]):
        high = levels[-1]
    return low, high


def is_patchwork(pairs: np.ndarray) -> bool:
    """Whether pairs of neighbours (n, 2, width) form patches of one value each, and are no rounded smooth field."""
    is_equal = (pairs[:, 0] == pairs[:, 1]).all(axis=1)
    if is_equal.all() or is_equal.mean() < _EQUAL_NEIGHBOURS:
        return False
    levels, ranks, counts = np.unique(pairs.reshape(-1, pairs.shape[-1]), False, True, True, axis=0)
    ranks = ranks.reshape(-1, 2)
    is_rarer = ranks[:, 0] != counts.argmax()
    if not is_rarer.any() or is_equal[is_rarer].mean() < _EQUAL_NEIGHBOURS:
        return False
    skips = abs(ranks[~is_equal, 0] - ranks[~is_equal, 1]) > 1
    is_uneven = len(np.unique(np.diff(levels, axis=0), axis=0)) > 1
    return bool(len(levels) == 2 or skips.mean() > _SKIPPING or (is_uneven and len(levels) <= 4))
