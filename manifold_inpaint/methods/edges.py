"""Edge-preserving filling, for maps of grains or regions: a pixel joins one side and never blends two."""

from dataclasses import replace

import numpy as np

from .. import tuning
from ..compiled import threads
from ..problem import Estimate, Method, Problem, Settings, on_grids
from ..progress import Meter, divide
from ..tuning import KrigingSizes
from .kriging import tiles
from .kriging.predictor import Kriging
from .planes import Planes

_SATURATION = 3.0
_SAME_SIDE = 0.3
"""In units of a tile's typical distance: where distances stop growing, and how near two points of one region lie."""

_AVERAGED = 12


def improve(problem: Problem, sizes: KrigingSizes, start: np.ndarray, meter: Meter) -> np.ndarray:
    """Take the medoid of the known pixels under kriging weights, which bend a boundary as little as they can.

    Then average the weightiest pixels on the medoid's side of the boundary, against noise.
    """
    planes = Planes(problem, sizes.window // 2)
    manifold, kriging, points = planes.manifold, Kriging(planes, sizes), start.copy()

    def choose(batch: tiles.Batch) -> None:
        covariance = kriging.measure(batch)[1].real.copy()
        weights = kriging.solve(batch, covariance, kriging.towards(batch, covariance))
        known = manifold.project(
            np.moveaxis(planes.values[:, batch.cells[:, None] + kriging.steps[batch.support]], 0, -1)
        )
        first, second = np.triu_indices(known.shape[1], 1)
        distances = np.zeros((len(known), known.shape[1], known.shape[1]))
        distances[:, first, second] = manifold.distance(known.take(first, axis=1), known.take(second, axis=1))
        distances += distances.swapaxes(1, 2)
        distances /= np.sqrt((distances**2).mean(axis=(1, 2), keepdims=True)) + 1e-200
        medoid = (weights @ (distances / (distances + _SATURATION))).argmin(axis=2)

        tile = np.arange(len(known))[:, None]
        centre = known[tile, medoid]
        votes = np.maximum(weights, 0) * np.exp(-((distances / _SAME_SIDE) ** 2))[tile, medoid]
        strongest = np.argsort(-votes, axis=2)[..., :_AVERAGED]
        votes = np.take_along_axis(votes, strongest, axis=2)
        logs = manifold.log(centre[:, :, None], known[tile[..., None], strongest])
        shift = np.einsum("tpk,tpkc->tpc", votes / (votes.sum(axis=2, keepdims=True) + 1e-200), logs)
        points[batch.targets] = manifold.exp(centre, shift)

    for round_meter in divide(meter, [1] * sizes.rounds):
        planes.write(planes.targets, points)
        threads.each(choose, kriging.batches, round_meter)
    return points


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    assert start is not None
    rough = tuning.ROUGH_KRIGING[problem.regime]
    sizes = replace(rough, taper=0.8 * rough.taper, roughness=0.05, rounds=2)
    return Estimate(improve(problem, sizes, start.points, meter))


METHOD = Method(fill, cost=4, start="smooth", suits=on_grids)
