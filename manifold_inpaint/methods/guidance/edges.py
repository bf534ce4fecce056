"""The steps of the image and of its guides along the edges between neighbours."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, spatial

from ... import tuning
from ...problem import Guide, Problem
from .. import nearest

_SAMPLE = 4001
_WILD = 100
"""A value so many spreads from the middle is an untagged gap or a spike."""
_MOST_COLUMNS_FOR_BUMPS = 4


class Edges(NamedTuple):
    """Each edge between two pixels inside, once. Arrays have a row for each."""

    first: np.ndarray
    second: np.ndarray
    conductances: np.ndarray
    """The topology's weights."""

    def steps(self, values: np.ndarray, angular: np.ndarray | None = None) -> np.ndarray:
        """(edges, columns) from `values` (pixels, columns). Those of angles are wrapped."""
        steps = values.take(self.second, axis=0) - values.take(self.first, axis=0)
        if angular is not None and angular.any():
            steps -= np.rint(steps / (2 * np.pi)) * (2 * np.pi * angular).astype(steps.dtype)
        return steps

    def adjacency(self, weights: np.ndarray, size: int) -> Any:
        ends = np.append(self.first, self.second).astype(np.int32), np.append(self.second, self.first).astype(np.int32)
        return sparse.csr_array((np.tile(weights, 2), ends), (size, size))


def edges_of(problem: Problem) -> Edges:
    inside = np.flatnonzero(problem.inside)
    rows, others, weights = problem.topology.undirected().neighbors(inside, problem.inside)
    forward = inside[rows] < others
    return Edges(inside[rows[forward]], others[forward], weights[forward])


def between_known(problem: Problem, edges: Edges) -> Edges:
    """The pairs to learn from: known neighbours, or where those are rare, known pixels whose territories touch."""
    both = problem.known[edges.first] & problem.known[edges.second]
    if np.count_nonzero(both) >= 0.3 * np.count_nonzero(problem.known):
        return Edges(*(array[both] for array in edges))
    sources, size = nearest.sources_of_all(problem), problem.topology.size
    first, second = np.sort([sources[edges.first], sources[edges.second]], axis=0)
    pairs = np.unique((first * size + second)[first != second])
    return Edges(pairs // size, pairs % size, np.ones(len(pairs)))


def standardised(guide: Guide, inside: np.ndarray) -> np.ndarray:
    """(pixels, columns), in single precision: centred, with a spread of about 1, and NaN outside. Angles stay."""
    values = np.where(inside[:, None] & np.isfinite(guide.values), guide.values, np.nan).astype(float)
    for column, is_angle in zip(values.T, guide.is_angle, strict=True):
        sample = column[~np.isnan(column)]
        if len(sample) and not is_angle:
            low, middle, high = np.quantile(sample[:: 1 + len(sample) // _SAMPLE], [0.01, 0.5, 0.99])
            column[:] = (column - middle) / ((high - low) / 4 or abs(sample - middle).max() or 1)
            column[abs(column) > _WILD] = np.nan
    return values.astype(np.float32)


class Features(NamedTuple):
    """(pixels, columns), NaN where unknown."""

    own: np.ndarray
    angular: np.ndarray
    """Which of those are angles."""
    derived: np.ndarray
    """Blurred copies, which let a regression filter the guides' noise, and bumps, which let it bend."""


def features_of(problem: Problem, edges: Edges) -> Features:
    own = [standardised(guide, problem.inside) for guide in problem.guides]
    angular = [guide.is_angle for guide in problem.guides]
    others = [values for values, guide in zip(own, problem.guides, strict=True) if guide.angular is None]
    values, derived = np.hstack([own[0][:, :0], *others]), []
    if 0 < values.shape[1] <= tuning.MOST_GUIDE_COLUMNS // 3:
        derived = _blurred(values, edges)
        if values.shape[1] <= _MOST_COLUMNS_FOR_BUMPS:
            derived += [_bumps(values), _bumps(derived[0])]
    return Features(np.hstack(own), np.concatenate(angular), np.hstack([own[0][:, :0], *derived]))


def _blurred(values: np.ndarray, edges: Edges) -> list[np.ndarray]:
    """Each pass takes the mean of a pixel and its neighbours, of those that have a value."""
    present = ~np.isnan(values)
    around = edges.adjacency(np.ones(len(edges.first), np.float32), len(values))
    current, shares, copies = np.where(present, values, 0), present / (1 + around @ present.astype(np.float32)), []
    for passes in range(1, max(tuning.GUIDE_BLURS) + 1):
        current = (current + around @ current) * shares
        if passes in tuning.GUIDE_BLURS:
            copies.append(np.where(present, current, np.nan))
    return copies


def _bumps(values: np.ndarray) -> np.ndarray:
    """(pixels, knots): Gaussians around knots that are spread evenly over the guides' values."""
    sample = values[~np.isnan(values).any(axis=1)]
    if not len(sample):
        return values[:, :0]
    sample = sample[:: 1 + len(sample) // _SAMPLE]
    knots, distances = [], np.linalg.norm(sample - sample.mean(axis=0), axis=1)
    rank = int(0.99 * (len(sample) - 1))
    for _ in range(tuning.GUIDE_KNOTS * min(values.shape[1], 2)):  # each far from the others, but no outlier
        knots.append(sample[np.argpartition(distances, rank)[rank]])
        distances = np.minimum(distances, np.linalg.norm(sample - knots[-1], axis=1))
    width = 2 * float(np.quantile(distances, 0.99)) + 1e-3
    squares = spatial.distance.cdist(values, knots, "sqeuclidean").astype(np.float32) / width**2
    return np.exp(-0.5 * np.minimum(squares, 40))  # smaller numbers would only be slow
