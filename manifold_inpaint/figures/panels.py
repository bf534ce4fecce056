"""What a page is laid out from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..manifolds.appearance.base import Appearance, Key
from .views.base import View

if TYPE_CHECKING:
    from ..manifolds import Manifold


@dataclass(frozen=True)
class Panel:
    """Each array has a row for each of the view's pixels."""

    kind: str
    title: str
    view: View
    domain: np.ndarray
    holes: np.ndarray
    points: np.ndarray
    """Those that are not `shown` may be anything."""
    shown: np.ndarray
    labels: np.ndarray
    appearances: Mapping[int, Appearance] = field(default_factory=dict)
    """By label."""
    keys: tuple[Key, ...] = ()
    manifolds: Mapping[int, Manifold] = field(default_factory=dict)
    """By label, if the points are the image's own."""
    residues: np.ndarray | None = None
    """Rows (x, y, turns)."""
    grain_angle: float | None = None
    """If the image has grains: the distance between neighbours above which a boundary parts them."""

    def groups(self) -> list[tuple[Appearance, np.ndarray]]:
        """Each appearance, with the pixels that it shows."""
        groups = [(look, self.shown & (self.labels == label)) for label, look in self.appearances.items()]
        return [(look, where) for look, where in groups if where.any()]


Column = list[Panel]
"""The same data in each view."""


@dataclass(frozen=True)
class Block:
    """Panels with their keys under them. A product has a block for each factor."""

    name: str
    columns: list[Column]
