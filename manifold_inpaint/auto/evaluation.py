"""Score every method on pixels that are hidden for the purpose."""

import dataclasses
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import catalog, methods
from ..errors import InputError
from ..problem import Problem, Settings
from ..progress import Meter, divide
from . import records
from .calibration import Calibration
from .candidates import Candidate, Fills, with_starts
from .signature import Signature
from .training import train
from .trials import Trial, Trials


@dataclass(frozen=True)
class Score:
    """How one method did on hidden pixels."""

    method: str
    error: float
    """The mean geodesic distance from the truth."""
    seconds: float
    pixels: int
    guides: dict[str, float] = field(default_factory=dict)
    """For `auto`: the trial error with each guide over that without."""

    def as_record(self) -> dict[str, Any]:
        return {key: value for key, value in dataclasses.asdict(self).items() if value != {}}


def pooled(scores: list[Score]) -> Score:
    """One method's scores on several phases or images, as one."""
    pixels = sum(score.pixels for score in scores)
    error = sum(score.error * score.pixels for score in scores) / pixels
    names = dict.fromkeys(name for score in scores for name in score.guides)
    gains = {name: sum(score.guides.get(name, 1) * score.pixels for score in scores) / pixels for name in names}
    return Score(scores[0].method, error, sum(score.seconds for score in scores), pixels, gains)


def scores(problem: Problem, settings: Settings, meter: Meter) -> list[Score]:
    """Best first. `auto` learns on other hidden pixels than it is scored on, and its time includes that."""
    if not len(problem.targets):
        raise InputError("mask: no pixel is to be filled, so there are no holes to imitate. Give a mask.")
    if records.are_series(problem) and (found := records.trial_errors(problem, settings, meter)):
        table = [Score(name, float(errors.mean()), seconds, len(errors)) for name, (errors, seconds) in found.items()]
        return sorted(table, key=lambda score: score.error)
    trials = Trials(problem, seed=1)
    drawn = list(trials)
    training_meter, *meters = divide(meter, [len(drawn)] + [1] * len(drawn))
    began = time.perf_counter()
    calibration = train(problem, Signature.of(problem), settings, training_meter, repeats=1)
    if calibration is None or not drawn:
        raise InputError("mask: too few pixels are known to hide some of them, so the methods cannot be compared.")
    training_seconds = time.perf_counter() - began

    by_trial = []
    for trial, trial_meter in zip(drawn, meters, strict=True):
        by_trial.append(_on_a_trial(problem, trial, settings, calibration))
        trial_meter(1.0)
    factor = trials.lattice.error_factor if trials.lattice else 1.0
    table = []
    for score in (pooled(list(each)) for each in zip(*by_trial, strict=True)):
        score = replace(score, error=factor * score.error)
        if score.method == "auto":
            score = replace(
                score, seconds=score.seconds + training_seconds, guides=calibration.account.get("guides", {})
            )
        table.append(score)
    return sorted(table, key=lambda score: score.error)


def _on_a_trial(problem: Problem, trial: Trial, settings: Settings, calibration: Calibration) -> list[Score]:
    """A score for each method that supports the `problem`."""

    def score(name: str, fills: Fills, needed: list[Candidate], points: np.ndarray) -> Score:
        errors = problem.manifold.distance(points[trial.hidden], trial.truth)
        seconds = sum(fills.seconds[each] for each in with_starts(needed))
        return Score(name, float(errors.mean()), seconds, len(errors))

    shared = Fills(trial.problem, settings)
    table = []
    for name in catalog.METHODS:
        method = methods.named(name)
        if name == "auto":
            seen = trial.problem.keeping_guides(calibration.guides)
            fills = shared if seen is trial.problem else Fills(seen, settings)
            table.append(score(name, fills, calibration.candidates, calibration.blended(fills, trial.stride).points))
        elif method.supports(problem):
            needed = [Candidate(name, method.uses_guides(problem) and bool(problem.guides))]
            table.append(score(name, shared, needed, shared.points(needed)[:, 0]))
    return table
