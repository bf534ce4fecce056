"""Find each pixel's class: known, missing or outside; and of the missing, which can be filled.

Nothing is solved here, so this is also all that `mfinpaint check` does.
"""

import math
import time
from dataclasses import replace

from ... import manifolds
from ...encodings.layout import doubts
from ...errors import InputError
from ...notices import Notice
from ...options import FillOptions
from ...progress import Progress, silent
from ..blocks import connectivity
from ..blocks.bitmask import BitMask
from ..reader import Reader
from ..result import Counts
from . import depths, findings, masks, outages, wild
from .classes import PixelClasses, Surroundings
from .scan import Scan
from .values import describe_values

__all__ = ["PixelClasses", "between_steps", "classify"]


def classify(reader: Reader, options: FillOptions, may_be_empty: bool, progress: Progress = silent) -> PixelClasses:
    """Classify one image, or refuse it.

    Args:
        reader: The image. Its encoding is settled here.
        options: Of these, `max_distance`, `max_area`, `max_gap` and `denoise` count.
        may_be_empty: Whether an image without a known pixel is only unreachable.
        progress: Is told of each pass over the blocks.
    """
    start = time.perf_counter()
    metadata = reader.metadata
    manifold = reader.decoder.manifold
    phases = {label: manifolds.create(phase, (manifold.width,)) for label, phase in metadata.phases.items()}
    scan = Scan(reader, progress if not reader.partition.is_single else silent)
    notices = _judge_scan(reader, scan)

    named, removed = masks.outlying(reader, phases, scan.known, scan.inside, progress)
    known = scan.known - removed
    partial = scan.partial - removed
    missing = scan.inside - known
    if named and not known:
        raise InputError(findings.NOTHING_LEFT)
    if not (known or partial or may_be_empty):
        raise InputError(findings.why_nothing_is_known(metadata, scan.tally))
    notices += findings.judge_mask(reader, scan)

    nowhere = BitMask(reader.partition)
    wild_pixels = wild.find(reader, scan, known) if missing or options.denoise else nowhere
    sources = (known - wild_pixels) or partial
    too_large, left_out = outages.too_long(reader, known - wild_pixels, partial, options.max_gap)
    if options.max_area is not None and missing:
        too_large |= connectivity.heavy_components(missing, lambda block: None, options.max_area)
    reach = depths.reach(reader, sources, missing, wild_pixels, too_large, options.max_distance)
    filled = missing - reach.unreachable - reach.too_far

    counts = _counts(known, missing, filled, reach.unreachable)
    outside = math.prod(metadata.layout.shape) - metadata.padding - counts.known - counts.missing
    counts = replace(counts, invalid=scan.invalid.count(), outside=outside, outliers=named.count())
    if wild_pixels:
        notices.append(findings.wild_values(wild_pixels.count(), wild_pixels.first()))
    notices += findings.judge_unfilled(counts, reader.decoder.gaps)
    return PixelClasses(
        reader=reader,
        geometry=manifold.resolved(reader.geometry),
        phases=phases,
        known=known,
        wild=wild_pixels,
        partial=partial,
        sources=sources,
        filled=filled,
        unfilled=missing - filled,
        depths=reach.depths,
        values=describe_values(reader, scan.sample, bool(wild_pixels)),
        counts=counts,
        notices=notices,
        seconds=time.perf_counter() - start - reader.seconds,
        left_out=left_out,
    )


def between_steps(classes: PixelClasses, surroundings: Surroundings, options: FillOptions) -> PixelClasses:
    """The classes of an image without a known pixel, if it is filled from the images round it in time."""
    reader = classes.reader
    missing = classes.unfilled
    nowhere = BitMask(reader.partition)
    reach = depths.Reach(nowhere, missing, classes.depths)
    if surroundings.images:
        sources = surroundings.pixels & missing
        too_large = nowhere
        if options.max_area is not None and missing - sources:
            too_large = connectivity.heavy_components(missing - sources, lambda block: None, options.max_area)
        reach = depths.reach(reader, sources, missing - sources, nowhere, too_large, options.max_distance)
        classes = replace(classes, values=surroundings.images[0].values, surroundings=surroundings)
    filled = missing - reach.unreachable - reach.too_far
    counts = _counts(classes.known, missing, filled, reach.unreachable)
    counts = replace(counts, invalid=classes.counts.invalid, outside=classes.counts.outside)
    outdated = findings.judge_unfilled(classes.counts, reader.decoder.gaps)
    notices = [notice for notice in classes.notices if notice not in outdated]
    notices += findings.judge_unfilled(counts, reader.decoder.gaps)
    return replace(classes, filled=filled, unfilled=missing - filled, counts=counts, notices=notices)


def _judge_scan(reader: Reader, scan: Scan) -> list[Notice]:
    encoding = reader.decoder.encoding
    sentences = list(encoding.warnings)
    if reader.metadata.layout_is_guessed and (doubted := doubts(reader.metadata.layout, reader.geometry)):
        if findings.last_axis_jumps(reader, scan):
            raise InputError(f"The values jump along the last axis. {doubted[0]}")
        sentences += doubted
    notices = [Notice.of(sentence) for sentence in sentences]
    if scan.invalid:
        count = scan.invalid.count()
        notices.append(findings.invalid_points(encoding, count, scan.tally.candidates, scan.invalid.first()))
    if scan.dropped:
        notices.append(findings.dropped_slices(scan.dropped.count(), scan.dropped.first()))
    return notices


def _counts(known: BitMask, missing: BitMask, filled: BitMask, unreachable: BitMask) -> Counts:
    gaps = missing.count()
    unfilled = gaps - filled.count()
    lost = unreachable.count()
    return Counts(known.count(), gaps, gaps - unfilled, unfilled, 0, lost, unfilled - lost, 0)
