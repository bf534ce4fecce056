"""What the trials teach, and how that fills a problem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import tuning
from ..compiled import threads
from ..problem import Estimate, Problem, Settings, on_grids
from ..progress import Meter
from . import guides, uncertainty
from .blend import Blend, Blended, mix
from .candidates import Candidate, Estimates, with_starts
from .character import Character
from .evidence import Evidence
from .predictions import describe
from .race import race, settled, starters
from .surroundings import surroundings_of
from .trials import Trials

_CHUNK = 16384
_SMOOTHING_PASSES = 2
_TRUST_IN_LATTICE = 0.7
"""Beside the error model, which carries the trials' errors over to the real scale less well."""
_PILOT_PIXELS = 800
"""Guides are judged on at least so many."""


@dataclass(frozen=True)
class Plan:
    candidates: list[Candidate]
    guides: list[str]
    """The names of those that earn their place."""
    blend: Blend
    second_opinion: str
    error_model: uncertainty.ErrorModel
    expected_mean: float | None
    """On a lattice, where the trials' errors are on another scale than the real ones: what the mean should be."""
    account: dict[str, Any]
    """For the report."""
    character: Character

    def apply(self, problem: Problem, settings: Settings, meter: Meter) -> Estimate:
        estimates = Estimates(problem.keeping_guides(self.guides), settings).make(self.candidates, meter)
        blended = self.blended(estimates)
        used = [estimates.made[each] for each in with_starts(self.candidates)]
        weights = dict(zip(map(str, self.candidates), blended.weights.mean(axis=0).tolist(), strict=True))
        details = {key: value for each in used for key, value in each.details.items()}
        notices = tuple(notice for each in used for notice in each.notices)
        estimate = Estimate(blended.points, details | {"auto": {"weights": weights, **self.account}}, notices)
        return self._judged(estimates, estimate, blended)

    def with_uncertainty(self, problem: Problem, estimate: Estimate, settings: Settings) -> Estimate:
        """For the estimate of the plan's only candidate."""
        estimates = Estimates(problem, settings, {self.candidates[0]: estimate})
        return self._judged(estimates, estimate, self.blended(estimates))

    def blended(self, estimates: Estimates, stride: int = 1) -> Blended:
        return blend_of(self.blend, self.candidates, estimates, self.second_opinion, stride)

    def _judged(self, estimates: Estimates, estimate: Estimate, blended: Blended) -> Estimate:
        problem = estimates.problem
        expected = self.error_model(uncertainty.features(problem, blended.points, blended.disagreement))
        if self.expected_mean is not None:
            expected *= (self.expected_mean / max(expected.mean(), 1e-300)) ** _TRUST_IN_LATTICE
        leader = self.candidates[blended.weights.sum(axis=0).argmax()]
        expected = np.maximum(expected, tuning.SWAY_SHARE * uncertainty.sway(estimates, leader))
        if problem.manifold.is_bounded:
            expected = np.minimum(expected, max(uncertainty.random_error(problem), np.quantile(expected, 0.1)))
        notices = estimate.notices + uncertainty.doubts(problem, expected)
        return replace(estimate, layers={"uncertainty": expected}, notices=notices)


def blend_of(
    blend: Blend, candidates: list[Candidate], estimates: Estimates, second_opinion: str, stride: int = 1
) -> Blended:
    """With a single candidate, its distance from the method `second_opinion` stands for the disagreement."""
    problem, points = estimates.problem, estimates.points(candidates)
    if len(candidates) == 1:
        other = Candidate(second_opinion)
        apart = problem.manifold.distance(points[:, 0], estimates.make([other]).made[other].points)
        return Blended(points[:, 0], np.ones((len(points), 1)), apart)
    around, spans = surroundings_of(problem), threads.spans(len(points), _CHUNK)
    scores = np.empty(points.shape[:2])

    def score(which: np.ndarray) -> None:
        scores[which] = blend.scores(describe(problem, points, which, stride))

    threads.each(score, around.whole_groups(_CHUNK))
    scores = around.blurred(scores, _SMOOTHING_PASSES * (problem.hole_radius > tuning.SCATTERED_DEPTH))
    pieces = threads.each(lambda span: mix(problem.manifold, points[span], scores[span]), spans)
    return Blended(*map(np.concatenate, zip(*pieces, strict=True)))


def learn(problem: Problem, settings: Settings, names: list[str], meter: Meter, repeats: float = 1) -> Plan | None:
    """None if too few pixels are known to hide some. A single method keeps every guide, as it does without trials."""
    trials, evidence = Trials(problem, seed=0), Evidence(problem, settings)
    pending, is_weighing = iter(trials), bool(problem.guides) and len(names) > 1
    field = [] if is_weighing else [Candidate(name, bool(problem.guides)) for name in names]
    first = starters(problem, field, repeats)
    while len(evidence) < (_PILOT_PIXELS if is_weighing else tuning.FEWEST_HIDDEN) and (trial := next(pending, None)):
        evidence.add(trial, first)
    if len(evidence) < tuning.FEWEST_HIDDEN:
        return None

    if winner := settled(evidence, first) if first != field else None:
        field = first
    kept, gains = [guide.name for guide in problem.guides], dict[str, float]()
    if is_weighing:
        field, kept, gains = guides.weigh(evidence, names)
        rival = min((each for each in field if not each.guided), key=evidence.error)
    evidence.keep_guides(kept)
    evidence.run(field)
    errors = {str(each): evidence.error(each) for each in field}
    field = race(
        evidence, (trial.with_guides(kept) for trial in pending), [winner] if winner else field, repeats, meter
    )

    if is_weighing and kept and len(problem.guides) == 1:  # by now there is more evidence than the guide was kept on
        gains = {kept[0]: (min(map(evidence.error, field)) + 1e-300) / (evidence.error(rival) + 1e-300)}

    blend = evidence.blend(field)[0]
    slow_spline = tuning.LARGE_JOB / 4 if on_grids(problem) else tuning.HASTY_JOB  # uneven weights slow the multigrid
    is_plain = problem.manifold.has_copies or repeats * len(problem.targets) > slow_spline
    second_opinion = "nearest" if is_plain else "smooth"
    error_model, mean = _error_model(evidence, blend, field, second_opinion)
    expected_mean = mean * trials.lattice.error_factor if trials.lattice else None
    account = {"trial_errors": errors, "hidden_pixels": len(evidence)} | ({"guides": gains} if gains else {})
    return Plan(field, kept, blend, second_opinion, error_model, expected_mean, account, Character.of(problem))


def _error_model(
    evidence: Evidence, blend: Blend, field: list[Candidate], second_opinion: str
) -> tuple[uncertainty.ErrorModel, float]:
    """The model of the blend's errors in the trials, and their mean."""
    features, points = [], []
    for trial, estimates in evidence.trials:
        blended = blend_of(blend, field, estimates, second_opinion, trial.stride)
        rows = uncertainty.features(trial.problem, blended.points, blended.disagreement, trial.stride)
        features.append(rows[trial.hidden])
        points.append(blended.points[trial.hidden])
    misses = evidence.misses(np.vstack(points))
    return uncertainty.ErrorModel(np.vstack(features), misses, evidence.shares), float(evidence.shares @ misses)
