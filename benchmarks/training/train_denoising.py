"""Train the denoising network on what denoising_samples.py has made. It needs PyTorch.

    python train_denoising.py samples.npy 14000 trained.npz

pack_denoising.py makes the result small, and manifold_inpaint/denoising/learned/network.py runs it in NumPy.
"""

import sys

import numpy as np
import torch
from torch import nn

CHANNELS, PER_CHANNEL, SHARED = 3, 7, 11
OWN = CHANNELS * PER_CHANNEL
WIDTHS = (48, 64, 80)
BATCH = 6


class Block(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, 3, padding=1, bias=False)
        nn.init.zeros_(self.second.weight)

    def forward(self, x):
        return x + self.second(self.first(x).relu())


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        finer = (OWN + SHARED, *WIDTHS[:-1])
        self.shrink = nn.ModuleList(nn.Conv2d(a, b, 2, 2) for a, b in zip(finer, WIDTHS, strict=True))
        self.down = nn.ModuleList(map(Block, WIDTHS))
        self.up = nn.ModuleList(map(Block, WIDTHS))
        finer = (CHANNELS + 4, *WIDTHS[:-1])
        self.grow = nn.ModuleList(nn.ConvTranspose2d(b, a, 2, 2) for a, b in zip(finer, WIDTHS, strict=True))
        self.grow[0].weight.data *= 0.05

    def forward(self, inputs):
        """The correction of each channel, and the logarithm of the length of the error that is left."""
        x = inputs
        skipped = []
        for shrink, block in zip(self.shrink, self.down, strict=True):
            x = block(shrink(x))
            skipped.append(x)
        for level in reversed(range(len(WIDTHS))):
            x = self.grow[level](self.up[level](x))
            x = x + skipped[level - 1] if level else x.float()
        others = inputs[:, :OWN].unflatten(1, (CHANNELS, PER_CHANNEL))[:, :, :3].float()
        return x[:, :CHANNELS] + (others * x[:, None, CHANNELS:-1]).sum(2), x[:, -1]


def varied(sample, rng):
    """(rows, columns, depth), flipped and turned, with some channels' signs changed."""
    order = np.arange(sample.shape[-1])
    signs = np.ones(len(order), np.float32)
    for axis in range(2):
        if rng.random() < 0.5:
            sample = sample.flip(axis)
            signs[3 + axis : OWN : PER_CHANNEL] *= -1
    for channel in np.flatnonzero(rng.random(CHANNELS) < 0.5):
        signs[channel * PER_CHANNEL : (channel + 1) * PER_CHANNEL] *= -1
        signs[OWN + SHARED + channel] *= -1
    sample = sample * torch.from_numpy(signs).to(sample.dtype)
    if rng.random() < 0.5:
        downs = np.array([*range(3, OWN, PER_CHANNEL), *range(5, OWN, PER_CHANNEL), OWN, OWN + 2])
        order[downs], order[downs + 1] = downs + 1, downs
        swap = torch.eye(len(order), dtype=sample.dtype)[:, order]
        sample = (sample @ swap).transpose(0, 1)
    return sample


def losses(network, batch):
    """The mean over the images of the error over the pilot's, and the loss of the expected error."""
    batch = batch.permute(0, 3, 1, 2)
    inputs = batch[:, : OWN + SHARED].contiguous(memory_format=torch.channels_last)
    wanted = batch[:, OWN + SHARED : -1].float()
    known = batch[:, -1].float()
    with torch.autocast("cpu", torch.bfloat16):
        corrections, expected = network(inputs)
    present = wanted.abs().amax((2, 3), keepdim=True) > 0
    errors = (((corrections * present - wanted) ** 2).sum(1) + 1e-5).sqrt()
    before = (((wanted**2).sum(1) + 1e-5).sqrt() * known).sum((1, 2))
    honesty = ((errors.detach() * (-expected).exp() + expected) * known).mean()
    return ((errors * known).sum((1, 2)) / before).mean(), honesty


def orthogonalised(matrix):
    """With its singular values brought near 1 by Newton-Schulz steps, as the Muon optimiser does."""
    x = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


def train(samples, steps, path):
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng = np.random.default_rng(steps)
    network = Network().to(memory_format=torch.channels_last)
    hidden = [each for name, each in network.named_parameters() if each.ndim == 4 and name != "grow.0.weight"]
    others = [each for each in network.parameters() if not any(each is other for other in hidden)]
    momenta = [torch.zeros_like(each) for each in hidden]
    adam = torch.optim.Adam(others, betas=(0.9, 0.98))
    held_out = torch.from_numpy(np.array(samples[:96])).bfloat16()
    recent = []
    for step in range(1, steps + 1):
        rate = min(step / 100, 1.0, 1.4 * (1 - step / steps) + 0.01)
        chosen = (torch.from_numpy(np.array(samples[index])) for index in rng.integers(96, len(samples), BATCH))
        error, honesty = losses(network, torch.stack([varied(each.bfloat16(), rng) for each in chosen]))
        network.zero_grad()
        (error + 0.03 * honesty).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        adam.param_groups[0]["lr"] = 5e-4 * rate
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(hidden, momenta, strict=True):
                momentum.mul_(0.95).add_(weight.grad)
                direction = orthogonalised((weight.grad + 0.95 * momentum).flatten(1).bfloat16())
                weight.mul_(1 - 2e-4 * rate).sub_(direction.reshape(weight.shape), alpha=0.006 * rate)
            recent.append(float(error))
            if step % 500 == 0 or step == steps:
                checked = np.mean([float(losses(network, part)[0]) for part in held_out.split(BATCH)])
                print(f"step {step}: {np.mean(recent):.4f}, held out {checked:.4f}", flush=True)
                recent.clear()
                np.savez(
                    path, **{name: each.contiguous().half().numpy() for name, each in network.state_dict().items()}
                )


if __name__ == "__main__":
    train(np.load(sys.argv[1], mmap_mode="r"), int(sys.argv[2]), sys.argv[3])
