"""Many kinds of images under many kinds of gaps, as problems whose truth is known.

The photographs come with scikit-image. All else is generated, and by other code than the networks learnt from.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scenes
from scenes import Shape, field
from scipy import ndimage, sparse, spatial
from skimage import data, draw

from manifold_inpaint import manifolds
from manifold_inpaint.methods.guidance import mirror
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.problem import Guide, Problem
from manifold_inpaint.topology import Graph, Grid, Topology
from manifold_inpaint.validation import validate

Random = np.random.Generator
Image = tuple[Any, np.ndarray]
"""A manifold as a config names it, and its points on a grid."""

PLANE = (144, 144)
VOLUME = (32, 32, 28)
SITES = 5000


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    truth: np.ndarray
    """(targets, width)"""

    def errors(self, points: np.ndarray) -> np.ndarray:
        return self.problem.manifold.distance(points, self.truth)


# Images


def turbulence(shape: Shape, rng: Random, power: float = 0.6) -> np.ndarray:
    total = sum(width**power * field(shape, width, rng) for width in (0.8, 2, 5, 12))
    return total / np.std(total)


def wrapped(phase: np.ndarray) -> np.ndarray:
    return np.angle(np.exp(1j * phase))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def polygons(rng: Random) -> np.ndarray:
    """Labels of triangles and ellipses that cover each other."""
    labels = np.zeros(PLANE, int)
    for label in range(1, 9):
        if label % 3:
            labels[draw.polygon(*rng.uniform(-20, 164, (2, 3)), PLANE)] = label
        else:
            labels[draw.ellipse(*rng.uniform(20, 124, 2), *rng.uniform(12, 40, 2), PLANE)] = label
    return labels


def ramps(labels: np.ndarray, rng: Random) -> np.ndarray:
    """A sloping plane for each label."""
    level, down, across = rng.standard_normal((3, labels.max() + 1))[:, labels]
    rows, columns = np.indices(labels.shape)
    return level + (down * rows + across * columns) / 40


def fringes(rng: Random) -> Image:
    return "circle", wrapped(9 * field(PLANE, 16, rng) + turbulence(PLANE, rng) + rng.normal(0, 0.25, PLANE))


def decorrelated(rng: Random) -> Image:
    noise = 0.6 * np.exp(0.6 * field(PLANE, 8, rng)) * field(PLANE, 0.6, rng)
    return "circle", wrapped(7 * field(PLANE, 12, rng) + noise)


def currents(rng: Random) -> Image:
    return "circle", np.arctan2(turbulence(PLANE, rng, 0.9), 0.4 + turbulence(PLANE, rng, 0.9))


def steps(rng: Random) -> Image:
    return "circle", wrapped(2 * ramps(polygons(rng), rng))


def cartoon(rng: Random) -> Image:
    labels = polygons(rng)
    return "euclidean", np.stack([ramps(labels, rng) + rng.normal(0, 0.02, PLANE) for _ in range(2)], axis=-1)


def swirls(rng: Random) -> Image:
    rows, columns = np.indices(PLANE) + 2 * np.moveaxis(field(PLANE, 20, rng, (2,)), -1, 0)
    return "sphere", unit(np.stack([np.sin(rows / 4), np.cos(columns / 5 + rows / 9), np.cos(rows / 7) + 0.3], -1))


def photograph(name: str, step: int = 2) -> Callable[[Random], Image]:
    def crop(rng: Random) -> Image:
        picture = getattr(data, name)() / 255
        picture = ndimage.uniform_filter(picture, step, axes=(0, 1))[::step, ::step]
        top, left = rng.integers(np.array(picture.shape[:2]) - PLANE + 1)
        return "euclidean", picture[top : top + PLANE[0], left : left + PLANE[1]]

    return crop


def structure_tensors(rng: Random) -> Image:
    slopes = np.stack(np.gradient(photograph("gravel", 1)(rng)[1]), axis=-1)
    tensors = ndimage.gaussian_filter(slopes[..., :, None] * slopes[..., None, :], 1.5, axes=(0, 1))
    return "spd", tensors + 1e-4 * np.eye(2)


def of_scene(make: Callable[[Random], scenes.Scene]) -> Callable[[Random], Image]:
    def crop(rng: Random) -> Image:
        scene = make(rng)
        return scene.manifold, scene.truth[: PLANE[0], : PLANE[1]]

    return crop


def tensor_volume(rng: Random) -> Image:
    """Bundles of fibres that meet at sharp borders."""
    bundle = field(VOLUME, 2.5, rng, (4,)).argmax(axis=-1)
    directions = unit(rng.standard_normal((4, 3))[bundle] + 0.4 * field(VOLUME, 4, rng, (3,)))
    tensors = 0.3 * np.eye(3) + directions[..., :, None] * directions[..., None, :]
    factor = ndimage.gaussian_filter(tensors, 0.6, axes=(0, 1, 2)) + rng.normal(0, 0.025, (*VOLUME, 3, 3))
    return "spd", factor @ factor.swapaxes(-1, -2)


def fibre_volume(rng: Random) -> Image:
    return "axis", unit(np.linalg.eigh(tensor_volume(rng)[1])[1][..., -1])


def porous_volume(rng: Random) -> Image:
    return "euclidean", np.tanh(3 * field(VOLUME, 2, rng)) + 0.1 * field(VOLUME, 0.6, rng)


def track(rng: Random) -> Image:
    return "rotation", unit(field((3000,), 40, rng, (4,)) + 0.05 * field((3000,), 3, rng, (4,)) + [1.5, 0, 0, 0])


def tide(rng: Random) -> Image:
    time = np.arange(4000)
    return "euclidean", np.sin(time / 4) + 0.5 * np.sin(time / 4.4) + 0.2 * turbulence((4000,), rng)


IMAGES: dict[str, Callable[[Random], Image]] = {
    **{make.__name__: make for make in (fringes, decorrelated, currents, steps, cartoon, swirls, structure_tensors)},
    **{make.__name__: make for make in (tensor_volume, fibre_volume, porous_volume, track, tide)},
    **{make.__name__: of_scene(make) for make in (scenes.weave, scenes.terrain, scenes.normals, scenes.grains)},
    **{name: photograph(name) for name in ("camera", "coffee", "chelsea", "coins", "rocket", "grass")},
    "page": photograph("page", 1),
}
AXES = {"tensor_volume": 3, "fibre_volume": 3, "porous_volume": 3, "track": 1, "tide": 1}

# Gaps


def clouds(shape: Shape, rng: Random) -> np.ndarray:
    cover = turbulence(shape, rng, 0.1)
    return cover > np.quantile(cover, 0.75)


def river(shape: Shape, rng: Random) -> np.ndarray:
    rows, columns = np.indices(shape)
    return abs(rows - rng.uniform(50, 90) - 14 * np.sin(columns / 20 + rng.uniform(0, 6))) < 6


def margin(shape: Shape, rng: Random) -> np.ndarray:
    return ~ndimage.binary_erosion(np.ones(shape, bool), iterations=5)


GAPS: dict[str, Callable[[Shape, Random], np.ndarray]] = {
    "holes": lambda shape, rng: scenes.holes(shape, {1: 8, 2: 6, 3: 3}[len(shape)], 0.08, rng),
    "wide": lambda shape, rng: scenes.holes(shape, 15, 0.14, rng),
    "scattered": lambda shape, rng: rng.random(shape) < 0.3,
    "sparse": lambda shape, rng: rng.random(shape) < 0.92,
    "lattice": lambda shape, rng: (np.indices(shape) % rng.integers(2, 4)).any(axis=0),
    "rows": lambda shape, rng: np.indices(shape)[0] % (5 - len(shape)) > 0,
    "clouds": clouds,
    "river": river,
    "margin": margin,
}

PAIRS = {
    "fringes": ["holes", "wide", "clouds", "river", "sparse"],
    "decorrelated": ["holes", "scattered"],
    "currents": ["holes", "wide", "sparse"],
    "steps": ["holes", "wide", "lattice"],
    "cartoon": ["wide", "clouds", "sparse"],
    "swirls": ["wide", "margin"],
    "structure_tensors": ["holes", "scattered"],
    "weave": ["holes", "wide"],
    "terrain": ["holes", "wide", "lattice"],
    "normals": ["holes", "scattered", "margin"],
    "grains": ["holes", "wide", "sparse"],
    "camera": ["holes", "wide"],
    "coffee": ["clouds", "rows"],
    "chelsea": ["holes"],
    "coins": ["lattice"],
    "rocket": ["river"],
    "grass": ["scattered"],
    "page": ["holes"],
    "tensor_volume": ["holes", "rows"],
    "fibre_volume": ["holes"],
    "porous_volume": ["scattered", "holes"],
    "track": ["holes"],
    "tide": ["holes"],
}


def case_of(name: str, image: Image, missing: np.ndarray, topology: Topology | None = None) -> Case:
    options, points = image
    manifold = manifolds.create(validate(ManifoldOptions, options), points.shape[missing.ndim :])
    points = points.reshape(missing.size, -1)
    known = ~missing.ravel()
    damaged = np.where(known[:, None], points, manifold.origin)
    problem = Problem(manifold, topology or Grid(missing.shape), damaged, known, ~known)
    return Case(name, problem, points[problem.targets])


def on_a_grid(image_name: str, gaps_name: str, rng: Random) -> Case:
    image = IMAGES[image_name](rng)
    shape = image[1].shape[: AXES.get(image_name, 2)]
    return case_of(f"{image_name}, {gaps_name}", image, GAPS[gaps_name](shape, rng))


def at_sites(image_name: str, gaps_name: str, has_coordinates: bool, rng: Random) -> Case:
    """Some pixels of an image, each joined to its six nearest."""
    options, points = IMAGES[image_name](rng)
    sites = np.unravel_index(rng.choice(np.prod(PLANE), SITES, replace=False), PLANE)
    places = np.column_stack(sites).astype(float)
    lengths, near = spatial.KDTree(places).query(places, range(2, 8))
    weights = sparse.csr_array((1 / lengths.ravel() ** 2, near.ravel(), np.arange(SITES + 1) * 6), (SITES, SITES))
    graph = Graph.of_matrix(weights.maximum(weights.T), SITES, places if has_coordinates else None)
    name = f"{image_name} {'at sites' if has_coordinates else 'on a graph'}, {gaps_name}"
    return case_of(name, (options, points[sites]), GAPS[gaps_name](PLANE, rng)[sites], graph)


def guided(name: str, image: Image, missing: np.ndarray, guide: np.ndarray, angular: Any = None) -> Case:
    case = case_of(name, image, missing)
    guides = [Guide("guide", guide.reshape(missing.size, -1), angular)]
    return replace(case, problem=case.problem.guided_by(guides))


def with_guides(rng: Random) -> Iterator[Case]:
    height = ndimage.gaussian_filter(turbulence(PLANE, rng, 1), 1)
    phase = wrapped(5 * height + turbulence(PLANE, rng) + rng.normal(0, 0.2, PLANE))
    yield guided("fringes by height", ("circle", phase), GAPS["wide"](PLANE, rng), height)

    colours = photograph("coffee")(rng)[1]
    brightness = colours[..., 0] ** 2 + rng.normal(0, 0.02, PLANE)
    yield guided("two bands by a third", ("euclidean", colours[..., 1:]), clouds(PLANE, rng), brightness)

    labels = polygons(rng)
    shades = rng.standard_normal(labels.max() + 1)[labels] + 0.1 * turbulence(PLANE, rng)
    yield guided("depth by a picture", ("euclidean", ramps(labels, rng)), GAPS["sparse"](PLANE, rng), shades)

    normals = IMAGES["normals"](rng)
    shading = (1 + 0.2 * turbulence(PLANE, rng)) * (normals[1] @ [0.6, 0.3, 0.7]) + rng.normal(0, 0.01, PLANE)
    yield guided("normals by shading", normals, GAPS["holes"](PLANE, rng), shading)

    yield guided("terrain by noise", IMAGES["terrain"](rng), GAPS["holes"](PLANE, rng), turbulence(PLANE, rng))

    dates = [2 * turbulence(PLANE, rng, 0.9) for _ in range(4)]
    pairs = [wrapped(dates[i] - dates[j] + rng.normal(0, 0.1, PLANE)) for i in range(4) for j in range(i)]
    partners = np.stack([np.where(clouds(PLANE, rng), np.nan, pair) for pair in pairs[1:]], axis=-1)
    yield guided("a stack", ("circle", pairs[0]), clouds(PLANE, rng), partners, np.ones(5, bool))
    holes = GAPS["holes"](PLANE, rng)
    lakes = holes & (np.indices(PLANE)[1] > 80)
    partners = np.stack([np.where(lakes, np.nan, pair) for pair in pairs[1:]], axis=-1)
    yield guided("a stack with lakes", ("circle", pairs[0]), holes, partners, np.ones(5, bool))

    grains = IMAGES["grains"](rng)
    boundary = np.linalg.norm(ndimage.morphological_gradient(grains[1], (2, 2, 1)), axis=-1) > 0.2
    quality = rng.normal(0, 0.15, PLANE) - ndimage.gaussian_filter(1.0 * boundary, 0.8)
    unindexed = ndimage.binary_dilation(boundary) & (rng.random(PLANE) < 0.7)
    yield guided("grains by quality", grains, unindexed, quality)

    half = porous_volume(rng)[1][:16]
    places = np.indices(VOLUME) + 0.7 * np.moveaxis(field(VOLUME, 6, rng, (3,)), -1, 0)
    both = ndimage.map_coordinates(np.vstack([half, half[::-1]]), places, order=1, mode="nearest")
    case = case_of(
        "a volume by its mirror", ("euclidean", both + rng.normal(0, 0.1, VOLUME)), GAPS["holes"](VOLUME, rng)
    )
    yield replace(case, problem=case.problem.guided_by([mirror.mirrored(case.problem, 0, "mirror")]))


def at_special_places(rng: Random) -> Iterator[Case]:
    """Gaps that do not lie at random."""
    rows, columns = np.indices(PLANE)
    radius = np.hypot(rows - 70, columns - 76)
    hill = 40 * np.exp(-((radius / 34) ** 2)) + 0.5 * turbulence(PLANE, rng) + rng.normal(0, 0.2, PLANE)
    yield case_of("fringes, summit", ("circle", wrapped(hill)), radius < 20)
    yield case_of("fringes, slope", ("circle", wrapped(hill)), np.hypot(rows - 50, columns - 55) < 22)

    fields = 1 * (rows > 0.4 * columns + 20) + 2 * (rows > 150 - 0.7 * columns) + 4 * (abs(columns - 50 - rows / 6) < 9)
    yield case_of("straight edges, vast", ("euclidean", ramps(fields, rng)), scenes.holes(PLANE, 24, 0.18, rng))

    crystals = scenes.boundaries(rng)
    yield case_of("grains, boundaries", (crystals.manifold, crystals.truth), crystals.missing)


def cases(seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    for image_name, gaps_names in PAIRS.items():
        for gaps_name in gaps_names:
            yield on_a_grid(image_name, gaps_name, rng)
    for image_name, gaps_name in [("currents", "scattered"), ("camera", "scattered"), ("terrain", "holes")]:
        yield at_sites(image_name, gaps_name, True, rng)
    yield at_sites("swirls", "clouds", True, rng)
    yield at_sites("normals", "scattered", False, rng)
    yield at_sites("terrain", "clouds", False, rng)
    yield from with_guides(rng)
    yield from at_special_places(rng)
    height = ndimage.gaussian_filter(turbulence(PLANE, rng, 1), 2)
    response = np.tanh(1.5 * height) + 0.5 * height**2 + 0.1 * turbulence(PLANE, rng, 1)
    proxy = height + rng.normal(0, 0.05, PLANE)
    yield guided("a curve of a noisy guide", ("euclidean", response), GAPS["wide"](PLANE, rng), proxy)
