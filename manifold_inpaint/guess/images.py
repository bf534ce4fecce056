"""An array whose file does not say what it holds: its gaps, its manifold and its axes."""

import numpy as np

from .. import manifolds
from ..encodings.layout import MOST_CHANNELS
from ..formats import Role, Source
from ..formats.pictures.picture import Picture
from ..manifolds import Quantity
from ..options import ManifoldOptions
from ..pipeline.facts import facts_of
from . import fills, masks, variables
from .draft import Draft
from .points import guess_points, refuse_hermitian
from .sample import lines_the_border, measured, sample, sample_numbers
from .scalars import guess_angles
from .stacks import guess_stack


def describe_image(draft: Draft, source: Source, mask: Source | None, given: ManifoldOptions | None) -> None:
    """Draft the keys for an array. The user may have `given` its manifold, and a `mask`."""
    quantity = manifolds.kind(given).quantity if given else None
    is_complex = source.dtype.kind == "c"
    named = masks.named_pixels(mask) if mask else None
    if source.description.measurand.classes and not source.picture and quantity in (None, Quantity.NUMBERS):
        draft.set("manifold", "euclidean", "A map of classes: a gap gets one of those around it.")
        masks.guess_mask(draft, source, range(0), mask)
        guess_stack(draft, source, range(0), False, mask)
        return
    marks = fills.guess_extreme_marks(draft, source, _hiding(sample_numbers(source), named))
    source.unpack()
    facts = facts_of(source)
    if is_complex and given is None:
        refuse_hermitian(source)
    may_be_plain = quantity in (None, Quantity.ANGLE, Quantity.NUMBERS)
    point_axes = (
        guess_points(draft, source, given, named) if not is_complex and (not given or not may_be_plain) else None
    )
    if point_axes is None and not may_be_plain:
        return  # the check that follows says why this manifold does not fit
    axes = _channel_axes(draft, source, given, quantity) if point_axes is None else point_axes
    covered = masks.guess_mask(draft, source, axes, mask) if not variables.guess_land(draft, source) or mask else None
    if is_complex:
        if given is None:
            draft.set("manifold", "circle", "Complex numbers: the phase is filled, and zero amplitude marks a gap.")
    elif point_axes is None:
        _describe_numbers(draft, source, axes, _hiding(sample_numbers(source, axes), covered), quantity, marks)
    elif draft.get("input.euler"):
        fills.guess_zero_vectors(draft, source, sample_numbers(source, axes), axes)
    fills.mask_further_marks(draft, source, marks, is_scalar=not axes and not is_complex)

    quantity = manifolds.kind(ManifoldOptions.model_validate(draft.get("manifold"))).quantity
    if source.timeline is None:
        guess_stack(draft, source, axes, quantity is Quantity.ANGLE, mask)
        variables.guess_empty_steps(draft, source)
    if periodic := [axis for axis in facts.periodic if axis not in axes and axis != draft.get("input.stack")]:
        draft.set("input.periodic", periodic, "The coordinates go all the way round.")
    if quantity is Quantity.NUMBERS and isinstance(draft.get("manifold"), str):
        if len(source.shape) > 2 and not source.volume:
            draft.amend("manifold", {"name": draft.get("manifold"), "dimension": source.shape[axes[0]] if axes else 1})
        _guess_transparency(draft, source)


def _hiding(values: np.ndarray, pixels: np.ndarray | None) -> np.ndarray:
    """With NaN at the pixels of a map, whose axes are the values' first or last."""
    if pixels is not None and pixels.shape == values.shape[: pixels.ndim]:
        values[pixels] = np.nan
    elif pixels is not None and pixels.shape == values.shape[-pixels.ndim :]:
        values[..., pixels] = np.nan
    return values


def _channel_axes(draft: Draft, source: Source, given: ManifoldOptions | None, quantity: Quantity | None) -> range:
    """The axis of a colour's or vector's numbers, if there is one."""
    shape = source.shape
    count = len(source.shape)
    stated = source.axes_of(Role.COMPONENT)
    width = given.dimension if given else None
    if source.dtype.kind == "c" or quantity is Quantity.ANGLE or width == 1:
        return range(0)
    if stated == [0] or (width and shape[0] == width != shape[-1]):
        draft.set("input.point_axes", "first")
        return range(1)
    is_free = source.axes[-1].role is Role.UNSTATED and not (source.volume or source.raster)
    evident = stated == [count - 1] or (count > 2 and shape[-1] <= MOST_CHANNELS and is_free)
    return range(count - 1, count) if width or evident else range(0)


def _describe_numbers(
    draft: Draft,
    source: Source,
    axes: range,
    values: np.ndarray,
    quantity: Quantity | None,
    marks: list[tuple[float, bool]],
) -> None:
    """For pixels of plain numbers along `axes`, from a sample of `values`. `marks` are those beside nodata."""
    if axes:
        fills.guess_zero_vectors(draft, source, values, axes)
        if quantity is None:
            doubt = "each pixel is a few numbers of no known geometry. For directions of any length, use sphere."
            if source.shape[axes[0]] == 3 and not source.picture:
                doubt += " For Euler angles, use rotation with `input.euler`."
            draft.guess("manifold", "euclidean", doubt)
        return
    for mark, _ in marks:
        values = measured(values, fills.as_value(source, mark))
    values = measured(values, fills.guess_mark(draft, source, values))
    if quantity is not Quantity.NUMBERS:
        guess_angles(draft, values, source, given=quantity is Quantity.ANGLE)


def _guess_transparency(draft: Draft, source: Source) -> None:
    """A picture's alpha is one of its channels, so it marks gaps only if it is named as the mask."""
    if not isinstance(source, Picture) or not source.has_alpha or draft.get("mask") is not None:
        return
    clear = sample(source)[..., -1] == 0
    band = {"path": source.path, "band": source.shape[-1]}
    if lines_the_border(clear) and not clear.all():
        draft.offer("domain", band, "The transparent pixels count as known. To leave them out:")
    elif clear.any() and not clear.all():
        draft.guess("mask", band | {"invert": True}, "the transparent pixels are taken for gaps.")
