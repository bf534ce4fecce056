"""Keep a method from reading pixels that the outside of the domain cuts off from its targets."""

import numpy as np

from ..compiled import threads
from ..problem import Problem, on_grids, once_for_each_problem
from ..topology import Grid
from . import nearest

_LISTS_PER_CALL = 64


class OpenGrid(Grid):
    """One whose outside is no barrier: it is only gaps that a trial does not trouble to fill."""


def is_possible(problem: Problem) -> bool:
    """If not, no two pixels are separated, and a method can spare itself the question."""
    if on_grids(problem):
        return not isinstance(problem.topology, OpenGrid) and nearest.barriers_of(problem).exist
    return _components(problem)[1] > 1


def separated(problem: Problem, pixels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(n, m): whether each of `pixels` (n,) is cut off from each of its `others` (n, m).

    On a grid `topology.barriers` says what that means. On a graph they lie in different connected components.
    """
    if on_grids(problem):
        return nearest.barriers_of(problem).separate(pixels, others)
    labels = _components(problem)[0]
    return labels[pixels, None] != labels[others]


def separated_in_lists(problem: Problem, pixels: np.ndarray, others: list[np.ndarray]) -> list[np.ndarray]:
    """As `separated`, where each pixel has its own number of `others`, and at least one."""
    masks: dict[int, np.ndarray] = {}
    by_length = np.argsort([len(each) for each in others], kind="stable")
    for span in threads.spans(len(others), _LISTS_PER_CALL):
        rows = by_length[span]
        table = separated(problem, pixels[rows], padded([others[row] for row in rows]))
        for row, mask in zip(rows.tolist(), table, strict=True):
            masks[row] = mask[: len(others[row])]
    return [masks[row] for row in range(len(others))]


def padded(lists: list[np.ndarray]) -> np.ndarray:
    """(lists, longest): a short list repeats its last entry."""
    sizes = np.array([len(each) for each in lists])
    columns = np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
    starts = np.cumsum(sizes) - sizes
    return np.concatenate(lists)[starts[:, None] + columns]


def divided(problem: Problem, tiles: list[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    """Split `tiles` of positions among the targets where a barrier runs through them.

    Returns the new tiles, and for each an anchor: the pixel of one of its targets, from which no other is separated.
    """
    finished: list[np.ndarray] = []
    anchors = []
    while tiles:
        middles = problem.targets[[tile[len(tile) // 2] for tile in tiles]]
        anchors.append(middles)
        if not is_possible(problem):
            return tiles, middles
        beyond = separated_in_lists(problem, middles, [problem.targets[tile] for tile in tiles])
        finished += [tile[~mask] for tile, mask in zip(tiles, beyond, strict=True)]
        tiles = [tile[mask] for tile, mask in zip(tiles, beyond, strict=True) if mask.any()]
    return finished, np.concatenate(anchors)


@once_for_each_problem
def _components(problem: Problem) -> tuple[np.ndarray, int]:
    return problem.topology.holes(problem.inside)
