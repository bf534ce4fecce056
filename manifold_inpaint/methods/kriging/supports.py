"""For ordinary kriging: tiles of targets, each with all the nearest known pixels and ever fewer of the farther."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import spatial

from ... import tuning
from ...problem import Problem, once_for_each_problem
from ...topology import layers
from .. import nearest, separation
from ..sampling import at_most
from .tiles import cut

LARGEST = 2000
"""A support's time grows with the cube of its size, so a tile that would have more pixels is divided."""


class Supports(NamedTuple):
    tiles: list[np.ndarray]
    """Positions among the targets."""
    pixels: list[np.ndarray]
    """For each tile, the known pixels that it is predicted from."""


@dataclass(frozen=True)
class _Sizes:
    tile: float
    """Its longest side."""
    nearest: int
    """How many known pixels a target asks for; twice as many at each thinned level."""
    spacing: int
    """Of the targets that ask at the finest level; 0 for all of them."""
    levels: int


def _sizes(regime: tuning.Regime, hole_radius: int) -> _Sizes:
    """A tile holds a typical hole whole. Wide holes are few, so each can afford a large system."""
    spacing = max(2, hole_radius // 8) if hole_radius > tuning.SCATTERED_DEPTH else 0
    if regime == "volume":
        return _Sizes(tile=max(6, min(12, 3 * hole_radius)), nearest=6, spacing=spacing, levels=4)
    if regime == "wide":
        return _Sizes(tile=4 * hole_radius, nearest=16, spacing=spacing, levels=(hole_radius - 1).bit_length() + 2)
    return _Sizes(tile=max(12, 4 * hole_radius), nearest=6, spacing=spacing, levels=4)


@once_for_each_problem
def supports_of(problem: Problem) -> Supports:
    """Holes that are far shallower than the typical one get sizes of their own."""
    steps_away = problem.topology.undirected().depth(problem.depth > 0, problem.known)
    classes = np.zeros(len(problem.targets), int)  # each is a quarter as deep as the one before
    if problem.hole_radius > 4 * tuning.SCATTERED_DEPTH:
        holes = problem.holes[0][problem.targets]
        deepest = np.ones(holes.max() + 1, problem.depth.dtype)
        np.maximum.at(deepest, holes, problem.depth[problem.targets])
        classes = np.log2(np.maximum(problem.hole_radius / deepest, 1)).astype(int)[holes] // 2
    found = Supports([], [])
    for members in layers.split(np.arange(len(classes)), classes):
        radius = max(1, problem.hole_radius // 4 ** int(classes[members[0]]))
        regime = problem.regime if problem.regime == "volume" else tuning.regime(2, radius)
        _gather(problem, steps_away, members, _sizes(regime, radius), found)
    return found


def _gather(problem: Problem, steps_away: np.ndarray, members: np.ndarray, sizes: _Sizes, found: Supports) -> None:
    """Add to `found` the tiles of the targets at the positions `members`. One with too large a support is cut finer.

    `steps_away` (pixels,) are those from the nearest target.
    """
    places = problem.topology.places(problem.targets[members])
    tiles, anchors = separation.divided(problem, [members[tile] for tile in cut(places, sizes.tile)])
    supports = _nearest_at_each_level(problem, steps_away, tiles, sizes)
    if separation.is_possible(problem):
        supports = _on_their_own_side(problem, tiles, anchors, supports)
    crowded = []
    for tile, support in zip(tiles, supports, strict=True):
        if len(support) > LARGEST and sizes.tile >= 2:
            crowded.append(tile)
        else:
            found.tiles.append(tile)
            found.pixels.append(support)
    if crowded:
        _gather(problem, steps_away, np.sort(np.concatenate(crowded)), replace(sizes, tile=sizes.tile / 2), found)


def _nearest_at_each_level(
    problem: Problem, steps_away: np.ndarray, tiles: list[np.ndarray], sizes: _Sizes
) -> list[np.ndarray]:
    """Level l keeps one known pixel in each cube of side 2^l, and some targets of a tile each ask for its nearest."""
    topology = problem.topology
    asking = topology.places(problem.targets[np.concatenate(tiles)])
    tile_of = np.repeat(np.arange(len(tiles)), [len(tile) for tile in tiles])
    candidates = np.flatnonzero(steps_away > 0)
    places = topology.places(candidates)
    keys = []  # of pairs of a tile and a pixel
    for level in range(sizes.levels):
        if level:
            kept = _one_for_each_cube(places, 2**level)
            candidates = candidates[kept]
            places = places[kept]
        spacing = 2 ** (level + 1) if level else sizes.spacing
        if spacing:
            kept = _one_for_each_cube(asking, spacing, tile_of)
            asking = asking[kept]
            tile_of = tile_of[kept]
        near = steps_away[candidates] <= 5 * 2**level  # farther ones are never asked for, and would slow the tree
        count = min(sizes.nearest * (2 if level else 1), int(np.count_nonzero(near)))
        if count:
            tree = spatial.KDTree(places[near], balanced_tree=False, compact_nodes=False)
            pixels = candidates[near][tree.query(asking, range(1, count + 1))[1]]
            keys.append((tile_of[:, None] * topology.size + pixels).ravel())
    ordered = np.sort(np.concatenate(keys))
    owners, pixels = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], topology.size)
    return layers.split(pixels, owners)


def _on_their_own_side(
    problem: Problem, tiles: list[np.ndarray], anchors: np.ndarray, supports: list[np.ndarray]
) -> list[np.ndarray]:
    """The `supports` without what is separated from their tiles' `anchors`.

    The nearest pixels in space may all have been such, so the nearest ones that the targets can reach stand in.
    """
    kept = list(supports)
    for number, beyond in enumerate(separation.separated_in_lists(problem, anchors, supports)):
        if beyond.any():
            reachable = np.unique(nearest.sources(problem)[tiles[number]])
            kept[number] = np.union1d(supports[number][~beyond], at_most(int(beyond.sum()), reachable))
    return kept


def _one_for_each_cube(places: np.ndarray, side: float, groups: np.ndarray | None = None) -> np.ndarray:
    """Ascending positions in `places` (n, axes): the first in each cube of a grid, for each of the `groups` (n,)."""
    keys = np.zeros(len(places), np.int64) if groups is None else groups
    for axis in places.T:
        cubes = ((axis - axis.min()) * (1 / side) + 1e-6).astype(np.int64)
        keys = keys * (cubes.max() + 1) + cubes
    if not 0 <= keys.min() <= keys.max() < 8 * len(keys):
        return np.sort(np.unique(keys, return_index=True)[1])
    first = np.full(keys.max() + 1, len(keys))  # a table of all keys is quicker than sorting, where it is small
    np.minimum.at(first, keys, np.arange(len(keys)))
    return np.sort(first[first < len(keys)])
