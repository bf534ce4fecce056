"""How often the interval from 16 draws holds the true grain size, kernel average misorientation and slope."""

import argparse
from collections.abc import Callable

import numpy as np
import scenes
from scipy import ndimage, sparse, spatial
from scipy.sparse import csgraph

from manifold_inpaint import inpaint

COUNT = 16
FACTOR = 2.2
"""Student's t for 95% and 15 degrees of freedom, times √(1 + 1 / 16) for the error of the draws' mean."""
SHAPE = (96, 96)
CUBIC = {"name": "rotation", "symmetry": "m-3m"}
BOUNDARY = np.radians(5)

Statistic = Callable[[scenes.Scene, np.ndarray], np.ndarray]


def terrain(rng: np.random.Generator) -> scenes.Scene:
    heights = sum(width**0.7 * scenes.field(SHAPE, width, rng, (1,)) for width in (0.7, 2, 6, 18))
    return scenes.Scene("terrain", "euclidean", np.asarray(heights), scenes.holes(SHAPE, 6, 0.2, rng))


def grains(rng: np.random.Generator) -> scenes.Scene:
    """Curved grains that are bent by about a degree, and measured to a fifth of one."""
    places = np.moveaxis(np.indices(SHAPE), 0, -1) + 1.5 * scenes.field(SHAPE, 4, rng, (2,))
    labels = spatial.KDTree(rng.random((40, 2)) * SHAPE).query(places)[1]
    means = rng.standard_normal((40, 4))
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    turns = np.radians(0.5 * scenes.field(SHAPE, 3, rng, (3,)) + 0.12 * rng.standard_normal((*SHAPE, 3)))
    plain = scenes.Scene("grains", CUBIC, means[labels], scenes.holes(SHAPE, 4, 0.3, rng))
    return scenes.Scene("grains", CUBIC, plain.geometry.exp(plain.truth, turns), plain.missing)


def slope(scene: scenes.Scene, heights: np.ndarray) -> np.ndarray:
    return np.hypot(*np.gradient(heights[..., 0]))


def neighbors_in_grains(scene: scenes.Scene, orientations: np.ndarray) -> sparse.csr_array:
    """(pixels, pixels): the misorientations between neighbours of one grain."""
    pixels = np.arange(scene.missing.size).reshape(SHAPE)
    first, second = np.hstack([[np.delete(pixels, end, axis).ravel() for end in (0, -1)] for axis in (0, 1)])
    rows = orientations.reshape(-1, 4)
    angles = scene.geometry.distance(rows[first], rows[second])
    same = angles < BOUNDARY
    one_way = sparse.csr_array((angles[same] + 1e-12, (first[same], second[same])), (pixels.size,) * 2)
    return one_way + one_way.T


def misorientation(scene: scenes.Scene, orientations: np.ndarray) -> np.ndarray:
    """The kernel average: each pixel's mean angle to its neighbours in the same grain."""
    angles = neighbors_in_grains(scene, orientations)
    return (angles.sum(axis=1) / np.maximum(np.diff(angles.indptr), 1)).reshape(SHAPE)


def area(scene: scenes.Scene, orientations: np.ndarray) -> np.ndarray:
    """That of each pixel's grain."""
    labels = csgraph.connected_components(neighbors_in_grains(scene, orientations))[1]
    return np.bincount(labels)[labels].reshape(SHAPE)


def over_map(statistic: Statistic) -> Statistic:
    return lambda scene, image: np.array([statistic(scene, image).mean()])


def in_each_hole(statistic: Statistic) -> Statistic:
    def means(scene: scenes.Scene, image: np.ndarray) -> np.ndarray:
        holes, count = ndimage.label(scene.missing)
        return ndimage.mean(statistic(scene, image), holes, np.arange(count) + 1)

    return means


def of_each_grain(scene: scenes.Scene, orientations: np.ndarray) -> np.ndarray:
    """The areas of the true grains whose boundary meets a gap, each found by a known pixel deep within it."""
    labels = csgraph.connected_components(neighbors_in_grains(scene, scene.truth))[1].reshape(SHAPE)
    on_boundary = ndimage.morphological_gradient(labels, 3) > 0
    wanted = np.intersect1d(labels[on_boundary & scene.missing], labels[~scene.missing])
    depths = ndimage.distance_transform_edt(~on_boundary & ~scene.missing) + ~scene.missing
    return area(scene, orientations)[tuple(np.transpose(ndimage.maximum_position(depths, labels, wanted)))]


STATISTICS: dict[Callable[[np.random.Generator], scenes.Scene], dict[str, Statistic]] = {
    terrain: {"slope, in each hole": in_each_hole(slope), "slope, over the map": over_map(slope)},
    grains: {
        "kernel average misorientation, in each hole": in_each_hole(misorientation),
        "kernel average misorientation, over the map": over_map(misorientation),
        "area of each grain": of_each_grain,
        "area-weighted mean grain area": over_map(area),
    },
}


def main(maps: int) -> None:
    print("| statistic | cases | single fill | mean of the draws | half-width | holds the truth |\n" + "|---" * 6 + "|")
    for make, statistics in STATISTICS.items():
        found: dict[str, list[np.ndarray]] = {name: [] for name in statistics}
        for seed in range(maps):
            scene = make(np.random.default_rng(seed))
            result = inpaint(
                scene.truth, scene.missing, scene.manifold, method="auto", draws={"count": COUNT, "seed": seed}
            )
            for name, statistic in statistics.items():
                found[name].append(
                    np.array([statistic(scene, each) for each in (scene.truth, result.values, *result.draws)])
                )
        for name, parts in found.items():
            values = np.hstack(parts)  # (truth, fill and draws; cases)
            truth = values[0]
            centre = values[2:].mean(axis=0)
            half_width = FACTOR * values[2:].std(axis=0, ddof=1)
            cells = [
                name,
                str(len(truth)),
                f"{values[1].sum() / truth.sum() - 1:+.1%}",
                f"{centre.sum() / truth.sum() - 1:+.1%}",
                f"{half_width.sum() / truth.sum():.1%}",
                f"{np.mean(abs(centre - truth) <= half_width):.0%}",
            ]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", type=int, default=40, help="how many of each kind")
    main(parser.parse_args().maps)
