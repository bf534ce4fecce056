"""Give each point the coordinates that are nearest to its neighbours', and cut the links where none are near."""

from dataclasses import dataclass, replace

import numpy as np

from ..methods import channels, nearest
from ..problem import Problem
from . import fringes, weighting
from .links import Links
from .unwrapping import unwrapped, wrapped

_GAP_DEPTH = 2
"""Filters reach so far into a gap, and across one twice as wide. The rest is a wall to them."""


@dataclass(frozen=True)
class Lifted:
    chart: np.ndarray
    """(pixels, columns): the measured points in the manifold's chart, and a guess in the gaps."""
    links: Links
    around: Links | None = None
    """For an angle: the links, with those across the jumps of its unwrapping."""
    phase: np.ndarray | None = None
    """For an angle, (pixels, 1): the unwrapped estimate, within π of which each measurement was put."""


def lifted(problem: Problem) -> Lifted:
    """An angle is unwrapped, and crystals get the symmetric copy that their grain has."""
    links = Links.among(problem.topology, problem.inside & (problem.depth <= _GAP_DEPTH))
    if problem.manifold.angular.any():
        return along_phase(problem, links, _rough_phase(problem, links))
    plain = replace(problem, denoising=False)
    chart = channels.chart_of(plain).copy()
    gaps = plain.gaps
    if len(gaps):
        chart[gaps] = chart[nearest.sources(plain)]
    if problem.manifold.grain_angle and len(links.first):
        steps = links.squared_steps(chart)
        of_noise = min(9 * float(np.median(steps)), 1.0)  # noise alone must not make boundaries
        links = links.without(steps > max(problem.manifold.grain_angle**2, of_noise))
    if len(gaps):
        chart[gaps] = links.averaged(chart, problem.known + 1e-6, 4)[gaps]
    return Lifted(chart, links)


def along_phase(problem: Problem, around: Links, phase: np.ndarray) -> Lifted:
    """Unwrap the estimate `phase` (pixels,), and give each measured angle the whole turns that bring it nearest."""
    estimate = unwrapped(around, phase)[:, None]
    chart = estimate + wrapped(problem.points - estimate) * problem.known[:, None]
    return Lifted(chart, around.without(around.squared_steps(estimate) > np.pi**2), around, estimate)


def _rough_phase(problem: Problem, links: Links) -> np.ndarray:
    waves = problem.manifold.embed(problem.points) * problem.known[:, None]
    phase = fringes.rough_phase(links, waves)
    if problem.confidence is None:
        return phase
    squares = wrapped(problem.points[:, 0] - phase) ** 2
    return fringes.rough_phase(
        links, waves / weighting.relative_variance(problem.confidence, squares, problem.known)[:, None]
    )
