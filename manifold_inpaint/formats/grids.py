"""An empty map, onto which the values of sites are to be estimated."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from .. import limits
from ..errors import InputError
from . import crs
from .axes import Axis, Role
from .coding import Coding
from .description import Description
from .placement import Placement, World
from .sites import Sites
from .source import Source
from .timeline import Timeline

_LONGITUDE_AND_LATITUDE = "EPSG:4326"


class EmptyGrid(Source):
    """It stands in for the sites' file: its array has the axes of their stack, two of the map, and those of a point."""

    def __init__(
        self,
        sites: Source,
        placement: Placement,
        stack: Sequence[Axis],
        shape: Sequence[int],
        timeline: Timeline | None,
    ) -> None:
        """`shape` is that of the whole array."""
        super().__init__(sites.path, ExitStack())
        self.files = sites.files
        self.dataset = None if sites.parts else sites.dataset
        self.stored = np.broadcast_to(np.array(np.nan, sites.numbers.dtype), shape)
        point = [Axis(Role.COMPONENT, "component")] * (len(shape) - len(stack) - 2)
        own = sites.description
        self.description = Description(
            own.measurand,
            replace(own.components, place="last", band_axis=0),
            (Coding(nodata=math.nan),),
            axes=(*stack, *placement.axes(), *point),
            spatial_axes=2,
            placement=placement,
            timeline=timeline,
        )


def around(sites: Sites, step: float, system: str | None, bounds: Sequence[float] | None) -> Placement:
    """Square cells with north at the top. Without `bounds` they cover the sites, with edges at multiples of `step`."""
    if system is not None:
        system = crs.as_wkt(system)
        if system is None:
            raise InputError("`output.grid.crs` names no coordinate system. Give a code such as EPSG:32632, or WKT.")
    elif sites.on_globe:
        system = _LONGITUDE_AND_LATITUDE
    world = World.GEOGRAPHIC if crs.is_geographic(system) else World.PROJECTED
    if bounds is None:
        places = places_on(sites, world, system, None)
        if world is World.GEOGRAPHIC:
            places[:, 0] = _together(places[:, 0])
        low = np.floor(places.min(axis=0) / step) * step
        high = np.maximum(np.ceil(places.max(axis=0) / step) * step, low + step)
        if step > np.ptp(places, axis=0).max() > 0:
            unit = "in degrees; give `crs` for one in metres" if world is World.GEOGRAPHIC else "in the sites' unit"
            raise InputError(f"`output.grid.step` is {step:g}, wider than the sites lie apart. It is {unit}.")
    else:
        low = np.array(bounds[:2])
        high = np.array(bounds[2:])
    columns, rows = np.ceil((high - low) / step - 1e-6)
    if not rows * columns <= limits.MAX_PIXELS:
        raise InputError(
            f"`output.grid.step: {step:g}` makes {rows:.3g} × {columns:.3g} cells; the limit is {limits.MAX_PIXELS:,}. "
            "Raise it."
        )
    numbers = step, 0, low[0], 0, -step, high[1]
    return Placement.of_geotransform(numbers, (int(rows), int(columns)), world, crs.length_unit_of(system), system)


def places_on(sites: Sites, world: World, system: str | None, unit: str | None) -> np.ndarray:
    """(sites, 2) in a map's coordinates. An x and a y are taken to be in those already."""
    if not sites.on_globe or world is World.GEOGRAPHIC:
        return sites.coordinates.copy()
    if system is None:
        raise InputError(
            "The sites have longitudes and latitudes, but `output.grid.like` states no coordinate system. "
            "Give `output.grid.crs` too."
        )
    places = crs.transformed(sites.coordinates, None, _LONGITUDE_AND_LATITUDE, system) * crs.units_of(system, unit)
    if not np.isfinite(places).all():
        raise InputError(f"Some sites lie where {crs.name(system)} has no coordinates. Choose another `output.grid`.")
    return places


def _together(longitudes: np.ndarray) -> np.ndarray:
    """Moved by whole turns, so that a region across the date line is one piece."""
    ascending = np.sort(longitudes % 360)
    gaps = np.diff(ascending, append=ascending[0] + 360)
    if 360 - np.ptp(longitudes) > gaps.max() / 2:
        return longitudes
    west = ascending[(gaps.argmax() + 1) % len(gaps)]
    return (longitudes - west) % 360 + (west + 180) % 360 - 180
