"""A problem's points as flat channels, for the methods that are linear."""

from dataclasses import dataclass

import numpy as np

from ..compiled import threads
from ..manifolds import Manifold
from ..problem import Problem, once_for_each_problem
from . import copies

_CHUNK = 65536


@dataclass(frozen=True)
class Channels:
    manifold: Manifold
    values: np.ndarray
    """(channels, pixels): the manifold's embedding of the known points, and zero elsewhere."""
    spread: float
    """How far apart the known pixels' channels are at most: the scale of every tolerance."""
    bounds: tuple[np.ndarray, np.ndarray]

    def project(self, rows: np.ndarray) -> np.ndarray:
        """(n, channels) to points. Wild extrapolations are reined in, as they could overflow an exponential."""
        return self.manifold.project(np.clip(rows, *self.bounds))


@once_for_each_problem
def channels_of(problem: Problem) -> Channels:
    manifold, pixels = problem.manifold, np.flatnonzero(problem.known)
    points = copies.aligned(problem) if manifold.has_copies else problem.points
    values, extremes = np.zeros((manifold.embed(manifold.origin).shape[-1], len(points))), []

    def embed(span: slice) -> None:
        part = values[:, pixels[span]] = np.ascontiguousarray(manifold.embed(points[pixels[span]]).T)
        extremes.extend([part.min(axis=1), part.max(axis=1)])

    threads.each(embed, threads.spans(len(pixels), _CHUNK))
    values.flags.writeable = False
    low, high = np.min(extremes, axis=0), np.max(extremes, axis=0)
    span = float(np.linalg.norm(high - low))
    spread = max(span, 1e-9 * float(np.abs(extremes).max()), 1e-90)
    return Channels(manifold, values, spread, (low - span / 2, high + span / 2))
