"""Filled pixels on disk, by block: a record for each, with its flat index, its stored numbers and its uncertainty."""

from collections import defaultdict
from collections.abc import Iterator
from typing import IO

import numpy as np

from ...topology import layers
from ...topology.grid import Box
from .tiling import Tiling, corner_of, overlap, shape_of

_INDEX_STEP = 1024  # records between two whose pixel is kept in memory


def record_type(dtype: np.dtype, width: int) -> np.dtype:
    row = ("row", dtype.newbyteorder("="), (width,))
    return np.dtype([("pixel", np.int32), ("share", np.float32), ("uncertainty", np.float32), row])


def records_of(
    pixels: np.ndarray, rows: np.ndarray, shares: np.ndarray | float, uncertainty: np.ndarray | float
) -> np.ndarray:
    records = np.empty(len(pixels), record_type(rows.dtype, rows.shape[1]))
    records["pixel"], records["row"], records["share"], records["uncertainty"] = pixels, rows, shares, uncertainty
    return records


class Ledger:
    """Drafts may come in any order, and several for one pixel. Then each block is settled, and can be read."""

    def __init__(self, tiling: Tiling, dtype: np.dtype, file: IO[bytes]) -> None:
        self._tiling, self._dtype, self._file, self._end = tiling, dtype, file, 0
        self._drafts: defaultdict[tuple[int, ...], dict[int, tuple[int, int]]] = defaultdict(dict)
        self._settled: dict[tuple[int, ...], tuple[int, int, np.ndarray]] = {}

    def draft(self, number: int, records: np.ndarray) -> None:
        tiling = self._tiling
        blocks = tuple(place // tiling.side for place in np.unravel_index(records["pixel"], tiling.shape))
        for own in layers.split(np.arange(len(records)), np.ravel_multi_index(blocks, tiling.counts)):
            corner = tuple(int(block[own[0]]) * tiling.side for block in blocks)
            self._drafts[corner][number] = self._append(records[own]), len(own)

    def drafts(self, block: Box) -> np.ndarray:
        """In the order of their numbers, whichever came first."""
        stretches = sorted(self._drafts.pop(corner_of(block), {}).items())
        return np.concatenate([np.empty(0, self._dtype), *(self._read(*stretch) for _, stretch in stretches)])

    def settle(self, block: Box, records: np.ndarray) -> None:
        """One for each filled pixel, ascending."""
        self._settled[corner_of(block)] = self._append(records), len(records), records["pixel"][::_INDEX_STEP].copy()

    def within(self, box: Box) -> Iterator[tuple[tuple[np.ndarray, ...], np.ndarray]]:
        """For each block, the places in the box of its filled pixels there, and their records."""
        tiling = self._tiling
        for block in tiling.blocks(box):
            if corner_of(block) not in self._settled:
                continue
            (start, count, index), shared = self._settled[corner_of(block)], overlap(block, box)
            ends = np.ravel_multi_index(tuple((part.start, part.stop - 1) for part in shared), tiling.shape)
            first, last = np.searchsorted(index, ends, side="right") * _INDEX_STEP
            first = max(0, first - _INDEX_STEP)
            records = self._read(start + first, min(last, count) - first)
            places = tiling.places(records["pixel"], box)
            is_in = np.logical_and.reduce([(p >= 0) & (p < n) for p, n in zip(places, shape_of(box), strict=True)])
            yield tuple(place[is_in] for place in places), records[is_in]

    def _append(self, records: np.ndarray) -> int:
        self._file.seek(self._end * self._dtype.itemsize)
        self._file.write(records.tobytes())
        self._end += len(records)
        return self._end - len(records)

    def _read(self, start: int, count: int) -> np.ndarray:
        self._file.seek(start * self._dtype.itemsize)
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype)
