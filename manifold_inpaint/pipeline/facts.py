"""What a file says of itself that bears on a fill. `run` applies it by default, and `init` starts from it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from .. import manifolds
from ..config import Config
from ..formats import Axis, Role, Source, Wrap
from ..manifolds import Quantity
from ..options import ManifoldOptions, TensorOrder

Range = tuple[float, float]

_DEGREES = re.compile(r"deg(rees?)?([ _]?(t|true|n|north))?|°\s?[tn]?|arc_?deg(rees?)?")
_CYCLES = re.compile(r"cycles?|turns?|rev(olutions?)?")
_COMPASS = re.compile(
    r"direction|azimuth|aspect(?!.?ratio)|bearing|heading|strike|trend|drct|richt(ing|ung)|(?<![a-z])(w|wind.?)?dir(?![a-z])|^wd\b"
)
_NO_BEARING = re.compile(r"phase|hue|(?<![a-z])(lag|dip|plunge)(?![a-z])|inclination|relative")
# By their names. A difference of such a quantity has no such range.
_FRACTIONS = re.compile(r"coherence|area.fraction|cloud.(cover|fraction)|albedo|probability|fractional.anisotropy")
_AMOUNTS = re.compile(
    r"precip|(?<![a-z])rain(fall|rate)?(?![a-z])|snowfall|snow.(depth|amount|thickness)|speed|concentration|thickness"
    r"|salinity|humidity|mixing.ratio|wave.*height"
)
_DIFFERENCES = re.compile(r"anomal|change|diff|trend|tendency|bias|error|residual|minus|(?<![a-z])(log|db)")
_UNEVEN = 1.2  # the ratio of an axis's longest step to its shortest, past which that counts; months reach 1.11


@dataclass(frozen=True)
class Facts:
    """Axes are those of the source's array."""

    valid_range: Range | None = None
    """Of plain numbers, in the array's units; an end may be infinite. One that comes from the quantity's name can be
    wrong, so it holds only as far as the known values keep to it."""
    has_classes: bool = False
    """The values are labels, so a fill may only copy them."""
    periodic: tuple[int, ...] = ()
    repeats_first: tuple[int, ...] = ()
    """Those of the periodic axes whose last index is the first again, as with longitudes from 0 to 360."""
    coordinates: Mapping[int, np.ndarray] = field(default_factory=dict)
    """For each axis with uneven steps, every index's place: rising from 0, in units of the median step."""
    turn: Range | None = None
    """The values that span one turn, if their unit is one of angles other than the radian."""
    is_direction: bool = False
    """By their name, the values are directions of the compass."""
    has_bearings: bool = False
    """They are angles at sites on the globe, each measured clockwise from its own north."""
    tensor_order: TensorOrder | None = None
    """As the header declares it, which can be wrong."""
    is_diffusion: bool = False
    """They are 3 × 3 tensors in a format of MRI."""


def facts_of(source: Source, config: Config | None = None) -> Facts:
    """Those that hold for a job, whose config may overrule the file. With no config, all that the file says."""
    measurand = source.description.measurand
    components = source.description.components
    name = title_of(source)
    quantities = {manifolds.kind(leaf).quantity for leaf in config.manifold.leaves} if config else set(Quantity)
    periodic = _periodic(source, config)
    turns = filter(None, map(turn_in, (measurand.unit, *measurand.part_units)))
    turn = next(turns, None) if Quantity.ANGLE in quantities else None
    is_in_degrees = _spans_degrees(config.input.range if config and config.input.range else turn)
    is_on_globe = bool(source.sites and source.sites.on_globe and not source.timeline)
    is_bearing = (is_compass(name) or is_in_degrees) and not _NO_BEARING.search(name)
    has_one_quantity = config is None or len(quantities) == 1
    is_plain = Quantity.NUMBERS in quantities and has_one_quantity
    is_tensor = Quantity.TENSOR in quantities and has_one_quantity and _holds_tensors(source, config)
    return Facts(
        valid_range=_valid_range(source, name) if is_plain else None,
        has_classes=is_plain and measurand.classes is not None,
        periodic=periodic,
        repeats_first=tuple(axis for axis in periodic if source.axes[axis].wrap is Wrap.REPEATED),
        coordinates={n: places for n, axis in enumerate(source.axes) if (places := _uneven_places(axis)) is not None},
        turn=turn,
        is_direction=is_compass(name),
        has_bearings=is_on_globe and Quantity.ANGLE in quantities and is_bearing,
        tensor_order=next((order for order in get_args(TensorOrder) if order == components.order), None),
        is_diffusion=source.mri and is_tensor,
    )


def error_unit(geometry: ManifoldOptions) -> str | None:
    """That of geodesic errors, as CF spells it. None where it is the input's own, or a product mixes several."""
    quantity = manifolds.kind(geometry).quantity
    if quantity in (Quantity.NUMBERS, Quantity.FACTORS):
        return None
    return "radian" if quantity in (Quantity.ANGLE, Quantity.DIRECTION, Quantity.ORIENTATION) else "1"


def title_of(source: Source) -> str:
    """All that the file calls the values, in lower case."""
    measurand = source.description.measurand
    names = re.sub(r"[^, ]*/", "", source.dataset or ""), measurand.standard_name, measurand.name
    return " ".join(filter(None, names)).lower()


def is_compass(name: str) -> bool:
    """Whether a name is that of a direction, such as wind_dir or azimuth."""
    return bool(_COMPASS.search(name.lower()))


def turn_in(unit: str | None) -> Range | None:
    """The values that span one turn, for degrees and cycles."""
    word = (unit or "").strip().lower()
    return (0.0, 360.0) if _DEGREES.fullmatch(word) else (0.0, 1.0) if _CYCLES.fullmatch(word) else None


def _spans_degrees(turn: Range | str | None) -> bool:
    return isinstance(turn, tuple) and turn[1] - turn[0] in (180, 360)


def _periodic(source: Source, config: Config | None) -> tuple[int, ...]:
    if config and config.input.periodic is not None:
        return tuple(sorted({source.axis_named(axis, "input.periodic") for axis in config.input.periodic}))
    if source.sites or (config and config.graph.weights):
        return ()
    stack = [source.axis_named(axis, "input.stack") for axis in (config.stack_axes if config else ())]
    return tuple(n for n, axis in enumerate(source.axes) if axis.wrap is not Wrap.NONE and n not in stack)


def _uneven_places(axis: Axis) -> np.ndarray | None:
    if axis.coordinates is None or len(axis.coordinates) < 3:
        return None
    steps = np.diff(axis.coordinates.astype(float))
    if axis.role is Role.SPACE and axis.toward in ("east", "west") and (abs(steps) > 180).sum() == 1:
        steps = (steps + 180) % 360 - 180  # longitudes that pass the date line
    steps *= np.sign(steps[0])
    if steps.min() <= 0 or steps.max() <= _UNEVEN * steps.min():
        return None
    return np.append(0, np.cumsum(steps)) / np.median(steps)


def _valid_range(source: Source, name: str) -> Range | None:
    """The declared one, within that which the quantity has by its nature."""
    codings = source.selected_codings
    declared = [coding.valid_values if source.is_unpacked else coding.valid for coding in codings]
    low = min(ends[0] for ends in declared)
    high = max(ends[1] for ends in declared)
    is_in_own_units = source.is_unpacked or not source.is_packed
    if is_in_own_units and not _DIFFERENCES.search(name):
        if _FRACTIONS.search(name):
            is_percent = (source.description.measurand.unit or "").lower() in ("%", "percent")
            low = max(low, 0.0)
            high = min(high, 100.0 if is_percent else 1.0 if source.dtype.kind == "f" else math.inf)
        elif _AMOUNTS.search(name):
            low = max(low, 0.0)
    return (low, high) if low < high and (math.isfinite(low) or math.isfinite(high)) else None


def _holds_tensors(source: Source, config: Config | None) -> bool:
    """Whether a pixel is a 3 × 3 matrix: packed, as nine numbers, or whole."""
    size = source.description.components.tensor_size or (config and config.manifold.dimension)
    free = [length for length, axis in zip(source.shape, source.axes, strict=True) if axis.role is not Role.SPACE]
    return size == 3 if size else bool({6, 9} & set(free)) or free[-2:] == [3, 3]
