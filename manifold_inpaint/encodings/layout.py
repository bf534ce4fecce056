"""Which axes of a stored array are space, and which hold a point."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import manifolds
from ..errors import InputError
from ..options import EncodingOptions, ManifoldOptions

Shape = tuple[int, ...]

MOST_CHANNELS = 4  # a third axis up to this long is evidently channels, as in RGBA
_MOST_BANDS = 32  # and up to this long it may be
# Shapes of a point, beside a manifold's own
_EULER_ANGLES = (3,)
_NINE_ENTRIES = (9,)
_PLANE_TENSORS = ((3,), (4,))
_TWO_ANGLES = (2,)


@dataclass(frozen=True)
class Layout:
    """`shape` is the spatial shape and `point` the stored shape of one pixel."""

    shape: Shape
    point: Shape
    points_first: bool = False

    @property
    def width(self) -> int:
        return math.prod(self.point)

    def pixels(self, values: np.ndarray) -> np.ndarray:
        """A view of a stored array, with the shape (*shape, *point)."""
        if self.points_first:
            count = len(self.point)
            values = np.moveaxis(values, range(count), range(-count, 0))
        return values.reshape(self.shape + self.point)  # only drops axes of length 1, so it never copies

    def gather(self, values: np.ndarray, where: np.ndarray) -> np.ndarray:
        """The chosen pixels of a stored array, one a row. They may share its memory."""
        if values.flags.c_contiguous and not (self.points_first and self.point):
            return chosen_rows(values.reshape(-1, self.width), where.ravel())
        return self.pixels(values)[where].reshape(-1, self.width)

    def scatter(self, values: np.ndarray, where: np.ndarray, rows: np.ndarray) -> None:
        """The inverse of `gather`, in place."""
        self.pixels(values)[where] = rows.reshape(-1, *self.point)

    def of_box(self, box: tuple[slice, ...]) -> "Layout":
        """That of a box of the image, which has a slice for each spatial axis."""
        return replace(self, shape=tuple(part.stop - part.start for part in box))

    def key(self, box: tuple[slice, ...], stored: Shape) -> tuple[slice, ...] | None:
        """What takes this box out of an array on these pixels, whatever it holds for each. None if it has others."""
        if (axes := self.axes_in(stored)) is None:
            return None
        parts = {place: box[axis] for axis, place in axes.items()}
        return tuple(parts.get(place, slice(None)) for place in range(len(stored)))

    def axes_in(self, stored: Shape) -> dict[int, int] | None:
        """For each spatial axis that is longer than 1, its place in such an array."""
        step = -1 if self.points_first else 1
        own, other = ([axis for axis, n in enumerate(shape) if n > 1][::step] for shape in (self.shape, stored))
        if [stored[axis] for axis in other[: len(own)]] != [self.shape[axis] for axis in own]:
            return None
        return dict(zip(own, other, strict=False))

    def map_axis(self, stack_axis: int) -> int:
        """Where a stack's axis lies in a mask or any other map, which lacks the axes of a point."""
        return min(max(0, stack_axis - len(self.point) * self.points_first), len(self.shape))

    def map_axes(self, stack_axes: Sequence[int]) -> tuple[int, ...]:
        """Likewise for several, in ascending order."""
        return tuple(self.map_axis(axis - earlier) + earlier for earlier, axis in enumerate(stack_axes))

    def fits(self, shape: Shape) -> bool:
        """Whether a mask of this shape has a value for each pixel. It may lack or add axes of length 1."""
        if len(shape) == len(self.shape):
            return tuple(shape) == self.shape
        return [n for n in shape if n != 1] == [n for n in self.shape if n != 1]

    def check(self, name: str, shape: Shape) -> None:
        """Refuse a mask or domain of another shape."""
        if not self.fits(shape):
            transposed = len(shape) > 1 and self.fits(shape[::-1])
            point = f", each a point of shape {self.point}" if self.point else ""
            raise InputError(
                f"{name} has the shape {tuple(shape)}, but the image's pixels have the shape {self.shape}{point}. "
                + ("Transpose it." if transposed else "Give one with a value for each pixel.")
            )


def chosen_rows(rows: np.ndarray, where: np.ndarray) -> np.ndarray:
    """`rows[where]`, which NumPy does several times more slowly unless each row is one item."""
    if where.all():
        return rows
    items = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.shape[1] * rows.itemsize)))[:, 0]
    return items[where].view(rows.dtype).reshape(-1, rows.shape[1])


def find_layout(
    stored: Shape,
    manifold: ManifoldOptions,
    point_axes: str | None = None,
    mask_shape: Shape | None = None,
    spatial_axes: int | None = None,
    stated: EncodingOptions | None = None,
) -> Layout:
    """Split the `stored` shape of one image into its pixels and a point of the `manifold`.

    `point_axes` is first or last, `spatial_axes` is how many the file's format implies, and the `stated` encoding
    may make angles of a point. `mask_shape` only settles an ambiguity: `Layout.check` tells whether the mask fits.
    """
    stored = tuple(stored)
    if not stored or 0 in stored:
        raise InputError(f"The input has the shape {stored}, so it holds no image. Check the file and its `dataset`.")
    first = point_axes == "first"
    most = spatial_axes or 3
    quantity = manifolds.kind(manifold).quantity
    is_point: Callable[[Shape], bool] = partial(_is_point, manifold)
    if stated and stated.euler and quantity is manifolds.Quantity.ORIENTATION:
        is_point = _EULER_ANGLES.__eq__
    elif stated and stated.angles and quantity is manifolds.Quantity.DIRECTION:
        is_point = _TWO_ANGLES.__eq__
    layouts = _layouts(stored, is_point, first, most)
    if not layouts and quantity is manifolds.Quantity.TENSOR and manifold.dimension == 2:
        layouts = _layouts(stored, _PLANE_TENSORS.__contains__, first, most)
    if not layouts:
        raise InputError(_misfit(stored, manifold, is_point, first, most))

    def merit(layout: Layout) -> tuple[bool, ...]:
        fits = mask_shape is not None and layout.fits(mask_shape)
        same_rank = mask_shape is not None and len(layout.shape) == len(mask_shape)
        return fits, same_rank, len(layout.shape) == spatial_axes, _is_evident(layout, stored, manifold)

    return max(layouts, key=merit)


def doubts(layout: Layout, manifold: ManifoldOptions) -> list[str]:
    """A warning if numbers were read as scalars on no evidence, though their last axis is short enough for channels."""
    *others, last = layout.shape
    most = MOST_CHANNELS if len(others) == 1 else _MOST_BANDS
    if layout.point or not others or manifold.dimension or not _is_point(manifold, (last,)):
        return []
    if not 1 < last <= min(most, min(others) / 4):
        return []
    return [
        f"The input of shape {layout.shape} was read as one number a pixel. If its last axis holds channels, set "
        f"`manifold: {{name: {manifold.name}, dimension: {last}}}`; `dimension: 1` confirms this reading."
    ]


def _layouts(stored: Shape, is_point: Callable[[Shape], bool], first: bool, most: int) -> list[Layout]:
    """Every split whose point has a shape that `is_point` takes, and comes `first` or else last, beside at `most` so
    many spatial axes.
    """
    layouts = []
    for count in range(min(3, len(stored))):
        cut = count if first else len(stored) - count
        shape, point = (stored[cut:], stored[:cut]) if first else (stored[:cut], stored[cut:])
        while len(shape) > most and 1 in shape:  # as in ANTs' (X, Y, Z, 1, 6)
            last = len(shape) - 1 - shape[::-1].index(1)
            shape = shape[:last] + shape[last + 1 :]
        if len(shape) <= most and is_point(point):
            layouts.append(Layout(shape, point, first))
    return layouts


def _is_point(manifold: ManifoldOptions, point: Shape) -> bool:
    """A 3 × 3 matrix may also have its entries along one axis."""
    fits = partial(manifolds.kind(manifold).can_be_stored_as, dimension=manifold.dimension)
    return fits(point) or (point == _NINE_ENTRIES and fits((3, 3)))


def _is_evident(layout: Layout, stored: Shape, manifold: ManifoldOptions) -> bool:
    """The reading that a person would choose, where the shape allows two."""
    if manifolds.kind(manifold).quantity is manifolds.Quantity.TENSOR:
        return layout.point in ((6,), _NINE_ENTRIES)  # an image six pixels wide is likelier than 6×6 matrices
    return bool(layout.point) and len(stored) > 2 and (layout.points_first or layout.width <= MOST_CHANNELS)


def _misfit(stored: Shape, manifold: ManifoldOptions, is_point: Callable[[Shape], bool], first: bool, most: int) -> str:
    kind = manifolds.kind(manifold)
    dimension = f" of dimension {manifold.dimension}" if manifold.dimension else ""
    space = "one axis of vertices" if most == 1 else f"up to {most} spatial axes"
    points = kind.stored_shapes + (", or nine entries" if is_point((3, 3)) else "")
    may_be_angles = kind.quantity is manifolds.Quantity.ORIENTATION
    if may_be_angles and is_point(_EULER_ANGLES):
        points = "three angles, as `input.euler` says"
    elif kind.quantity is manifolds.Quantity.DIRECTION and is_point(_TWO_ANGLES) and not is_point((3,)):
        points = "two numbers"
    if _layouts(stored, is_point, not first, most):
        advice = f"Set `input.point_axes: {'last' if first else 'first'}` if the point's axes come there."
    elif may_be_angles and _layouts(stored, _EULER_ANGLES.__eq__, first, most):
        advice = "For three Euler angles, set `input.euler` to degrees or radians."
    elif len(stored) > most:
        advice = "Check `manifold`, or set `input.stack` if one axis counts separate images."
    else:
        advice = "Check `manifold`."
    return (
        f"The input has the shape {stored}, which does not fit `manifold: {manifold.name}`{dimension}: that takes "
        f"{space}, and for each pixel {points}. {advice}"
    )
