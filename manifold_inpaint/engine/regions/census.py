"""What can be filled in a large image. It gives the counts and warnings that a survey of the whole would."""

import functools
import math
import time
from dataclasses import dataclass

import numpy as np

from ...encodings import Encoding, Gaps
from ...encodings.layout import doubts
from ...errors import InputError
from ...options import EncodingOptions, FillOptions, ManifoldOptions
from ...progress import Progress, silent
from .. import findings
from ..result import Counts
from . import spreading
from .clusters import Cluster, clusters_in, typical_depth
from .flags import Flags
from .large import LargeImage
from .sweeps import Sweeps


@dataclass(frozen=True)
class Census:
    large: LargeImage
    geometry: ManifoldOptions
    encoding: Encoding
    gaps: Gaps
    known: Flags
    wild: Flags
    filled: Flags
    deep: Flags
    """Of the filled, those that lie deeper than `LargeImage.deepest`."""
    unfilled: Flags
    clusters: list[Cluster]
    """Of the `rim`."""
    hole_radius: int
    counts: Counts
    warnings: list[str]
    seconds: float

    @functools.cached_property
    def rim(self) -> Flags:
        """The filled pixels that are not deep."""
        return self.filled - self.deep


def take_census(
    large: LargeImage, options: FillOptions, stated: EncodingOptions, allow_empty: bool = False, tell: Progress = silent
) -> Census:
    start = time.perf_counter()
    sweeps = Sweeps(large, options.manifold, stated, tell)
    encoding, known, missing = sweeps.encoding, sweeps.known, sweeps.missing
    gaps, outside, invalid = missing.count(), sweeps.outside.count(), sweeps.invalid.count()
    known_count = math.prod(large.layout.shape) - gaps - outside
    warnings = _judge(large, sweeps, options.manifold, invalid)
    if sweeps.outliers and not known_count:
        raise InputError(findings.NOTHING_LEFT)
    if not known_count and not allow_empty:
        raise InputError(findings.why_nothing_is_known(sweeps.model, sweeps.masked, sweeps.in_domain))

    too_large = Flags(large.tiling)
    if options.max_area is not None and missing:
        too_large = spreading.pieces_where(missing, lambda block: None, options.max_area)
    farthest = options.max_distance
    deepest = large.deepest if farthest is None else min(large.deepest, farthest)
    clusters, depths, deep = _measure(known, missing, too_large, deepest, tell)
    shallow = missing - deep
    unreachable = deep - spreading.joined_to(shallow if deepest else known, deep)
    unfilled = unreachable | too_large
    if farthest is not None:
        unfilled |= spreading.beyond(shallow, deep - unfilled, farthest - deepest, large.deepest)
    filled, deep = missing - unfilled, deep - unfilled
    depths[-1] = deep.count()

    left, lost = unfilled.count(), unreachable.count()
    counts = Counts(known_count, gaps, gaps - left, left, invalid, lost, left - lost, outside, sweeps.outliers)
    wild = sweeps.wild_pixels() if counts.filled else Flags(large.tiling)
    marks = Gaps(encoding.dtype, stated.nodata)
    warnings += findings.judge_wild(wild.count(), wild.first()) if wild else []
    warnings += findings.judge_unfilled(counts, marks)
    return Census(
        large, encoding.manifold.resolved(options.manifold), encoding, marks, known, wild, filled, deep, unfilled,
        clusters, typical_depth(depths), counts, warnings, time.perf_counter() - start,
    )  # fmt: skip


def _judge(large: LargeImage, sweeps: Sweeps, geometry: ManifoldOptions, invalid: int) -> list[str]:
    image, warnings = sweeps.model, list(sweeps.encoding.warnings)
    if invalid:
        warnings += findings.judge_invalid(sweeps.encoding, invalid, sweeps.candidates, sweeps.invalid.first())
    warnings += findings.judge_mask(image, sweeps.masked, sweeps.in_domain)
    if sweeps.background:
        known = sweeps.known
        warnings += findings.judge_background(large.layout.shape, known.occupied(), known, sweeps.background)
    if image.missing is None and image.domain is None and image.spatial_axes is None:
        warnings += doubts(large.layout, geometry)
    return warnings


def _measure(
    known: Flags, missing: Flags, left_out: Flags, deepest: int, tell: Progress
) -> tuple[list[Cluster], np.ndarray, Flags]:
    """The clusters of gaps up to this depth, how many of their pixels have each depth, and the missing ones beyond."""
    clusters, depths, deep = [], np.zeros(deepest + 2, np.int64), Flags(known.tiling)
    blocks = list(missing.blocks())
    for done, block in enumerate(blocks):
        tell("depth", done, len(blocks))
        own, counts, deep[block] = clusters_in(block, known, missing, left_out, deepest)
        clusters += own
        depths += counts
    return clusters, depths, deep
