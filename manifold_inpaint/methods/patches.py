"""Aligned nonlocal patches: each patch on a hole's rim is predicted from its best matches, and overlaps vote."""

import functools
from dataclasses import dataclass

import numpy as np

from ..compiled import threads
from ..compiled.blocks import RUN
from ..compiled.lanes import LANES
from ..graph import layers
from ..graph.window import lay_out
from ..progress import Report
from . import matching, regression
from .problem import parts
from .scene import Scene

_MOST_BLOCKS_PER_BATCH = 16
_OFFSET_PENALTY = 0.05
_TRUST_IN_FILLED, _TRUST_IN_START = 0.5, 0.1
"""Beside a known pixel's 1: what a pixel of an earlier layer counts for in a patch, and one that is still ahead."""

_TURNS = np.array([1, -1])


@dataclass(frozen=True)
class Model:
    """Lengths are in pixels. The settings without a note are those of `regression.Style`."""

    radius: int
    search: int
    stride: int
    """The spacing of patches along a layer."""
    ridge: float
    matches: int = 32
    turns: int = 1
    """Look for patches upright (1), or upside down as well (2)."""
    alignment: float = 0.97
    mix_channels: bool = True


class _Predictor:
    def __init__(self, scene: Scene, model: Model) -> None:
        self.scene, self.model = scene, model
        offsets = scene.box(-model.radius, model.radius + 1)
        offsets = offsets[(offsets**2).sum(axis=1) <= model.radius * (model.radius + 1) + 2]  # without far corners
        self.steps = (offsets * _TURNS[: model.turns, None, None]) @ scene.strides
        self.focus = np.exp(-np.minimum(scene.squared_lengths(offsets) / (2 * model.radius**2), 8))
        window = lay_out(scene.grid, model.radius, model.search, False, _OFFSET_PENALTY)
        scene.require_margin(max(model.search, int(window.runs[:, 2].max()) + RUN - 1) + model.radius)
        self.window = window.runs @ scene.strides, window.ranks, window.penalties
        self.shifts = window.offsets @ scene.strides
        # A source may hold pixels on a hole's rim, or scattered gaps would leave no source at all.
        self.flaws = np.where((scene.depth < 0) | (scene.depth > 1), matching.UNUSABLE, scene.depth)
        floor = (1e-4 * scene.spread) ** 2
        self.style = regression.Style(
            scene.is_wave, float(model.alignment), float(model.ridge), floor, model.mix_channels
        )

    def __call__(self, layer: int, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The targets in these patches, their predicted channels, and how much each prediction counts."""
        scene, planes, steps = self.scene, self.scene.planes, self.steps
        depth = scene.depth[centres[:, None] + steps[0]]
        weights = self.focus * np.where(
            depth > 0, np.where(depth < layer, _TRUST_IN_FILLED, _TRUST_IN_START), depth == 0
        )
        weights /= weights.sum(axis=1, keepdims=True)
        scores, ranks = np.full((2, len(centres), self.model.matches), np.inf)
        matching.match(planes, self.flaws, centres, steps, weights, *self.window, self.style, scores, ranks)

        found = np.isfinite(scores[:, 0])
        centres, depth, weights, scores, ranks = (array[found] for array in (centres, depth, weights, scores, ranks))
        offsets, turns = np.divmod(np.where(np.isfinite(scores), ranks, ranks[:, :1]).astype(np.int64), len(steps))
        shares = (scores[:, :1] / scores) ** 2
        matches = centres[:, None] + self.shifts[offsets], turns, shares / shares.sum(axis=1, keepdims=True)
        channels, misfits = np.empty((*depth.shape, len(planes))), np.empty(len(centres))
        room = regression.memory(len(planes), steps.shape[1], self.model.matches)
        regression.predict(planes, centres, steps, weights, *matches, self.style, channels, misfits, room)

        votes = self.focus**2 / (misfits[:, None] / self.style.floor + 1) ** 2
        missing = depth > 0
        return np.searchsorted(scene.targets, (centres[:, None] + steps[0])[missing]), channels[missing], votes[missing]


def fill(scene: Scene, model: Model, start: np.ndarray, report: Report) -> np.ndarray:
    """Improve on the targets' points `start`, layer by layer."""
    predictor, points, total = _Predictor(scene, model), start.copy(), len(start)
    scene.write(scene.targets, start)
    sums, votes = np.zeros((len(scene.planes), total)), np.zeros(total)
    fronts = layers.split(np.arange(total), scene.depth[scene.targets])
    reports = parts(report, [len(front) for front in fronts])
    for layer, front in enumerate(fronts, start=1):
        blocks = (scene.places[front] + layer % model.stride * scene.long) // model.stride @ scene.strides
        centres = scene.targets[front[np.unique(blocks, return_index=True)[1]]]
        size = int(np.clip(len(centres) // (8 * LANES), 1, _MOST_BLOCKS_PER_BATCH)) * LANES
        batches = [centres[span] for span in threads.spans(len(centres), size)]
        results = threads.each(functools.partial(predictor, layer), batches, reports[layer - 1])
        for voters, channels, weights in results:
            np.add.at(votes, voters, weights)
            for channel, channel_sums in zip(channels.T, sums, strict=True):
                np.add.at(channel_sums, voters, weights * channel)
        changed = np.flatnonzero(np.bincount(np.concatenate([voters for voters, _, _ in results])))
        points[changed] = scene.project((sums[:, changed] / votes[changed]).T)
        scene.write(scene.targets[changed], points[changed])
    return points
