"""Estimate the known pixels too, with no strength to set. docs/denoising.md describes the steps.

`preparation` measures the noise and gives `Observations`; the `filters` each estimate the signal from those; `risk`
blends them; and `denoiser` fills the gaps from the result.
"""

from collections.abc import Callable

from .. import auto
from ..problem import Method, Problem, always, on_grids
from . import filters
from .denoiser import Denoiser
from .evaluation import scores
from .weighing import weighed

__all__ = ["AUTO", "LOCAL_SPECTRUM", "SIMILAR_PATCHES", "TOTAL_VARIATION", "scores", "weighed"]


def _method(family: str | None, supports: Callable[[Problem], bool] = always) -> Method:
    denoiser = Denoiser(family)
    return Method(
        denoiser.fill,
        supports=supports,
        uses_guides=always,
        gives_uncertainty=True,
        calibrate=denoiser.calibrate,
        resolve=auto.METHOD.resolve,
    )


AUTO = _method(None)
LOCAL_SPECTRUM = _method(filters.SPECTRAL)
SIMILAR_PATCHES = _method(filters.NONLOCAL, on_grids)
TOTAL_VARIATION = _method(filters.VARIATION)
