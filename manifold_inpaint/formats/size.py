"""Refuse the sizes that a header asks for before anything is allocated."""

import math
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError

MAX_STORED_BYTES = 512 << 30  # of a whole stack
MAX_EBSD_BYTES = 2 << 30
MAX_VRT_BYTES = 64 << 20
BEST_DEFLATE_RATIO = 1032  # so a gzip file holds at most this many times its size


def check_stored(path: Path, shape: tuple[int, ...], itemsize: int) -> None:
    """Refuse an array of this `shape` and bytes a number, if it is past the limit."""
    size = math.prod(shape) * itemsize
    if size > MAX_STORED_BYTES:
        raise InputError(
            f"{path} has the shape {tuple(shape)}, which takes {limits.size_text(size)}; the limit is "
            f"{limits.size_text(MAX_STORED_BYTES)}. If its header is right, split it into several files."
        )


def check_text(path: Path, limit: int) -> None:
    """For a text file, which is parsed in memory."""
    size = path.stat().st_size
    if size > limit:
        raise InputError(f"{path} is past the limit of {limits.size_text(limit)} for a {path.suffix} file. Split it.")
    limits.check_memory(path, 5 * size)


def check_complete(path: Path, shape: tuple[int, ...], dtype: np.dtype, available: int) -> None:
    """Refuse a header that promises more than the `available` bytes."""
    if min(shape, default=0) < 0:
        raise InputError(f"{path} is damaged: its header gives the shape {shape}.")
    check_stored(path, shape, dtype.itemsize)
    needed = math.prod(shape) * dtype.itemsize
    memory = limits.memory_limit()
    if available < needed:
        beyond = (
            f", past this machine's memory limit of {limits.size_text(memory)}" if memory and needed > memory else ""
        )
        raise InputError(
            f"{path} is truncated: it is too short for the {limits.size_text(needed)} of data that its header "
            f"promises{beyond}. Copy or export it again."
        )
