"""Predict a patch from its matches: treat them, aligned, as samples of a Gaussian, and condition on the patch."""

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
    mix_channels: bool
    """Whether each channel of a match may explain any channel of the patch, so that a match can be turned or scaled."""


def memory(channels: int, size: int, matches: int) -> np.ndarray:
    system = min(2 * matches * channels, size * (channels + 1))
    return allocate((2 * matches + 3) * channels * size + 2 * size + matches + (system + 1) ** 2)


@kernel
def predict(
    planes: np.ndarray,
    centres: np.ndarray,
    patches: np.ndarray,
    weights: np.ndarray,
    sources: np.ndarray,
    turns: np.ndarray,
    shares: np.ndarray,
    style: Style,
    out: np.ndarray,
    misfits: np.ndarray,
    room: np.ndarray,
) -> None:
    """Write each patch's predicted channels, and their weighted squared distance from the present ones.

    For each match, `sources` has the cell at its centre, `turns` its row of `patches`, and `shares` its weight.
    """
    channels, size, matches = len(planes), patches.shape[1], sources.shape[1]
    whole = channels * size
    own = as_block(room)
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
        for k in range(-1, matches):
            for i in range(LANES):
                row = start + min(i, count - 1)
                if k < 0:
                    _load(planes, centres[row], patches[0], own, i)
                else:
                    _load(planes, sources[row, k], patches[turns[row, k]], samples + k * whole, i)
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
    target = cells(block)
    for c in range(len(planes)):
        for j in range(len(steps)):
            target[(c * len(steps) + j) * LANES + index] = planes[c, np.uint64(centre + steps[j])]


@inlined
def _align(own: Block, sample: Block, weight: Block, channels: int, size: int, style: Style) -> None:
    for c in range(0, channels, 2 if style.is_wave else 1):
        a, x = own + c * size, sample + c * size
        if style.is_wave:
            b, y, along, across = a + size, x + size, splat(1e-30), splat(0.0)
            for j in range(size):
                along += weight[j] * (a[j] * x[j] + b[j] * y[j])
                across += weight[j] * (b[j] * x[j] - a[j] * y[j])
            shrink = 1.0 / sqrt(along * along + across * across)
            along, across = along * shrink, across * shrink
            for j in range(size):
                x[j], y[j] = along * x[j] - across * y[j], along * y[j] + across * x[j]
        else:
            shift = style.alignment * (dot(weight, a, size) - dot(weight, x, size))
            for j in range(size):
                x[j] += shift


@inlined
def _centre(
    own: Block, samples: Block, share: Block, root: Block, matches: int, channels: int, size: int, gap: Block
) -> None:
    """Take the matches' mean from them and from the patch, and weight the cells and the matches."""
    whole = channels * size
    for at in range(whole):
        gap[at] = splat(0.0)
    for k in range(matches):
        for at in range(whole):
            gap[at] += share[k] * samples[k * whole + at]
    for k in range(matches + 1):
        scale: Lanes = sqrt(share[k]) if k < matches else splat(1.0)
        source, target = (samples + k * whole, samples + k * whole) if k < matches else (own, gap)
        for c in range(0, whole, size):
            for j in range(size):
                target[c + j] = (source[c + j] - gap[c + j]) * (scale * root[j])


@inlined
def _add_quadrature(samples: Block, planes: int, size: int) -> int:
    """Append i times each wave, so that real coefficients do the work of complex ones. Returns the growth."""
    for plane in range(0, planes, 2):
        real, copy = samples + plane * size, samples + (planes + plane) * size
        for j in range(size):
            copy[j], copy[size + j] = -1.0 * real[size + j], real[j]
    return 2
