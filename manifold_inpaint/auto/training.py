"""From trials to a calibration: select the guides, race the methods, and fit the blend and the error model."""

from typing import Any

import numpy as np

from ..methods.edges import regions
from ..problem import Problem, Settings, on_grids
from ..progress import Meter
from . import guides, race, uncertainty
from .blend import Blend, Blended, mix
from .calibration import Calibration, alone
from .candidates import Candidate
from .evidence import Evidence
from .predictions import Predictions
from .signature import Signature
from .surroundings import surroundings_of
from .trials import Trials

FEWEST_HIDDEN = 12
"""With fewer pixels, nothing is learnt."""
FOLDS = 3
"""The error model sees each hidden hole as filled by a blend that was fitted without it."""

_PIXELS_FOR_GUIDES = 800
"""Guides are judged on at least so many."""
_SLOW_SPLINE_ON_A_GRID = 100_000
_SLOW_SPLINE_ON_A_GRAPH = 20_000
"""From so many targets on, the spline takes too long to serve merely as a reference."""


def train(
    problem: Problem,
    signature: Signature,
    settings: Settings,
    names: list[str],
    meter: Meter,
    repeats: float,
    selects_guides: bool,
) -> Calibration | None:
    """None if too few pixels are known to hide some.

    Args:
        names: Of the methods that compete.
        repeats: How many times the problem's targets the whole job has.
        selects_guides: If not, every guide is used, as a named method does without trials.
    """
    ratios: dict[str, float] = {}
    if selects_guides:
        ratios = {guide.name: 1.0 for guide in problem.guides if not guides.sees_into(guide, problem.targets)}
        problem = problem.guided_by(guide for guide in problem.guides if guide.name not in ratios)
    selects_guides = selects_guides and bool(problem.guides)

    trials = Trials(problem, seed=0)
    pending = iter(trials)
    evidence = Evidence(problem, settings)
    while len(evidence) < (_PIXELS_FOR_GUIDES if selects_guides else FEWEST_HIDDEN) and (trial := next(pending, None)):
        evidence.add(trial)
    if len(evidence) < FEWEST_HIDDEN:
        return None

    kept = [guide.name for guide in problem.guides]
    candidates = [Candidate(name, bool(kept)) for name in names]
    if selects_guides:
        candidates, kept, measured = guides.select(evidence, names)
        ratios |= measured
        evidence.keep_guides(kept)
    if regions.must_copy(problem):
        candidates = [min(candidates, key=evidence.error)]
    elif winner := race.quick_winner(evidence, candidates, repeats):
        candidates = [winner]
    evidence.run(candidates)
    tried = [each for each in evidence.trials[0][1].made if each in candidates or not kept]
    account: dict[str, Any] = {"trial_errors": {str(each): evidence.error(each) for each in sorted(tried)}}
    candidates = race.race(evidence, (trial.with_guides(kept) for trial in pending), candidates, repeats, meter)
    account["hidden_pixels"] = len(evidence)
    if ratios:
        account["guides"] = ratios

    reference = _reference(problem, repeats)
    blend = None
    if len(candidates) == 1:
        blended = [alone(fills, candidates[0], reference) for _, fills in evidence.trials]
    else:
        predictions = evidence.predictions(candidates)
        blend = evidence.blend(predictions)
        blended = _out_of_fold(evidence, candidates, predictions, blend)
    model = _error_model(evidence, blended)
    expected_mean = model.mean_error * trials.lattice.error_factor if trials.lattice else None
    return Calibration(candidates, kept, blend, reference, model, expected_mean, account, signature)


def _reference(problem: Problem, repeats: float) -> Candidate:
    slow = _SLOW_SPLINE_ON_A_GRID if on_grids(problem) else _SLOW_SPLINE_ON_A_GRAPH
    is_plain = problem.categorical or problem.manifold.has_copies or repeats * len(problem.targets) > slow
    return Candidate("nearest" if is_plain else "smooth")


def _out_of_fold(
    evidence: Evidence, candidates: list[Candidate], predictions: Predictions, whole: Blend
) -> list[Blended]:
    """For each trial. The `whole` blend, fitted to all the `predictions`, serves where a fold leaves no others."""
    folds = [
        (surroundings_of(trial.problem).groups + number) % FOLDS for number, (trial, _) in enumerate(evidence.trials)
    ]
    hidden_folds = np.concatenate([each[trial.hidden] for each, (trial, _) in zip(folds, evidence.trials, strict=True)])
    others = [hidden_folds != fold for fold in range(FOLDS)]
    blends = [evidence.blend(predictions, among) if among.any() else whole for among in others]

    def blended(number: int) -> Blended:
        def scorer(seen: Predictions, positions: np.ndarray) -> np.ndarray:
            scores = np.empty(seen.points.shape[:2])
            for fold, blend in enumerate(blends):
                rows = np.flatnonzero(folds[number][positions] == fold)
                scores[rows] = blend.scores(seen.of_pixels(rows))
            return scores

        trial, fills = evidence.trials[number]
        return mix(trial.problem, fills.points(candidates), scorer, trial.stride)

    return [blended(number) for number in range(len(folds))]


def _error_model(evidence: Evidence, blended: list[Blended]) -> uncertainty.ErrorModel:
    """From each trial's result."""
    features = []
    points = []
    for (trial, _), result in zip(evidence.trials, blended, strict=True):
        features.append(uncertainty.features(trial.problem, result, trial.stride)[trial.hidden])
        points.append(result.points[trial.hidden])
    errors = evidence.problem.manifold.distance(np.vstack(points), evidence.truth)
    return uncertainty.ErrorModel(np.vstack(features), errors, evidence.shares)
