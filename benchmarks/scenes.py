"""Generated images whose truth is known, and the scikit-image fill that the benchmarks compare with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, spatial
from skimage.restoration import inpaint_biharmonic

from manifold_inpaint import manifolds
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.validation import validate

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Scene:
    name: str
    manifold: str | dict[str, Any]
    truth: np.ndarray
    missing: np.ndarray

    @property
    def geometry(self) -> manifolds.Manifold:
        return manifolds.create(validate(ManifoldOptions, self.manifold), self.truth.shape[self.missing.ndim :])

    def error(self, values: np.ndarray) -> float:
        """The mean geodesic distance from the truth over the holes."""
        rows = (image[self.missing].reshape(-1, self.geometry.width) for image in (values, self.truth))
        return float(self.geometry.distance(*rows).mean())

    def biharmonic(self) -> np.ndarray:
        """scikit-image at its best: it fills a flat embedding, and the result is projected back."""
        geometry = self.geometry
        channels = geometry.embed(self.truth.reshape(*self.missing.shape, -1))
        filled = inpaint_biharmonic(channels, self.missing, channel_axis=-1)[self.missing]
        values = self.truth.copy()
        values[self.missing] = geometry.project(filled).reshape(-1, *self.truth.shape[self.missing.ndim :])
        return values


def field(shape: Shape, width: float, rng: np.random.Generator, channels: Shape = ()) -> np.ndarray:
    """Smooth noise of variance 1."""
    noise = rng.standard_normal(shape + channels)
    smooth = ndimage.gaussian_filter(noise, [width] * len(shape) + [0] * len(channels), mode="wrap")
    return smooth / smooth.std()


def holes(shape: Shape, radius: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Balls that would cover this share of the image if none overlapped."""
    ball = np.linalg.norm(np.indices((2 * radius + 1,) * len(shape)) - radius, axis=0) <= radius
    missing = np.zeros(shape, bool)
    for corner in rng.integers(0, np.array(shape) - len(ball), (round(share * missing.size / ball.sum()), len(shape))):
        missing[tuple(slice(start, start + len(ball)) for start in corner)] |= ball
    return missing


def fringes(rng: np.random.Generator, side: int = 256) -> Scene:
    shape = (side, side)
    phase = 7 * field(shape, 18, rng) + 0.25 * rng.standard_normal(shape)
    return Scene("noisy fringes", "circle", np.angle(np.exp(1j * phase)), holes(shape, 8, 0.1, rng))


def tensors(rng: np.random.Generator, shape: Shape = (40, 40, 32)) -> Scene:
    direction = field(shape, 2.5, rng, (3,))
    direction /= np.linalg.norm(direction, axis=-1, keepdims=True)
    factor = np.eye(3) + direction[..., :, None] * direction[..., None, :] + 0.06 * rng.standard_normal((*shape, 3, 3))
    return Scene("tensor volume", "spd", 1e-3 * factor @ factor.swapaxes(-1, -2), holes(shape, 3, 0.03, rng))


def normals(rng: np.random.Generator) -> Scene:
    """Of a surface with creases, a third of its pixels lost at random."""
    shape = (160, 160)
    height = 6 * np.abs(field(shape, 12, rng)) + 0.05 * field(shape, 1.5, rng)
    vectors = np.stack([*np.gradient(height), np.ones(shape)], axis=-1)
    unit = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return Scene("normals, scattered gaps", "sphere", unit, rng.random(shape) < 0.3)


def weave(rng: np.random.Generator) -> Scene:
    shape = (192, 192)
    motif = np.tile(field((8, 12), 1, rng, (3,)), (24, 16, 1))
    image = motif + field(shape, 25, rng, (3,)) + 0.05 * rng.standard_normal(motif.shape)
    return Scene("repeating texture", "euclidean", image, holes(shape, 7, 0.08, rng))


def terrain(rng: np.random.Generator) -> Scene:
    shape = (192, 192)
    image = sum(width**0.7 * field(shape, width, rng, (1,)) for width in (0.7, 2, 6, 18))
    return Scene("rough terrain", "euclidean", np.asarray(image), holes(shape, 6, 0.08, rng))


def grains(rng: np.random.Generator) -> Scene:
    shape = (160, 160)
    places = np.moveaxis(np.indices(shape), 0, -1) + 2 * field(shape, 8, rng, (2,))
    orientations = rng.standard_normal((80, 4))[spatial.KDTree(rng.random((80, 2)) * shape).query(places)[1]]
    orientations += 0.01 * rng.standard_normal(orientations.shape)
    orientations /= np.linalg.norm(orientations, axis=-1, keepdims=True)
    return Scene("cubic grains", {"name": "rotation", "symmetry": "m-3m"}, orientations, holes(shape, 4, 0.1, rng))


def river(rng: np.random.Generator) -> Scene:
    """Dense fringes, cut in two."""
    row, column = np.indices((160, 160))
    wrapped = np.angle(np.exp(1j * (10 * field(row.shape, 20, rng) + 0.2 * rng.standard_normal(row.shape))))
    return Scene("fringes across a river", "circle", wrapped, abs(row - 80 - 15 * np.sin(column / 25)) < 8)


def lattice(rng: np.random.Generator) -> Scene:
    """One pixel in four is known."""
    truth = normals(rng).truth
    return Scene("normals on a lattice", "sphere", truth, (np.indices(truth.shape[:2]) % 2).any(axis=0))


def boundaries(rng: np.random.Generator) -> Scene:
    """Most points beside a boundary are not indexed."""
    whole = grains(rng)
    is_edge = np.linalg.norm(ndimage.morphological_gradient(whole.truth, (3, 3, 1)), axis=-1) > 0.2
    return Scene("grain boundaries", whole.manifold, whole.truth, is_edge & (rng.random(is_edge.shape) < 0.7))


ALL: list[Callable[[np.random.Generator], Scene]] = [
    fringes,
    river,
    weave,
    terrain,
    normals,
    lattice,
    tensors,
    grains,
    boundaries,
]
