"""Angles, unit vectors and axes."""

from dataclasses import replace

import numpy as np

from . import glyphs
from .base import DEGREES, Appearance, Chart, Scale, Units, coordinates, disc_chart

# Cyclic, and clear of the white and grey that stand for absent pixels.
_CYCLE = ("#6b2f63", "#9c3f3a", "#c5772b", "#dcc05a", "#b5dfa6", "#62bccb", "#3f83c2", "#4d4d9c", "#6b2f63")
_TURN = {-np.pi: "−π", -np.pi / 2: "−π/2", 0.0: "0", np.pi / 2: "π/2", np.pi: "π"}
_WHOLE_TURN = {-np.pi: "−180°", -np.pi / 2: "−90°", 0.0: "0°", np.pi / 2: "90°", np.pi: "180°"}
_HALF_TURN = {-np.pi / 2: "−90°", -np.pi / 4: "−45°", 0.0: "0°", np.pi / 4: "45°", np.pi / 2: "90°"}


def phase() -> Appearance:
    """A cyclic colour map, so that −π and π look the same."""

    def wrapped(points: np.ndarray) -> np.ndarray:
        return (points[:, 0] + np.pi) % (2 * np.pi) - np.pi

    scale = Scale("phase (rad)", _CYCLE, -np.pi, np.pi, _TURN)
    look = Appearance(wrapped, scale, has_residues=True, curves=lambda points: {"phase": wrapped(points)}, unit="rad")
    return replace(look, in_units=lambda units: _angles_in_degrees(units) or look)


def _angles_in_degrees(units: Units) -> Appearance | None:
    """Directions that are stored in degrees, or strikes that repeat after 180 of them, are shown so."""
    if units.turn is None or (span := units.turn[1] - units.turn[0]) not in (180, 360):
        return None
    low = units.turn[0]
    per_radian = span / (2 * np.pi)

    def degrees(points: np.ndarray) -> np.ndarray:
        return (per_radian * points[:, 0] - low) % span + low

    labels = {tick: f"{tick:.4g}°".replace("-", "−") for tick in np.linspace(low, low + span, 5)}
    scale = Scale(units.quantity or "angle", _CYCLE, low, low + span, labels)
    return Appearance(
        degrees, scale, curves=lambda points: {"angle (°)": degrees(points)}, unit="°", per_distance=per_radian
    )


def plane_directions() -> Appearance:
    """Arrows coloured by their angle."""
    scale = Scale("angle from x towards y", _CYCLE, -np.pi, np.pi, _WHOLE_TURN)
    return Appearance(_angle, scale, glyphs.arrows, overlay=True, unit="°", per_distance=DEGREES)


def space_directions() -> Appearance:
    """Arrows coloured by elevation, from the dark south pole to the bright north pole."""

    def elevation(points: np.ndarray) -> np.ndarray:
        return np.arctan2(points[:, 2], np.hypot(points[:, 0], points[:, 1]))

    scale = Scale("elevation", "viridis", -np.pi / 2, np.pi / 2, _HALF_TURN)
    return Appearance(elevation, scale, glyphs.arrows, overlay=True, unit="°", per_distance=DEGREES)


def normal_map() -> Appearance:
    """Red, green and blue span −1 to 1 in x, y and z."""

    def colours(points: np.ndarray) -> np.ndarray:
        return (points + 1) / 2

    key = disc_chart("surface normal", lambda places: colours(_dome(places)), {"x": (1.0, 0.5), "y": (0.5, 1.0)})
    back = disc_chart("", lambda places: colours(_dome(places) * (-1, 1, -1)), {}).image
    both = np.hstack([key.image, np.zeros_like(back[:, :80]), back])
    key = replace(
        key, all_round=Chart("surface normal,\nfrom +z and from −z", both, {"y": (0.5, 1.0), "x": (0.5, 0.5)})
    )
    return Appearance(colours, key, unit="°", per_distance=DEGREES)


def plane_axes() -> Appearance:
    """Sticks coloured by their angle, which repeats after half a turn."""

    def angle(points: np.ndarray) -> np.ndarray:
        return (_angle(points) + np.pi / 2) % np.pi - np.pi / 2

    scale = Scale("angle from x towards y", _CYCLE, -np.pi / 2, np.pi / 2, _HALF_TURN)
    return Appearance(
        angle, scale, glyphs.sticks, curves=lambda points: {"angle": angle(points)}, unit="°", per_distance=DEGREES
    )


def space_axes() -> Appearance:
    """The direction colours of diffusion imaging: red along x, green along y, blue along z."""

    def sizes(points: np.ndarray) -> dict[str, np.ndarray]:
        return {f"|{name}|": curve for name, curve in coordinates(np.abs(points)).items()}

    return Appearance(np.abs, direction_chart("direction"), glyphs.sticks, curves=sizes, unit="°", per_distance=DEGREES)


def direction_chart(title: str) -> Chart:
    """The key to direction colours: a ball seen along z."""
    labels = {"x": (1.0, 0.5), "y": (0.5, 1.0), "z": (0.5, 0.5)}
    return disc_chart(title, lambda places: np.abs(_dome(places)), labels)


def _angle(points: np.ndarray) -> np.ndarray:
    return np.arctan2(points[:, 1], points[:, 0])


def _dome(places: np.ndarray) -> np.ndarray:
    """(n, 3): the upper half of the unit sphere, over `places` (n, 2) in the unit disc."""
    return np.column_stack([places, np.sqrt((1 - (places**2).sum(1)).clip(0))])
