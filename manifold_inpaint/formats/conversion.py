"""A result in another format than its input's.

What the format cannot state is worked into the values where it would change their meaning, and is otherwise named.
"""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from . import components
from .axes import Role
from .coding import SENTINEL, Coding
from .description import Description
from .lazy import Array, Mapped, blocks
from .names import listing
from .output import Output, Trait
from .placement import World


def converted(output: Output, values: Array, kept: Set[Trait]) -> tuple[Output, Array, list[str]]:
    """The output and its `values` as a format can hold them that has the traits `kept`, and warnings."""
    description = output.description
    warnings = []
    nodata = description.coding.nodata
    if Trait.NODATA not in kept and nodata is not None:
        if values.dtype.kind in "fc" and _marks_single_numbers(description):
            values = _with_nan(values, nodata)
            description = replace(description, codings=(replace(description.coding, nodata=None),))
        elif count := _count(values, nodata):
            warnings.append(
                f"{output.path} cannot state the mark of gaps, which {count:,} of its values still are: {nodata:g}."
            )
    if Trait.FRAME not in kept and Trait.POSITION in kept and _has_own_frame(description):
        description, values = _in_world_frame(description, values)
    lost = [trait.value for trait in _traits(description) if trait not in kept]
    if Trait.OTHER_DATA not in kept and (others := output.source.other_data()):
        lost.append(listing(others))
    if lost and not output.companion:
        warnings.append(loss(output, lost))
    return replace(output, description=description, dtype=values.dtype), values, warnings


def loss(output: Output, lost: list[str]) -> str:
    """The warning that names what a new file leaves out."""
    return f"{output.path} does not hold these from {output.source.path}: {'; '.join(lost)}. Its own format keeps them."


def _traits(description: Description) -> list[Trait]:
    """Those that it has, beside its mark of gaps."""
    placement = description.placement
    classes = description.measurand.classes
    unplaced = [axis for axis in description.axes if not (placement and axis.role is Role.SPACE)]
    has = {
        Trait.GEOREFERENCE: bool(placement and placement.is_map),
        Trait.POSITION: bool(placement and not placement.is_map),
        Trait.SPACING: any(axis.step not in (None, 1) for axis in unplaced),
        Trait.COORDINATES: any(axis.coordinates is not None for axis in unplaced),
        Trait.SITES: description.sites is not None,
        Trait.UNIT: description.measurand.unit not in (None, "1"),
        Trait.PACKING: any(coding.is_packed for coding in description.codings),
        Trait.CLASSES: bool(classes and (classes.names or classes.colours)),
        Trait.FRAME: _has_own_frame(description),
        Trait.PHASES: description.crystal is not None,
    }
    return [trait for trait, is_there in has.items() if is_there]


def _marks_single_numbers(description: Description) -> bool:
    """A small mark such as 0 makes a gap only of a pixel whose numbers all equal it."""
    may_be_a_point = [axis for axis in description.axes if axis.role in (Role.COMPONENT, Role.UNSTATED)]
    is_scalar = not may_be_a_point or (len(description.axes) <= 2 and description.sites is None)
    return is_scalar or len(description.axes) == 1 or abs(description.coding.nodata or 0) >= SENTINEL


def _with_nan(values: Array, mark: float) -> Array:
    return Mapped(lambda part: np.where(Coding(mark).gaps(part), np.nan, part), values.dtype, values)


def _count(values: Array, mark: float) -> int:
    parts = (np.asarray(values[key]) for key in blocks(values.shape, values.dtype.itemsize))
    return sum(int(np.count_nonzero(Coding(mark).gaps(part))) for part in parts)


def _has_own_frame(description: Description) -> bool:
    frame = description.components.frame
    return frame is not None and not np.allclose(frame, np.eye(len(frame)))


def _in_world_frame(description: Description, values: Array) -> tuple[Description, Array]:
    """Vectors and tensors with their components along the world's axes; as they are if they have no such form."""
    own = description.components
    axes = [axis for axis in description.axes_of(Role.COMPONENT) if values.shape[axis] in (3, 6, 9)]
    is_anatomical = description.placement is not None and description.placement.world is World.ANATOMICAL
    if not axes or not is_anatomical or own.frame is None or own.tensor_size == 2:
        return description, values
    order = components.order_of(values, axes[0], own) if values.shape[axes[0]] == 6 else None
    turned = components.turned(values, axes[0], own.frame, order)
    return replace(description, components=replace(own, frame=None)), turned
