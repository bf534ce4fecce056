"""What a figure shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..formats import Sites
from ..manifolds import Manifold
from ..manifolds.appearance.base import Units
from ..topology.grid import Grid
from .coordinates import GridCoordinates


class Rows(Protocol):
    """A row of numbers for each pixel, such as an array of the shape (pixels, width)."""

    def __getitem__(self, pixels: np.ndarray, /) -> np.ndarray:
        """The rows of some flat indices, which are distinct."""


@dataclass(frozen=True)
class CrystalPhase:
    name: str
    manifold: Manifold


@dataclass(frozen=True)
class TimeSeries:
    """Where the pixels of a record lie. Each array has an entry for each, in flat order."""

    times: np.ndarray
    """Numbers, or `datetime64`."""
    series: np.ndarray
    """Counted from 0."""
    names: Sequence[str] = ()
    """Of the series, if they have any."""
    axis_name: str = "time"
    chosen: int | None = None
    """The one series to draw, if not those with the most gaps."""


@dataclass(frozen=True)
class GriddedSites:
    """The measurements from which a grid was estimated."""

    cells: np.ndarray
    """(sites, 2): fractional indices into the grid."""
    points: np.ndarray
    """(sites, width)"""


@dataclass(frozen=True)
class Subject:
    """One image and its estimate.

    Masks, `uncertainty` and `labels` have the shape of the pixels. Rows are read only at the pixels that are drawn.
    """

    manifold: Manifold
    support: Grid | Sites | TimeSeries
    """Where the pixels lie."""
    points: Rows
    """The result. It counts only where `known` or `filled`."""
    known: np.ndarray
    filled: np.ndarray
    domain: np.ndarray | None = None
    measured: Rows | None = None
    """The input, with NaN for each coordinate that it lacks. If not given, it is `points` where `known`."""
    is_denoised: bool = False
    truth: Rows | None = None
    """It counts only where it lies on the manifold."""
    uncertainty: np.ndarray | None = None
    draw: Rows | None = None
    """The first random draw, in the form of `points`."""
    guides: Sequence[tuple[str, Rows]] = ()
    """Each with its name, and NaN where it is unknown."""
    sites: GriddedSites | None = None

    labels: np.ndarray | None = None
    """In a crystal map: each pixel's key in `phases`, whose manifold then replaces `manifold`."""
    truth_labels: np.ndarray | None = None
    """The same for `truth`; `labels` if not given."""
    phases: Mapping[int, CrystalPhase] = field(default_factory=dict)

    coordinates: GridCoordinates = field(default_factory=GridCoordinates)
    units: Units = field(default_factory=Units)
    picture: bool = False
    """The file is a picture, such as a photograph or a normal map, so the figure keeps its colours."""
    overview: "Subject | None" = None
    """If this is a part of a large image with two axes: a subsampled copy of all of it."""
    caption: str = ""
    """Names this result, such as the method or "k = 5"."""

    # Of several subjects in one figure, the first decides these.
    title: str = ""
    width_mm: float | None = None
    """None suits a screen."""
    panels: Sequence[str] | None = None
    """Their kinds, in order. None is every kind that there is data for."""

    @property
    def estimated(self) -> np.ndarray:
        return self.filled | self.known if self.is_denoised else self.filled

    @property
    def by_label(self) -> Mapping[int, CrystalPhase]:
        """The `phases`. Any other image has a single one, with the label 0."""
        return {0: CrystalPhase("", self.manifold)} if self.labels is None else self.phases
