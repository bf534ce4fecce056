"""The passes over an image's stored numbers that tell which pixels hold a point."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...encodings.layout import chosen_rows
from ...progress import Progress
from ...topology.grid import Box
from ..blocks.bitmask import BitMask
from ..dataset import Image
from ..decoding import SortedPixels, scattered
from ..reader import Reader
from . import masks
from .values import Sample


@dataclass
class Tally:
    """Counts of pixels, for the messages."""

    in_domain: int = 0
    masked: int = 0
    candidates: int = 0
    has_domain: bool = False


class Scan:
    """Creating one reads the image and settles its encoding.

    One pass is enough, unless a mask grows, or what is valid depends on what is detected.
    """

    def __init__(self, reader: Reader, progress: Progress) -> None:
        self._reader = reader
        self._progress = progress
        partition = reader.partition
        self.inside = BitMask(partition)
        """The domain, without the background."""
        self.known = BitMask(partition)
        self.invalid = BitMask(partition)
        self.partial = BitMask(partition)
        self.masked = BitMask(partition)
        self.dropped = BitMask(partition)
        """Empty slices through the object, which are gaps though they are joined to the background."""
        self.tally = Tally()
        self.sample = Sample(reader.decoder, math.prod(partition.shape))
        self._grown = BitMask(partition)

        encoding = reader.decoder.encoding
        grows = any(rules.grow for rules in reader.metadata.rules)
        is_direct = not grows and not encoding.judges_by_sample
        self._sort(observing=not grows, validating=is_direct)
        if grows:
            for _, _, pixels in self._blocks():
                self._observe(pixels)
        with np.errstate(all="ignore"):
            encoding.settle()
        if not is_direct:
            for block, image, pixels in self._blocks():
                self._validate(block, image, pixels)

    def _blocks(self) -> Iterator[tuple[Box, Image, SortedPixels]]:
        blocks = self._reader.partition.blocks()
        for done, block in enumerate(blocks):
            self._progress("reading", done, len(blocks))
            image = self._reader.read(block)
            if self._grown:
                image = replace(image, missing=self._grown[block] | self.masked[block])
            yield block, image, self._reader.decoder.sort(image)

    def _sort(self, observing: bool, validating: bool) -> None:
        """Sort the pixels by what they hold, find the background, and let the masks grow."""
        reader = self._reader
        metadata = reader.metadata
        domain = BitMask(reader.partition)
        empty = BitMask(reader.partition)
        seeds = [BitMask(reader.partition) for _ in metadata.rules]
        for block, image, pixels in self._blocks():
            self.tally.in_domain += int(np.count_nonzero(pixels.domain))
            self.tally.masked += int(np.count_nonzero(pixels.masked))
            self.tally.has_domain = image.domain is not None
            domain[block] = pixels.domain
            self.masked[block] = pixels.masked
            if metadata.outline:
                empty[block] = ~(pixels.candidates | pixels.masked | self._partly_measured(image, pixels))
            elif image.domain is None:
                empty[block] = pixels.blank
            for rules, named, own in zip(metadata.rules, image.named, seeds, strict=True):
                if rules.grow and named is not None:
                    own[block] = named.reshape(pixels.domain.shape)
                elif rules.grow and not (rules.outliers or rules.min_grain):
                    own[block] = ~(pixels.candidates | pixels.masked)
            if observing:
                self._observe(pixels)
            if validating:
                self._validate(block, image, pixels)

        self.inside, self.dropped = masks.without_background(domain, empty)
        for rules, own in zip(metadata.rules, seeds, strict=True):
            self._grown |= masks.widened(own, self.inside, rules.grow or 0, reader.deepest)

    def _observe(self, pixels: SortedPixels) -> None:
        encoding = self._reader.decoder.encoding
        observe = encoding.observe if self._reader.partition.is_single else encoding.observe_part
        with np.errstate(all="ignore"):
            observe(pixels.rows, pixels.candidates)

    def _validate(self, block: Box, image: Image, pixels: SortedPixels) -> None:
        valid = self._reader.decoder.are_valid(pixels.rows)
        known = pixels.candidates if valid.all() else scattered(valid, pixels.candidates)
        self.tally.candidates += len(valid)
        self.known[block] = known
        self.invalid[block] = scattered(~valid, pixels.candidates)
        self.partial[block] = self._partly_measured(image, replace(pixels, candidates=known))
        self.sample.add(block, chosen_rows(pixels.rows, valid), known, self._reader.partition.topology_of(known.shape))

    def _partly_measured(self, image: Image, pixels: SortedPixels) -> np.ndarray:
        """A mask of the pixels that hold no whole point, but some of its bands or factors."""
        decoder = self._reader.decoder
        if len(decoder.factor_columns) == 1:
            return np.zeros(pixels.domain.shape, bool)
        gaps = pixels.domain & ~(pixels.masked | pixels.candidates | pixels.blank)
        return scattered(~np.isnan(decoder.partial_points(image, gaps)).all(axis=1), gaps)
