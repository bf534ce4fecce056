"""The ways to fill, behind one signature."""

from ..progress import Progress, silent
from . import infinity_laplace
from .problem import Fill, Problem, Settings

__all__ = ["Fill", "Problem", "Settings", "fill"]


def fill(
    problem: Problem, method: str, settings: Settings, progress: Progress = silent, estimate: bool = False
) -> Fill:
    settings = infinity_laplace.resolved(problem, settings)
    total = len(problem.targets)
    points, details = infinity_laplace.fill(
        problem, settings, lambda share: progress(method, int(share * total), total)
    )
    return Fill(points, settings, details)
