"""Score every method on pixels that are hidden for the purpose."""

import time
from dataclasses import dataclass

import numpy as np

from .. import catalog, methods
from ..errors import InputError
from ..problem import Problem, Settings
from ..progress import Meter, divide
from . import selection, trials


@dataclass(frozen=True)
class Score:
    """How one method did on hidden pixels."""

    method: str
    error: float
    seconds: float
    pixels: int


def pooled(scores: list[Score]) -> Score:
    """One method's scores on several phases or images, as one."""
    pixels = sum(score.pixels for score in scores)
    error = sum(score.error * score.pixels for score in scores) / pixels
    return Score(scores[0].method, error, sum(score.seconds for score in scores), pixels)


def scores(problem: Problem, settings: Settings, meter: Meter) -> list[Score]:
    """Best first. `auto` learns on other hidden pixels than it is scored on, and its time includes that."""
    if not len(problem.targets):
        raise InputError("mask: no pixel is to be filled, so there are no holes to imitate. Give a mask.")
    names, drawn = selection.candidates(problem), trials.draw(problem, seed=1)
    learning, *meters = divide(meter, [len(drawn)] + [1] * len(drawn))
    began = time.perf_counter()
    lesson = selection.learn(problem, settings, names, learning) if drawn else None
    if lesson is None:
        raise InputError("mask: too few pixels are known to hide some of them, so the methods cannot be compared.")
    seconds = dict.fromkeys(catalog.METHODS, 0.0) | {"auto": time.perf_counter() - began}
    errors: dict[str, list[np.ndarray]] = {method: [] for method in seconds}
    for trial, trial_meter in zip(drawn, meters, strict=True):
        fills = selection.Fills(trial.problem, names, settings, trial_meter)
        for method, found in errors.items():
            points = lesson.apply(fills).points if method == "auto" else fills.points[method]
            found.append(problem.manifold.distance(points[trial.hidden], trial.truth))
            used = methods.with_starts(lesson.names if method == "auto" else [method])
            seconds[method] += sum(fills.seconds[name] for name in used)
    pooled = {method: np.concatenate(found) for method, found in errors.items()}
    table = [Score(method, float(found.mean()), seconds[method], len(found)) for method, found in pooled.items()]
    return sorted(table, key=lambda score: score.error)
