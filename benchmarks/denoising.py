"""The denoisers' errors and speed, beside filters whose strength is tuned with the truth.

python denoising.py accuracy [SCENE ...]
python denoising.py speed                  # on an idle machine
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import noisy_scenes
import numpy as np
from noisy_scenes import Scene
from scipy import sparse
from skimage.restoration import denoise_nl_means
from timing import COMMAND, measure

from manifold_inpaint import catalog
from manifold_inpaint.compiled import blas
from manifold_inpaint.problem import Settings
from manifold_inpaint.progress import unmetered
from manifold_inpaint.topology import Grid


def error(scene: Scene, points: np.ndarray, pixels: np.ndarray) -> float:
    """The mean geodesic distance from the truth of `points` (pixels, width), at these pixels."""
    return float(scene.manifold.distance(points[pixels], scene.truth[pixels]).mean())


def tuned(error_of: Callable[[float], float], strength: float) -> float:
    """The least error on a walk up or down from `strength`."""
    least = error_of(strength)
    for factor in (1.25, 0.8):
        trial = strength * factor
        while (found := error_of(trial)) < least:
            least = found
            trial *= factor
    return least


def local_mean(scene: Scene) -> float:
    """The error of a Gaussian mean of the best width, which stays within each grain."""
    problem = scene.problem
    manifold = scene.manifold
    known = np.flatnonzero(problem.known)
    rows, others, _ = problem.topology.neighbors(known, problem.known)
    if manifold.grain_angle:
        alike = manifold.distance(problem.points[known[rows]], problem.points[others]) < manifold.grain_angle
        rows, others = rows[alike], others[alike]
    shares = 0.5 / np.bincount(rows)[rows]
    averaging = sparse.csr_array((shares, (known[rows], np.arange(len(rows)))), (len(problem.known), len(rows)))
    points = problem.points
    least = np.inf
    while (found := error(scene, points, known)) < least:
        least = found
        points = manifold.exp(points, averaging @ manifold.log(points[known[rows]], points[others]))
    return least


def nonlocal_means(scene: Scene, strength: float) -> np.ndarray:
    """scikit-image's fast variant, on the embedding, with patches of 5 pixels and a search radius of 8."""
    shape = scene.topology.shape
    channels = scene.manifold.embed(scene.noisy).reshape(*shape, -1)
    sizes = (5, 8) if len(shape) == 2 else (3, 3)
    means = denoise_nl_means(channels, *sizes, h=strength, sigma=strength, channel_axis=-1)
    return scene.manifold.project(means.reshape(scene.topology.size, -1))


def best_alternative(scene: Scene) -> float:
    least = local_mean(scene)
    if isinstance(scene.topology, Grid) and scene.topology.ndim > 1 and not scene.manifold.has_copies:
        known = scene.problem.known
        spread = (scene.manifold.embed(scene.noisy) - scene.manifold.embed(scene.truth)).std()
        least = min(least, tuned(lambda strength: error(scene, nonlocal_means(scene, strength), known), 0.8 * spread))
    return least


def accuracy(names: list[str]) -> None:
    """Over the known pixels: each denoiser's error over the better alternative's, and `auto`'s honesty."""
    print("| image |", " | ".join(catalog.DENOISERS), "| expected error over true |")
    print("|---" * (len(catalog.DENOISERS) + 2) + "|")
    for name in names:
        scene = noisy_scenes.load(name)
        problem = scene.problem
        baseline = best_alternative(scene)
        ratios = []
        for denoiser, entry in catalog.DENOISERS.items():
            method = catalog.load(entry)
            if not method.supports(problem):
                ratios.append("")
                continue
            estimate = method.fill(problem, None, Settings(), unmetered)
            points = problem.points.copy()
            points[problem.targets] = estimate.points
            found = error(scene, points, problem.known)
            ratios.append(f"{found / baseline:.2f}")
            if denoiser == "auto":
                honesty = estimate.uncertainty[problem.known[problem.targets]].mean() / found
        print(f"| {name} |", " | ".join(ratios), f"| {honesty:.2f} |", flush=True)


def speed() -> None:
    """The whole command, beside one call of nonlocal means at the strength that is best on the smallest image."""
    print("| phase | time | time ratio | error ratio | peak memory |\n" + "|---" * 5 + "|")
    rng = np.random.default_rng(0)
    tile = noisy_scenes.bowls((512, 512), rng)
    strength = None
    for side in (256, 1024, 2048, 4096):
        phase = np.pad(tile, (0, max(side - len(tile), 0)), "reflect")[:side, :side]
        scene = noisy_scenes.shaken(noisy_scenes.geometry("circle", 1), Grid(phase.shape), phase, 0.6, rng)
        everywhere = np.ones(phase.size, bool)
        strength = strength or min(
            np.arange(0.2, 0.6, 0.05), key=lambda each: error(scene, nonlocal_means(scene, each), everywhere)
        )
        began = time.perf_counter()
        baseline = nonlocal_means(scene, strength)
        baseline_seconds = time.perf_counter() - began
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            np.save(folder / "phase.npy", scene.noisy.reshape(phase.shape).astype(np.float32))
            job = {"input": "phase.npy", "manifold": "circle", "denoise": True, "output": "result.npy"}
            (folder / "job.yaml").write_text(json.dumps(job))
            seconds, megabytes = measure([*COMMAND, "run", "--quiet", "job.yaml"], folder)
            result = np.load(folder / "result.npy").reshape(-1, 1)
        ratios = seconds / baseline_seconds, error(scene, result, everywhere) / error(scene, baseline, everywhere)
        if side > 256:  # the first run may have compiled
            print(
                f"| {side}×{side} | {seconds:.1f} s | {ratios[0]:.2f} | {ratios[1]:.2f} | {megabytes:.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:] == ["speed"]:
        speed()
    elif sys.argv[1:2] == ["accuracy"]:
        with blas.single_threaded():
            accuracy(sys.argv[2:] or list(noisy_scenes.SCENES))
    else:
        sys.exit(__doc__)
