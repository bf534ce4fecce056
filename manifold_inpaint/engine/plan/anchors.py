"""A coarse tile for a hole that is too wide for any tile.

Every so-manyth pixel of the hole and its surroundings makes a smaller image, which is filled. Its deep pixels then
count as known, and what lies between these anchors is filled like any shallow gap.
"""

import itertools
import math

import numpy as np

from ...topology.grid import Box
from ..blocks.boxes import box_at, corner_of, shape_of, size_of
from ..run.tile import Outlet, Tile
from .tiles import Arrays, TileReader

_COARSE_SHARE = 1 / 2
"""Of a tile's pixels, as nearly all of a coarse tile may be missing."""


def coarse_tile(tiles: TileReader, deep_box: Box) -> Tile:
    """The tile whose outlet is the anchors within a box round deep pixels."""
    reader = tiles.classes.reader
    partition = reader.partition
    thickness = min(length for length, whole in zip(shape_of(deep_box), partition.shape, strict=True) if whole > 1)
    area = partition.grown(deep_box, 2 * reader.deepest + thickness // 4)
    stride = max(2, math.ceil((size_of(area) / (_COARSE_SHARE * reader.tile_pixels)) ** (1 / reader.axes)))
    indices = [np.arange(part.start + min(stride, part.stop - part.start) // 2, part.stop, stride) for part in area]
    shape = tuple(len(along) for along in indices)

    arrays: Arrays = {}
    cells = max(1, partition.side // stride)
    for corner in itertools.product(*(range(0, length, cells) for length in shape)):
        place = tuple(slice(start, min(start + cells, length)) for start, length in zip(corner, shape, strict=True))
        centres = [along[part] for along, part in zip(indices, place, strict=True)]
        for name, array in _cells(tiles, centres, stride).items():
            arrays.setdefault(name, np.empty(shape + array.shape[len(shape) :], array.dtype))[place] = array

    is_anchor = arrays.pop("deep") & arrays["missing"]
    for axis, (along, part) in enumerate(zip(indices, deep_box, strict=True)):
        np.moveaxis(is_anchor, axis, 0)[(along < part.start) | (along >= part.stop)] = False
    places = tuple(along[own] for along, own in zip(indices, np.nonzero(is_anchor), strict=True))
    count = len(places[0])
    pixels = np.ravel_multi_index(places, partition.shape)
    return tiles.tile_of(
        arrays, Outlet(np.flatnonzero(is_anchor), pixels, np.ones(count), np.ones(count, bool)), indices
    )


def _cells(tiles: TileReader, centres: list[np.ndarray], stride: int) -> Arrays:
    """The arrays of the cells round these pixels, which are given by their indices along each axis.

    A cell shows its centre, so that a plane stays a plane. Where no centre nearby is known, it shows any known pixel,
    so that thin data is not missed. A cell with a pixel outside is outside, so that no value crosses a dam.
    """
    from scipy import ndimage

    partition = tiles.classes.reader.partition
    around = box_at([along[0] for along in centres], [along[-1] - along[0] + 1 for along in centres])
    box = partition.grown(around, 2 * stride)
    fine = tiles.arrays(box) | {"deep": tiles.deep[box]}
    known = fine["known"]
    lattice = np.ix_(*(along - start for along, start in zip(centres, corner_of(box), strict=True)))
    on_lattice = np.zeros(known.shape, bool)
    on_lattice[tuple(slice(int(each.flat[0]) % stride, None, stride) for each in lattice)] = True

    is_inside = ndimage.minimum_filter(known | fine["missing"], stride + 1, mode="nearest")[lattice]
    is_seen = ndimage.maximum_filter(known & on_lattice, 2 * stride + 1, mode="constant")[lattice]
    positions = np.arange(known.size, dtype=np.int32).reshape(known.shape)
    some_known = ndimage.maximum_filter(np.where(known, positions, -1), stride, mode="nearest")[lattice]
    chosen = np.where(~is_seen & (some_known >= 0), some_known, positions[lattice])

    cells = {name: array.reshape(known.size, *array.shape[known.ndim :])[chosen] for name, array in fine.items()}
    cells["known"] &= is_inside
    cells["missing"] &= is_inside
    cells["points"][~cells["known"]] = tiles.classes.manifold.origin
    return cells
