"""For ordinary kriging: tiles of targets, each with all the nearest known pixels and ever fewer of the farther."""

from dataclasses import replace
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
    """Holes that are far shallower than the typical one get sizes of their own."""
    away = problem.topology.undirected().depth(problem.depth > 0, problem.known)  # steps from the nearest target
    classes = np.zeros(len(problem.targets), int)
    if problem.hole_radius > 4 * tuning.SCATTERED_DEPTH:
        holes = problem.holes[0][problem.targets]
        deepest = np.ones(holes.max() + 1, problem.depth.dtype)
        np.maximum.at(deepest, holes, problem.depth[problem.targets])
        classes = np.log2(np.maximum(problem.hole_radius / deepest, 1)).astype(int)[holes] // 2
    found = Supports([], [])
    for members in layers.split(np.arange(len(classes)), classes):
        radius = max(1, problem.hole_radius // 4 ** int(classes[members[0]]))
        regime = problem.regime if problem.regime == "volume" else tuning.regime(2, radius)
        _gather(problem, away, members, tuning.support_sizes(regime, radius), found)
    return found


def _gather(
    problem: Problem, away: np.ndarray, members: np.ndarray, sizes: tuning.SupportSizes, found: Supports
) -> None:
    """Add the tiles of the targets at the positions `members`. One whose support is too large is cut finer."""
    crowded = []
    for tile, support in zip(*_tiled(problem, away, members, sizes), strict=True):
        if len(support) > tuning.LARGEST_SUPPORT and sizes.tile >= 2:
            crowded.append(members[tile])
        else:
            found.tiles.append(members[tile])
            found.pixels.append(support)
    if crowded:
        _gather(problem, away, np.sort(np.concatenate(crowded)), replace(sizes, tile=sizes.tile / 2), found)


def _tiled(problem: Problem, away: np.ndarray, members: np.ndarray, sizes: tuning.SupportSizes) -> Supports:
    """Level l keeps one known pixel in each cube of side 2^l, and some targets of a tile each ask for its nearest."""
    topology = problem.topology
    wanted = topology.places(problem.targets[members])
    tiles = cut(wanted, sizes.tile)
    tile_of = np.empty(len(wanted), np.int64)
    tile_of[np.concatenate(tiles)] = np.repeat(np.arange(len(tiles)), [len(tile) for tile in tiles])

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
