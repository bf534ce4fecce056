"""Depth and connection in masks that are looked at a block at a time. The answers are exact."""

import itertools
from collections.abc import Callable

import numpy as np

from ...topology.grid import Box
from .bitmask import BitMask
from .boxes import corner_of, inside

_FIRST_HALO = 6

Weigh = Callable[[Box], np.ndarray | None]
"""The weight of each pixel of a block; None is 1 for each."""


def depth_in(box: Box, sources: BitMask, among: BitMask, deepest: int) -> np.ndarray:
    """Each pixel's number of steps from the `sources`, by a path through the pixels `among`.

    It is `deepest` + 1 where it would be more, or where there is no path, and negative in neither mask. A path of
    n steps stays within n pixels of the box, so the surroundings are widened only as far as is needed.
    """
    partition = sources.partition
    halo = min(deepest, _FIRST_HALO) if partition.has_edges else deepest
    while True:
        around = partition.grown(box, halo)
        own = inside(box, around)
        passable = among[around]
        depth = partition.depth(sources[around], passable)[own]
        unsettled = passable[own] & ((depth < 0) | (depth > halo))
        if halo == deepest or not unsettled.any():
            depth[unsettled] = deepest + 1
            return depth
        halo = min(deepest, 4 * halo)


def beyond(sources: BitMask, among: BitMask, steps: int, stride: int) -> BitMask:
    """The pixels `among` that no path within them joins to a source in so many `steps`. A pass goes `stride` steps."""
    rest = among
    while steps > 0 and rest:
        step = min(steps, stride)
        reached = BitMask(among.partition)
        for block in rest.blocks():
            if sources[among.partition.grown(block, step)].any():
                depth = depth_in(block, sources, rest, step)
                reached[block] = (depth > 0) & (depth <= step)
        if not reached:
            break
        sources = reached
        rest = rest - reached
        steps -= step
    return rest


def heavy_components(mask: BitMask, weigh: Weigh, least: float) -> BitMask:
    """The connected components of a mask whose pixels weigh more than `least` together."""
    partition = mask.partition

    def labelled(block: Box) -> tuple[np.ndarray, np.ndarray]:
        flags = mask[block]
        weights = weigh(block)
        labels, count = partition.label(flags)
        return labels, np.bincount(labels[flags], None if weights is None else weights[flags], count + 1)

    joined = _weights_across_faces(mask, labelled) if partition.has_edges else {}
    heavy = BitMask(partition)
    for block in mask.blocks():
        labels, sums = labelled(block)
        if corner_of(block) in joined:
            at_faces, totals = joined[corner_of(block)]
            sums[at_faces] = totals
        is_heavy = sums > least
        is_heavy[0] = False
        if is_heavy.any():
            heavy[block] = is_heavy[labels]
    return heavy


def joined_to_border(mask: BitMask) -> BitMask:
    """The pixels of a mask that a path within it joins to the grid's border."""
    return heavy_components(mask, mask.partition.border, 0) if mask else mask


def joined_to(sources: BitMask, among: BitMask) -> BitMask:
    """The pixels `among` that a path within them joins to a source."""
    return heavy_components(among, lambda block: depth_in(block, sources, among, 1) == 1, 0) if among else among


def _weights_across_faces(
    mask: BitMask, labelled: Callable[[Box], tuple[np.ndarray, np.ndarray]]
) -> dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]]:
    """For each block, by its corner: the labels of its components that reach a face, and their whole weights.

    Those components are the vertices of a graph, whose edges join the ones that touch across a face.
    """
    from scipy import sparse
    from scipy.sparse import csgraph

    partition = mask.partition
    vertices: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
    weights = [np.empty(0)]
    edges = [np.empty((2, 0), np.int64)]
    waiting: dict[tuple[int, tuple[int, ...]], np.ndarray] = {}  # faces whose other side has not come yet
    total = 0
    for block in mask.blocks():
        labels, sums = labelled(block)
        sides = [each for each in itertools.product(range(labels.ndim), (0, 1)) if partition.continues(block, *each)]
        faces = {(axis, end): labels.take(-end, axis).ravel() for axis, end in sides}
        at_faces = np.setdiff1d(np.concatenate([[0], *faces.values()]), [0])
        vertex = np.full(len(sums), -1)
        vertex[at_faces] = total + np.arange(len(at_faces))
        for (axis, end), face in faces.items():
            corner = list(corner_of(block))
            if end:
                corner[axis] = block[axis].stop % partition.shape[axis]
            if (other := waiting.pop((axis, tuple(corner)), None)) is None:
                waiting[axis, tuple(corner)] = vertex[face]
            else:
                pairs = np.stack([other, vertex[face]])
                edges.append(np.unique(pairs[:, (pairs >= 0).all(axis=0)], axis=1))
        vertices[corner_of(block)] = at_faces, vertex[at_faces]
        weights.append(sums[at_faces])
        total += len(at_faces)

    first, second = np.hstack(edges).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(first), bool), (first, second)), (total, total))
    components = csgraph.connected_components(graph, directed=False)[1]
    whole_weights = np.bincount(components, np.concatenate(weights))[components]
    return {corner: (at_faces, whole_weights[own]) for corner, (at_faces, own) in vertices.items()}
