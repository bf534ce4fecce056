"""Refuse the sizes that a header asks for before anything is allocated."""

import math
from pathlib import Path

import numpy as np

from ..errors import InputError

MAX_IMAGE_BYTES = 16 << 30
MAX_STORED_BYTES = 900 << 30


def check_image(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> None:
    """For what is read into memory at once."""
    _check(path, shape, dtype, MAX_IMAGE_BYTES, "one image. If it is a stack, set `input.stack`; if not, crop it.")


def check_stored(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> None:
    _check(path, shape, dtype, MAX_STORED_BYTES, "a file's array. If the header is right, split the file.")


def check_complete(path: Path, shape: tuple[int, ...], dtype: np.dtype, available: int) -> None:
    """For uncompressed data, of which the file has `available` bytes."""
    check_stored(path, shape, dtype)
    needed = math.prod(shape) * dtype.itemsize
    if min(shape, default=0) < 0:
        raise InputError(f"{path} is damaged: its header gives the shape {shape}.")
    if available < needed:
        beyond = f", past the limit of {MAX_IMAGE_BYTES >> 30} GiB for one image" if needed > MAX_IMAGE_BYTES else ""
        raise InputError(
            f"{path} is truncated: its header promises {needed:,} bytes of data{beyond}, and it holds "
            f"{max(available, 0):,}. Copy or export it again."
        )


def _check(path: Path, shape: tuple[int, ...], dtype: np.dtype, limit: int, advice: str) -> None:
    size = math.prod(shape) * dtype.itemsize
    if size > limit:
        raise InputError(
            f"{path} asks for {size >> 30:,} GiB (shape {shape}, {dtype.name}), "
            f"past the limit of {limit >> 30} GiB for {advice}"
        )
