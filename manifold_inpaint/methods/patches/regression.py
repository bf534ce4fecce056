"""Predict a patch from its matches: treat them, aligned, as samples of a Gaussian, and condition on the patch.

With the matches' weighted mean m and their deviations D from it, the patch p becomes

    m + D (Dᵀ W D + ridge)⁻¹ Dᵀ W (p - m),

where W holds the weights of its cells. The model is that of Lebrun, Buades and Morel (2013), A nonlocal Bayesian image
denoising algorithm.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.blocks import Block, allocate, as_block, cells, dot, put
from ...compiled.jit import inlined, kernel
from ...compiled.lanes import LANES, Lanes, lane, maximum, splat, sqrt
from ...solvers.ridge import leave_residuals


class Style(NamedTuple):
    is_wave: bool
    alignment: float
    """The share of a match's mean difference that is removed. A wave is always shifted in phase."""
    ridge: float
    """The noise variance, as a share of how badly the mean of the matches fits."""
    floor: float
    """Squared distances below this are rounding."""
    mix_channels: bool
    """Whether each channel of a match may explain any channel of the patch, so that a match can be turned or scaled."""


def memory(channels: int, size: int, matches: int) -> np.ndarray:
    """Scratch for `predict`, whose patches have `size` cells."""
    system = min(2 * matches * channels, size * (channels + 1))
    return allocate((2 * matches + 3) * channels * size + 2 * size + matches + (system + 1) ** 2)


@kernel
def predict(
    planes: np.ndarray,
    centres: np.ndarray,
    patch: np.ndarray,
    weights: np.ndarray,
    sources: np.ndarray,
    shares: np.ndarray,
    style: Style,
    out: np.ndarray,
    misfits: np.ndarray,
    scratch_memory: np.ndarray,
) -> None:
    """Predict the patches around `centres`, one in each lane.

    Args:
        planes, centres, patch, weights: As for `matching.match`.
        sources, shares: (n, matches). Each match's centre, and its weight.
        out: (n, size, channels), the predictions.
        misfits: (n,), their weighted squared distances from the present patches.
        scratch_memory: From `memory`.
    """
    channels = len(planes)
    size = len(patch)
    matches = sources.shape[1]
    whole = channels * size
    own = as_block(scratch_memory)
    gap = own + whole
    weight = gap + whole
    root = weight + size
    share = root + size
    samples = share + matches
    scratch = samples + 2 * matches * whole
    for start in range(0, len(centres), LANES):
        count = min(LANES, len(centres) - start)
        for i in range(LANES):
            row = start + min(i, count - 1)
            put(weight, i, weights, row)
            put(share, i, shares, row)
        for k in range(-1, matches):  # the patch itself first; one loop compiles sooner than two
            for i in range(LANES):
                row = start + min(i, count - 1)
                if k < 0:
                    _load(planes, centres[row], patch, own, i)
                else:
                    _load(planes, sources[row, k], patch, samples + k * whole, i)
            if k >= 0:
                _align(own, samples + k * whole, weight, channels, size, style)
        for j in range(size):
            root[j] = sqrt(weight[j])
        _centre(own, samples, share, root, matches, channels, size, gap)
        ridge = style.ridge * (dot(gap, gap, whole) + style.floor) * dot(weight, weight, size)
        copies = _add_quadrature(samples, matches * channels, size) if style.is_wave else 1
        groups = channels // copies if style.mix_channels else 1
        ridge = ridge * (1.0 if style.mix_channels else copies / channels)
        leave_residuals(samples, matches * copies * groups, whole // groups, gap, groups, ridge, scratch)
        misfit = dot(gap, gap, whole)
        for c in range(channels):
            for j in range(size):
                value = own[c * size + j] - gap[c * size + j] / maximum(root[j], 1e-100)
                for i in range(count):
                    out[start + i, j, c] = lane(value, i)
        for i in range(count):
            misfits[start + i] = lane(misfit, i)


@inlined
def _load(planes: np.ndarray, centre: int, steps: np.ndarray, block: Block, index: int) -> None:
    """Copy the patch at `centre` into the lane `index` of `block` (channels × size rows)."""
    target = cells(block)
    for c in range(len(planes)):
        for j in range(len(steps)):
            target[(c * len(steps) + j) * LANES + index] = planes[c, np.uint64(centre + steps[j])]


@inlined
def _align(own: Block, sample: Block, weight: Block, channels: int, size: int, style: Style) -> None:
    """Shift `sample` in level or in phase towards the patch `own`, under the cells' `weight`."""
    for c in range(0, channels, 2 if style.is_wave else 1):
        own_real = own + c * size
        real = sample + c * size
        if style.is_wave:
            own_imaginary = own_real + size
            imaginary = real + size
            along = splat(1e-30)
            across = splat(0.0)
            for j in range(size):
                along += weight[j] * (own_real[j] * real[j] + own_imaginary[j] * imaginary[j])
                across += weight[j] * (own_imaginary[j] * real[j] - own_real[j] * imaginary[j])
            shrink = 1.0 / sqrt(along * along + across * across)
            cosine = along * shrink
            sine = across * shrink
            for j in range(size):
                turned = cosine * real[j] - sine * imaginary[j]
                imaginary[j] = cosine * imaginary[j] + sine * real[j]
                real[j] = turned
        else:
            shift = style.alignment * (dot(weight, own_real, size) - dot(weight, real, size))
            for j in range(size):
                real[j] += shift


@inlined
def _centre(
    own: Block, samples: Block, share: Block, root: Block, matches: int, channels: int, size: int, gap: Block
) -> None:
    """Turn the `samples` into √W D, scaled by the roots of their `share`, and set `gap` to √W (p - m).

    `own` is the patch p, and `root` is √W.
    """
    whole = channels * size
    for at in range(whole):
        gap[at] = splat(0.0)
    for k in range(matches):
        for at in range(whole):
            gap[at] += share[k] * samples[k * whole + at]
    for k in range(matches + 1):
        scale: Lanes = sqrt(share[k]) if k < matches else splat(1.0)
        source = samples + k * whole if k < matches else own
        target = source if k < matches else gap
        for c in range(0, whole, size):
            for j in range(size):
                target[c + j] = (source[c + j] - gap[c + j]) * (scale * root[j])


@inlined
def _add_quadrature(samples: Block, planes: int, size: int) -> int:
    """Append i times each wave, so that real coefficients do the work of complex ones. Returns the growth."""
    for plane in range(0, planes, 2):
        wave = samples + plane * size
        copy = samples + (planes + plane) * size
        for j in range(size):
            copy[j] = -1.0 * wave[size + j]
            copy[size + j] = wave[j]
    return 2
