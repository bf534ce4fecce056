"""What a file says of each axis of its array."""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9}  # in each unit of length
_SPELLINGS = {"kilometer": "km", "meter": "m", "centimeter": "cm", "millimeter": "mm", "nanometer": "nm"}
_SPELLINGS |= dict.fromkeys(["micrometer", "micron", "um", "μm", "\\u00b5m"], "µm")


class Role(enum.Enum):
    UNSTATED = enum.auto()
    SPACE = enum.auto()  # across a map, a specimen or a body
    LEVEL = enum.auto()  # height, depth or pressure above a map
    SERIES = enum.auto()  # counts separate images, as time does
    COMPONENT = enum.auto()  # counts the numbers of one pixel


class Wrap(enum.Enum):
    """Whether an axis goes all the way round, as longitudes or a radar's azimuths may."""

    NONE = enum.auto()
    PERIODIC = enum.auto()  # the first pixel follows the last
    REPEATED = enum.auto()  # the last pixel is the first again, as with longitudes from 0 to 360


@dataclass(frozen=True, eq=False)
class Axis:
    role: Role = Role.UNSTATED
    name: str = ""  # a netCDF dimension, or a NRRD kind
    step: float | None = None  # a pixel's size; on the globe, that in metres at the image's centre
    unit: str | None = None  # of `step`: a key of METRES
    toward: str | None = None  # where rising indices lead: north, east, … or right, anterior, superior, …
    wrap: Wrap = Wrap.NONE
    coordinates: np.ndarray | None = None  # of each pixel, where the file lists them


def length_unit(name: str | None) -> str | None:
    """The key of METRES for a unit as files spell it."""
    word = (name or "").strip().lower().removesuffix("s").replace("metre", "meter")
    return word if word in METRES else _SPELLINGS.get(word)


def wrap_of(degrees: np.ndarray) -> Wrap:
    """For an axis whose coordinates are these angles. They need not be evenly spaced, but must run one way."""
    if len(degrees) < 4 or not np.isfinite(degrees).all():
        return Wrap.NONE
    steps = np.diff(np.unwrap(degrees.astype(float), period=360))
    steps *= np.sign(steps.sum())
    step = float(np.median(steps))
    closing = 360 - steps.sum()  # from the last to the first
    if steps.min() <= 0 or not -step / 4 < closing < 1.5 * step:
        return Wrap.NONE
    return Wrap.REPEATED if closing < step / 4 else Wrap.PERIODIC


def uneven(spacing: Sequence[float]) -> tuple[float, ...] | None:
    """A header's pixel sizes if they are usable and differ by more than their rounding; else None."""
    usable = len(spacing) > 1 and all(0 < step < math.inf for step in spacing)
    return tuple(map(float, spacing)) if usable and 1.001 < max(spacing) / min(spacing) < 1000 else None
