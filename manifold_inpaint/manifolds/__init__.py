"""The geometries, and their registry."""

from typing import Any

from ..errors import InputError
from ..options import ManifoldOptions
from .axis import Axis
from .base import Manifold
from .circle import Circle
from .euclidean import Euclidean
from .hyperbolic import Hyperbolic
from .product import Product
from .rotation import Rotation
from .spd import Spd
from .sphere import Sphere

__all__ = ["Manifold", "create"]

_REGISTRY: dict[str, Any] = {kind.name: kind for kind in (Euclidean, Circle, Sphere, Axis, Spd, Rotation, Hyperbolic)}


def create(options: ManifoldOptions, point_shape: tuple[int, ...]) -> Manifold:
    """The manifold that `options` names, for points of this shape."""
    if options.name == Product.name:
        return Product(_factors(options), point_shape)
    return _REGISTRY[options.name](options, point_shape)


def _factors(options: ManifoldOptions) -> list[Manifold]:
    if options.name != Product.name:
        return [create(options, _REGISTRY[options.name].default_shape(options.dimension))]
    if not options.factors:
        raise InputError("manifold.factors: a product needs a list of manifolds, such as [circle, euclidean].")
    return [manifold for factor in options.factors for manifold in _factors(factor)]
