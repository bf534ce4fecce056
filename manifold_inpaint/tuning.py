"""Every number that was chosen by experiment, with what it trades off.

To tune one again, change it and run `make bench`. Lengths are in pixels.
"""

from dataclasses import dataclass
from typing import Literal

Regime = Literal["volume", "scattered", "small", "wide"]
"""The kinds of gaps that get sizes of their own."""

SCATTERED_DEPTH, SMALL_DEPTH = 2, 7
"""In a plane, gaps are scattered or small if nine in ten of their pixels lie no deeper than this."""


def regime(axes: int, hole_radius: int) -> Regime:
    if axes == 3:
        return "volume"
    return "scattered" if hole_radius <= SCATTERED_DEPTH else "small" if hole_radius <= SMALL_DEPTH else "wide"


# The ∞-Laplacian

SEARCH_RADIUS: dict[Regime, int] = {"volume": 3, "scattered": 11, "small": 11, "wide": 32}
"""Wide holes get the paper's window, as a small one would see little beyond the hole."""
PATCH_RADIUS_RANGE = 2, 6
"""In a plane the patch radius is half of the holes' depth, within these bounds. In a volume it is 1."""
LAPLACE_OFFSET_PENALTY = 0.1
"""Under the guarded distance, the share added for each pixel of offset: of two equal matches, the nearer is better."""
LEAST_OVERLAP = 0.5
"""Under the guarded distance, the share of a patch's known pixels that a candidate must have too."""

# Smooth

TENSION = 0.25
"""1 is harmonic, which cannot overshoot. 0 is biharmonic, which continues slopes."""

# Kriging


@dataclass(frozen=True)
class KrigingSizes:
    tile: int
    """The longest side of a group of targets that share one system."""
    window: int
    """The side of the square around it in which the covariance is measured."""
    support: int
    """How many known pixels a tile is predicted from. Time grows with its cube."""
    taper: float
    """The width of the Gaussian under which the covariance is measured."""
    reach: float
    """The width of the Gaussian that damps the covariance at long lags, where it is least certain."""
    roughness: float
    """The rate of an exponential damping on top of that, which suits fields that are not smooth."""
    rounds: int
    """The covariance is measured with the holes filled in, so a better fill gives a better covariance."""


KRIGING: dict[Regime, KrigingSizes] = {
    "volume": KrigingSizes(tile=5, window=16, support=140, taper=3, reach=4, roughness=0, rounds=2),
    "scattered": KrigingSizes(tile=10, window=32, support=120, taper=10, reach=8, roughness=0, rounds=1),
    "small": KrigingSizes(tile=18, window=64, support=160, taper=16, reach=100, roughness=0, rounds=3),
    "wide": KrigingSizes(tile=30, window=80, support=320, taper=20, reach=100, roughness=0, rounds=3),
}
"""For fringes and textures: a window that holds several periods, and hardly any damping."""

ROUGH_KRIGING: dict[Regime, KrigingSizes] = {
    "volume": KrigingSizes(tile=5, window=12, support=100, taper=4, reach=4, roughness=0.2, rounds=1),
    "scattered": KrigingSizes(tile=8, window=20, support=80, taper=6, reach=4, roughness=0.05, rounds=1),
    "small": KrigingSizes(tile=18, window=48, support=128, taper=12, reach=24, roughness=0.1, rounds=2),
    "wide": KrigingSizes(tile=18, window=48, support=128, taper=12, reach=24, roughness=0.1, rounds=2),
}
"""For turbulence and terrain, whose far pixels say little."""

# Aligned patches


@dataclass(frozen=True)
class PatchSizes:
    radius: int
    search: int
    stride: int
    """The spacing of patches along a layer."""
    ridge: float
    """The noise variance of the regression, as a share of how badly the mean of the matches fits."""
    matches: int = 32
    turns: int = 1
    """Look for patches upright (1), or upside down as well (2)."""
    alignment: float = 0.97
    """The share of a match's mean difference that is removed."""
    mix_channels: bool = True
    """Whether each channel of a match may explain any channel of the patch, so that a match can be turned or scaled."""


PATCHES: dict[Regime, PatchSizes] = {
    "volume": PatchSizes(radius=1, search=3, stride=1, ridge=0.3),
    "scattered": PatchSizes(radius=2, search=11, stride=2, ridge=0.3, matches=48),
    "small": PatchSizes(radius=3, search=15, stride=3, ridge=0.05, matches=16, turns=2),
    "wide": PatchSizes(radius=5, search=31, stride=4, ridge=0.04, turns=2),
}
"""For smooth structure, which may come back turned or scaled."""

WHOLE_PATCHES: dict[Regime, PatchSizes] = {
    "volume": PatchSizes(radius=1, search=3, stride=1, ridge=0.7, mix_channels=False),
    "scattered": PatchSizes(radius=2, search=11, stride=2, ridge=1, mix_channels=False),
    "small": PatchSizes(radius=2, search=15, stride=2, ridge=0.15, alignment=0.9, mix_channels=False),
    "wide": PatchSizes(radius=3, search=31, stride=3, ridge=0.05, alignment=0.85, mix_channels=False),
}
"""For edges and textures, which come back only shifted."""

PATCH_OFFSET_PENALTY = 0.05
"""As LAPLACE_OFFSET_PENALTY."""
TRUST_IN_FILLED, TRUST_IN_START = 0.5, 0.1
"""Beside a known pixel's 1: what a pixel of an earlier layer counts for in a patch, and one that is still ahead."""
