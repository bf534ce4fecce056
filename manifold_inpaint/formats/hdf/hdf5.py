"""HDF5. A result is a copy of its input with one array rewritten."""

import posixpath
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

import h5py
import numpy as np

from ...errors import InputError
from .. import mintpy
from ..cf.source import VariableSource
from ..cf.values import attributes_for
from ..cf.variables import Variable
from ..coding import Coding
from ..lazy import Array, Mapped, as_complex, blocks
from ..output import Content, Output
from ..source import Source
from . import hdf5_links

_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


class Reader(VariableSource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self.file = resources.enter_context(hdf5_links.open_file(path))
        nodes = hdf5_links.walk(self.file)
        variables = {name: _variable(name, node) for name, node in nodes if _is_variable(node)}
        wanted = None if dataset is None else "/" + dataset.strip("/")
        if wanted is not None and is_numeric(linked := hdf5_links.follow(path, self.file, wanted)):
            variables[wanted] = _variable(wanted, linked)
        wanted = self.choose(variables, wanted)
        self.node = self.file[wanted]
        self.files += hdf5_links.referred_files(path, self.file, self.node)
        self.adopt(variables[wanted], default_fill=is_netcdf(self.node))
        self.chunks = self.node.chunks
        self.reads_any_box = not (self.node.is_virtual or self.node.id.get_create_plist().get_nfilters())
        mintpy.describe(self, self.file.attrs, _dates(self.node))


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    from ..ebsd import hdf

    return hdf.open_scan(path, resources, dataset) or Reader(path, resources, dataset)


def is_netcdf(node: h5py.Dataset) -> bool:
    """Whether the netCDF library wrote it."""
    scales = (scale for dimension in _scales(node) for scale in dimension)
    return "_NCProperties" in node.file.attrs or any("_Netcdf4Dimid" in each.attrs for each in (node, *scales))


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
    source, codings = output.source, output.codings
    if isinstance(source, Reader) and not output.companion:
        warnings = rewrite(file, output, output.name, source.node, source.file, source.as_in_file(content.stored))
        if {"actual_range", "MODIFICATION_TIME"} & set(source.node.attrs):
            _update_attributes(file, output.name, source)
        return warnings
    with h5py.File(file, "w", locking=False) as root:
        node = root.create_dataset(output.name, content.values.shape, content.values.dtype)
        node.attrs.update(attributes_for(codings[0] if len(codings) == 1 else Coding(), output.unit, node.dtype))
        if isinstance(source, Reader):
            root.attrs.update({key: source.file.attrs[key] for key in mintpy.GEOMETRY if key in source.file.attrs})
        store(node, content.values)
    return []


def rewrite(file: Path, output: Output, name: str, original: h5py.Dataset, root: h5py.File, values: Array) -> list[str]:
    """Copy the source, and put `values` in place of `original`, or beside it if `name` is another."""
    shutil.copyfile(output.source.path, file)
    with h5py.File(file, "r+", locking=False) as copy:
        store(writable(root, copy, "/" + name.strip("/"), original), values)
        return hdf5_links.moved_references(copy, output.source.path, output.path)


def writable(root: h5py.File, copy: h5py.File, name: str, original: h5py.Dataset) -> h5py.Dataset:
    """The array `name` in a copy of `root`, made like `original` if it is new or cannot be written as it is."""
    hdf5_links.bring_inside(root, copy, name)
    # Writing to a virtual or external dataset would change other files, and a lossy filter the known pixels.
    in_place = not (original.is_virtual or original.external or original.scaleoffset is not None)
    if not (in_place and root.get(name) == original):
        if copy.get(name, getlink=True) is not None:
            del copy[name]
        _create_like(copy, name, original)
    return copy[name]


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
    storage = {"chunks": chunks, "compression": compression, "maxshape": original.maxshape if chunks else None}
    node = root.create_dataset(name, original.shape, original.dtype, **storage)
    for key, value in original.attrs.items():
        if key != "DIMENSION_LIST":
            node.attrs.create(key, value, dtype=original.attrs.get_id(key).dtype)
    for axis, dimension in enumerate(original.dims):
        for scale in dimension.values():
            if scale.file == original.file and scale.name != name:
                node.dims[axis].attach_scale(root[scale.name])


def _update_attributes(file: Path, name: str, source: Reader) -> None:
    with h5py.File(file, "r+", locking=False) as copy:
        node = copy[name]
        node.attrs.update(source.outdated_attributes(numbers(node)))
        # MintPy reruns a step if this is later than the step's result. Without it, it goes by the file's own time.
        node.attrs.pop("MODIFICATION_TIME", None)


def _is_variable(node: object) -> bool:
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return False
    return not (node.is_scale and bytes(np.bytes_(node.attrs.get("NAME", b""))).startswith(_BARE_DIMENSION))


def _variable(name: str, node: h5py.Dataset) -> Variable:
    """A dimension is named after the scale that is attached to it, and a scale's after itself."""
    if node.is_scale and node.ndim == 1:
        dimensions = [posixpath.basename(name)]
    else:
        dimensions = [posixpath.basename(scales[0].name or "") if scales else "" for scales in _scales(node)]
    return Variable(name, tuple(dimensions), node.attrs, numbers(node) if is_numeric(node) else node)


def _scales(node: h5py.Dataset) -> list[list[h5py.Dataset]]:
    if "DIMENSION_LIST" in node.attrs:
        with suppress(KeyError, OSError, RuntimeError, ValueError):  # copied from another file, they lead nowhere
            return [dimension.values() for dimension in node.dims]
    return [[]] * node.ndim


def _dates(node: h5py.Dataset) -> list[str]:
    """Those of a MintPy time series, which lie beside it."""
    dates = node.parent.get("date")
    if not isinstance(dates, h5py.Dataset) or dates.shape != node.shape[:1] or dates.dtype.kind not in "SO":
        return []
    return [date.decode("latin-1") for date in dates[()] if isinstance(date, bytes)]
