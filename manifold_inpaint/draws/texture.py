"""What kriging leaves of the known pixels near the gaps: its variogram, its direction, and samples of it."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from scipy.spatial import KDTree

from ..compiled import threads
from ..manifolds import Manifold
from .frames import frame_of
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
_EVALUATIONS = 45
"""Of the likelihood. Ten times as many change the draws' statistics by a few percent."""
_POOL = 24
"""A target borrows from so many donors: fewer are more local, and more are more varied."""
_USUAL_STRETCH, _LONGEST_STRETCH = 3.0, 12.0
"""How many times longer than wide a streaky texture's features are taken to be at first, and at most."""
_JUDGES, _STRETCH_GAIN = 96, 0.1
"""A stretch must predict so many nearby donors better by this share. With less, round textures get streaks."""
_FEWEST_STRETCHED = 200
"""From so many trials in streaks on, it is worth fitting how long those are."""


class Trials(NamedTuple):
    """Known sites, each to be kriged from others."""

    sites: np.ndarray
    offsets: np.ndarray
    errors: np.ndarray
    """As `Variogram.krige` takes them."""
    ways: np.ndarray
    """(trials, neighbours, tangent width): the logarithms from the site's point to its neighbours'."""

    def residuals(self, variogram: Variogram, stretches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Truth less prediction (trials, tangent width), and its deviation (trials,) according to the variogram."""
        weights, deviations = variogram.krige(stretched(self.offsets, stretches), self.errors)
        return -(weights[:, None] @ self.ways)[:, 0], deviations


@dataclass(frozen=True)
class Texture:
    variogram: Variogram
    stretches: np.ndarray | None
    """(targets, axes), as `stretched` takes them."""
    residuals: np.ndarray
    """(donors, columns): each donor's kriging error over its deviation, in the manifold's `Frame`."""
    pools: np.ndarray
    """(donors, pool): each donor's nearest ones."""
    nearest: np.ndarray
    """(targets,): each target's nearest donor."""

    def innovations(self, rng: np.random.Generator) -> np.ndarray:
        """(targets, columns): a random mix of two residuals from each target's pool.

        So they have the local size, the local correlation between channels, and some of the true tails.
        """
        first, second = self.pools[self.nearest, rng.integers(self.pools.shape[1], size=(2, len(self.nearest)))]
        angles = rng.uniform(0, 2 * np.pi, (len(self.nearest), 1))
        return np.cos(angles) * self.residuals[first] + np.sin(angles) * self.residuals[second]

    def sizes(self) -> np.ndarray:
        """(targets,): the root mean square of the innovations' length."""
        return np.sqrt((self.residuals**2).sum(axis=1)[self.pools].mean(axis=1))[self.nearest]


def texture_of(sites: Sites, manifold: Manifold, points: np.ndarray, jump: float) -> Texture:
    """From the `points` (known, width) of the known sites. Neighbours over `jump` apart are not compared."""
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
    for thinning in _thinnings(sites):
        some = rng.choice(sites.known, int(np.ceil(sites.known / thinning)), replace=False)
        scales.append(trials(rng.permutation(tried)[: count // 3], some, tree_of(sites.places[some])))
    all_scales = Trials(*map(np.concatenate, zip(*scales, strict=True)))
    variogram = _fitted(all_scales, np.zeros(sites.places.shape[1]))[0]

    wanted = np.clip(sites.targets // _TARGETS_PER_DONOR, 2 * count, _MOST_DONORS)
    donors = trials(np.sort(near[:wanted]), everyone, sites.known_tree)
    frame = frame_of(manifold)
    if not len(donors.sites):  # a lone known pixel shows no texture
        nothing = frame.from_tangents(points[:1], np.zeros((1, manifold.tangent_width)))
        return Texture(variogram, None, nothing, np.zeros((1, 1), int), np.zeros(sites.targets, int))
    tree = tree_of(sites.places[donors.sites])
    nearest = nearest_in(tree, sites.places[sites.known :])[1][:, 0]
    judges = nearest_in(tree, tree.data, min(_JUDGES, len(donors.sites)))[1]
    directions = _directions(donors, variogram, judges)
    of_trials = directions[nearest_in(tree, sites.places[all_scales.sites])[1][:, 0]]
    ratio = _USUAL_STRETCH
    if of_trials.any(axis=1).sum() >= _FEWEST_STRETCHED:
        variogram, ratio = _fitted(all_scales, of_trials)
    stretches = _stretch(directions, ratio)
    tangents, deviations = donors.residuals(variogram, stretches)
    residuals = frame.from_tangents(points[donors.sites], tangents) / deviations[:, None]
    return Texture(variogram, stretches[nearest], residuals, judges[:, :_POOL].copy(), nearest)


def _thinnings(sites: Sites) -> tuple[float, float]:
    """By what factors to thin the known sites, so that they lie as far apart as a deep hole's first targets do."""
    within_a_hole = sites.hole_radius**sites.dimension * sites.known / len(sites)
    most = float(np.clip(within_a_hole, 1, _THINNEST))
    return most**0.5, most


def _stretch(directions: np.ndarray, ratio: float) -> np.ndarray:
    return directions * np.sqrt(1 - 1 / ratio)


def _fitted(trials: Trials, directions: np.ndarray) -> tuple[Variogram, float]:
    """The variogram, and how many times longer than wide the streaks in these unit or zero `directions` are.

    By maximum likelihood, with the residuals' lengths taken for exponential, which edges upset less than normal.
    """
    if len(trials.ways) < NEIGHBORS or not trials.ways.any():
        return Variogram(), _USUAL_STRETCH

    def model(numbers: np.ndarray) -> tuple[Variogram, float]:
        power, blur, nugget, ratio = special.expit(numbers)
        return Variogram(0.05 + 1.85 * power, 0.2 * 100**blur, 0.99 * nugget**2), _LONGEST_STRETCH**ratio

    def loss(numbers: np.ndarray) -> float:
        variogram, ratio = model(numbers)
        residuals, deviations = trials.residuals(variogram, _stretch(directions, ratio))
        return np.log(np.mean(np.linalg.norm(residuals, axis=1) / deviations) + 1e-300) + np.log(deviations).mean()

    # Brownian, smoother, blurred, noisy, and more streaky.
    simplex = np.array([[0, -1, -1, 0], [1.5, -1, -1, 0], [0, 1, -3, 0], [-1, -1, 1, 0], [0, -1, -1, 1.5]], float)
    options = {"initial_simplex": simplex, "maxfev": _EVALUATIONS, "xatol": np.inf, "fatol": 1e-3}
    return model(optimize.minimize(loss, simplex[0], method="Nelder-Mead", options=options).x)


def _directions(trials: Trials, variogram: Variogram, judges: np.ndarray) -> np.ndarray:
    """(trials, axes): the direction of the streaks at each trial, or zero.

    It is that of the stretch which best predicts its `judges` (trials, n), the trials around it.
    """
    axes = trials.offsets.shape[2]
    if axes not in (2, 3) or judges.shape[1] < _JUDGES:
        return np.zeros((len(judges), axes))
    if axes == 2:
        angles = np.pi * np.arange(8) / 8
        ways = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        ways = np.array(list(itertools.product((-1, 0, 1), repeat=3)))[:13]  # one of each opposite pair
    candidates = np.vstack([np.zeros(axes), ways / np.linalg.norm(ways, axis=1, keepdims=True)])

    def misses(direction: np.ndarray) -> np.ndarray:
        residuals = trials.residuals(variogram, _stretch(direction, _USUAL_STRETCH))[0]
        return np.linalg.norm(residuals, axis=1)[judges].sum(axis=1)

    totals = np.array(threads.each(misses, list(candidates)))
    totals[0] *= 1 - _STRETCH_GAIN
    return candidates[totals.argmin(axis=0)]
