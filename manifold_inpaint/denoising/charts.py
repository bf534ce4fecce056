"""A manifold's points as flat channels in which the noise is alike in every direction, and back."""

from dataclasses import dataclass

import numpy as np

from ..manifolds import Manifold
from .correlation import WHITE, Correlation
from .links import Links
from .noise import Gauge

_NEGLIGIBLE = 1e-4
"""Noise below this share of the typical step between neighbours is rounding."""
_EVEN_ENOUGH = 1.3
"""Channels whose noises' standard deviations are within this factor are taken to have the same."""


def dimension_of(manifold: Manifold) -> int:
    """That of the manifold itself, which for a sphere is less than its `tangent_width`."""
    moves = manifold.log(manifold.origin, manifold.exp(manifold.origin, 1e-3 * np.eye(manifold.tangent_width)))
    return int(np.linalg.matrix_rank(moves, 1e-5))


@dataclass(frozen=True)
class Axes:
    """A linear map from the columns of a manifold's chart to channels. A direction without noise has no channel."""

    forward: np.ndarray
    """(columns, channels)"""
    backward: np.ndarray
    """(channels, columns)"""

    @classmethod
    def plain(cls, columns: int, unit: float = 1.0) -> "Axes":
        return cls(np.eye(columns) / unit, np.eye(columns) * unit)

    @property
    def unit(self) -> float:
        """The typical length in the chart of a step of 1 in a channel."""
        return float(np.linalg.norm(self.backward) / np.sqrt(len(self.backward)))

    @classmethod
    def whitening(cls, gauge: Gauge, chart: np.ndarray) -> tuple["Axes", Correlation]:
        """Those in which the noise of `chart` (pixels, columns) has the same variance, and its correlation."""
        steps = abs(sampled_steps(gauge.links, chart)).mean(axis=0)
        units = np.where(steps > 0, steps, 1.0)  # single precision has too little range for users' units
        scaled = chart / units
        columns = np.flatnonzero(_deviations(gauge, scaled, WHITE) > rounding(gauge, scaled))
        if not len(columns):
            return cls(np.zeros((len(units), 0)), np.zeros((0, len(units)))), WHITE
        axes = gauge.principal_axes(scaled[:, columns]) / units[columns, None]
        turned = chart[:, columns] @ axes
        alike = gauge.correlation(turned)
        deviations = _deviations(gauge, turned, alike)
        noisy = deviations > np.maximum(rounding(gauge, turned), _NEGLIGIBLE * deviations.max())
        found = cls(np.zeros((len(units), noisy.sum())), np.zeros((noisy.sum(), len(units))))
        found.forward[columns] = axes[:, noisy] / deviations[noisy]
        found.backward[:, columns] = np.linalg.inv(axes)[noisy] * deviations[noisy, None]
        if noisy.sum() == len(units) and np.linalg.cond(found.backward) < _EVEN_ENOUGH:
            return cls.plain(len(units), found.unit), alike
        return found, alike

    def by_signal(self, gauge: Gauge, chart: np.ndarray) -> "Axes":
        """Turned to the principal components of the signal, strongest first, as brightness and colour are."""
        if self.forward.shape[1] < 2:
            return self
        steps = sampled_steps(gauge.links, gauge.links.blurred(chart @ self.forward, 4))
        turn = np.linalg.eigh(steps.T @ steps)[1][:, ::-1]
        return Axes(self.forward @ turn, turn.T @ self.backward)


def _deviations(gauge: Gauge, values: np.ndarray, alike: Correlation) -> np.ndarray:
    return np.sqrt([gauge.level(channel, alike) for channel in values.T])


def rounding(gauge: Gauge, values: np.ndarray) -> np.ndarray:
    """(channels,): the standard deviation below which the noise in `values` (pixels, channels) is of no account."""
    ends = sampled_ends(gauge.links, values)
    return _NEGLIGIBLE * np.median(abs(ends[1] - ends[0]), axis=0) + 1e-13 * abs(ends[0]).mean(axis=0)


def sampled_ends(links: Links, values: np.ndarray) -> np.ndarray:
    """(2, links, channels): `values` (pixels, channels) at the two ends of an even sample of the links."""
    step = 1 + len(links.first) // 50_021
    return np.array([values[links.first[::step]], values[links.second[::step]]])


def sampled_steps(links: Links, values: np.ndarray) -> np.ndarray:
    """(links, channels): the differences between those."""
    return np.diff(sampled_ends(links, values), axis=0)[0]
