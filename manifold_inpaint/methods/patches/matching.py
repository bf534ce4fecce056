"""Find the patches that are most like a given one once they are aligned with it."""

import numpy as np

from ...compiled.blocks import Block, as_block, load_runs
from ...compiled.jit import inlined, kernel
from ...compiled.lanes import Lanes, bits, maximum, splat, sqrt, where
from ...patch_graph.ranking import offer
from .regression import Style

UNUSABLE = 255.0
"""The flaw of a cell that no source patch may cover. Other flaws lie between 0 and 1."""


@kernel
def match(
    planes: np.ndarray,
    flaws: np.ndarray,
    centres: np.ndarray,
    patches: np.ndarray,
    weights: np.ndarray,
    runs: np.ndarray,
    ranks: np.ndarray,
    penalties: np.ndarray,
    style: Style,
    best_scores: np.ndarray,
    best_ranks: np.ndarray,
) -> None:
    """Score the patches in a window around each centre.

    A row of `patches` holds the steps to a patch's cells in one orientation, the first row upright. A row of `weights`
    sums to 1, and is zero outside the domain. A candidate's rank is its offset's times the orientations, plus its own.
    """
    flaw_cells, size = as_block(flaws), patches.shape[1]
    for i in range(len(centres)):
        for vector in range(len(runs) // 2):
            first, second = centres[i] + runs[2 * vector], centres[i] + runs[2 * vector + 1]
            for turn in range(len(patches)):
                flaw = splat(0.0)
                for j in range(size):
                    if weights[i, j] > 0:
                        flaw += load_runs(flaw_cells, first + patches[turn, j], second + patches[turn, j])
                if not bits(flaw < UNUSABLE):
                    continue
                square = splat(style.floor)
                for c in range(0, len(planes), 2 if style.is_wave else 1):
                    cells = (centres[i], first, second)
                    if style.is_wave:
                        square += _wave_gap(planes[c], planes[c + 1], cells, patches[0], patches[turn], weights[i])
                    else:
                        square += _level_gap(planes[c], cells, patches[0], patches[turn], weights[i], style.alignment)
                score = square * as_block(penalties)[vector] * (1.0 + flaw * (1.0 / size))
                rank = as_block(ranks)[vector] * len(patches) + turn
                offer(best_scores, best_ranks, i, where(flaw < UNUSABLE, score, np.inf), rank)


@inlined
def _level_gap(
    plane: np.ndarray,
    cells: tuple[int, int, int],
    own: np.ndarray,
    other: np.ndarray,
    weights: np.ndarray,
    share: float,
) -> Lanes:
    """The mean squared difference after removing a share of the mean difference."""
    block: Block = as_block(plane)
    mean, square = splat(0.0), splat(0.0)
    for j in range(len(own)):
        gap = load_runs(block, cells[1] + other[j], cells[2] + other[j]) - plane[np.uint64(cells[0] + own[j])]
        weighted = weights[j] * gap
        mean += weighted
        square += weighted * gap
    return maximum(square - share * mean * mean, 0.0)


@inlined
def _wave_gap(
    real: np.ndarray,
    imaginary: np.ndarray,
    cells: tuple[int, int, int],
    own: np.ndarray,
    other: np.ndarray,
    weights: np.ndarray,
) -> Lanes:
    """The mean squared difference of two waves of amplitude 1, after the best shift in phase."""
    along, across = splat(0.0), splat(0.0)
    for j in range(len(own)):
        at, first, second = np.uint64(cells[0] + own[j]), cells[1] + other[j], cells[2] + other[j]
        a, b = weights[j] * real[at], weights[j] * imaginary[at]
        c, d = load_runs(as_block(real), first, second), load_runs(as_block(imaginary), first, second)
        along += a * c + b * d
        across += a * d - b * c
    return maximum(2.0 - 2.0 * sqrt(along * along + across * across), 0.0)
