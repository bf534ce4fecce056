"""Random errors to add to a fill: textured like the known pixels nearby, and as large as the fill's uncertainty.

    draw(u) = exp_fill(u)( gain(u) · (z + sharpening · (z - blur z))(u) )

z is a sequential simulation with the `Texture` of the surroundings, one for each factor of a product. The gain brings
its mean length to the uncertainty, which knows what the method and its guides could predict. The sharpening makes the
draws' steps those of the known pixels, where the variogram has missed them.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.lanes import LANES
from ..manifolds import Manifold
from ..manifolds.product import Product
from . import constraints
from .frames import Frame, frame_of
from .sequential import Field, Path, path_through
from .sites import Sites
from .steps import Steps, expected_steps
from .texture import Texture, texture_of
from .variogram import Variogram

_PILOT_BATCHES = 4
"""Each has LANES scalar fields. They give each target's deviation to about 9%, and less once it is blurred."""
_PILOT_PIXELS, _MOST_PILOT_DRAWS = 40_000, 32
"""Whole draws are made until they hold so many pixels, since in one small hole they differ much by chance.
With many channels, fewer pixels do."""
_SHARPENINGS = (0.0, -1.2, -1.0, -0.8, -0.6, -0.4, -0.2, 0.25, 0.5, 1.0, 1.5)
_CLEAN, _ANCHOR_ERROR = Variogram(power=1.3, blur=0.7), 0.2
"""For a denoiser's errors, since noise hides the clean image's own variogram. They come closest to exact posteriors of
rough and of smooth fields; a larger error, as a share of the variogram at the anchors' spacing, is smoother."""
_DOUBT = 0.05
"""The texture's size is itself only estimated, so each draw's differs by about this share. Without that, a mean over
many gaps would hardly vary from draw to draw, and its interval would miss the truth."""
_MOST_BLURS = 4
"""Of the uncertainty. More would lose its detail at edges, and fewer leave speckle in wide holes."""
_LARGEST_CORRECTION = 3
"""A larger one would blow up the few pixels that have any texture."""
_SAMPLE = 20_011


class _Factor(NamedTuple):
    """A manifold that is no product, and its simulation."""

    manifold: Manifold
    columns: slice
    """Of a point."""
    frame: Frame
    texture: Texture
    field: Field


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
        self._sites = sites
        self.path = path_through(sites, None if averaged is None else _anchors(averaged))
        self._factors = _factors(sites, self.path, manifold, points, jump, averaged)
        rng = np.random.default_rng(0)
        fill = points[sites.known :]
        count = np.clip(_PILOT_PIXELS // (sites.targets * (1 + manifold.tangent_width // 4)), 2, _MOST_PILOT_DRAWS)
        pilots = [self._fields(rng) for _ in range(count)]
        pilot = _Pilot(
            sites,
            uncertainty,
            np.sum([_moments(sites, factor, rng) for factor in self._factors], axis=0),
            np.array([np.hstack(self._tangents(fill, fields)) for fields in pilots]),
            np.array([np.hstack(self._tangents(fill, [_detail(sites, z) for z in fields])) for fields in pilots]),
        )
        steps = expected_steps(sites, manifold, points, jump) if averaged is None else None
        self.sharpening = (
            min(_SHARPENINGS, key=lambda each: pilot.misfit(each, steps, manifold, points)) if steps else 0
        )
        self._gains = pilot.gains(self.sharpening)[:, None]

        typical = self._gains * (pilot.plain + self.sharpening * pilot.detail)
        self.mean_length = float(np.linalg.norm(typical, axis=2).mean())
        ends = np.cumsum([factor.manifold.tangent_width for factor in self._factors])
        self._moves = [
            constraints.move_for(sites, factor.manifold, points[:, factor.columns], tangents, averaged is not None)
            for factor, tangents in zip(self._factors, np.split(typical, ends[:-1], axis=2), strict=True)
        ]

    def added_to(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw round these `points` (targets, width)."""
        gains = self._gains * np.exp(_DOUBT * rng.standard_normal())
        fields = [gains * (z + self.sharpening * _detail(self._sites, z)) for z in self._fields(rng)]
        parts = zip(self._factors, self._moves, self._tangents(points, fields), strict=True)
        return np.hstack([move(points[:, factor.columns], tangents) for factor, move, tangents in parts])

    def _fields(self, rng: np.random.Generator) -> list[np.ndarray]:
        return [factor.field(factor.texture.innovations(rng)) for factor in self._factors]

    def _tangents(self, points: np.ndarray, fields: list[np.ndarray]) -> list[np.ndarray]:
        pairs = zip(self._factors, fields, strict=True)
        return [factor.frame.to_tangents(points[:, factor.columns], field) for factor, field in pairs]


def _factors(
    sites: Sites, path: Path, manifold: Manifold, points: np.ndarray, jump: float, averaged: np.ndarray | None
) -> list[_Factor]:
    """Each has a variogram of its own: a pose's position may be smooth where its orientation is noisy."""
    factors = []
    start = 0
    for part in manifold.factors if isinstance(manifold, Product) else [manifold]:
        columns = slice(start, start + part.width)
        start += part.width
        texture = texture_of(sites, part, points[: sites.known, columns], jump)
        if averaged is None:
            field = Field(path, texture.variogram, texture.stretches)
        else:
            errors = np.append(_ANCHOR_ERROR * _CLEAN(averaged ** (1 / sites.dimension)), np.zeros(sites.targets))
            field = Field(path, _CLEAN, texture.stretches, errors)
        factors.append(_Factor(part, columns, frame_of(part), texture, field))
    return factors


def _anchors(averaged: np.ndarray) -> np.ndarray:
    """A mean of n pixels errs alike over about n pixels. So one known site in n holds the field, and loosely."""
    is_anchor = np.random.default_rng(0).random(len(averaged)) * averaged < 1
    is_anchor[averaged.argmin()] = True
    return np.flatnonzero(is_anchor)


def _detail(sites: Sites, z: np.ndarray) -> np.ndarray:
    return z - sites.pinned_blur @ z


def _moments(sites: Sites, factor: _Factor, rng: np.random.Generator) -> np.ndarray:
    """(3, targets): the means of |z|², z·d and |d|², where d is z's detail."""
    sizes = factor.texture.sizes()[:, None]
    moments = np.zeros((3, sites.targets))
    for _ in range(_PILOT_BATCHES):
        signs = 2 * rng.integers(2, size=(sites.targets, LANES), dtype=np.int8) - 1
        z = factor.field(sizes * signs)
        detail = _detail(sites, z)
        moments += [np.einsum("ij,ij->i", *pair) for pair in ((z, z), (z, detail), (detail, detail))]
    return moments / (_PILOT_BATCHES * LANES)


class _Pilot(NamedTuple):
    """A few simulations, from which the gains and the sharpening are found."""

    sites: Sites
    uncertainty: np.ndarray
    moments: np.ndarray
    plain: np.ndarray
    detail: np.ndarray
    """Both are (draws, targets, tangent width)."""

    def gains(self, sharpening: float) -> np.ndarray:
        """(targets,). Uncertainty and deviation are blurred first, lest their own roughness show in the draws."""
        squares, products, detail_squares = self.moments
        deviations = np.sqrt(np.maximum(squares + 2 * sharpening * products + sharpening**2 * detail_squares, 0))
        own = np.sqrt(squares)
        told = np.isfinite(self.uncertainty)
        sums = np.column_stack([np.where(told, self.uncertainty, own), deviations])
        for _ in range(np.clip(self.sites.hole_radius - 1, 1, _MOST_BLURS)):
            sums = self.sites.blur @ sums
        wanted, reached = sums.T
        gains = np.divide(wanted, reached, out=np.zeros(len(own)), where=reached > 1e-9 * wanted)

        # A mean length is less than the deviation: by how much depends on the tails and the number of channels.
        sample = slice(None, None, 1 + len(own) // _SAMPLE)
        lengths = np.linalg.norm(self.plain[:, sample] + sharpening * self.detail[:, sample], axis=2).mean(axis=0)
        expected = np.where(told & (gains > 0), self.uncertainty, 0)[sample].sum()
        correction = expected / ((told * gains)[sample] @ lengths + 1e-300)
        return np.where(told, gains * min(correction, _LARGEST_CORRECTION), gains)

    def misfit(self, sharpening: float, steps: Steps, manifold: Manifold, points: np.ndarray) -> float:
        """How far the steps are from the expected ones, with a penalty that settles it where they hardly change."""
        rows = np.maximum(steps.ends - self.sites.known, 0)  # (2, edges)
        gains = self.gains(sharpening)[rows] * (steps.ends >= self.sites.known)
        moved = manifold.exp(
            points[steps.ends], gains[..., None] * (self.plain[:, rows] + sharpening * self.detail[:, rows])
        )
        ratio = manifold.distance(moved[:, 0], moved[:, 1]).mean() / steps.mean
        return (np.log(ratio + 1e-300) / steps.scatter) ** 2 + sharpening**2
