"""Aligned nonlocal patches: each patch on a hole's rim is predicted from its best matches, and overlaps vote."""

from dataclasses import replace
from functools import partial

from ... import tuning
from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter
from .. import lines
from ..guidance import after_guides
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


METHOD = Method(
    after_guides(partial(fill, tuning.PATCHES)),
    tuning.COSTS["patches"],
    start="kriging",
    supports=on_grids,
    worth_trying=lambda problem: not problem.is_sparse or problem.hole_radius < 2,  # a source holds no deeper gap
    uses_guides=always,
)
WHOLE = replace(
    METHOD,
    fill=after_guides(partial(fill, tuning.WHOLE_PATCHES)),
    start="aligned-patches",
    worth_trying=lambda problem: METHOD.worth_trying(problem) and not lines.are_promising(problem),
)
AFTER_LINES = replace(WHOLE, start="straight-lines", supports=lines.METHOD.supports, worth_trying=lines.are_promising)
AFTER_LEARNED = replace(
    WHOLE,
    start="learned",
    worth_trying=lambda problem: METHOD.worth_trying(problem) and problem.grid.extended_axes == 2,
)
