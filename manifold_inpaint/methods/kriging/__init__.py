"""Kriging: the best linear prediction from the known pixels nearby, under a covariance that they show.

On a grid that is measured around each tile (`spectral`), and continues fringes, textures and straight edges. Off a
grid, and as a variant on one, it is a function of distance for the whole image (`ordinary`). Without
coordinates, the graph's edges give it (`markov`).
"""

from dataclasses import replace
from functools import partial

from ... import tuning
from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter
from ..channels import channels_of
from ..guidance import after_guides
from . import markov, moving, ordinary, spectral

Table = dict[tuning.Regime, tuning.KrigingSizes]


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


def _local(table: Table, problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    if not on_grids(problem):
        return _isotropic(problem, start, settings, meter)
    assert start is not None
    return spectral.improve(problem, table[problem.regime], start.points, meter)


def _suits_nonlocal(problem: Problem) -> bool:
    """The ∞-Laplacian's points need not be the copies that the channels hold."""
    return on_grids(problem) and not problem.manifold.has_copies


_ONE_ROUND = {regime: replace(sizes, rounds=1) for regime, sizes in tuning.KRIGING.items()}

METHOD = Method(
    after_guides(partial(_local, tuning.KRIGING)),
    tuning.COSTS["kriging"],
    start="smooth",
    worth_trying=on_grids,  # elsewhere ISOTROPIC is the same, and needs no start
    uses_guides=always,
)
ROUGH = replace(
    METHOD,
    fill=after_guides(partial(_local, tuning.ROUGH_KRIGING)),
    cost=tuning.COSTS["kriging-once"],
    supports=on_grids,
)
NONLOCAL = replace(
    ROUGH,
    fill=after_guides(partial(_local, _ONE_ROUND)),
    start="infinity-laplace",
    supports=_suits_nonlocal,
    worth_trying=lambda problem: not problem.is_sparse,
)
ISOTROPIC = Method(
    after_guides(_isotropic),
    tuning.COSTS["kriging-isotropic"],
    worth_trying=lambda problem: not (on_grids(problem) and problem.manifold.angular.any()),
    uses_guides=always,
)
"""For angles on a grid, `lifted-phase` is the same without tears."""
MOVING = Method(
    after_guides(_moving),
    tuning.COSTS["kriging-moving"],
    supports=lambda problem: not on_grids(problem) and problem.topology.has_places,
    uses_guides=always,
)
