"""HDF5, and so netCDF-4. A result is a copy of its input with one array rewritten."""

import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

import h5py
import numpy as np

from ...errors import InputError
from .. import names
from ..lazy import Array, Mapped, as_complex, blocks
from ..output import Content, Output
from ..source import Source
from . import hdf5_links


class Reader(Source):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self.file = resources.enter_context(open_file(path))
        nodes = hdf5_links.walk(self.file)
        self.arrays = {name: node.shape for name, node in nodes if is_numeric(node) and not node.is_scale}
        wanted = None if dataset is None else "/" + dataset.strip("/")
        if wanted is None or not is_numeric(hdf5_links.follow(path, self.file, wanted)):
            wanted = names.choose(path, self.arrays, wanted)
        self.dataset = wanted
        self.node = self.file[wanted]
        self.files += hdf5_links.referred_files(path, self.file, self.node)
        self.stored = numbers(self.node)
        self.nodata = _number(self.node.attrs.get("_FillValue", self.file.attrs.get("NO_DATA_VALUE")))


open_source = Reader


def open_file(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except BlockingIOError as error:
        raise InputError(f"{path} is locked: another program has it open for writing. Close it there.") from error


def is_numeric(node: object) -> bool:
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return False
    return node.dtype.kind in "biufc" or node.dtype.names in (("real", "imag"), ("re", "im"), ("r", "i"))


def numbers(node: h5py.Dataset) -> Array:
    """The dataset, with (real, imag) records, as MATLAB writes them, seen as complex numbers."""
    if not (parts := node.dtype.names):
        return node
    dtype = np.result_type(node.dtype[0], np.complex64)
    return Mapped(lambda records: as_complex(records[parts[0]], records[parts[1]]), dtype, node)


def check(output: Output) -> None:
    source, parts = output.source, output.name.strip("/").split("/")
    if any(part in ("", ".") for part in parts):
        raise InputError(f"{output.path}: '{output.name}' cannot name an HDF5 array. Change `output.dataset`.")
    if isinstance(source, Reader) and not output.companion:
        parents = ("/".join(parts[:n]) for n in range(1, len(parts)))
        if isinstance(source.file.get(output.name), h5py.Group) or any(
            isinstance(source.file.get(parent), h5py.Dataset) for parent in parents
        ):
            raise InputError(
                f"{output.path}: '{output.name}' clashes with what {source.path} holds. Change `output.dataset`."
            )


def save(file: Path, output: Output, content: Content) -> list[str]:
    source = output.source
    if isinstance(source, Reader) and not output.companion:
        return rewrite(file, output, output.name, source.node, source.file, source.restore(content.values))
    with h5py.File(file, "w", locking=False) as root:
        store(root.create_dataset(output.name, content.values.shape, content.values.dtype), content.values)
    return []


def rewrite(file: Path, output: Output, name: str, original: h5py.Dataset, root: h5py.File, values: Array) -> list[str]:
    """Copy the source, and put `values` in place of `original`, or beside it if `name` is another."""
    shutil.copyfile(output.source.path, file)
    name = "/" + name.strip("/")
    with h5py.File(file, "r+", locking=False) as copy:
        hdf5_links.bring_inside(root, copy, name)
        # Writing to a virtual or external dataset would change other files, and a lossy filter the known pixels.
        in_place = not (original.is_virtual or original.external or original.scaleoffset is not None)
        if not (in_place and root.get(name) == original):
            if copy.get(name, getlink=True) is not None:
                del copy[name]
            _create_like(copy, name, original)
        store(copy[name], values)
        return hdf5_links.moved_references(copy, output.source.path, output.path)


def store(node: h5py.Dataset, values: Array) -> None:
    for key in blocks(values.shape, values.dtype.itemsize, node.chunks):
        block = values[key]
        if node.dtype.names:
            parts = (np.rint(x) if node.dtype[0].kind in "iu" else x for x in (block.real, block.imag))
            block = np.rec.fromarrays(list(parts), dtype=node.dtype)
        node[key] = block


def _create_like(root: h5py.File, name: str, original: h5py.Dataset) -> None:
    compression = original.compression if original.compression in ("gzip", "lzf") else None
    chunks = original.chunks and tuple(map(min, original.chunks, original.shape))
    node = root.create_dataset(name, original.shape, original.dtype, chunks=chunks, compression=compression)
    for key, value in original.attrs.items():
        if key != "DIMENSION_LIST":
            node.attrs.create(key, value, dtype=original.attrs.get_id(key).dtype)
    for axis, dimension in enumerate(original.dims):
        for scale in dimension.values():
            if scale.file == original.file and scale.name != name:
                node.dims[axis].attach_scale(root[scale.name])


def _number(attribute: object) -> float | None:
    """MintPy stores every attribute as text, and often says `none`."""
    with suppress(TypeError, ValueError):
        return float(np.asarray(attribute).item())
    return None
