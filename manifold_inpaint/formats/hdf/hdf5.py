"""HDF5. A result is a copy of its input with one array rewritten."""

import io
import posixpath
import shutil
from collections.abc import Iterator, Set
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from .. import mintpy, records
from ..access import Storage
from ..cf import export
from ..cf.source import VariableSource
from ..cf.values import attributes_for
from ..cf.variables import Variable, text_of
from ..lazy import Array, blocks
from ..output import EVERYTHING, Content, Output, Trait
from . import hdf5_links

_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"


class Reader(VariableSource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self.file = resources.enter_context(hdf5_links.open_file(path))
        nodes = hdf5_links.walk(self.file)
        variables = {name: _variable(name, node) for name, node in nodes if _is_variable(node)}
        wanted = None if dataset is None else "/" + dataset.strip("/")
        if wanted is not None and is_numeric(linked := hdf5_links.follow(path, self.file, wanted)):
            variables[wanted] = _variable(wanted, linked)
        wanted = self.choose(variables, wanted)
        self.node = self.file[wanted]
        _check_filters(path, self.node)
        self.files += hdf5_links.referred_files(path, self.file, self.node)
        self.adopt(variables[wanted], is_netcdf(self.node), text_of(self.file.attrs, "featureType"))
        is_plain = not (self.node.is_virtual or self.node.id.get_create_plist().get_nfilters())
        self.storage = Storage(reads_any_box=is_plain, chunks=self.node.chunks)
        mintpy.describe(self, self.file.attrs, _dates(self.node))


def is_netcdf(node: h5py.Dataset) -> bool:
    """Whether the netCDF library wrote it."""
    scales = (scale for dimension in _scales(node) for scale in dimension)
    return "_NCProperties" in node.file.attrs or any("_Netcdf4Dimid" in each.attrs for each in (node, *scales))


def is_numeric(node: object) -> bool:
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return False
    return node.dtype.kind in "biufc" or records.are_complex(node.dtype)


def check(output: Output) -> None:
    source = output.source
    parts = output.name.strip("/").split("/")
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


def keeps(output: Output) -> Set[Trait]:
    return EVERYTHING if output.rewrites(Reader) else export.keeps(output)


def save(file: Path, output: Output, content: Content) -> list[str]:
    source = output.source
    if not isinstance(source, Reader) or output.companion:
        _create(file, output, content.values)
        return []
    with copying(source.path, file) as copy:
        node = writable(source.file, copy, "/" + output.name.strip("/"), source.node)
        store(node, source.as_in_file(content.stored))
        node.attrs.update(source.outdated_attributes(node))
        # MintPy reruns a step if this is later than the step's result. Without it, it goes by the file's own time.
        node.attrs.pop("MODIFICATION_TIME", None)
        if "history" not in copy.attrs or text_of(copy.attrs, "history"):
            copy.attrs["history"] = np.bytes_(output.history_after(text_of(copy.attrs, "history")).encode())
        return hdf5_links.moved_references(copy, source.path, output.path)


@contextmanager
def writing(file: Path, mode: str, **options: Any) -> Iterator[h5py.File]:
    """The file, open in h5py's `mode` and with its `options`. A full disk raises an OSError as the block ends."""
    with _Tolerant(file, "r+") as stream:
        try:
            with h5py.File(stream, mode, **options) as root:
                yield root
        finally:
            if stream.failure:
                raise stream.failure


@contextmanager
def copying(source: Path, file: Path) -> Iterator[h5py.File]:
    """A copy of the source, open for changes."""
    shutil.copyfile(source, file)
    with writing(file, "r+") as copy:
        yield copy


class _Tolerant(io.FileIO):
    """It keeps a failure to write from HDF5, which could not close the file after one, and would crash at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        with self._noting_failure():
            while rest:
                rest = rest[super().write(rest) :]
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error


def _create(file: Path, output: Output, values: Array) -> None:
    source = output.source
    variables = export.variables_for(output, output.name, values)
    with writing(file, "w") as root:
        root.attrs["history"] = output.history
        if isinstance(source, Reader) and not any(source.variable.dimensions):  # MintPy takes any array for an image
            root.attrs.update({key: source.file.attrs[key] for key in mintpy.GEOMETRY if key in source.file.attrs})
            variables = [replace(variables[-1], attributes=attributes_for(output.description, values.dtype))]
        for variable in variables:
            _add(root, variable)
        if len(variables) > 1:
            _attach_dimensions(root, variables)


def _add(root: h5py.File, variable: Variable) -> None:
    array = variable.array
    if array.dtype.kind == "O":
        node = root.create_dataset(variable.path, data=export.texts_of(array), dtype=h5py.string_dtype())
    elif array.shape:
        node = root.create_dataset(variable.path, array.shape, array.dtype)
        store(node, array)
    else:
        node = root.create_dataset(variable.path, data=array[()])
    node.attrs.update(variable.attributes)


def _attach_dimensions(root: h5py.File, variables: list[Variable]) -> None:
    """As netCDF has them: each is a dimension scale, which holds its coordinates if it has any."""
    for variable in variables:
        for axis, name in enumerate(variable.dimensions):
            if name and name not in root:
                root.create_dataset(name, variable.array.shape[axis], "f4").make_scale(_BARE_DIMENSION)
            elif name and not root[name].is_scale:
                root[name].make_scale(name)
            if name and not variable.is_coordinate:
                root[variable.path].dims[axis].attach_scale(root[name])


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
    """Write all the `values` to the dataset, by whole chunks."""
    for key in blocks(values.shape, values.dtype.itemsize, node.chunks):
        node[key] = records.as_stored(values[key], node.dtype)


def _create_like(root: h5py.File, name: str, original: h5py.Dataset) -> None:
    """With its type, its chunks and its filters, but for a lossy one."""
    storage = {}
    if original.chunks:
        storage = {key: getattr(original, key) for key in ("maxshape", "shuffle", "fletcher32")}
        storage["chunks"] = tuple(map(min, original.chunks, original.shape))
    if original.compression in ("gzip", "lzf", "szip"):
        storage |= {"compression": original.compression, "compression_opts": original.compression_opts}
    node = root.create_dataset(name, original.shape, original.dtype, **storage)
    for key, value in original.attrs.items():
        if key != "DIMENSION_LIST":
            node.attrs.create(key, value, dtype=original.attrs.get_id(key).dtype)
    for axis, dimension in enumerate(original.dims):
        for scale in dimension.values():
            if scale.file == original.file and scale.name != name:
                node.dims[axis].attach_scale(root[scale.name])


def _check_filters(path: Path, node: h5py.Dataset) -> None:
    pipeline = node.id.get_create_plist()
    for code, _, _, name in map(pipeline.get_filter, range(pipeline.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{path}: {node.name} is packed by the filter {code} ({name[:40].decode('latin-1')}), which "
                "h5py lacks. If it is netCDF, rename it to end in .nc; or else repack it with h5repack."
            )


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
    return Variable(name, tuple(dimensions), node.attrs, records.as_numbers(node))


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
