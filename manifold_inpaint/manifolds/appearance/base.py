"""What a manifold hands to a figure: a colouring, its key, and perhaps glyphs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

Colour = tuple[float, float, float]
Plane = np.ndarray
"""(2, 3), from a vector's components to a panel's x and y."""
Curves = dict[str, np.ndarray]
"""Named numbers (n,), one for each point."""

PRIMARIES: tuple[Colour, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
KEY_PIXELS = 256
DEGREES = 180 / np.pi  # in a radian


@dataclass(frozen=True)
class ColourBar:
    """`colours` is the name of a Matplotlib colour map, or evenly spaced stops."""

    title: str
    colours: str | tuple[str, ...]
    low: float
    high: float
    ticks: Mapping[float, str] | None = None


@dataclass(frozen=True)
class KeyImage:
    """A two-dimensional key: an RGBA image, top row first, and labels at (right, up) fractions of its size."""

    title: str
    image: np.ndarray
    labels: Mapping[str, tuple[float, float]]
    follows_panel: bool = False
    """Its y points down, and is to be turned over if the panel's points up."""
    for_surface: "KeyImage | None" = None
    """Takes its place for a surface in space, whose back can be seen too."""


@dataclass(frozen=True)
class Swatches:
    """A key that names a few colours."""

    title: str
    colours: Mapping[str, Colour] = field(default_factory=dict)


Key = ColourBar | KeyImage | Swatches


@dataclass(frozen=True)
class Units:
    """What a file says of its numbers."""

    quantity: str = ""
    unit: str = ""
    turn: tuple[float, float] | None = None
    """For angles: the stored numbers that span one."""
    names: Sequence[str] = ()
    """Of each of a point's coordinates, as a table's columns are named; or none."""
    units: Sequence[str] = ()
    """Likewise their units."""

    def of_factor(self, columns: slice) -> "Units":
        """Those of the factor of a product that has these `columns` of a point."""
        names = self.names[columns]
        units = self.units[columns]
        return Units(", ".join(names), units[0] if len(set(units)) == 1 else "", self.turn, names, units)


def with_unit(name: str, unit: str) -> str:
    """A label. A column's `name` may end in its `unit` already."""
    return f"{name} ({unit})" if unit and not name.endswith((f"({unit})", f"[{unit}]")) else name


def coordinates(points: np.ndarray) -> Curves:
    """One curve for each coordinate of `points` (n, width)."""
    width = points.shape[1]
    names = ["value"] if width == 1 else "xyz" if width <= 3 else [f"x{index + 1}" for index in range(width)]
    return dict(zip(names, points.T, strict=False))


def tangent_coordinates(points: np.ndarray, tangents: np.ndarray) -> Curves:
    """One curve for each coordinate of `tangents` (n, tangent_width), wherever the `points` are that they start at."""
    return coordinates(tangents)


@dataclass(frozen=True)
class Appearance:
    """One way to show points. Every function takes valid points (n, width)."""

    colour: Callable[[np.ndarray], np.ndarray]
    """Numbers (n,) on the key if that is a `ColourBar`, else RGB (n, 3) from 0 to 1."""
    key: Key
    is_by_band: bool = False
    """Red, green and blue each come from one coordinate, so a point that lacks some still has a colour."""

    glyphs: Callable[[np.ndarray, Plane], np.ndarray] | None = None
    """Polygons (n, corners, 2) within a circle of diameter 1 around the origin."""
    needs_glyphs: bool = False
    """The colour does not tell the direction, so an image too large for a glyph per pixel still gets some."""
    has_solid_glyphs: bool = False
    """They cover enough of their pixel to carry its colour."""
    has_residues: bool = False
    """A point is an angle in radians, which can gain a turn round a loop."""

    curves: Callable[[np.ndarray], Curves] = coordinates
    """What to plot along a signal."""
    turn: tuple[float, float] | None = None
    """For a curve that is an angle: the values at which it wraps round."""
    is_unsigned: bool = False
    """A point is the same as its negative, but their curves differ, so a signal's signs are to be made continuous."""

    signed: Callable[[np.ndarray, np.ndarray], Curves] = tangent_coordinates
    """The components of tangent vectors at the points, in a frame that does not jump from pixel to pixel."""
    unit: str = ""
    per_distance: float = 1.0
    """Distances are shown in `unit`, of which so many make a distance of 1."""
    relabel: Callable[[Units], "Appearance | None"] | None = None
    """The same in a file's own units, if those make a difference."""

    name: str = ""
    columns: slice = field(default_factory=lambda: slice(None))
    """In a product: the factor's name, and where its coordinates lie in a point."""

    def in_units(self, units: Units) -> "Appearance":
        """With the names and units of a file."""
        own = (self.relabel(units) if self.relabel else None) or self

        def named(rows: np.ndarray) -> Curves:
            return (
                dict(zip(units.names, rows.T, strict=True)) if len(units.names) == rows.shape[1] else coordinates(rows)
            )

        if units.names and own.curves is coordinates:
            own = replace(own, curves=named)
        if units.names and own.signed is tangent_coordinates:
            own = replace(own, signed=lambda points, tangents: named(tangents))
        return replace(own, name=self.name, columns=self.columns)


def robust_range(values: np.ndarray) -> tuple[float, float]:
    """Limits of `values` that a few outliers do not stretch, and that are never equal."""
    if values.size == 0:
        return 0.0, 1.0
    low, high = np.quantile(values, [0.005, 0.995], method="nearest")
    if low == high:
        low = values.min()
        high = values.max()
    if high - low <= 1e-12 * abs(high):
        margin = abs(high) / 2 or 1.0
        low = low - margin
        high = high + margin
    return float(low), float(high)


def robust_top(lengths: np.ndarray) -> float:
    """A positive upper limit of `lengths`, which are not negative."""
    return robust_range(np.append(lengths, 0))[1]


def rainbow(turns: np.ndarray) -> np.ndarray:
    """RGB (n, 3) for angles (n,) in `turns`: saturated hues, with red at 0, green at 1/3 and blue at 2/3."""
    sixths = (6 * turns[:, None] + [0, 4, 2]) % 6
    return (np.abs(sixths - 3) - 1).clip(0, 1)


def disc_key(title: str, colours: Callable[[np.ndarray], np.ndarray], labels: dict, y_up: bool = True) -> KeyImage:
    """A round key that shows the `colours` (n, 3) of the unit disc's points (n, 2). `labels` are a `KeyImage`'s."""
    axis = np.linspace(-1, 1, KEY_PIXELS)
    places = np.stack(np.meshgrid(axis, -axis if y_up else axis), -1)
    inside = (places**2).sum(-1) <= 1
    image = np.zeros((*inside.shape, 4))
    image[inside, :3] = colours(places[inside])
    image[inside, 3] = 1
    return KeyImage(title, image, labels, follows_panel=not y_up)
