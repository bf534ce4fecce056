"""Pick a known pixel for each target: the medoid of its tile's support under the kriging weights λ,

    argmin_j Σ_i λ_i ρ(d(y_i, y_j)),   with ρ(d) = d / (d + 3 · the tile's typical distance).

The weights follow the covariance around the tile, so they bend a boundary as little as they can.
"""

import numpy as np

from ... import manifolds, tuning
from ...compiled import threads
from ...problem import Problem
from ...progress import Meter, divide
from .. import nearest
from ..kriging import tiles
from ..kriging.spectral import Kriging
from ..planes import Planes

_SATURATION = 3.0
_LANDMARKS = 4


def choose(problem: Problem, wanted: np.ndarray, same: float, meter: Meter) -> np.ndarray:
    """For each target at the positions `wanted`, the mean of the weightiest within `same` of its medoid."""
    sizes, manifold = tuning.MEDOID_KRIGING[problem.regime], problem.manifold
    stand_in = _by_distances(problem) if manifold.has_copies else problem
    planes = Planes(stand_in, sizes.window // 2)
    kriging, pixel_of = Kriging(planes, sizes, wanted), np.zeros(len(planes.depth), np.int64)
    pixel_of[planes.depth == 0] = np.flatnonzero(problem.known)
    sources = nearest.sources(problem).copy()
    points = problem.points[sources]

    def pick(batch: tiles.Batch) -> None:
        covariance = kriging.measure(batch)[1].real.copy()
        weights = kriging.solve(batch, covariance, kriging.towards(batch, covariance))  # (tiles, targets, support)
        pixels = pixel_of[batch.cells[:, None] + kriging.steps[batch.support]]
        known = problem.points[pixels]  # (tiles, support, width)
        distances = _pairwise(manifold, known)
        typical = np.sqrt((distances**2).mean(axis=(1, 2), keepdims=True)) + 1e-200
        medoid = (weights @ (distances / (distances + _SATURATION * typical))).argmin(axis=2)

        tile = np.arange(len(known))[:, None]
        votes = np.maximum(weights, 0) * (distances <= same)[tile, medoid]
        strongest = np.argsort(-votes, axis=2)[..., : tuning.AVERAGED_PIXELS]
        members, votes = known[tile[..., None], strongest], np.take_along_axis(votes, strongest, axis=2)
        sources[batch.targets] = pixels[tile, medoid]
        points[batch.targets] = manifold.mean(known[tile, medoid], members, votes)

    for step in divide(meter, [1] * sizes.rounds):
        planes.write(planes.targets, stand_in.points[sources])
        threads.each(pick, kriging.batches, step)
    return points[wanted]


def _by_distances(problem: Problem) -> Problem:
    """Each point as its distances from a few others, which show the same boundaries whichever copy is stored."""
    known = np.flatnonzero(problem.known)
    landmarks = problem.points[known[np.linspace(0, len(known) - 1, _LANDMARKS).astype(int)]]
    rows = np.column_stack([problem.manifold.distance(problem.points, landmark) for landmark in landmarks])
    return problem.with_points(manifolds.flat([False] * _LANDMARKS), rows)


def _pairwise(manifold: manifolds.Manifold, points: np.ndarray) -> np.ndarray:
    """(tiles, n, n) distances among `points` (tiles, n, width)."""
    first, second = np.triu_indices(points.shape[1], 1)
    distances = np.zeros((len(points), points.shape[1], points.shape[1]))
    distances[:, first, second] = manifold.distance(points.take(first, axis=1), points.take(second, axis=1))
    return distances + distances.swapaxes(1, 2)
