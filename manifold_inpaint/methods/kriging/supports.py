"""For ordinary kriging: tiles of targets, each with all the nearest known pixels and ever fewer of the farther."""

from typing import NamedTuple

import numpy as np
from scipy import spatial

from ... import tuning
from ...problem import Problem, once_for_each_problem
from ...topology import layers
from .tiles import cut


class Supports(NamedTuple):
    tiles: list[np.ndarray]
    """Positions among the targets."""
    pixels: list[np.ndarray]
    """For each tile, the known pixels that it is predicted from."""


@once_for_each_problem
def supports_of(problem: Problem) -> Supports:
    """Level l keeps one known pixel in each cube of side 2^l, and some targets of a tile each ask for its nearest."""
    topology = problem.topology
    sizes = tuning.support_sizes(problem.regime, problem.hole_radius)
    wanted = topology.places(problem.targets)
    tiles = cut(wanted, sizes.tile)
    tile_of = np.empty(len(wanted), np.int64)
    tile_of[np.concatenate(tiles)] = np.repeat(np.arange(len(tiles)), [len(tile) for tile in tiles])
    away = topology.undirected().depth(problem.depth > 0, problem.known)  # steps from the nearest target

    pairs, asking, candidates = [], np.arange(len(wanted)), np.flatnonzero(away > 0)
    places = topology.places(candidates)
    for level in range(sizes.levels):
        if level:
            kept = _one_for_each_cube(places, 2**level)
            candidates, places = candidates[kept], places[kept]
        if spacing := 2 ** (level + 1) if level else sizes.spacing:
            asking = asking[_one_for_each_cube(wanted[asking], spacing, tile_of[asking])]
        near = away[candidates] <= 5 * 2**level  # farther ones are never asked for, and would slow the tree
        if count := min(sizes.nearest * (2 if level else 1), int(np.count_nonzero(near))):
            tree = spatial.KDTree(places[near], balanced_tree=False, compact_nodes=False)
            found = candidates[near][tree.query(wanted[asking], range(1, count + 1))[1]]
            pairs.append((tile_of[asking, None] * topology.size + found).ravel())
    keys = np.sort(np.concatenate(pairs))
    owners, pixels = np.divmod(keys[np.diff(keys, prepend=-1) > 0], topology.size)
    return Supports(tiles, layers.split(pixels, owners))


def _one_for_each_cube(places: np.ndarray, side: float, groups: np.ndarray | None = None) -> np.ndarray:
    """Ascending positions in `places` (n, axes): the first in each cube of a grid, for each of the `groups`."""
    keys = np.zeros(len(places), np.int64) if groups is None else groups
    for axis in places.T:
        cubes = ((axis - axis.min()) * (1 / side) + 1e-6).astype(np.int64)
        keys = keys * (cubes.max() + 1) + cubes
    if not 0 <= keys.min() <= keys.max() < 8 * len(keys):
        return np.sort(np.unique(keys, return_index=True)[1])
    first = np.full(keys.max() + 1, len(keys))
    np.minimum.at(first, keys, np.arange(len(keys)))
    return np.sort(first[first < len(keys)])
