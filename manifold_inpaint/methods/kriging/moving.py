"""Kriging from each target's own nearest sites, along the direction in which the values change least there.

The variogram is γ(h) = |M h|^power. With unit vectors u between pairs of the sites, and their differences d relative to
what their distance leads one to expect, the stretch is  M = exp(gain · mean((d - 1) u uᵀ)).  A second round gives each
site a noise that grows with its distance from the first prediction, so that a lone odd one counts less.
"""

import numpy as np
from scipy import spatial

from ...compiled import threads
from ...problem import Problem
from ...progress import Meter

SITES = 32
"""So many predict a target. Time grows with the square of that, at least."""
POWER = 1.3
"""How smooth the field is taken to be, from 0 to 2."""
GAIN = 2.4
"""How strongly a local direction is followed. More follows the noise too."""
NOISE = 0.02
"""Of every site, in units of the variogram at the sites' median distance."""
OUTLIER_NOISE = 0.1
"""What a site adds to that if it lies a typical distance from the first prediction."""

_CHUNK = 512


def interpolate(problem: Problem, values: np.ndarray, meter: Meter) -> np.ndarray:
    """The prediction at the targets (targets, channels) from `values` (channels, pixels), read only where known."""
    topology = problem.topology
    known = np.flatnonzero(problem.known)
    known_places = topology.places(known)
    target_places = topology.places(problem.targets)
    # One more coordinate sets the graph's components far apart, so that none sees another.
    far = 10 * float(np.ptp(np.vstack([known_places, target_places]), axis=0).max()) + 10
    heights = far * topology.holes(problem.inside)[0]
    tree = spatial.KDTree(np.column_stack([known_places, heights[known]]))
    count = min(SITES, len(known))

    def predict(span: slice) -> np.ndarray:
        queries = np.column_stack([target_places[span], heights[problem.targets[span]]])
        distances, near = tree.query(queries, range(1, count + 1))
        near = np.where(distances < far, near, near[:, :1])
        seen = values.T[known[near]]
        if count == 1:
            return seen[:, 0]
        offsets = known_places[near] - target_places[span, None]
        offsets /= np.median(np.linalg.norm(offsets, axis=2), axis=1)[:, None, None] + 1e-9
        return _predicted(offsets @ _stretch(offsets, seen), seen)

    return np.concatenate(threads.each(predict, threads.spans(len(target_places), _CHUNK), meter))


def _stretch(offsets: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """M (targets, axes, axes), but rotated, from `offsets` (targets, n, axes) and `seen` (targets, n, channels)."""
    first, second = np.triu_indices(offsets.shape[1], 1)
    lags = offsets[:, first] - offsets[:, second]
    lengths = np.linalg.norm(lags, axis=2) + 1e-3
    closeness = np.exp(-(offsets**2).sum(axis=2).clip(max=50))
    shares = closeness[:, first] * closeness[:, second]
    shares /= shares.sum(axis=1, keepdims=True)
    differences = np.linalg.norm(seen[:, first] - seen[:, second], axis=2) / np.sqrt(lengths)
    differences /= (shares * differences).sum(axis=1, keepdims=True) + 1e-300
    weighted = lags * (shares * (differences - 1) / lengths**2)[..., None]
    excesses, axes = np.linalg.eigh(weighted.swapaxes(1, 2) @ lags)
    return axes * np.exp(GAIN * excesses)[:, None]


def _predicted(offsets: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Solve [Γ - noise, 1; 1ᵀ, 0] [w; μ] = [γ; 1] for each target, at the origin. Shapes are as in `_stretch`."""
    targets, count = offsets.shape[:2]
    squares = (offsets**2).sum(axis=2)
    between = np.maximum(squares[:, :, None] + squares[:, None] - 2 * offsets @ offsets.swapaxes(1, 2), 0)
    matrix = np.ones((targets, count + 1, count + 1))
    matrix[:, :count, :count] = between ** (POWER / 2)
    matrix[:, count, count] = 0
    towards = np.ones((targets, count + 1, 1))
    towards[:, :count, 0] = squares ** (POWER / 2)

    oddness = np.zeros(squares.shape)
    for _ in range(2):
        matrix[:, range(count), range(count)] = -NOISE - OUTLIER_NOISE * oddness
        weights = np.linalg.solve(matrix, towards)[:, :count]
        predicted = (weights * seen).sum(axis=1)
        deviations = ((seen - predicted[:, None]) ** 2).sum(axis=2)
        sizes = abs(weights[..., 0])
        typical = (sizes * deviations).sum(axis=1, keepdims=True) / sizes.sum(axis=1, keepdims=True)
        oddness = np.minimum(deviations / (typical + 1e-300), 1e6)
    return predicted
