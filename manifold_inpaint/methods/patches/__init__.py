"""Aligned nonlocal patches: each patch on a hole's rim is predicted from its best matches, and overlaps vote."""

from functools import partial

from ... import tuning
from ...problem import Estimate, Method, Problem, Settings, on_grids
from ...progress import Meter
from .voting import improve


def fill(
    table: dict[tuning.Regime, tuning.PatchSizes],
    problem: Problem,
    start: Estimate | None,
    settings: Settings,
    meter: Meter,
) -> Estimate:
    assert start is not None
    return Estimate(improve(problem, table[problem.regime], start.points, meter))


METHOD = Method(partial(fill, tuning.PATCHES), cost=3, start="kriging", suits=on_grids)
WHOLE = Method(partial(fill, tuning.WHOLE_PATCHES), cost=3, start="kriging", suits=on_grids)
