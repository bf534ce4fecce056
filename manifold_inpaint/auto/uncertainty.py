"""Predict each filled pixel's error from features that can be seen without the truth.

    expected error = c · Π_k feature_k ^ power_k

The powers come from a Poisson regression on the hidden pixels, whose mean prediction is the mean error. Those of the
features that are distances should add up to 1, so that the model holds where the image is rougher or smoother.

Santos Silva and Tenreyro (2006), The log of gravity, give the case for that regression.
"""

import numpy as np
from scipy import optimize

from ..methods import nearest
from ..methods.edges import regions
from ..methods.guidance import guidance_of
from ..notices import Notice
from ..problem import Problem
from .blend import Blended
from .candidates import Candidate, Fills, cost
from .surroundings import surroundings_of

STIFFNESS = 0.01
SUM_STIFFNESS = 0.05
"""How hard it is to move each power from its default, and the distances' sum from 1."""
EXTRAPOLATION = 1.5
"""How far, in logarithms, a feature counts beyond the range that the trials saw."""
SENSITIVITY_RIM = 0.2
"""Wide holes are filled again with this share of their depth hidden around them."""
SENSITIVITY_SHARE = 0.65
"""The error is expected to be at least this share of how far the fill then moves."""
SENSITIVITY_SECONDS = 3.0
"""That is left out where it would take longer."""
NEARLY_RANDOM = 0.6
"""A fill gets a warning where its expected error is this share of the distance between two known pixels at random."""

_FLOOR = 0.02
"""Of a feature's mean, added so that its logarithm is finite."""
_SMOOTHING_PASSES = 6
_FEWEST_RANDOM_PIXELS = 50
_GUIDES = 1
"""The column of the features that holds what the guides leave. The distances follow it."""


def features(problem: Problem, blended: Blended, stride: int = 1) -> np.ndarray:
    """(targets, 10): the depth, what the guides leave unexplained, four distances, and their means around the pixel.

    They are the fills' disagreement, how far the result is from the nearest known point, how rough the known pixels
    are there, and how steep the result is. `stride` is that of a trial.
    """
    manifold = problem.manifold
    around = surroundings_of(problem)
    points = blended.points
    departure = manifold.distance(points, problem.points.take(nearest.sources(problem), axis=0))
    rows = around.edges.rows
    is_known = around.positions < 0
    beside = points.take(around.positions, axis=0)
    beside[is_known] = problem.points[around.edges.pixels[is_known]]
    steepness = np.bincount(rows, manifold.distance(points.take(rows, axis=0), beside)) / np.bincount(rows)
    distances = np.column_stack([blended.disagreement, departure, around.roughness, steepness])
    unexplained = unexplained_by_guides(problem)
    if problem.guides:
        unexplained = around.blurred(unexplained, _SMOOTHING_PASSES)
    depth = stride * problem.depth[problem.targets]
    return np.column_stack([depth, unexplained, distances, around.blurred(distances, _SMOOTHING_PASSES)])


def unexplained_by_guides(problem: Problem) -> np.ndarray:
    """(targets,), as `Guidance.unexplained`. Between grains or classes no step can be predicted."""
    guidance = None if regions.must_copy(problem) else guidance_of(problem)
    return guidance.unexplained if guidance else np.ones(len(problem.targets))


class ErrorModel:
    def __init__(self, features: np.ndarray, errors: np.ndarray) -> None:
        """Fit to the hidden pixels' `features` (n, k) and `errors` (n,)."""
        self.mean_error = float(errors.mean())
        is_distance = np.arange(features.shape[1]) > _GUIDES
        means = features.mean(axis=0)
        self.floors = _FLOOR * means + 1e-3 * self.mean_error * is_distance + 1e-300
        logs = np.log(features + self.floors)
        self.centre = logs.mean(axis=0)
        self.lowest = logs.min(axis=0) - EXTRAPOLATION
        self.highest = logs.max(axis=0) + EXTRAPOLATION
        self.highest[_GUIDES] = np.inf  # where a guide is absent, though no trial saw that
        logs -= self.centre

        summed = is_distance & (means > 1e-9 * self.mean_error)
        usual = summed / max(summed.sum(), 1)
        usual[_GUIDES] = 1
        limits = [(-0.5, 1.5)] * len(usual)
        limits[_GUIDES] = (0.8, 1.2)
        observed = errors @ logs / max(errors.sum(), 1e-300)

        def loss(powers: np.ndarray) -> tuple[float, np.ndarray]:
            """The negative log-likelihood with c at its best, and its gradient."""
            rates = np.exp(logs @ powers)
            change = powers - usual
            pull = STIFFNESS * change + SUM_STIFFNESS * (change @ summed) * summed
            value = np.log(rates.sum()) - observed @ powers + pull @ change
            return value, rates @ logs / rates.sum() - observed + 2 * pull

        self.powers = optimize.minimize(loss, usual, jac=True, method="L-BFGS-B", bounds=limits).x
        self.factor = self.mean_error / np.exp(logs @ self.powers).mean()

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """The expected errors (n,) for `features` (n, k)."""
        logs = np.log(features + self.floors).clip(self.lowest, self.highest)
        return self.factor * np.exp(logs @ self.powers - self.centre @ self.powers)


def boundary_sensitivity(fills: Fills, candidate: Candidate) -> np.ndarray | float:
    """(targets,): the least error to expect, from how far a fill moves when the rims of wide holes are hidden too.

    A wide hole often lies at a special place, such as a summit, that no trial can imitate. It is 0 for other holes.
    """
    problem = fills.problem
    if problem.regime != "wide" or problem.is_sparse or cost(problem, [candidate]) > SENSITIVITY_SECONDS:
        return 0.0
    layers = max(1, round(SENSITIVITY_RIM * problem.hole_radius))
    rim = problem.topology.undirected().widened(problem.depth > 0, problem.inside, layers) & problem.known
    wider = problem.hiding(rim)
    if not wider.inside[problem.targets].all():
        return 0.0
    moved = Fills(wider, fills.settings).make([candidate]).made[candidate].points[~rim[wider.targets]]
    distances = problem.manifold.distance(moved, fills.made[candidate].points)
    return SENSITIVITY_SHARE * surroundings_of(problem).blurred(distances, 4 * _SMOOTHING_PASSES)


def random_error(problem: Problem) -> float:
    """The mean distance between two known pixels that are drawn at random."""
    first, second = np.random.default_rng(0).choice(np.flatnonzero(problem.known), (2, 2000))
    return float(problem.manifold.distance(problem.points[first], problem.points[second]).mean())


def nearly_random(problem: Problem, expected: np.ndarray, level: float) -> tuple[Notice, ...]:
    """A warning if the `expected` errors (targets,) of some holes come near the `random_error`, which is `level`."""
    labels = problem.holes[0][problem.targets]
    areas = np.bincount(labels)
    rounding = problem.manifold.resolution(problem.points[np.flatnonzero(problem.known)[:1000]])
    threshold = NEARLY_RANDOM * level + rounding
    hopeless = (np.bincount(labels, expected) > threshold * areas) & (areas >= _FEWEST_RANDOM_PIXELS)
    where = hopeless[labels] | (expected.mean() > threshold)
    if not where.any() or not level:
        return ()
    template = (
        "The fill of {count:,} pixels is little better than random: a known pixel drawn at random would be off by "
        "{level:.3g}, and their expected error is over {share:.0%} of that. See `output.uncertainty`, "
        "give a `guide`, or leave such holes missing with `max_area` or `max_distance`."
    )
    return (Notice(template, int(where.sum()), {"level": level, "share": NEARLY_RANDOM}, where),)
