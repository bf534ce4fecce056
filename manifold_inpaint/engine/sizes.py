"""How images are divided. Lengths are in pixels, and tables go by the number of axes that are longer than 1."""

import math

from .. import tuning

BLOCK_PIXELS = {1: 2**20, 2: 2**20, 3: 2**21}
BLOCK_NUMBERS = 2**23
"""A block or a tile within both takes about a second and 200 MB to fill, beside which a call's own cost is small."""
LEAST_BLOCK_PIXELS = {1: 2**13, 2: 2**14, 3: 2**15}
LARGEST_WHOLE = 2
"""In blocks: an image up to this size is one tile, as the overlaps of several would cost more than they save."""
LARGEST_TILE = 3
"""In blocks: a deep hole whose window is no larger is filled in one piece."""
GUIDANCE_COLUMNS = 16
"""Following any guide takes about as much memory as so many more numbers a pixel do."""
DEEPEST = {1: 2048, 2: 96, 3: 12}
"""A hole that is deeper than this gets a window of its own, as a block's window would not reach its far side."""
REACH: dict[tuning.Regime, int] = {"volume": 7, "scattered": 18, "small": 28, "wide": 44}
"""How far from a gap the known pixels count: about half of kriging's window, and more than the patches' search."""
WIDEST_FADE = {1: 1024, 2: 48, 3: 6}
"""Where a window's edge cuts a hole, its estimate counts for twice the hole's depth past the edge, up to this."""
WIDEST_TRIAL_HOLE = {1: 400, 2: 26, 3: 7}
"""A sample leaves room for trials to hide holes of up to this radius."""
DENOISING_FADE = {1: 256, 2: 12, 3: 3}
"""When denoising, every pixel is estimated, so every edge needs a fade."""


def axes_of(shape: tuple[int, ...]) -> int:
    """How many axes are longer than one pixel; at least 1."""
    return max(1, sum(length > 1 for length in shape))


def columns_of(width: int, partners: int, guide_channels: int) -> int:
    """The numbers that a pixel has in a tile.

    Args:
        width: Those of its own point.
        partners: How many other images of its stack guide it.
        guide_channels: The numbers of all its guides.
    """
    is_guided = bool(partners or guide_channels)
    return width * (1 + partners) + guide_channels + GUIDANCE_COLUMNS * is_guided


def block_pixels(shape: tuple[int, ...], columns: int) -> int:
    """The most pixels of a block or a tile, in an image of this shape with so many numbers a pixel."""
    axes = axes_of(shape)
    return max(LEAST_BLOCK_PIXELS[axes], min(BLOCK_PIXELS[axes], BLOCK_NUMBERS // columns))


def block_side(shape: tuple[int, ...], most_pixels: float) -> int:
    """A power of two. An image that is thin along one axis gets longer blocks along the others."""
    side = 8
    while side < max(shape) and math.prod(min(2 * side, length) for length in shape) <= most_pixels:
        side *= 2
    return side
