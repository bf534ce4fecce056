"""A tile, and what its estimate gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...manifolds import Manifold
from ...options import ManifoldOptions
from ...problem import Problem
from ..dataset import GuideSpec


class Outlet(NamedTuple):
    """The pixels of a tile whose estimates count, and where they go. Each array is (kept,)."""

    positions: np.ndarray
    """Flat indices in the tile."""
    pixels: np.ndarray
    """Flat indices in the image."""
    shares: np.ndarray
    """What each counts for beside the estimates of other tiles."""
    in_core: np.ndarray
    """Whether this tile is the one that counts the pixel in a notice."""


@dataclass(frozen=True)
class Tile:
    """One or more windows of an image, side by side. Arrays have a row for each pixel of the tile."""

    problem: Problem
    geometry: ManifoldOptions
    outlet: Outlet
    mirrors: tuple[GuideSpec, ...] = ()
    """The guides that are still to be made from the tile itself."""

    phases: Mapping[int, Manifold] = field(default_factory=dict)
    labels: np.ndarray | None = None
    """Each known pixel's key in `phases`."""

    partial: np.ndarray | None = None
    """(pixels, width): what is measured of the missing pixels, and NaN elsewhere."""
    left_out: np.ndarray | None = None
    """(pixels, width): the columns whose estimates are not kept."""
    factor_columns: Sequence[slice] = ()
    may_stay_partial: bool = False
    """No pixel of the image is whole, so one may lack a factor for good."""

    amplitudes: np.ndarray | None = None
    """Of complex numbers; NaN where there is none."""
    may_equal_nodata: np.ndarray | None = None
    """Where the file calls a pixel measured whatever it holds."""
    inherited_uncertainty: np.ndarray | None = None
    """That of the known pixels which are themselves estimates of an earlier round."""
    turns: np.ndarray | None = None
    """(pixels, width): what has been added to bearings, to bring them into one frame."""
    bounds: np.ndarray | None = None
    """(2, width), as `ValueTraits.bounds`."""
