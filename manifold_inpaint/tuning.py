"""What the engine and the methods share of their tuning: the kinds of gaps, and how a method states its time.

Every other constant that was chosen by experiment stands beside its code.
"""

from dataclasses import dataclass
from typing import Literal

Regime = Literal["volume", "scattered", "small", "wide"]
"""The kinds of gaps that get sizes of their own."""

SCATTERED_DEPTH = 2
SMALL_DEPTH = 7
"""In a plane, gaps are scattered or small if nine in ten of their pixels lie no deeper than this."""


def regime(axes: int, hole_radius: int) -> Regime:
    """For a grid with so many `axes`, and gaps of which nine pixels in ten lie no deeper than `hole_radius`."""
    if axes == 3:
        return "volume"
    if hole_radius <= SCATTERED_DEPTH:
        return "scattered"
    return "small" if hole_radius <= SMALL_DEPTH else "wide"


@dataclass(frozen=True)
class Cost:
    """Microseconds of one core for an image of one or two channels. They are fixed, so that choices can be repeated."""

    per_target: float
    per_pixel: float = 0
    per_call: float = 5000

    def total(self, targets: int, pixels: int, channels: int) -> float:
        return self.per_call + (self.per_target * targets + self.per_pixel * pixels) * max(1, 0.6 + 0.2 * channels)
