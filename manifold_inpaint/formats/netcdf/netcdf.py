"""netCDF, and so GMT's .grd. A result is a copy of its input with one variable rewritten or added.

netCDF-4 is HDF5. Without the `netcdf` extra, or if it holds what the library would not give back, it is read as that.
"""

import posixpath
import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py

from ...errors import InputError
from .. import registry
from ..cf.source import VariableSource
from ..hdf import hdf5, hdf5_links
from ..output import Content, Output
from ..source import Source
from . import classic, library, new_file

_ROUNDING = ("least_significant_digit", "_Quantize")  # attributes by which the library rounds whatever it writes


class Reader(VariableSource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources, dataset)
        self.root = resources.enter_context(library.open_file(path))
        variables = {variable.path: variable for variable in library.variables_in(self.root)}
        self.adopt(variables[self.choose(variables, dataset and _absolute(dataset))], default_fill=True)
        self.is_classic = self.root.data_model.startswith("NETCDF3")
        chunks = self.root[self.variable.path].chunking()
        self.chunks, self.reads_any_box = (chunks, False) if isinstance(chunks, list) else (None, True)
        self.own_extensions = () if self.is_classic else registry.HDF5_EXTENSIONS


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    if is_classic:
        classic.check_complete(path)
        library.load()
        registry.require(registry.NETCDF, path, "classic netCDF")
    elif not _suits_the_library(path) or library.load() is None:
        return hdf5.Reader(path, resources, dataset)
    return Reader(path, resources, dataset)


def check(output: Output) -> None:
    source = output.source
    if _is_written_as_hdf5(output):
        return hdf5.check(output)
    library.check_names(output)
    if isinstance(source, Reader) and not output.companion and _absolute(output.name) != source.dataset:
        _check_new_variable(output, source)
    return None


def save(file: Path, output: Output, content: Content) -> list[str]:
    source = output.source
    if _is_written_as_hdf5(output):
        warnings = hdf5.save(file, output, content)
        if library.load() is None and source.placement and not output.rewrites(hdf5.Reader):
            warnings.append(f"{output.path} has no coordinates, which need netCDF4. {registry.hint(registry.NETCDF)}")
        return warnings
    if not isinstance(source, Reader) or output.companion:
        return new_file.save(file, output, content.values)
    shutil.copyfile(source.path, file)
    path = _absolute(output.name)
    with library.writing(file, "r+") as root:
        if path not in source.variables:
            original = root[source.variable.path]
            attributes = source.variable.attributes
            library.define(root, path[1:], original.datatype, original.dimensions, attributes, **_storage(original))
        library.store(root[path], source.as_in_file(content.stored))
        if outdated := source.outdated_attributes(library.Numbers(root[path])):
            root[path].setncatts(outdated)
    return []


def _absolute(name: str) -> str:
    return "/" + name.strip("/")


def _is_written_as_hdf5(output: Output) -> bool:
    source = output.source
    # A copy of MintPy's file would have its placement only in attributes that netCDF's tools do not know.
    is_copied = isinstance(source, hdf5.Reader) and (any(source.variable.dimensions) or not source.placement)
    return (is_copied and not output.companion) or output.dtype.kind == "c" or library.load() is None


def _suits_the_library(path: Path) -> bool:
    """Whether an HDF5 file is netCDF-4 that the library can rewrite, bit for bit and without touching other files."""
    with hdf5_links.open_file(path) as file:
        if not file["/"].id.get_create_plist().get_link_creation_order():
            return False
        nodes = [node for _, node in hdf5_links.walk(file)]
        arrays = [node for node in nodes if isinstance(node, h5py.Dataset)]
        return (
            any(map(hdf5.is_netcdf, arrays))
            and not any(map(hdf5_links.references, nodes))
            and not any(node.dtype.kind in "bcV" or node.dtype == "f2" or node.is_virtual for node in arrays)
            and not any(key.startswith(_ROUNDING) for node in arrays for key in node.attrs)
        )


def _check_new_variable(output: Output, source: Reader) -> None:
    path, original = _absolute(output.name), source.variable
    group, older = posixpath.dirname(path), source.variables.get(path)
    if older is None:
        homes = [dimension.group().path for dimension in source.root[original.path].get_dims()]
        if any(posixpath.commonpath([home, group]) != home for home in homes) or (source.is_classic and group != "/"):
            beside = posixpath.join(posixpath.dirname(original.path), posixpath.basename(path))
            raise InputError(
                f"{output.path}: a variable in {group} cannot have the dimensions of {original.path}. "
                f"Set `output.dataset: {beside}`."
            )
        taken = [
            *source.variables,
            *(posixpath.join(group, name) for name in {*original.dimensions, *source.root.dimensions}),
        ]
        clashes = any(posixpath.commonpath([path, other]) in (path, other) for other in taken)
    else:  # netCDF cannot remove a variable, so only its numbers can be replaced
        clashes = repr(_form(older)) != repr(_form(original))
    if clashes:
        raise InputError(
            f"{output.path}: '{output.name}' clashes with what {source.path} holds. Change `output.dataset`."
        )


def _form(variable: Any) -> tuple[Any, ...]:
    meaning = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "scale_factor", "add_offset")
    return variable.dimensions, variable.array.dtype, [variable.attributes.get(key) for key in (*meaning, "_Unsigned")]


def _storage(node: Any) -> dict[str, Any]:
    """The keywords that give a new variable the chunks and compression of this one."""
    filters, chunks = node.filters(), node.chunking()
    if filters is None:  # a classic file
        return {}
    compression = next((name for name in ("zlib", "zstd", "bzip2") if filters.get(name)), None)
    return {
        "compression": compression,
        **{key: filters[key] for key in ("complevel", "shuffle", "fletcher32")},
        "chunksizes": chunks if isinstance(chunks, list) else None,
        "endian": node.endian(),
    }
