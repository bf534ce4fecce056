"""Plain numbers: are they angles, in what unit, and which value marks the gaps?"""

import math
import re

import numpy as np

from ..encodings.angles import SLACK
from ..formats import Source
from .draft import Draft
from .files import MINTPY_STACKS
from .sample import lines_the_border, measured, share

_TURNS = (
    *((0, turn) for turn in (1, 180, 256, 360, 4096, 65536)),
    *((-half, half) for half in (1, 90, 180, 2048, 4096, 32768)),
)
_BAND = 0.15  # of the values' span
_SENTINELS = (-9999, -32768, -32767, -999, -99999, 9999)


def guess_nodata(draft: Draft, source: Source, values: np.ndarray) -> float | None:
    """The value that marks gaps, if any. `values` are NaN where a mask or domain already covers them."""
    if source.nodata is not None and np.isfinite(values).sum() > np.isfinite(measured(values, source.nodata)).sum():
        draft.offer("input.nodata", source.nodata, "The file's own mark for gaps, which is used.")
        return source.nodata
    if source.dataset in MINTPY_STACKS:
        draft.set("input.nodata", 0, "MintPy marks gaps with 0.")
        return 0
    finite = values[np.isfinite(values)]
    tag = "" if source.nodata is None else f" The file's own nodata, {source.nodata:g}, is not what marks them."
    for extreme in (finite.min(), finite.max()) if finite.size else ():
        others = finite[finite != extreme]
        apart = others.size and np.abs(others - extreme).min() > np.ptp(others)
        if (extreme in _SENTINELS or abs(extreme) > 1e30) and apart:
            draft.guess("input.nodata", float(extreme), f"this value lies far from all others.{tag}")
            return float(extreme)
    zeros = share(finite == 0)
    if source.dtype.kind != "f" or not _zeros_stand_out(values):
        if zeros and not source.picture:
            draft.offer("input.nodata", 0, f"{zeros:.1%} of the values are exactly 0. If those are gaps:")
        return None
    if source.volume and lines_the_border((values == 0).reshape(*values.shape[:3], -1).all(axis=3)):
        draft.offer(
            "domain",
            "brain-mask.nii.gz",
            f"{zeros:.0%} of the voxels are zeros around the object, which only a domain leaves out:",
        )
    else:
        doubt = (
            f"{zeros:.1%} of the values are exactly 0, which are taken for gaps.{tag} Remove it if they are measured."
        )
        draft.guess("input.nodata", 0, doubt)
    return 0


def _zeros_stand_out(values: np.ndarray) -> bool:
    """Whether 0 comes in patches or far more often than other values, and breaks with the values around it."""
    lines = np.moveaxis(values, int(np.argmax(values.shape)), -1)
    zero, jumps = lines == 0, np.abs(np.diff(lines))
    count, step = np.count_nonzero(zero), values.size // 100_000 + 1
    repeats = np.unique(lines[np.isfinite(lines) & ~zero][::step], return_counts=True)[1]
    if count < 4 or len(repeats) <= 20 or repeats.max() > max(10, repeats.sum() / 50):
        return False  # a few levels or plateaus, of which 0 may be one
    patches = share((jumps == 0)[zero[..., 1:]]) > 0.5 + share((jumps == 0)[~zero[..., 1:]])
    if not patches and count < max(values.size / 1000, 3 * step * np.quantile(repeats, 0.99)):
        return False
    edges = np.diff(zero) & (jumps > 0)
    elsewhere = ~edges & (jumps > 0)
    if not (edges.any() and elsewhere.any()):
        return True  # whole lines or images of zeros
    return bool(np.median(jumps[edges]) > (1.5 if patches else 2) * np.median(jumps[elsewhere]))


def guess_angles(draft: Draft, values: np.ndarray, name: str, given: bool) -> None:
    """Set the manifold, unless circle is `given`, and the range of values that are angles."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    span, extent = high - low, f"The values run from {low:.4g} to {high:.4g}"
    named = bool(re.search("wrap|phase|angle", name)) and "unw" not in name
    radians = any(_holds(start, start + math.tau, low, high) for start in (-math.pi, 0))
    expected = span > 0.75 * math.tau if radians else named or given
    wraps = 0 < span < math.inf and _wrapping(values, low, span) > (0.2 if expected else 1.5)
    turn = next((turn for turn in _TURNS if _holds(*turn, low, high) and span > 0.9 * (turn[1] - turn[0])), None)

    if radians and (span > 0.98 * math.tau or (span > 0.75 * math.tau and (wraps or named))):
        reason = f"{extent}: wrapped phase in radians."
    elif wraps and turn:
        draft.guess("input.range", turn, "the values that span one turn, the upper end being the same as the lower.")
        reason = f"{extent}, and neighbours jump from one end to the other, as angles do."
    elif wraps:
        draft.guess(
            "input.range", "data", f"the file's extremes, {low:.4g} and {high:.4g}, are taken to span one turn."
        )
        reason = f"{extent}, and neighbours jump from one end to the other, as angles do."
    elif given:
        if turn and not radians:
            draft.guess("input.range", turn, "the values that span one turn.")
        return
    else:
        doubt = "Unwrapped phase is euclidean; for angles use circle, with `input.range` unless they are radians."
        draft.guess("manifold", "euclidean", f"{extent.lower()} and do not wrap round. {doubt}")
        return
    if not given:
        draft.set("manifold", "circle", f"{reason} If they are no angles, use euclidean.")


def _holds(start: float, end: float, low: float, high: float) -> bool:
    return start - SLACK * (end - start) <= low and high <= end + SLACK * (end - start)


def _wrapping(values: np.ndarray, low: float, span: float) -> float:
    """How much more often one extreme borders on the other than on the middle: about 1 or less for noise."""
    scaled = (np.squeeze(values) - low) / span
    middle = np.abs(scaled - 0.5) < _BAND / 2
    if np.count_nonzero(middle) < 0.01 * np.isfinite(scaled).sum():
        return 0.0  # two levels with an edge between them
    zones = np.select([scaled < _BAND, middle, scaled > 1 - _BAND], [1, 2, 4], 0).astype(np.int8)
    across = halfway = 0
    for axis in range(zones.ndim):
        lines = np.moveaxis(zones, axis, 0)
        pairs = lines[1:] | lines[:-1]
        across += int(np.count_nonzero(pairs == 5))
        halfway += int(np.count_nonzero((pairs == 3) | (pairs == 6)))
    return 2 * across / max(halfway, 1) if across >= 3 else 0.0
