"""A new netCDF-4 file with one variable, on the coordinates of its source, whatever that one's format."""

import posixpath
from pathlib import Path
from typing import Any

import numpy as np

from ..axes import Axis, Role
from ..cf.source import VariableSource
from ..cf.values import attributes_for
from ..cf.variables import Variable, locators
from ..coding import Coding
from ..lazy import Array, cast, common_type
from ..output import Output
from ..placement import Placement, World
from ..source import Blamed
from . import library

_HDF5_ATTRIBUTES = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates"}
_MAP_COORDINATES = {  # the name, standard name and units of x and y
    World.GEOGRAPHIC: (("lon", "longitude", "degrees_east"), ("lat", "latitude", "degrees_north")),
    World.PROJECTED: (("x", "projection_x_coordinate", None), ("y", "projection_y_coordinate", None)),
}


def save(file: Path, output: Output, values: Array) -> list[str]:
    source, axes = output.source, output.axes
    values = cast(values, common_type(values.dtype))
    names = _dimension_names(axes, source.placement)
    if isinstance(source, VariableSource) and any(source.variable.dimensions):
        helpers, attributes = _copied_coordinates(source, names)
    else:
        helpers, attributes = _map_coordinates(source.placement, axes, names)
    codings = output.codings
    attributes |= attributes_for(codings[0] if len(codings) == 1 else Coding(), output.unit, values.dtype)
    name = output.name.strip("/")
    if not all(map(library.is_name, name.split("/"))):
        name = "image"
    while name in (*names, *(helper.name for helper in helpers)):
        name += "_values"
    with library.writing(file, "w") as root:
        root.Conventions = "CF-1.8"
        for variable in (*helpers, Variable(name, tuple(names), attributes, values)):
            _add(root, variable, variable.name if variable in helpers else name)
    if len(codings) > 1:
        return [f"{output.path} cannot hold a scale or nodata value for each band. Set `input.unpack: true`."]
    return []


def _dimension_names(axes: list[Axis], placement: Placement | None) -> list[str]:
    by_place = iter([name for name, _, _ in _in_array_order(placement)])
    names: list[str] = []
    for number, axis in enumerate(axes):
        name = axis.name or (next(by_place, "") if axis.role is Role.SPACE else "")
        names.append(name if library.is_name(name) and name not in names else f"axis_{number}")
    return names


def _in_array_order(placement: Placement | None) -> list[tuple[str, str, str | None]]:
    """The coordinates of rows and of columns, for a map whose axes run along its coordinates."""
    if placement is None or placement.geotransform is None:
        return []
    (x, y), (_, skew_x, _, skew_y, _, _) = _MAP_COORDINATES[placement.world], placement.geotransform
    return [] if skew_x or skew_y else [y, x]


def _map_coordinates(
    placement: Placement | None, axes: list[Axis], names: list[str]
) -> tuple[list[Variable], dict[str, Any]]:
    """Coordinates and a grid mapping as GDAL and rioxarray read them, and the attribute that points to the latter."""
    space = [name for name, axis in zip(names, axes, strict=True) if axis.role is Role.SPACE]
    if placement is None or placement.geotransform is None or len(space) != 2:
        return [], {}
    a, b, c, d, e, f = placement.geotransform
    rows, columns = (np.arange(length) + 0.5 for length in placement.shape)
    helpers = []
    for (_, standard_name, units), name, values, letter in zip(
        _in_array_order(placement), space, (f + e * rows, c + a * columns), "YX", strict=False
    ):
        attributes = {"standard_name": standard_name, "units": units or placement.unit, "axis": letter}
        helpers.append(Variable(name, (name,), {key: text for key, text in attributes.items() if text}, values))
    mapping = {"GeoTransform": " ".join(map(repr, (c, a, b, f, d, e)))}
    if wkt := _as_wkt(placement.crs):
        mapping |= {"crs_wkt": wkt, "spatial_ref": wkt}
    return [*helpers, Variable("crs", (), mapping, np.zeros((), np.int32))], {"grid_mapping": "crs"}


def _as_wkt(crs: str | None) -> str | None:
    if crs is None or "[" in crs:
        return crs
    try:
        from rasterio.crs import CRS

        return CRS.from_user_input(crs).to_wkt()
    except (ImportError, ValueError):
        return None


def _copied_coordinates(source: VariableSource, names: list[str]) -> tuple[list[Variable], dict[str, Any]]:
    """The source's coordinates along the dimensions `names`, and the attributes that point to them."""
    helpers = {}
    for locator, bounds in locators(source.variables, source.variable):
        if set(locator.dimensions) <= set(names):
            for each in (locator, *bounds):
                kept = {key: _plain(each, key) for key in each.attributes if key not in _HDF5_ATTRIBUTES}
                helpers[each.name] = Variable(each.name, each.dimensions, kept, Blamed(source.path, each.array))
    attributes = {}
    for key in ("coordinates", "grid_mapping"):
        words = [posixpath.basename(word) for word in source.variable.text(key).split()]
        if present := [word for word in words if word.rstrip(":") in helpers]:
            attributes[key] = " ".join(present)
    return list(helpers.values()), attributes


def _plain(variable: Variable, key: str) -> Any:
    value = variable.attributes[key]
    return value if np.asarray(value).dtype.kind in "iuf" else variable.text(key)


def _add(root: Any, variable: Variable, name: str) -> None:
    array = variable.array
    dimensions = tuple(own or f"{name}_{axis}" for axis, own in enumerate(variable.dimensions))
    for dimension, length in zip(dimensions, array.shape, strict=True):
        if dimension not in root.dimensions:
            root.createDimension(dimension, length)
    if array.dtype.kind == "O":
        words = np.array([each.decode() if isinstance(each, bytes) else str(each) for each in np.ravel(array[()])])
        library.define(root, name, str, dimensions, {})[...] = words.astype(object).reshape(array.shape)
    elif array.dtype.kind in "iuf" or array.dtype == "S1":
        dtype = array.dtype.newbyteorder("=")
        library.store(library.define(root, name, dtype, dimensions, variable.attributes), cast(array, dtype))
