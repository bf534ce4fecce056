"""Phase without tears: lift it to a real function, fill that by kriging, and wrap it again.

Filling the cosine and sine lets a fringe end inside a gap. A real function has no ends, so every fringe that enters a
hole leaves it. What cannot be lifted is filled on the circle, so that a true vortex stays.
Whatever is no angle needs no lifting, and is just kriged.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...compiled import threads
from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter
from ...tuning import Cost
from .. import smooth
from ..channels import channels_of, chart_of, from_chart
from ..guidance import after_guides
from ..kriging import ordinary
from ..kriging.supports import supports_of
from .lifting import lift, reach_of_winding

_TRUSTED_DEPTH = 3
"""Where known pixels are too sparse to show slopes, a plain fill stands in for the gaps down to this depth."""


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    shape = [length for length in problem.grid.shape if length > 1]
    columns = chart_of(problem).T.copy()  # (columns, pixels)
    trusted = problem.known
    if problem.is_sparse:
        columns[:, problem.targets] = problem.manifold.chart(_plain_fill(problem)).T
        trusted = problem.inside & (problem.depth <= _TRUSTED_DEPTH)
    windings = np.zeros((len(problem.targets), len(columns)))

    def lift_column(column: int) -> None:
        lifted, winding = lift(columns[column].reshape(shape), trusted.reshape(shape))
        columns[column] = lifted.ravel()
        windings[:, column] = _winding_at_targets(problem, winding.ravel())

    # Neither step is threaded by itself, so they run side by side.
    steps: list[Callable[[], object]] = [partial(supports_of, problem)]
    steps += [partial(lift_column, int(column)) for column in np.flatnonzero(problem.manifold.angular)]
    threads.each(lambda step: step(), steps)
    rows, notices = ordinary.interpolate(problem, columns, meter)
    return Estimate(from_chart(problem, rows + windings), notices=notices)


def _plain_fill(problem: Problem) -> np.ndarray:
    """(targets, width), by the quicker of kriging and the spline."""
    channels = channels_of(problem)
    solution = ordinary.interpolate(problem, channels.values) if problem.regime == "wide" else smooth.spline(problem)
    return channels.project(solution.values)


def _winding_at_targets(problem: Problem, winding: np.ndarray) -> np.ndarray:
    """From the `winding` (pixels,) of the known pixels, harmonic on the circle."""
    # The blur's tail is enough between sparse pixels, but a hole must lie within its body.
    if problem.depth.max() <= reach_of_winding(problem.topology.size) / (1 if problem.is_sparse else 3):
        return winding[problem.targets]
    waves = smooth.interpolate(problem, np.stack([np.cos(winding), np.sin(winding)], dtype=float), tension=1).values
    return np.arctan2(waves[:, 1], waves[:, 0])


METHOD = Method(
    after_guides(fill),
    Cost(per_target=6, per_pixel=0.3, per_call=40_000),
    supports=on_grids,
    worth_trying=lambda problem: bool(problem.manifold.angular.any()),
    uses_guides=always,
)
