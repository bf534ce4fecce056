"""Noisy images whose truth is known, on every kind of manifold and topology."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, spatial
from skimage import data

from manifold_inpaint import manifolds
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.problem import Guide, Problem
from manifold_inpaint.topology import Grid, Topology, sites

Shape = tuple[int, ...]
Random = np.random.Generator


@dataclass(frozen=True)
class Scene:
    manifold: manifolds.Manifold
    topology: Topology
    truth: np.ndarray
    noisy: np.ndarray
    """Both are (pixels, width)."""
    domain: np.ndarray | bool = True
    missing: np.ndarray | bool = False
    confidence: np.ndarray | None = None
    guides: tuple[Guide, ...] = ()

    @property
    def problem(self) -> Problem:
        everywhere = np.ones(self.topology.size, bool)
        missing = everywhere & np.ravel(self.domain) & np.ravel(self.missing)
        known = np.ravel(self.domain) & ~missing
        points = np.where(known[:, None], self.noisy, self.manifold.origin)
        confidence = None if self.confidence is None else self.confidence.ravel()
        return Problem(self.manifold, self.topology, points, known, missing, self.guides, confidence, denoising=True)


def geometry(name: str, *point_shape: int, **options: str) -> manifolds.Manifold:
    return manifolds.create(ManifoldOptions(name=name, **options), point_shape)


def terrain(shape: Shape, exponent: float, rng: Random) -> np.ndarray:
    """A field of variance 1 whose power falls as frequency^-exponent. It is cut from a finer and larger one."""
    whole = tuple(3 * length for length in shape)
    frequency = np.sqrt(sum(axis**2 for axis in np.meshgrid(*map(np.fft.fftfreq, whole), indexing="ij", sparse=True)))
    spectrum = np.fft.fftn(rng.standard_normal(whole)) * (frequency + 1 / max(whole)) ** (-exponent / 2)
    field = np.fft.ifftn(spectrum).real[tuple(slice(0, 2 * length, 2) for length in shape)]
    return (field - field.mean()) / field.std()


def cells(shape: Shape, count: int, rng: Random) -> np.ndarray:
    """The labels of a random Voronoi pattern with bent borders."""
    places = np.stack([axis + 1.5 * terrain(shape, 4, rng) for axis in np.indices(shape)], -1)
    return spatial.KDTree(rng.random((count, len(shape))) * shape).query(places)[1]


def shaken(
    manifold: manifolds.Manifold,
    topology: Topology,
    truth: np.ndarray,
    noise: float | np.ndarray,
    rng: Random,
    blur: float = 0,
    **others: object,
) -> Scene:
    """With Gaussian noise of the standard deviation `noise` in each tangent direction, blurred over `blur` pixels."""
    truth = manifold.clean(truth.reshape(topology.size, -1))
    steps = rng.standard_normal((*topology.shape, manifold.tangent_width))
    steps = ndimage.gaussian_filter(steps, (*[blur] * len(topology.shape), 0)).reshape(len(truth), -1)
    steps *= np.reshape(noise, (-1, 1)) / steps.std()
    if manifold.tangent_width == manifold.width and manifold.is_bounded and manifold.width > 1:
        steps -= truth * (steps * truth).sum(axis=1, keepdims=True)
    return Scene(manifold, topology, truth, manifold.exp(truth, steps), **others)


def radar(phase: np.ndarray, looks: int, rng: Random, blur: tuple[float, float] = (0, 0), cut: float = 0) -> Scene:
    """An interferogram of speckle, with fields of good and poor coherence, which is estimated as the confidence."""
    shape = phase.shape
    fields = rng.uniform(-0.25, 0.25, 40)[cells(shape, 40, rng)]
    coherence = np.clip(0.6 + 0.15 * terrain(shape, 3, rng) + fields, 0.05, 0.95)
    parts = ndimage.gaussian_filter(rng.standard_normal((4, looks, *shape)), (0, 0, *blur))
    first = parts[0] + 1j * parts[1]
    second = coherence * first + np.sqrt(1 - coherence**2) * (parts[2] + 1j * parts[3])
    product = (first * second.conj()).mean(axis=0)
    power = (abs(first) ** 2 + abs(second) ** 2).mean(axis=0) / 2
    estimate = abs(ndimage.uniform_filter(product, 4)) / ndimage.uniform_filter(power, 4)
    circle = geometry("circle", 1)
    truth, noisy = (circle.clean(each.reshape(-1, 1)) for each in (phase, phase + np.angle(product)))
    return Scene(circle, Grid(shape), truth, noisy, missing=estimate < cut, confidence=estimate)


def bowls(shape: Shape, rng: Random) -> np.ndarray:
    """The phase of two subsiding bowls under a turbulent atmosphere."""
    y, x = np.indices(shape) / 160 % 1
    deep = 38 * np.exp(-((y - 0.35) ** 2 + (x - 0.4) ** 2 / 2) / 0.04)
    return deep - 14 * np.exp(-((y - 0.8) ** 2 + (x - 0.75) ** 2) / 0.01) + 1.5 * terrain(shape, 3.6, rng)


def rupture(rng: Random) -> Scene:
    y, x = np.indices((160, 160)) - 80
    across = y - 0.5 * x + 5 * terrain((160,), 3, rng)
    slip = 11 * np.sign(across) * np.exp(-abs(across) / 30) / (1 + (x / 50) ** 4)
    scene = radar(slip + terrain((160, 160), 3.4, rng), 3, rng)
    return Scene(scene.manifold, scene.topology, scene.truth, scene.noisy)


def facets(rng: Random) -> Scene:
    labels = cells((160, 160), 12, rng)
    planes = rng.standard_normal((12, 3))[labels]
    y, x = np.indices(labels.shape)
    phase = 3 * planes[..., 0] + 0.08 * (planes[..., 1] * y + planes[..., 2] * x)
    return shaken(geometry("circle", 1), Grid(labels.shape), phase, 0.35, rng)


def eddies(rng: Random) -> Scene:
    wind = ndimage.gaussian_filter(terrain((128, 128), 3.2, rng) + 1j * terrain((128, 128), 3.2, rng), 0.7)
    return shaken(geometry("circle", 1), Grid(wind.shape), np.angle(wind), 0.3, rng)


def photograph(image: np.ndarray, noise: float | np.ndarray, rng: Random, **others: object) -> Scene:
    return shaken(geometry("euclidean", *image.shape[2:]), Grid(image.shape[:2]), image / 255, noise, rng, **others)


def outliers(rng: Random) -> Scene:
    return photograph(data.coins()[20:148, 20:148], 0.04 / np.sqrt(rng.chisquare(3, (128, 128)) / 3), rng)


def relief(rng: Random) -> Scene:
    """The normals of a carved plate with holes."""
    shape = (160, 160)
    y, x = np.indices(shape) - 80
    height = 5 * abs(terrain(shape, 5, rng)) + 2 * ndimage.gaussian_filter(cells(shape, 25, rng) % 3 * 1.0, 1.2)
    normals = np.stack([*np.gradient(height + (x**2 + y**2) / 200), np.ones(shape)], -1)
    missing = ndimage.binary_dilation(rng.random(shape) < 4e-4, iterations=5)
    return shaken(geometry("sphere", 3), Grid(shape), normals, 0.12, rng, domain=np.hypot(x, y) < 76, missing=missing)


def bundles(shape: Shape, rng: Random) -> np.ndarray:
    """(*shape, 3): the directions of bent bundles that meet at sharp borders."""
    bends = np.stack([terrain(shape, 5, rng) for _ in range(3)], -1)
    vectors = rng.standard_normal((14, 3))[cells(shape, 14, rng)] + 0.5 * bends
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def tensors(shape: Shape, noise: float, rng: Random) -> Scene:
    along = bundles(shape, rng)
    stretch = 2.5 * np.exp(0.4 * terrain(shape, 4, rng))[..., None, None]
    truth = np.eye(3) + stretch * along[..., :, None] * along[..., None, :]
    truth = ndimage.gaussian_filter(truth, (*[0.5] * len(shape), 0, 0))
    return shaken(geometry("spd", 3, 3), Grid(shape), truth, noise, rng)


def grains(rng: Random, hexagonal: bool = False, roughness: float = 0.0) -> Scene:
    """Bent grains with sub-grains. The noise follows the pattern's quality, and some boundary points are missing."""
    shape = (128, 128)
    rotation = geometry("rotation", 4, symmetry="m-3m")
    labels = cells(shape, 30, rng)
    bends = np.stack([terrain(shape, 4.2, rng) for _ in range(3)], -1)
    steps = 0.7 * rng.standard_normal((90, 3))[cells(shape, 90, rng)]
    turns = np.radians(1.5 * bends + steps + roughness * rng.standard_normal(bends.shape))
    truth = rotation.exp(rotation.clean(rng.standard_normal((30, 4)))[labels], turns)
    at_boundary = ndimage.maximum_filter(labels, 2) != ndimage.minimum_filter(labels, 2)
    quality = rng.uniform(0.5, 1, 30)[labels] * np.where(at_boundary, 0.6, 1) * rng.uniform(0.85, 1.15, shape)
    missing = at_boundary & (rng.random(shape) < 0.15)
    if hexagonal:
        return shaken(rotation, Grid(shape, hexagonal=True), truth, np.radians(0.8), rng, missing=missing)
    return shaken(rotation, Grid(shape), truth, np.radians(0.3) / quality, rng, missing=missing, confidence=quality)


def path(rng: Random) -> Scene:
    truth = np.stack([terrain((700,), 5, rng) for _ in range(3)], -1) + (0, 0, 1.5)
    return shaken(geometry("sphere", 3), Grid((700,)), truth, 0.1, rng)


def stations(rng: Random) -> Scene:
    places = rng.random((3000, 2)) * 99
    field = ndimage.map_coordinates(terrain((100, 100), 4.5, rng), places.T) + (places @ (1, 0.4) > 70)
    return shaken(geometry("euclidean", 1), sites.graph_of(places, None, False)[0], field, 0.2, rng)


def globe(rng: Random) -> Scene:
    """Directions on a triangle mesh."""
    places = geometry("sphere", 3).clean(rng.standard_normal((4000, 3)))
    graph = sites.graph_of(places, spatial.ConvexHull(places).simplices, False)[0]
    truth = places + 0.4 * np.sin(5 * places[:, ::-1]) + 0.5 * (places[:, :1] > 0.3)
    return shaken(geometry("sphere", 3), graph, truth, 0.1, rng, missing=places[:, 2] > 0.97)


def topographic(rng: Random) -> Scene:
    """Phase that follows a rough terrain, which is the guide."""
    height = terrain((128, 128), 2.8, rng)
    guide = Guide("height", 300 * height.reshape(-1, 1))
    phase = 2 * height + 2 * terrain((128, 128), 4.5, rng)
    return shaken(geometry("circle", 1), Grid(height.shape), phase, 0.5, rng, guides=(guide,))


SCENES: dict[str, Callable[[Random], Scene]] = {
    "one-look": lambda rng: radar(bowls((160, 160), rng), 1, rng),
    "oversampled": lambda rng: radar(bowls((160, 160), rng), 2, rng, blur=(0.5, 1.0), cut=0.15),
    "rupture": rupture,
    "facets": facets,
    "eddies": eddies,
    "topographic": topographic,
    "camera": lambda rng: photograph(data.camera()[80:240, 180:340], 0.08, rng),
    "coffee": lambda rng: photograph(data.coffee()[180:308, 260:388], 0.1, rng),
    "cat": lambda rng: photograph(data.chelsea()[80:208, 130:258], 0.03, rng),
    "blurred-noise": lambda rng: photograph(data.camera()[240:368, 220:348], 0.08, rng, blur=0.7),
    "uneven-noise": lambda rng: photograph(data.brick()[:128, :128], 0.05 * 2 ** terrain((128, 128), 4, rng), rng),
    "outliers": outliers,
    "sparse": lambda rng: photograph(data.moon()[:128, :128], 0.03, rng, missing=rng.random((128, 128)) < 0.5),
    "relief": relief,
    "tensor-slice": lambda rng: tensors((48, 48), 0.2, rng),
    "tensor-volume": lambda rng: tensors((16, 28, 28), 0.15, rng),
    "fibres": lambda rng: shaken(geometry("axis", 3), Grid((16, 28, 28)), bundles((16, 28, 28), rng), 0.3, rng),
    "grains": grains,
    "hexagonal-grains": lambda rng: grains(rng, hexagonal=True, roughness=0.15),
    "path": path,
    "stations": stations,
    "globe": globe,
}


def load(name: str, seed: int = 0) -> Scene:
    return SCENES[name](np.random.default_rng([seed, *name.encode()]))
