"""What a figure shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..topology.grid import Grid

if TYPE_CHECKING:
    from ..manifolds import Manifold


@dataclass(frozen=True)
class Phase:
    """One material of a map with several."""

    name: str
    manifold: Manifold


@dataclass(frozen=True)
class Scene:
    """One inpainted image.

    Masks, `uncertainty` and `labels` have the grid's shape. `points` and `truth` are decoded points of shape
    (grid.size, width) or (*grid.shape, width). They are read only in the slices that are drawn, `points` only where
    known or filled, and `truth` only where it lies on the manifold. The damaged input is `points` where `known`.
    """

    manifold: Manifold
    grid: Grid
    points: np.ndarray
    known: np.ndarray
    filled: np.ndarray
    domain: np.ndarray | None = None
    truth: np.ndarray | None = None
    uncertainty: np.ndarray | None = None
    labels: np.ndarray | None = None
    """With several phases: each pixel's key in `phases`, whose manifold then replaces `manifold`."""
    truth_labels: np.ndarray | None = None
    """The same for `truth`; `labels` if not given."""
    phases: Mapping[int, Phase] = field(default_factory=dict)
    title: str = ""
    """Above the figure, such as the input's name."""
    caption: str = ""
    """Names this result, such as the method or "k = 5"."""
    picture: bool = False
    """The file is a picture, such as a photograph or a normal map, so the figure keeps its colours."""
