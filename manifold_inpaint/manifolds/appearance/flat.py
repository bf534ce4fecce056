"""Scalars, colours and vectors, and the appearance of any manifold through its flat embedding."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from . import glyphs
from .base import (
    PRIMARIES,
    Appearance,
    ColourBar,
    Plane,
    Swatches,
    Units,
    coordinates,
    disc_key,
    rainbow,
    robust_range,
    robust_top,
    with_unit,
)

Channels = Callable[[np.ndarray], np.ndarray]
_GREYS = ("#000000", "#5d5647", "#b5a98d", "#fff8e6")  # warm, so that none is the grey of missing pixels


def euclidean(sample: np.ndarray, picture: bool) -> Appearance:
    """Scalars on a colour bar, pairs as arrows, and triples as red, green and blue.

    The colours span `sample` (n, width). A `picture` keeps its own.
    """
    width = sample.shape[1]
    if width == 1 or (picture and width == 2):
        return _scalars(sample[:, 0], "gray" if picture else "viridis")
    if width == 2:
        return _plane_vectors(sample)
    if width == 3 or (picture and width == 4):
        return _three_channels(sample[:, :3])
    return embedded(sample, np.asarray)


def guide(sample: np.ndarray, name: str) -> Appearance:
    """For the guide `name`, whose rows are like `sample` (n, width): grey, or for several numbers, in colour."""
    width = sample.shape[1]
    if width == 1:
        appearance = _scalars(sample[:, 0], _GREYS)
    elif width == 3:
        appearance = _three_channels(sample)
    else:
        appearance = embedded(sample, np.asarray)

    def curves(points: np.ndarray) -> dict[str, np.ndarray]:
        return {name if width == 1 else f"{name}, {each}": curve for each, curve in coordinates(points).items()}

    title = name if width == 1 else f"{name}, {appearance.key.title}"
    return replace(appearance, key=replace(appearance.key, title=title), curves=curves)


def embedded(sample: np.ndarray, embed: Channels) -> Appearance:
    """The first three principal components of `embed(sample)`, which is (n, channels), as red, green and blue."""
    channels = embed(sample)
    if channels.shape[1] == 1:
        bar = ColourBar("flat coordinate", "viridis", *robust_range(channels))
        return Appearance(lambda points: embed(points)[:, 0], bar)
    size = np.abs(channels).max() or 1.0
    centre = np.mean(channels / size, axis=0)
    directions = np.linalg.svd(channels / size - centre, full_matrices=False)[2][:3]
    largest = directions[np.arange(len(directions)), np.abs(directions).argmax(1)]
    directions *= np.sign(largest)[:, None]  # LAPACK's signs are arbitrary

    def scores(points: np.ndarray) -> np.ndarray:
        return np.pad((embed(points) / size - centre) @ directions.T, ((0, 0), (0, 3 - len(directions))))

    # One range for all three, or a component that is only noise would look as strong as the first.
    reach = max(robust_range(np.abs(scores(sample)).max(1))[1], 1e-9)
    key = Swatches("principal components:", dict(zip(("first", "second", "third"), PRIMARIES, strict=True)))
    return Appearance(lambda points: (0.5 + scores(points) / (2 * reach)).clip(0, 1), key)


def hyperbolic_plane(sample: np.ndarray) -> Appearance:
    """Hue for the direction from the origin of the hyperboloid, saturation for the distance, up to `sample`'s."""

    def from_origin(points: np.ndarray) -> np.ndarray:
        radius = np.hypot(points[:, :1], points[:, 1:2])
        return points[:, :2] * (np.arcsinh(radius) / np.maximum(radius, 1e-300))

    return colour_wheel("direction and distance\nfrom the origin", from_origin, sample)


def colour_wheel(title: str, vectors: Channels, sample: np.ndarray, names: Sequence[str] = "xy") -> Appearance:
    """Hue for a direction, and saturation for a length.

    Args:
        title: Of the key.
        vectors: Gives the vectors (n, 2) of points.
        sample: Points, whose longer vectors get the full saturation.
        names: Of the two components.
    """
    reach = robust_top(np.hypot(*vectors(sample).T))

    def colours(places: np.ndarray) -> np.ndarray:
        hue = rainbow(np.arctan2(places[:, 1], places[:, 0]) / (2 * np.pi))
        return 0.95 - np.hypot(*places.T).clip(0, 1)[:, None] * (0.85 - 0.8 * hue)

    labels = {f"{names[0]} = {reach:.3g}": (1.0, 0.5), names[1]: (0.5, 0.0)}
    return Appearance(lambda points: colours(vectors(points) / reach), disc_key(title, colours, labels, y_up=False))


def _scalars(sample: np.ndarray, colours: str | tuple[str, ...]) -> Appearance:
    appearance = Appearance(lambda points: points[:, 0], ColourBar("value", colours, *robust_range(sample)))

    def relabel(units: Units) -> Appearance:
        title = with_unit(units.quantity or "value", units.unit)
        key = replace(appearance.key, title=title)
        return replace(appearance, key=key, unit=units.unit, curves=lambda points: {title: points[:, 0]})

    return replace(appearance, relabel=relabel)


def _plane_vectors(sample: np.ndarray) -> Appearance:
    reach = robust_top(np.hypot(*sample.T))

    def arrows(points: np.ndarray, plane: Plane) -> np.ndarray:
        return glyphs.arrows(points / np.maximum(np.hypot(*points.T), reach)[:, None], plane)

    def relabel(units: Units) -> Appearance:
        wheel = colour_wheel(with_unit("direction and length", units.unit), np.asarray, sample, units.names or "xy")
        return replace(wheel, glyphs=arrows, needs_glyphs=True, unit=units.unit)

    return replace(relabel(Units()), relabel=relabel)


def _three_channels(sample: np.ndarray) -> Appearance:
    low, high = robust_range(sample)
    # Values that use much of a customary range are a colour image, whose contrast is left alone.
    white = next((white for white in (1.0, 255.0, 65535.0) if low >= 0 and white / 4 < high <= white), None)
    title = f"from {low:.3g} to {high:.3g}:"
    if white is not None:
        low = 0.0
        high = white
        title = f"from 0 to {white:g}:"

    def relabel(units: Units) -> Appearance:
        names = units.names[:3] or ("channel 1", "channel 2", "channel 3")
        return Appearance(
            lambda points: (points[:, :3].clip(low, high) - low) / (high - low),
            Swatches(title, dict(zip(names, PRIMARIES, strict=True))),
            is_by_band=True,
            signed=lambda points, tangents: dict(zip(names, tangents.T, strict=False)),
            unit=units.unit,
        )

    return replace(relabel(Units()), relabel=relabel)
