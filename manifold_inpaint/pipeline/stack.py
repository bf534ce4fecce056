"""The axes along which an input's separate images lie."""

import math
from dataclasses import dataclass

import numpy as np

from .. import limits, manifolds
from ..config import Config
from ..engine.records import holds_maps
from ..errors import InputError
from ..formats import PointSource, Source
from ..formats.lazy import without


@dataclass(frozen=True)
class Stack:
    """Its images are counted in C order."""

    axes: tuple[int, ...]  # of the stored array, ascending from 0
    lengths: tuple[int, ...]

    @property
    def count(self) -> int:
        return math.prod(self.lengths)

    def place(self, index: int) -> tuple[int, ...]:
        """An image's index along each of the axes."""
        return tuple(map(int, np.unravel_index(index, self.lengths)))


def find_stack(config: Config, source: Source) -> Stack | None:
    """None for one image. Records in time are one, whatever counts their series; maps in time are a stack."""
    shape = source.shape
    if source.band is None and isinstance(source.selected_bands, int) and config.stack_axes in ((0,), (-3,)):
        return None  # the axis of bands, of which only one is left beside the alpha band
    if source.timeline and isinstance(source, PointSource):
        if set(config.stack_axes) - {1, -1, "series"}:
            raise InputError(f"The series of {source.path} are its columns. Set `input.stack: 1`, or remove it.")
        return None
    if config.stack_axes and (source.crystal or len(shape) < 2):
        raise InputError(f"{source.path} holds a single image. Remove `input.stack`.")
    axes = [source.axis_named(axis, "input.stack") for axis in config.stack_axes]
    if len(set(axes)) < len(axes):
        raise InputError(f"`input.stack` names an axis of {source.path} twice. Name each once.")
    if source.timeline:
        if not _holds_maps(config, source, [axis for axis in axes if axis != source.timeline.axis]):
            return None
        axes = [*{*axes, source.timeline.axis}]
    if not axes:
        _refuse_doubt(config, source)
        return None
    stack = Stack(tuple(sorted(axes)), tuple(shape[axis] for axis in sorted(axes)))
    if stack.count > limits.MAX_STACK_IMAGES:
        raise InputError(
            f"{source.path} has {stack.count:,} images along axis {', '.join(map(str, stack.axes))}; the limit is "
            f"{limits.MAX_STACK_IMAGES:,}. Check `input.stack`, or split the file."
        )
    return stack


def _holds_maps(config: Config, source: Source, stack_axes: list[int]) -> bool:
    """Whether the pixels have two axes or more beside the time and those of the stack."""
    if source.placement or source.sites:
        return source.placement is not None
    given = config.input
    place = given.point_axes or source.description.components.place
    return holds_maps(
        without(source.shape, stack_axes), config.manifold, given.model_copy(update={"point_axes": place})
    )


def _refuse_doubt(config: Config, source: Source) -> None:
    is_angle = manifolds.kind(config.manifold).quantity is manifolds.Quantity.ANGLE
    if is_angle and len(source.shape) == 3 and not source.volume and config.input.stack is None:
        raise InputError(
            f"{source.path} has the shape {source.shape}, so it could be a stack of images or one volume. Set "
            "`input.stack` to the axis that counts the images, such as 0, or to `none` for a volume."
        )
