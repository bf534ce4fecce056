"""What the trials have shown, and how that fills a problem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..problem import Estimate, Problem, Settings
from ..progress import Meter
from . import uncertainty
from .blend import Blend, Blended, Predictions, mix
from .candidates import Candidate, Fills, with_starts
from .signature import Signature

TRUST_IN_LATTICE = 0.7
"""Beside the error model, which carries the trials' errors over to the real scale less well."""


@dataclass(frozen=True)
class Calibration:
    candidates: list[Candidate]
    guides: list[str]
    """The names of those that earn their place."""
    blend: Blend | None
    """None for a single candidate."""
    reference: Candidate
    """A single candidate's distance from this plain one stands for the fills' disagreement."""
    error_model: uncertainty.ErrorModel
    expected_mean: float | None
    """On a lattice, where the trials' errors are on another scale than the real ones: what the mean should be."""
    account: dict[str, Any]
    """For the report."""
    signature: Signature

    def fill(self, problem: Problem, settings: Settings, meter: Meter) -> Estimate:
        fills = Fills(problem.keeping_guides(self.guides), settings).make(self.candidates, meter)
        blended = self.blended(fills)
        used = [fills.made[each] for each in with_starts(self.candidates)]
        weights = dict(zip(map(str, self.candidates), blended.weights.mean(axis=0).tolist(), strict=True))
        details = {key: value for each in used for key, value in each.details.items()}
        details["auto"] = {"weights": weights, **self.account}
        notices = tuple(notice for each in used for notice in each.notices)
        return self._with_expected_error(fills, Estimate(blended.points, details, notices), blended)

    def with_uncertainty(self, problem: Problem, estimate: Estimate, settings: Settings) -> Estimate:
        """For the `estimate` of its only candidate."""
        fills = Fills(problem, settings, {self.candidates[0]: estimate})
        return self._with_expected_error(fills, estimate, self.blended(fills))

    def blended(self, fills: Fills, stride: int = 1) -> Blended:
        """`stride` is that of a trial."""
        if self.blend is None:
            return alone(fills, self.candidates[0], self.reference)
        predictions = Predictions.of(fills.problem, fills.points(self.candidates), stride)
        return mix(fills.problem.manifold, predictions.points, self.blend.scores(predictions))

    def _with_expected_error(self, fills: Fills, estimate: Estimate, blended: Blended) -> Estimate:
        problem = fills.problem
        expected = self.error_model(uncertainty.features(problem, blended))
        if self.expected_mean is not None:
            expected *= (self.expected_mean / max(expected.mean(), 1e-300)) ** TRUST_IN_LATTICE
        leader = self.candidates[blended.weights.sum(axis=0).argmax()]
        expected = np.maximum(expected, uncertainty.boundary_sensitivity(fills, leader))
        random_error = uncertainty.random_error(problem)
        if problem.manifold.is_bounded:
            expected = np.minimum(expected, max(random_error, np.quantile(expected, 0.1)))
        notices = estimate.notices + uncertainty.nearly_random(problem, expected, random_error)
        return replace(estimate, layers={**estimate.layers, "uncertainty": expected}, notices=notices)


def alone(fills: Fills, candidate: Candidate, reference: Candidate) -> Blended:
    """A single candidate in place of a blend."""
    made = fills.make([candidate, reference]).made
    points = made[candidate].points
    return Blended(points, np.ones((len(points), 1)), fills.problem.manifold.distance(points, made[reference].points))
