"""Aligned nonlocal patches: each patch on a hole's rim is predicted from its best matches, and overlaps vote."""

import functools

import numpy as np

from ... import tuning
from ...compiled import threads
from ...compiled.blocks import RUN
from ...compiled.lanes import LANES
from ...patch_graph.window import lay_out
from ...problem import Problem
from ...progress import Meter, divide
from ...topology import layers
from ...tuning import PatchSizes
from ..planes import Planes
from . import matching, regression

_MOST_BLOCKS_PER_BATCH = 16

_TURNS = np.array([1, -1])


class _Predictor:
    def __init__(self, planes: Planes, sizes: PatchSizes) -> None:
        self.planes, self.sizes = planes, sizes
        offsets = planes.box(-sizes.radius, sizes.radius + 1)
        offsets = offsets[(offsets**2).sum(axis=1) <= sizes.radius * (sizes.radius + 1) + 2]  # without far corners
        self.steps = (offsets * _TURNS[: sizes.turns, None, None]) @ planes.strides
        self.focus = np.exp(-np.minimum(planes.squared_lengths(offsets) / (2 * sizes.radius**2), 8))
        window = lay_out(planes.grid, sizes.radius, sizes.search, False, tuning.PATCH_OFFSET_PENALTY)
        self.window = window.runs @ planes.strides, window.ranks, window.penalties
        self.shifts = window.offsets @ planes.strides
        # A source may hold pixels on a hole's rim, or scattered gaps would leave no source at all.
        self.flaws = np.where((planes.depth < 0) | (planes.depth > 1), matching.UNUSABLE, planes.depth)
        floor = (1e-4 * planes.spread) ** 2
        self.style = regression.Style(
            planes.is_wave, float(sizes.alignment), float(sizes.ridge), floor, sizes.mix_channels
        )

    def __call__(self, layer: int, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The targets in these patches, their predicted channels, and how much each prediction counts."""
        planes, values, steps = self.planes, self.planes.values, self.steps
        depth = planes.depth[centres[:, None] + steps[0]]
        weights = self.focus * np.where(
            depth > 0, np.where(depth < layer, tuning.TRUST_IN_FILLED, tuning.TRUST_IN_START), depth == 0
        )
        weights /= weights.sum(axis=1, keepdims=True)
        scores, ranks = np.full((2, len(centres), self.sizes.matches), np.inf)
        matching.match(values, self.flaws, centres, steps, weights, *self.window, self.style, scores, ranks)

        found = np.isfinite(scores[:, 0])
        centres, depth, weights, scores, ranks = (array[found] for array in (centres, depth, weights, scores, ranks))
        offsets, turns = np.divmod(np.where(np.isfinite(scores), ranks, ranks[:, :1]).astype(np.int64), len(steps))
        shares = (scores[:, :1] / scores) ** 2
        matches = centres[:, None] + self.shifts[offsets], turns, shares / shares.sum(axis=1, keepdims=True)
        channels, misfits = np.empty((*depth.shape, len(values))), np.empty(len(centres))
        room = regression.memory(len(values), steps.shape[1], self.sizes.matches)
        regression.predict(values, centres, steps, weights, *matches, self.style, channels, misfits, room)

        votes = self.focus**2 / (misfits[:, None] / self.style.floor + 1) ** 2
        missing = depth > 0
        return (
            np.searchsorted(planes.targets, (centres[:, None] + steps[0])[missing]),
            channels[missing],
            votes[missing],
        )


def improve(problem: Problem, sizes: PatchSizes, start: np.ndarray, meter: Meter) -> np.ndarray:
    """Improve on the targets' points `start`, layer by layer."""
    planes = Planes(problem, sizes.search + RUN + sizes.radius)  # the last run of a row may overhang
    predictor, points, total = _Predictor(planes, sizes), start.copy(), len(start)
    planes.write(planes.targets, start)
    sums, votes = np.zeros((len(planes.values), total)), np.zeros(total)
    fronts = layers.split(np.arange(total), planes.depth[planes.targets])
    meters = divide(meter, [len(front) for front in fronts])
    for layer, front in enumerate(fronts, start=1):
        blocks = (planes.places[front] + layer % sizes.stride * planes.long) // sizes.stride @ planes.strides
        centres = planes.targets[front[np.unique(blocks, return_index=True)[1]]]
        size = int(np.clip(len(centres) // (8 * LANES), 1, _MOST_BLOCKS_PER_BATCH)) * LANES
        batches = [centres[span] for span in threads.spans(len(centres), size)]
        results = threads.each(functools.partial(predictor, layer), batches, meters[layer - 1])
        for voters, channels, weights in results:
            np.add.at(votes, voters, weights)
            for channel, channel_sums in zip(channels.T, sums, strict=True):
                np.add.at(channel_sums, voters, weights * channel)
        changed = np.flatnonzero(np.bincount(np.concatenate([voters for voters, _, _ in results])))
        points[changed] = planes.project((sums[:, changed] / votes[changed]).T)
        planes.write(planes.targets[changed], points[changed])
    return points
