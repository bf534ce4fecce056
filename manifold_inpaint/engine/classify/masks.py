"""The masks that depend on the image: the background, masks that grow, and those that name outliers or small grains."""

import itertools
from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from ...manifolds import Manifold
from ...progress import Progress
from ...topology.grid import Box
from ..blocks import connectivity
from ..blocks.bitmask import BitMask
from ..blocks.boxes import inside as place_within
from ..blocks.boxes import overlap, shape_of, size_of
from ..reader import Reader
from . import outliers

_DROPPED_SLICES = 3
"""In a row, or a tenth of the axis. A wider break may well part two objects."""
_OUTLIER_HALO = 12
"""A clump, its neighbours, and the clumps that those lie in."""


def without_background(domain: BitMask, empty: BitMask) -> tuple[BitMask, BitMask]:
    """The domain without the `empty` pixels that are joined to the border; and the dropped slices, which stay in it."""
    background = connectivity.joined_to_border(empty)
    dropped = _dropped_slices(domain - empty, background & domain)
    return domain - (background - dropped), dropped


def widened(seeds: BitMask, inside: BitMask, steps: int, stride: int) -> BitMask:
    """The `seeds` that are `inside`, with so many layers round them. `stride` is as for `connectivity.beyond`."""
    seeds &= inside
    if not seeds:
        return seeds
    return inside - connectivity.beyond(seeds, inside - seeds, steps, stride)


def outlying(
    reader: Reader, phases: Mapping[int, Manifold], known: BitMask, inside: BitMask, progress: Progress
) -> tuple[BitMask, BitMask]:
    """The known pixels that `mask.outliers` and `mask.min_grain` name; and those with the layers of `mask.grow`.

    What counts as a typical step is measured in each block.
    """
    partition = reader.partition
    manifold = reader.decoder.manifold
    chosen = [rules for rules in reader.metadata.rules if rules.outliers or rules.min_grain]
    if manifold.grain_angle is None and any(rules.min_grain for rules in chosen):
        raise InputError(
            f"`mask.min_grain` is for `manifold: rotation`, not {manifold.name}. Use `mask.outliers` instead."
        )
    by_rule = [BitMask(partition) for _ in chosen]
    blocks = list(known.blocks()) if chosen else []
    for done, block in enumerate(blocks):
        progress("outliers", done, len(blocks))
        box = partition.grown(block, max(_OUTLIER_HALO, *(rules.min_grain or 0 for rules in chosen)))
        pixels = _known_pixels(reader, phases, box, known[box])
        for rules, named in zip(chosen, by_rule, strict=True):
            found = outliers.spikes(pixels) if rules.outliers else np.zeros(size_of(box), bool)
            if rules.min_grain:
                found |= outliers.small_grains(pixels, rules.min_grain)
            named[block] = found.reshape(shape_of(box))[place_within(block, box)]

    every = BitMask(partition)
    removed = BitMask(partition)
    for rules, named in zip(chosen, by_rule, strict=True):
        every |= named
        removed |= widened(named, inside, rules.grow, reader.deepest) if rules.grow else named
    return every, removed


def _known_pixels(reader: Reader, phases: Mapping[int, Manifold], box: Box, known: np.ndarray) -> outliers.KnownPixels:
    manifold = reader.decoder.manifold
    points = reader.points(box, known).reshape(-1, manifold.width)
    labels = reader.labels(box).ravel() if phases else None
    topology = reader.partition.topology_of(known.shape)
    return outliers.KnownPixels(topology, manifold, points, known.ravel(), labels, phases)


def _dropped_slices(solid: BitMask, background: BitMask) -> BitMask:
    """The part of the `background` that lies in a few empty slices, between slices of the object that overlap."""
    partition = solid.partition
    dropped = BitMask(partition)
    if not background or sum(length > 1 for length in partition.shape) < 2:
        return dropped

    def slab(axis: int, start: int, stop: int) -> Box:
        return (*partition.whole[:axis], slice(start, stop), *partition.whole[axis + 1 :])

    for axis, indices in enumerate(solid.occupied()):
        for before, after in itertools.pairwise(indices.tolist()):
            if not 1 < after - before <= 1 + max(_DROPPED_SLICES, partition.shape[axis] // 10):
                continue
            one = solid[slab(axis, before, before + 1)]
            other = solid[slab(axis, after, after + 1)]
            if np.count_nonzero(one & other) <= max(np.count_nonzero(one), np.count_nonzero(other)) / 2:
                continue
            between = slab(axis, before + 1, after)
            section = np.broadcast_to(one & other, shape_of(between))
            found = BitMask(partition)
            for block in partition.blocks(between):
                shared = overlap(block, between)
                flags = np.zeros(shape_of(block), bool)
                flags[place_within(shared, block)] = section[place_within(shared, between)]
                found[block] = flags
            dropped |= found
    return dropped & background
