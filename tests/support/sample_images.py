"""Small images on every manifold, and checks that do not use the package's own geometry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from manifold_inpaint import catalog, manifolds
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.validation import validate

METHODS = list(catalog.METHODS)


@dataclass(frozen=True)
class Sample:
    config: str | dict
    point: tuple[int, ...]

    @cached_property
    def manifold(self):
        return manifolds.create(validate(ManifoldOptions, self.config), self.point)

    def image(self, shape=(12, 13), seed=0):
        """Waves with noise, so that no two patch distances tie."""
        rng, manifold = np.random.default_rng(seed), self.manifold
        places = np.indices(shape).reshape(len(shape), -1).T
        waves = np.sin(places @ rng.uniform(0.1, 0.5, (len(shape), manifold.tangent_width)) + 1)
        vectors = 0.3 + 0.4 * waves + 0.03 * rng.standard_normal(waves.shape)
        return manifold.exp(np.tile(manifold.origin, (len(places), 1)), vectors).reshape(*shape, *self.point)

    def distance(self, x, y):
        return self.manifold.distance(*(np.reshape(a, (-1, self.manifold.width)).astype(float) for a in (x, y)))

    def holds(self, points, tolerance=1e-9):
        points = np.asarray(points, float)
        return bool(np.isfinite(points).all() and _HOLDS[self.manifold.name](points, tolerance))


def _unit(x, tolerance):
    return (abs(np.linalg.norm(x, axis=-1) - 1) < tolerance).all()


def _angle(x, tolerance):
    return ((x >= -np.pi) & (x < np.pi)).all()


_HOLDS = {
    "euclidean": lambda x, tolerance: True,
    "circle": _angle,
    "sphere": _unit,
    "axis": _unit,
    "rotation": _unit,
    "spd": lambda x, tolerance: np.array_equal(x, x.swapaxes(-1, -2)) and (np.linalg.eigvalsh(x) > 0).all(),
    "hyperbolic": lambda x, tolerance: np.allclose(x[..., -1], np.sqrt(1 + (x[..., :-1] ** 2).sum(-1)), tolerance, 0),
    "product": lambda x, tolerance: _angle(x[..., 0], tolerance) and _unit(x[..., 1:4], tolerance),
}

SAMPLES = {
    "euclidean": Sample({"name": "euclidean", "dimension": 2}, (2,)),
    "circle": Sample("circle", ()),
    "sphere": Sample("sphere", (3,)),
    "axis": Sample("axis", (3,)),
    "spd": Sample("spd", (3, 3)),
    "rotation": Sample({"name": "rotation", "symmetry": "m-3m"}, (4,)),
    "hyperbolic": Sample("hyperbolic", (3,)),
    "product": Sample({"name": "product", "factors": ["circle", "sphere", "euclidean"]}, (5,)),
}
assert set(SAMPLES) == set(catalog.MANIFOLDS), "every manifold needs a sample"


def mask(*regions, shape=(12, 13)):
    flags = np.zeros(shape, bool)
    for region in regions or [np.s_[4:7, 5:8]]:
        flags[region] = True
    return flags
