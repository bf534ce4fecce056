"""Go through the layers of the gaps from the rim inwards: predict patches along each, and let their overlaps vote."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...compiled import threads
from ...compiled.blocks import RUN
from ...compiled.lanes import LANES
from ...patch_graph.window import lay_out
from ...problem import Problem
from ...progress import Meter, divide
from ...topology import layers
from ..planes import Planes
from . import matching, regression

OFFSET_PENALTY = 0.05
"""The share added for each pixel of offset: of two equal matches, the nearer is better."""
TRUST_IN_FILLED = 0.5
"""What a pixel of an earlier layer counts for in a patch, beside a known pixel's 1."""
TRUST_IN_START = 0.1
"""Likewise for one that still holds the start. More would only find the start again."""

_MOST_BLOCKS_PER_BATCH = 16


@dataclass(frozen=True)
class Sizes:
    radius: int
    """Of a patch, in pixels."""
    search: int
    """The largest offset of a match along each axis. Time grows with its square."""
    stride: int
    """The spacing of patches along a layer."""
    ridge: float
    """The noise variance of the regression, as a share of how badly the mean of the matches fits."""
    matches: int = 32
    alignment: float = 0.97
    """The share of a match's mean difference that is removed."""
    mix_channels: bool = True
    """Whether each channel of a match may explain any channel of the patch, so that a match can be turned or scaled."""


class _Votes(NamedTuple):
    """A row for each target in each of some patches."""

    targets: np.ndarray
    """Positions among the targets."""
    channels: np.ndarray
    weights: np.ndarray


class _Predictor:
    def __init__(self, planes: Planes, sizes: Sizes) -> None:
        self.planes = planes
        self.sizes = sizes
        offsets = planes.box(-sizes.radius, sizes.radius + 1)
        offsets = offsets[(offsets**2).sum(axis=1) <= sizes.radius * (sizes.radius + 1) + 2]  # without far corners
        self.patch = offsets @ planes.strides
        """(size,): the steps from a patch's centre to its cells."""
        self.focus = np.exp(-np.minimum(planes.squared_lengths(offsets) / (2 * sizes.radius**2), 8))
        window = lay_out(planes.grid, sizes.radius, sizes.search, False, OFFSET_PENALTY)
        self.window = (window.runs @ planes.strides, window.ranks, window.penalties)
        self.shifts = window.offsets @ planes.strides
        self.flaws = matching.flaws_of(planes.depth, self.patch)
        floor = (1e-4 * planes.embedding.spread) ** 2
        self.style = regression.Style(
            planes.is_wave, float(sizes.alignment), float(sizes.ridge), floor, sizes.mix_channels
        )

    def __call__(self, layer: int, positions: np.ndarray) -> _Votes:
        """Of the patches around the targets at these `positions`, which lie in this `layer`."""
        planes = self.planes
        anchors = planes.problem.targets[positions]
        centres = planes.targets[positions]
        cells = centres[:, None] + self.patch
        depth = np.where(planes.separated(anchors, cells, self.sizes.radius), layers.OUTSIDE, planes.depth[cells])
        trust = np.where(depth > 0, np.where(depth < layer, TRUST_IN_FILLED, TRUST_IN_START), depth == 0)
        weights = self.focus * trust
        weights /= weights.sum(axis=1, keepdims=True)

        scores, sources = self._matches(anchors, centres, weights)
        best = scores.min(axis=1, keepdims=True)
        found = np.isfinite(best[:, 0])
        shares = (best[found] / scores[found]) ** 2
        shares /= shares.sum(axis=1, keepdims=True)
        matches = (sources[found], shares)

        channels = np.empty((len(shares), cells.shape[1], len(planes.values)))
        misfits = np.empty(len(shares))
        memory = regression.memory(len(planes.values), cells.shape[1], self.sizes.matches)
        regression.predict(
            planes.values, centres[found], self.patch, weights[found], *matches, self.style, channels, misfits, memory
        )
        votes = self.focus**2 / (misfits[:, None] / self.style.floor + 1) ** 2
        missing = depth[found] > 0
        return _Votes(np.searchsorted(planes.targets, cells[found][missing]), channels[missing], votes[missing])

    def _matches(self, anchors: np.ndarray, centres: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
        """Scores and centre cells, both (patches, matches). Where a match is lacking, its score is infinite.

        A patch's centre is given as a pixel among `anchors`, and as a cell. `weights` are (patches, size).
        """
        planes = self.planes
        scores, ranks = np.full((2, len(centres), self.sizes.matches), np.inf)
        matching.match(
            planes.values, *self.flaws, centres, self.patch, weights, *self.window, self.style, scores, ranks
        )
        sources = centres[:, None] + self.shifts[np.where(np.isfinite(scores), ranks, 0).astype(np.int64)]
        scores[planes.separated(anchors, sources, self.sizes.search)] = np.inf
        return scores, sources


def improve(problem: Problem, sizes: Sizes, start: np.ndarray, meter: Meter) -> np.ndarray:
    """Improve on the points `start` (targets, width)."""
    planes = Planes(problem, sizes.search + RUN + sizes.radius)  # the last run of a row may overhang
    planes.write(planes.targets, start)
    predictor = _Predictor(planes, sizes)
    points = start.copy()
    sums = np.zeros((len(planes.values), len(start)))
    totals = np.zeros(len(start))
    fronts = layers.split(np.arange(len(start)), planes.depth[planes.targets])
    meters = divide(meter, [len(front) for front in fronts])
    for layer, front in enumerate(fronts, start=1):
        # One patch in each square of a coarse grid, which moves from layer to layer.
        squares = (planes.places[front] + layer % sizes.stride * planes.long) // sizes.stride @ planes.strides
        centres = front[np.unique(squares, return_index=True)[1]]
        batch_size = int(np.clip(len(centres) // (2 * LANES), 4, _MOST_BLOCKS_PER_BATCH)) * LANES
        batches = [centres[span] for span in threads.spans(len(centres), batch_size)]
        all_votes = threads.each(functools.partial(predictor, layer), batches, meters[layer - 1])
        for votes in all_votes:
            np.add.at(totals, votes.targets, votes.weights)
            for channel, channel_sums in zip(votes.channels.T, sums, strict=True):
                np.add.at(channel_sums, votes.targets, votes.weights * channel)
        changed = np.flatnonzero(np.bincount(np.concatenate([votes.targets for votes in all_votes])))
        points[changed] = planes.embedding.project((sums[:, changed] / totals[changed]).T)
        planes.write(planes.targets[changed], points[changed])
    return points
