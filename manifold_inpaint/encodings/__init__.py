"""Stored numbers to a manifold's points and back."""

import numpy as np

from .. import manifolds
from ..errors import InputError
from ..manifolds import Quantity
from ..options import EncodingOptions, ManifoldOptions, TensorOrder
from .angles import Angles, Phasors
from .attitudes import Attitudes
from .base import Encoding, FloatEncoding
from .directions import Directions, NormalMap
from .layout import Layout, Shape, find_layout
from .product import Factors
from .rotations import EulerAngles, Quaternions, RotationMatrices
from .storage import Gaps
from .tensors import FlatTensors, Matrices, PackedTensors

__all__ = ["Encoding", "Gaps", "Layout", "NormalMap", "Phasors", "check_keys", "create", "find_layout"]

_KEY_USES = {
    "range": "real `circle` angles",
    "tensor_order": "`spd` tensors packed as six components",
    "normalize": "`sphere`, `axis` and rotation matrices",
    "euler": "`rotation` with three angles a pixel",
    "angles": "`axis` and `sphere` with two angles a pixel",
    "frame_axes": "`rotation` with a matrix or nine numbers a pixel",
}


def create(
    geometry: ManifoldOptions,
    point: Shape,
    dtype: np.dtype,
    options: EncodingOptions,
    declared_order: TensorOrder | None = None,
) -> Encoding:
    """The encoding of pixels that are stored with the shape `point` and this type.

    `options` are the keys of `input`, and `declared_order` is that of a tensor's components by the file's header.
    """
    if dtype.kind not in "biufc":
        raise InputError(f"The input has the type {dtype}, which is not numbers. Convert it to floating point.")
    quantity = manifolds.kind(geometry).quantity
    if quantity is Quantity.FACTORS:
        return Factors(geometry, point, dtype, options, _factors(geometry, dtype, options))
    if options.angles and quantity is Quantity.DIRECTION and point == (2,):
        return Attitudes(geometry, point, dtype, options)
    encoding = _kind(quantity, point, dtype)(geometry, point, dtype, options)
    if isinstance(encoding, PackedTensors):
        encoding.declared = declared_order
    return encoding


def check_keys(encoding: Encoding) -> None:
    """Refuse an option that would have no effect: the data is not what its author thinks it is."""
    for key, use in _KEY_USES.items():
        if getattr(encoding.options, key) and key not in encoding.keys:
            raise InputError(
                f"`input.{key}` is only for {use}, which this input is not. Remove it, or check `manifold`."
            )


def _kind(quantity: Quantity, point: Shape, dtype: np.dtype) -> type[Encoding]:
    match quantity:
        case Quantity.NUMBERS:
            return Encoding
        case Quantity.ANGLE:
            return Phasors if dtype.kind == "c" else Angles
        case Quantity.DIRECTION:
            return NormalMap if dtype.kind in "iu" else Directions
        case Quantity.TENSOR:
            return PackedTensors if point == (6,) else FlatTensors if len(point) == 1 else Matrices
        case Quantity.ORIENTATION:
            return Quaternions if point == (4,) else EulerAngles if point == (3,) else RotationMatrices
    return FloatEncoding


def _factors(geometry: ManifoldOptions, dtype: np.dtype, options: EncodingOptions) -> list[Encoding]:
    return [
        create(leaf, manifolds.kind(leaf).default_shape(leaf.dimension), dtype, options) for leaf in geometry.leaves
    ]
