"""Files with one value for each pixel of the input: masks, quality maps, the domain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..config.schema import Mask
from ..encodings import Layout
from ..errors import InputError
from ..formats import Source
from ..formats.lazy import without
from .stack import Stack

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Map:
    file: Source
    image: Source  # the input
    layout: Layout
    stack_axis: int | None  # None if it serves every image of a stack

    def flags(self, index: int | None, invert: bool, nan: bool) -> np.ndarray:
        """True where nonzero, or where zero if inverted. NaN gives `nan` either way."""
        return self._arranged(self.file.read_mask(self.stack_axis, index, nan=nan != invert)) != invert

    def numbers(self, index: int | None) -> np.ndarray:
        """With NaN for the file's nodata."""
        if self.file.dtype.kind == "c":
            raise InputError(f"{self.file.path} holds complex numbers. Save their magnitude as the quality map.")
        return self._arranged(with_nan(self.file.read(self.stack_axis, index), self.file.nodata))

    def _arranged(self, values: np.ndarray) -> np.ndarray:
        try:
            values = self.image.align(values)
        except InputError as error:
            raise InputError(f"{self.file.path}: {error}") from None
        self.layout.check(str(self.file.path), values.shape)
        return values.reshape(self.layout.shape)


def fit(file: Source, shape: Shape, image: Source, stack: Stack | None, layout_for: Callable[[Shape], Layout]) -> Map:
    """Tell from its shape alone whether a map has the stack's axis, and refuse one that does not fit."""
    layout = layout_for(shape)
    if layout.fits(shape) or (image.crystal and image.crystal.hexagonal):  # the latter has its shape once aligned
        return Map(file, image, layout, None)
    if stack is None:
        layout.check(str(file.path), shape)
    assert stack is not None
    for axis, length in enumerate(shape):
        one = without(shape, axis)
        if length == stack.count and (found := layout_for(one)).fits(one) and axis == stack.map_axis(found):
            return Map(file, image, found, axis)
    raise InputError(
        f"{file.path} has the shape {shape}, but the stack's images have the shape {layout.shape}. Give one of that "
        f"shape for all of them, or of the shape {stacked_shape(layout, stack)}."
    )


def stacked_shape(layout: Layout, stack: Stack | None) -> Shape:
    """The shape of a map of every image."""
    if stack is None:
        return layout.shape
    axis = stack.map_axis(layout)
    return (*layout.shape[:axis], stack.count, *layout.shape[axis:])


def past_threshold(quality: np.ndarray, mask: Mask) -> np.ndarray:
    """Thresholds are rounded to the map's own precision, so a stored 0.7 is not below 0.7."""
    kind = quality.dtype.type if quality.dtype.kind == "f" else np.float64
    with np.errstate(all="ignore"):
        low = kind(-np.inf if mask.below is None else mask.below)
        high = kind(np.inf if mask.above is None else mask.above)
        return ~((quality >= low) & (quality <= high))


def with_nan(values: np.ndarray, nodata: float | None) -> np.ndarray:
    if nodata is None or np.isnan(nodata):
        return values
    with np.errstate(all="ignore"):
        marker = values.dtype.type(nodata) if values.dtype.kind == "f" else nodata
        return np.where(values == marker, np.nan, values)


def refuse_other_place(file: Source, image: Source) -> None:
    if file.georeference and image.georeference and (difference := file.georeference.difference(image.georeference)):
        raise InputError(f"{file.path} {difference} as {image.path} has. Resample it onto the input's grid.")
