"""Time and score 16 random draws on generated images, and beside them GSTools' conditioned random field."""

import itertools
import time
from dataclasses import replace
from functools import partial

import gstools
import numpy as np
import scenes
from scipy import ndimage
from timing import best_of

from manifold_inpaint import inpaint

COUNT = 16
BLOCK = 6


def rows_of(scene: scenes.Scene, images: np.ndarray) -> np.ndarray:
    """(images, pixels, width)"""
    return images.reshape(len(images), scene.missing.size, -1)


def energy_score(scene: scenes.Scene, draws: np.ndarray) -> float:
    """E d(X, truth) - E d(X, X') / 2 over the gaps. For a single fill that is its error."""
    drawn = rows_of(scene, draws)[:, scene.missing.ravel()]
    between = np.mean([scene.geometry.distance(*pair).mean() for pair in itertools.combinations(drawn, 2)] or 0)
    return float(np.mean([scene.error(draw) for draw in draws]) - between / 2)


def mean_step(scene: scenes.Scene, images: np.ndarray) -> float:
    """Between neighbours of which at least one is missing."""
    pixels = np.arange(scene.missing.size).reshape(scene.missing.shape)
    pairs = np.hstack([[np.delete(pixels, end, axis).ravel() for end in (0, -1)] for axis in range(pixels.ndim)])
    first, second = pairs[:, scene.missing.ravel()[pairs].any(axis=0)]
    return float(np.mean([scene.geometry.distance(rows[first], rows[second]) for rows in rows_of(scene, images)]))


def spread(scene: scenes.Scene, draws: np.ndarray, fill: np.ndarray) -> float:
    """How far the draws lie from the fill in the mean over a block, over how far the truth does."""
    blocks = np.unique(np.argwhere(scene.missing) // BLOCK, axis=0, return_inverse=True)[1].ravel()
    centre, *others = rows_of(scene, np.stack([fill, scene.truth, *draws]))[:, scene.missing.ravel()]
    sizes = []
    for rows in others:
        ways = scene.geometry.log(centre, rows)
        sizes.append(np.linalg.norm([np.bincount(blocks, column) for column in ways.T], axis=0).mean())
    return float(np.mean(sizes[1:]) / sizes[0])


def print_row(name: str, scene: scenes.Scene, fill: np.ndarray, draws: np.ndarray, time_ratio: float) -> None:
    true_step = mean_step(scene, scene.truth[None])
    figures = [
        energy_score(scene, draws) / scene.error(fill),
        mean_step(scene, fill[None]) / true_step,
        mean_step(scene, draws) / true_step,
        spread(scene, draws, fill),
        time_ratio,
    ]
    print(f"| {name} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |", flush=True)


def by_gstools(scene: scenes.Scene) -> np.ndarray:
    """A Matérn model, fitted to the known pixels' variogram, and conditioned on the three layers round the gaps."""
    heights = scene.truth[..., 0]
    known = np.nonzero(~scene.missing)
    lags = np.arange(0.5, 16)
    centres, variogram = gstools.vario_estimate(known, heights[known], lags, sampling_size=5000, sampling_seed=0)
    model = gstools.Matern(dim=2)
    model.fit_variogram(centres, variogram, weights=1 / variogram)
    rim = np.nonzero(ndimage.binary_dilation(scene.missing, iterations=3) & ~scene.missing)
    field = gstools.CondSRF(gstools.krige.Ordinary(model, rim, heights[rim]))
    field.set_pos(np.nonzero(scene.missing))
    draws = np.repeat(scene.truth[None], COUNT, axis=0)
    for seed, draw in enumerate(draws):
        draw[scene.missing, 0] = field(seed=seed)
    return draws


def compare(scene: scenes.Scene, with_gstools: bool = False) -> None:
    """The better of two runs on each side, so that neither is charged for compiling."""
    fill = partial(inpaint, scene.truth, scene.missing, scene.manifold, method="auto")
    result = fill(draws=COUNT)
    single = best_of(2, fill)
    name = f"{scene.name}, {'×'.join(map(str, scene.missing.shape))}"
    print_row(name, scene, result.values, result.draws, best_of(2, partial(fill, draws=COUNT)) / single)
    if with_gstools:
        began = time.perf_counter()
        draws = by_gstools(scene)
        print_row("the same, by GSTools", scene, result.values, draws, (time.perf_counter() - began) / single)


def main() -> None:
    print("| image | energy score | steps of the fill | steps of the draws | spread | time |\n" + "|---" * 6 + "|")
    whole = scenes.terrain(np.random.default_rng(0))
    corner = np.s_[:128, :128]  # GSTools' time grows with the cube of the gaps
    compare(replace(whole, truth=whole.truth[corner], missing=whole.missing[corner]), with_gstools=True)
    for make in (scenes.fringes, partial(scenes.fringes, side=1024), scenes.tensors, scenes.grains, scenes.boundaries):
        compare(make(np.random.default_rng(0)))


if __name__ == "__main__":
    main()
