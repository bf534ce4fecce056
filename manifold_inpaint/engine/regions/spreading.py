"""Depth and connection in masks that are too large to be looked at whole. The answers are exact."""

from collections.abc import Callable

import numpy as np

from ...topology import Grid
from ...topology.grid import Box
from .flags import Flags
from .tiling import corner_of, inside, shape_of


def depth_in(box: Box, known: Flags, missing: Flags, deepest: int) -> np.ndarray:
    """As `Topology.depth` gives it, but `deepest` + 1 at every missing pixel that lies deeper or has no path.

    A path of n steps stays within n pixels of the box, so the surroundings are widened only as far as is needed.
    """
    halo = min(deepest, 6)
    while True:
        around = known.tiling.grown(box, halo)
        gaps, own = missing[around], inside(box, around)
        depth = Grid(shape_of(around)).depth(known[around], gaps)[own]
        unsettled = gaps[own] & ((depth < 0) | (depth > halo))
        if halo == deepest or not unsettled.any():
            depth[unsettled] = deepest + 1
            return depth
        halo = min(deepest, 4 * halo)


def beyond(seeds: Flags, among: Flags, steps: int, stride: int) -> Flags:
    """The pixels `among` that no path within them joins to a seed in so many steps. It goes `stride` steps a pass."""
    rest = among
    while steps > 0 and rest:
        reached, step = Flags(among.tiling), min(steps, stride)
        for block in rest.blocks():
            if seeds[among.tiling.grown(block, step)].any():
                depth = depth_in(block, seeds, rest, step)
                reached[block] = (depth > 0) & (depth <= step)
        if not reached:
            break
        seeds, rest, steps = reached, rest - reached, steps - step
    return rest


def pieces_where(mask: Flags, weigh: Callable[[Box], np.ndarray | None], least: float) -> Flags:
    """The connected pieces of a mask that weigh more than `least`. `weigh` gives each pixel's weight; None is 1.

    Each block is labelled by itself. The pieces at its faces are the vertices of a graph, which joins those that touch.
    """
    from scipy import sparse
    from scipy.sparse import csgraph

    tiling, chosen = mask.tiling, Flags(mask.tiling)

    def labelled(block: Box) -> tuple[np.ndarray, np.ndarray]:
        flags, weights = mask[block], weigh(block)
        labels, count = Grid(flags.shape).holes(flags)
        return labels, np.bincount(labels[flags], None if weights is None else weights[flags], count + 1)

    blocks, total = list(mask.blocks()), 0
    at_faces, weights, edges = [], [np.empty(0)], [np.empty((2, 0), np.int64)]
    waiting: dict[tuple[int, tuple[int, ...]], np.ndarray] = {}  # faces whose other side has not come yet
    for block in blocks:
        labels, sums = labelled(block)
        faces = {(axis, end): labels.take(-end, axis) for axis in range(labels.ndim) for end in (0, 1)}
        faces = {(axis, end): face for (axis, end), face in faces.items() if _has_two_sides(mask, block, axis, end)}
        own = np.setdiff1d(np.concatenate([[0], *(face.ravel() for face in faces.values())]), [0])
        vertex = np.full(len(sums), -1)
        vertex[own] = total + np.arange(len(own))
        for (axis, end), face in faces.items():
            corner = list(corner_of(block))
            corner[axis] = block[axis].stop % tiling.shape[axis] if end else corner[axis]
            if (other := waiting.pop((axis, tuple(corner)), None)) is None:
                waiting[axis, tuple(corner)] = vertex[face].ravel()
            else:
                pairs = np.stack([other, vertex[face].ravel()])
                edges.append(np.unique(pairs[:, (pairs >= 0).all(axis=0)], axis=1))
        at_faces.append((own, total))
        weights.append(sums[own])
        total += len(own)

    first, second = np.hstack(edges).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(first), bool), (first, second)), (total, total))
    pieces = csgraph.connected_components(graph, directed=False)[1]
    joint_weights = np.bincount(pieces, np.concatenate(weights))[pieces]
    for block, (own, start) in zip(blocks, at_faces, strict=True):
        labels, sums = labelled(block)
        is_heavy = sums > least
        is_heavy[own], is_heavy[0] = joint_weights[start : start + len(own)] > least, False
        if is_heavy.any():
            chosen[block] = is_heavy[labels]
    return chosen


def joined_to_border(mask: Flags) -> Flags:
    tiling = mask.tiling

    def border(block: Box) -> np.ndarray:
        flags = np.zeros(shape_of(block), bool)
        for axis, length in enumerate(tiling.shape):
            for end in (0, 1) if length > 1 else ():
                if not _has_two_sides(mask, block, axis, end):
                    np.moveaxis(flags, axis, 0)[-end] = True
        return flags

    return pieces_where(mask, border, 0) if mask else mask


def joined_to(seeds: Flags, among: Flags) -> Flags:
    """The pixels `among` that a path within them joins to a seed."""
    return pieces_where(among, lambda block: depth_in(block, seeds, among, 1) == 1, 0) if among else among


def _has_two_sides(mask: Flags, block: Box, axis: int, end: int) -> bool:
    """Whether there are pixels beyond the block's first (0) or last (1) face along an axis."""
    tiling = mask.tiling
    return axis in tiling.periodic or (block[axis].stop < tiling.shape[axis] if end else block[axis].start > 0)
