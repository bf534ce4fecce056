"""What a survey says of an image: its warnings and refusals, from counts that a whole image or its blocks give."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..encodings import Encoding, Gaps
from ..errors import InputError
from ..manifolds import Manifold
from .image import Image
from .result import Counts

NOTHING_LEFT = "`mask.min_grain` or `mask.grow` leaves no known pixel. Lower it."
_DROPPED_SLICES = 3  # in a row; a wider break may well part two objects


def no_grains(manifold: Manifold) -> str:
    return f"`mask.min_grain` is for `manifold: rotation`, not {manifold.name}. Use `mask.outliers` instead."


def judge_invalid(encoding: Encoding, count: int, total: int, first: tuple[int, ...]) -> list[str]:
    finding = f"{count:,} of {total:,} points are not valid for `manifold: {encoding.manifold.name}`"
    if count > total / 2:
        raise InputError(f"{finding}, so the manifold or the layout is wrong. {encoding.advice}")
    if encoding.options.invalid == "error":
        raise InputError(f"{finding}, the first at {first}. Mask them, or set `input.invalid: fill` to replace them.")
    return [f"{finding}, the first at {first}. They count as missing; `input.invalid: error` refuses them instead."]


def judge_mask(image: Image, masked: int, in_domain: int) -> list[str]:
    share = masked / max(in_domain, 1)
    if share <= 0.5 or share == 1 or image.mask_is_threshold or image.is_on_graph:
        return []
    return [
        f"The mask names {share:.0%} of the pixels, so it may be inverted: nonzero means fill. "
        "If zero marks the gaps, set `mask.invert: true`."
    ]


def judge_background(shape: tuple[int, ...], held: Sequence[np.ndarray], known: Any, background: Any) -> list[str]:
    """A slice that was dropped from the object touches the background, and so counts as part of it.

    `held` lists for each axis the slices with a known pixel. The two masks are read a slice at a time.
    """
    for axis in range(len(shape)) if len(shape) > 1 else ():
        for before, after in itertools.pairwise(held[axis].tolist()):
            if 1 < after - before <= 1 + max(_DROPPED_SLICES, shape[axis] // 10):
                one, other = (known[_slice_at(shape, axis, index)] for index in (before, after))
                lost = np.count_nonzero(one & other & background[_slice_at(shape, axis, before + 1)])
                if lost > max(np.count_nonzero(one), np.count_nonzero(other)) / 2:
                    return [
                        f"The {'slice' if len(shape) == 3 else 'line'} at {before + 1} along axis {axis} is empty, and "
                        "cuts through the object. It is joined to the background, so it counts as outside. To fill "
                        "it, name it in `mask`, or give the object's shape as `domain`."
                    ]
    return []


def judge_wild(count: int, first: tuple[int, ...]) -> list[str]:
    return [
        f"{count:,} known pixels hold wild values, far from all others; the first is at {first}. They "
        "are kept, and may spoil the fill beside them. To fill them, set `input.nodata` or `mask: {outliers: true}`."
    ]


def judge_unfilled(counts: Counts, gaps: Gaps) -> list[str]:
    warnings = []
    if counts.unreachable:
        warnings.append(f"{counts.unreachable:,} missing pixels have no path to a known pixel, and stay unfilled.")
    if counts.unfilled and gaps.marker is None:
        warnings.append(
            f"{counts.unfilled:,} unfilled pixels keep their stored values, because integers have no NaN. "
            "Set `input.nodata` to mark them."
        )
    return warnings


def why_nothing_is_known(image: Image, masked: int, in_domain: int) -> str:
    if not in_domain:
        return "No pixel is known: the domain is empty. Nonzero means inside; if zero does, set `domain.invert: true`."
    if not masked:
        where = "" if image.domain is None else " inside the domain"
        advice = "`input.nodata`" if image.domain is None else "`input.nodata` and `domain.invert`"
        return f"No pixel is known: every one{where} is NaN, nodata or zero. Check the input, {advice}."
    cause = "the mask names every one" if masked == in_domain else "all that the mask leaves are NaN, nodata or zero"
    if image.mask_is_threshold:
        return f"No pixel is known: {cause}. Check `mask.below` or `mask.above` against the quality map's scale."
    return f"No pixel is known: {cause}. Nonzero means fill; if zero marks the gaps, set `mask.invert: true`."


def _slice_at(shape: tuple[int, ...], axis: int, index: int) -> tuple[slice, ...]:
    return tuple(slice(index, index + 1) if each == axis else slice(0, length) for each, length in enumerate(shape))
