"""The netCDF4 library, with its own masking and scaling off: `cf` does that, alike for h5py."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..cf.variables import Variable
from ..lazy import Array, Key, as_ranges, blocks
from ..output import Output

_LOCKING = "HDF5_USE_FILE_LOCKING"
_NAME = re.compile(r"[\w\x80-\U0010ffff][^\x00-\x1f\x7f/]{0,200}(?<!\s)")


def load() -> Any:
    """The module, or None if it is not installed.

    Its HDF5 is told, as it starts, not to lock files, which some network file systems cannot do. It needs no locks:
    h5py has tested an input for a writer, and an output is a new file.
    """
    unset = _LOCKING not in os.environ and "netCDF4" not in sys.modules
    if unset:
        os.environ[_LOCKING] = "FALSE"
    try:
        import netCDF4
    except ImportError:
        return None
    finally:
        if unset:
            del os.environ[_LOCKING]
    return netCDF4


class Numbers:
    """A variable as a lazy array."""

    def __init__(self, node: Any) -> None:
        node.set_auto_maskandscale(False)
        node.set_auto_chartostring(False)
        self.node, self.shape = node, node.shape
        is_plain = isinstance(node.dtype, np.dtype) and not isinstance(node.datatype, load().VLType)
        self.dtype = node.dtype if is_plain else np.dtype(object)

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        return np.asarray(self.node[tuple(ranges) or ...], self.dtype).reshape(shape)


def open_file(path: Path, mode: str = "r") -> Any:
    name = str(path.absolute())  # the library takes a name for a URL if it looks like one
    if _is_text(name):
        return load().Dataset(name, mode)
    return load().Dataset(os.fsencode(name).decode("latin-1"), mode, encoding="latin-1")


def variables_in(group: Any) -> Iterator[Variable]:
    for name, node in group.variables.items():
        attributes = {key: value for key in node.ncattrs() if (value := _attribute(node, key)) is not None}
        yield Variable(f"{group.path.rstrip('/')}/{name}", node.dimensions, attributes, Numbers(node))
    for child in group.groups.values():
        yield from variables_in(child)


@contextmanager
def writing(file: Path, mode: str) -> Iterator[Any]:
    """The library reports a full disk as a RuntimeError."""
    try:
        with open_file(file, mode) as root:
            yield root
    except RuntimeError as error:
        raise OSError(errno.EIO, f"{error}; the disk may be full") from error


def define(group: Any, name: str, dtype: Any, dimensions: tuple[str, ...], attributes: Any, **storage: Any) -> Any:
    others = dict(attributes)
    fill = others.pop("_FillValue", None)
    node = group.createVariable(name, dtype, dimensions, fill_value=fill, **storage)
    node.setncatts(others)
    return node


def store(node: Any, values: Array) -> None:
    node.set_auto_maskandscale(False)
    node.set_auto_chartostring(False)
    if not values.shape:
        node[...] = values[()]
        return
    chunks = node.chunking()
    for key in blocks(values.shape, values.dtype.itemsize, chunks if isinstance(chunks, list) else None):
        node[tuple(as_ranges(key, values.shape)[0])] = values[key]


def check_names(output: Output) -> None:
    if not _is_text(os.path.realpath(output.path.parent)):  # it would not find the copy that it is to rewrite
        raise InputError(f"{output.path}: netCDF4 cannot write in a folder whose name is not UTF-8. Choose another.")
    if output.dataset and not all(map(_NAME.fullmatch, output.dataset.strip("/").split("/"))):
        raise InputError(
            f"{output.path}: '{output.dataset}' cannot name a netCDF variable. "
            "Start `output.dataset` with a letter, a digit or an underscore."
        )


def is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text))


def _is_text(name: str) -> bool:
    """Python holds a name's undecodable bytes as surrogates."""
    return not re.search("[\ud800-\udfff]", name)


def _attribute(node: Any, key: str) -> Any:
    try:
        return node.getncattr(key)
    except KeyError:  # of a type that the library does not have
        return None
