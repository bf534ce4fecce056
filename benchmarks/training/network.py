"""The network in PyTorch, for training. The package runs the same layers without it, and describes them."""

import torch
from torch import nn
from torch.nn import functional

VECTOR_WIDTHS = (16, 32, 32, 48, 48)
SCALAR_WIDTHS = (16, 32, 48, 64, 64)
BLOCKS_DOWN = (1, 1, 1, 1, 3)
BLOCKS_UP = (1, 1, 2, 2)


def lengths(vectors, channels):
    """Across the channels, of `vectors` (channels × images, features, rows, columns)."""
    return (vectors.unflatten(0, (channels, -1)).float().square().sum(0) + 1e-12).sqrt()


def box(planes):
    return functional.avg_pool2d(planes, 3, 1, 1)


class Block(nn.Module):
    def __init__(self, vectors, scalars):
        super().__init__()
        self.filter = nn.Conv2d(vectors, vectors, 3, padding=1, bias=False)
        self.sense = nn.Conv2d(vectors, scalars, 1, bias=False)
        self.context = nn.Conv2d(scalars, scalars, 3, padding=1)
        self.update = nn.Conv2d(scalars, scalars, 1)
        self.gate = nn.Conv2d(scalars, vectors, 1)
        self.mix = nn.Conv2d(vectors, vectors, 1, bias=False)
        nn.init.constant_(self.gate.bias, 0.5)

    def forward(self, vectors, scalars, scale, channels):
        filtered = self.filter(vectors)
        strength = lengths(filtered, channels)
        strength = 4 * strength / (strength + scale)
        scalars = scalars + self.update(functional.relu(self.context(scalars + self.sense(strength))))
        gated = filtered.unflatten(0, (channels, -1)) * self.gate(scalars).clamp(-2, 2)
        return vectors + self.mix(gated.flatten(0, 1)), scalars


class Resample(nn.Module):
    def __init__(self, kind, first, second):
        """From the level `first` to the level `second`, by a `kind` of convolution."""
        super().__init__()
        self.vectors = kind(VECTOR_WIDTHS[first], VECTOR_WIDTHS[second], 2, 2, bias=False)
        self.scalars = kind(SCALAR_WIDTHS[first], SCALAR_WIDTHS[second], 2, 2)

    def forward(self, vectors, scalars):
        return self.vectors(vectors), self.scalars(scalars)


class Network(nn.Module):
    def __init__(self):
        super().__init__()

        def levels(counts):
            widths = zip(counts, VECTOR_WIDTHS, SCALAR_WIDTHS, strict=False)
            return nn.ModuleList(nn.ModuleList(Block(v, s) for _ in range(count)) for count, v, s in widths)

        self.vectors_in = nn.Conv2d(6, VECTOR_WIDTHS[0], 3, padding=1, bias=False)
        self.scalars_in = nn.Conv2d(2, SCALAR_WIDTHS[0], 3, padding=1)
        self.down = levels(BLOCKS_DOWN)
        self.up = levels(BLOCKS_UP)
        self.shrink = nn.ModuleList(Resample(nn.Conv2d, level, level + 1) for level in range(4))
        self.grow = nn.ModuleList(Resample(nn.ConvTranspose2d, level + 1, level) for level in range(4))
        self.out = nn.Conv2d(VECTOR_WIDTHS[0], 1, 3, padding=1, bias=False)
        self.out.weight.data *= 0.1

    def forward(self, start, known, missing):
        """`start` is (channels, images, rows, columns), and the masks are (images, rows, columns). Returns a change."""
        channels = len(start)
        inside = known + missing
        across = functional.pad(start.diff(dim=3) * inside[..., 1:] * inside[..., :-1], (0, 1))
        down = functional.pad(start.diff(dim=2) * inside[:, 1:] * inside[:, :-1], (0, 0, 0, 1))
        bend_across = across - functional.pad(across[..., :-1], (1, 0))
        bend_down = down - functional.pad(down[:, :, :-1], (0, 0, 1, 0))
        features = [across, down, 2 * bend_across, 2 * bend_down, 2 * bend_across * known, 2 * bend_down * known]
        features = torch.stack(features, -1).flatten(0, 1).permute(0, 3, 1, 2)

        scales = [box(functional.avg_pool2d(lengths(features[:, :4], channels).sum(1, keepdim=True), 16)) + 1e-6]
        for _ in range(4):
            scales.insert(0, box(functional.interpolate(scales[0], scale_factor=2)))

        with torch.autocast("cpu", torch.bfloat16, enabled=self.training):
            vectors = self.vectors_in(features)
            scalars = self.scalars_in(torch.stack([known, missing], -1).permute(0, 3, 1, 2))
            skips = []
            for level, blocks in enumerate(self.down):
                for block in blocks:
                    vectors, scalars = block(vectors, scalars, scales[level], channels)
                if level < 4:
                    skips.append((vectors, scalars))
                    vectors, scalars = self.shrink[level](vectors, scalars)
            for level in (3, 2, 1, 0):
                vectors, scalars = self.grow[level](vectors, scalars)
                vectors = vectors + skips[level][0]
                scalars = scalars + skips[level][1]
                for block in self.up[level]:
                    vectors, scalars = block(vectors, scalars, scales[level], channels)
            change = self.out(vectors)
        return change.float()[:, 0].unflatten(0, (channels, -1)) * missing
