"""Collect the estimates of an image's tiles, and settle them."""

from dataclasses import replace
from typing import IO

import numpy as np

from ...options import DrawOptions
from ...topology.grid import Box
from ..blocks.bitmask import BitMask
from ..blocks.boxes import shape_of
from ..reader import Reader
from ..run import task
from ..run.steps import EmptyStep
from ..run.task import TileEstimate
from . import overlaps
from .store import TileStore


class Collector:
    def __init__(self, reader: Reader, file: IO[bytes], draws: DrawOptions | None, blends: bool) -> None:
        """Collect nothing yet.

        Args:
            reader: The image.
            file: Where the estimates wait.
            draws: Those to make of each tile as it comes.
            blends: Whether a mean of two estimates is as good as they are. It is not of classes, nor of grains.
        """
        partition = reader.partition
        self._reader = reader
        self._draws = draws
        self._blends = blends
        self.store = TileStore(partition, file)
        self.draw_stores = [TileStore(partition, file) for _ in range(draws.count if draws else 0)]
        self.settled = BitMask(partition)
        self.incomplete = BitMask(partition)
        """Of the settled pixels, those in which a band has found no measurement to draw on."""
        self._estimates: dict[int, TileEstimate] = {}

    @property
    def estimates(self) -> list[TileEstimate]:
        """Those so far, without their arrays, in the order of their tiles."""
        return [estimate for _, estimate in sorted(self._estimates.items())]

    def __len__(self) -> int:
        return len(self._estimates)

    def add(self, estimate: TileEstimate) -> None:
        if estimate.records is not None:
            self.store.add_drafts(estimate.number, estimate.records)
        draw_steps = np.zeros(2)
        if self._draws and estimate.assembly:
            drawn = task.draw(estimate, self._draws.count, self._draws.seed)
            for store, (records, steps) in zip(self.draw_stores, drawn, strict=True):
                store.add_drafts(estimate.number, records)
                draw_steps += steps
        self._estimates[estimate.number] = replace(estimate, records=None, assembly=None, draw_steps=draw_steps)

    def add_step(self, number: int, step: EmptyStep, layers: tuple[str, ...]) -> None:
        """The block with this number, of an image that is filled from those round it."""
        self.store.add_drafts(number, step.records(layers))
        if self._draws:
            keys = ([self._draws.seed, draw, self._reader.index or 0, number] for draw in range(self._draws.count))
            for store, records in zip(self.draw_stores, step.draws(map(np.random.default_rng, keys)), strict=True):
                store.add_drafts(number, records)

    def settle(self) -> BitMask:
        """Merge the drafts so far, and return the pixels that they settle."""
        decoder = self._reader.decoder
        settled = BitMask(self._reader.partition)
        incomplete = BitMask(self._reader.partition)
        for block, drafts in self.store.take_drafts():
            records = overlaps.encoded(overlaps.merged(drafts, decoder.manifold, self._blends), decoder)
            self.store.settle(block, records)
            settled[block] = self._mask_of(block, records["pixel"])
            if "incomplete" in (records.dtype.names or ()):
                incomplete[block] = self._mask_of(block, records["pixel"][records["incomplete"]])
        for store in self.draw_stores:
            for block, drafts in store.take_drafts():
                best = self.store.settled(block)
                assert best is not None
                store.settle(
                    block, overlaps.encoded(overlaps.merged_draw(drafts, best, decoder, self._blends), decoder)
                )
        self.settled |= settled
        self.incomplete |= incomplete
        return settled

    def _mask_of(self, block: Box, pixels: np.ndarray) -> np.ndarray:
        mask = np.zeros(shape_of(block), bool)
        mask[self._reader.partition.places(pixels, block)] = True
        return mask
