"""Choose and blend methods by how well they fill hidden pixels, and estimate the error the same way."""

from ..problem import Estimate, Method, Problem, Settings, on_grids
from ..progress import Meter
from . import selection


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    return selection.fill(problem, settings, None, meter)


METHOD = Method(fill, suits=on_grids)
