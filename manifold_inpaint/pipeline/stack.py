"""The axis along which an input's independent images lie."""

from dataclasses import dataclass

from .. import limits, manifolds
from ..config import Config
from ..errors import InputError
from ..formats import Source


@dataclass(frozen=True)
class Stack:
    axis: int  # of the stored array, not negative
    count: int


def find_stack(config: Config, source: Source) -> Stack | None:
    """None for a single image. Refuses an axis that the source lacks, and angles that could be either."""
    shape = source.shape
    axis = config.stack_axis
    if axis is None:
        is_angle = manifolds.kind(config.manifold).quantity is manifolds.Quantity.ANGLE
        if is_angle and len(shape) == 3 and not source.volume and config.input.stack is None:
            raise InputError(
                f"{source.path} has the shape {shape}, so it could be a stack of images or one volume. Set "
                "`input.stack` to the axis that counts the images, such as 0, or to `none` for a volume."
            )
        return None
    if source.band is None and isinstance(source.selected_bands, int) and axis in (0, -3):
        return None  # the axis of bands, of which only one is left beside the alpha band
    if source.crystal or len(shape) < 2:
        raise InputError(f"{source.path} holds a single image. Remove `input.stack`.")
    if not -len(shape) <= axis < len(shape):
        raise InputError(
            f"`input.stack` is {axis}, but {source.path} has the shape {shape}. "
            f"Give an axis from 0 to {len(shape) - 1}."
        )
    if shape[axis] > limits.MAX_STACK_IMAGES:
        raise InputError(
            f"{source.path} has {shape[axis]:,} images along axis {axis}; the limit is {limits.MAX_STACK_IMAGES:,}. "
            "Check `input.stack`, or split the file."
        )
    return Stack(axis % len(shape), shape[axis])
