"""Phase without tears: lift it to a real function, fill that by kriging, and wrap it again.

Filling the cosine and sine lets a fringe end inside a gap. A real function has no ends, so every fringe that enters a
hole leaves it. What cannot be lifted is filled on the circle, so that a true vortex stays.
Whatever is no angle needs no lifting, and is just kriged.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ... import tuning
from ...compiled import threads
from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter
from .. import smooth
from ..channels import channels_of, chart_of, from_chart
from ..guidance import after_guides
from ..kriging import ordinary
from ..kriging.supports import supports_of
from .lifting import lift, reach_of_winding

_TRUSTED_DEPTH = 3
"""Where known pixels are too sparse to show slopes, a plain fill stands in for the gaps down to this depth."""


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    manifold, shape = problem.manifold, [length for length in problem.grid.shape if length > 1]
    columns, trusted = chart_of(problem).T.copy(), problem.known
    if problem.is_sparse:
        channels, is_wide = channels_of(problem), problem.regime == "wide"  # where a spline would be the slower
        stand_in = ordinary.interpolate(problem, channels.values) if is_wide else smooth.spline(problem)
        columns[:, problem.targets] = manifold.chart(channels.project(stand_in.values)).T
        trusted = problem.inside & (problem.depth <= _TRUSTED_DEPTH)

    windings = np.zeros((len(problem.targets), len(columns)))

    def lift_column(column: int) -> None:
        lifted, winding = lift(columns[column].reshape(shape), trusted.reshape(shape))
        columns[column] = lifted.ravel()
        if problem.is_sparse and problem.depth.max() <= reach_of_winding(problem.topology.size):
            windings[:, column] = winding.ravel()[problem.targets]
            return
        waves = smooth.interpolate(
            problem, np.stack([np.cos(winding.ravel()), np.sin(winding.ravel())]).astype(float), 1
        )
        windings[:, column] = np.arctan2(waves.values[:, 1], waves.values[:, 0])

    # Neither step is threaded by itself, so they run side by side.
    steps: list[Callable[[], object]] = [partial(supports_of, problem)]
    steps += [partial(lift_column, int(column)) for column in np.flatnonzero(manifold.angular)]
    threads.each(lambda step: step(), steps)
    rows, notices = ordinary.interpolate(problem, columns, meter)
    return Estimate(from_chart(problem, rows + windings), notices=notices)


METHOD = Method(
    after_guides(fill),
    tuning.COSTS["lifted"],
    supports=on_grids,
    worth_trying=lambda problem: bool(problem.manifold.angular.any()),
    uses_guides=always,
)
