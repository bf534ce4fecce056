"""Record what PyTorch makes of a few inputs with the shipped weights, for the test of the package's own inference.

python benchmarks/training/record.py tests/methods/networks.npz
"""

import sys
from pathlib import Path

import gaps
import images
import numpy as np
import torch
import train_denoising
import train_grains
from network import Network

from manifold_inpaint.methods.edges import classifier

METHODS = Path(classifier.__file__).parents[1]


def loaded(network, method):
    with np.load(METHODS / method / "weights.npz") as stored:
        network.load_state_dict({name: torch.from_numpy(array).float() for name, array in stored.items()})
    return network.eval()


def of_the_u_net(rng):
    """On an oblong image with a hole, scattered gaps and some outside."""
    rows, columns = np.indices((32, 48))
    inside = rows + columns > 8
    missing = inside & ((np.hypot(rows - 18, columns - 28) < 8) | (rng.random(inside.shape) < 0.1))
    known = inside & ~missing
    start = gaps.Spline(known, missing).fill(images.regions(rng, 48, 2)[:, :32]).astype(np.float32)
    masks = (torch.from_numpy(mask[None]).float() for mask in (known, missing))
    change = loaded(Network(), "learned")(torch.from_numpy(start[:, None]), *masks)
    return {"start": start, "known": known, "missing": missing, "change": change[:, 0].numpy()}


def of_the_classifier(rng):
    """The scores of each pixel's first two regions, with a guide and with zeros for it."""
    regions = train_grains.examples(rng)[0].regions[:20]
    guide = rng.normal(0, 3, (len(regions), classifier.GUIDED_CELLS)).astype(np.float32)
    network = loaded(train_grains.perceptron(), "edges")
    record = {"regions": regions, "guide": guide, "avoidance": 0.7}
    pixels, numbers = np.indices((len(regions), 2)).reshape(2, -1)
    for name, values in {"guided_scores": guide, "scores": 0 * guide}.items():
        inputs = classifier.features(classifier.Windows(regions, values, record["avoidance"]), pixels, numbers + 1)
        record[name] = network(torch.from_numpy(inputs)).numpy().reshape(-1, 2)
    return record


def of_the_denoiser(rng):
    with np.load(METHODS.parent / "denoising/learned/weights.npz") as stored:
        packed = dict(stored)
    network = train_denoising.Network()
    weights = {name: packed[name] * np.float32(packed.get(f"{name}.step", 1)) for name in network.state_dict()}
    network.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})
    noisy = rng.integers(-4, 5, (1, 16, 24, train_denoising.OWN + train_denoising.SHARED), np.int8)
    corrections, expected = network(torch.from_numpy(noisy / np.float32(4)).permute(0, 3, 1, 2))
    return {"noisy": noisy, "corrections": corrections.permute(0, 2, 3, 1).numpy(), "expected": expected.numpy()}


if __name__ == "__main__":
    with torch.no_grad():
        random = np.random.default_rng(0)
        np.savez_compressed(sys.argv[1], **of_the_u_net(random), **of_the_classifier(random), **of_the_denoiser(random))
