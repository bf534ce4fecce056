"""Score every method on pixels that are hidden for the purpose."""

import time
import typing

import numpy as np

from ..errors import InputError
from ..options import MethodName
from ..progress import Report
from . import auto, recipes, trials
from .problem import Problem, Score, Settings, parts


def scores(problem: Problem, settings: Settings, report: Report) -> list[Score]:
    """Best first. `auto` learns on other hidden pixels than it is scored on, and its time includes that."""
    book, drawn = recipes.book(problem), trials.draw(problem, seed=1)
    learning, *reports = parts(report, [len(drawn)] + [1] * len(drawn))
    began = time.perf_counter()
    lesson = auto.learn(problem, settings, book, list(book), learning) if drawn else None
    if lesson is None:
        raise InputError("mask: too few pixels are known to hide some of them, so the methods cannot be compared.")
    seconds = dict.fromkeys(typing.get_args(MethodName), 0.0) | {"auto": time.perf_counter() - began}
    errors: dict[str, list[np.ndarray]] = {method: [] for method in seconds}
    for trial, trial_report in zip(drawn, reports, strict=True):
        fills = recipes.Fills(trial.problem, settings, book).make(book, trial_report)
        for method, found in errors.items():
            points = lesson.apply(fills).points if method == "auto" else fills.points[method]
            found.append(problem.manifold.distance(points[trial.hidden], trial.truth))
            used = recipes.steps(book, lesson.names if method == "auto" else [method])
            seconds[method] += sum(fills.seconds[name] for name in used)
    pooled = {method: np.concatenate(found) for method, found in errors.items()}
    table = [Score(method, float(found.mean()), seconds[method], len(found)) for method, found in pooled.items()]
    return sorted(table, key=lambda score: score.error)
