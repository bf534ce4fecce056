"""The notices and refusals that classifying an image leads to."""

import numpy as np

from ...encodings import Encoding, Gaps
from ...errors import InputError
from ...notices import Notice
from ..blocks.boxes import shape_of
from ..dataset import Image, Metadata
from ..reader import Reader
from ..result import Counts
from .scan import Scan, Tally

NOTHING_LEFT = "`mask.min_grain` or `mask.grow` leaves no known pixel. Lower it."
_MOSTLY_MASKED = 2 / 3
_STANDING_OUT = 2.5
_CHANNEL_JUMP = 4
"""Thick slices differ by less than this from thin ones."""


def invalid_points(encoding: Encoding, count: int, total: int, first: tuple[int, ...]) -> Notice:
    """For `count` of `total` points that are off the manifold. They are refused if they are most, or the user says."""
    name = encoding.manifold.name
    finding = f"{count:,} of {total:,} points are not valid for `manifold: {name}`"
    if count > total / 2:
        raise InputError(f"{finding}, so the manifold or the layout is wrong. {encoding.advice}")
    if encoding.options.invalid == "error":
        raise InputError(f"{finding}, the first at {first}. Mask them, or set `input.invalid: fill` to replace them.")
    template = (
        "{count:,} of {total:,} points are not valid for `manifold: {name}`, the first at {first}. "
        "They count as missing; `input.invalid: error` refuses them instead."
    )
    return Notice(template, count, {"total": total, "name": name, "first": first})


def dropped_slices(count: int, first: tuple[int, ...]) -> Notice:
    template = (
        "An empty slice cuts through the object at {first}, so {count:,} pixels count as missing and not as "
        "background. If they are outside, give the object's shape as `domain`."
    )
    return Notice(template, count, {"first": first})


def wild_values(count: int, first: tuple[int, ...]) -> Notice:
    template = (
        "{count:,} known pixels hold wild values, far from all others; the first is at {first}. They are kept, and no "
        "fill draws on them. To fill them, set `input.nodata` or `mask: {{outliers: true}}`."
    )
    return Notice(template, count, {"first": first})


def judge_mask(reader: Reader, scan: Scan) -> list[Notice]:
    """Refuse a mask that seems to name the good pixels, if filling them would wipe out data."""
    metadata = reader.metadata
    share = scan.tally.masked / max(scan.tally.in_domain, 1)
    if share <= 0.5 or share == 1 or metadata.mask_is_settled or metadata.mask_is_threshold:
        return []
    cause = _why_inverted(reader, scan, share)
    if cause and _hides_data(reader, scan):
        raise InputError(
            f"The mask names {share:.0%} of the pixels, and {cause}, so it seems to mark the good data. Nonzero means "
            "fill: set `mask.invert: true` if zero marks the gaps. To fill what it names, set `mask.invert: false`, or "
            "put NaN in those pixels."
        )
    template = (
        "The mask names {share:.0%} of the pixels, so it may be inverted: nonzero means fill. "
        "If zero marks the gaps, set `mask.invert: true`."
    )
    return [] if metadata.graph else [Notice(template, facts={"share": share})]


def last_axis_jumps(reader: Reader, scan: Scan) -> bool:
    """Whether single numbers change much more along the last axis than along the first, as channels do."""
    block = next(scan.known.blocks(), None)
    if block is None:
        return False
    known = scan.known[block]
    numbers = np.where(known, reader.points(block, known)[..., 0], np.nan)
    first, last = (abs(np.diff(numbers, axis=axis)) for axis in (0, -1))
    if np.isnan(first).all() or np.isnan(last).all():
        return False
    return bool(np.nanmedian(last) > _CHANNEL_JUMP * np.nanmean(first))


def judge_unfilled(counts: Counts, gaps: Gaps) -> list[Notice]:
    notices = []
    if counts.unreachable:
        notices.append(unreachable(counts.unreachable))
    if counts.unfilled and gaps.marker is None:
        template = (
            "{count:,} unfilled pixels keep their stored values, because integers have no NaN. "
            "Set `input.nodata` to mark them."
        )
        notices.append(Notice(template, counts.unfilled))
    return notices


def unreachable(count: int) -> Notice:
    return Notice("{count:,} missing pixels have no path to a known pixel, and stay unfilled.", count)


def why_nothing_is_known(metadata: Metadata, tally: Tally) -> str:
    if not tally.in_domain:
        return "No pixel is known: the domain is empty. Nonzero means inside; if zero does, set `domain.invert: true`."
    if not tally.masked:
        where = " inside the domain" if tally.has_domain else ""
        advice = "`input.nodata` and `domain.invert`" if tally.has_domain else "`input.nodata`"
        return f"No pixel is known: every one{where} is NaN, nodata or zero. Check the input, {advice}."
    names_all = tally.masked == tally.in_domain
    cause = "the mask names every one" if names_all else "all that the mask leaves are NaN, nodata or zero"
    if metadata.mask_is_threshold:
        return f"No pixel is known: {cause}. Check `mask.below` or `mask.above` against the quality map's scale."
    return f"No pixel is known: {cause}. Nonzero means fill; if zero marks the gaps, set `mask.invert: true`."


def _why_inverted(reader: Reader, scan: Scan, share: float) -> str | None:
    """Sparse samples are left by a true mask too, but not one repeated value, nor solid islands of damage."""
    partition = reader.partition
    known = scan.known.count()
    if known < 4:
        return None
    extremes = [rows for _, rows in scan.sample.extremes]
    if extremes and len(np.unique(np.concatenate(extremes), axis=0)) == 1:
        return "all that it leaves hold one value"
    if share < _MOSTLY_MASKED or reader.metadata.graph:
        return None
    solid = 0
    on_border = 0
    for block in scan.known.blocks():
        is_known = scan.known[block]
        solid += int(np.count_nonzero(partition.depth(~is_known, is_known) > 1))
        on_border += int(np.count_nonzero(is_known & partition.border(block)))
    border = sum(np.count_nonzero(partition.border(block)) for block in partition.blocks())
    if solid > known / 4 and on_border < border / 4 and _stand_out(reader, scan):
        return "leaves only islands that are unlike their surroundings"
    return None


def _stand_out(reader: Reader, scan: Scan) -> bool:
    """Whether the steps from the known pixels to what lies under the mask are much larger than those that follow."""
    block = next(scan.known.blocks())
    known = scan.known[block].ravel()
    topology = reader.partition.topology_of(shape_of(block))
    points = reader.decoder.points_or_nan(reader.read(block), np.ones(shape_of(block), bool))
    is_hidden = scan.masked[block].ravel() & ~np.isnan(points[:, 0])
    pixels = np.flatnonzero(known)
    steps = []
    for _ in range(2):
        rows, others, _ = topology.neighbors(pixels, is_hidden)
        if not len(others):
            return False
        steps.append(np.median(reader.decoder.manifold.distance(points[pixels[rows]], points[others])))
        pixels = np.unique(others)
    return bool(steps[0] > _STANDING_OUT * steps[1])


def _hides_data(reader: Reader, scan: Scan) -> bool:
    """Whether most of the masked pixels hold points, and not all the same one."""
    decoder = reader.decoder
    count = 0
    varies = False
    for block in scan.masked.blocks():
        image = reader.read(block)
        rows = decoder.sort(Image(image.layout, image.values, image.status, domain=scan.masked[block])).rows
        rows = rows[decoder.are_valid(rows)]
        count += len(rows)
        varies = varies or bool((rows != rows[:1]).any())
    return varies and count > scan.tally.masked / 2
