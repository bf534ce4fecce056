"""A few simulations in advance, from which the residuals' gains and sharpening are found."""

import numpy as np

from ..manifolds import Manifold
from .factors import Factor
from .sites import Sites
from .steps import Steps

_PIXELS, _MOST_DRAWS = 40_000, 32
"""Draws are made until they hold so many pixels, or fewer of many channels: in one hole they differ much by chance."""
_SHARPENINGS = (-0.2, -0.4, -0.6, -0.8, -1.0, -1.2), (0.25, 0.5, 1.0, 1.5)
"""Smoother and smoother; sharper and sharper."""
_MOST_BLURS = 4
"""Of the uncertainty. More would lose its detail at edges, and fewer leave speckle in wide holes."""
_LARGEST_CORRECTION = 3
"""A larger one would blow up the few pixels that have any texture."""
_SAMPLE = 20_011


class Pilot:
    def __init__(self, sites: Sites, factors: list[Factor], points: np.ndarray, uncertainty: np.ndarray) -> None:
        """`points` and `uncertainty` are as `Residuals` takes them."""
        self._sites = sites
        self._points = points
        self._uncertainty = uncertainty
        rng = np.random.default_rng(0)
        self._moments = np.sum([factor.moments(rng) for factor in factors], axis=0)

        channels = sum(factor.manifold.tangent_width for factor in factors)
        count = np.clip(_PIXELS // (sites.targets * (1 + channels // 4)), 2, _MOST_DRAWS)
        fill = points[sites.known :]
        draws = [
            np.concatenate([[factor.tangents(fill, part) for part in factor.sample(rng)] for factor in factors], axis=2)
            for _ in range(count)
        ]
        self._plain, self._detail = np.swapaxes(draws, 0, 1)  # both (draws, targets, tangent width)

    def tangents(self, sharpening: float, targets: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(draws, targets, tangent width), before the gains."""
        return self._plain[:, targets] + sharpening * self._detail[:, targets]

    def gains(self, sharpening: float) -> np.ndarray:
        """(targets,). Uncertainty and deviation are blurred first, lest their own roughness show in the draws."""
        squares, products, detail_squares = self._moments
        deviations = np.sqrt(np.maximum(squares + 2 * sharpening * products + sharpening**2 * detail_squares, 0))
        told = np.isfinite(self._uncertainty)
        sums = np.column_stack([np.where(told, self._uncertainty, np.sqrt(squares)), deviations])
        for _ in range(np.clip(self._sites.hole_radius - 1, 1, _MOST_BLURS)):
            sums = self._sites.blur @ sums
        wanted, reached = sums.T
        gains = np.divide(wanted, reached, out=np.zeros(len(sums)), where=reached > 1e-9 * wanted)

        # A mean length is less than the deviation: by how much depends on the tails and the number of channels.
        sample = slice(None, None, 1 + len(gains) // _SAMPLE)
        lengths = np.linalg.norm(self.tangents(sharpening, sample), axis=2).mean(axis=0)
        expected = np.where(told & (gains > 0), self._uncertainty, 0)[sample].sum()
        correction = expected / ((told * gains)[sample] @ lengths + 1e-300)
        return np.where(told, gains * min(correction, _LARGEST_CORRECTION), gains)

    def sharpening(self, manifold: Manifold, steps: Steps) -> float:
        """The one that brings the draws' steps nearest to the expected ones; none where they hardly depend on it."""
        targets = np.maximum(steps.ends - self._sites.known, 0)  # (2, edges)
        is_target = steps.ends >= self._sites.known

        def misfit(sharpening: float) -> float:
            gains = self.gains(sharpening)[targets] * is_target
            moved = manifold.exp(self._points[steps.ends], gains[..., None] * self.tangents(sharpening, targets))
            ratio = manifold.distance(moved[:, 0], moved[:, 1]).mean() / steps.mean
            return (np.log(ratio + 1e-300) / steps.scatter) ** 2 + sharpening**2

        best = 0.0
        least = misfit(best)
        for side in _SHARPENINGS:
            for sharpening in side:
                own = misfit(sharpening)
                if own >= least:
                    break
                best = sharpening
                least = own
        return best
