"""Variables whose axis is a list of places: stations (CF 9), and the nodes or faces of an unstructured grid (UGRID)."""

from dataclasses import dataclass

import numpy as np

from ..axes import length_unit
from ..sites import Sites
from .coordinates import kind_of, values_of
from .variables import Variable, Variables, coordinate_of, named_by
from .variables import find as find_variable


@dataclass(frozen=True)
class Stations:
    axis: int
    sites: Sites
    coordinates: list[Variable]
    fault: str | None  # why they cannot be filled, in words that follow the variable's name


def find(variables: Variables, variable: Variable, feature_type: str) -> Stations | None:
    """None if no axis has a longitude and a latitude, or an x and a y; or if its order counts, as along a track."""
    for axis, dimension in enumerate(variable.dimensions):
        along = {kind_of(each.name, each): each for each in _lists(variables, variable, dimension)}
        pair = next(([along[x], along[y]] for x, y in (("lon", "lat"), ("x", "y")) if x in along and y in along), None)
        if pair is None or _is_ordered(variables, variable, axis, feature_type):
            continue
        places = np.column_stack([values_of(each)[(slice(None),)] for each in pair]).astype(float)
        on_globe = pair[0] is along.get("lon")
        sites = Sites(places, None, ("lon", "lat") if on_globe else ("x", "y"), on_globe)
        return Stations(axis, sites, pair, _fault(sites, along.get("t")))
    return None


def list_fault(variables: Variables, variable: Variable) -> str | None:
    """Why a variable that lists its values in no order of place cannot be filled, in words that follow its name."""
    for other in variables.values():
        is_ragged = other.text("sample_dimension") in filter(None, variable.dimensions)
        is_along = len(other.dimensions) == 1 and other.dimensions[0] in filter(None, variable.dimensions)
        if is_ragged or (is_along and other.text("instance_dimension")):
            return (
                f"lists the readings of several stations or tracks, which {other.name} tells apart, and a fill would "
                "mix them. Set `input.time` to the variable of their times."
            )
        if is_along and other.text("compress"):
            return f"lists only the points that {other.name} gathers from a grid. Save it on the whole grid."
    return None


def _lists(variables: Variables, variable: Variable, dimension: str) -> list[Variable]:
    """The numeric variables along that dimension alone. Those that the variable or its mesh names come last."""
    named = named_by(variables, variable)
    if mesh := variable.text("mesh") and find_variable(variables, variable, variable.text("mesh")):
        named += named_by(variables, mesh, (f"{variable.text('location')}_coordinates",))
    return [
        each
        for each in (*variables.values(), *named)
        if dimension and each.dimensions == (dimension,) and each is not variable and each.array.dtype.kind in "iuf"
    ]


def _is_ordered(variables: Variables, variable: Variable, axis: int, feature_type: str) -> bool:
    coordinate = coordinate_of(variables, variable, axis)
    is_measured = coordinate is not None and length_unit(coordinate.text("units")) is not None
    is_track = feature_type.lower().startswith("trajectory")
    return is_track or is_measured or kind_of(variable.dimensions[axis], coordinate) in ("t", "z")


def _fault(sites: Sites, times: Variable | None) -> str | None:
    wrong = ~(np.abs(sites.coordinates) <= ([720, 90] if sites.on_globe else 1e100)).all(axis=1)
    if wrong.any():
        return f"has no valid place for point {np.argmax(wrong) + 1:,}. Give the point its place, or remove it."
    if times is not None and sites.repeat_over(times.array[(slice(None),)]):
        return (
            f"has several values at the same place, which differ in {times.name}, and a fill would mix them. Set "
            f"`input.time: {times.name}`."
        )
    return None
