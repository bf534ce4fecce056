"""The passes over a large image's numbers that tell which pixels are known, as `surveying.survey` does for a whole."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ... import encodings
from ...compiled import threads
from ...encodings import Encoding
from ...errors import InputError
from ...options import EncodingOptions, ManifoldOptions
from ...progress import Progress
from ...topology import Grid
from ...topology.grid import Box
from .. import findings, wild
from ..image import Image
from ..reading import Reading, read
from . import spreading
from .flags import Flags
from .large import LargeImage
from .tiling import inside, shape_of

_CHUNK = 2**16  # numbers decoded at once, so that temporary arrays stay in the cache
_SAMPLE = 4001
_OUTLIER_HALO = 12  # a clump, its neighbours, and the clumps that those lie in


class Sweeps:
    """Creating one reads the image: once, unless a mask grows or what is valid depends on what is detected."""

    def __init__(self, large: LargeImage, geometry: ManifoldOptions, options: EncodingOptions, tell: Progress) -> None:
        self._large, self._geometry, self._options, self._tell = large, geometry, options, tell
        self._tiling = tiling = large.tiling
        self.model = model = large.read(tuple(slice(0, 1) for _ in tiling.shape), False)
        """A single pixel, for what all of them share."""
        self.encoding: Encoding = read(model, geometry, options).encoding
        encodings.check_keys(self.encoding)
        self.outside, self.background, self.missing, self.invalid, self._grown = (Flags(tiling) for _ in range(5))
        self.masked = self.in_domain = self.candidates = self.outliers = 0
        self._samples: list[np.ndarray] = []
        self._balls: list[tuple[Box, np.ndarray, float]] = []  # a block's points lie within this distance of this one

        grows = any(mask.rules.grow for mask in model.ruled_masks)
        is_direct = not grows and not self.encoding.judges_by_sample
        self._sort(observing=not grows, judging=is_direct)
        for _, _, reading in self._readings() if grows else ():
            self._observe(reading)
        with np.errstate(all="ignore"):
            self.encoding.settle()
        for block, _, reading in () if is_direct else self._readings():
            self._judge(block, reading)
        self.missing = (self.missing | self._grown | self.invalid) - self.background
        self.outside |= self.background
        self._remove_outliers()

    @property
    def known(self) -> Flags:
        return ~(self.missing | self.outside)

    def wild_pixels(self) -> Flags:
        """Only the blocks that reach far beyond the bulk of the whole image are read again."""
        found, manifold = Flags(self._tiling), self.encoding.manifold
        if not self._samples or (bulk := wild.bulk_of(manifold, np.concatenate(self._samples))) is None:
            return found
        known = self.known
        for block, point, radius in self._balls:
            if float(manifold.distance(bulk[0], point[None])[0]) + radius > bulk[1]:
                box = self._tiling.grown(block, min(wild.WILD_PATCH, self._large.deepest))
                own = wild.find(Grid(shape_of(box)), manifold, *self._decoded(box, known), bulk)
                if own is not None:
                    found[block] = own[inside(block, box)]
        return found

    def _readings(self) -> Iterator[tuple[Box, Image, Reading]]:
        blocks = self._tiling.blocks()
        for done, block in enumerate(blocks):
            self._tell("survey", done, len(blocks))
            image = self._large.read(block, False)
            if self._grown:
                image = replace(image, missing=self._grown[block] | (False if image.missing is None else image.missing))
            yield block, image, read(image, self._geometry, self._options, self.encoding)

    def _sort(self, observing: bool, judging: bool) -> None:
        """Sort the pixels by what they hold, find the background, and let the masks grow."""
        empty, ruled = Flags(self._tiling), self.model.ruled_masks
        seeds = {
            number: Flags(self._tiling)
            for number, mask in enumerate(ruled)
            if mask.rules.grow and (mask.named is not None or not (mask.rules.outliers or mask.rules.min_grain))
        }
        for block, image, reading in self._readings():
            self.masked += int(np.count_nonzero(reading.masked))
            self.in_domain += int(np.count_nonzero(reading.domain))
            self.outside[block], self.missing[block] = ~reading.domain, reading.domain & ~reading.candidates
            if image.outline or image.domain is None:
                empty[block] = ~(reading.candidates | reading.masked) if image.outline else reading.blank
            for number, flags in seeds.items():
                named = image.ruled_masks[number].named
                flags[block] = ~(reading.candidates | reading.masked) if named is None else named
            if observing:
                self._observe(reading)
            if judging:
                self._judge(block, reading)
        self.background = spreading.joined_to_border(empty) - self.outside
        for number, flags in seeds.items():
            self._grown |= self._widened(flags, ruled[number].rules.grow or 0)

    def _widened(self, seeds: Flags, steps: int) -> Flags:
        """Within the domain."""
        outside, others = self.outside | self.background, Flags(self._tiling)
        if not (seeds := seeds - outside):
            return seeds
        for block in self._tiling.blocks():
            others[block] = ~(outside[block] | seeds[block])
        return seeds | (others - spreading.beyond(seeds, others, steps, self._large.deepest))

    def _observe(self, reading: Reading) -> None:
        with np.errstate(all="ignore"):
            self.encoding.observe_part(reading.rows, reading.candidates)

    def _judge(self, block: Box, reading: Reading) -> None:
        """Find the invalid points, and keep what the search for wild ones needs."""
        encoding, manifold, rows = self.encoding, self.encoding.manifold, reading.rows
        valid, centre, radius = np.empty(len(rows), bool), None, 0.0
        for span in threads.spans(len(rows), _CHUNK // rows.shape[1]):
            with np.errstate(all="ignore"):
                points = encoding.decode(rows[span])
                valid[span] = good = encoding.valid(points)
            if not manifold.is_bounded and good.any():
                points = manifold.clean(points if good.all() else points[good])
                centre = points[len(points) // 2].copy() if centre is None else centre
                radius = max(radius, float(manifold.distance(centre, points).max()))
                stride = 1 + math.prod(self._tiling.shape) // (4 * _SAMPLE)
                self._samples.append(points[-(self.candidates + span.start) % stride :: stride].copy())
        self.candidates += len(rows)
        if centre is not None:
            self._balls.append((block, centre, radius))
        if not valid.all():
            invalid = np.zeros_like(reading.candidates)
            invalid[reading.candidates] = ~valid
            self.invalid[block] = invalid

    def _decoded(self, box: Box, known: Flags) -> tuple[np.ndarray, np.ndarray]:
        image = replace(self._large.around(box), missing=None, domain=known[box])
        return read(image, self._geometry, self._options, self.encoding).decode(self.encoding.manifold.origin)

    def _remove_outliers(self) -> None:
        """What counts as a typical step is measured in each block."""
        chosen = [mask.rules for mask in self.model.ruled_masks if mask.rules.outliers or mask.rules.min_grain]
        if not chosen:
            return
        from .. import outliers

        manifold, known, blocks = self.encoding.manifold, self.known, self._tiling.blocks()
        if manifold.grain_angle is None and any(rules.min_grain for rules in chosen):
            raise InputError(findings.no_grains(manifold))
        named = [Flags(self._tiling) for _ in chosen]
        for done, block in enumerate(blocks):
            self._tell("outliers", done, len(blocks))
            if not known[block].any():
                continue
            box = self._tiling.grown(block, max(_OUTLIER_HALO, *(rules.min_grain or 0 for rules in chosen)))
            points, is_known = self._decoded(box, known)
            pixels = outliers.KnownPixels(Grid(is_known.shape), manifold, points, is_known.ravel())
            for rules, flags in zip(chosen, named, strict=True):
                found = outliers.spikes(pixels) if rules.outliers else np.zeros(is_known.size, bool)
                if rules.min_grain:
                    found |= outliers.small_grains(pixels, rules.min_grain)
                flags[block] = found.reshape(is_known.shape)[inside(block, box)]
        every = Flags(self._tiling)
        for rules, flags in zip(chosen, named, strict=True):
            every |= flags
            self.missing |= self._widened(flags, rules.grow) if rules.grow else flags
        self.outliers = every.count()
