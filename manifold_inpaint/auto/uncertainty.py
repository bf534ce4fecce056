"""Predict each filled pixel's error from features that can be seen without the truth.

    expected error = c · Π_k feature_k ^ power_k

The powers come from a Poisson regression on the hidden pixels, whose mean prediction is the mean error. Those of the
features that are distances should add up to 1, so that the model holds where the image is rougher or smoother.
"""

import numpy as np
from scipy import optimize

from .. import tuning
from ..methods import nearest
from ..methods.edges import regions
from ..methods.guidance import guidance_of
from ..notices import Notice
from ..problem import Problem
from .candidates import Candidate, Estimates, cost
from .surroundings import surroundings_of

_FLOOR = 0.02
"""Of a feature's mean, added so that its logarithm is finite."""
_SMOOTHING_PASSES = 6
_FEWEST_RANDOM_PIXELS = 50


def features(problem: Problem, points: np.ndarray, disagreement: np.ndarray, stride: int = 1) -> np.ndarray:
    """(targets, 10): the depth, the guides' doubt, four distances at the pixel, and their means around it.

    They are the fills' disagreement, how far the result is from the nearest known point, how rough the known pixels
    are there, and how steep the result is.
    """
    manifold, around = problem.manifold, surroundings_of(problem)
    departure = manifold.distance(points, problem.points[nearest.sources(problem)])
    rows, is_known = around.edges.rows, around.positions < 0
    beside = points.take(around.positions, axis=0)
    beside[is_known] = problem.points[around.edges.pixels[is_known]]
    steepness = np.bincount(rows, manifold.distance(points.take(rows, axis=0), beside)) / np.bincount(rows)
    own = np.column_stack([disagreement, departure, around.roughness, steepness])
    doubt = around.blurred(doubt_of_guides(problem), _SMOOTHING_PASSES)
    return np.column_stack(
        [stride * problem.depth[problem.targets], doubt, own, around.blurred(own, _SMOOTHING_PASSES)]
    )


def doubt_of_guides(problem: Problem) -> np.ndarray:
    """(targets,), as `Guidance.doubt`. Between grains no step can be predicted."""
    guidance = guidance_of(problem) if problem.guides and not regions.has_grains(problem) else None
    return guidance.doubt if guidance else np.ones(len(problem.targets))


class ErrorModel:
    def __init__(self, features: np.ndarray, errors: np.ndarray, shares: np.ndarray) -> None:
        """A row of `features` for each hidden pixel, its error, and what it counts for."""
        self.scale = float(shares @ errors)
        is_distance = np.arange(features.shape[1]) > 1
        self.floors = _FLOOR * (shares @ features) + 1e-3 * self.scale * is_distance + 1e-300
        logs = np.log(features + self.floors)
        self.centre = shares @ logs
        self.bounds = logs.min(axis=0) - tuning.ERROR_EXTRAPOLATION, logs.max(axis=0) + tuning.ERROR_EXTRAPOLATION
        self.bounds[1][1] = np.inf  # where a guide is absent, though no trial saw that
        logs -= self.centre
        varies = is_distance & (shares @ features > 1e-9 * self.scale)
        usual, observed = varies / max(varies.sum(), 1), logs.T @ (shares * errors) / max(self.scale, 1e-300)
        usual[1], limits = 1, [(-0.5, 1.5), (0.8, 1.2)] + [(-0.5, 1.5)] * (len(usual) - 2)

        def loss(powers: np.ndarray) -> tuple[float, np.ndarray]:
            rates, change = shares * np.exp(logs @ powers), powers - usual
            penalty = tuning.ERROR_STIFFNESS * change + tuning.ERROR_SUM_STIFFNESS * (change @ varies) * varies
            return np.log(
                rates.sum()
            ) - observed @ powers + penalty @ change, logs.T @ rates / rates.sum() - observed + 2 * penalty

        self.powers = optimize.minimize(loss, usual, jac=True, method="L-BFGS-B", bounds=limits).x
        self.scale /= shares @ np.exp(logs @ self.powers)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return self.scale * np.exp((np.clip(np.log(features + self.floors), *self.bounds) - self.centre) @ self.powers)


def sway(estimates: Estimates, candidate: Candidate) -> np.ndarray:
    """(targets,): how far a fill moves when the rims of wide holes are hidden too, averaged nearby.

    A wide hole often lies at a special place, such as a summit, that no trial can imitate. Zero for other holes.
    """
    problem = estimates.problem
    if problem.regime != "wide" or problem.is_sparse or cost(problem, [candidate]) > tuning.SWAY_SECONDS:
        return np.zeros(len(problem.targets))
    layers = max(1, round(tuning.SWAY_RIM * problem.hole_radius))
    rim = problem.topology.undirected().widened(problem.depth > 0, problem.inside, layers) & problem.known
    wider = problem.hiding(rim)
    if not np.isin(problem.targets, wider.targets).all():
        return np.zeros(len(problem.targets))
    moved = Estimates(wider, estimates.settings).make([candidate]).made[candidate].points
    distances = problem.manifold.distance(moved[~rim[wider.targets]], estimates.made[candidate].points)
    return surroundings_of(problem).blurred(distances, 4 * _SMOOTHING_PASSES)


def random_error(problem: Problem) -> float:
    """The mean distance between two known pixels that are drawn at random."""
    first, second = np.random.default_rng(0).choice(np.flatnonzero(problem.known), (2, 2000))
    return float(problem.manifold.distance(problem.points[first], problem.points[second]).mean())


def doubts(problem: Problem, expected: np.ndarray) -> tuple[Notice, ...]:
    """A warning if the fill of some holes is expected to be hardly better than a random value."""
    labels = problem.holes[0][problem.targets]
    areas, level = np.bincount(labels), random_error(problem)
    threshold = tuning.NEARLY_RANDOM * level + problem.manifold.resolution(
        problem.points[np.flatnonzero(problem.known)[:1000]]
    )
    hopeless = (np.bincount(labels, expected) > threshold * areas) & (areas >= _FEWEST_RANDOM_PIXELS)
    where = hopeless[labels] | (expected.mean() > threshold)
    if not where.any() or not level:
        return ()
    template = (
        "The fill of {count:,} pixels is little better than random: a known pixel drawn at random would be off by "
        "{level:.3g}, and their expected error is over {share:.0%} of that. See `output.uncertainty`, "
        "give a `guide`, or leave such holes missing with `max_area` or `max_distance`."
    )
    return (Notice(template, int(where.sum()), {"level": level, "share": tuning.NEARLY_RANDOM}, where),)
