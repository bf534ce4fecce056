"""Known values that can be no measurement, such as a mark for gaps that no header declares.

A connected patch of values that lie far out is wild if it gets there in one jump, and is small, or holds one value, or
garbage. A real peak is as far out, but is reached by steps; a real plateau is large, and varies a little. A number
such as -9999 is wild wherever it lies clear of the other values, and so is an angle outside its stated range.
"""

import numpy as np

from ...compiled import threads
from ...encodings.angles import Angles
from ...manifolds import Manifold
from ...topology import Topology
from ..blocks.bitmask import BitMask
from ..blocks.boxes import inside
from ..decoding import scattered
from ..reader import Reader
from .scan import Scan
from .values import FAR_OUT, Bulk, is_patchwork, plain_columns

_JUMP = 0.8
"""A wild patch gets this share of its way out in one step."""
_SMALL_PATCH = 100
_ROUGH = 0.1
"""Garbage changes from pixel to pixel by this share of its size."""
_HUGE = 1e18
"""Any number from here on is a mark, if it is a million times the others."""
_USUAL_MARKS = [-999_999, -99_999, -32_768, -32_767, -9999.9, -9999, -999.99, -999.9, -999.25, -999, -99.99, -99.9, -99]
_USUAL_MARKS += [-1, 999, 999.9, 9999, 9999.9, 32_767, 99_999, 999_999]
_CLEARANCE = 0.1
"""A usual mark lies at least this share of the other values' span beyond them."""
_ROUNDING = 0.002
"""Of a turn: by so much a rounded angle may lie outside its range."""
_FEWEST_LEVELS = 20
"""Among so many values of which none is negative, -1 is a mark."""
_CHUNK = 2**16


def find(reader: Reader, scan: Scan, known: BitMask) -> BitMask:
    """The wild ones among the `known` pixels. Only the blocks whose extremes are suspect are read again."""
    decoder = reader.decoder
    if isinstance(decoder.encoding, Angles):
        return _outside_the_range(reader, scan, known)
    found = BitMask(reader.partition)
    manifold = decoder.manifold
    pairs = scan.sample.pairs() if not manifold.is_bounded else ()
    if not len(pairs):
        return found

    judge = _Judge(manifold, np.asarray(pairs), reader.metadata.has_classes)
    for block, extremes in scan.sample.extremes:
        # One column of a point may be far out although none is extreme in the block, but then hardly by a mark.
        if manifold.width == 1 and not judge.suspects(decoder.points(extremes)).any():
            continue
        box = reader.partition.grown(block, min(_SMALL_PATCH, reader.deepest))
        is_known = known[box]
        points = reader.points(box, is_known).reshape(-1, manifold.width)
        wild = judge.wild(reader.partition.topology_of(is_known.shape), points, is_known.ravel())
        found[block] = wild.reshape(is_known.shape)[inside(block, box)]
    return found if known - found else BitMask(reader.partition)


class _Judge:
    def __init__(self, manifold: Manifold, pairs: np.ndarray, has_classes: bool) -> None:
        """`pairs` (n, 2, width) are neighbours from all over the image."""
        self._manifold = manifold
        self._plain = plain_columns(manifold)
        is_marked = _is_usual_mark(pairs[..., self._plain]).any(axis=(1, 2))
        unmarked = pairs[~is_marked, 0][:, self._plain]
        is_amount = (unmarked >= 0).all(axis=0)
        if is_amount.any():  # sorting rows of many bands is slow
            is_amount &= len(np.unique(unmarked, axis=0)) >= _FEWEST_LEVELS
        self._forbids_minus_one = np.asarray(is_amount & (not is_patchwork(pairs[~is_marked])))
        self._marks = _clear_marks(unmarked)
        others = pairs[~self._is_marked(pairs.reshape(-1, manifold.width)).reshape(-1, 2).any(axis=1)]
        self._bulk = None if has_classes else Bulk.of(manifold, others[:, 0])
        if self._bulk:
            others = others[manifold.distance(self._bulk.centre, others[:, 0]) <= FAR_OUT * self._bulk.radius]
        # Where every patch holds one value, that tells nothing.
        self._is_patchwork = is_patchwork(others)

    def suspects(self, points: np.ndarray) -> np.ndarray:
        """Which points (n, width) hold a mark, or lie far out."""
        suspects = self._is_marked(points)
        if self._bulk:
            suspects |= self._manifold.distance(self._bulk.centre, points) > FAR_OUT * self._bulk.radius
        return suspects

    def wild(self, topology: Topology, points: np.ndarray, known: np.ndarray) -> np.ndarray:
        """A flat mask, for `points` (pixels, width) that count where `known`."""
        far = np.zeros(len(points), bool)
        for span in threads.spans(len(points), _CHUNK):
            far[span] = known[span] & self.suspects(points[span])
        suspects = np.flatnonzero(far)
        if not len(suspects) or not self._bulk:
            return far
        labels, count = topology.holes(far)

        def per_patch(pixels: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
            return np.bincount(labels[pixels], weights, count + 1)

        peaks = np.zeros(count + 1)
        np.maximum.at(peaks, labels[suspects], self._manifold.distance(self._bulk.centre, points[suspects]))
        rows, others, _ = topology.neighbors(suspects, known)
        starts = suspects[rows]
        is_rim = ~far[others]
        rim = starts[is_rim]
        jumps = self._manifold.distance(points[rim], points[others[is_rim]])
        is_abrupt = 2 * per_patch(rim, jumps < _JUMP * peaks[labels[rim]]) <= per_patch(rim)
        inner = starts[~is_rim]
        steps = self._manifold.distance(points[inner], points[others[~is_rim]])
        is_constant = 2 * per_patch(inner, steps <= self._manifold.resolution(points[suspects[:1]])) > per_patch(inner)
        is_rough = 2 * per_patch(inner, steps > _ROUGH * peaks[labels[inner]]) > per_patch(inner)
        sizes = per_patch(suspects)
        # A patch that no other known pixel touches may be a lake of its own.
        is_small = (sizes <= _SMALL_PATCH) & ((per_patch(rim) > 0) | (sizes == 1))
        is_wild = is_abrupt & np.where(self._is_patchwork, is_small & (sizes <= 4), is_small | is_constant | is_rough)
        is_wild |= per_patch(suspects, self._is_marked(points[suspects])) > 0
        return far & is_wild[labels]

    def _is_marked(self, points: np.ndarray) -> np.ndarray:
        numbers = points[:, self._plain]
        low, high = self._marks
        rows, columns = np.nonzero((numbers < low) | (numbers > high) | (numbers == -1))
        odd = numbers[rows, columns]
        is_clear = (abs(odd) < _HUGE) | (abs(odd) > 1e6 * np.maximum(abs(low), abs(high))[columns])
        is_mark = np.where(odd == -1, self._forbids_minus_one[columns], is_clear & _is_usual_mark(odd))
        return np.bincount(rows[is_mark], minlength=len(points)) > 0


def _is_usual_mark(numbers: np.ndarray) -> np.ndarray:
    is_mark = (numbers <= -1) | (numbers >= 999)  # most numbers are spared the search
    odd = numbers[is_mark]
    with np.errstate(over="ignore"):
        is_mark[is_mark] = np.isin(odd.astype(np.float32), np.array(_USUAL_MARKS, np.float32)) | (abs(odd) >= _HUGE)
    return is_mark


def _clear_marks(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column of numbers (n, columns) that are no marks: the limits beyond which a usual mark is one."""
    if not len(numbers):
        return np.full(numbers.shape[1], -np.inf), np.full(numbers.shape[1], np.inf)
    low = numbers.min(axis=0)
    high = numbers.max(axis=0)
    clearance = _CLEARANCE * (high - low)
    return low - clearance, high + clearance


def _outside_the_range(reader: Reader, scan: Scan, known: BitMask) -> BitMask:
    """The pixels that hold the only value outside the stated turn, as flat ground does with an aspect of -1."""
    found = BitMask(reader.partition)
    turn = reader.stated.range
    if not isinstance(turn, tuple):
        return found
    slack = _ROUNDING * (turn[1] - turn[0])

    def is_outside(rows: np.ndarray) -> np.ndarray:
        return (rows[:, 0] < turn[0] - slack) | (rows[:, 0] > turn[1] + slack)

    marks: set[float] = set()
    for block, extremes in scan.sample.extremes:
        if is_outside(extremes).any():
            is_known = known[block]
            rows = reader.decoder.rows(reader.read(block), is_known)
            marks.update(np.unique(rows[is_outside(rows)])[:2].tolist())
            found[block] = scattered(is_outside(rows), is_known)
    return found if len(marks) == 1 and known - found else BitMask(reader.partition)
