"""Train the classifier of `method: edge-preserving` on generated maps of grains, and save its weights.

pip install torch
python benchmarks/training/train_grains.py 9000 manifold_inpaint/methods/edges/weights.npz
python benchmarks/training/record.py tests/methods/networks.npz
"""

import sys

import gaps
import images
import numpy as np
import torch
from images import fractal, log_uniform
from scipy import ndimage, spatial
from torch import nn

from manifold_inpaint.methods.edges import classifier

SIDE = 64
BATCH = 768
POOL_MAPS = 400
PIXELS_PER_MAP = 400


def grain_labels(rng, side):
    """Grains of mixed sizes, perhaps drawn out, crossed by twins, and with ragged boundaries."""
    places = images.coordinates(rng, side, 0.8) + log_uniform(rng, 0.02, 0.5) * fractal(rng, side, 1.5, 2)
    cosine, sine = images.direction(rng)
    stretch = np.array([[cosine, -sine], [sine, cosine]]) * (1, log_uniform(rng, 0.35, 1) ** rng.integers(2))
    seeds = rng.uniform(-8, side + 8, (int((side / log_uniform(rng, 4, 30)) ** 2) + 3, 2))
    heights = rng.random(len(seeds)) * log_uniform(rng, 1, 12)  # a seed above the plane gets a smaller grain
    tree = spatial.KDTree(np.column_stack([seeds @ stretch, heights]))
    labels = tree.query(np.dstack([np.moveaxis(places, 0, -1) @ stretch, np.zeros((side, side))]))[1]
    if rng.random() < 0.4:
        labels = rng.integers(max(3, len(seeds) // 2), size=len(seeds))[labels]  # merged grains are not convex
    if rng.random() < 0.5:
        for grain in rng.choice(labels.ravel(), rng.integers(1, 10)):
            across = np.tensordot(images.direction(rng), places, 1) / log_uniform(rng, 5, 25) + rng.random()
            labels[(labels == grain) & (across % 1 < rng.uniform(0.1, 0.4))] = labels.max() + 1
    return labels


def boundaries(labels):
    cross = ndimage.generate_binary_structure(2, 1)
    return ndimage.morphological_gradient(labels, footprint=cross) != 0


def pattern_quality(rng, labels):
    """Each grain has a level of its own, and boundaries are darker."""
    levels = log_uniform(rng, 0.2, 2) * rng.standard_normal(labels.max() + 1)[labels]
    dips = log_uniform(rng, 0.3, 4) * boundaries(labels) * np.exp(0.4 * fractal(rng, SIDE, 3)[0])
    quality = ndimage.gaussian_filter(levels - dips, log_uniform(rng, 0.3, 1.2))
    quality = ndimage.shift(quality, rng.normal(0, 0.15, 2), order=1, mode="nearest")
    return quality + log_uniform(rng, 0.05, 1) * fractal(rng, SIDE, rng.uniform(0.2, 2.5))[0]


def near_boundaries(rng, labels, chance):
    """Pixels that fail, the more often the nearer a boundary is."""
    distance = ndimage.distance_transform_edt(~boundaries(labels))
    noise = ndimage.gaussian_filter(rng.standard_normal(labels.shape), rng.uniform(0, 1.5))
    uniform = noise.argsort(None).argsort().reshape(noise.shape) / noise.size
    return uniform < chance * np.exp(-((distance / log_uniform(rng, 0.5, 2.5)) ** 2)) + log_uniform(rng, 0.002, 0.1)


def examples(rng):
    """The windows of some pixels of one map that have a choice, and the number of each one's true region."""
    labels = rng.choice([grain_labels, images.overlapping_shapes, images.terraces], p=[0.75, 0.17, 0.08])(rng, SIDE)
    guide = pattern_quality(rng, labels) if rng.random() < 0.9 else fractal(rng, SIDE)[0]
    known, missing = gaps.draw(rng, SIDE)
    inside = known | missing
    kind = rng.random()
    if kind < 0.4:
        missing = near_boundaries(rng, labels, rng.uniform(0.2, 1.1))
    elif kind < 0.5:
        missing = guide < np.quantile(guide, rng.uniform(0.05, 0.4))
    if rng.random() < 0.3:  # another phase, or points that were left out
        inside &= ~near_boundaries(rng, labels, rng.uniform(0.05, 0.5))
        inside &= (rng.random(labels.max() + 1) > rng.uniform(0, 0.4))[labels]
    known = inside & ~missing
    missing = inside & missing
    guide = classifier.guide_in_steps(guide) * (rng.random() < 0.4)

    places = rng.permutation(np.argwhere(missing))[: 4 * PIXELS_PER_MAP]
    cells = tuple(np.moveaxis(places[:, None] + classifier.OFFSETS + classifier.RADIUS, -1, 0))
    seen = np.pad(np.select([known, missing], [labels + 1, 0], -1), classifier.RADIUS, constant_values=-1)[cells]
    regions = np.minimum(seen, 0).astype(np.int8)
    truth = np.zeros(len(places), int)
    for number in range(1, classifier.MOST_REGIONS + 1):  # numbered by their nearest pixel, as the package does
        free = (seen > 0) & (regions == 0)
        label = np.where(free.any(axis=1), seen[np.arange(len(seen)), free.argmax(axis=1)], -2)
        regions[seen == label[:, None]] = number
        truth[label == labels[tuple(places.T)] + 1] = number
    chosen = np.flatnonzero((truth > 0) & (regions.max(axis=1, initial=0) > 1))[:PIXELS_PER_MAP]
    around = np.pad(guide, classifier.RADIUS, constant_values=np.nan)[cells][chosen, : classifier.GUIDED_CELLS]
    windows = classifier.Windows(
        regions[chosen], np.nan_to_num(around - around[:, :1]), avoidance(labels, known, inside)
    )
    return windows, truth[chosen] - 1


def avoidance(labels, known, inside):
    if not known.any():
        return 0.0
    filled = labels[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]

    def pairs(mask):
        return np.concatenate(
            [(np.diff(filled, axis=a) != 0)[np.delete(mask, 0, a) & np.delete(mask, -1, a)] for a in (0, 1)]
        )

    return classifier.avoidance(pairs(known), pairs(inside))


def batch(rng, pool):
    """Features for each pair of a pixel and a region, where the pairs belong, and each pixel's true region."""
    rows = []
    places = []
    truths = []
    while sum(map(len, truths)) < BATCH:
        windows, truth = pool[rng.integers(len(pool))]
        chosen = rng.permutation(len(truth))[:48]
        pixels, columns = np.nonzero(np.arange(classifier.MOST_REGIONS) < windows.regions[chosen].max(axis=1)[:, None])
        rows.append(classifier.features(windows, chosen[pixels], columns + 1))
        places.append((pixels + sum(map(len, truths))) * classifier.MOST_REGIONS + columns)
        truths.append(truth[chosen])
    return (torch.from_numpy(np.concatenate(each)) for each in (rows, places, truths))


def perceptron():
    width = 3 * len(classifier.OFFSETS) + 5 * classifier.GUIDED_CELLS + 1
    return nn.Sequential(nn.Linear(width, 160), nn.ReLU(), nn.Linear(160, 96), nn.ReLU(), nn.Linear(96, 1))


def train(steps, path):
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = perceptron()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    pool = [examples(rng) for _ in range(POOL_MAPS)]
    losses = []
    for step in range(steps):
        pool[step % POOL_MAPS] = examples(rng)
        rows, places, truth = batch(rng, pool)
        with torch.autocast("cpu", torch.bfloat16):
            outputs = network(rows)[:, 0]
        scores = torch.full((len(truth) * classifier.MOST_REGIONS,), -1e4).index_put((places,), outputs.float())
        loss = nn.functional.cross_entropy(scores.view(len(truth), -1), truth)
        optimiser.param_groups[0]["lr"] = 4e-3 * min((step + 1) / 100, 1 - step / steps)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        losses.append(loss.item())
        if (step + 1) % 1000 == 0:
            print(f"step {step + 1}: cross entropy {np.mean(losses[-1000:]):.4f}", flush=True)
    np.savez_compressed(
        path, **{name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()}
    )


if __name__ == "__main__":
    train(int(sys.argv[1]), sys.argv[2])
