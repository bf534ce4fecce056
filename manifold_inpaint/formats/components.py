"""The numbers of one pixel: where they lie, in which order a tensor's come, and along which axes they are measured."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .lazy import AlongAxis, Array

TENSOR_ORDERS = {
    "fsl": "xx xy xz yy yz zz",
    "mrtrix": "xx yy zz xy xz yz",
    "ants": "xx xy yy xz yz zz",
    "vtk": "xx yy zz xy yz xz",
}
ARRAY_ORDERS = ("fsl", "mrtrix", "ants")
"""Those that `input.tensor_order` can name. A VTK file's tensors are read in one of these."""

RIVAL_SHARE = 0.9
"""An order under which this share of the best order's tensors is positive definite may be the true one as well."""

_SAMPLE = 20_000  # pixels


@dataclass(frozen=True)
class Alpha:
    """A band that says which pixels have a value: a raster's alpha, or the confidence of a masked tensor."""

    band: int  # its index among the stored bands: the first or the last
    opaque: float = 255  # what it holds at a filled pixel


@dataclass(frozen=True, eq=False)
class Components:
    band_axis: int = 0  # along which `band` counts
    place: Literal["first", "last"] = "last"  # of a point's axes, unless the config says: a raster's bands come first
    alpha: Alpha | None = None
    tensor_size: int | None = None  # n, where a pixel is known to be an n × n matrix
    order: str | None = None  # of a tensor's six components, a key of TENSOR_ORDERS
    is_order_certain: bool = False  # the user has given it; a header can be wrong
    frame: np.ndarray | None = None  # its columns are the components' axes in the placement's world


def entry_places(order: str) -> list[int]:
    """For each of a symmetric tensor's nine entries, row by row, its place among six components in this order."""
    names = TENSOR_ORDERS[order].split()
    return [names.index(min(row + column, column + row)) for row in "xyz" for column in "xyz"]


def reordering(old: str, new: str) -> list[int]:
    """For each component in the order `new`, its place in the order `old`."""
    return [TENSOR_ORDERS[old].split().index(name) for name in TENSOR_ORDERS[new].split()]


def definite_shares(rows: np.ndarray, orders: Collection[str] = ARRAY_ORDERS) -> dict[str, float]:
    """For each order, the share of the finite (tensors, 6) `rows` that are positive definite if read in it."""
    rows = rows[np.isfinite(rows).all(axis=1)].astype(float)
    shares: dict[str, float] = {}
    for order in orders:
        smallest = np.linalg.eigvalsh(rows[:, entry_places(order)].reshape(-1, 3, 3))[:, 0]
        shares[order] = np.count_nonzero(smallest > 0) / max(len(rows), 1)
    return shares


def likeliest_order(rows: np.ndarray, preferred: str | None, orders: Collection[str] = ARRAY_ORDERS) -> str | None:
    """The order in which most of the (tensors, 6) `rows` are positive definite, or `preferred` if that rivals it.

    With no positive definite tensor in any order, it is `preferred` too.
    """
    shares = definite_shares(rows, orders)
    best = max(shares, key=shares.__getitem__)
    if not shares[best] or shares.get(preferred or "", 0) >= RIVAL_SHARE * shares[best]:
        return preferred
    return best


def order_of(array: Array, axis: int, components: Components, preferred: str | None = None) -> str | None:
    """That of the six components along `axis`: as given, or else as the array's middle shows it."""
    if components.is_order_certain:
        return components.order
    side = round(_SAMPLE ** (1 / max(len(array.shape) - 1, 1)))
    middle = [slice(max((length - side) // 2, 0), (length + side + 1) // 2) for length in array.shape]
    middle[axis] = slice(None)
    rows = np.moveaxis(np.asarray(array[tuple(middle)]), axis, -1).reshape(-1, 6)
    return likeliest_order(rows, components.order or preferred)


def reordered(array: Array, axis: int, old: str, new: str) -> Array:
    """Tensors whose six components lie along `axis`, in another order."""
    places = reordering(old, new)
    return array if old == new else AlongAxis(lambda points: points[..., places], array.dtype, array, axis)


def turned(array: Array, axis: int, matrix: np.ndarray, order: str | None) -> Array:
    """Vectors v as M·v, or tensors T as M·T·Mᵀ, for a 3 × 3 `matrix` M.

    Along `axis` lie a vector's three components, a tensor's nine, or its six in this `order`.
    """
    linear = matrix if array.shape[axis] == 3 else np.kron(matrix, matrix)  # the latter acts on the nine entries
    if array.shape[axis] == 6:
        places = entry_places(order or "fsl")
        spreading = np.eye(6)[places]  # (9, 6)
        linear = (linear @ spreading)[_first_places(places)]
    dtype = np.result_type(array.dtype, np.float32)
    return AlongAxis(lambda points: points @ linear.T, dtype, array, axis)


def _first_places(places: Sequence[int]) -> list[int]:
    return [places.index(component) for component in range(6)]
