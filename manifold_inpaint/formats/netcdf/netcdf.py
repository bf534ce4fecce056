"""netCDF, and so GMT's .grd. A result is a copy of its input with one variable rewritten or added."""

import posixpath
import shutil
import tempfile
from collections.abc import Set
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..access import Storage
from ..cf import export
from ..cf.source import VariableSource
from ..cf.times import Times
from ..cf.variables import Variable, text_of
from ..hdf import HDF5_EXTENSIONS, hdf5_links
from ..lazy import Array, cast, common_type
from ..output import EVERYTHING, Content, Output, Trait
from ..timeline import NewRows
from . import added_steps, classic, library

_ROUNDING = ("least_significant_digit", "_Quantize")  # attributes by which the library rounds whatever it writes
_MEANING = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "scale_factor", "add_offset")


class Reader(VariableSource):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        with path.open("rb") as file:
            self.is_classic = file.read(3) == b"CDF"
        if self.is_classic:
            classic.check_complete(path)
        else:
            hdf5_links.check_netcdf(path)
            self.own_extensions = HDF5_EXTENSIONS
        self._open(path, dataset)

    def add_steps(self, old: Times, new: NewRows) -> None:
        if not len(new.times):
            return
        path = Path(self.resources.enter_context(tempfile.TemporaryDirectory())) / "every.nc"
        added_steps.write(path, self.root, self.variables, self.variable, old, new)
        codings = self.description.codings
        self._open(path, self.dataset)
        self.describe(codings=codings)

    def _open(self, path: Path, dataset: str | None) -> None:
        self.copied = path  # the file of which a result is a copy
        self.root = self.resources.enter_context(library.open_file(path))
        self.attributes = library.attributes_of(self.root)
        variables = {variable.path: variable for variable in library.variables_in(self.root)}
        variable = variables[self.choose(variables, dataset and _absolute(dataset))]
        self.adopt(variable, default_fill=True, feature_type=text_of(self.attributes, "featureType"))
        chunks = self.root[variable.path].chunking()
        self.storage = Storage(chunks=chunks) if isinstance(chunks, list) else Storage(reads_any_box=True)


open_source = Reader


def check(output: Output) -> None:
    library.check_names(output)
    source = output.source
    if isinstance(source, Reader) and not output.companion and _absolute(output.name) != source.dataset:
        _check_new_variable(output, source)


def keeps(output: Output) -> Set[Trait]:
    return EVERYTHING if output.rewrites(Reader) else export.keeps(output)


def save(file: Path, output: Output, content: Content) -> None:
    source = output.source
    if isinstance(source, Reader) and not output.companion:
        _rewrite(file, output, source, source.as_in_file(content.stored))
        return
    name = output.name.strip("/")
    if not all(map(export.NAME.fullmatch, name.split("/"))):
        name = "image"
    values = cast(content.values, common_type(content.values.dtype))
    earlier = text_of(source.attributes, "history") if isinstance(source, Reader) else ""
    with library.writing(file, "w") as root:
        root.setncatts({"Conventions": "CF-1.8", "history": output.history_after(earlier)})
        for variable in export.variables_for(output, name, values):
            _add(root, variable)


def _rewrite(file: Path, output: Output, source: Reader, values: Array) -> None:
    shutil.copyfile(source.copied, file)
    path = _absolute(output.name)
    with library.writing(file, "r+") as root:
        if path not in source.variables:
            original = root[source.variable.path]
            attributes = {
                key: each for key, each in source.variable.attributes.items() if not key.startswith(_ROUNDING)
            }
            library.define(
                root, path[1:], original.datatype, original.dimensions, attributes, **library.storage(original)
            )
        rounds = any(key.startswith(_ROUNDING) for key in root[path].ncattrs())
        library.store(root[path], values, only_changes=rounds)  # rounding a second time may change a measurement
        root[path].setncatts(source.outdated_attributes(library.Numbers(root[path])))
        root.history = output.history_after(text_of(source.attributes, "history"))


def _add(root: Any, variable: Variable) -> None:
    array = variable.array
    dimensions = tuple(own or f"{variable.name}_{axis}" for axis, own in enumerate(variable.dimensions))
    for dimension, length in zip(dimensions, array.shape, strict=True):
        if dimension not in root.dimensions:
            root.createDimension(dimension, length)
    dtype = array.dtype.newbyteorder("=")
    if dtype.kind == "O":
        library.define(root, variable.path, str, dimensions, {})[...] = export.texts_of(array)
    elif dtype.kind == "c":  # as netCDF4 and h5py read complex numbers
        part = np.empty(0, dtype).real.dtype
        records = root.createCompoundType(np.dtype([("r", part), ("i", part)]), "complex")
        attributes = {key: value for key, value in variable.attributes.items() if key != "_FillValue"}
        library.store(library.define(root, variable.path, records, dimensions, attributes), array)
    elif dtype.kind in "iuf" or dtype == "S1":
        library.store(library.define(root, variable.path, dtype, dimensions, variable.attributes), cast(array, dtype))


def _absolute(name: str) -> str:
    return "/" + name.strip("/")


def _check_new_variable(output: Output, source: Reader) -> None:
    path = _absolute(output.name)
    group = posixpath.dirname(path)
    original = source.variable
    if older := source.variables.get(path):  # netCDF cannot remove a variable, so only its numbers can be replaced
        clashes = repr(_form(older)) != repr(_form(original))
    else:
        homes = [dimension.group().path for dimension in source.root[original.path].get_dims()]
        if any(posixpath.commonpath([home, group]) != home for home in homes) or (source.is_classic and group != "/"):
            beside = posixpath.join(posixpath.dirname(original.path), posixpath.basename(path))
            raise InputError(
                f"{output.path}: a variable in {group} cannot have the dimensions of {original.path}. "
                f"Set `output.dataset: {beside}`."
            )
        dimensions = (posixpath.join(group, name) for name in {*original.dimensions, *source.root.dimensions})
        clashes = any(
            posixpath.commonpath([path, other]) in (path, other) for other in (*source.variables, *dimensions)
        )
    if clashes:
        raise InputError(
            f"{output.path}: '{output.name}' clashes with what {source.path} holds. Change `output.dataset`."
        )


def _form(variable: Variable) -> tuple[Any, ...]:
    return variable.dimensions, variable.array.dtype, [variable.attributes.get(key) for key in (*_MEANING, "_Unsigned")]
