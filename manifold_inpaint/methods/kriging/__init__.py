"""Local kriging, with a covariance measured around each tile: it continues fringes, textures and straight edges."""

from dataclasses import replace
from functools import partial

from ... import tuning
from ...problem import Estimate, Method, Problem, Settings, on_grids
from ...progress import Meter
from .predictor import improve


def fill(
    table: dict[tuning.Regime, tuning.KrigingSizes],
    problem: Problem,
    start: Estimate | None,
    settings: Settings,
    meter: Meter,
) -> Estimate:
    assert start is not None
    return Estimate(improve(problem, table[problem.regime], start.points, meter))


def _suits_nonlocal(problem: Problem) -> bool:
    """The ∞-Laplacian's points need not be the copies that the channels hold."""
    return on_grids(problem) and not problem.manifold.has_copies


_ONE_ROUND = {regime: replace(sizes, rounds=1) for regime, sizes in tuning.KRIGING.items()}

METHOD = Method(partial(fill, tuning.KRIGING), cost=2, start="smooth", suits=on_grids)
ROUGH = Method(partial(fill, tuning.ROUGH_KRIGING), cost=1, start="smooth", suits=on_grids)
NONLOCAL = Method(partial(fill, _ONE_ROUND), cost=1, start="infinity-laplace", suits=_suits_nonlocal)
