"""Angles, unit vectors and axes."""

from dataclasses import replace

import numpy as np

from . import glyphs
from .base import DEGREES, Appearance, ColourBar, Curves, KeyImage, Units, coordinates, disc_key, with_unit

# Cyclic, and clear of the white and grey that stand for absent pixels.
_CYCLE = ("#6b2f63", "#9c3f3a", "#c5772b", "#dcc05a", "#b5dfa6", "#62bccb", "#3f83c2", "#4d4d9c", "#6b2f63")
_TURN = {-np.pi: "−π", -np.pi / 2: "−π/2", 0.0: "0", np.pi / 2: "π/2", np.pi: "π"}
_WHOLE_TURN = {-np.pi: "−180°", -np.pi / 2: "−90°", 0.0: "0°", np.pi / 2: "90°", np.pi: "180°"}
_HALF_TURN = {-np.pi / 2: "−90°", -np.pi / 4: "−45°", 0.0: "0°", np.pi / 4: "45°", np.pi / 2: "90°"}


def phase() -> Appearance:
    """A cyclic colour map, so that −π and π look the same."""

    def wrapped(points: np.ndarray) -> np.ndarray:
        return (points[:, 0] + np.pi) % (2 * np.pi) - np.pi

    def in_radians(name: str) -> Appearance:
        title = f"{name} (rad)"
        return Appearance(
            wrapped,
            ColourBar(title, _CYCLE, -np.pi, np.pi, _TURN),
            has_residues=True,
            curves=lambda points: {title: wrapped(points)},
            turn=(-np.pi, np.pi),
            unit="rad",
        )

    def relabel(units: Units) -> Appearance:
        return _angles_in_degrees(units) or in_radians(units.names[0] if units.names else "phase")

    return replace(in_radians("phase"), relabel=relabel)


def _angles_in_degrees(units: Units) -> Appearance | None:
    """Directions that are stored in degrees, or strikes that repeat after 180 of them, are shown so."""
    if units.turn is None or (span := units.turn[1] - units.turn[0]) not in (180, 360):
        return None
    low = units.turn[0]
    per_radian = span / (2 * np.pi)
    name = units.quantity or "angle"

    def degrees(points: np.ndarray) -> np.ndarray:
        return (per_radian * points[:, 0] - low) % span + low

    labels = {tick: f"{tick:.4g}°".replace("-", "−") for tick in np.linspace(low, low + span, 5)}
    return Appearance(
        degrees,
        ColourBar(name, _CYCLE, low, low + span, labels),
        curves=lambda points: {with_unit(name, "°"): degrees(points)},
        turn=(low, low + span),
        unit="°",
        per_distance=per_radian,
    )


def plane_directions() -> Appearance:
    """Arrows coloured by their angle."""
    bar = ColourBar("angle from x towards y", _CYCLE, -np.pi, np.pi, _WHOLE_TURN)
    return Appearance(
        _angle, bar, glyphs=glyphs.arrows, needs_glyphs=True, signed=_turn, unit="°", per_distance=DEGREES
    )


def space_directions() -> Appearance:
    """Arrows coloured by elevation, from the dark south pole to the bright north pole."""

    def elevation(points: np.ndarray) -> np.ndarray:
        return np.arctan2(points[:, 2], np.hypot(points[:, 0], points[:, 1]))

    bar = ColourBar("elevation", "viridis", -np.pi / 2, np.pi / 2, _HALF_TURN)
    return Appearance(elevation, bar, glyphs=glyphs.arrows, needs_glyphs=True, unit="°", per_distance=DEGREES)


def normal_map() -> Appearance:
    """Red, green and blue span −1 to 1 in x, y and z."""

    def colours(points: np.ndarray) -> np.ndarray:
        return (points + 1) / 2

    key = disc_key("surface normal", lambda places: colours(_dome(places)), {"x": (1.0, 0.5), "y": (0.5, 1.0)})
    back = disc_key("", lambda places: colours(_dome(places) * (-1, 1, -1)), {}).image
    both = np.hstack([key.image, np.zeros_like(back[:, :80]), back])
    key = replace(
        key, for_surface=KeyImage("surface normal,\nfrom +z and from −z", both, {"y": (0.5, 1.0), "x": (0.5, 0.5)})
    )
    return Appearance(colours, key, unit="°", per_distance=DEGREES)


def plane_axes() -> Appearance:
    """Sticks coloured by their angle, which repeats after half a turn."""

    def angle(points: np.ndarray) -> np.ndarray:
        return (_angle(points) + np.pi / 2) % np.pi - np.pi / 2

    return Appearance(
        angle,
        ColourBar("angle from x towards y", _CYCLE, -np.pi / 2, np.pi / 2, _HALF_TURN),
        glyphs=glyphs.sticks,
        curves=lambda points: {"angle (°)": DEGREES * angle(points)},
        turn=(-90, 90),
        signed=_turn,
        unit="°",
        per_distance=DEGREES,
    )


def space_axes() -> Appearance:
    """The direction colours of diffusion imaging: red along x, green along y, blue along z."""

    def turns(points: np.ndarray, tangents: np.ndarray) -> Curves:
        """The rotation vector, which unlike the tangent vector is the same at an axis and at its negative."""
        return {f"about {name}": turn for name, turn in coordinates(np.cross(points, tangents)).items()}

    def relabel(units: Units) -> Appearance:
        key = direction_key(units.quantity or "direction")
        return Appearance(
            np.abs, key, glyphs=glyphs.sticks, is_unsigned=True, signed=turns, unit="°", per_distance=DEGREES
        )

    return replace(relabel(Units()), relabel=relabel)


def direction_key(title: str) -> KeyImage:
    """The key to direction colours, with this `title`: a ball seen along z."""
    labels = {"x": (1.0, 0.5), "y": (0.5, 1.0), "z": (0.5, 0.5)}
    return disc_key(title, lambda places: np.abs(_dome(places)), labels)


def _angle(points: np.ndarray) -> np.ndarray:
    return np.arctan2(points[:, 1], points[:, 0])


def _turn(points: np.ndarray, tangents: np.ndarray) -> Curves:
    """The angle from x towards y by which `tangents` (n, 2) turn the unit vectors `points` (n, 2)."""
    return {"angle": points[:, 0] * tangents[:, 1] - points[:, 1] * tangents[:, 0]}


def _dome(places: np.ndarray) -> np.ndarray:
    """(n, 3): the upper half of the unit sphere, over `places` (n, 2) in the unit disc."""
    return np.column_stack([places, np.sqrt((1 - (places**2).sum(1)).clip(0))])
