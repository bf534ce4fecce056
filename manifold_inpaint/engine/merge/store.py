"""Estimates in a scratch file, by block: a record for each pixel, with its flat index and its layers."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from ...topology import layers
from ...topology.grid import Box
from ..blocks.boxes import corner_of, overlap, shape_of
from ..blocks.partition import Partition

_INDEX_STEP = 1024
"""Records between two whose pixel is kept in memory."""


@dataclass(frozen=True)
class _Stretch:
    offset: int
    count: int
    dtype: np.dtype


class TileStore:
    """Drafts may come in any order, and several for one pixel. Once a block is settled, it can be read.

    Several stores may share a file.
    """

    def __init__(self, partition: Partition, file: IO[bytes]) -> None:
        self._partition = partition
        self._file = file
        self._drafts: defaultdict[tuple[int, ...], dict[int, _Stretch]] = defaultdict(dict)
        self._settled: dict[tuple[int, ...], tuple[_Stretch, np.ndarray]] = {}

    def add_drafts(self, number: int, records: np.ndarray) -> None:
        """Those of the tile with this number."""
        partition = self._partition
        if partition.is_single:
            self._drafts[corner_of(partition.whole)][number] = self._append(records)
            return
        blocks = tuple(place // partition.side for place in np.unravel_index(records["pixel"], partition.shape))
        for own in layers.split(np.arange(len(records)), np.ravel_multi_index(blocks, partition.counts)):
            corner = tuple(int(block[own[0]]) * partition.side for block in blocks)
            self._drafts[corner][number] = self._append(records[own])

    def take_drafts(self) -> Iterator[tuple[Box, np.ndarray]]:
        """Each block that has any, with its drafts in the order of their tiles' numbers, whichever came first."""
        for block in self._partition.blocks():
            stretches = sorted(self._drafts.pop(corner_of(block), {}).items())
            if any(stretch.count for _, stretch in stretches):
                yield block, np.concatenate([self._read(stretch) for _, stretch in stretches])

    def settle(self, block: Box, records: np.ndarray) -> None:
        """Add the final records of some of a block's pixels, in ascending order."""
        if (earlier := self.settled(block)) is not None:
            records = np.concatenate([earlier, records])
            records = records[np.argsort(records["pixel"])]
        self._settled[corner_of(block)] = self._append(records), records["pixel"][::_INDEX_STEP].copy()

    def settled(self, block: Box) -> np.ndarray | None:
        found = self._settled.get(corner_of(block))
        return None if found is None else self._read(found[0])

    def within(self, box: Box) -> Iterator[tuple[tuple[np.ndarray, ...], np.ndarray]]:
        """For each block that meets a box within the image: the places in the box of its records there, and those."""
        partition = self._partition
        for block in partition.blocks(box):
            if corner_of(block) not in self._settled:
                continue
            stretch, index = self._settled[corner_of(block)]
            ends = np.ravel_multi_index(
                tuple((part.start, part.stop - 1) for part in overlap(block, box)), partition.shape
            )
            first, last = np.searchsorted(index, ends, side="right") * _INDEX_STEP
            records = self._read(stretch, max(0, first - _INDEX_STEP), min(last, stretch.count))
            places = partition.places(records["pixel"], box)
            is_in = np.ones(len(records), bool)
            for place, length in zip(places, shape_of(box), strict=True):
                is_in &= (place >= 0) & (place < length)
            yield (places, records) if is_in.all() else (tuple(place[is_in] for place in places), records[is_in])

    def _append(self, records: np.ndarray) -> _Stretch:
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(np.ascontiguousarray(records).view(np.uint8).data)
        return _Stretch(offset, len(records), records.dtype)

    def _read(self, stretch: _Stretch, start: int = 0, stop: int | None = None) -> np.ndarray:
        size = stretch.dtype.itemsize
        count = (stretch.count if stop is None else stop) - start
        self._file.seek(stretch.offset + start * size)
        return np.frombuffer(self._file.read(count * size), stretch.dtype)
