"""Which images are divided, and how. Lengths are in pixels, and tables go by the number of axes longer than 1."""

import math
from collections.abc import Iterable

from ... import tuning
from ...options import FillOptions, MaskRules

WHOLE_PIXELS = {1: 5_000_000, 2: 5_000_000, 3: 2**24}
WHOLE_NUMBERS = {1: 2**25, 2: 2**25, 3: 2**26}
"""Up to both, an image is filled whole. A volume's blocks overlap more, so dividing it pays later."""
BLOCK_PIXELS = {1: 2**20, 2: 2**20, 3: 2**21}
BLOCK_NUMBERS, LEAST_BLOCK_PIXELS = 2**23, {1: 2**13, 2: 2**14, 3: 2**15}
"""A block or a mosaic takes about a second and 200 MB to fill, beside which a call's own cost is small."""
GUIDANCE_COLUMNS = 16
"""Following any guide takes about as much memory as so many more numbers a pixel do."""
COARSE_SHARE, LEAST_STRIDE = 1 / 4, 4
"""The thinned copy has at most this share of a block's pixels, as nearly all of them may be missing."""
DEEPEST = {1: 2048, 2: 96, 3: 12}
"""Deeper than this, a fill has no detail that a thinned copy would miss."""
REACH: dict[tuning.Regime, int] = {"volume": 7, "scattered": 18, "small": 28, "wide": 44}
"""How far from a gap the known pixels count: about half of kriging's window, and more than the patches' search."""
WIDEST_FADE = {1: 1024, 2: 48, 3: 6}
"""Where a block's edge cuts a hole, the fills of both sides overlap by twice its depth each, up to this."""
PART_OVERHEAD = 5000
"""Reading and placing one more box costs as much as carrying so many pixels along."""
MINOR_SHARE = 0.05
"""Shallow gaps get trials of their own only if they have this share of the pixels that the deeper ones have."""
TEACHING_TARGETS, TEACHING_WINDOWS = 30_000, 4
"""The piece from which `auto` learns has at most so many gaps, and draws on at least so many places."""


def axes_of(shape: tuple[int, ...]) -> int:
    return max(1, sum(length > 1 for length in shape))


def columns_of(width: int, partners: int, guide_channels: int) -> int:
    """The numbers of a pixel, with those of its guides and partners."""
    return width * (1 + partners) + guide_channels + GUIDANCE_COLUMNS * bool(partners or guide_channels)


def is_large(shape: tuple[int, ...], columns: int) -> bool:
    pixels, axes = math.prod(shape), axes_of(shape)
    return pixels > WHOLE_PIXELS[axes] or pixels * columns > WHOLE_NUMBERS[axes]


def block_pixels(shape: tuple[int, ...], columns: int) -> int:
    axes = axes_of(shape)
    return max(LEAST_BLOCK_PIXELS[axes], min(BLOCK_PIXELS[axes], BLOCK_NUMBERS // columns))


def block_side(shape: tuple[int, ...], columns: int) -> int:
    """A power of two. An image that is thin along one axis gets longer blocks along the others."""
    side, most = 8, block_pixels(shape, columns)
    while side < max(shape) and math.prod(min(2 * side, length) for length in shape) <= most:
        side *= 2
    return side


def obstacle(
    shape: tuple[int, ...], columns: int, options: FillOptions, rules: Iterable[MaskRules], has_mirror: bool
) -> str | None:
    """The setting, if any, by which a fill depends on pixels anywhere in the image."""
    widest = block_side(shape, columns) // 2
    if has_mirror:
        return "`guide.mirror`"
    if options.graph.boundary == "periodic":
        return "`graph.boundary: periodic`"
    if any((each.min_grain or 0) > widest for each in rules):
        return f"a `mask.min_grain` above {widest}"
    return None
