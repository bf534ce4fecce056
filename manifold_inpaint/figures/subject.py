"""What a figure shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..formats import Sites
from ..manifolds.appearance.base import Units
from ..topology.grid import Grid
from .bearings import Bearings

if TYPE_CHECKING:
    from ..manifolds import Manifold


class Rows(Protocol):
    """A row of numbers for each pixel, such as an array of the shape (pixels, width)."""

    def __getitem__(self, pixels: np.ndarray, /) -> np.ndarray:
        """The rows of some flat indices, which are distinct."""


@dataclass(frozen=True)
class Material:
    """One phase of a crystal map."""

    name: str
    manifold: Manifold


@dataclass(frozen=True)
class Subject:
    """One inpainted image.

    Masks, `uncertainty` and `labels` have the shape of the pixels. Rows are read only at the pixels that are drawn:
    `points` counts only where known or filled, and `truth` only where it lies on the manifold. The damaged input is
    `points` where `known`.
    """

    manifold: Manifold
    support: Grid | Sites
    """Where the pixels lie."""
    points: Rows
    known: np.ndarray
    filled: np.ndarray
    domain: np.ndarray | None = None
    truth: Rows | None = None
    uncertainty: np.ndarray | None = None
    guides: Sequence[tuple[str, Rows]] = ()
    """Each with its name, and NaN where it is unknown."""

    labels: np.ndarray | None = None
    """With several phases: each pixel's key in `materials`, whose manifold then replaces `manifold`."""
    truth_labels: np.ndarray | None = None
    """The same for `truth`; `labels` if not given."""
    materials: Mapping[int, Material] = field(default_factory=dict)

    bearings: Bearings = field(default_factory=Bearings)
    units: Units = field(default_factory=Units)
    picture: bool = False
    """The file is a picture, such as a photograph or a normal map, so the figure keeps its colours."""
    whole: Subject | None = None
    """If this is a part of a large image with two axes: a thinned copy of all of it."""
    caption: str = ""
    """Names this result, such as the method or "k = 5"."""

    # Of several subjects in one figure, the first decides these.
    title: str = ""
    width_mm: float | None = None
    """None suits a screen."""
    panels: Sequence[str] | None = None
    """Their kinds, in order. None is every kind that there is data for."""
