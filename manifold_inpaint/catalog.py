"""The methods and manifolds that a config can name. A new one is one line here.

An entry is "module:attribute", and is imported only when a job needs it.
"""

import importlib
from typing import Any

METHODS = {
    "infinity-laplace": ".methods.laplace:METHOD",
    "auto": ".auto:METHOD",
    "nearest": ".methods.nearest:METHOD",
    "smooth": ".methods.smooth:METHOD",
    "aligned-patches": ".methods.patches:METHOD",
    "kriging": ".methods.kriging:METHOD",
    "edge-preserving": ".methods.edges:METHOD",
    "learned": ".methods.learned:METHOD",
    "lifted-phase": ".methods.lifted:METHOD",
}

FOR_RECORDS = {"time-series": ".methods.records:METHOD"}
"""The methods that need times."""

DENOISERS = {
    "auto": ".denoising:AUTO",
    "local-spectrum": ".denoising:LOCAL_SPECTRUM",
    "similar-patches": ".denoising:SIMILAR_PATCHES",
    "total-variation": ".denoising:TOTAL_VARIATION",
}
"""The methods that estimate the known pixels too."""

DEFAULT = "infinity-laplace"
DEFAULT_FOR_RECORDS = "time-series"
DEFAULT_FOR_GRIDDING = "kriging"
DEFAULT_DENOISER = "auto"
DEFAULTS_FOR_REGIONS = ("edge-preserving", "nearest")
"""For grains and classes, of which a mean would make up new ones: the first that supports the input."""

VARIANTS = {
    "kriging-rough": ".methods.kriging:ROUGH",
    "aligned-patches-whole": ".methods.patches:WHOLE",
    "aligned-patches-learned": ".methods.patches:AFTER_LEARNED",
    "straight-lines": ".methods.lines:METHOD",
    "aligned-patches-lines": ".methods.patches:AFTER_LINES",
    "kriging-isotropic": ".methods.kriging:ISOTROPIC",
    "kriging-moving": ".methods.kriging:MOVING",
    "surface-normals": ".methods.surface:METHOD",
}
"""Methods with other sizes or starts, which only `auto` draws on."""

MANIFOLDS = {
    "euclidean": ".manifolds.euclidean:Euclidean",
    "circle": ".manifolds.circle:Circle",
    "sphere": ".manifolds.sphere:Sphere",
    "axis": ".manifolds.axis:Axis",
    "spd": ".manifolds.spd:Spd",
    "rotation": ".manifolds.rotation:Rotation",
    "hyperbolic": ".manifolds.hyperbolic:Hyperbolic",
    "product": ".manifolds.product:Product",
}


def load(entry: str) -> Any:
    module, _, attribute = entry.partition(":")
    return getattr(importlib.import_module(module, __package__), attribute)
