"""The geometries. `catalog.MANIFOLDS` lists them."""

from .. import catalog
from ..options import ManifoldOptions
from .base import Manifold, Quantity

__all__ = ["Manifold", "Quantity", "create", "kind"]


def kind(options: ManifoldOptions) -> type[Manifold]:
    """The class that `options` names, for what can be asked before the shape of a point is known."""
    return catalog.load(catalog.MANIFOLDS[options.name])


def create(options: ManifoldOptions, point_shape: tuple[int, ...]) -> Manifold:
    """The manifold that `options` names, for points of this shape."""
    return kind(options)(options, point_shape)
