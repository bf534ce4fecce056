"""Read a file's array in another order than the file stores it, at no more than the cost of one pass."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from . import atomic
from .cached import Cached
from .lazy import Array, Key, deinterleaved

DAMAGED = "The file is damaged or incomplete: copy or export it again."


@dataclass(frozen=True)
class Storage:
    """Which parts of an array are cheap to read."""

    slowest_axis: int = 0  # an index along it is one stretch of the file
    reads_any_box: bool = False  # at no more cost than its size
    chunks: Sequence[int] | None = None  # otherwise, the parts that are read whole, if they are known


def seekable(array: Array, storage: Storage, stack_axis: int | None, beside: Path | None, files: ExitStack) -> Array:
    """The array, of which many small boxes can be read in any order.

    Copies of its numbers wait in a scratch file `beside` that path, until `files` closes.
    """
    is_interleaved = stack_axis not in (None, storage.slowest_axis) and not storage.chunks
    if stack_axis is not None and is_interleaved:
        by_image = sorted_copy(array, storage, stack_axis, beside, files)
        if by_image is not array:
            return by_image
    if storage.reads_any_box:
        return array
    slab = [1 if axis == storage.slowest_axis else length for axis, length in enumerate(array.shape)]
    scratch = files.enter_context(atomic.scratch_file(beside, buffered=False))
    return Cached(array, storage.chunks or slab, stack_axis, scratch)


def sorted_copy(array: Array, storage: Storage, axis: int, beside: Path | None, files: ExitStack) -> Array:
    """The array in a scratch file, in which each index of `axis` is one stretch. With no room for that, itself."""
    with suppress(OSError), ExitStack() as scratch:
        file = scratch.enter_context(atomic.scratch_file(beside))
        by_image = deinterleaved(array, axis, storage.slowest_axis, file)
        files.push(scratch.pop_all())
        return by_image
    return array


class Blamed:
    """A file's array, for reading while an output is written: damage in it is still the input's fault."""

    def __init__(self, path: Path, array: Array) -> None:
        self.path = path
        self.array = array
        self.shape = array.shape
        self.dtype = array.dtype

    def __getitem__(self, key: Key) -> np.ndarray:
        with reading(self.path):
            return self.array[key]


@contextmanager
def reading(path: Path, kind: str | None = None, passing: type[Exception] = MemoryError) -> Iterator[None]:
    """Blame the file for whatever a parser raises: on damaged bytes, libraries raise errors of every type.

    `kind` is the format's name, and errors of the type `passing` are not the file's fault.
    """
    try:
        yield
    except (InputError, MemoryError, passing):
        raise
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: permission denied.") from error
    except Exception as error:
        cause = " ".join(str(error.__cause__ or error).split()).rstrip(".")[:300] or type(error).__name__
        raise InputError(f"{path} cannot be read{f' as {kind}' if kind else ''}: {cause}. {DAMAGED}") from error
