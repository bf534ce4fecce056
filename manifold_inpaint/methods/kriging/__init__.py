"""Kriging: the best linear prediction from the known pixels nearby, under a covariance that they show.

On a grid that is measured around each tile (`spectral`), and continues fringes, textures and straight edges. Off a
grid, and as a variant on one, it is a function of distance for the whole image (`ordinary`). Without
coordinates, the graph's edges give it (`markov`).
"""

from dataclasses import replace

from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter
from ...tuning import Cost, Regime
from ..channels import channels_of
from ..guidance import after_guides
from . import markov, moving, ordinary, spectral
from .spectral import Sizes

SIZES: dict[Regime, Sizes] = {
    "volume": Sizes(tile=5, window=16, support=140, taper=3, reach=4, roughness=0, rounds=2),
    "scattered": Sizes(tile=10, window=32, support=120, taper=10, reach=8, roughness=0, rounds=1),
    "small": Sizes(tile=18, window=64, support=160, taper=16, reach=100, roughness=0, rounds=3),
    "wide": Sizes(tile=30, window=80, support=320, taper=20, reach=100, roughness=0, rounds=3),
}
"""For fringes and textures: a window that holds several periods, and hardly any damping."""

ROUGH_SIZES: dict[Regime, Sizes] = {
    "volume": Sizes(tile=5, window=12, support=100, taper=4, reach=4, roughness=0.2, rounds=1),
    "scattered": Sizes(tile=8, window=20, support=80, taper=6, reach=4, roughness=0.05, rounds=1),
    "small": Sizes(tile=18, window=48, support=128, taper=12, reach=24, roughness=0.1, rounds=2),
    "wide": Sizes(tile=18, window=48, support=128, taper=12, reach=24, roughness=0.1, rounds=2),
}
"""For turbulence and terrain, whose far pixels say little."""


def _isotropic(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    channels = channels_of(problem)
    if problem.topology.has_places:
        rows, notices = ordinary.interpolate(problem, channels.values, meter)
    else:
        rows, notices = markov.interpolate(problem, channels.values)
    return Estimate(channels.project(rows), notices=notices)


def _moving(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    channels = channels_of(problem)
    return Estimate(channels.project(moving.interpolate(problem, channels.values, meter)))


def _local(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    if not on_grids(problem):
        return _isotropic(problem, start, settings, meter)
    return spectral.improve(problem, SIZES[problem.regime], start, meter)


def _rough(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    return spectral.improve(problem, ROUGH_SIZES[problem.regime], start, meter)


METHOD = Method(
    after_guides(_local),
    Cost(per_target=14, per_pixel=0.1),
    start="smooth",
    worth_trying=on_grids,  # elsewhere ISOTROPIC is the same, and needs no start
    uses_guides=always,
)
ROUGH = replace(METHOD, fill=after_guides(_rough), cost=Cost(per_target=7, per_pixel=0.1), supports=on_grids)
ISOTROPIC = Method(
    after_guides(_isotropic),
    Cost(per_target=6, per_pixel=0.1, per_call=30_000),
    worth_trying=lambda problem: not (on_grids(problem) and problem.manifold.angular.any()),
    uses_guides=always,
)
"""For angles on a grid, `lifted-phase` is the same without residues."""
MOVING = Method(
    after_guides(_moving),
    Cost(per_target=90),
    supports=lambda problem: not on_grids(problem) and problem.topology.has_places,
    uses_guides=always,
)
