"""Files with a value for each pixel of the input: masks, quality maps, the domain."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations, product

import numpy as np

from ..config.schema import Domain, Mask
from ..encodings import Layout
from ..errors import InputError
from ..formats import Role, Source, turn_to_match
from ..formats.lazy import without
from ..formats.source import View
from ..topology.grid import Box
from .stack import Stack

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Map:
    file: Source  # turned to match the input
    image: Source  # the input
    layout: Layout
    stack: Stack | None = None  # the input's
    stack_axes: Mapping[int, int | None] = field(default_factory=dict)
    """For each of the file's axes that an image lacks, which of the stack's it is; None for one of length 1."""
    channel_axis: int | None = None  # of one of its images, if a pixel has several numbers
    levels: int = 0  # how many of the image's first axes it lacks, and is the same along
    box: Box | None = None  # what is read where no other box is asked for
    level: float | None = None  # as a mask that fades out, it is set only above this

    @property
    def channels(self) -> int:
        shape = without(self.file.shape, list(self.stack_axes))
        return (1 if self.channel_axis is None else shape[self.channel_axis]) * (1 + (self.file.dtype.kind == "c"))

    def flags(self, index: int | None, invert: bool, nan: bool, box: Box | None = None) -> np.ndarray:
        """True where nonzero, or where zero if inverted. A gap gives `nan` either way."""
        if self.level is not None:
            values = self.numbers(index, box)[..., 0]
            return np.where(np.isnan(values), nan, (values > self.level) != invert)
        return self._read(index, "nonzero" if nan != invert else "valid_nonzero", box)[..., 0] != invert

    def numbers(self, index: int | None, box: Box | None = None) -> np.ndarray:
        """Floats of the shape (*pixels, channels), with NaN at every kind of gap. A complex number is two channels."""
        values = self._read(index, "numbers", box)
        return np.concatenate([values.real, values.imag], axis=-1) if values.dtype.kind == "c" else values

    def quality(self, index: int | None, box: Box | None = None) -> np.ndarray:
        """One number a pixel, no more precise than the file has it."""
        if self.file.dtype.kind == "c":
            raise InputError(f"{self.file.path} holds complex numbers. Save their magnitude as the quality map.")
        values = self.numbers(index, box)[..., 0]
        return values.astype(np.float32) if self.file.is_unpacked and self.file.stored.dtype.itemsize <= 2 else values

    def _read(self, index: int | None, view: View, box: Box | None) -> np.ndarray:
        axes = list(self.stack_axes)
        place = self.stack.place(index) if self.stack and index is not None else ()
        own_index = 0
        for axis, number in self.stack_axes.items():
            own_index = own_index * self.file.shape[axis] + (0 if number is None else place[number])
        if (box := box or self.box) is None:
            return self._arranged(self.file.read(axes, own_index, view), self.layout)
        image = self.file.by_parts(axes, own_index, view)
        own = replace(self.layout, shape=self.layout.shape[self.levels :], points_first=self.channel_axis == 0)
        return self._arranged(image[own.key(box[self.levels :], image.shape)], self.layout.of_box(box))

    def _arranged(self, values: np.ndarray, layout: Layout) -> np.ndarray:
        try:
            values = self.image.align(
                values if self.channel_axis is None else np.moveaxis(values, self.channel_axis, -1)
            )
        except InputError as error:
            raise InputError(f"{self.file.path}: {error}") from None
        if self.channel_axis is None:
            values = values[..., None]
        if self.levels:
            return np.broadcast_to(values, (*layout.shape, values.shape[-1]))
        layout.check(str(self.file.path), values.shape[:-1])
        return values.reshape(*layout.shape, -1)


def fit(
    file: Source,
    image: Source,
    stack: Stack | None,
    layout_for: Callable[[Shape], Layout],
    as_mask: bool = False,
    channels: bool = False,
) -> Map:
    """Lay a file on the input's pixels, and refuse one on another grid.

    With `channels` a pixel may have several numbers. Its shape alone tells whether it has those, or the stack's axis.
    """
    lay_on(file, image)
    shape = file.mask_shape if as_mask else file.shape
    places = [0, -1] if file.description.components.place == "first" else [-1, 0]
    choices = (_fitted(file, image, shape, place, stack, layout_for) for place in [None, *places * channels])
    if (found := next(filter(None, choices), None)) is None:
        layout = layout_for(shape)
        if stack is None:
            layout.check(str(file.path), shape)
        raise InputError(
            f"{file.path} has the shape {shape}, but the stack's images have the shape {layout.shape}. Give one of "
            f"that shape for all of them, or of the shape {stacked_shape(layout, stack)}."
        )
    return found


def _fitted(
    file: Source,
    image: Source,
    whole: Shape,
    channel_axis: int | None,
    stack: Stack | None,
    layout_for: Callable[[Shape], Layout],
) -> Map | None:
    shape = whole if channel_axis is None else without(whole, channel_axis % len(whole))
    first = int(channel_axis == 0)
    names = [axis.name for axis in file.axes[first:]]
    roles = [axis.role for number, axis in enumerate(image.axes) if not stack or number not in stack.axes]
    has_levels = image.placement is not None and roles[:3] == [Role.LEVEL, Role.SPACE, Role.SPACE]
    volume = without(image.shape, stack.axes if stack else ())[:3]
    for axes in _stack_axes_in(shape, names, image, stack):
        one = without(shape, list(axes))
        layout = layout_for(volume if has_levels and one == volume[1:] else one)
        # A map of hexagons has the image's shape only once it is aligned.
        is_hexagonal = image.crystal is not None and image.crystal.hexagonal and len(one) == 2
        levels = int(has_levels and not layout.fits(one) and layout.shape[1:] == one)
        if (layout.fits(one) or is_hexagonal or levels) and _lie_as_the_input(axes, layout, stack, levels):
            return Map(file, image, layout, stack, {n + first: own for n, own in axes.items()}, channel_axis, levels)
    return None


def _stack_axes_in(
    shape: Shape, names: list[str], image: Source, stack: Stack | None
) -> Iterator[dict[int, int | None]]:
    """The ways in which a map of this shape, whose axes have these names, may have the stack's axes: `Map.stack_axes`.

    An axis with the name of one of the stack's can only be that one.
    """
    lengths = stack.lengths if stack else ()
    own_names = [image.axes[axis].name for axis in stack.axes] if stack else []
    named = {axis: own_names.index(name) for axis, name in enumerate(names[: len(shape)]) if name and name in own_names}
    named = {axis: number for axis, number in named.items() if shape[axis] > 1}
    single = [axis for axis in range(len(shape) - 2) if shape[axis] == 1]
    for dropped in ([], single) if single else ([],):
        free = [axis for axis in range(len(shape)) if axis not in dropped]
        for count in range(min(len(lengths), len(free)) + 1):
            for numbers, axes in product(combinations(range(len(lengths)), count), combinations(free, count)):
                found = dict(zip(axes, numbers, strict=True))
                if named.items() <= found.items() and all(shape[axis] == lengths[n] for axis, n in found.items()):
                    yield {axis: found.get(axis) for axis in sorted([*found, *dropped])}


def _lie_as_the_input(axes: Mapping[int, int | None], layout: Layout, stack: Stack | None, levels: int) -> bool:
    """Whether as many of the pixels' axes come before each of the stack's as do in the input."""
    places = layout.map_axes(stack.axes) if stack else ()
    return all(
        number is None or axis - earlier == max(0, places[number] - number - levels)
        for earlier, (axis, number) in enumerate(axes.items())
    )


def stacked_shape(layout: Layout, stack: Stack | None) -> Shape:
    """The shape of a map of every image."""
    shape = list(layout.shape)
    for axis, length in zip(layout.map_axes(stack.axes), stack.lengths, strict=True) if stack else ():
        shape.insert(axis, length)
    return tuple(shape)


def within_limits(values: np.ndarray, domain: Domain) -> np.ndarray:
    """Where a graded map is inside. Its own gaps are not."""
    kind = values.dtype.type if values.dtype.kind == "f" else np.float64
    with np.errstate(all="ignore"):
        low = kind(-np.inf if domain.above is None else domain.above)
        high = kind(np.inf if domain.below is None else domain.below)
        return (values > low) & (values < high)


def past_threshold(quality: np.ndarray, mask: Mask) -> np.ndarray:
    """Thresholds are rounded to the map's own precision, so a stored 0.7 is not below 0.7."""
    kind = quality.dtype.type if quality.dtype.kind == "f" else np.float64
    with np.errstate(all="ignore"):
        low = kind(-np.inf if mask.below is None else mask.below)
        high = kind(np.inf if mask.above is None else mask.above)
        return ~((quality >= low) & (quality <= high))


def lay_on(file: Source, image: Source) -> None:
    """Turn the file to match the input, and refuse one on another grid."""
    if difference := turn_to_match(file, image):
        advice = (
            "Give one with the input's points, in the same order"
            if image.sites
            else "Resample it onto the input's grid"
        )
        raise InputError(f"{file.path} {difference} as {image.path} has. {advice}.")
