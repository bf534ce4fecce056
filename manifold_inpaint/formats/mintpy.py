"""MintPy's attributes, which it keeps as text: on an HDF5 file's root, or in the header of a raster."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .axes import Axis, Role, length_unit
from .cf.variables import numbers_of, text_of
from .lazy import Expanded, Mapped
from .placement import Placement, World
from .source import Source

MEASUREMENTS = ("unwrapPhase", "wrapPhase", "timeseries", "velocity", "displacement", "rangeOffset", "azimuthOffset")
"""How the names of the arrays start that are relative to the reference pixel, and in which 0 marks the gaps."""

GEOMETRY = (
    *("LENGTH", "WIDTH", "X_FIRST", "Y_FIRST", "X_STEP", "Y_STEP", "X_UNIT", "Y_UNIT", "EPSG", "UTM_ZONE"),
    *("SUBSET_XMIN", "SUBSET_XMAX", "SUBSET_YMIN", "SUBSET_YMAX"),
)


def is_measurement(dataset: str | None) -> bool:
    return (dataset or "").rpartition("/")[2].startswith(MEASUREMENTS)


def describe(source: Source, attributes: Mapping[str, Any], dates: list[str]) -> None:
    """Add what the root of an HDF5 file says. `dates` are those of a time series."""
    shape = source.stored.shape
    if source.codings[0].nodata is None and (nodata := _number(attributes, "NO_DATA_VALUE")) is not None:
        source.codings = [replace(source.codings[0], nodata=nodata)]
    sizes = [_number(attributes, key) for key in ("LENGTH", "WIDTH")]
    if len(shape) < 2 or any(size not in (None, length) for size, length in zip(sizes, shape[-2:], strict=True)):
        return
    if source.placement is None and (placement := _placement(attributes, shape[-2:])):
        source.placement = placement
        source.stored_axes = [*[Axis(Role.SERIES)] * (len(shape) - 2), *placement.axes()]
    if is_measurement(source.dataset):
        source.unit = source.unit or text_of(attributes, "UNIT") or None
        mark_reference(source, attributes, dates)
        if len(shape) == 3 and source.placement is None and text_of(attributes, "FILE_TYPE"):
            source.stored_axes = [replace(source.stored_axes[0], role=Role.SERIES), *source.stored_axes[1:]]


def mark_reference(source: Source, attributes: Mapping[str, Any], dates: list[str]) -> None:
    """Every value is a difference from the reference pixel and the reference date, so there 0 is true."""
    shape, last = source.stored.shape, len(source.stored.shape) - 1
    row, column = (_number(attributes, key) for key in ("REF_Y", "REF_X"))
    pixel = [np.arange(shape[-2]) == row, np.arange(shape[-1]) == column]
    is_series = len(shape) == 3 and len(dates) == shape[0]
    # Until MintPy has set a reference date, the first is the one.
    date = np.array(dates) == (text_of(attributes, "REF_DATE") or dates[0]) if is_series else np.zeros(shape[0], bool)
    if (pixel[0].any() and pixel[1].any()) or date.any():
        along_axes = (
            Expanded(pixel[0], shape, [last - 1]),
            Expanded(pixel[1], shape, [last]),
            Expanded(date, shape, [0]),
        )
        source.measured = Mapped(
            lambda rows, columns, day, values: ((rows & columns) | day) & (values == 0),
            bool,
            *along_axes,
            source.stored,
        )


def _number(attributes: Mapping[str, Any], key: str) -> float | None:
    """None also for the word `none`."""
    numbers = numbers_of(attributes, key)
    return float(numbers[0]) if numbers.size == 1 else None


def _placement(attributes: Mapping[str, Any], shape: tuple[int, ...]) -> Placement | None:
    """X_FIRST and Y_FIRST are the upper left corner of the first pixel."""
    x, y, across, down = (_number(attributes, key) for key in ("X_FIRST", "Y_FIRST", "X_STEP", "Y_STEP"))
    if x is None or y is None or not across or not down or not math.isfinite(x + y + across + down):
        return None
    code, unit = _number(attributes, "EPSG"), length_unit(text_of(attributes, "X_UNIT"))
    on_globe = code == 4326 if code else unit is None and abs(y) <= 90
    crs = f"EPSG:{code:.0f}" if code else None
    world = World.GEOGRAPHIC if on_globe else World.PROJECTED
    return Placement.of_geotransform((across, 0, x, 0, down, y), shape, world, None if on_globe else unit, crs)
