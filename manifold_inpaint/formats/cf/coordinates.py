"""What each dimension is (CF 4), and where the grid lies (CF 5)."""

import re
from dataclasses import replace

import numpy as np

from ..axes import Axis, Role, length_unit
from ..lazy import Array, Mapped, Permuted
from ..placement import Placement, World
from .values import as_meant, coding_of
from .variables import Variable, Variables, coordinate_of, named_by

# The attributes decide. Without them, the names that tools give by habit do.
_UNITS = {"lon": r"degrees?_?(east|e)", "lat": r"degrees?_?(north|n)", "t": r"\w+ +since .*"}
_STANDARD_NAMES = {
    **{"longitude": "lon", "latitude": "lat", "time": "t", "realization": "t"},
    **{"projection_x_coordinate": "x", "projection_y_coordinate": "y", "grid_longitude": "x", "grid_latitude": "y"},
}
_PRESSURES = r"h?pa|m?bar|millibars?|decibars?|dbar"
_NAMES = {
    **{"lon": "lon|longitude", "lat": "lat|latitude", "x": "x|easting", "y": "y|northing"},
    **{"t": r"(\w+_)?time\w*|date|month|year|pairs?|member|number|band", "z": "lev|level|plev|depth|height"},
}
_ROLES = {"t": Role.SERIES, "z": Role.LEVEL}
_EVEN = 0.01  # of a step: how far the coordinates of an even grid may stray


def locate(variables: Variables, variable: Variable) -> tuple[list[Axis], Placement | None]:
    axes, kinds = [], []
    for number, name in enumerate(variable.dimensions):
        coordinate = coordinate_of(variables, variable, number)
        kinds.append(_kind(name, coordinate))
        axes.append(Axis(_ROLES.get(kinds[-1], Role.UNSTATED), name, coordinates=_listed(coordinate)))
    found = _rectilinear(variables, variable, axes, kinds) or _curvilinear(variables, variable)
    if found is None:
        return axes, None
    placed, placement = found
    for number, axis in zip(placed, placement.axes([axes[each].name for each in placed]), strict=True):
        axes[number] = replace(axis, coordinates=axes[number].coordinates)
    return axes, placement


def _kind(name: str, coordinate: Variable | None) -> str:
    """lon, lat, x, y, z or t, which stands for any series of images; or else nothing."""
    by_name = next((kind for kind, names in _NAMES.items() if re.fullmatch(names, name.lower())), "")
    if coordinate is None:
        return by_name
    units, axis = coordinate.text("units").lower(), coordinate.text("axis").lower()
    stated = [kind for kind, pattern in _UNITS.items() if re.fullmatch(pattern, units)]
    stated += [_STANDARD_NAMES.get(coordinate.text("standard_name"), "")]
    stated += ["z"] * bool(coordinate.text("positive") or re.fullmatch(_PRESSURES, units))
    stated += [by_name] * (by_name in ("lon", "lat") and not length_unit(units))
    return next(filter(None, stated), axis if axis in ("x", "y", "z", "t") else by_name)


def _values(variable: Variable) -> Array:
    """Unpacked, with NaN at the gaps, and in single precision only if stored so."""
    coding, array = coding_of(variable, default_fill=True), as_meant(variable)
    dtype = array.dtype if array.dtype.kind == "f" and not coding.is_packed else np.float64
    return Mapped(replace(coding, valid=(-np.inf, np.inf)).unpacked, dtype, array)


def _listed(coordinate: Variable | None) -> np.ndarray | None:
    if coordinate is None or coordinate.array.dtype.kind not in "iuf":
        return None
    values = _values(coordinate)[(slice(None),)]
    return values if values.size and np.isfinite(values).all() else None


def _rectilinear(
    variables: Variables, variable: Variable, axes: list[Axis], kinds: list[str]
) -> tuple[list[int], Placement] | None:
    """A grid with a list of coordinates along each of two axes."""
    listed = {kind: number for number, kind in enumerate(kinds) if axes[number].coordinates is not None}
    x, y = listed.get("lon", listed.get("x")), listed.get("lat", listed.get("y"))
    if x is None or y is None:
        return None
    crs, placed = _crs(variables, variable), sorted((x, y))
    shape = tuple(variable.array.shape[axis] for axis in placed)
    on_globe = (kinds[x], kinds[y]) == ("lon", "lat") or bool(re.match(r"GEOGC|EPSG:4326$", crs or ""))
    tables, affine, is_even = [], np.zeros((2, 3)), True
    for row, axis in enumerate((x, y)):
        values = axes[axis].coordinates
        assert values is not None
        tables.append(np.broadcast_to(values[:, None] if axis == placed[0] else values, shape))
        line = np.unwrap(values.astype(float), period=360) if on_globe and axis == x else values.astype(float)
        step = (line[-1] - line[0]) / max(len(line) - 1, 1)
        affine[row, placed.index(axis)], affine[row, 2] = step, line[0]
        rounding = 2 * np.finfo(values.dtype).eps * np.abs(line).max()
        is_even &= (
            step != 0 and np.abs(line - line[0] - step * np.arange(len(line))).max() <= _EVEN * abs(step) + rounding
        )
    coordinate = coordinate_of(variables, variable, x)
    unit = None if on_globe or coordinate is None else length_unit(coordinate.text("units"))
    world = World.GEOGRAPHIC if on_globe else World.PROJECTED
    return placed, Placement(world, shape, affine if is_even else None, tuple(tables), unit, crs)


def _curvilinear(variables: Variables, variable: Variable) -> tuple[list[int], Placement] | None:
    """A swath or a model's grid, with a longitude and a latitude for each pixel."""
    tables = {_kind(each.name, each): each for each in named_by(variables, variable) if len(each.dimensions) == 2}
    if "lon" not in tables or "lat" not in tables:
        return None
    placed = [number for number, name in enumerate(variable.dimensions) if name and name in tables["lon"].dimensions]
    names, shape = tuple(variable.dimensions[n] for n in placed), tuple(variable.array.shape[n] for n in placed)
    pair = [tables["lon"], tables["lat"]]
    arrays = tuple(_values(each) if each.dimensions == names else Permuted(_values(each)) for each in pair)
    if any(set(each.dimensions) != set(names) for each in pair) or any(each.shape != shape for each in arrays):
        return None
    return placed, Placement(World.GEOGRAPHIC, shape, None, arrays)


def _crs(variables: Variables, variable: Variable) -> str | None:
    mappings = named_by(variables, variable, ("grid_mapping",))
    return next((text for each in mappings for key in ("crs_wkt", "spatial_ref") if (text := each.text(key))), None)
