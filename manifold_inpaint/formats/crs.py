"""Coordinate reference systems, each as WKT or as a code such as EPSG:4326. pyproj is loaded when it is needed."""

import functools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .axes import METRES, length_unit


def is_geographic(crs: str | None) -> bool:
    """Whether its coordinates are true longitudes and latitudes."""
    return bool(re.match(r"GEOGC|EPSG:4326$", crs or "")) and not is_rotated(crs)


def is_rotated(crs: str | None) -> bool:
    """Whether its coordinates are longitudes and latitudes about another pole."""
    return bool(re.match(r"GEOGCRS\[.*BASEGEOGCRS", crs or "", re.DOTALL))


def from_grid_mapping(attributes: Mapping[str, Any]) -> str | None:
    """The WKT for the attributes of a CF grid mapping (CF 5.6); None if they are incomplete."""
    import pyproj

    try:
        # Left out, the meridian is looked up by a search that takes a good part of a second.
        return pyproj.CRS.from_cf({"longitude_of_prime_meridian": 0.0, **attributes}).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return None


def grid_mapping(crs: str) -> dict[str, Any]:
    """The attributes of a CF grid mapping, with `crs_wkt` among them; none if the text names no system."""
    parsed = _parsed(crs)
    return {} if parsed is None else parsed.to_cf()


def as_wkt(crs: str) -> str | None:
    """None if the text names no system."""
    parsed = _parsed(crs)
    return None if parsed is None else parsed.to_wkt()


def units_of(crs: str, unit: str | None) -> float:
    """How many of a `unit`, if one is given, make one of a projected system's own."""
    parsed = _parsed(crs)
    return parsed.axis_info[0].unit_conversion_factor / METRES[unit] if unit and parsed and parsed.is_projected else 1.0


def length_unit_of(crs: str | None) -> str | None:
    """The key of METRES for a projected system's own unit."""
    parsed = _parsed(crs) if crs else None
    return length_unit(parsed.axis_info[0].unit_name) if parsed and parsed.is_projected else None


def name(crs: str) -> str:
    """For a message: its code, or else its projection."""
    parsed = _parsed(crs)
    code = parsed.to_authority(min_confidence=100) if parsed else None
    if code:
        return ":".join(code)
    return parsed.to_cf().get("grid_mapping_name", parsed.name) if parsed else crs[:80]


def transformed(places: np.ndarray, unit: str | None, old: str, new: str) -> np.ndarray:
    """(…, 2) `places` in the system `new`, with infinity where it has none. Lengths stay in `unit`, if given."""
    import pyproj

    source = _parsed(old)
    target = _parsed(new)
    if source is None or target is None or source.is_engineering or target.is_engineering:
        return places  # then the coordinates alone decide
    scale = METRES[unit] / source.axis_info[0].unit_conversion_factor if unit and source.is_projected else 1.0
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:  # as between two planets
        return np.full(places.shape, np.inf)
    return np.stack(transformer.transform(scale * places[..., 0], scale * places[..., 1]), axis=-1) / scale


@functools.lru_cache(maxsize=8)
def _parsed(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        return None
