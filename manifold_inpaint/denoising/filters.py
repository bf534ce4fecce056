"""The filters that a denoiser can blend."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import fringes, guided, learned, patches, spectral, splines, variation
from .observations import Observations
from .spectral import LARGE, MIDDLE, SMALL

SPECTRAL = "local-spectrum"
NONLOCAL = "similar-patches"
VARIATION = "total-variation"
FAMILIES = (SPECTRAL, NONLOCAL, VARIATION)


def _anywhere(observed: Observations) -> bool:
    return True


def _on_grids(observed: Observations) -> bool:
    return observed.links.grid is not None


def _on_planes(observed: Observations) -> bool:
    return observed.links.grid is not None and observed.links.grid.extended_axes > 1


def _off_planes(observed: Observations) -> bool:
    return not _on_planes(observed)


def _off_signals(observed: Observations) -> bool:
    return _on_planes(observed) or not _on_grids(observed)


def _nowhere(observed: Observations) -> bool:
    return False


def _on_phase(observed: Observations) -> bool:
    return _on_grids(observed) and observed.around is not None


def _with_uneven_noise(observed: Observations) -> bool:
    low, high = np.quantile(observed.precision[observed.precision > 0], [0.1, 0.9])
    return bool(high > 2 * low)


def _on_planes_without_speckle(observed: Observations) -> bool:
    """In a phase whose noise is uneven, the estimate of the risk overrates the patches."""
    return _on_planes(observed) and not (_on_phase(observed) and _with_uneven_noise(observed))


def _with_guides(observed: Observations) -> bool:
    return bool(observed.guides)


@dataclass(frozen=True)
class Filter:
    family: str | None
    """The name of the denoiser that it is a part of, besides `auto`."""
    function: Callable[..., np.ndarray]
    arguments: tuple[object, ...] = ()
    supports: Callable[[Observations], bool] = _anywhere
    prior: float = 0.0
    """Its weight in a blend before anything is known of the image, relative to the others'."""
    in_auto: Callable[[Observations], bool] = _anywhere
    """Elsewhere it would only lend `auto` its time, and the errors of the estimate of its risk."""
    is_slow: bool = False
    """Whether it takes several times as long as the others."""

    def __call__(self, observed: Observations) -> np.ndarray:
        """(pixels, channels)"""
        return spectral.calmed(observed, observed.once(self.function, *self.arguments))


FILTERS = {
    "network": Filter(None, learned.corrected, (), _on_planes, prior=12),
    "patches-after-network": Filter(None, patches.after_network, (), _on_planes_without_speckle, prior=8, is_slow=True),
    "wiener-small": Filter(SPECTRAL, spectral.wiener, (SMALL,), prior=0.3, in_auto=_off_signals),
    "wiener-middle": Filter(SPECTRAL, spectral.wiener, (MIDDLE,), prior=1),
    "wiener-large": Filter(SPECTRAL, spectral.wiener, (LARGE,), prior=1.5, in_auto=_off_planes),
    "stationary-middle": Filter(SPECTRAL, spectral.stationary, (MIDDLE,), prior=1),
    "stationary-large": Filter(SPECTRAL, spectral.stationary, (LARGE,)),
    "spline": Filter(None, splines.smoothed, (), _with_uneven_noise, prior=2, is_slow=True),
    "fringes-small": Filter(SPECTRAL, fringes.peaks, (0,), _on_phase, in_auto=_off_planes),
    "fringes-large": Filter(SPECTRAL, fringes.peaks, (1,), _on_phase, in_auto=_off_planes),
    "regression-middle": Filter(SPECTRAL, guided.regression, (MIDDLE,), _with_guides, prior=1),
    "regression-large": Filter(SPECTRAL, guided.regression, (LARGE,), _with_guides, prior=1),
    "patches": Filter(NONLOCAL, patches.wiener, (), _on_grids, prior=0.3, in_auto=_on_planes, is_slow=True),
    "variation-weak": Filter(VARIATION, variation.total_variation, (0.5,), prior=0.1, in_auto=_off_planes),
    "variation-strong": Filter(VARIATION, variation.total_variation, (1.0,), in_auto=_nowhere),
    "variation-within-edges": Filter(VARIATION, variation.within_edges, prior=0.1),
    "variation-guided": Filter(VARIATION, guided.within_edges, (), _with_guides),
}


def available(observed: Observations, family: str | None) -> list[str]:
    """The names of the filters of a family, or of `auto`, that suit the observations."""
    suiting = {name: each for name, each in FILTERS.items() if each.supports(observed)}
    return [name for name, each in suiting.items() if (each.family == family if family else each.in_auto(observed))]
