"""What a page is laid out from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..manifolds import Manifold
from ..manifolds.appearance.base import Appearance, Key
from .views.base import View


@dataclass(frozen=True)
class Panel:
    """Each array has a row for each of the view's pixels."""

    kind: str
    title: str
    view: View
    domain: np.ndarray
    measured: np.ndarray
    """(pixels, width): the input's points, with NaN for each coordinate that it lacks."""
    points: np.ndarray
    """(pixels, any width): what is drawn, with NaN where there is nothing."""
    labels: np.ndarray
    appearances: Mapping[int, Appearance] = field(default_factory=dict)
    """By label."""
    keys: tuple[Key, ...] = ()
    manifolds: Mapping[int, Manifold] = field(default_factory=dict)
    """By label, if the points are the image's own."""
    residues: np.ndarray | None = None
    """Rows (x, y, turns)."""
    site_places: np.ndarray | None = None
    """(sites, 2): the x and y of the measurements that a grid was estimated from."""
    site_points: np.ndarray | None = None
    """(sites, width): their points, if the panel is of points."""
    grain_angle: float | None = None
    """If the image has grains: the distance between neighbours above which a boundary parts them."""

    @cached_property
    def holes(self) -> np.ndarray:
        return self.domain & np.isnan(self.measured).any(axis=1)

    @cached_property
    def shown(self) -> np.ndarray:
        """The pixels that have a whole point."""
        return ~np.isnan(self.points).any(axis=1)

    @cached_property
    def partial(self) -> np.ndarray:
        """The pixels that have only some of their bands."""
        return ~self.shown & ~np.isnan(self.points).all(axis=1)

    def with_values(self, values: np.ndarray) -> "Panel":
        """The same pixels, with `values` (pixels, any width) that are no points of the image's manifold."""
        return replace(self, points=values, labels=np.zeros(len(values), np.int8), manifolds={}, site_points=None)

    def groups(self, with_partial: bool = False) -> list[tuple[Appearance, np.ndarray]]:
        """Each appearance, with the pixels that it shows: the whole points, and `with_partial` the others too."""
        chosen = self.shown | self.partial if with_partial else self.shown
        groups = [(appearance, chosen & (self.labels == label)) for label, appearance in self.appearances.items()]
        return [(appearance, where) for appearance, where in groups if where.any()]


Column = list[Panel]
"""The same data in each view."""


@dataclass(frozen=True)
class Block:
    """Panels with their keys under them. A product has a block for each factor."""

    name: str
    columns: list[Column]
