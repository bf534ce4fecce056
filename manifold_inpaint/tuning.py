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


# What the methods cost


@dataclass(frozen=True)
class Cost:
    """Microseconds of one core for an image of one or two channels. They are fixed, so that choices can be repeated."""

    per_target: float
    per_pixel: float = 0
    per_call: float = 5000

    def total(self, targets: int, pixels: int, channels: int) -> float:
        return self.per_call + (self.per_target * targets + self.per_pixel * pixels) * max(1, 0.6 + 0.2 * channels)


COSTS = {
    "infinity-laplace": Cost(7),
    "nearest": Cost(0.3, 0, 500),
    "smooth": Cost(2),
    "kriging": Cost(14, 0.1),
    "kriging-once": Cost(7, 0.1),
    "kriging-isotropic": Cost(6, 0.1, 50_000),
    "kriging-moving": Cost(90),
    "patches": Cost(20, 0.1, 15_000),
    "lines": Cost(20),
    "edges": Cost(12),
    "learned": Cost(0, 6, 20_000),
    "lifted": Cost(6, 0.3, 60_000),
    "guides": Cost(0, 4, 50_000),
}

# Smooth

TENSION = 0.25
"""1 is harmonic, which cannot overshoot. 0 is biharmonic, which continues slopes."""
LEAST_TENSION = 0.01
"""For `smooth-stiff`. With none at all, multigrid converges too slowly."""

# Lifted phase

FINE_CARRIER_PIXELS = 100_000
"""Up to this size the carrier's cells are 2 pixels wide, and beyond it 4, which is far quicker."""
SLOPE_BLUR = 1.5
"""The width of the Gaussian over which the fringes' slope is averaged: wider bears more noise, and less curvature."""
WINDING_BLUR = 3.0
"""Likewise, in cells, for what the carrier leaves unexplained."""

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

MEDOID_KRIGING: dict[Regime, KrigingSizes] = {
    "volume": KrigingSizes(tile=5, window=12, support=100, taper=3.2, reach=4, roughness=0.05, rounds=2),
    "scattered": KrigingSizes(tile=8, window=20, support=60, taper=4.8, reach=4, roughness=0.05, rounds=2),
    "small": KrigingSizes(tile=18, window=48, support=128, taper=9.6, reach=24, roughness=0.05, rounds=2),
    "wide": KrigingSizes(tile=30, window=80, support=256, taper=18, reach=60, roughness=0.02, rounds=3),
}
"""For boundaries between regions."""

# Ordinary kriging


@dataclass(frozen=True)
class SupportSizes:
    tile: float
    nearest: int
    """How many known pixels a target asks for; twice as many at each thinned level."""
    spacing: int
    """Of the targets that ask at the finest level; 0 for all of them."""
    levels: int


def support_sizes(regime: Regime, hole_radius: int) -> SupportSizes:
    """A tile holds a typical hole whole. Wide holes are few, so each can afford a large system."""
    spacing = max(2, hole_radius // 8) if hole_radius > SCATTERED_DEPTH else 0
    if regime == "volume":
        return SupportSizes(tile=max(6, min(12, 3 * hole_radius)), nearest=6, spacing=spacing, levels=4)
    if regime == "wide":
        return SupportSizes(4 * hole_radius, nearest=16, spacing=spacing, levels=(hole_radius - 1).bit_length() + 2)
    return SupportSizes(tile=max(12, 4 * hole_radius), nearest=6, spacing=spacing, levels=4)


LARGEST_SUPPORT = 2000
"""Of a tile. Its time grows with the cube of that, so a tile that would have more is divided."""

VARIOGRAM_SAMPLES: dict[Regime, tuple[int, int]] = {
    "volume": (16, 60),
    "scattered": (16, 50),
    "small": (14, 60),
    "wide": (8, 150),
}
"""The covariance is fitted to so many sets of so many pixels. Long lags need large sets, whose time is cubic."""

PLATE_SMOOTHING = 24
"""A thin plate gets so many times its fitted noise: to a plate that spans a wide hole, roughness is noise too."""

MOVING_SITES, MOVING_POWER, MOVING_GAIN = 32, 1.3, 2.4
"""For scattered sites: how many predict a target, how smooth the field is taken to be from 0 to 2, and how strongly a
local direction is followed."""
MOVING_NOISE = 0.02, 0.1
"""Of every site, and what a typically odd one adds, in units of the variogram at the sites' median distance."""

# Guides

GUIDE_BLURS = 2, 8
"""A guide also counts after so many passes of averaging, which lets a regression filter its noise."""
GUIDE_KNOTS = 12
"""How many bumps over a guide's values make its relation to the image nonlinear."""
MOST_GUIDE_COLUMNS = 24
"""Of more, the most telling ones are used."""
STACK_PARTNERS = 12
"""How many other images of a stack guide each one. Memory grows with it, and time faster."""
LOCAL_CELL = 8
"""The side of the cells in which a guide's coefficients are adjusted."""
EDGE_WEIGHT_POWER, LEAST_EDGE_WEIGHT = 0.8, 1e-3
"""An edge's weight falls with this power of its expected squared miss, which is itself uncertain, to this floor."""
MIRROR_WINDOWS = 8, 4, 4, 3, 3
"""The widths of the Gaussians within which a mirror image is aligned, a step for each. Wide holes widen them."""

# The network

NETWORK_PASSES, NETWORK_VIEWS = 2, 2
"""It runs again on its own result, which sharpens edges; and each pass averages over turned views of the image."""
NETWORK_VIEWS_PIXELS = 70_000
"""Larger images get one view, as the second lowers the error by only about 1%."""

# Straight lines

LINE_DIRECTIONS = 48
LINE_OVERHANG = 0.2
"""A line is checked this share of its length beyond each end, and two pixels more."""
LINE_MISFIT_FLOOR, LINE_SHARPNESS = 0.04, 4
"""A line's weight falls with this power of its length and of its misfit plus this share of the image's spread."""

LINE_CELL, LINE_NEARBY = 1.5, 3
"""Misfits are pooled over 3 × 3 cells of this share of the holes' depth, and count so many times."""
LINE_START_COST = 3
"""The start counts as much as a perfect line that is so many times longer than the shortest."""

# Edge-preserving

SAME_REGION = 6
"""Where the manifold has no grain angle: points of one region differ by at most so many lower-quartile steps."""
WINDOW_REACH = 4
"""The classifier's window is spread out until the nearest known pixel lies within so many of its cells."""
AVERAGED_PIXELS = 8
"""A filled pixel is the mean of so many known ones of its region, against noise."""
MEDOID_VOTE = 0.5
"""What kriging's choice adds to a region's logarithmic odds for each pixel of depth: it sees how boundaries run."""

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
"""The share added for each pixel of offset: of two equal matches, the nearer is better."""
TRUST_IN_FILLED, TRUST_IN_START = 0.5, 0.1
"""Beside a known pixel's 1: what a pixel of an earlier layer counts for in a patch, and one that is still ahead."""

# Trials

HIDDEN_SHARE = 0.1
"""Of the known pixels in one trial. More would thin out the data that the methods learn from."""
HIDDEN_IN_A_TRIAL: dict[Regime, int] = {"volume": 2000, "scattered": 2000, "small": 1500, "wide": 5000}
HIDDEN_PIXELS: dict[Regime, int] = {"volume": 6000, "scattered": 6000, "small": 7000, "wide": 14_000}
FILLED_IN_TRIALS, MOST_TRIALS = 45_000, 8
"""Trials stop at the first of these three. The pixels of one hole err together, so wide holes need more."""
CROP_SIDES = {1: 16_384, 2: 144, 3: 32}
CROP_SIDE_IN_RADII = {1: 20, 2: 13, 3: 10}
"""By the number of axes: a trial's side is the larger of the first, and the second times the holes' depth."""
LATTICE_CROP_SIDES = {1: 4096, 2: 72, 3: 20}
"""Nearly every pixel of these is filled, so they are smaller."""
WIDEST_HIDDEN = {1: 400, 2: 26, 3: 7}
"""For deeper holes the trials use every so-manyth pixel, so that they can hide as wide a hole in bounded time."""
FINEST_OCTAVES = 1.3
"""Every instrument blurs, so below a lattice's step the error falls this much faster than it does above it."""
FEWEST_HIDDEN = 12
"""With fewer, nothing is learnt."""
TRIAL_SECONDS = 3.0
"""Of one core, by COSTS. Once a third of the pixels are hidden, trials end after so long, or as long as the fill."""
SMALL_JOB = 1000
"""With fewer targets, the trials get less time in proportion."""
ENOUGH_SAMPLES = 80
"""Hidden places that err independently tell as much as many more pixels of a few holes."""

# The race between the candidates

EVEN_IMAGE = 0.25
"""If the roughness around the holes varies by less than this share, one trial speaks for all of the image."""
CLEARLY_WORSE = 1.08
"""A candidate leaves the race once its error is surely this many times the best one's, unless it helps the blend."""
WORTH_OF_A_SECOND = 0.004
"""The share by which a candidate must lower the error for each second that it adds, up to LARGE_JOB targets."""
LARGE_JOB = 400_000
HASTY_JOB, WHITE_NOISE = 20_000, 0.2
"""From so many targets on, no slow method is tried once a quick one's misses correlate less than this with their
neighbours'. At most about a tenth of its error is then left to gain."""
LEAST_GUIDE_GAIN, SURE_GUIDE_GAIN = 0.01, 0.025
"""A guide must lower the error by the first share beyond doubt, or by the second more: no useless one gets so far."""
CLEAR_GUIDE_GAIN = 0.6
"""With a guide that leaves less than this share of the quick methods' error, no slow one is tried without it."""
GRAINY = 0.01
"""If this share of neighbours lie in different grains, averaging methods are not tried."""

MOST_PIXELS_OF_A_LESSON = 60_000
"""The images of a stack share their trials if each has at most so many gaps. Beyond that the trials cost little."""
TEACHING_IMAGES = 3
"""So many images of a stack offer their trials to the others."""
LIKE_PROBLEM = 1.8
"""Trials hold for another image whose holes' depth and roughness are within this factor."""
MOST_COMPONENTS, UNEXPLAINED_VARIANCE = 8, 1e-4
"""Of more channels, `auto` fills as many principal components as leave this share, and the spline fills the rest."""

# The blend

BLEND_SHARPNESS = 8
"""Before any learning, a fill's weight falls with this power of its trial error."""
BLEND_TRAITS = -0.5, -0.5, -1.0
"""And with these powers of its distance from the other fills, of that over its hole, and of its residues there."""
BLEND_STIFFNESS = 2e-4, 3e-3, 1e-3
"""How hard it is to move the weights overall, by the context, and by the traits. Softer fits the trials' own noise."""
FEW_HOLES = 30
"""With so few hidden holes, that stiffness is doubled."""

# Uncertainty

SWAY_RIM, SWAY_SHARE, SWAY_SECONDS = 0.2, 0.65, 3.0
"""Wide holes are filled again with this share of their depth hidden around them, if that takes at most so long. The
error is expected to be at least the second share of how far the fill moves."""
ERROR_STIFFNESS, ERROR_SUM_STIFFNESS = 0.01, 0.05
"""How hard it is to move each power of the error model from its default, and their sum from 1."""
ERROR_EXTRAPOLATION = 1.5
"""How far, in logarithms, a feature counts beyond the range that the trials saw."""

NEARLY_RANDOM = 0.6
"""A fill gets a warning where its expected error is this share of the distance between two known pixels at random."""
