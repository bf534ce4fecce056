"""What a manifold hands to a figure: a colouring, its key, and perhaps glyphs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

Colour = tuple[float, float, float]
Plane = np.ndarray
"""(2, 3), from a vector's components to a panel's x and y."""

PRIMARIES: tuple[Colour, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
CHART_PIXELS = 256
DEGREES = 180 / np.pi  # in a radian


@dataclass(frozen=True)
class Scale:
    """A colour bar. `colours` is the name of a Matplotlib colour map, or evenly spaced stops."""

    title: str
    colours: str | tuple[str, ...]
    low: float
    high: float
    ticks: Mapping[float, str] | None = None


@dataclass(frozen=True)
class Chart:
    """A two-dimensional key: an RGBA image, top row first, and labels at (right, up) fractions of its size."""

    title: str
    image: np.ndarray
    labels: Mapping[str, tuple[float, float]]
    follows_panel: bool = False
    """Its y points down, and is to be turned over if the panel's points up."""
    all_round: "Chart | None" = None
    """Takes its place for a surface in space, whose back can be seen too."""


@dataclass(frozen=True)
class Swatches:
    """A key that names a few colours."""

    title: str
    colours: Mapping[str, Colour] = field(default_factory=dict)


Key = Scale | Chart | Swatches


@dataclass(frozen=True)
class Units:
    """What a file says of its numbers."""

    quantity: str = ""
    unit: str = ""
    turn: tuple[float, float] | None = None
    """For angles: the stored numbers that span one."""


def coordinates(points: np.ndarray) -> dict[str, np.ndarray]:
    """One named curve for each coordinate."""
    width = points.shape[1]
    names = ["value"] if width == 1 else "xyz" if width <= 3 else [f"x{index + 1}" for index in range(width)]
    return dict(zip(names, points.T, strict=False))


@dataclass(frozen=True)
class Appearance:
    """One way to show points. Every function takes valid points, one per row."""

    shade: Callable[[np.ndarray], np.ndarray]
    """Numbers (N,) on the key if that is a `Scale`, else RGB (N, 3) from 0 to 1."""
    key: Key
    glyphs: Callable[[np.ndarray, Plane], np.ndarray] | None = None
    """Polygons (N, corners, 2) within a circle of diameter 1 around the origin."""
    overlay: bool = False
    """The colour does not tell the direction, so an image too large for a glyph per pixel still needs some."""
    solid: bool = False
    """Glyphs cover enough of their pixel to carry its colour."""
    has_residues: bool = False
    """A point is an angle in radians, which can gain a turn round a loop."""
    curves: Callable[[np.ndarray], dict[str, np.ndarray]] = coordinates
    """Named numbers to plot along a one-dimensional signal."""
    unit: str = ""
    per_distance: float = 1.0
    """Errors are shown in `unit`, of which so many make a distance of 1."""
    in_units: Callable[[Units], "Appearance"] | None = None
    """The same, labelled in a file's own units."""
    name: str = ""
    columns: slice = field(default_factory=lambda: slice(None))
    """In a product: the factor's name, and where its coordinates lie in a point."""


def bulk_range(values: np.ndarray) -> tuple[float, float]:
    """Limits that a few outliers do not stretch, and that are never equal."""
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


def rainbow(turns: np.ndarray) -> np.ndarray:
    """RGB (n, 3) for angles (n,) in `turns`: saturated hues, with red at 0, green at 1/3 and blue at 2/3."""
    sixths = (6 * turns[:, None] + [0, 4, 2]) % 6
    return (np.abs(sixths - 3) - 1).clip(0, 1)


def disc_chart(title: str, colours: Callable[[np.ndarray], np.ndarray], labels: dict, y_up: bool = True) -> Chart:
    """A round key that shows the `colours` (n, 3) of the points (n, 2) of the unit disc. `labels` are a `Chart`'s."""
    axis = np.linspace(-1, 1, CHART_PIXELS)
    places = np.stack(np.meshgrid(axis, -axis if y_up else axis), -1)
    inside = (places**2).sum(-1) <= 1
    image = np.zeros((*inside.shape, 4))
    image[inside, :3] = colours(places[inside])
    image[inside, 3] = 1
    return Chart(title, image, labels, follows_panel=not y_up)
