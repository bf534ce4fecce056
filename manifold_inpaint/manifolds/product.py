"""Several manifolds side by side: a point is the factors' coordinates joined."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..options import ManifoldOptions
from . import create, kind
from .appearance.base import Appearance
from .base import Manifold, Quantity, misfit
from .primitives import POINT_START, TANGENT_START, TANGENT_WIDTH, WIDTH, Space


class Product(Manifold):
    name = "product"
    quantity = Quantity.FACTORS

    def __init__(self, options: ManifoldOptions, point_shape: tuple[int, ...]) -> None:
        factors = self.factors = [create(leaf, kind(leaf).default_shape(leaf.dimension)) for leaf in options.leaves]
        self.origin = np.concatenate([factor.origin for factor in factors])
        if (point_shape or (1,)) != (self.width,):
            parts = " + ".join(f"{factor.width} for {factor.name}" for factor in factors)
            raise misfit(self.name, point_shape, f"vectors of {self.width} numbers ({parts})")
        self.tangent_width = sum(factor.tangent_width for factor in factors)
        self.scratch_rows = max(factor.scratch_rows for factor in factors)
        self.has_copies = any(factor.has_copies for factor in factors)
        self.is_bounded = all(factor.is_bounded for factor in factors)
        self.has_anisotropy = any(factor.has_anisotropy for factor in factors)
        self.channels_per_wave = min(factor.channels_per_wave for factor in factors)

    @functools.cached_property
    def space(self) -> Space:
        table = np.vstack([factor.space for factor in self.factors])
        for start, width in ((POINT_START, WIDTH), (TANGENT_START, TANGENT_WIDTH)):
            table[:, start] = np.cumsum(table[:, width]) - table[:, width]
        return table

    def split(self, rows: np.ndarray, widths: list[int] | None = None) -> Iterator[tuple[Manifold, np.ndarray]]:
        """Each factor with its columns: those of a point, unless `widths` says otherwise."""
        ends = np.cumsum(widths or [factor.width for factor in self.factors])
        return zip(self.factors, np.split(rows, ends[:-1], axis=-1), strict=True)

    def _holds(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        return np.logical_and.reduce([factor._holds(part, tolerance) for factor, part in self.split(points)])

    def clean(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([factor.clean(part) for factor, part in self.split(points)], axis=-1)

    def resolution(self, points: np.ndarray) -> float:
        return max(factor.resolution(part) for factor, part in self.split(points))

    def ambient(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        pairs = zip(self.split(x), self.split(v, [factor.tangent_width for factor in self.factors]), strict=True)
        return np.concatenate([factor.ambient(base, part) for (factor, base), (_, part) in pairs], axis=-1)

    def embed(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([factor.embed(part) for factor, part in self.split(points)], axis=-1)

    def project(self, channels: np.ndarray) -> np.ndarray:
        widths = [factor.embed(factor.origin).shape[-1] for factor in self.factors]
        return np.concatenate([factor.project(part) for factor, part in self.split(channels, widths)], axis=-1)

    @property
    def angular(self) -> np.ndarray:
        return np.concatenate([factor.angular for factor in self.factors])

    def chart(self, points: np.ndarray) -> np.ndarray:
        return np.concatenate([factor.chart(part) for factor, part in self.split(points)], axis=-1)

    def from_chart(self, rows: np.ndarray) -> np.ndarray:
        widths = [len(factor.angular) for factor in self.factors]
        return np.concatenate([factor.from_chart(part) for factor, part in self.split(rows, widths)], axis=-1)

    def anisotropy(self, points: np.ndarray) -> np.ndarray:
        parts = [factor.anisotropy(part) for factor, part in self.split(points) if factor.has_anisotropy]
        return np.concatenate(parts, axis=-1)

    def with_anisotropy(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        widths = [len(factor.anisotropy(factor.origin)) if factor.has_anisotropy else 0 for factor in self.factors]
        pairs = zip(self.split(points), self.split(numbers, widths), strict=True)
        parts = [factor.with_anisotropy(part, own) if own.shape[-1] else part for (factor, part), (_, own) in pairs]
        return np.concatenate(parts, axis=-1)

    def appearances(self, sample: np.ndarray, picture: bool) -> list[Appearance]:
        looks = []
        start = 0
        for number, (factor, part) in enumerate(self.split(sample), 1):
            name = f"factor {number}: {factor.name}"
            columns = slice(start, start + factor.width)
            looks += [replace(look, name=name, columns=columns) for look in factor.appearances(part, False)]
            start += factor.width
        return looks
