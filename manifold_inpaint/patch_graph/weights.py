"""From matches to weighted edges."""

import math

import numpy as np

from ..compiled import threads
from ..compiled.jit import kernel
from ..options import NearestSigma
from .rows import Rows
from .search import Matches
from .window import Window

_SIGMA_FLOOR = 1e-3
"""Exact copies make the best distance zero, so σ stays above this share of the last neighbour's distance."""


def connect(window: Window, matches: Matches, depth: np.ndarray, layer: int, sigma: str | float | NearestSigma) -> Rows:
    """Edges to the matches, most similar first; a pixel that has none gets its known face neighbours."""
    if isinstance(sigma, NearestSigma):
        terms = (0.0, sigma.nearest, _SIGMA_FLOOR)
    else:
        terms = (0.0, 0.0, 1.0) if isinstance(sigma, str) else (float(sigma), 0.0, 0.0)
    total, width = len(matches.vertices), max(matches.scores.shape[1], len(window.faces))
    count, neighbors, weights = np.empty(total, np.int64), np.empty((total, width), np.int64), np.empty((total, width))

    def run(span: slice) -> None:
        found = matches.places[span], matches.scores[span], matches.ranks[span]
        _connect(window, depth, layer, terms, *found, count[span], neighbors[span], weights[span])

    threads.each(run, threads.spans(total, 8192))
    return Rows(matches.vertices, np.arange(total) * width, count, neighbors.ravel(), weights.ravel())


@kernel
def _connect(
    window: Window,
    depth: np.ndarray,
    layer: int,
    terms: tuple[float, float, float],
    places: np.ndarray,
    scores: np.ndarray,
    ranks: np.ndarray,
    count: np.ndarray,
    neighbors: np.ndarray,
    root_weights: np.ndarray,
) -> None:
    """σ is the largest of a constant, a multiple of the first distance and a multiple of the last: the `terms`."""
    shape = window.shape
    for i in range(len(places)):
        found = 0
        while found < scores.shape[1] and scores[i, found] < np.inf:
            found += 1
        for j in range(found):
            sigma = max(terms[0], terms[1] * math.sqrt(scores[i, 0]), terms[2] * math.sqrt(scores[i, found - 1]))
            # The operator ignores a row's scale, so the best match gets weight 1 and a row cannot underflow.
            root_weights[i, j] = math.exp((scores[i, 0] - scores[i, j]) / max(2 * sigma * sigma, 1e-300))
            pixel = 0
            for axis in range(3):
                index = places[i, axis] + window.offsets[int(ranks[i, j]), axis]
                pixel = pixel * shape[axis] + (index % shape[axis] if window.periodic else index)
            neighbors[i, j] = pixel
        for face in range(0 if found else len(window.faces)):
            pixel, inside = 0, True
            for axis in range(3):
                index = places[i, axis] + window.faces[face, axis]
                pixel, inside = pixel * shape[axis] + index, inside and 0 <= index < shape[axis]
            if inside and 0 <= depth[pixel] < layer:
                neighbors[i, found], root_weights[i, found] = pixel, 1.0
                found += 1
        count[i] = found
