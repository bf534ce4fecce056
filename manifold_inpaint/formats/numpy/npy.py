"""NumPy's .npy. Nothing is ever unpickled."""

from collections.abc import Set
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from ...errors import InputError
from ..access import Storage
from ..lazy import Array, Permuted, Raw, dump
from ..output import EVERYTHING, Content, Output, Trait
from ..size import check_complete
from ..source import Source


class Reader(Source):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self.stored = load(path, resources.enter_context(path.open("rb")), path.stat().st_size)
        self.storage = Storage(-1 if isinstance(self.stored, Permuted) else 0, reads_any_box=True)


open_source = Reader


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the order is Fortran's, and the type."""
    major, _ = npy_format.read_magic(file)
    return npy_format.read_array_header_1_0(file) if major == 1 else npy_format.read_array_header_2_0(file)


def load(path: Path, file: IO[bytes], file_size: int) -> Array:
    """The array in the open `file`, which has `file_size` bytes. `path` names it in messages."""
    shape, fortran, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"{path} holds pickled Python objects, which are never loaded. Save it as a numeric array.")
    check_complete(path, shape, dtype, file_size - file.tell())
    return Permuted(Raw(file, file.tell(), shape[::-1], dtype)) if fortran else Raw(file, file.tell(), shape, dtype)


def store(file: IO[bytes], values: Array, fortran: bool) -> None:
    """Write a header and the `values`, in Fortran's order or else in C's."""
    header = {"descr": npy_format.dtype_to_descr(values.dtype), "fortran_order": fortran, "shape": values.shape}
    npy_format.write_array_header_1_0(file, header)
    dump(Permuted(values) if fortran else values, file)


def keeps(output: Output) -> Set[Trait]:
    return EVERYTHING if output.rewrites(Reader) else set()


def save(file: Path, output: Output, content: Content) -> None:
    same = output.rewrites(Reader)
    values = content.stored if same else content.values
    with file.open("wb") as stream:
        store(stream, values, fortran=same and isinstance(output.source.stored, Permuted))
