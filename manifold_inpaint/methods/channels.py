"""A problem's points as flat channels, for the methods that are linear."""

from dataclasses import dataclass

import numpy as np

from ..compiled import threads
from ..manifolds import Manifold
from ..problem import Problem, once_for_each_problem
from . import copies
from .sampling import at_most

_CHUNK = 65536


@dataclass(frozen=True)
class Channels:
    manifold: Manifold
    values: np.ndarray
    """(channels, pixels): the manifold's embedding of the known points, and zero elsewhere."""
    spread: float
    """How far apart the bulk of the known pixels' channels lie: the scale of every tolerance."""
    bounds: tuple[np.ndarray, np.ndarray]
    """Each (channels,). Wild extrapolations are clipped to these, as they could overflow an exponential."""

    def project(self, rows: np.ndarray) -> np.ndarray:
        """The points (n, width) that are nearest to `rows` (n, channels)."""
        return self.manifold.project(np.clip(rows, *self.bounds))


@once_for_each_problem
def channels_of(problem: Problem) -> Channels:
    manifold = problem.manifold
    known = np.flatnonzero(problem.known)
    points = _comparable_points(problem)
    values = np.zeros((manifold.embed(manifold.origin).shape[-1], len(points)))

    def embed(span: slice) -> list[np.ndarray]:
        part = np.ascontiguousarray(manifold.embed(points[known[span]]).T)
        values[:, known[span]] = part
        return [part.min(axis=1), part.max(axis=1)]

    extremes = np.concatenate(threads.each(embed, threads.spans(len(known), _CHUNK)))
    values.flags.writeable = False
    low = extremes.min(axis=0)
    high = extremes.max(axis=0)
    diagonal = float(np.linalg.norm(high - low))

    sample = values[:, at_most(10_007, known)]
    bulk = float(np.linalg.norm(np.diff(np.quantile(sample, [0.01, 0.99], axis=1), axis=0)))
    rounding = 1e-9 * float(np.median(abs(sample), axis=1).max())
    spread = max(bulk or diagonal, rounding, 1e-12 * diagonal, 1e-90)
    return Channels(manifold, values, spread, _widened(low, high))


@once_for_each_problem
def chart_of(problem: Problem) -> np.ndarray:
    """(pixels, columns): the manifold's chart of every pixel, of which only the known ones mean something."""
    return problem.manifold.chart(_comparable_points(problem))


def from_chart(problem: Problem, rows: np.ndarray) -> np.ndarray:
    """The points (n, width) of `rows` (n, columns) of the chart, clipped as in `Channels.project`."""
    linear = ~problem.manifold.angular
    if linear.any():
        known = chart_of(problem)[problem.known][:, linear]
        rows = rows.copy()
        rows[:, linear] = np.clip(rows[:, linear], *_widened(known.min(axis=0), known.max(axis=0)))
    return problem.manifold.from_chart(rows)


def _widened(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a box, with half its diagonal as a margin."""
    margin = np.linalg.norm(high - low) / 2
    return low - margin, high + margin


@once_for_each_problem
def _comparable_points(problem: Problem) -> np.ndarray:
    return copies.aligned(problem) if problem.manifold.has_copies else problem.points
