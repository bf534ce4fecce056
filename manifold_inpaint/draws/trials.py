"""Known pixels near the gaps, each to be kriged from others. What that misses is what a draw must add."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..manifolds import Manifold
from .sequential import NEIGHBORS
from .sites import Sites, nearest_in, tree_of
from .variogram import IGNORED, Variogram, stretched

_NEAR = 3
"""Donors, the known sites whose residuals are borrowed, lie at most so many steps from a gap."""
_FEWEST_TRIALS, _MOST_TRIALS = 600, 1200
"""Few tell the variogram poorly, and many take time. In between there is one for each target."""
_TARGETS_PER_DONOR, _MOST_DONORS = 16, 50_000
"""In a large job. More donors follow the texture more closely, and take longer."""
_THINNEST = 100
"""Thinner samples tell more of deep holes, and less of the small steps."""


class Trials(NamedTuple):
    sites: np.ndarray
    offsets: np.ndarray
    errors: np.ndarray
    """As `Variogram.krige` takes them."""
    ways: np.ndarray
    """(trials, neighbours, tangent width): the logarithms from the site's point to its neighbours'."""

    def residuals(self, variogram: Variogram, stretches: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Truth less prediction (trials, tangent width), and its deviation (trials,) according to the variogram."""
        offsets = self.offsets if stretches is None else stretched(self.offsets, stretches)
        weights, deviations = variogram.krige(offsets, self.errors)
        return -(weights[:, None] @ self.ways)[:, 0], deviations

    def projected(self, projector: np.ndarray | None) -> "Trials":
        """Of a part of the channels. `projector` is (tangent width, tangent width), or None for all."""
        return self if projector is None else self._replace(ways=self.ways @ projector)


def trials_of(sites: Sites, manifold: Manifold, points: np.ndarray, jump: float) -> tuple[list[Trials], Trials]:
    """Some at each of three scales, from fine to coarse, and the donors' at the finest.

    `points` (known, width) are those of the known sites. Neighbours over `jump` apart are not compared.
    """
    rng = np.random.default_rng(0)
    count = int(np.clip(sites.targets, _FEWEST_TRIALS, _MOST_TRIALS))
    near = rng.permutation(np.flatnonzero(sites.steps_from_gaps <= _NEAR))

    def trials(centres: np.ndarray, among: np.ndarray, tree: KDTree) -> Trials:
        """Of those `centres` that have a neighbour `among` the sites of the tree."""
        distances, found = nearest_in(tree, sites.places[centres], NEIGHBORS + 1)
        others = among.take(found, mode="clip")
        ways = manifold.log(points[centres, None], points[others])
        usable = np.isfinite(distances) & (others != centres[:, None]) & (np.linalg.norm(ways, axis=2) <= jump)
        offsets = sites.places[others] - sites.places[centres, None]
        kept = usable.any(axis=1)
        return Trials(centres[kept], offsets[kept], np.where(usable, 0, IGNORED)[kept], ways[kept])

    everyone = np.arange(sites.known)
    tried = near if len(near) >= count else np.argsort(sites.steps_from_gaps, kind="stable")[:count]
    scales = [trials(rng.permutation(tried)[: count // 3], everyone, sites.known_tree)]
    # Thinned, the known sites lie as far apart as a deep hole's first targets do.
    within_a_hole = sites.hole_radius**sites.dimension * sites.known / len(sites)
    for thinning in np.clip(within_a_hole, 1, _THINNEST) ** np.array([0.5, 1]):
        some = rng.choice(sites.known, int(np.ceil(sites.known / thinning)), replace=False)
        scales.append(trials(rng.permutation(tried)[: count // 3], some, tree_of(sites.places[some])))
    donors = np.sort(near[: np.clip(sites.targets // _TARGETS_PER_DONOR, 2 * count, _MOST_DONORS)])
    return scales, trials(donors, everyone, sites.known_tree)
