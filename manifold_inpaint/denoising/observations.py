"""What every filter takes: flat channels with noise of a known size."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ..problem import Guide
from .correlation import Correlation
from .links import Links

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Observations:
    """Each pixel's measurement is `start` plus its `residuals`. In a gap there is only `start`."""

    links: Links
    start: np.ndarray
    """(pixels, channels): a rough estimate."""
    residuals: np.ndarray
    """(pixels, channels)"""
    precision: np.ndarray
    """(pixels,): 1 / the variance of a measurement in each direction; 0 where there is none."""
    gain: np.ndarray
    """(pixels,): its precision over that of the pixels around it."""
    correlation: Correlation
    dimension: float
    """Among how many directions the noise is shared. A curved manifold has more channels than that."""
    around: Links | None = None
    """For an angle, whose `links` end where its unwrapping jumps: the links with those jumps too."""
    guides: tuple[Guide, ...] = ()
    shared: dict[object, Any] = field(default_factory=dict)
    """What depends on the links alone, such as windows."""
    derived: dict[object, Any] = field(default_factory=dict, init=False)

    @classmethod
    def plain(
        cls, links: Links, values: np.ndarray, variance: np.ndarray, correlation: Correlation, dimension: float
    ) -> "Observations":
        """Those whose `values` and `variance` are these."""
        nothing = np.broadcast_to(0.0, values.shape)
        return cls(links, values, nothing, 1 / variance, np.broadcast_to(1.0, len(values)), correlation, dimension)

    @functools.cached_property
    def values(self) -> np.ndarray:
        """(pixels, channels), whose plain local means are the precision-weighted means of the measurements."""
        return self.start + self.gain[:, None] * self.residuals

    @functools.cached_property
    def variance(self) -> np.ndarray:
        """(pixels,): that of the noise in `values`."""
        return np.divide(self.gain**2, self.precision, out=np.zeros(len(self.gain)), where=self.precision > 0)

    @property
    def deviation(self) -> np.ndarray:
        """(pixels,): the standard deviation of a measurement, and 0 where there is none."""
        return np.divide(1, np.sqrt(self.precision), out=np.zeros(len(self.gain)), where=self.precision > 0)

    @functools.cached_property
    def local_variance(self) -> np.ndarray:
        """(pixels,): `variance`, evened out, and so positive in the gaps too."""
        return np.maximum(self.links.blurred(self.variance, 6), self.least_variance)

    @functools.cached_property
    def least_variance(self) -> float:
        """A floor, for windows that hold no measurement."""
        return 1e-3 / float(self.precision.max())

    def with_more_noise(self, noise: np.ndarray) -> "Observations":
        """`noise` (pixels, channels) is in units of each measurement's standard deviation."""
        return replace(self, residuals=self.residuals + noise * self.deviation[:, None])

    def windows(self, make: Callable[[Links, int], Derived], links: Links, size: int) -> Derived:
        """`make(links, size)`, which is kept for other observations on the same links."""
        if (make, size) not in self.shared:
            self.shared[make, size] = make(links, size)
        return self.shared[make, size]

    def once(self, derive: Callable[..., Derived], *arguments: object) -> Derived:
        """`derive(self, *arguments)`, which several filters may ask for."""
        if (derive, arguments) not in self.derived:
            self.derived[derive, arguments] = derive(self, *arguments)
        return self.derived[derive, arguments]
