"""Aligned nonlocal patches: each patch on a hole's rim is predicted from its best matches, and overlaps vote."""

from dataclasses import replace
from functools import partial

from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter
from ...tuning import Cost, Regime
from .. import lines
from ..guidance import after_guides
from .voting import Sizes, improve

SIZES: dict[Regime, Sizes] = {
    "volume": Sizes(radius=1, search=3, stride=1, ridge=0.3),
    "scattered": Sizes(radius=2, search=11, stride=2, ridge=0.3, matches=48),
    "small": Sizes(radius=3, search=15, stride=3, ridge=0.05, matches=16),
    "wide": Sizes(radius=5, search=31, stride=4, ridge=0.04),
}
"""For smooth structure, which may come back with other values, or scaled."""

WHOLE_SIZES: dict[Regime, Sizes] = {
    "volume": Sizes(radius=1, search=3, stride=1, ridge=0.7, mix_channels=False),
    "scattered": Sizes(radius=2, search=11, stride=2, ridge=1, mix_channels=False),
    "small": Sizes(radius=2, search=15, stride=2, ridge=0.15, alignment=0.9, mix_channels=False),
    "wide": Sizes(radius=3, search=31, stride=3, ridge=0.05, alignment=0.85, mix_channels=False),
}
"""For edges and textures, which come back only shifted."""


def fill(is_whole: bool, problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    assert start is not None
    sizes = WHOLE_SIZES if is_whole else SIZES
    return Estimate(improve(problem, sizes[problem.regime], start.points, meter))


def _has_sources(problem: Problem) -> bool:
    """A source patch may hold no pixel deeper than a hole's rim."""
    return not problem.is_sparse or problem.hole_radius < 2


METHOD = Method(
    after_guides(partial(fill, False)),
    Cost(per_target=15, per_pixel=0.1, per_call=15_000),
    start="kriging",
    supports=on_grids,
    worth_trying=_has_sources,
    uses_guides=always,
)
WHOLE = replace(
    METHOD,
    fill=after_guides(partial(fill, True)),
    start="aligned-patches",
    worth_trying=lambda problem: _has_sources(problem) and not lines.worth_trying(problem),
)
AFTER_LINES = replace(WHOLE, start="straight-lines", supports=lines.METHOD.supports, worth_trying=lines.worth_trying)
AFTER_LEARNED = replace(
    WHOLE, start="learned", worth_trying=lambda problem: _has_sources(problem) and problem.grid.extended_axes == 2
)
