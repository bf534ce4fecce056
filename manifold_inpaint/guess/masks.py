"""What a mask beside the image means."""

import math
from typing import Any

import numpy as np

from ..formats import Source, open_image
from .draft import Draft
from .files import MASK_NAME, QUALITY_NAME
from .sample import is_binary, lines_the_border, measured, rim, sample, share

_LOW_COHERENCE = 0.3


def named_pixels(mask: Source) -> np.ndarray | None:
    """Where a mask is set; None for a quality map, or a mask too large to be read whole."""
    values = sample(mask)
    return mask.read_mask() if values.shape == mask.shape and _top_quality(values, mask) is None else None


def guess_mask(draft: Draft, source: Source, point_axes: range, given: Source | None) -> np.ndarray | None:
    """Set the mask or domain: the `given` file, or an array beside the image. Returns the pixels that it covers."""
    if given is not None:
        return _read_meaning(draft, source, point_axes, given, True)
    spatial = [length for axis, length in enumerate(source.shape) if axis not in point_axes]
    alike = [name for name, shape in source.arrays.items() if name != source.dataset and _supports(shape, spatial)]
    for name in filter(QUALITY_NAME.search, alike):
        quality = {"path": source.path, "dataset": name, "below": _LOW_COHERENCE}
        draft.offer("mask", quality, "To replace the pixels of low quality too:")
    names = list(filter(MASK_NAME.search, alike))
    if len(names) != 1:
        return None
    with open_image(source.path, names[0]) as mask:
        return _read_meaning(draft, source, point_axes, mask, False) if is_binary(sample(mask)) else None


def _supports(shape: tuple[int, ...], spatial: list[int]) -> bool:
    return math.prod(shape) > 1 and list(shape) in (spatial, spatial[1:], spatial[:-1])


def _read_meaning(draft: Draft, source: Source, point_axes: range, mask: Source, given: bool) -> np.ndarray | None:
    settings = {"path": mask.path, "dataset": mask.dataset, "band": mask.band}
    file: dict[str, Any] = {key: value for key, value in settings.items() if value is not None}
    values = sample(mask)
    if (top := _top_quality(values, mask)) is not None:
        doubt = f"it looks like a quality map from 0 to {top}. Pixels below this number are filled."
        draft.guess("mask", file | {"below": round(_LOW_COHERENCE * top, 2)}, doubt)
        return None
    flags = mask.read_mask() if values.shape == mask.shape else values != 0
    empty = _empty_pixels(source, point_axes, flags.shape)
    marks_gaps = empty is not None and share(empty[flags]) > 0.99
    inside = mask.read_mask(nan=False) if values.shape == mask.shape else flags  # its own gaps are then zero too
    marks_data = empty is not None and share(empty[~inside]) > 0.99 and share(empty[inside]) < 0.5
    flags = inside if marks_data else flags
    if (marks_data and lines_the_border(~flags)) or (not given and "domain" in (mask.dataset or "").lower()):
        draft.guess("domain", file, "it outlines the data, so it is taken for the domain and not for the gaps.")
        return ~flags
    if marks_data and share(rim(~flags)) > 0.1:
        doubt = "it is zero just where the image is empty, so zero means fill. If that is sea or background, "
        doubt += "make it the `domain`, without `invert`."
        draft.guess("mask", file | {"invert": True}, doubt)
        return ~flags
    if marks_data:
        draft.set("mask", file | {"invert": True}, "It is zero just where the image is empty, so zero means fill.")
        return ~flags
    if marks_gaps or share(flags) <= 0.5:
        draft.set("mask", file if len(file) > 1 else mask.path, "Nonzero means fill.")
        return flags
    most = f"{share(flags):.0%} of it is nonzero"
    if given:
        draft.guess("mask", file | {"invert": False}, f"{most}, which means fill. If zero marks the gaps, invert it.")
        return flags
    draft.guess("mask", file | {"invert": True}, f"{most}, so zero is taken to mean fill. If not, remove `invert`.")
    return ~flags


def _top_quality(values: np.ndarray, mask: Source) -> int | None:
    """1 or 255 if the values are graded as coherence is, rather than on or off."""
    if values.dtype.kind == "c" or (mask.picture and values.ndim > 2):
        return None
    floats = measured(values, mask.nodata)
    top = 255 if values.dtype == np.uint8 else 1
    graded = floats[(floats > 0.1 * top) & (floats < 0.9 * top)]
    many = graded.size > 0.2 * np.count_nonzero(floats > 0) and len(np.unique(graded[:100_000])) > 16
    return top if many and share(floats == 0) < 0.7 and not (floats > 1.001 * top).any() else None


def _empty_pixels(source: Source, point_axes: range, shape: tuple[int, ...]) -> np.ndarray | None:
    """Where the image holds NaN, zeros or a plain background; None if a mask of `shape` cannot be laid on it."""
    values = sample(source, point_axes)
    empty = (values == 0).all(axis=tuple(point_axes)) | ~np.isfinite(values).all(axis=tuple(point_axes))
    if source.nodata is not None:
        empty |= (values == source.nodata).all(axis=tuple(point_axes))
    if source.picture and point_axes and values.dtype.kind == "u":
        empty |= (values == np.iinfo(values.dtype).max).all(axis=tuple(point_axes))
    return empty if empty.shape == shape and not source.crystal else None
