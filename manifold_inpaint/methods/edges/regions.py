"""Whether an image falls into regions, such as grains or classes, and how far the points of one region differ."""

from typing import NamedTuple

import numpy as np

from ...problem import Problem, on_grids, once_for_each_problem
from .. import nearest
from . import classifier

SAME_REGION = 6
"""Where the manifold has no grain angle: points of one region differ by at most so many lower-quartile steps."""
LEAST_BOUNDARY_SHARE = 0.01
"""An image has regions if this share of neighbours lie across a boundary. Fewer may be its noise."""
LEAST_CRYSTAL_BOUNDARY_SHARE = 2e-4
"""The same for crystals, of which even two grains must not be blended."""
STEADY_TURN = 3
"""Orientations may turn so many times faster than they typically do, and still cross no boundary."""

_REPEATING_SHARE = 0.1
"""If so many neighbours are exactly equal, the values are taken for labels."""
_SAMPLE = 50_000


class Regions(NamedTuple):
    same: float
    """Two points within this distance belong to one region."""
    avoidance: float
    """As the classifier takes it."""
    is_continuous: bool
    """Whether the values are measurements with hardly a boundary among them."""
    has_grains: bool


def has_grains(problem: Problem) -> bool:
    """Whether the points are orientations with boundaries, which no mean of two sides may blur."""
    return bool(problem.manifold.grain_angle) and survey(problem).has_grains


def must_copy(problem: Problem) -> bool:
    """Whether a mean of two regions would make up a grain or a class."""
    return problem.categorical or has_grains(problem)


@once_for_each_problem
def survey(problem: Problem) -> Regions:
    """From pairs of neighbours, with each gap holding its nearest known point."""
    manifold = problem.manifold
    first, second = _some_neighbors(problem)
    sources = nearest.sources_of_all(problem)
    steps = manifold.distance(problem.points[sources[first]], problem.points[sources[second]])
    distinct = sources[first] != sources[second]
    if problem.categorical:
        same = 0.0
    elif manifold.grain_angle:
        same = manifold.grain_angle / 2
    elif distinct.any() and np.mean(steps[distinct] == 0) < _REPEATING_SHARE:
        same = SAME_REGION * float(np.quantile(steps[distinct], 0.25))
    else:
        same = 0.0

    jumps = steps > same
    avoidance = classifier.avoidance(jumps[problem.known[first] & problem.known[second]], jumps)
    has_boundaries = np.count_nonzero(steps > 2 * same) > LEAST_BOUNDARY_SHARE * len(steps)
    is_continuous = same > 0 and not has_boundaries and not manifold.grain_angle
    spans = 1 + problem.depth[first] + problem.depth[second]
    return Regions(same, avoidance, is_continuous, _are_grains(problem, steps, spans, distinct))


def _some_neighbors(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The two pixels of each of some edges inside."""
    pixels = np.flatnonzero(problem.inside)
    if len(pixels) > _SAMPLE:
        pixels = np.unique(np.random.default_rng(0).choice(pixels, _SAMPLE))
    rows, others, _ = problem.topology.neighbors(pixels, problem.inside)
    forward = pixels[rows] < others
    return pixels[rows[forward]], others[forward]


def _are_grains(problem: Problem, steps: np.ndarray, spans: np.ndarray, distinct: np.ndarray) -> bool:
    """From the `steps` between the sources of some neighbours, which lie about `spans` pixels apart if `distinct`.

    A boundary is a step that no steady turn explains. A track's step across a dropout is none.
    """
    angle = problem.manifold.grain_angle
    if not angle or not distinct.any():
        return False
    turn = STEADY_TURN * float(np.median(steps[distinct] / spans[distinct]))
    least_share = LEAST_BOUNDARY_SHARE
    if problem.manifold.has_copies:
        turn = min(turn, angle)  # among fine grains, most steps cross a boundary
        least_share = LEAST_CRYSTAL_BOUNDARY_SHARE
    elif on_grids(problem) and problem.grid.extended_axes == 1:  # a track, whatever jumps it has
        return False
    return bool(np.count_nonzero(steps > angle + turn * spans) > least_share * len(steps))
