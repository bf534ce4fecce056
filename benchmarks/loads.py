"""Time the whole command on heavy work of several shapes, each beside a plain script. Run it on an idle machine.

python benchmarks/loads.py [LOAD ...]
"""

import json
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scenes
from scipy import ndimage, sparse, spatial
from timing import COMMAND, measure

# The baselines are whole scripts too, so that both sides pay for starting, reading and writing.
BIHARMONIC = """
import numpy as np
from skimage.restoration import inpaint_biharmonic
def fill(image):
    missing = np.isnan(image)
    if image.ndim == 3:
        return inpaint_biharmonic(np.nan_to_num(image), missing.any(axis=-1), channel_axis=-1)
    wave = inpaint_biharmonic(np.nan_to_num(np.stack([np.cos(image), np.sin(image)], -1)), missing, channel_axis=-1)
    return np.arctan2(wave[..., 1], wave[..., 0])
np.save("baseline.npy", {})
"""
NEAREST = """
import numpy as np
from scipy import ndimage
image = np.load("image.npy")
sources = ndimage.distance_transform_edt(np.isnan(image[..., 0]), return_distances=False, return_indices=True)
np.save("baseline.npy", image[tuple(sources)])
"""
HARMONIC = """
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg
values, laplacian = np.load("image.npy"), csgraph.laplacian(sparse.load_npz("weights.npz")).tocsr()
gap = np.isnan(values)
values[gap] = linalg.spsolve(laplacian[gap][:, gap].tocsc(), -laplacian[gap][:, ~gap] @ values[~gap])
np.save("baseline.npy", values)
"""
BASELINES = {
    "biharmonic": BIHARMONIC.format('fill(np.load("image.npy"))'),
    "biharmonic, each": BIHARMONIC.format('[fill(image) for image in np.load("image.npy")]'),
    "nearest": NEAREST,
    "harmonic": HARMONIC,
}


@dataclass(frozen=True)
class Load:
    scene: scenes.Scene
    baseline: str
    keys: dict[str, Any] = field(default_factory=dict)
    weights: Any = None
    is_first_run: bool = False


def few_holes(rng: np.random.Generator) -> Load:
    rows, columns = np.ogrid[:5000, :5000]
    phase = (rows / 11 + 30 * np.sin(columns / 200)).astype("f4") + rng.standard_normal((5000, 5000), "f4") / 4
    phase -= 2 * np.pi * np.rint(phase / (2 * np.pi))
    return Load(scenes.Scene("few holes", "circle", phase, scenes.holes(phase.shape, 3, 5e-5, rng)), "biharmonic")


def grains(rng: np.random.Generator) -> Load:
    """The pixels on the boundaries are lost, as in an EBSD map."""
    shape = (800, 800)
    labels = spatial.KDTree(rng.random((1200, 2)) * shape).query(np.moveaxis(np.indices(shape), 0, -1))[1]
    orientations = rng.standard_normal((1200, 4))[labels] + 0.008 * rng.standard_normal((*shape, 4))
    orientations /= np.linalg.norm(orientations, axis=-1, keepdims=True)
    missing = (ndimage.maximum_filter(labels, 3) != ndimage.minimum_filter(labels, 3)) & (rng.random(shape) < 0.5)
    return Load(scenes.Scene("grains", {"name": "rotation", "symmetry": "m-3m"}, orientations, missing), "nearest")


def channels(rng: np.random.Generator) -> Load:
    shape, bands = (144, 144), 160
    image = scenes.field(shape, 3, rng, (10,)) @ rng.standard_normal((10, bands))
    image += 0.05 * rng.standard_normal(image.shape)
    manifold = {"name": "euclidean", "dimension": bands}
    return Load(scenes.Scene(f"{bands} channels", manifold, image, scenes.holes(shape, 5, 0.1, rng)), "biharmonic")


def small_images(rng: np.random.Generator) -> Load:
    images = [scenes.fringes(rng, 64) for _ in range(50)]
    truth, missing = np.array([each.truth for each in images]), np.array([each.missing for each in images])
    stack = {"input": {"path": "image.npy", "stack": 0}}
    return Load(scenes.Scene("small images", "circle", truth, missing), "biharmonic, each", stack)


def wide_graph(rng: np.random.Generator, count: int = 60_000) -> Load:
    """A triangle mesh, a quarter of which is one gap."""
    places = rng.random((count, 2))
    starts, neighbors = spatial.Delaunay(places).vertex_neighbor_vertices
    weights = sparse.csr_array((np.ones(len(neighbors)), neighbors, starts), (count, count))
    values, missing = places[:, 0] * np.cos(3 * places[:, 1]), (np.abs(places - 0.5) < 0.25).all(axis=1)
    keys = {"method": "infinity-laplace", "graph": {"weights": "weights.npz"}}
    return Load(scenes.Scene("one gap in a graph", "euclidean", values, missing), "harmonic", keys, weights)


def wider_graph(rng: np.random.Generator) -> Load:
    return wide_graph(rng, 600_000)


def first_run(rng: np.random.Generator) -> Load:
    scene = scenes.fringes(rng, 128)
    return Load(scenes.Scene("first run", "circle", scene.truth, scene.missing), "biharmonic", is_first_run=True)


LOADS: list[Callable[[np.random.Generator], Load]] = [
    few_holes,
    grains,
    channels,
    small_images,
    wide_graph,
    wider_graph,
    first_run,
]


def write_job(load: Load, folder: Path) -> None:
    image = load.scene.truth.copy()
    image[load.scene.missing] = np.nan
    np.save(folder / "image.npy", image)
    if load.weights is not None:
        sparse.save_npz(folder / "weights.npz", load.weights, compressed=False)
    job = {"input": "image.npy", "manifold": load.scene.manifold, "method": "auto", "output": "result.npy"}
    (folder / "job.yaml").write_text(json.dumps(job | load.keys))


def compare(load: Load, folder: Path) -> str:
    """A row of the table. Unless it is about the first run, the faster of two counts, so that compiling does not."""
    write_job(load, folder)
    scene, run = load.scene, [*COMMAND, "run", "--quiet", "job.yaml"]
    if load.is_first_run:
        seconds, megabytes = measure(run, folder, os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")})
    else:
        seconds, megabytes = min(measure(run, folder) for _ in range(2))
    baseline, baseline_megabytes = measure([sys.executable, "-c", BASELINES[load.baseline]], folder)
    error, baseline_error = (scene.error(np.load(folder / name)) for name in ("result.npy", "baseline.npy"))
    size = "×".join(f"{length:,}" for length in scene.missing.shape)
    return (
        f"| {scene.name}, {size} | {scene.missing.sum():,} | {load.baseline} | {seconds:.1f} s | "
        f"{seconds / baseline:.2f} | {error / baseline_error:.2f} | {megabytes:.0f} MB | {baseline_megabytes:.0f} MB |"
    )


def main(names: list[str]) -> None:
    by_name = {load.__name__: load for load in LOADS}
    if unknown := set(names) - set(by_name):
        sys.exit(f"There is no load {min(unknown)}. Choose from {', '.join(by_name)}.")
    print("| load | missing | baseline | time | time ratio | error ratio | peak memory | the baseline's |")
    print("|---" * 8 + "|")
    for name in names or by_name:
        with tempfile.TemporaryDirectory() as folder:
            print(compare(by_name[name](np.random.default_rng(0)), Path(folder)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
