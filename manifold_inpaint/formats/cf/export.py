"""A description as CF variables, for a new netCDF or HDF5 file: the array, and those that say where it lies."""

import posixpath
import re
from collections.abc import Set
from dataclasses import replace
from typing import Any

import numpy as np

from .. import crs
from ..access import Blamed
from ..axes import Role
from ..description import Description
from ..lazy import Array
from ..output import Output, Trait
from ..placement import World
from ..timeline import Timeline
from .source import VariableSource
from .values import attributes_for
from .variables import Variable, locators

NAME = re.compile(r"[\w\x80-\U0010ffff][^\x00-\x1f\x7f/]{0,200}(?<!\s)")
"""Of a netCDF variable or dimension."""

_HDF5_ATTRIBUTES = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates"}
_COORDINATES = {  # by name
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "x": {"standard_name": "projection_x_coordinate"},
    "y": {"standard_name": "projection_y_coordinate"},
}

Located = tuple[list[Variable], dict[str, Any]]
"""Variables that say where an array lies, and the array's attributes that point to them."""


def keeps(output: Output) -> Set[Trait]:
    description = output.description
    classes = description.measurand.classes
    traits = {Trait.GEOREFERENCE, Trait.COORDINATES, Trait.SITES, Trait.UNIT}
    if len(description.codings) == 1:
        traits |= {Trait.PACKING, Trait.NODATA}
    if classes and not classes.colours:
        traits.add(Trait.CLASSES)
    return traits


def variables_for(output: Output, name: str, values: Array) -> list[Variable]:
    """The array's helpers, and at last the array itself under `name`, or under one like it that they leave free."""
    source = output.source.parts[0] if output.source.parts else output.source
    description = output.description
    dimensions = _dimension_names(description)
    if isinstance(source, VariableSource) and any(source.variable.dimensions):
        helpers, attributes = _copied(source, dimensions)
    elif description.timeline and description.sites:
        helpers, attributes = _of_records(description, dimensions)
    else:
        helpers, attributes = (
            _of_sites(description, dimensions) if description.sites else _of_map(description, dimensions)
        )
    while name.strip("/") in (*dimensions, *(helper.name for helper in helpers)):
        name += "_values"
    return [*helpers, Variable(name, tuple(dimensions), attributes | attributes_for(description, values.dtype), values)]


def _dimension_names(description: Description) -> list[str]:
    by_place = iter(
        ["row" if description.timeline else "site"] if description.sites else _along_coordinates(description)
    )
    names: list[str] = []
    for number, axis in enumerate(description.axes):
        name = axis.name or (next(by_place, "") if axis.role is Role.SPACE else "")
        names.append(name if NAME.fullmatch(name) and name not in names else f"axis_{number}")
    return names


def _along_coordinates(description: Description) -> list[str]:
    """The coordinates of rows and of columns, for a map whose axes run along its coordinates."""
    placement = description.placement
    if placement is None or placement.geotransform is None:
        return []
    _, x_by_row, _, y_by_column, _, _ = placement.geotransform
    if x_by_row or y_by_column:
        return []
    return ["lat", "lon"] if placement.world is World.GEOGRAPHIC else ["y", "x"]


def _of_map(description: Description, dimensions: list[str]) -> Located:
    """Coordinates and a grid mapping, as GDAL and rioxarray read them."""
    placement = description.placement
    space = [dimensions[axis] for axis in description.axes_of(Role.SPACE)]
    if placement is None or placement.geotransform is None or len(space) != 2:
        return [], {}
    a, b, c, d, e, f = placement.geotransform
    rows, columns = (np.arange(length) + 0.5 for length in placement.shape)
    lines = f + e * rows, c + a * columns
    helpers = [
        Variable(name, (name,), _time_attributes(description.timeline) if name == "time" else {}, axis.coordinates)
        for name, axis in zip(dimensions, description.axes, strict=True)
        if axis.role is not Role.SPACE and axis.coordinates is not None
    ]
    for kind, name, line, letter in zip(_along_coordinates(description), space, lines, "YX", strict=False):
        unit = {"units": placement.unit} if placement.unit else {}
        helpers.append(Variable(name, (name,), unit | _COORDINATES[kind] | {"axis": letter}, line))
    mapping: dict[str, Any] = crs.grid_mapping(placement.crs) if placement.crs else {}
    if mapping:
        mapping["spatial_ref"] = mapping["crs_wkt"]
    elif _along_coordinates(description):
        return helpers, {}
    mapping["GeoTransform"] = " ".join(map(repr, (c, a, b, f, d, e)))
    return [*helpers, Variable("crs", (), mapping, np.zeros((), np.int32))], {"grid_mapping": "crs"}


def _of_sites(description: Description, dimensions: list[str]) -> Located:
    """Auxiliary coordinates (CF 9)."""
    sites = description.sites
    assert sites is not None
    dimension = dimensions[description.axes_of(Role.SPACE)[0]]
    kinds = ["lon", "lat"] if sites.on_globe else list("xyz") if len(sites.names) > 1 else ["position"]
    helpers = [
        Variable(kind, (dimension,), _COORDINATES.get(kind, {}) | {"long_name": name}, line)
        for kind, name, line in zip(kinds, sites.names, sites.coordinates.T, strict=False)
    ]
    return helpers, {"coordinates": " ".join(helper.name for helper in helpers)}


def _of_records(description: Description, dimensions: list[str]) -> Located:
    """Each row's time, and the name and place of its series, as auxiliary coordinates (CF 9)."""
    timeline = description.timeline
    assert timeline is not None
    rows = (dimensions[description.axes_of(Role.SPACE)[0]],)
    helpers = [Variable("time", rows, _time_attributes(timeline), timeline.times)]
    names = np.array(timeline.names, object)
    if timeline.series is not None and "series" not in dimensions:
        helpers.append(Variable("series", rows, {"cf_role": "timeseries_id"}, names[timeline.series]))
        if places := timeline.places:
            by_row = replace(places, coordinates=places.coordinates[timeline.series])
            helpers += _of_sites(replace(description, sites=by_row), dimensions)[0]
    attributes = {"coordinates": " ".join(helper.name for helper in helpers)}
    if timeline.series is None and "series" in dimensions:
        helpers.append(Variable("series", ("series",), {"cf_role": "timeseries_id"}, names))
    return helpers, attributes


def _time_attributes(timeline: Timeline | None) -> dict[str, Any]:
    if timeline is None:
        return {}
    unit = {"units": "seconds since 1970-01-01", "standard_name": "time"} if timeline.is_dated else {}
    return unit | {"long_name": timeline.name}


def _copied(source: VariableSource, dimensions: list[str]) -> Located:
    """The source's own coordinates along these dimensions."""
    helpers = {}
    for locator, bounds in locators(source.variables, source.variable, source.site_coordinates):
        if set(locator.dimensions) <= set(dimensions):
            for each in (locator, *bounds):
                kept = {key: _plain(each, key) for key in each.attributes if key not in _HDF5_ATTRIBUTES}
                helpers[each.name] = Variable(each.name, each.dimensions, kept, Blamed(source.path, each.array))
    attributes = {}
    for key in ("coordinates", "grid_mapping"):
        words = [posixpath.basename(word) for word in source.variable.text(key).split()]
        words += [each.name for each in source.site_coordinates if key == "coordinates" and each.name not in words]
        if present := [word for word in words if word.rstrip(":") in helpers]:
            attributes[key] = " ".join(present)
    return list(helpers.values()), attributes


def _plain(variable: Variable, key: str) -> Any:
    value = variable.attributes[key]
    return value if np.asarray(value).dtype.kind in "iuf" else variable.text(key)


def texts_of(array: Array) -> np.ndarray:
    """An array of objects, such as the names of stations, as one of `str`."""
    words = [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in np.ravel(array[()])]
    return np.array(words, object).reshape(array.shape)
