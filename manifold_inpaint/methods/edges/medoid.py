"""Pick a known pixel for each target: the medoid of its tile's support under the kriging weights λ,

    argmin_j Σ_i λ_i ρ(d(y_i, y_j)),   with ρ(d) = d / (d + 3 · the tile's typical distance).

The weights follow the covariance around the tile, so they bend a boundary as little as they can.
"""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from ... import manifolds
from ...compiled import threads
from ...problem import Problem
from ...progress import Meter
from ...tuning import Regime
from .. import nearest
from ..kriging import tiles
from ..kriging.spectral import Kriging, Sizes
from ..planes import Planes

SIZES: dict[Regime, Sizes] = {
    "volume": Sizes(tile=5, window=12, support=100, taper=3.2, reach=4, roughness=0.05, rounds=1),
    "scattered": Sizes(tile=8, window=20, support=60, taper=4.8, reach=4, roughness=0.05, rounds=1),
    "small": Sizes(tile=18, window=48, support=128, taper=9.6, reach=24, roughness=0.05, rounds=1),
    "wide": Sizes(tile=30, window=80, support=256, taper=18, reach=60, roughness=0.02, rounds=1),
}
AVERAGED_PIXELS = 8
"""A filled pixel is the mean of so many known ones of its region, against noise."""

_SATURATION = 3.0
_LANDMARKS = 4


def choose(problem: Problem, wanted: np.ndarray, same: float, meter: Meter) -> np.ndarray:
    """For each target at the positions `wanted`, the mean of the weightiest within `same` of its medoid."""
    sizes = SIZES[problem.regime]
    manifold = problem.manifold
    stand_in = _by_distances(problem) if manifold.has_copies else problem
    planes = Planes(stand_in, sizes.window // 2)
    kriging = Kriging(planes, sizes, wanted)
    planes.write(planes.targets, stand_in.points[nearest.sources(problem)])
    points = problem.points[nearest.sources(problem)]

    def pick(batch: tiles.Batch) -> None:
        covariance = kriging.measure(batch)[1].real.copy()
        weights = kriging.solve(batch, covariance, kriging.towards(batch, covariance))  # (tiles, targets, support)
        pixels = planes.pixels[kriging.support_cells(batch)]
        known = problem.points[pixels]  # (tiles, support, width)
        distances = _pairwise(problem, known)
        typical = np.sqrt((distances**2).mean(axis=(1, 2), keepdims=True)) + 1e-200
        best = (weights @ (distances / (distances + _SATURATION * typical))).argmin(axis=2)
        tile = np.arange(len(known))[:, None]
        points[batch.targets] = known[tile, best]
        if same:
            votes = np.maximum(weights, 0) * (distances <= same)[tile, best]
            strongest = np.argsort(-votes, axis=2)[..., :AVERAGED_PIXELS]
            members = known[tile[..., None], strongest]
            votes = np.take_along_axis(votes, strongest, axis=2)
            points[batch.targets] = manifold.mean(known[tile, best], members, votes)

    threads.each(pick, kriging.batches, meter)
    return points[wanted]


def _by_distances(problem: Problem) -> Problem:
    """Each point as its distances from a few others, which show the same boundaries whichever copy is stored."""
    known = np.flatnonzero(problem.known)
    landmarks = problem.points[known[np.linspace(0, len(known) - 1, _LANDMARKS).astype(int)]]
    rows = np.column_stack([problem.manifold.distance(problem.points, landmark) for landmark in landmarks])
    return problem.with_points(manifolds.flat([False] * _LANDMARKS), rows)


def _pairwise(problem: Problem, points: np.ndarray) -> np.ndarray:
    """(tiles, n, n): the distances among `points` (tiles, n, width). Any two classes are 1 apart.

    Those in the embedding are far quicker, and differ from the geodesic ones only where ρ is flat.
    """
    manifold = problem.manifold
    if manifold.has_copies:
        first, second = np.triu_indices(points.shape[1], 1)
        condensed = manifold.distance(points.take(first, axis=1), points.take(second, axis=1))
    else:
        condensed = np.array([pdist(channels) for channels in manifold.embed(points)])
    if problem.categorical:
        condensed = np.sign(condensed)
    return np.array([squareform(each, checks=False) for each in condensed])
