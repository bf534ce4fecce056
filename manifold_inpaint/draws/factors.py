"""The random field of one manifold that is no product, in absolute size as the known pixels have it."""

from functools import partial

import numpy as np

from ..compiled import threads
from ..compiled.lanes import LANES
from ..manifolds import Manifold
from ..manifolds.product import Product
from .frames import frame_of
from .sequential import Field, Path
from .sites import Sites
from .texture import textures_of
from .variogram import Variogram

_BATCHES, _MANY_TARGETS = 4, 50_000
"""Each batch has LANES scalar fields. They give a target's deviation to about 9%, and less once it is blurred. For
many targets half as many are made, to save time."""
_CLEAN, _ANCHOR_ERROR = Variogram(power=1.3, blur=0.7), 0.2
"""For a denoiser's errors, since noise hides the clean image's own variogram. They come closest to exact posteriors of
rough and of smooth fields; a larger error, as a share of the variogram at the anchors' spacing, is smoother."""


def leaves_of(manifold: Manifold) -> list[tuple[Manifold, slice]]:
    """The factors of a product, or the manifold itself, each with its columns of a point."""
    leaves = manifold.factors if isinstance(manifold, Product) else [manifold]
    ends = np.cumsum([leaf.width for leaf in leaves])
    return [(leaf, slice(end - leaf.width, end)) for leaf, end in zip(leaves, ends, strict=True)]


class Factor:
    """Each has variograms of its own: a pose's position may be smooth where its orientation is noisy."""

    def __init__(
        self,
        sites: Sites,
        path: Path,
        leaf: tuple[Manifold, slice],
        points: np.ndarray,
        jump: float,
        averaged: np.ndarray | None,
    ) -> None:
        """`leaf` is one of `leaves_of`, and the last three are as `Residuals` takes them."""
        self._sites = sites
        self.manifold, self.columns = leaf
        self._frame = frame_of(self.manifold)
        self.textures = textures_of(sites, self.manifold, points[: sites.known, self.columns], jump)
        if averaged is None:
            self._fields = [Field(path, each.variogram, each.stretches) for each in self.textures]
        else:
            errors = np.append(_ANCHOR_ERROR * _CLEAN(averaged ** (1 / sites.dimension)), np.zeros(sites.targets))
            self._fields = [Field(path, _CLEAN, each.stretches, errors) for each in self.textures]

    def sample(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A field z (targets, columns) in the manifold's `Frame`, and its detail z - blur z."""
        parts = zip(self._fields, self.textures, strict=True)
        z = np.sum([field(texture.innovations(rng)) for field, texture in parts], axis=0)
        return z, z - self._sites.pinned_blur @ z

    def tangents(self, points: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """`changes` (targets, columns) as tangent vectors at this factor's part of the `points` (targets, width)."""
        return self._frame.to_tangents(points[:, self.columns], changes)

    def moments(self, rng: np.random.Generator) -> np.ndarray:
        """(3, targets): the expectations of |z|², z·d and |d|², where d is z's detail."""

        def batch(field: Field, sizes: np.ndarray, own: np.random.Generator) -> np.ndarray:
            signs = 2 * own.integers(2, size=(len(sizes), LANES), dtype=np.int8) - 1
            z = field(sizes[:, None] * signs)
            detail = z - self._sites.pinned_blur @ z
            return np.array([np.einsum("ij,ij->i", *pair) for pair in ((z, z), (z, detail), (detail, detail))])

        count = _BATCHES if self._sites.targets < _MANY_TARGETS else _BATCHES // 2
        batches = [
            threads.each(partial(batch, field, texture.sizes()), rng.spawn(count))
            for field, texture in zip(self._fields, self.textures, strict=True)
        ]
        return np.sum(batches, axis=(0, 1)) / (count * LANES)
