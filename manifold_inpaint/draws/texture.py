"""What kriging leaves of the known pixels near the gaps: its variogram, its direction, and samples of it."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from ..compiled import threads
from ..manifolds import Manifold
from .frames import frame_of
from .sequential import NEIGHBORS
from .sites import Sites, nearest_in, tree_of
from .trials import Trials, trials_of
from .variogram import Variogram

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
_UNLIKE_CHANNELS = 10
"""Channels get two variograms if, from fine to coarse trials, the errors' variance grows so many times more in some."""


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


def textures_of(sites: Sites, manifold: Manifold, points: np.ndarray, jump: float) -> list[Texture]:
    """One or two, whose fields add up. The arguments are as `trials_of` takes them."""
    scales, donors = trials_of(sites, manifold, points, jump)
    frame = frame_of(manifold)
    if not len(donors.sites):  # a lone known pixel shows no texture
        nothing = frame.from_tangents(points[:1], np.zeros((1, manifold.tangent_width)))
        return [Texture(Variogram(), None, nothing, np.zeros((1, 1), int), np.zeros(sites.targets, int))]
    trials = Trials(*map(np.concatenate, zip(*scales, strict=True)))
    tree = tree_of(sites.places[donors.sites])
    donor_of_target = nearest_in(tree, sites.places[sites.known :])[1][:, 0]
    donor_of_trial = nearest_in(tree, sites.places[trials.sites])[1][:, 0]
    judges = nearest_in(tree, tree.data, min(_JUDGES, len(donors.sites)))[1]
    pools = judges[:, :_POOL].copy()

    def texture(trials: Trials, donors: Trials) -> Texture:
        variogram = _fitted(trials, np.zeros(sites.places.shape[1]))[0]
        directions = _directions(donors, variogram, judges)
        ratio = _USUAL_STRETCH
        if directions[donor_of_trial].any(axis=1).sum() >= _FEWEST_STRETCHED:
            variogram, ratio = _fitted(trials, directions[donor_of_trial])
        stretches = _stretch(directions, ratio)
        tangents, deviations = donors.residuals(variogram, stretches)
        residuals = frame.from_tangents(points[donors.sites], tangents) / deviations[:, None]
        return Texture(variogram, stretches[donor_of_target], residuals, pools, donor_of_target)

    smooth = _smooth_channels(donors, scales[-1]) if frame.is_tangent else None
    projectors = [None] if smooth is None else [smooth, np.eye(len(smooth)) - smooth]
    return [texture(trials.projected(each), donors.projected(each)) for each in projectors]


def _smooth_channels(fine: Trials, coarse: Trials) -> np.ndarray | None:
    """The projector (width, width) on the mixes of channels that are much smoother than the rest, if there are any.

    Such as a spectrum's signal beside its noise. They are the maximum autocorrelation factors of Switzer and Green
    (1984): the solutions of C v = λ F v with large λ, for the covariances C and F of the coarse and the fine residuals.
    """
    width = fine.ways.shape[2]
    if width == 1 or len(coarse.sites) < NEIGHBORS:
        return None
    near, far = (each.residuals(Variogram())[0] for each in (fine, coarse))
    units = np.maximum(abs(near).max(axis=0), abs(far).max(axis=0)) + 1e-300
    small, large = ((each / units).T @ (each / units) / len(each) for each in (near, far))
    small += np.diag(width / len(near) * np.diag(small) + 1e-12)  # a sample's smallest variances are too small
    growths, vectors = linalg.eigh(large, small)
    # Mixes that do not vary at all, as the colour of a grey image, have no say.
    varying = growths[growths > 0.1]
    if not len(varying) or varying[-1] < _UNLIKE_CHANNELS * max(varying[0], 1):
        return None
    chosen = vectors[:, growths > np.sqrt(varying[-1] * max(varying[0], 1))]
    return chosen @ chosen.T @ small * units / units[:, None]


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
