"""What each dimension is (CF 4), and where the grid lies (CF 5)."""

import re
from dataclasses import replace

import numpy as np

from .. import crs
from ..axes import Axis, Role, Wrap, length_unit, wrap_of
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
    """What each of the variable's axes is, and where its grid lies if the file's `variables` say."""
    axes = []
    kinds = []
    for number, name in enumerate(variable.dimensions):
        coordinate = coordinate_of(variables, variable, number)
        kind = kind_of(name, coordinate)
        listed = _listed(coordinate)
        wrap = wrap_of(listed) if listed is not None and _is_angle(kind, coordinate) else Wrap.NONE
        kinds.append(kind)
        axes.append(Axis(_ROLES.get(kind, Role.UNSTATED), name, wrap=wrap, coordinates=listed))
    placed, placement = _rectilinear(variables, variable, axes, kinds) or ([], None)
    by_pixel = _curvilinear(variables, variable)
    if placement is None:
        placed, placement = by_pixel or _of_geotransform(variables, variable) or ([], None)
    elif by_pixel and by_pixel[0] == placed and placement.world is World.PROJECTED:
        placement = replace(placement, geographic=by_pixel[1])
    if placement is None:
        return axes, None
    for number, axis in zip(placed, placement.axes([axes[each].name for each in placed]), strict=True):
        own = axes[number]
        axes[number] = replace(axis, coordinates=own.coordinates, wrap=axis.wrap if own.wrap is Wrap.NONE else own.wrap)
    return axes, placement


def kind_of(name: str, coordinate: Variable | None) -> str:
    """lon, lat, x, y, z or t, which stands for any series of images; or else nothing."""
    by_name = next((kind for kind, names in _NAMES.items() if re.fullmatch(names, name.lower())), "")
    if coordinate is None:
        return by_name
    units = coordinate.text("units").lower()
    axis = coordinate.text("axis").lower()
    stated = [kind for kind, pattern in _UNITS.items() if re.fullmatch(pattern, units)]
    stated += [_STANDARD_NAMES.get(coordinate.text("standard_name"), "")]
    stated += ["z"] * bool(coordinate.text("positive") or re.fullmatch(_PRESSURES, units))
    stated += [by_name] * (by_name in ("lon", "lat") and not length_unit(units))
    return next(filter(None, stated), axis if axis in ("x", "y", "z", "t") else by_name)


def _is_angle(kind: str, coordinate: Variable | None) -> bool:
    """Whether its coordinates are degrees that may go all the way round."""
    if coordinate is None or kind in ("lat", "t", "z"):
        return False
    units = coordinate.text("units").lower()
    is_named = re.search("azimuth|bearing|direction", f"{coordinate.name} {coordinate.text('standard_name')}".lower())
    return kind == "lon" or bool(re.fullmatch(r"deg(rees?)?([ _]t(rue)?)?|°", units) or (is_named and not units))


def values_of(variable: Variable) -> Array:
    """Unpacked, with NaN at the gaps, and in single precision only if stored so."""
    coding = coding_of(variable, default_fill=True)
    array = as_meant(variable)
    dtype = array.dtype if array.dtype.kind == "f" and not coding.is_packed else np.float64
    return Mapped(replace(coding, valid=(-np.inf, np.inf)).unpacked, dtype, array)


def _listed(coordinate: Variable | None) -> np.ndarray | None:
    if coordinate is None or coordinate.array.dtype.kind not in "iuf":
        return None
    values = values_of(coordinate)[(slice(None),)]
    return values if values.size and np.isfinite(values).all() else None


def _rectilinear(
    variables: Variables, variable: Variable, axes: list[Axis], kinds: list[str]
) -> tuple[list[int], Placement] | None:
    """A grid with a list of coordinates along each of two axes."""
    listed = {kind: number for number, kind in enumerate(kinds) if axes[number].coordinates is not None}
    x = listed.get("lon", listed.get("x"))
    y = listed.get("lat", listed.get("y"))
    if x is None or y is None:
        return None
    system = _crs(variables, variable)
    placed = sorted((x, y))
    shape = tuple(variable.array.shape[axis] for axis in placed)
    on_globe = not crs.is_rotated(system) and ((kinds[x], kinds[y]) == ("lon", "lat") or crs.is_geographic(system))
    tables = []
    affine = np.zeros((2, 3))
    is_even = True
    for row, axis in enumerate((x, y)):
        values = axes[axis].coordinates
        assert values is not None
        tables.append(np.broadcast_to(values[:, None] if axis == placed[0] else values, shape))
        line = np.unwrap(values.astype(float), period=360) if on_globe and axis == x else values.astype(float)
        step = (line[-1] - line[0]) / max(len(line) - 1, 1)
        affine[row, [placed.index(axis), 2]] = step, line[0]
        strays = np.abs(line - line[0] - step * np.arange(len(line))).max()
        rounding = 2 * np.finfo(values.dtype).eps * np.abs(line).max()
        is_even &= step != 0 and strays <= _EVEN * abs(step) + rounding
    coordinate = coordinate_of(variables, variable, x)
    unit = None if on_globe or coordinate is None else length_unit(coordinate.text("units"))
    world = World.GEOGRAPHIC if on_globe else World.PROJECTED
    if on_globe and not crs.is_geographic(system):  # the mapping is that of other coordinates
        system = None
    return placed, Placement(world, shape, affine if is_even else None, tuple(tables), unit, system)


def _curvilinear(variables: Variables, variable: Variable) -> tuple[list[int], Placement] | None:
    """A swath or a model's grid, with a longitude and a latitude for each pixel."""
    tables = {kind_of(each.name, each): each for each in named_by(variables, variable) if len(each.dimensions) == 2}
    if "lon" not in tables or "lat" not in tables:
        return None
    placed = [number for number, name in enumerate(variable.dimensions) if name and name in tables["lon"].dimensions]
    names = tuple(variable.dimensions[n] for n in placed)
    shape = tuple(variable.array.shape[n] for n in placed)
    pair = [tables["lon"], tables["lat"]]
    arrays = tuple(values_of(each) if each.dimensions == names else Permuted(values_of(each)) for each in pair)
    if any(set(each.dimensions) != set(names) for each in pair) or any(each.shape != shape for each in arrays):
        return None
    return placed, Placement(World.GEOGRAPHIC, shape, None, arrays)


def _of_geotransform(variables: Variables, variable: Variable) -> tuple[list[int], Placement] | None:
    """A skewed grid on the last two axes, which has no coordinates but GDAL's attribute in its grid mapping."""
    mappings = named_by(variables, variable, ("grid_mapping",))
    numbers = next((each.numbers("GeoTransform") for each in mappings if each.numbers("GeoTransform").size == 6), None)
    shape = variable.array.shape
    if numbers is None or len(shape) < 2 or not np.isfinite(numbers).all():
        return None
    system = _crs(variables, variable)
    world = World.GEOGRAPHIC if crs.is_geographic(system) else World.PROJECTED
    placement = Placement.of_geotransform(numbers[[1, 2, 0, 4, 5, 3]].tolist(), shape[-2:], world, None, system)
    return [len(shape) - 2, len(shape) - 1], placement


def _crs(variables: Variables, variable: Variable) -> str | None:
    """That of its first grid mapping that states one (CF 5.6)."""
    for mapping in named_by(variables, variable, ("grid_mapping",)):
        system = mapping.text("crs_wkt") or mapping.text("spatial_ref")
        if not system and mapping.text("grid_mapping_name"):
            numbers = {key: mapping.numbers(key).tolist() for key in mapping.attributes}
            plain = {key: each[0] if len(each) == 1 else each or mapping.text(key) for key, each in numbers.items()}
            system = crs.from_grid_mapping(plain) or ""
        if system:
            return system
    return None
