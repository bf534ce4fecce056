"""The geometries. `catalog.MANIFOLDS` lists them."""

from collections.abc import Iterable
from itertools import groupby

from .. import catalog
from ..options import ManifoldOptions
from .base import Manifold, Quantity

__all__ = ["Manifold", "Quantity", "create", "flat", "kind"]


def kind(options: ManifoldOptions) -> type[Manifold]:
    """The class that `options` names, for what can be asked before the shape of a point is known."""
    return catalog.load(catalog.MANIFOLDS[options.name])


def create(options: ManifoldOptions, point_shape: tuple[int, ...]) -> Manifold:
    """The manifold that `options` names, for points of this shape."""
    return kind(options)(options, point_shape)


def flat(angular: Iterable[bool]) -> Manifold:
    """The manifold of rows whose columns are angles where `angular` is true, and plain numbers elsewhere."""
    factors = []
    width = 0
    for is_angle, run in groupby(angular):
        count = len(list(run))
        numbers = [ManifoldOptions.model_construct(name="euclidean", dimension=count)]
        factors += [ManifoldOptions(name="circle")] * count if is_angle else numbers
        width += count
    product = ManifoldOptions.model_construct(name="product", factors=tuple(factors))  # users' limits do not apply
    return create(factors[0] if len(factors) == 1 else product, (width,))
