"""How large a job may be. Anything past a limit is refused before it is read."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress

from . import cgroups
from .errors import InputError

MAX_PIXELS = 2**30  # of one image
MAX_POINT_WIDTH = 1024  # numbers in one pixel
MAX_STACK_IMAGES = 100_000
MAX_ADDED_ROWS = 20_000_000  # by `input.every`

MAX_NEIGHBORS = 256
MAX_PATCH_RADIUS = 64
MAX_SEARCH_RADIUS = 256
MAX_WINDOW_PIXELS = 2**20
MAX_TILE_BYTES = 2**31  # of the patch search's scratch memory
MAX_ITERATIONS = 10_000_000
MAX_FACTORS = 16
MAX_MASKS = 64
MAX_GUIDES = 32
MAX_DRAWS = 1000
MAX_THREADS = 1024

MAX_CONFIG_BYTES = 64 * 1024
MAX_CONFIG_DEPTH = 16
MAX_CONFIG_VALUES = 5000  # with every alias expanded


def check_image(name: object, spatial_shape: Sequence[int], width: int = 1, whole_for: str | None = None) -> None:
    """Refuse one image that is past a limit, or could never fit in memory.

    Args:
        name: What the message calls it.
        spatial_shape: That of its pixels.
        width: The numbers in a pixel.
        whole_for: The setting for which it cannot be taken by parts, if any.
    """
    check_shape(name, spatial_shape, width)
    needed = math.prod(spatial_shape) * (16 * width + 16)  # stored, filled and float64 copies; masks and depths
    advice = whole_for and f"It is filled whole because of {whole_for}: remove that, or crop the image."
    check_memory(name, needed, advice)


def check_shape(name: object, spatial_shape: Sequence[int], width: int = 1) -> None:
    """As `check_image`, for an image that is taken by parts."""
    pixels = math.prod(spatial_shape)
    if pixels > MAX_PIXELS:
        raise InputError(
            f"{name} has {pixels:,} pixels in the shape {tuple(spatial_shape)}; the limit is {MAX_PIXELS:,} an image. "
            "Crop it, or set `input.stack` if it is a stack of images."
        )
    if width > MAX_POINT_WIDTH:
        raise InputError(
            f"{name} has {width:,} numbers a pixel; the limit is {MAX_POINT_WIDTH:,}. "
            "Check `manifold`, `input.point_axes` and `input.stack`."
        )


def check_memory(name: object, needed: int, advice: str | None = None) -> None:
    """Refuse `name`, with `advice`, if the bytes `needed` at once are more than this process may have."""
    limit = memory_limit()
    if limit is not None and needed > limit:
        raise InputError(
            f"{name} needs at least {size_text(needed)} of memory; the limit on this machine is {size_text(limit)}. "
            + (advice or "Crop it, or set `input.stack` if it is a stack of images.")
        )


def memory_limit() -> int | None:
    """The least of the machine's memory, the control group's and `ulimit -v`; None if the system tells none of them."""
    sizes = [cgroups.memory_limit() or 0]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ImportError):
        import resource

        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((size for size in sizes if size > 0), default=None)


def size_text(size: int) -> str:
    """A `size` in bytes, for a message."""
    units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"]
    power = min(max(size.bit_length() - 1, 0) // 10, len(units) - 1)
    return f"{size / 1024**power:.4g} {units[power]}"
