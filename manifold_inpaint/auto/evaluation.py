"""Score every method on pixels that are hidden for the purpose."""

import dataclasses
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import catalog, methods
from ..errors import InputError
from ..problem import Problem, Settings
from ..progress import Meter, divide
from . import candidates
from .candidates import Candidate, Estimates
from .plan import learn
from .trials import Trials


@dataclass(frozen=True)
class Score:
    """How one method did on hidden pixels."""

    method: str
    error: float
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
    trials = Trials(problem, seed=1)
    drawn, began = list(trials), time.perf_counter()
    learning, *meters = divide(meter, [len(drawn)] + [1] * len(drawn))
    plan = learn(problem, settings, candidates.promising(problem), learning) if drawn else None
    if plan is None:
        raise InputError("mask: too few pixels are known to hide some of them, so the methods cannot be compared.")
    suited = {name: method for name in catalog.METHODS if (method := methods.named(name)).supports(problem)}
    needs = {
        name: [Candidate(name, method.uses_guides(problem) and bool(problem.guides))] for name, method in suited.items()
    }
    needs["auto"] = plan.candidates
    seconds = dict.fromkeys(needs, 0.0) | {"auto": time.perf_counter() - began}
    errors: dict[str, list[np.ndarray]] = {name: [] for name in needs}
    for trial, step in zip(drawn, meters, strict=True):
        shared = Estimates(trial.problem, settings)
        for name, needed in needs.items():
            seen = trial.problem.keeping_guides(plan.guides) if name == "auto" else trial.problem
            estimates = (shared if seen is trial.problem else Estimates(seen, settings)).make(needed)
            blended = plan.blended(estimates, trial.stride) if name == "auto" else None
            points = blended.points if blended else estimates.made[needed[0]].points
            errors[name].append(problem.manifold.distance(points[trial.hidden], trial.truth))
            seconds[name] += sum(estimates.seconds[each] for each in candidates.with_starts(needed))
        step(1.0)
    factor, table = trials.lattice.error_factor if trials.lattice else 1.0, []
    for name, parts in errors.items():
        found, gains = np.concatenate(parts), plan.account.get("guides", {}) if name == "auto" else {}
        table.append(Score(name, factor * float(found.mean()), seconds[name], len(found), gains))
    return sorted(table, key=lambda score: score.error)
