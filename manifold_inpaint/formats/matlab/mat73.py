"""MAT-files of version 7.3: HDF5 behind a 512-byte header, with the axes reversed."""

from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from .. import names, records
from ..access import Storage
from ..hdf import hdf5, hdf5_links
from ..lazy import Array, Permuted, cast
from ..output import Output
from ..source import Source
from . import mat5

_CLASSES = {"float64": "double", "float32": "single", "bool": "logical"}


class Reader(Source):
    storage = Storage(slowest_axis=-1)

    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self.file = resources.enter_context(hdf5_links.open_file(path))
        nodes = hdf5_links.walk(self.file)
        self.arrays = {name[1:]: node.shape[::-1] for name, node in nodes if _is_array(name, node)}
        self.dataset = names.choose(path, self.arrays, dataset and dataset.replace(".", "/"))
        self.node = self.file[self.dataset]
        self.files += hdf5_links.referred_files(path, self.file, self.node)
        self.stored = Permuted(records.as_numbers(self.node))
        if _class(self.node) == "logical":
            self.stored = cast(self.stored, bool)


def rewrite(file: Path, output: Output, source: Reader, name: str, values: Array) -> list[str]:
    """Copy the source with `values` as the variable `name`, and return warnings."""
    with hdf5.copying(source.path, file) as copy:
        hdf5.store(hdf5.writable(source.file, copy, "/" + name.strip("/"), source.node), _as_stored(values))
        return hdf5_links.moved_references(copy, source.path, output.path)


def create(file: Path, name: str, values: Array) -> None:
    """A new file with `values` as its one variable."""
    stored = _as_stored(values)
    part = np.empty(0, stored.dtype).real.dtype
    dtype = np.dtype([("real", part), ("imag", part)]) if stored.dtype.kind == "c" else part
    with hdf5.writing(file, "w", userblock_size=512) as root:
        node = root.create_dataset(name, stored.shape, dtype)
        node.attrs["MATLAB_class"] = np.bytes_(_CLASSES.get("bool" if values.dtype == bool else part.name, part.name))
        if values.dtype == bool:
            node.attrs["MATLAB_int_decode"] = np.int32(1)
        hdf5.store(node, stored)
    with file.open("rb+") as stream:
        stream.write(mat5.header("MATLAB 7.3 MAT-file, written by mfinpaint. HDF5 schema 1.00 .", version=2))


def _as_stored(values: Array) -> Array:
    return Permuted(cast(values, np.uint8) if values.dtype == bool else values)


def _class(node: h5py.Dataset) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _is_array(name: str, node: h5py.Dataset) -> bool:
    """Text, empty arrays, objects and the parts of cells and sparse matrices are stored as numbers too."""
    if not hdf5.is_numeric(node) or name.startswith("/#") or "MATLAB_sparse" in node.parent.attrs:
        return False
    return _class(node) != "char" and not {"MATLAB_empty", "MATLAB_object_decode"} & set(node.attrs)
