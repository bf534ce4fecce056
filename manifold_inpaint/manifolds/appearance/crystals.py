"""Inverse-pole-figure colours: which crystal direction lies along the sample's z axis.

Symmetry folds that direction into one sector of the sphere. The sector's pole is red, and its rim runs from green to
blue.
"""

from dataclasses import dataclass, replace

import numpy as np

from .base import DEGREES, KEY_PIXELS, Appearance, Curves, KeyImage, rainbow


@dataclass(frozen=True)
class _Sector:
    span: float
    """Degrees of azimuth, counted from `start`."""
    mirrored: bool
    """Its sides are mirror planes. Otherwise a rotation about the pole carries one side to the other."""
    corners: tuple[str, str, str]
    """Labels of the pole and of the two ends of the rim."""
    start: float = 0.0
    cubic: bool = False
    """The rim is where another axis comes nearer than z, rather than the equator."""
    axes: tuple[int, int, int] = (0, 1, 2)
    """The crystal's axes, reordered so that the pole comes last."""


# Trigonal and hexagonal corners are named by azimuth, since file formats disagree on whether x is a or a*.
_SECTORS = {
    "-1": _Sector(360, False, ("z", "x", "x")),
    "2/m": _Sector(180, False, ("z", "x", "−x")),
    "mmm": _Sector(90, True, ("001", "100", "010")),
    "4/m": _Sector(90, False, ("001", "100", "010")),
    "4/mmm": _Sector(45, True, ("001", "100", "110")),
    "-3": _Sector(120, False, ("0001", "x", "120°")),
    "-3m": _Sector(60, True, ("0001", "−30°", "30°"), start=-30),
    "6/m": _Sector(60, False, ("0001", "x", "60°")),
    "6/mmm": _Sector(30, True, ("0001", "x", "30°")),
    "m-3": _Sector(90, True, ("001", "101", "011"), cubic=True),
    "m-3m": _Sector(45, True, ("001", "101", "111"), cubic=True),
}
_OTHER_SETTINGS = {
    ("2/m", "x"): replace(_SECTORS["2/m"], corners=("x", "y", "−y"), axes=(1, 2, 0)),
    ("2/m", "y"): replace(_SECTORS["2/m"], corners=("y", "z", "−z"), axes=(2, 0, 1)),
    ("-3m", "y"): replace(_SECTORS["-3m"], corners=("0001", "−60°", "x"), start=-60),
}


def inverse_pole_figure(symmetry: str, two_fold: str | None) -> Appearance:
    """For quaternions (w, x, y, z) from crystal to sample, in the Laue group `symmetry`.

    The `two_fold` axis is z in 2/m and x in -3m unless it is given.
    """
    sector = _OTHER_SETTINGS.get((symmetry, two_fold or ""), _SECTORS[symmetry])

    def folded(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        w, x, y, z = points.T
        along_z = np.stack([2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z], -1)
        return _fold(sector, along_z[:, sector.axes])

    def curves(points: np.ndarray) -> Curves:
        polar, azimuth = folded(points)
        return {"polar angle of z (°)": polar, "azimuth of z (°)": azimuth + sector.start}

    setting = "" if sector is _SECTORS[symmetry] else f", two-fold {two_fold}"
    appearance = Appearance(
        lambda points: _colours(sector, *folded(points)),
        _key(sector, f"IPF-Z, {symmetry}{setting}"),
        signed=_turns_in_sample,
        unit="°",
        per_distance=DEGREES,
    )
    if symmetry == "-1":  # such as a camera's track, which any three angles would show with jumps that it has not
        return replace(appearance, curves=lambda points: dict(zip("wxyz", points.T, strict=True)), is_unsigned=True)
    return replace(appearance, curves=curves)


def _turns_in_sample(points: np.ndarray, tangents: np.ndarray) -> Curves:
    """Rotation vectors (n, 3) in the crystal's frame as ones in the sample's, which symmetry does not change.

    The quaternion (w, u) turns v into v + 2 u × (u × v + w v).
    """
    w = points[:, :1]
    u = points[:, 1:]
    turns = tangents + 2 * np.cross(u, np.cross(u, tangents) + w * tangents)
    return dict(zip(("about x", "about y", "about z"), turns.T, strict=True))


def _fold(sector: _Sector, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The polar angle, and the azimuth past the sector's start, of each direction's equivalent in the sector."""
    if sector.cubic:
        order = (np.abs(directions).argmax(1)[:, None] + [1, 2, 0]) % 3
        directions = np.take_along_axis(directions, order, 1)
    x, y, z = np.where(directions[:, 2:] < 0, -directions, directions).T
    azimuth = np.degrees(np.arctan2(y, x)) - sector.start
    if sector.mirrored:
        azimuth = sector.span - np.abs(azimuth % (2 * sector.span) - sector.span)
    else:
        azimuth = (azimuth + 1e-9) % sector.span  # a direction on the seam must not flip sides by rounding
    return np.degrees(np.arctan2(np.hypot(x, y), z)), azimuth


def _rim(sector: _Sector, azimuth: np.ndarray) -> np.ndarray:
    """The sector's greatest polar angle at each azimuth."""
    if not sector.cubic:
        return np.full_like(azimuth, 90)
    angle = np.radians(azimuth)
    return np.degrees(np.arctan2(1, np.maximum(np.cos(angle), np.sin(angle))))


def _colours(sector: _Sector, polar: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """RGB (n, 3) for the angles (n,) that `_fold` gives."""
    outward = (polar / _rim(sector, azimuth)).clip(0, 1)
    around = (azimuth / sector.span).clip(0, 1)
    if sector.span == 360:
        return 1 - outward[:, None] * (1 - rainbow(around))
    weights = np.stack([1 - outward, outward * (1 - around), outward * around], -1)
    return (weights / weights.max(1, keepdims=True)) ** 0.75


def _key(sector: _Sector, title: str) -> KeyImage:
    """The sector in stereographic projection."""
    sweep = np.linspace(0, sector.span, 361)
    rim = np.tan(np.radians(_rim(sector, sweep)) / 2) * np.exp(1j * np.radians(sweep + sector.start))
    outline = np.append(0, rim)
    left = outline.real.min()
    bottom = outline.imag.min()
    width = np.ptp(outline.real)
    height = np.ptp(outline.imag)
    places = np.linspace(left, left + width, round(KEY_PIXELS * width / height))
    places = places + 1j * np.linspace(bottom + height, bottom, KEY_PIXELS)[:, None]
    polar = np.degrees(2 * np.arctan(np.abs(places)))
    azimuth = (np.angle(places, deg=True) - sector.start) % 360
    inside = (azimuth <= sector.span) & (polar <= _rim(sector, azimuth))
    image = np.zeros((*inside.shape, 4))
    image[inside, :3] = _colours(sector, polar[inside], azimuth[inside])
    image[inside, 3] = 1
    corners = zip(sector.corners, outline[[0, 1, -1]], strict=True)
    return KeyImage(
        title, image, {name: ((at.real - left) / width, (at.imag - bottom) / height) for name, at in corners}
    )
