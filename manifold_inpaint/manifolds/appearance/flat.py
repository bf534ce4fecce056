"""Scalars, colours and vectors, and the look of any manifold through its flat embedding."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from . import glyphs
from .base import PRIMARIES, Appearance, Plane, Scale, Swatches, Units, bulk_range, coordinates, disc_chart, rainbow

Channels = Callable[[np.ndarray], np.ndarray]
_GREYS = ("#000000", "#5d5647", "#b5a98d", "#fff8e6")  # warm, so that none is the grey of missing pixels


def euclidean(sample: np.ndarray, picture: bool) -> Appearance:
    """Pictures as they are, scalars on a colour bar, pairs as arrows, and triples as red, green and blue."""
    width = sample.shape[1]
    if width == 1 or (picture and width == 2):
        return _scalars(sample[:, 0], "gray" if picture else "viridis")
    if width == 2:
        return _plane_vectors(sample)
    if width == 3 or (picture and width == 4):
        return _three_channels(sample[:, :3])
    return embedded(sample, np.asarray)


def guide(sample: np.ndarray, name: str) -> Appearance:
    """Side information: grey, or for several numbers a pixel, red, green and blue."""
    width = sample.shape[1]
    look = _scalars(sample[:, 0], _GREYS) if width == 1 else _three_channels(sample) if width == 3 else None
    look = look or embedded(sample, np.asarray)

    def curves(points: np.ndarray) -> dict[str, np.ndarray]:
        return {name if width == 1 else f"{name}, {each}": curve for each, curve in coordinates(points).items()}

    title = name if width == 1 else f"{name}, {look.key.title}"
    return replace(look, key=replace(look.key, title=title), curves=curves)


def embedded(sample: np.ndarray, embed: Channels) -> Appearance:
    """The three directions in which the sample's flat embedding varies most, as red, green and blue."""
    channels = embed(sample)
    if channels.shape[1] == 1:
        scale = Scale("flat coordinate", "viridis", *bulk_range(channels))
        return Appearance(lambda points: embed(points)[:, 0], scale)
    size = np.abs(channels).max() or 1.0
    centre = np.mean(channels / size, axis=0)
    directions = np.linalg.svd(channels / size - centre, full_matrices=False)[2][:3]
    largest = directions[np.arange(len(directions)), np.abs(directions).argmax(1)]
    directions *= np.sign(largest)[:, None]  # LAPACK's signs are arbitrary

    def scores(points: np.ndarray) -> np.ndarray:
        return np.pad((embed(points) / size - centre) @ directions.T, ((0, 0), (0, 3 - len(directions))))

    # One range for all three, or a component that is only noise would look as strong as the first.
    reach = max(bulk_range(np.abs(scores(sample)).max(1))[1], 1e-9)
    key = Swatches("principal components:", dict(zip(("first", "second", "third"), PRIMARIES, strict=True)))
    return Appearance(lambda points: (0.5 + scores(points) / (2 * reach)).clip(0, 1), key)


def hyperbolic_plane(sample: np.ndarray) -> Appearance:
    """Hue for the direction from the origin of the hyperboloid, saturation for the distance."""

    def from_origin(points: np.ndarray) -> np.ndarray:
        radius = np.hypot(points[:, :1], points[:, 1:2])
        return points[:, :2] * (np.arcsinh(radius) / np.maximum(radius, 1e-300))

    return _wheel("direction and distance\nfrom the origin", from_origin, _long_length(from_origin(sample)))


def _scalars(sample: np.ndarray, colours: str | tuple[str, ...]) -> Appearance:
    look = Appearance(lambda points: points[:, 0], Scale("value", colours, *bulk_range(sample)))

    def in_units(units: Units) -> Appearance:
        title = (units.quantity or "value") + (f" ({units.unit})" if units.unit else "")
        key = replace(look.key, title=title)
        return replace(look, key=key, unit=units.unit, curves=lambda points: {title: points[:, 0]})

    return replace(look, in_units=in_units)


def _plane_vectors(sample: np.ndarray) -> Appearance:
    reach = _long_length(sample)

    def arrows(points: np.ndarray, plane: Plane) -> np.ndarray:
        return glyphs.arrows(points / np.maximum(np.hypot(*points.T), reach)[:, None], plane)

    return replace(_wheel("direction and length", np.asarray, reach), glyphs=arrows, overlay=True)


def _long_length(vectors: np.ndarray) -> float:
    return bulk_range(np.append(np.hypot(*vectors.T), 0))[1]


def _wheel(title: str, vectors: Channels, reach: float) -> Appearance:
    """Hue for the direction of the points' `vectors` (n, 2), and saturation for their length up to `reach`."""

    def colours(places: np.ndarray) -> np.ndarray:
        hue = rainbow(np.arctan2(places[:, 1], places[:, 0]) / (2 * np.pi))
        return 0.95 - np.hypot(*places.T).clip(0, 1)[:, None] * (0.85 - 0.8 * hue)

    labels = {f"x = {reach:.3g}": (1.0, 0.5), "y": (0.5, 0.0)}
    return Appearance(lambda points: colours(vectors(points) / reach), disc_chart(title, colours, labels, y_up=False))


def _three_channels(sample: np.ndarray) -> Appearance:
    low, high = bulk_range(sample)
    # Values that use much of a customary range are a colour image, whose contrast is left alone.
    white = next((white for white in (1.0, 255.0, 65535.0) if low >= 0 and white / 4 < high <= white), None)
    title = f"from {low:.3g} to {high:.3g}:"
    if white is not None:
        low = 0.0
        high = white
        title = f"from 0 to {white:g}:"
    key = Swatches(title, dict(zip(("channel 1", "channel 2", "channel 3"), PRIMARIES, strict=True)))
    return Appearance(lambda points: (points[:, :3].clip(low, high) - low) / (high - low), key)
