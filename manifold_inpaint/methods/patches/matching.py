"""Find the patches that are most like a given one once they are aligned with it."""

import numpy as np

from ...compiled.blocks import Block, as_block, load_runs
from ...compiled.jit import inlined, kernel
from ...compiled.lanes import Lanes, bits, maximum, splat, sqrt, where
from ...patch_graph.ranking import offer
from .regression import Style

_UNUSABLE = 255.0
"""The flaw of a cell that no source patch may cover. It exceeds the number of cells in any patch."""


def flaws_of(depth: np.ndarray, patch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's flaw, and their sum over the patch around each. `patch` (size,) has the ascending steps to its cells.

    A known cell has none. One on a hole's rim has 1: a source may hold those, or scattered gaps would leave no source.
    """
    flaws = np.where((depth < 0) | (depth > 1), _UNUSABLE, depth)
    running = np.append(0, np.cumsum(flaws))
    reach = patch[-1]
    count = len(flaws) - 2 * reach
    sums = np.zeros(len(flaws))
    for row in np.split(reach + patch, np.flatnonzero(np.diff(patch) > 1) + 1):
        sums[reach : reach + count] += running[row[-1] + 1 :][:count] - running[row[0] :][:count]
    return flaws, sums


@kernel
def match(
    planes: np.ndarray,
    flaws: np.ndarray,
    patch_flaws: np.ndarray,
    centres: np.ndarray,
    patch: np.ndarray,
    weights: np.ndarray,
    runs: np.ndarray,
    ranks: np.ndarray,
    penalties: np.ndarray,
    style: Style,
    best_scores: np.ndarray,
    best_ranks: np.ndarray,
) -> None:
    """Score the patches in a window around each centre: their squared distance, raised by their offset and flaws.

    Args:
        planes: (channels, cells).
        flaws, patch_flaws: (cells,), from `flaws_of`.
        centres: (n,) cells.
        patch: (size,), the steps to a patch's cells.
        weights: (n, size). A row sums to 1, and is zero outside the domain.
        runs, ranks, penalties: As in `patch_graph.window.Window`, with steps in place of offsets.
        best_scores, best_ranks: (n, matches), the results, which must start infinite.
    """
    size = len(patch)
    for i in range(len(centres)):
        is_whole = True
        for j in range(size):
            is_whole = is_whole and weights[i, j] > 0
        for vector in range(len(runs) // 2):
            first = centres[i] + runs[2 * vector]
            second = centres[i] + runs[2 * vector + 1]
            cells = (centres[i], first, second)
            flaw = load_runs(as_block(patch_flaws), first, second)
            if not is_whole:  # a source may be flawed where the patch itself is outside
                for j in range(size):
                    if weights[i, j] == 0:
                        flaw -= load_runs(as_block(flaws), first + patch[j], second + patch[j])
            if not bits(flaw < _UNUSABLE):
                continue
            square = splat(style.floor)
            for c in range(0, len(planes), 2 if style.is_wave else 1):
                if style.is_wave:
                    square += _wave_gap(planes[c], planes[c + 1], cells, patch, weights[i])
                else:
                    square += _level_gap(planes[c], cells, patch, weights[i], style.alignment)
            score = square * as_block(penalties)[vector] * (1.0 + flaw * (1.0 / size))
            offer(best_scores, best_ranks, i, where(flaw < _UNUSABLE, score, np.inf), as_block(ranks)[vector])


@inlined
def _level_gap(
    plane: np.ndarray,
    cells: tuple[int, int, int],
    patch: np.ndarray,
    weights: np.ndarray,
    share: float,
) -> Lanes:
    """Σ w d² - `share` (Σ w d)² for the differences d of one `plane` between a patch and two runs of others.

    `cells` are the centres of the patch and of each run's first. `patch` has the steps from those to the cells.
    """
    block: Block = as_block(plane)
    mean = splat(0.0)
    square = splat(0.0)
    for j in range(len(patch)):
        gap = load_runs(block, cells[1] + patch[j], cells[2] + patch[j]) - plane[np.uint64(cells[0] + patch[j])]
        weighted = weights[j] * gap
        mean += weighted
        square += weighted * gap
    return maximum(square - share * mean * mean, 0.0)


@inlined
def _wave_gap(
    real: np.ndarray,
    imaginary: np.ndarray,
    cells: tuple[int, int, int],
    patch: np.ndarray,
    weights: np.ndarray,
) -> Lanes:
    """2 - 2 |Σ w conj(x) y|: as `_level_gap`, for waves x and y of amplitude 1, after the best shift in phase."""
    along = splat(0.0)
    across = splat(0.0)
    for j in range(len(patch)):
        at = np.uint64(cells[0] + patch[j])
        own_real = weights[j] * real[at]
        own_imaginary = weights[j] * imaginary[at]
        other_real = load_runs(as_block(real), cells[1] + patch[j], cells[2] + patch[j])
        other_imaginary = load_runs(as_block(imaginary), cells[1] + patch[j], cells[2] + patch[j])
        along += own_real * other_real + own_imaginary * other_imaginary
        across += own_real * other_imaginary - own_imaginary * other_real
    return maximum(2.0 - 2.0 * sqrt(along * along + across * across), 0.0)
