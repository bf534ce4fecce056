"""The columns that the image is regressed on: the guides' own, and some that are derived from those."""

from typing import NamedTuple

import numpy as np
from scipy import spatial

from ...problem import Guide, Problem
from ..sampling import at_most
from .edges import Edges

MOST_COLUMNS = 24
"""Of more, the most telling ones are used. Time grows with their square."""
BLURS: tuple[int, ...] = (2, 8)
"""A guide also counts after so many passes of averaging, which lets a regression filter its noise."""
KNOTS = 12
"""So many bumps over a guide's values make its relation to the image nonlinear."""
MOST_COLUMNS_FOR_BUMPS = 4

_SAMPLE = 4001
_WILD = 100
"""A value so many spreads from the middle is an untagged gap or a spike."""


class Features(NamedTuple):
    """(pixels, columns) in single precision, NaN where unknown."""

    own: np.ndarray
    angular: np.ndarray
    """(columns,): which of those are angles."""
    derived: np.ndarray
    """Blurred copies and bumps, of the guides that are not points of the image's own manifold."""


def features_of(problem: Problem, edges: Edges) -> Features:
    own = [standardised(guide, problem.inside) for guide in problem.guides]
    none = own[0][:, :0]
    foreign = np.hstack([none, *(values for values, g in zip(own, problem.guides, strict=True) if g.angular is None)])
    derived = []
    if 0 < foreign.shape[1] <= MOST_COLUMNS // (1 + len(BLURS)):
        derived = _blurred(foreign, edges)
        if foreign.shape[1] <= MOST_COLUMNS_FOR_BUMPS:
            derived += [_bumps(values) for values in [foreign, *derived[:1]]]
    angular = np.concatenate([guide.is_angle for guide in problem.guides])
    return Features(np.hstack(own), angular, np.hstack([none, *derived]))


def standardised(guide: Guide, inside: np.ndarray) -> np.ndarray:
    """(pixels, columns): centred, with a spread of about 1, and NaN beyond the mask `inside`. Angles stay."""
    values = np.where(inside & np.isfinite(guide.values.T), guide.values.T, np.nan).astype(float, order="C")
    for column, is_angle in zip(values, guide.is_angle, strict=True):
        present = column[~np.isnan(column)]
        if len(present) and not is_angle:
            low, middle, high = np.quantile(at_most(_SAMPLE, present), [0.01, 0.5, 0.99])
            column[:] = (column - middle) / ((high - low) / 4 or abs(present - middle).max() or 1)
            column[abs(column) > _WILD] = np.nan
    return values.T.astype(np.float32, order="C")


def _blurred(values: np.ndarray, edges: Edges) -> list[np.ndarray]:
    """A copy for each of BLURS. A pass takes the mean of a pixel and its neighbours, of those that have a value."""
    present = ~np.isnan(values)
    adjacency = edges.adjacency(np.ones(len(edges.first), np.float32), len(values))
    shares = present / (1 + adjacency @ present.astype(np.float32))
    current = np.where(present, values, 0)
    copies = []
    for passes in range(1, max(BLURS, default=0) + 1):
        current = (current + adjacency @ current) * shares
        if passes in BLURS:
            copies.append(np.where(present, current, np.nan))
    return copies


def _bumps(values: np.ndarray) -> np.ndarray:
    """(pixels, knots): Gaussians around knots that are spread evenly over the `values` (pixels, columns)."""
    sample = at_most(_SAMPLE, values[~np.isnan(values).any(axis=1)])
    if not len(sample):
        return values[:, :0]
    distances = np.linalg.norm(sample - sample.mean(axis=0), axis=1)
    rank = int(0.99 * (len(sample) - 1))
    knots = []
    for _ in range(KNOTS * min(values.shape[1], 2)):  # each far from the others, but no outlier
        knots.append(sample[np.argpartition(distances, rank)[rank]])
        distances = np.minimum(distances, np.linalg.norm(sample - knots[-1], axis=1))
    width = 2 * float(np.quantile(distances, 0.99)) + 1e-3
    squares = spatial.distance.cdist(values, knots, "sqeuclidean").astype(np.float32) / width**2
    return np.exp(-0.5 * np.minimum(squares, 40))  # smaller numbers would only be slow
