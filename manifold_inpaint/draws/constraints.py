"""What a kind of data must keep when a residual is added to its fill. Each is for a manifold that is no product."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..manifolds import Manifold, Quantity
from .sites import Sites, nearest_in

Move = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes the targets' points and tangent vectors, as `Manifold.exp` does."""

_STEEP, _STEEP_SHARE = 0.8 * np.pi, 1e-3
"""Where more of the known steps of a phase are so steep, its noise makes residues, and so may the draws."""
_HALVINGS = 6
"""A step that is still torn after so many was all but torn in the fill."""
_HEAPED_SHARE = 0.01
"""If so many known values equal their extreme, that is a bound: no rain, or a saturated sensor."""
_ANISOTROPY_SLACK = 1.04
"""The anisotropy in a gap is known only to about this factor, and forcing it makes the draws less accurate."""
_SCALINGS = np.linspace(0.5, 1.5, 5)
_SAMPLE = 1009


def move_for(sites: Sites, manifold: Manifold, points: np.ndarray, tangents: np.ndarray, denoising: bool) -> Move:
    """`points` (sites, width) has the fill at the targets, and `tangents` (draws, targets, width) are typical ones."""
    if manifold.quantity is Quantity.ANGLE:
        return _without_tears(sites, manifold, points)
    if manifold.quantity is Quantity.NUMBERS:
        return partial(_within, *_bounds(points[: sites.known]))
    if manifold.has_anisotropy and not denoising:  # noisy tensors are no measure of it
        return _with_anisotropy(sites, manifold, points, tangents)
    return manifold.exp


def _bounds(known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each channel: an extreme at which the values heap up, or zero if none is negative."""
    low = known.min(axis=0)
    high = known.max(axis=0)
    heap = max(_HEAPED_SHARE * len(known), 8)
    lower = np.select([(known == low).sum(axis=0) >= heap, low >= 0], [low, 0], -np.inf)
    return lower, np.where((known == high).sum(axis=0) >= heap, high, np.inf)


def _within(lower: np.ndarray, upper: np.ndarray, points: np.ndarray, tangents: np.ndarray) -> np.ndarray:
    return np.clip(points + tangents, lower, upper)


def _without_tears(sites: Sites, manifold: Manifold, points: np.ndarray) -> Move:
    """A residue appears only where a step grows past ±π. There the residuals at both of its ends are halved."""
    first, second = sites.edges
    steps = manifold.log(points[first], points[second])[:, 0]
    is_known = second < sites.known
    if (abs(steps[is_known]) > _STEEP).sum() > _STEEP_SHARE * is_known.sum():
        return manifold.exp
    ends = np.stack([first[~is_known], second[~is_known]])
    steps = steps[~is_known]

    def move(fill: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        shifts = np.append(np.zeros(sites.known), tangents)
        for _ in range(_HALVINGS):
            torn = abs(steps + shifts[ends[1]] - shifts[ends[0]]) > np.pi
            if not torn.any():
                break
            shifts[ends[:, torn]] /= 2
        return manifold.exp(fill, shifts[sites.known :, None])

    return move


def _with_anisotropy(sites: Sites, manifold: Manifold, points: np.ndarray, tangents: np.ndarray) -> Move:
    """Residuals make tensors less round: rightly so after a plain fill, but too much after one that kept their shapes.

    So the traceless part of each logarithm is scaled, until the mean fractional anisotropy is that of the nearest known
    tensors or of the fill, whichever is more.
    """
    swelling = manifold.embed(2 * manifold.origin)
    traceless = np.eye(len(swelling)) - np.outer(swelling, swelling) / (swelling @ swelling)

    def scaled(tensors: np.ndarray, factor: float) -> np.ndarray:
        logarithms = manifold.embed(tensors)
        return manifold.project(logarithms + (factor - 1) * np.einsum("...i,ij", logarithms, traceless))

    def anisotropy(tensors: np.ndarray) -> float:
        """Up to a constant factor."""
        logarithms = manifold.anisotropy(tensors)
        values = np.exp(logarithms - logarithms[..., -1:])
        return float(np.sqrt(values.var(axis=-1) / (values**2).mean(axis=-1)).mean())

    sample = np.arange(sites.targets)[:: 1 + sites.targets // _SAMPLE]
    fill = points[sites.known + sample]
    nearest = nearest_in(sites.known_tree, sites.places[sites.known + sample], min(4, sites.known))[1]
    wanted = max(anisotropy(points[nearest]), anisotropy(fill))
    drawn = manifold.exp(fill, tangents[: _SAMPLE // len(sample) + 1, sample])
    reached = anisotropy(drawn)
    goal = np.clip(reached, wanted / _ANISOTROPY_SLACK, wanted * _ANISOTROPY_SLACK)
    if abs(goal - reached) < 1e-9:
        return manifold.exp
    factor = float(np.interp(goal, [anisotropy(scaled(drawn, each)) for each in _SCALINGS], _SCALINGS))
    return lambda fill, tangents: scaled(manifold.exp(fill, tangents), factor)
