"""Generate the samples from which the denoising network learns.

    python denoising_samples.py 4000 samples.npy

Each is a noisy image that has gone through the product's own preparation, so the network meets that one's faults too.
"""

import sys
from dataclasses import replace
from pathlib import Path

import images
import numpy as np
from images import fractal, log_uniform
from scipy import ndimage, spatial
from skimage import data

sys.path.insert(0, str(Path(__file__).parents[1]))

import noisy_scenes
from noisy_scenes import geometry

from manifold_inpaint.denoising import preparation
from manifold_inpaint.denoising.learned import features
from manifold_inpaint.denoising.unwrapping import wrapped
from manifold_inpaint.topology import Grid

SIDE = 96
SHAPE = (SIDE, SIDE)
PICTURES = [data.rocket(), data.immunohistochemistry(), data.retina(), data.grass(), data.gravel(), data.text()]
"""In the public domain, and not among those that the benchmarks judge by."""


def last(image):
    return np.moveaxis(image, 0, -1)


def dead_leaves(rng, count):
    """Textured discs of all sizes that hide one another, which have much the statistics of photographs."""
    rows, columns = images.coordinates(rng, SIDE, 0.8)
    labels = np.zeros(SHAPE, int)
    radii = np.minimum(log_uniform(rng, 1.5, 8) / np.sqrt(rng.random(int(log_uniform(rng, 20, 400)))), 50)
    cosine, sine = images.direction(rng)
    stretch = log_uniform(rng, 1, 6) if rng.random() < 0.4 else 1
    for label, radius in enumerate(radii, 1):
        down, across = rows - rng.uniform(0, SIDE), columns - rng.uniform(0, SIDE)
        labels[
            (cosine * down + sine * across) ** 2 / stretch + (cosine * across - sine * down) ** 2 * stretch < radius**2
        ] = label
    colours, textures = rng.standard_normal((2, count, len(radii) + 1))[:, :, labels]
    shading = log_uniform(rng, 0.1, 2) * fractal(rng, SIDE, 4, count)
    return colours + shading + log_uniform(rng, 0.03, 0.6) * textures * fractal(rng, SIDE, rng.uniform(1.5, 3.5))


def numbers(rng, count):
    image = dead_leaves(rng, count) if rng.random() < 0.3 else images.numbers(rng, SIDE, count)
    return images.blurred(rng, image) / image.std()


def picture(rng):
    image = np.atleast_3d(PICTURES[rng.integers(len(PICTURES))])
    step = int(rng.integers(1, min(4, min(image.shape[:2]) // SIDE) + 1))
    top, left = (rng.integers(length - step * SIDE + 1) for length in image.shape[:2])
    part = image[top : top + step * SIDE, left : left + step * SIDE]
    return part.reshape(SIDE, step, SIDE, step, -1).mean(axis=(1, 3)) / 50


def phase(rng):
    kind = rng.random()
    if kind < 0.35:
        return log_uniform(rng, 0.7, 4) * images.numbers(rng, SIDE, 1)[0]
    rough = log_uniform(rng, 0.1, 2) * fractal(rng, SIDE, rng.uniform(2.7, 4.5))[0]
    if kind < 0.43:
        return images.wave_phase(rng, SIDE) + rough
    if kind < 0.75:
        smooth = log_uniform(rng, 1, 12) * fractal(rng, SIDE, rng.uniform(5, 8))[0]
        slip = np.sign(fractal(rng, SIDE, 6)[0]) * np.maximum(fractal(rng, SIDE, 8)[0], 0)
        return smooth + rough + (rng.random() < 0.4) * log_uniform(rng, 0.5, 8) * slip
    flow = images.rough_field(rng, SIDE, 2)
    flow = flow / flow.std() + rng.standard_normal((2, 1, 1))
    return np.arctan2(*flow)


def grain_map(rng, rotation):
    labels = images.grains(rng, SIDE)
    bends = last(fractal(rng, SIDE, rng.uniform(3, 5.5), 3)) * log_uniform(rng, 0.1, 3)
    cells = images.grains(rng, SIDE)
    steps = rng.standard_normal((cells.max() + 1, 3))[cells] * log_uniform(rng, 0.1, 1.5) * (rng.random() < 0.7)
    return rotation.exp(rotation.clean(rng.standard_normal((labels.max() + 1, 4)))[labels], np.radians(bends + steps))


def volume(rng, count):
    """(24, 48, 48, count): cells, sheets and rough fields."""
    shape = (24, SIDE // 2, SIDE // 2)

    def field(channels):
        noise = rng.standard_normal((*shape, channels))
        fall = rng.uniform(0.3, 1.2)
        blurs = [ndimage.gaussian_filter(noise, (width, width, width, 0)) for width in (0.6, 1.2, 2.5, 5)]
        total = sum(each / each.std() * 2 ** (fall * octave) for octave, each in enumerate(blurs))
        return total / total.std()

    places = last(np.indices(shape)) + 2 * field(3)
    seeds = rng.random((int(log_uniform(rng, 5, 300)), 3)) * shape
    labels = spatial.KDTree(seeds).query(places)[1]
    image = rng.standard_normal((len(seeds), count))[labels] + log_uniform(rng, 0.05, 2) * field(count)
    image += (rng.random() < 0.5) * np.exp(-((field(1) * 3) ** 2)) * 2 * rng.standard_normal(count)
    return ndimage.gaussian_filter(image, (*[rng.uniform(0.2, 0.8)] * 3, 0)) / image.std()


def tensors(vectors, sizes):
    """Logarithms of tensors that are long along the vectors."""
    outer = vectors[..., :, None] * vectors[..., None, :] / (0.5 + (vectors**2).sum(axis=-1))[..., None, None]
    values, axes = np.linalg.eigh(1.5 * outer + 0.2 * sizes[..., None, None] * np.eye(vectors.shape[-1]))
    return (axes * np.exp(values)[..., None, :]) @ axes.swapaxes(-1, -2)


def clean_image(rng):
    """A manifold, the truth on it, its shape, and a standard deviation that suits it."""
    kind = rng.random()
    if kind < 0.34:
        return geometry("circle", 1), phase(rng), SHAPE, log_uniform(rng, 0.08, 0.8)
    if kind < 0.68:
        image = last(numbers(rng, rng.choice([1, 2, 3], p=[0.35, 0.1, 0.55])))
        image[..., 1:] *= log_uniform(rng, 0.1, 1)
        return geometry("euclidean", image.shape[-1]), image, SHAPE, log_uniform(rng, 0.04, 0.9)
    if kind < 0.74:
        image = picture(rng)
        return geometry("euclidean", image.shape[-1]), image, SHAPE, log_uniform(rng, 0.08, 0.7)
    if kind < 0.84:
        vectors = images.normals(rng, SIDE) if rng.random() < 0.7 else numbers(rng, 3) + 1e-3
        return (
            geometry("sphere" if rng.random() < 0.8 else "axis", 3),
            last(vectors),
            SHAPE,
            log_uniform(rng, 0.03, 0.35),
        )
    if kind < 0.88:
        size = int(rng.integers(2, 4))
        image = last(numbers(rng, size + 1))
        return geometry("spd", size, size), tensors(image[..., 1:], image[..., 0]), SHAPE, log_uniform(rng, 0.03, 0.4)
    if kind < 0.975:
        rotation = geometry("rotation", 4, symmetry="m-3m")
        return rotation, grain_map(rng, rotation), SHAPE, np.radians(log_uniform(rng, 0.15, 1.2))
    image = volume(rng, 4)
    choices = [
        (geometry("euclidean", 1), image[..., :1], log_uniform(rng, 0.1, 0.8)),
        (geometry("axis", 3), image[..., 1:], log_uniform(rng, 0.1, 0.4)),
        (geometry("spd", 3, 3), tensors(image[..., 1:], image[..., 0]), log_uniform(rng, 0.05, 0.3)),
    ]
    manifold, truth, noise = choices[rng.integers(3)]
    return manifold, truth, image.shape[:3], noise


def scene(rng):
    manifold, truth, shape, noise = clean_image(rng)
    is_plane = len(shape) == 2
    if manifold.name == "circle" and rng.random() < 0.45:
        blur = tuple(rng.uniform(0.3, 1, 2)) if rng.random() < 0.3 else (0, 0)
        made = noisy_scenes.radar(truth, int(log_uniform(rng, 1, 12)), rng, blur, rng.choice([0, 0, 0.2]))
        return made if rng.random() < 0.7 else replace(made, confidence=None)
    others = {}
    if is_plane and rng.random() < 0.2:
        noise = noise * np.exp(rng.uniform(0.1, 0.5) * fractal(rng, SIDE, rng.uniform(2, 5))[0])
        others["confidence"] = 1 / noise if rng.random() < 0.6 else None
    if rng.random() < 0.05:
        noise = noise / np.sqrt(rng.chisquare(4, shape) / 2)
    if is_plane and rng.random() < 0.2:
        others["domain"] = fractal(rng, SIDE, rng.uniform(3.5, 6))[0] > -1
    if is_plane and rng.random() < 0.25:
        others["missing"] = fractal(rng, SIDE, rng.uniform(0.1, 4))[0] > rng.uniform(0.3, 2.2)
    blur = rng.uniform(0.4, 0.85) if rng.random() < 0.1 else 0
    return noisy_scenes.shaken(manifold, Grid(shape), truth, noise, rng, blur, **others)


def samples(rng):
    """Arrays (SIDE, SIDE, depth): the network's inputs, the right corrections, and a mask of the known pixels."""
    made = scene(rng)
    problem = made.problem
    prepared = preparation.prepare(problem)
    if prepared is None:
        return
    observed = prepared.observed
    manifold = made.manifold
    truth = made.truth
    if manifold.has_copies:
        near = manifold.from_chart(prepared.chart)
        truth = manifold.exp(near, manifold.log(near, truth))
    planes = features.Planes.of(observed)
    wanted = (manifold.chart(truth) @ prepared.axes.forward).reshape(planes.pilot.shape)
    known = problem.known.reshape(planes.deviation.shape)
    if manifold.name in ("sphere", "axis"):  # noisy unit vectors have a shorter mean
        centre = wanted[known].mean(axis=0)
        centred = wanted - centre
        noisy = observed.values[problem.known]
        wanted = noisy.mean(axis=0) + centred * (centred[known] * noisy).sum() / (centred[known] ** 2).sum()
    wanted = wanted - planes.pilot
    wanted = (wrapped(wanted) if planes.angular else wanted) / planes.deviation[..., None]
    own, shared = planes.features((slice(None),) * 3)
    first = features.CHANNELS * rng.integers(-(-own.shape[3] // features.CHANNELS))
    group = slice(first, first + features.CHANNELS)
    wanted = np.clip(wanted[..., group], -30, 30) * known[..., None]
    padding = np.zeros((*known.shape, features.CHANNELS - wanted.shape[-1]))
    stacked = np.concatenate([features.joined(own[..., group, :], shared), wanted, padding, known[..., None]], axis=-1)
    if len(stacked) > 1:  # four slices of a volume side by side
        stacked = (
            stacked[2:-2]
            .reshape(-1, 2, 2, *stacked.shape[1:])
            .swapaxes(2, 3)
            .reshape(-1, SIDE, SIDE, stacked.shape[-1])
        )
    yield from stacked


if __name__ == "__main__":
    count = int(sys.argv[1])
    depth = features.CHANNELS * (features.PER_CHANNEL + 1) + features.SHARED + 1
    stored = np.lib.format.open_memmap(sys.argv[2], "w+", np.float16, (count, *SHAPE, depth))
    drawn = (sample for seed in range(count, 10 * count) for sample in samples(np.random.default_rng(seed)))
    for index, sample in zip(range(count), drawn, strict=False):
        stored[index] = sample
