"""MintPy's attributes, which it keeps as text: on an HDF5 file's root, or in the header of a raster."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .axes import Axis, Role, length_unit
from .cf.variables import numbers_of, text_of
from .coding import Status
from .lazy import Array, Expanded, Mapped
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
    own = source.description
    if own.coding.nodata is None and (nodata := _number(attributes, "NO_DATA_VALUE")) is not None:
        source.describe(codings=(replace(own.coding, nodata=nodata),))
    sizes = [_number(attributes, key) for key in ("LENGTH", "WIDTH")]
    if len(shape) < 2 or any(size not in (None, length) for size, length in zip(sizes, shape[-2:], strict=True)):
        return
    if own.placement is None and (placement := _placement(attributes, shape[-2:])):
        source.describe(placement=placement, axes=(*[Axis(Role.SERIES)] * (len(shape) - 2), *placement.axes()))
    if is_measurement(source.dataset):
        unit = own.measurand.unit or text_of(attributes, "UNIT") or None
        source.describe(measurand=replace(own.measurand, unit=unit))
        if (status := reference_status(source.stored, attributes, dates)) is not None:
            source.describe(status=status)
        if len(shape) == 3 and source.placement is None and text_of(attributes, "FILE_TYPE"):
            source.describe(axes=(replace(own.axes[0], role=Role.SERIES), *own.axes[1:]))


def reference_status(stored: Array, attributes: Mapping[str, Any], dates: list[str]) -> Array | None:
    """Every value is a difference from the reference pixel and the reference date, so there 0 is measured."""
    shape = stored.shape
    is_row = np.arange(shape[-2]) == _number(attributes, "REF_Y")
    is_column = np.arange(shape[-1]) == _number(attributes, "REF_X")
    is_date = np.zeros(shape[0], bool)
    if len(shape) == 3 and len(dates) == shape[0]:
        is_date = np.array(dates) == (text_of(attributes, "REF_DATE") or dates[0])  # until one is set, the first
    if not (is_row.any() and is_column.any()) and not is_date.any():
        return None

    def status(rows: np.ndarray, columns: np.ndarray, days: np.ndarray, values: np.ndarray) -> np.ndarray:
        return (((rows & columns) | days) & (values == 0)) * np.uint8(Status.MEASURED)

    lines = zip((is_row, is_column, is_date), (len(shape) - 2, len(shape) - 1, 0), strict=True)
    return Mapped(status, np.uint8, *(Expanded(line, shape, [axis]) for line, axis in lines), stored)


def _number(attributes: Mapping[str, Any], key: str) -> float | None:
    """None also for the word `none`."""
    numbers = numbers_of(attributes, key)
    return float(numbers[0]) if numbers.size == 1 else None


def _placement(attributes: Mapping[str, Any], shape: tuple[int, ...]) -> Placement | None:
    """X_FIRST and Y_FIRST are the upper left corner of the first pixel."""
    x, y, across, down = (_number(attributes, key) for key in ("X_FIRST", "Y_FIRST", "X_STEP", "Y_STEP"))
    if x is None or y is None or not across or not down or not math.isfinite(x + y + across + down):
        return None
    code = _number(attributes, "EPSG")
    unit = length_unit(text_of(attributes, "X_UNIT"))
    on_globe = code == 4326 if code else unit is None and abs(y) <= 90
    crs = f"EPSG:{code:.0f}" if code else None
    world = World.GEOGRAPHIC if on_globe else World.PROJECTED
    return Placement.of_geotransform((across, 0, x, 0, down, y), shape, world, None if on_globe else unit, crs)
