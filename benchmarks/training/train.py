"""Train the network of `method: learned` on generated images, and save its weights.

pip install torch
python benchmarks/training/train.py 16000 manifold_inpaint/methods/learned/weights.npz
python benchmarks/training/record.py tests/methods/networks.npz
"""

import sys
import time

import gaps
import images
import numpy as np
import torch
from network import Network

BATCHES = [(64, 8, 1), (64, 6, 2), (128, 2, 2), (64, 8, 1), (64, 6, 2), (128, 2, 1), (64, 4, 3)]
"""In turn: the side of the images, their number and their channels."""
REFINING_SHARE = 0.25
"""Of the batches start from the network's own fill, so that it can be run twice."""
SPLINES_KEPT = 150
NEW_SPLINE_CHANCE = 0.12
LEARNING_RATE = 2.5e-3


def batch(rng, splines, side, count, channels):
    """Truths, starts, known pixels and missing ones. A spline is slow to set up, so each serves many images."""
    pool = splines.setdefault(side, [])
    rows = []
    for _ in range(count):
        if len(pool) < 10 or rng.random() < NEW_SPLINE_CHANCE:
            pool[:] = [gaps.Spline(*gaps.draw(rng, side)), *pool[:SPLINES_KEPT]]
        spline = pool[rng.integers(len(pool))]
        truth = images.draw(rng, side, channels)
        rows.append((truth, spline.fill(truth), spline.known, spline.missing))
    truth, start, known, missing = (torch.from_numpy(np.array(each, np.float32)) for each in zip(*rows, strict=True))
    return truth.transpose(0, 1).contiguous(), start.transpose(0, 1).contiguous(), known, missing


def error(fill, truth, missing):
    """Each image's mean distance from the truth."""
    return (((fill - truth).square().sum(0) + 1e-10).sqrt() * missing).sum((1, 2)) / missing.sum((1, 2))


def orthogonalised(gradient):
    """Nearly the orthogonal matrix closest to it, by Newton-Schulz steps, as in the Muon optimiser."""
    matrix = gradient.flatten(1)
    is_tall = matrix.shape[0] > matrix.shape[1]
    matrix = (matrix.T if is_tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return (matrix.T if is_tall else matrix).reshape(gradient.shape) * 0.2 * max(matrix.shape) ** 0.5


def train(steps, path):
    torch.set_num_threads(1)
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(0)
    splines = {}
    network = Network().to(memory_format=torch.channels_last)
    compiled = torch.compile(network, dynamic=False)
    matrices = [each for each in network.parameters() if each.ndim == 4 and min(each.shape[:2]) >= 16]
    momenta = [torch.zeros_like(each) for each in matrices]
    adam = torch.optim.Adam([each for each in network.parameters() if all(each is not other for other in matrices)])
    ratios = []
    began = time.perf_counter()
    for step in range(steps):
        rate = LEARNING_RATE * min((step + 1) / 200, 1 - step / steps)
        truth, start, known, missing = batch(rng, splines, *BATCHES[step % len(BATCHES)])
        baseline = error(start, truth, missing) + 1e-3
        if step > steps / 4 and rng.random() < REFINING_SHARE:
            start = start + compiled(start, known, missing).detach()
        ratio = error(start + compiled(start, known, missing), truth, missing) / baseline
        network.zero_grad()
        (ratio + 0.3).log().mean().backward()  # every image counts alike, and one that is nearly exact no more
        if not torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0).isfinite():
            continue
        adam.param_groups[0]["lr"] = rate / 2
        adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(matrices, momenta, strict=True):
                momentum.mul_(0.95).add_(matrix.grad)
                matrix.mul_(1 - 0.05 * rate).sub_(orthogonalised(matrix.grad + 0.95 * momentum), alpha=rate)
        ratios.append(ratio.mean().item())
        if (step + 1) % 350 == 0 or step + 1 == steps:
            seconds = time.perf_counter() - began
            print(f"step {step + 1}: {np.mean(ratios[-350:]):.3f} of the spline's error, {seconds:.0f} s", flush=True)
            weights = {name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()}
            np.savez_compressed(path, **weights)


if __name__ == "__main__":
    train(int(sys.argv[1]), sys.argv[2])
