"""Gaps and packing (CF 2.5.1 and 8.1), and the netCDF User's Guide's `_Unsigned` and default fill values."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..coding import Coding, as_stored
from ..description import Classes, Description, Measurand
from ..lazy import Array, Mapped
from .variables import Variable

# What the netCDF library leaves where nothing was written. Bytes have too few values for one to be set aside.
_DEFAULT_FILLS = {
    **{"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
    **dict.fromkeys(["f4", "f8"], 9.969209968386869e36),
}


def as_meant(variable: Variable) -> Array:
    """The stored numbers, as unsigned ones where a classic file could only label them so."""
    dtype = variable.array.dtype
    unsigned = variable.text("_Unsigned").lower()
    if dtype.kind not in "iu" or unsigned != ("true" if dtype.kind == "i" else "false"):
        return variable.array
    return reinterpreted(variable.array, np.dtype(dtype.str.replace(dtype.kind, "u" if dtype.kind == "i" else "i")))


def reinterpreted(array: Array, dtype: np.dtype) -> Array:
    """The same bits with or without a sign."""
    differs = dtype.kind != array.dtype.kind and {dtype.kind, array.dtype.kind} == {"i", "u"}
    return Mapped(lambda part: np.asarray(part).astype(dtype), dtype, array) if differs else array


def coding_of(variable: Variable, default_fill: bool) -> Coding:
    """With `default_fill`, the netCDF library's own fill value marks gaps where there is no `_FillValue`."""
    own = variable.array.dtype
    meant = as_meant(variable).dtype

    def stored(numbers: Any) -> list[float]:
        wraps = own.kind != meant.kind
        return [n if not wraps or (raw := as_stored(n, own)) is None else raw.astype(meant).item() for n in numbers]

    scale = _constant(variable, "scale_factor", 1.0) or 1.0
    offset = _constant(variable, "add_offset", 0.0)
    marks = stored([*variable.numbers("_FillValue").tolist(), *variable.numbers("missing_value").tolist()])
    nodata = marks[0] if marks else None
    if default_fill and not variable.numbers("_FillValue").size and own.str[1:] in _DEFAULT_FILLS:
        marks += stored([_DEFAULT_FILLS[own.str[1:]]])
        nodata = marks[0] if own.kind != "f" else nodata  # among floats, more tools know NaN for a gap
    first = None if nodata is None else as_stored(nodata, meant)
    others = tuple(dict.fromkeys(mark for mark in marks if as_stored(mark, meant) not in (None, first)))

    ends, are_floats = _valid_ends(variable)
    packing = Coding(scale=scale, offset=offset)
    if are_floats and meant.kind in "iu" and packing.is_packed and (packed := _packed_ends(ends, packing, meant)):
        low, high = packed
    else:
        low, high = stored(ends)
    return Coding(nodata, others, (low, high) if low <= high else Coding().valid, scale, offset)


def measurand_of(variable: Variable) -> Measurand:
    labels = variable.numbers("flag_values")
    classes = None
    if labels.size or variable.numbers("flag_masks").size:  # CF 3.5
        classes = classes_of(labels.tolist(), variable.text("flag_meanings"))
    return Measurand(
        variable.text("long_name"), variable.text("standard_name"), variable.text("units") or None, classes
    )


def classes_of(labels: Sequence[float], meanings: str) -> Classes:
    """From the attributes `flag_values` and `flag_meanings`."""
    names = [*meanings.split(), *[""] * len(labels)]
    return Classes({int(label): name for label, name in zip(labels, names, strict=False) if math.isfinite(label)}, {})


def flag_attributes(classes: Classes | None) -> tuple[list[int], str]:
    """The inverse of `classes_of`."""
    names = classes.names if classes else {}
    return list(names), " ".join(name or f"class_{label}" for label, name in names.items())


def attributes_for(description: Description, dtype: np.dtype) -> dict[str, Any]:
    """Those that give a new variable's numbers, of this type, their meaning."""
    coding = description.coding
    measurand = description.measurand
    attributes: dict[str, Any] = {
        "_FillValue": None if coding.nodata is None else as_stored(coding.nodata, dtype),
        "standard_name": measurand.standard_name or None,
        "long_name": measurand.name or None,
        "units": measurand.unit,
    }
    if coding.is_packed:
        attributes |= {"scale_factor": coding.scale, "add_offset": coding.offset}
    for key, end in zip(("valid_min", "valid_max"), coding.valid, strict=True):
        attributes[key] = as_stored(end, dtype) if math.isfinite(end) and dtype.kind != "c" else None
    labels, meanings = flag_attributes(measurand.classes)
    if labels:
        attributes |= {"flag_values": np.array(labels).astype(dtype), "flag_meanings": meanings}
    return {key: value for key, value in attributes.items() if value is not None}


def widened_range(variable: Variable, low: float, high: float) -> np.ndarray | None:
    """`actual_range`, by which GMT scales its colours, if values from `low` to `high` reach beyond it."""
    old = variable.numbers("actual_range")
    if len(old) != 2 or old.dtype.kind != "f":
        return None
    new = np.array([min(old[0], low), max(old[1], high)], old.dtype)
    rounding = 1e-6 * np.abs(old).max()
    return new if np.abs(new - old).max() > rounding else None


def _constant(variable: Variable, key: str, default: float) -> float:
    """Through its shortest text, so that 0.004 in single precision stays 0.004."""
    numbers = variable.numbers(key)
    return float(str(numbers[0])) if numbers.size == 1 and np.isfinite(numbers[0]) else default


def _valid_ends(variable: Variable) -> tuple[list[float], bool]:
    """The least and greatest valid number, and whether the file gives them in floating point."""
    both = variable.numbers("valid_range")
    given = [both[:1], both[1:]] if both.size == 2 else [variable.numbers(key) for key in ("valid_min", "valid_max")]
    ends = [end.item(0) if end.size else default for end, default in zip(given, Coding().valid, strict=True)]
    return ends, any(end.size and end.dtype.kind == "f" for end in given)


def _packed_ends(ends: list[float], packing: Coding, dtype: np.dtype) -> tuple[float, float] | None:
    """Against the rule, some files give the range in unpacked units. That is so if packing it suits the type."""
    low, high = np.sort(packing.packed(np.array(ends))).round().tolist()
    limits = np.iinfo(dtype)
    room = (limits.max - limits.min) / 100
    suits = all(math.isinf(end) or limits.min - room <= end <= limits.max + room for end in (low, high))
    return (low, high) if suits else None
