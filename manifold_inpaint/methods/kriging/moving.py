"""Kriging from each target's own nearest sites, along the direction in which the values change least there.

The variogram is γ(h) = |M h|^power. With unit vectors u between pairs of the sites, and their differences d relative to
what their distance leads one to expect, the stretch is  M = exp(gain · mean((d - 1) u uᵀ)).  A second round gives each
site a noise that grows with its distance from the first prediction, so that a lone odd one counts less.
"""

import numpy as np
from scipy import spatial

from ... import tuning
from ...compiled import threads
from ...problem import Problem
from ...progress import Meter

_CHUNK = 512


def interpolate(problem: Problem, values: np.ndarray, meter: Meter) -> np.ndarray:
    """The prediction at the targets (targets, channels) from `values` (channels, pixels), read only where known."""
    topology, known = problem.topology, np.flatnonzero(problem.known)
    known_places, wanted = topology.places(known), topology.places(problem.targets)
    apart = 10 * float(np.ptp(np.vstack([known_places, wanted]), axis=0).max()) + 10
    pieces = apart * topology.holes(problem.inside)[0]  # one more coordinate, so that no piece sees another
    tree, count = spatial.KDTree(np.column_stack([known_places, pieces[known]])), min(tuning.MOVING_SITES, len(known))

    def predict(span: slice) -> np.ndarray:
        distances, near = tree.query(
            np.column_stack([wanted[span], pieces[problem.targets[span]]]), range(1, count + 1)
        )
        near = np.where(distances < apart, near, near[:, :1])
        offsets, seen = known_places[near] - wanted[span, None], values.T[known[near]]
        offsets /= np.median(np.linalg.norm(offsets, axis=2), axis=1)[:, None, None] + 1e-9
        return _predicted(offsets @ _stretch(offsets, seen), seen) if count > 1 else seen[:, 0]

    return np.concatenate(threads.each(predict, threads.spans(len(wanted), _CHUNK), meter))


def _stretch(offsets: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """M (targets, axes, axes), but rotated, from `offsets` (targets, n, axes) and `seen` (targets, n, channels)."""
    first, second = np.triu_indices(offsets.shape[1], 1)
    lags = offsets[:, first] - offsets[:, second]
    lengths, closeness = np.linalg.norm(lags, axis=2) + 1e-3, np.exp(-(offsets**2).sum(axis=2).clip(max=50))
    shares = closeness[:, first] * closeness[:, second]
    shares /= shares.sum(axis=1, keepdims=True)
    differences = np.linalg.norm(seen[:, first] - seen[:, second], axis=2) / np.sqrt(lengths)
    differences /= (shares * differences).sum(axis=1, keepdims=True) + 1e-300
    excesses, axes = np.linalg.eigh((lags * (shares * (differences - 1) / lengths**2)[..., None]).swapaxes(1, 2) @ lags)
    return axes * np.exp(tuning.MOVING_GAIN * excesses)[:, None]


def _predicted(offsets: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Solve [Γ - noise, 1; 1ᵀ, 0] [w; μ] = [γ; 1] for each target, which lies at the origin."""
    count, squares = offsets.shape[1], (offsets**2).sum(axis=2)
    between = np.maximum(squares[:, :, None] + squares[:, None] - 2 * offsets @ offsets.swapaxes(1, 2), 0)
    matrix, towards = np.ones((len(offsets), count + 1, count + 1)), np.ones((len(offsets), count + 1, 1))
    matrix[:, :count, :count], towards[:, :count, 0] = (
        each ** (tuning.MOVING_POWER / 2) for each in (between, squares)
    )
    matrix[:, count, count] = 0
    (noise, oddness), odd = tuning.MOVING_NOISE, np.zeros(squares.shape)
    for _ in range(2):
        matrix[:, range(count), range(count)] = -noise - oddness * odd
        weights = np.linalg.solve(matrix, towards)[:, :count]
        predicted = (weights * seen).sum(axis=1)
        odd, sizes = ((seen - predicted[:, None]) ** 2).sum(axis=2), abs(weights[..., 0])
        odd /= (sizes * odd).sum(axis=1, keepdims=True) / sizes.sum(axis=1, keepdims=True) + 1e-300
        odd = np.minimum(odd, 1e6)
    return predicted
