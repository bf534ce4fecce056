"""The ways to fill, behind one signature. All but the paper's method need SciPy, and so are imported on demand."""

import importlib

import numpy as np

from ..compiled import jit
from ..errors import InputError
from ..progress import Progress, Report, silent
from . import infinity_laplace
from .infinity_laplace import check
from .problem import Fill, Problem, Score, Settings

__all__ = ["Fill", "Problem", "Score", "Settings", "check", "evaluate", "fill", "start"]


def start(method: str) -> None:
    """Load the libraries that a method needs, so that its first fill is not charged for them."""
    jit.start()
    if method != "infinity-laplace":
        importlib.import_module(".auto", __name__)


def fill(
    problem: Problem, method: str, settings: Settings, progress: Progress = silent, estimate: bool = False
) -> Fill:
    """`estimate` asks for an uncertainty, which `auto` always gives."""
    settings, estimate = infinity_laplace.resolved(problem, settings), estimate or method == "auto"
    if not len(problem.targets):
        return Fill(problem.points[:0], settings, uncertainty=np.zeros(0) if estimate else None)
    report = _reporter(progress, method, len(problem.targets))
    if method == "infinity-laplace" and not estimate:
        points, details = infinity_laplace.fill(problem, settings, report)
        result = Fill(points, settings, details)
    else:
        result = _fill_by_recipe(problem, method, settings, report, estimate)
    report(1.0)
    return result


def evaluate(problem: Problem, settings: Settings, progress: Progress = silent) -> list[Score]:
    """Every method's error on known pixels hidden in shapes like the real holes."""
    from . import evaluation, recipes

    if not len(problem.targets):
        raise InputError("mask: no pixel is to be filled, so there are no holes to imitate. Give a mask.")
    report = _reporter(progress, "evaluating", 100)
    with recipes.one_blas_thread():
        scores = evaluation.scores(problem, infinity_laplace.resolved(problem, settings), report)
    report(1.0)
    return scores


def _fill_by_recipe(problem: Problem, method: str, settings: Settings, report: Report, estimate: bool) -> Fill:
    from . import auto, recipes

    with recipes.one_blas_thread():
        if estimate:
            return auto.fill(problem, settings, None if method == "auto" else method, report)
        return Fill(
            recipes.Fills(problem, settings, recipes.book(problem)).make([method], report).points[method], settings
        )


def _reporter(progress: Progress, stage: str, total: int) -> Report:
    """Shares as whole pixels that never go back, though a solver's estimate of its own progress may."""
    done = 0

    def report(share: float) -> None:
        nonlocal done
        done = max(done, min(int(share * total), total))
        progress(stage, done, total)

    return report
