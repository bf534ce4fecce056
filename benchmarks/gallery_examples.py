"""One generated example for each field: its files, its config, and the best simple fills of it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import gallery_alternatives as simple
import gallery_files as files
import numpy as np
from scenes import Scene, field, holes
from scipy import ndimage, spatial

_DEGREES = 180 / np.pi


class Alternative(NamedTuple):
    error: float
    name: str
    values: np.ndarray


@dataclass(frozen=True)
class Example:
    title: str
    config: str
    """Without `output`."""
    suffix: str
    """Of the files `truth`, `simple` and `filled`."""
    simple_alone: Alternative
    """The best simple fill that sees only the image."""
    simple: Alternative
    """The best of all, which may see the guides too."""
    unit: str
    per_distance: float = 1.0
    unguided: str | None = None
    """The setting that takes the side information away."""


def _best(scene: Scene, alone: simple.Fills, guided: simple.Fills) -> tuple[Alternative, Alternative]:
    """The best of the fills `alone`, and the best of all."""
    scored = [Alternative(scene.error(values), name, values) for name, values in (alone | guided).items()]
    return min(scored[: len(alone)], key=lambda each: each.error), min(scored, key=lambda each: each.error)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _ragged(shape: tuple[int, ...], width: float, share: float, rng: np.random.Generator) -> np.ndarray:
    """Patches of any outline that cover a share of the image."""
    level = field(shape, width, rng) + 0.2 * field(shape, width / 3, rng)
    return level > np.quantile(level, 1 - share)


def phase(folder: Path, rng: np.random.Generator) -> Example:
    shape = (200, 200)
    y, x = np.indices(shape) / shape[0]
    height = 1500 + 330 * field(shape, 14, rng) + 110 * np.abs(field(shape, 5, rng)) + 12 * field(shape, 1.5, rng)
    uplift = 42 * (1 + ((x - 0.45) ** 2 + (y - 0.5) ** 2) / 0.3**2) ** -1.5
    angles = uplift + height / 110 + 0.3 * field(shape, 10, rng) + 0.2 * rng.standard_normal(shape)
    scene = Scene("phase", "circle", np.angle(np.exp(1j * angles)), _ragged(shape, 7, 0.13, rng))
    alone, best = _best(scene, simple.unguided(scene), simple.without_terrain(scene, height))
    noise = rng.uniform(-np.pi, np.pi, shape)
    rasters = {"phase": np.where(scene.missing, noise, scene.truth), "truth": scene.truth, "simple": best.values}
    for name, band in (rasters | {"coherence": np.where(scene.missing, 0.15, 0.8), "height": height}).items():
        files.geotiff(folder / f"{name}.tif", band, "EPSG:32633", (488_000, 4_190_000), 120)
    config = "input: phase.tif\nmask: {path: coherence.tif, below: 0.3}\nguide: height.tif\nmanifold: circle\n"
    return Example("Wrapped phase", config, ".tif", alone, best, " rad", unguided="guide=")


def _stacked(fills: list[simple.Fills]) -> simple.Fills:
    return {name: np.array([each[name] for each in fills]) for name in fills[0]}


def stack(folder: Path, rng: np.random.Generator) -> Example:
    shape = (100, 124)
    count = 10
    bowls = -(np.logaddexp(0, 2.5 * field(shape, 9, rng) + 0.9 * field(shape, 2.5, rng)))
    seasonal = field(shape, 5, rng)
    images = []
    for month in range(count):
        motion = (1 - 0.07 * month) * 6 * bowls + 4 * np.cos(month) * seasonal
        image = motion + 1.5 * field(shape, 14, rng) + 0.4 * rng.standard_normal(shape)
        images.append(Scene("stack", "euclidean", image[..., None], _ragged(shape, 6, 0.15, rng)))
    scene = Scene(
        "stack", "euclidean", np.array([each.truth for each in images]), np.array([each.missing for each in images])
    )
    apart = _stacked([simple.unguided(image) for image in images])
    # The other images guide each one, once their own gaps have been filled.
    others = [np.moveaxis(np.delete(apart["harmonic"][..., 0], month, 0), 0, -1) for month in range(count)]
    together = _stacked([simple.by_regression(*pair) for pair in zip(images, others, strict=True)])
    together |= {f"SVD of rank {rank}": simple.low_rank(scene.truth, scene.missing, rank) for rank in (1, 2, 3, 4)}
    alone, best = _best(scene, apart, together)
    stacks = {
        "motion": np.where(scene.missing[..., None], np.nan, scene.truth),
        "truth": scene.truth,
        "simple": best.values,
    }
    for name, bands in stacks.items():
        files.geotiff(folder / f"{name}.tif", bands[..., 0], "EPSG:4326", (-119.9, 36.4), 0.004, "mm")
    config = "input: {path: motion.tif, stack: 0, joint: true}\nmanifold: euclidean\n"
    return Example("A stack", config, ".tif", alone, best, " mm", unguided="input.joint=false")


def tensors(folder: Path, rng: np.random.Generator) -> Example:
    shape = (56, 66, 14)
    places = np.stack(np.meshgrid(*(np.linspace(-1, 1, length) for length in shape), indexing="ij"), -1)
    brain = (places**2 / (0.93, 0.93, 2.5)).sum(-1) < 1
    # Both halves have the same tracts, each bent in its own way.
    x, y, z = np.moveaxis(places + 0.012 * field(shape, 6, rng, (3,)), -1, 0)
    side = np.sign(x)
    x = np.abs(x)
    flat = np.zeros(shape)
    tracts = [  # each one's distance from its middle, its width and its direction
        (np.abs(y) - 0.3 - 1.1 * x**2, 0.085, (side, 2.2 * x * np.sign(y), flat)),
        (x - 0.66 + 0.5 * y**2 - 0.04 * z, 0.07, (-side * y, flat + 1, flat)),
        (np.hypot(x - 0.36 + 0.04 * z, 0.5 * y), 0.12, (-0.2 * side, flat, flat + 1)),
        (np.hypot(x - 0.1, (np.abs(y) / 0.33) ** 6 * 0.05), 0.05, (flat, flat + 1, flat)),
    ]
    # Between them lie short fibres, of which a lesion can hide some wholly.
    indices = (np.stack([x, y, z]) + 1) / 2 * (np.array(shape) - 1)[:, None, None, None]
    short = np.stack(
        [ndimage.map_coordinates(field(shape, 2.2, rng), indices, order=1, mode="nearest") for _ in "xyz"], -1
    )
    short[..., 0] *= side
    tensor = 0.08 * short[..., :, None] * short[..., None, :]
    for distance, width, direction in tracts:
        along = _unit(np.stack(direction, -1) + 1e-9)
        tensor += np.exp(-((distance / width) ** 4))[..., None, None] * along[..., :, None] * along[..., None, :]
    tensor /= np.maximum(np.trace(tensor, axis1=-2, axis2=-1), 1)[..., None, None]
    noise = np.eye(3) + 0.025 * rng.standard_normal(tensor.shape)
    share = np.trace(tensor, axis1=-2, axis2=-1)[..., None, None]
    tensor = 1e-3 * noise @ (1.4 * tensor + (0.8 - 0.5 * share) * np.eye(3)) @ noise.swapaxes(-1, -2)
    lesion = (np.linalg.norm((places - (0.45, 0.25, 0)) / (0.3, 0.33, 0.7), axis=-1) < 1) & brain
    scene = Scene("tensors", "spd", tensor, lesion)
    mirrored = tensor[::-1] * np.outer([-1, 1, 1], [-1, 1, 1])
    with_mirror = simple.by_regression(scene, scene.geometry.embed(mirrored.reshape(*shape, 9)))
    alone, best = _best(scene, simple.unguided(scene), with_mirror | {"the other half": mirrored})
    inside = brain[..., None, None]
    volumes = {
        "tensors": tensor * (brain & ~lesion)[..., None, None],
        "truth": tensor * inside,
        "simple": best.values * inside,
    }
    for name, volume in (volumes | {"lesion": lesion}).items():
        files.nifti(folder / f"{name}.nii.gz", volume)
    config = "input: tensors.nii.gz\nmask: lesion.nii.gz\nguide: {mirror: 0}\nmanifold: spd\npreserve: anisotropy\n"
    return Example("Tensors", config, ".nii.gz", alone, best, "", unguided="guide=")


def grains(folder: Path, rng: np.random.Generator) -> Example:
    shape = (130, 130)
    count = 55
    places = np.moveaxis(np.indices(shape), 0, -1) + 2.2 * field(shape, 6, rng, (2,))
    distances, nearest = spatial.KDTree(rng.random((count, 2)) * shape).query(places, 2)
    grain = nearest[..., 0]
    boundary = np.exp(-((np.diff(distances)[..., 0] / 1.6) ** 2))
    turns = _unit(rng.standard_normal((count, 4)))[grain] + 0.006 * field(shape, 9, rng, (4,))
    turns = _unit(turns + 0.002 * rng.standard_normal(turns.shape))
    contrast = rng.uniform(120, 190, count)[grain] * (1 - 0.5 * boundary) + 4 * rng.standard_normal(shape)
    # Indexing fails most where two patterns overlap, and on dirt.
    missing = (rng.random(shape) < 0.4 * boundary) | _ragged(shape, 4, 0.14, rng)
    scene = Scene("grains", {"name": "rotation", "symmetry": "m-3m"}, turns, missing)
    by_votes, by_contrast = simple.grown_grains(scene, grain, contrast)
    alone, best = _best(scene, {"nearest pixel": simple.nearest(scene)} | by_votes, by_contrast)
    maps = {"nickel": np.where(missing[..., None], np.nan, turns), "truth": turns, "simple": best.values}
    for name, values in maps.items():
        files.ctf(folder / f"{name}.ctf", values, contrast)
    config = "input: nickel.ctf\nguide: {column: bc}\nmanifold: rotation\n"
    return Example("Grains", config, ".ctf", alone, best, "°", _DEGREES, "guide=")


def normals(folder: Path, rng: np.random.Generator) -> Example:
    shape = (180, 180)
    y, x = (np.indices(shape) - 89.5) / 90
    radius = np.hypot(x, y)
    around = np.arctan2(y, x)
    petals = np.sqrt((1 - (radius / (0.42 + 0.3 * np.abs(np.cos(4.5 * around)))) ** 2).clip(0) + 0.02)
    rim = np.exp(-(((radius - 0.86) / 0.05) ** 2)) * (1 + 0.25 * np.cos(40 * around))
    height = 16 * petals + 7 * np.exp(-((radius / 0.16) ** 4)) + 4 * rim + 0.35 * field(shape, 2.5, rng)
    down, across = np.gradient(ndimage.gaussian_filter(height, 0.8))
    vectors = _unit(np.stack([-across, down, np.ones(shape)], -1))
    vectors = _unit(np.rint(127.5 * (vectors + 1)) / 127.5 - 1)  # as 8 bits hold them
    scene = Scene("normals", "sphere", vectors, holes(shape, 11, 0.14, rng))
    lamp = _unit(np.array([-0.5, 0.6, 0.8]))
    photo = 0.1 + 0.8 * (vectors @ lamp).clip(0) + 0.015 * rng.standard_normal(shape)
    alone, best = _best(scene, simple.unguided(scene), simple.by_regression(scene, photo[..., None]))
    maps = {"normals": np.where(scene.missing[..., None], (0, 0, 1), vectors), "truth": vectors, "simple": best.values}
    for name, values in maps.items():
        files.picture(folder / f"{name}.png", (values + 1) / 2)
    files.picture(folder / "holes.png", scene.missing.astype(float))
    files.picture(folder / "photo.png", photo)
    config = "input: normals.png\nmask: holes.png\nguide: photo.png\nmanifold: sphere\n"
    return Example("Normals", config, ".png", alone, best, "°", _DEGREES, "guide=")


def _face_normals(places: np.ndarray, faces: np.ndarray) -> np.ndarray:
    corners = places[faces]
    sums = np.zeros_like(places)
    np.add.at(sums, faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
    return _unit(sums)


def mesh(folder: Path, rng: np.random.Generator) -> Example:
    count = 9000
    height = np.linspace(-1, 1, count + 2)[1:-1]
    around = np.arange(count) * np.pi * (3 - np.sqrt(5))
    level = np.sqrt(1 - height**2)
    ball = _unit(
        np.column_stack([level * np.cos(around), height, level * np.sin(around)]) + rng.normal(0, 0.004, (count, 3))
    )
    faces = spatial.ConvexHull(ball).simplices
    faces = np.where(np.linalg.det(ball[faces])[:, None] > 0, faces, faces[:, ::-1])
    waves = sum(
        np.sin(ball @ (pitch * _unit(rng.standard_normal(3))) + pitch) / pitch for pitch in np.linspace(3, 16, 24)
    )
    places = ball * (1 + 0.13 * waves + rng.normal(0, 0.002, count))[:, None] * (1.1, 1, 0.8)
    vectors = _face_normals(places, faces)
    places += rng.normal(0, 0.002, places.shape)  # else the faces would give the normals away
    missing = np.zeros(count, bool)
    missing[spatial.KDTree(places).query(rng.choice(places, 24), 45)[1]] = True
    scene = Scene("mesh", "sphere", vectors, missing)
    alone, best = _best(scene, simple.on_mesh(scene, faces, _face_normals(places, faces)), {})
    meshes = {"scan": np.where(missing[:, None], np.nan, vectors), "truth": vectors, "simple": best.values}
    for name, values in meshes.items():
        files.ply(folder / f"{name}.ply", places, faces, values)
    config = "input: {path: scan.ply, dataset: normals}\nmanifold: sphere\n"
    return Example("A mesh", config, ".ply", alone, best, "°", _DEGREES)


ALL: list[Callable[[Path, np.random.Generator], Example]] = [phase, stack, tensors, grains, normals, mesh]
