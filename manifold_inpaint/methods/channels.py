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
    """How far apart the bulk of the known pixels' channels lie: the scale of every tolerance."""
    bounds: tuple[np.ndarray, np.ndarray]

    def project(self, rows: np.ndarray) -> np.ndarray:
        """(n, channels) to points. Wild extrapolations are reined in, as they could overflow an exponential."""
        return self.manifold.project(np.clip(rows, *self.bounds))


@once_for_each_problem
def channels_of(problem: Problem) -> Channels:
    manifold, pixels, points = problem.manifold, np.flatnonzero(problem.known), _comparable_points(problem)
    values, extremes = np.zeros((manifold.embed(manifold.origin).shape[-1], len(points))), []

    def embed(span: slice) -> None:
        part = values[:, pixels[span]] = np.ascontiguousarray(manifold.embed(points[pixels[span]]).T)
        extremes.extend([part.min(axis=1), part.max(axis=1)])

    threads.each(embed, threads.spans(len(pixels), _CHUNK))
    values.flags.writeable = False
    low, high = np.min(extremes, axis=0), np.max(extremes, axis=0)
    span = float(np.linalg.norm(high - low))
    sample = values[:, pixels[:: 1 + len(pixels) // 10_007]]
    bulk = float(np.linalg.norm(np.diff(np.quantile(sample, [0.01, 0.99], axis=1), axis=0)))
    spread = max(bulk or span, 1e-9 * float(np.median(abs(sample), axis=1).max()), 1e-12 * span, 1e-90)
    return Channels(manifold, values, spread, (low - span / 2, high + span / 2))


@once_for_each_problem
def _comparable_points(problem: Problem) -> np.ndarray:
    return copies.aligned(problem) if problem.manifold.has_copies else problem.points


@once_for_each_problem
def chart_of(problem: Problem) -> np.ndarray:
    """(pixels, columns): the manifold's chart of every pixel, of which only the known ones mean something."""
    return problem.manifold.chart(_comparable_points(problem))


def from_chart(problem: Problem, rows: np.ndarray) -> np.ndarray:
    """Rows of the chart to points. Wild extrapolations are reined in, as in `Channels.project`."""
    plain = ~problem.manifold.angular
    if plain.any():
        known, rows = chart_of(problem)[problem.known][:, plain], rows.copy()
        low, high = known.min(axis=0), known.max(axis=0)
        margin = np.linalg.norm(high - low) / 2
        rows[:, plain] = np.clip(rows[:, plain], low - margin, high + margin)
    return problem.manifold.from_chart(rows)
