"""Random errors to add to a fill: textured like the known pixels nearby, and as large as the fill's uncertainty.

    draw(u) = exp_fill(u)( gain(u) · (z + sharpening · (z - blur z))(u) )

z is a sequential simulation with the `Texture` of the surroundings. The gain brings its
mean length to the uncertainty, which knows what the method and its guides could predict. The sharpening makes the
draws' steps those of the known pixels, where the variogram has missed them.
"""

import numpy as np

from ..manifolds import Manifold
from . import constraints
from .factors import Factor, leaves_of
from .pilot import Pilot
from .sequential import path_through
from .sites import Sites
from .steps import expected_steps

_DOUBT = 0.05
"""The texture's size is itself only estimated, so each draw's differs by about this share. Without that, a mean over
many gaps would hardly vary from draw to draw, and its interval would miss the truth."""


class Residuals:
    def __init__(
        self,
        sites: Sites,
        manifold: Manifold,
        points: np.ndarray,
        uncertainty: np.ndarray,
        jump: float = np.inf,
        averaged: np.ndarray | None = None,
    ) -> None:
        """`points` (sites, width) has the fill at the targets.

        Where `uncertainty` (targets,) is NaN, the size is kriging's own error. Steps over `jump` are no texture.
        When denoising, each known pixel's estimate is in effect the mean of `averaged` (known,) noisy ones.
        """
        denoising = averaged is not None
        self.path = path_through(sites, None if averaged is None else _anchors(averaged))
        self._factors = [Factor(sites, self.path, leaf, points, jump, averaged) for leaf in leaves_of(manifold)]
        pilot = Pilot(sites, self._factors, points, uncertainty)
        steps = None if denoising else expected_steps(sites, manifold, points, jump)
        self.sharpening = pilot.sharpening(manifold, steps) if steps else 0.0
        self._gains = pilot.gains(self.sharpening)[:, None]

        typical = self._gains * pilot.tangents(self.sharpening)
        self.mean_length = float(np.linalg.norm(typical, axis=2).mean())
        ends = np.cumsum([factor.manifold.tangent_width for factor in self._factors])
        self._moves = [
            constraints.move_for(sites, factor.manifold, points[:, factor.columns], tangents, denoising)
            for factor, tangents in zip(self._factors, np.split(typical, ends[:-1], axis=2), strict=True)
        ]

    def added_to(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw round these `points` (targets, width)."""
        gains = self._gains * np.exp(_DOUBT * rng.standard_normal())
        parts = []
        for factor, move in zip(self._factors, self._moves, strict=True):
            z, detail = factor.sample(rng)
            tangents = factor.tangents(points, gains * (z + self.sharpening * detail))
            parts.append(move(points[:, factor.columns], tangents))
        return np.hstack(parts)


def _anchors(averaged: np.ndarray) -> np.ndarray:
    """A mean of n pixels errs alike over about n pixels. So one known site in n holds the field, and loosely."""
    is_anchor = np.random.default_rng(0).random(len(averaged)) * averaged < 1
    is_anchor[averaged.argmin()] = True
    return np.flatnonzero(is_anchor)
