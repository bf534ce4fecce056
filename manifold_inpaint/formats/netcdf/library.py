"""The netCDF4 library, with its own masking and scaling off: `cf` does that, alike for h5py."""

import errno
import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .. import records
from ..cf.export import NAME
from ..cf.variables import Variable
from ..lazy import Array, Key, as_ranges, blocks
from ..output import Output

_LOCKING = "HDF5_USE_FILE_LOCKING"


def _load() -> Any:
    """Its HDF5 is told, as it starts, not to lock files, which some network file systems cannot do.

    It needs no locks: an input has been tested for a writer, and an output is a new file.
    """
    unset = _LOCKING not in os.environ and "netCDF4" not in sys.modules
    if unset:
        os.environ[_LOCKING] = "FALSE"
    try:
        import netCDF4
    finally:
        if unset:
            del os.environ[_LOCKING]
    return netCDF4


class Numbers:
    """A variable as a lazy array."""

    def __init__(self, node: Any) -> None:
        node.set_auto_maskandscale(False)
        node.set_auto_chartostring(False)
        self.node = node
        self.shape = node.shape
        is_plain = isinstance(node.dtype, np.dtype) and not isinstance(node.datatype, _load().VLType)
        self.dtype = node.dtype if is_plain else np.dtype(object)

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        return np.asarray(self.node[tuple(ranges) or ...], self.dtype).reshape(shape)


def open_file(path: Path, mode: str = "r", kind: str = "NETCDF4") -> Any:
    encoding = "latin-1" if re.search("[\ud800-\udfff]", str(path.absolute())) else "utf-8"  # the first takes any bytes
    name = os.fsencode(path.absolute()).decode(encoding)  # absolute, or it might be taken for a URL
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of variables whose types it does not have
        return _load().Dataset(name, mode, format=kind, encoding=encoding)


def attributes_of(node: Any) -> dict[str, Any]:
    """Those of a group or a variable, but for any of a type that the library does not have."""
    attributes = {}
    for key in node.ncattrs():
        with suppress(KeyError):
            attributes[key] = node.getncattr(key)
    return attributes


def variables_in(group: Any) -> Iterator[Variable]:
    """Those of a group, and of all groups below it."""
    for name, node in group.variables.items():
        path = f"{group.path.rstrip('/')}/{name}"
        yield Variable(path, node.dimensions, attributes_of(node), records.as_numbers(Numbers(node)))
    for child in group.groups.values():
        yield from variables_in(child)


@contextmanager
def writing(file: Path, mode: str, kind: str = "NETCDF4") -> Iterator[Any]:
    """The library reports a full disk as a RuntimeError."""
    try:
        with open_file(file, mode, kind) as root:
            yield root
    except RuntimeError as error:
        raise OSError(errno.EIO, f"{error}; the disk may be full") from error


def define(
    group: Any, name: str, dtype: Any, dimensions: tuple[str, ...], attributes: Mapping[str, Any], **storage: Any
) -> Any:
    """A new variable. `storage` has the library's keywords for chunks and filters."""
    others = dict(attributes)
    fill = others.pop("_FillValue", None)
    node = group.createVariable(name, dtype, dimensions, fill_value=fill, **storage)
    node.setncatts(others)
    return node


def storage(node: Any) -> dict[str, Any]:
    """The keywords that give a new variable the chunks and the filters of this one."""
    filters = node.filters()
    if filters is None:  # a classic file
        return {}
    chunks = node.chunking()
    keywords = {key: filters[key] for key in ("complevel", "shuffle", "fletcher32")}
    keywords |= {"chunksizes": chunks if isinstance(chunks, list) else None, "endian": node.endian()}
    if szip := filters.get("szip"):
        return keywords | {"compression": "szip", "complevel": 1} | {f"szip_{key}": szip[key] for key in szip}
    if blosc := filters.get("blosc"):
        return keywords | {"compression": blosc["compressor"], "blosc_shuffle": blosc["shuffle"]}
    return keywords | {"compression": next((name for name in ("zlib", "zstd", "bzip2") if filters.get(name)), None)}


def default_fill(dtype: np.dtype) -> int:
    """What the library leaves where nothing was written."""
    return int(_load().default_fillvals[dtype.str[1:]])


def store(node: Any, values: Array, only_changes: bool = False) -> None:
    """Write all the values to a variable, or else only the runs of them that differ from what it holds."""
    old = Numbers(node)
    if not values.shape:
        node[...] = values[()]
        return
    chunks = node.chunking()
    for key in blocks(values.shape, values.dtype.itemsize, chunks if isinstance(chunks, list) else None):
        box = tuple(as_ranges(key, values.shape)[0])
        block = records.as_stored(np.asarray(values[box]), old.dtype)
        if only_changes:
            _store_changes(node, box, block, old[box])
        else:
            node[box] = block


def _store_changes(node: Any, box: tuple[slice, ...], new: np.ndarray, old: np.ndarray) -> None:
    changed = (new != old) & ((new == new) | (old == old))
    edges = np.argwhere(np.diff(changed, prepend=False, append=False))  # of runs along the last axis, in pairs
    corner = [part.start for part in box]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        *line, first = (start + corner).tolist()
        node[(*line, slice(first, corner[-1] + stop[-1]))] = new[(*start[:-1], slice(start[-1], stop[-1]))]


def check_names(output: Output) -> None:
    """Refuse a folder or a dataset whose name the library cannot take."""
    if re.search("[\ud800-\udfff]", os.path.realpath(output.path.parent)):  # it would not find the copy to rewrite
        raise InputError(f"{output.path}: netCDF4 cannot write in a folder whose name is not UTF-8. Choose another.")
    if output.dataset and not all(map(NAME.fullmatch, output.dataset.strip("/").split("/"))):
        raise InputError(
            f"{output.path}: '{output.dataset}' cannot name a netCDF variable. "
            "Start `output.dataset` with a letter, a digit or an underscore."
        )
