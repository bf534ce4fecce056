"""From trials to a calibration: select the guides, race the methods, and fit the blend and the error model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..methods.edges import regions
from ..problem import Problem, Settings
from ..progress import Meter
from . import candidates, guides, race, uncertainty
from .blend import Blend, Blended, Predictions, mix
from .calibration import Calibration, alone
from .candidates import Candidate
from .evidence import Evidence
from .signature import Signature
from .surroundings import surroundings_of
from .trials import Trial, Trials

FEWEST_HIDDEN = 12
"""With fewer pixels, nothing is learnt."""
FOLDS = 3
"""The error model sees each hidden hole as filled by a blend that was fitted without it."""

_PIXELS_FOR_GUIDES = 800
"""Guides are judged on at least so many."""
_SLOW_SPLINE = 20_000
"""From so many targets on, the spline takes too long to serve merely as a reference."""


def train(
    problem: Problem, signature: Signature, settings: Settings, meter: Meter, repeats: float
) -> Calibration | None:
    """Among all methods that are worth trying. None if too few pixels are known to hide some.

    The whole job has `repeats` times the problem's targets.
    """
    ratios = {guide.name: 1.0 for guide in problem.guides if not guides.sees_into(guide, problem.targets)}
    problem = problem.guided_by(guide for guide in problem.guides if guide.name not in ratios)
    trials = Trials(problem, seed=0)
    pending = iter(trials)
    evidence = _first_evidence(problem, settings, pending, _PIXELS_FOR_GUIDES if problem.guides else FEWEST_HIDDEN)
    if evidence is None:
        return None

    entrants, kept, measured = guides.select(evidence, candidates.worth_trying(problem))
    evidence.keep_guides(kept)
    if regions.must_copy(problem):
        entrants = [min(entrants, key=evidence.error)]
    elif winner := race.quick_winner(evidence, entrants):
        entrants = [winner]
    account = _trial_errors(evidence, entrants)
    if measured or ratios:
        account["guides"] = ratios | measured
    winners = race.race(evidence, (trial.with_guides(kept) for trial in pending), entrants, repeats, True, meter)
    return _calibration(evidence, trials, winners, kept, account, signature, repeats)


def refit(
    problem: Problem, signature: Signature, settings: Settings, entrants: list[Candidate], meter: Meter, repeats: float
) -> Calibration | None:
    """As `train`, where the candidates and the guides are given."""
    trials = Trials(problem, seed=0)
    pending = iter(trials)
    evidence = _first_evidence(problem, settings, pending, FEWEST_HIDDEN)
    if evidence is None:
        return None
    if regions.must_copy(problem):
        entrants = [min(entrants, key=evidence.error)]
    account = _trial_errors(evidence, entrants)
    winners = race.race(evidence, pending, entrants, repeats, False, meter)
    return _calibration(evidence, trials, winners, [each.name for each in problem.guides], account, signature, repeats)


def _first_evidence(problem: Problem, settings: Settings, trials: Iterator[Trial], pixels: int) -> Evidence | None:
    """From as many of the `trials` as hide so many `pixels`."""
    evidence = Evidence(problem, settings)
    while len(evidence) < pixels and (trial := next(trials, None)):
        evidence.add(trial)
    return evidence if len(evidence) >= FEWEST_HIDDEN else None


def _trial_errors(evidence: Evidence, entrants: list[Candidate]) -> dict[str, Any]:
    """For the report: of the entrants, and of all others that have run so far."""
    evidence.run(entrants)
    tried = sorted(evidence.trials[0][1].made)
    return {"trial_errors": {str(each): evidence.error(each) for each in tried}}


def _calibration(
    evidence: Evidence,
    trials: Trials,
    winners: list[Candidate],
    guide_names: list[str],
    account: dict[str, Any],
    signature: Signature,
    repeats: float,
) -> Calibration:
    reference = _reference(evidence.problem, repeats)
    blend = None
    if len(winners) == 1:
        blended = [alone(fills, winners[0], reference) for _, fills in evidence.trials]
    else:
        predictions = evidence.predictions(winners)
        blend = evidence.blend(predictions)
        blended = _out_of_fold(evidence, winners, predictions, blend)
    model = _error_model(evidence, blended)
    expected_mean = model.mean_error * trials.lattice.error_factor if trials.lattice else None
    account = account | {"hidden_pixels": len(evidence)}
    return Calibration(winners, guide_names, blend, reference, model, expected_mean, account, signature)


def _reference(problem: Problem, repeats: float) -> Candidate:
    is_plain = problem.categorical or problem.manifold.has_copies or repeats * len(problem.targets) > _SLOW_SPLINE
    return Candidate("nearest" if is_plain else "smooth")


def _out_of_fold(evidence: Evidence, winners: list[Candidate], predictions: Predictions, whole: Blend) -> list[Blended]:
    """For each trial. The `whole` blend, fitted to all the `predictions`, serves where a fold leaves no others."""
    folds = [
        (surroundings_of(trial.problem).groups + number) % FOLDS for number, (trial, _) in enumerate(evidence.trials)
    ]
    hidden_folds = np.concatenate([each[trial.hidden] for each, (trial, _) in zip(folds, evidence.trials, strict=True)])
    others = [hidden_folds != fold for fold in range(FOLDS)]
    blends = [evidence.blend(predictions, among) if among.any() else whole for among in others]

    results = []
    for (trial, fills), fold in zip(evidence.trials, folds, strict=True):
        seen = Predictions.of(trial.problem, fills.points(winners), trial.stride)
        scores = np.array([blend.scores(seen) for blend in blends])[fold, np.arange(len(fold))]
        results.append(mix(trial.problem.manifold, seen.points, scores))
    return results


def _error_model(evidence: Evidence, blended: list[Blended]) -> uncertainty.ErrorModel:
    """From each trial's result."""
    features = []
    points = []
    for (trial, _), result in zip(evidence.trials, blended, strict=True):
        features.append(uncertainty.features(trial.problem, result, trial.stride)[trial.hidden])
        points.append(result.points[trial.hidden])
    errors = evidence.problem.manifold.distance(np.vstack(points), evidence.truth)
    return uncertainty.ErrorModel(np.vstack(features), errors)
