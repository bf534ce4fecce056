"""Random draws: plausible images round a single fill, as rough as the truth and as far from the fill as it lies.

`residuals` adds texture, and in maps of grains or classes `regions` moves the boundaries.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..problem import Estimate, Problem
from . import regions
from .regions import Regions
from .residuals import Residuals
from .sequential import path_through
from .sites import Sites, nearest_in, sites_of

_NOISE_BLURS = 4
"""They average what was removed over some 20 pixels, which gives the local noise."""
_MOST_AVERAGED = 2000
"""A denoised pixel is taken for the mean of at most so many noisy ones."""


@dataclass(frozen=True)
class Sampler:
    fill: np.ndarray
    """(targets, width)"""
    gaps: np.ndarray
    """The positions among the targets of those that `regions` draws."""
    regions: Regions | None = None
    residuals: Residuals | None = None

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """(targets, width). It depends on `rng` alone, and several threads may draw at once."""
        points = self.fill.copy()
        if self.regions:
            points[self.gaps] = self.regions.draw(rng)
        return self.residuals.added_to(points, rng) if self.residuals else points


def fit(problem: Problem, estimate: Estimate) -> Sampler:
    """Prepare draws round the single fill `estimate` of the problem's targets; when denoising, of the clean image."""
    if not len(problem.targets):
        return Sampler(estimate.points, problem.targets)
    uncertainty = np.full(len(problem.targets), np.nan) if estimate.uncertainty is None else estimate.uncertainty
    return (_after_denoising if problem.denoising else _in_gaps)(problem, estimate.points, uncertainty)


def _in_gaps(problem: Problem, fill: np.ndarray, uncertainty: np.ndarray) -> Sampler:
    manifold = problem.manifold
    sites = sites_of(problem)
    points = _points(problem, sites, fill)
    jump = _jump(problem, sites, points)
    everywhere = np.arange(len(fill))
    if jump is None:
        return Sampler(fill, everywhere, residuals=Residuals(sites, manifold, points, uncertainty))

    # The uncertainty is mostly that of the boundaries, so kriging's own error stands for the rest.
    points = regions.without_blends(sites, manifold, points, jump)
    unknown = np.full(len(fill), np.nan)
    residuals = None if problem.categorical else Residuals(sites, manifold, points, unknown, jump)
    path = residuals.path if residuals else path_through(sites)
    error = float(uncertainty.mean()) - (residuals.mean_length if residuals else 0)
    return Sampler(points[sites.known :], everywhere, Regions(sites, path, manifold, points, error, jump), residuals)


def _after_denoising(problem: Problem, fill: np.ndarray, uncertainty: np.ndarray) -> Sampler:
    """Boundaries move in the gaps as ever, between the denoised pixels. The residuals cover every pixel."""
    manifold = problem.manifold
    is_gap = problem.missing[problem.targets]
    denoised = problem.points.copy()
    denoised[problem.targets[~is_gap]] = fill[~is_gap]
    clean = replace(problem, points=denoised, denoising=False)
    removed = np.where(is_gap, 0, manifold.distance(problem.points[problem.targets], fill))
    uncertainty = np.where(np.isfinite(uncertainty), uncertainty, removed[~is_gap].mean() / 2)
    gaps = np.flatnonzero(is_gap)

    moving = None
    jump = None
    if len(gaps) and (problem.categorical or manifold.grain_angle):
        around = sites_of(clean)
        points = _points(clean, around, fill[gaps])
        jump = _jump(clean, around, points)
    if jump is not None:
        # Within its region a gap is as uncertain as the nearest known pixel; the rest is the boundaries'.
        nearest = nearest_in(around.known_tree, around.places[around.known :])[1][:, 0]
        within = uncertainty[np.searchsorted(problem.targets, around.pixels[nearest])] * (not problem.categorical)
        error = float((uncertainty[gaps] - within).mean())
        uncertainty[gaps] = within
        points = regions.without_blends(around, manifold, points, jump)
        moving = Regions(around, path_through(around), manifold, points, error, jump)
    if problem.categorical:
        return Sampler(fill, gaps, moving)

    sites = sites_of(problem)
    averaged = _averaged(sites, is_gap, removed, uncertainty)
    residuals = Residuals(sites, manifold, _points(problem, sites, fill), uncertainty, jump or np.inf, averaged)
    return Sampler(fill, gaps, moving, residuals)


def _averaged(sites: Sites, is_gap: np.ndarray, removed: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
    """(known,): of how many noisy pixels each denoised one is in effect the mean. The arguments are (targets,).

    A mean of n pixels errs by 1 / √n of the noise.
    """
    sums = np.column_stack([removed, np.where(is_gap, 0, uncertainty)])
    for _ in range(_NOISE_BLURS):
        sums = sites.blur @ sums
    noise, left = sums[~is_gap].T
    return 1 + np.minimum(noise / (left + 1e-100), _MOST_AVERAGED**0.5) ** 2


def _points(problem: Problem, sites: Sites, fill: np.ndarray) -> np.ndarray:
    """(sites, width)"""
    return np.vstack([problem.points[sites.pixels[: sites.known]], fill])


def _jump(problem: Problem, sites: Sites, points: np.ndarray) -> float | None:
    """If the image has regions, the largest step within one."""
    if problem.categorical:
        return 10 * problem.manifold.resolution(points)
    return regions.grain_jump(sites, problem.manifold, points)
