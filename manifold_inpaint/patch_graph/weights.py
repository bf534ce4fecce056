"""From matches to weighted edges: w = exp(-d² / σ²) for the patch distance d (Bergmann and Tenbrinck, 2017)."""

import numpy as np

from ..compiled import threads
from ..options import NearestSigma
from ..topology import Grid
from .rows import Rows
from .search import Matches
from .window import Window

_SIGMA_FLOOR = 1e-3
"""Exact copies make the best distance zero, so σ stays above this share of the last neighbour's distance."""
_ROWS_PER_CHUNK = 4096

Sigma = str | float | NearestSigma


def connect(
    grid: Grid, window: Window, vertices: np.ndarray, matches: Matches, known: np.ndarray, sigma: Sigma
) -> Rows:
    """Edges from the pixels `vertices` to their `matches`, most similar first.

    A pixel without any gets equal edges to those of its face neighbours that the mask `known` (pixels,) names.
    """
    count = matches.scores.shape[1]
    width = max(count, len(grid.faces))
    degree = np.empty(len(vertices), np.int64)
    neighbors = np.empty((len(vertices), width), np.int64)
    root_weights = np.empty((len(vertices), width))

    def connect_some(span: slice) -> None:
        is_match = matches.scores[span] < np.inf
        degree[span] = np.count_nonzero(is_match, axis=1)
        ranks = np.where(is_match, matches.ranks[span], 0).astype(np.int64)
        neighbors[span, :count] = _pixels_at(window, vertices[span], ranks)
        root_weights[span, :count] = _root_weights(np.where(is_match, matches.scores[span], 0), degree[span], sigma)

    threads.each(connect_some, threads.spans(len(vertices), _ROWS_PER_CHUNK))
    alone = np.flatnonzero(degree == 0)
    if len(alone):
        edges = grid.neighbors(vertices[alone], known)
        positions = np.arange(len(edges.rows)) - np.searchsorted(edges.rows, edges.rows)
        neighbors[alone[edges.rows], positions] = edges.pixels
        root_weights[alone] = 1
        degree[alone] = np.bincount(edges.rows, minlength=len(alone))
    return Rows(vertices, np.arange(len(vertices)) * width, degree, neighbors.ravel(), root_weights.ravel())


def _pixels_at(window: Window, vertices: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """(n, k): the flat indices at the offsets with these `ranks` (n, k) from the pixels `vertices` (n,)."""
    if not window.periodic:
        strides = window.shape[1] * window.shape[2], window.shape[2], 1
        return vertices[:, None] + (window.offsets @ strides)[ranks]
    places = np.array(np.unravel_index(vertices, window.shape))[..., None] + window.offsets.T[:, ranks]
    return np.ravel_multi_index(tuple(places), tuple(window.shape), mode="wrap")


def _root_weights(squares: np.ndarray, degree: np.ndarray, sigma: Sigma) -> np.ndarray:
    """√w (n, k) from the ascending squared distances `squares` (n, k), of which the first `degree` (n,) count.

    The operator ignores a row's scale, so the best match gets the weight 1, and a row cannot underflow.
    """
    best = squares[:, :1]
    last = np.take_along_axis(squares, degree[:, None] - 1, axis=1)
    with np.errstate(over="ignore"):
        if isinstance(sigma, NearestSigma):
            variance = np.maximum(np.square(sigma.nearest * np.sqrt(best)), _SIGMA_FLOOR**2 * last)
        else:
            variance = last if isinstance(sigma, str) else np.square(np.full_like(last, sigma))
        return np.exp(np.minimum(best - squares, 0) / np.maximum(2 * variance, 1e-300))
