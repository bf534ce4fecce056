"""What the guides add to a patch distance, which lets it see inside the hole.

A guide's patch is described by a few features: columns at its centre, and their means around it. Among pairs of known
pixels u and v near the gaps, a non-negative regression finds which of them tell how far apart the image's points are:

    d²(f(u), f(v)) ≈ a + b · |u - v| + Σ weight · min((feature(u) - feature(v))², cap).

The sum is thus in the units of the image's own squared patch distance, and a guide that tells nothing is left out.
"""

from typing import NamedTuple

import numpy as np

from ...patch_graph.search import NO_FEATURES, Features
from ...problem import Problem

# These were chosen on terrain, shading, labels, colour bands and stacks of interferograms.
_EMPHASIS = 3.0
_LEAST_UNEXPLAINED = 0.03
"""The guides' weight is the emphasis over the share of the variance that they leave: a perfect one decides alone."""
_MOST_UNEXPLAINED = 0.85
"""Guides that leave more than this mislead as often as they help."""
_MOST_TERMS = 4
_LEAST_GAIN = 0.02
_CAP_QUANTILES = np.array([0.02, 0.3, 0.9])
"""Of a feature's squared differences. A low cap suits labels, which only agree or not; a high one suits quantities."""
_IMAGE_CAP_QUANTILE = 0.9
_PAIRS_RANGE = (1500, 6000)
_FEWEST_PAIRS = 50
_DRAWS_PER_PAIR = 6


class _Column(NamedTuple):
    values: np.ndarray
    """(pixels,), not finite where unknown."""
    is_angle: bool


class _Term(NamedTuple):
    column: _Column
    weight: float
    cap: float


class _Pairs(NamedTuple):
    """Each array is (pairs,)."""

    first: np.ndarray
    second: np.ndarray
    lengths: np.ndarray
    squares: np.ndarray
    """d²(f(first), f(second))"""


def features_of(problem: Problem, search_radius: int) -> Features:
    """Those that tell something about pixels within `search_radius` of each other, if any do."""
    pairs = _known_pairs(problem, min(search_radius, problem.hole_radius + 1))
    if pairs is None:
        return NO_FEATURES
    columns = [
        _Column(values, guide.angular is not None and bool(guide.angular[place]))
        for guide in problem.guides
        for place, values in enumerate(guide.values.T)
    ]
    first_terms, _ = _fit(pairs, columns)
    telling = list({id(term.column): term.column for term in first_terms}.values())
    terms, unexplained = _fit(pairs, telling + [_blurred(problem, column) for column in telling[:2]])
    if unexplained > _MOST_UNEXPLAINED:
        return NO_FEATURES
    emphasis = _EMPHASIS / max(unexplained, _LEAST_UNEXPLAINED)
    values = np.empty((problem.topology.size, len(terms)))
    scales = np.sqrt([emphasis * term.weight for term in terms])
    for place, term in enumerate(terms):
        values[:, place] = term.column.values
    with np.errstate(over="ignore"):
        values *= scales
    values[~np.isfinite(values)] = np.nan
    periods = 2 * np.pi * scales * [term.column.is_angle for term in terms]
    return Features(values, periods, scales**2 * [term.cap for term in terms])


def _known_pairs(problem: Problem, reach: int) -> _Pairs | None:
    """Pairs near the gaps, at most about `reach` apart along each axis. None if they are too few, or all alike."""
    grid = problem.grid
    random = np.random.default_rng(0)
    wanted = int(np.clip(len(problem.targets), *_PAIRS_RANGE))

    def known_near(pixels: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Random pairs of one of the `pixels` and a known one within so many `steps` along each axis."""
        starts = random.choice(pixels, _DRAWS_PER_PAIR * wanted)
        places = np.unravel_index(starts, grid.shape) + random.integers(-steps, steps + 1, (grid.ndim, len(starts)))
        ends = np.ravel_multi_index(tuple(places), grid.shape, mode="clip")
        found = problem.known[ends] & (ends != starts)
        return starts[found], ends[found]

    around = known_near(problem.targets, 2 * reach)[1]
    if not len(around):
        return None
    first, second = np.sort(known_near(around, reach), axis=0)[:, :wanted]
    first, second = np.divmod(np.unique(first * grid.size + second), grid.size)
    squares = problem.manifold.distance(problem.points[first], problem.points[second]) ** 2
    if len(squares) < _FEWEST_PAIRS or not squares.any():
        return None
    lengths = np.linalg.norm(grid.places(first) - grid.places(second), axis=1)
    return _Pairs(first, second, lengths, np.minimum(squares, np.quantile(squares[squares > 0], _IMAGE_CAP_QUANTILE)))


def _fit(pairs: _Pairs, columns: list[_Column]) -> tuple[list[_Term], float]:
    """The terms of the regression, and the share of the variance that they leave unexplained."""
    candidates = []
    rows = []
    unit = pairs.squares.max()
    for column in columns:
        squares = _squared_differences(pairs, column)
        present = np.isfinite(squares)
        differing = np.sort(squares[present & (squares > 0)])
        if len(differing) < _FEWEST_PAIRS:
            continue
        for cap in differing[(_CAP_QUANTILES * len(differing)).astype(int)]:
            capped = np.minimum(squares, cap) / cap
            candidates.append(_Term(column, unit / cap, cap))
            rows.append(np.where(present, capped, capped[present].mean()))
    table = np.array([*rows, pairs.squares / unit])  # (candidates + 1, pairs)
    trend = np.linalg.qr(np.column_stack([np.ones(len(pairs.lengths)), pairs.lengths]))[0]
    table -= table @ trend @ trend.T
    weights, unexplained = _forward_selection(table @ table.T, max(_LEAST_GAIN, 25 / len(trend)))  # 5 standard errors
    return [candidates[i]._replace(weight=share * candidates[i].weight) for i, share in weights.items()], unexplained


def _forward_selection(gram: np.ndarray, least_gain: float) -> tuple[dict[int, float], float]:
    """Regress the last variable on a few others, given their inner products `gram` (n, n), with positive weights.

    Each must explain the share `least_gain` of what is left. Returns the weights, and the share unexplained.
    """
    gram = gram + 1e-6 * np.eye(len(gram))
    weights = dict[int, float]()
    left = gram.copy()  # the inner products, once the chosen ones are projected out
    while len(weights) < min(_MOST_TERMS, len(gram) - 1):
        gains = np.maximum(left[-1, :-1], 0) ** 2 / (np.diag(left)[:-1] + 1e-6) / left[-1, -1]
        best = int(gains.argmax())
        chosen = [*weights, best]
        if gains[best] < least_gain:
            break
        fit = np.linalg.solve(gram[np.ix_(chosen, chosen)], gram[chosen, -1])
        if fit.min() <= 0:
            break
        weights = dict(zip(chosen, fit, strict=True))
        left -= np.outer(left[best], left[best] / left[best, best])
    return weights, left[-1, -1] / gram[-1, -1]


def _squared_differences(pairs: _Pairs, column: _Column) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = column.values[pairs.first].astype(float) - column.values[pairs.second]
        return (gaps - 2 * np.pi * np.rint(gaps / (2 * np.pi)) if column.is_angle else gaps) ** 2


def _blurred(problem: Problem, column: _Column) -> _Column:
    """The mean over the pixels next to each, where the column is known."""
    from scipy import ndimage

    def summed(values: np.ndarray) -> np.ndarray:
        values = np.where(present, values, 0).reshape(problem.grid.shape)
        for axis in range(values.ndim):
            values = ndimage.correlate1d(values, np.ones(3), axis, mode="constant")  # a running sum could cancel
        return values.ravel()

    present = np.isfinite(column.values) & problem.inside
    with np.errstate(all="ignore"):
        if column.is_angle:
            means = np.arctan2(summed(np.sin(column.values)), summed(np.cos(column.values)))
        else:
            means = summed(column.values.astype(float)) / summed(np.ones(1))
    return _Column(np.where(present, means, np.nan), column.is_angle)
