"""Score the regions that a missing pixel might belong to, from the square of pixels around it.

A perceptron with two hidden layers, whose weights benchmarks/training/ makes from generated maps of grains.
"""

import functools
from importlib import resources
from typing import NamedTuple

import numpy as np
from scipy import ndimage

RADIUS = 5
OFFSETS = np.indices((2 * RADIUS + 1,) * 2).reshape(2, -1).T - RADIUS
OFFSETS = OFFSETS[np.argsort((OFFSETS**2).sum(axis=1), kind="stable")]
"""(cells, 2): the window's, nearest first."""
GUIDED_CELLS = 49
"""So many of them also show the guide."""
MOST_REGIONS = 4


class Windows(NamedTuple):
    regions: np.ndarray
    """(pixels, cells): the number of a known cell's region, from 1; 0 where missing, and -1 outside."""
    guide: np.ndarray | None
    """(pixels, GUIDED_CELLS): less its value at the centre, in units of its typical step. None counts as zeros."""
    avoidance: float
    """The logarithm of how much rarer a boundary is between two known pixels than between any two."""


def features(windows: Windows, pixels: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """A row for each pair of one of `pixels` (n,) and of its `regions` (n,). Without a guide it ends early."""
    cells = windows.regions[pixels]
    own = cells == regions[:, None]
    other = (cells > 0) & ~own
    parts = [own, other, cells == 0]
    if windows.guide is not None:
        guide = np.clip(windows.guide[pixels], -6, 6) / 2
        own_near = own[:, :GUIDED_CELLS]
        other_near = other[:, :GUIDED_CELLS]
        parts += [guide, guide * own_near, guide * other_near, abs(guide) * own_near, abs(guide) * other_near]
        parts.append(np.full((len(pixels), 1), windows.avoidance))
    return np.concatenate(parts, axis=1, dtype=np.float32)


@functools.cache
def _layers() -> list[tuple[np.ndarray, np.ndarray]]:
    """Each one's matrix (inputs, outputs) and bias."""
    with resources.files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return [(stored[f"{n}.weight"].T.astype(np.float32), stored[f"{n}.bias"].astype(np.float32)) for n in (0, 2, 4)]


def scores(windows: Windows) -> np.ndarray:
    """(pixels, MOST_REGIONS): logarithms of each region's probability, but for a constant; -∞ where there is none."""
    pixels, columns = np.nonzero(np.arange(MOST_REGIONS) < windows.regions.max(axis=1, keepdims=True))
    inputs = features(windows, pixels, (columns + 1).astype(np.int8))
    (matrix, bias), *later_layers = _layers()
    if windows.guide is None:  # the inputs that are left out are zeros, and then the avoidance
        bias = bias + np.float32(windows.avoidance) * matrix[-1]
    activations = inputs @ matrix[: inputs.shape[1]] + bias
    for matrix, bias in later_layers:
        activations = np.maximum(activations, 0) @ matrix + bias
    result = np.full((len(windows.regions), MOST_REGIONS), -np.inf)
    result[pixels, columns] = activations[:, 0]
    return result


def avoidance(between_known: np.ndarray, between_any: np.ndarray) -> float:
    """For `Windows`. Both masks say which neighbours differ in region, once each gap has its nearest value."""
    usual = (between_any.sum() + 1) / (len(between_any) + 1)
    return float(np.clip(np.log((usual * len(between_known) + 10) / (between_known.sum() + 10)), 0, 3))


def guide_in_steps(guide: np.ndarray) -> np.ndarray:
    """A `guide` (rows, columns) in units of its mean step, turned so that its thin lines are dark."""
    steps = np.concatenate([abs(np.diff(guide, axis=axis)).ravel() for axis in (0, 1)])
    if not (steps > 0).any():
        return np.zeros_like(guide)
    guide = guide / np.nanmean(steps)
    plain = np.where(np.isnan(guide), np.nanmean(guide), guide)
    detail = np.clip(plain - ndimage.median_filter(plain, 5), -5, 5)
    return -guide if detail.mean() > 0 else guide
