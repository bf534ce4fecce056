"""Values that mark gaps though no tag says so. They are told by how they stand apart from the measurements."""

import math

import numpy as np

from ..formats import Role, Source, mintpy
from ..formats.coding import SENTINEL
from ..pipeline.facts import facts_of
from .draft import Draft
from .sample import lines_the_border, measured, sample_numbers, share

_ENDS = 3  # so many of the lowest values, and of the highest, may be marks
_FEWEST = 3  # pixels that a mark covers, unless it is absurdly far out
_APART = 0.25  # of the other values' span
_NEAR = 0.3  # a patch is a true extreme, as of dry ground, if this share of the values nearest to it border on it
_SAMPLE = 100_000


def guess_extreme_marks(draft: Draft, source: Source, values: np.ndarray) -> list[tuple[float, bool]]:
    """Those far from all other values, in numbers of any layout. The first becomes nodata where that loses nothing.

    Returns the others, each with whether it lies below the data. Zero is left: among vectors it is the background.
    """
    if source.picture and source.dtype.itemsize == 1:
        return []
    marks = [
        mark
        for mark in _extremes_apart(measured(values, source.nodata))
        if mark != 0 and not _is_constant(values, mark)
    ]
    if marks and not _would_lose_own_mark(source, values):
        draft.guess("input.nodata", marks[0], f"this value lies far from all others.{_tag(source)}")
        source.use_nodata(marks.pop(0))
    data = measured(values, source.nodata)[~np.isin(values, np.array(marks, values.dtype))] if marks else values
    return [(mark, bool(mark < np.nanmin(data, initial=np.inf))) for mark in marks]


def guess_mark(draft: Draft, source: Source, values: np.ndarray) -> float | None:
    """The one that marks gaps among plain numbers, if any. `values` are NaN where a mask or domain covers them."""
    if draft.get("input.nodata") is not None:
        return source.nodata
    if _holds_own_mark(source, values):
        draft.offer("input.nodata", source.nodata, "The file's own mark for gaps, which is used.")
        return source.nodata
    if mintpy.is_measurement(source.dataset) and (
        "Phase" in str(source.dataset) or source.description.status is not None
    ):
        kept = "" if source.description.status is None else " The reference pixel and date are true zeros, and stay."
        draft.set("input.nodata", 0, f"MintPy marks gaps with 0.{kept}")
        return 0
    if source.picture and source.dtype.itemsize == 1:
        return None
    apart = _extremes_apart(values)
    commonest = _commonest(values)
    if 0 in apart or (_stands_out(values, 0) and not _may_rest_on_zero(source, values)):
        return _name_zeros(draft, source, values)
    if apart or (commonest and _stands_out(values, commonest)):
        mark = apart[0] if apart else commonest
        assert mark is not None
        draft.guess("input.nodata", source.nodata_for(mark), _doubt(source, values, mark))
        return mark
    if (zeros := share(values[np.isfinite(values)] == 0)) and not source.picture:
        draft.offer(
            "input.nodata", source.nodata_for(0), f"{zeros:.1%} of the values are exactly 0. If those are gaps:"
        )
    return None


def guess_zero_vectors(draft: Draft, source: Source, values: np.ndarray, axes: range) -> None:
    """For points of which zero is one, such as velocities and Euler angles."""
    sizes = np.abs(values).max(axis=tuple(axes))
    is_free = draft.get("input.nodata") is None and source.nodata is None and not source.picture
    if is_free and (0 in _extremes_apart(sizes) or _stands_out(sizes, 0)):
        _name_zeros(draft, source, sizes)


def mask_further_marks(draft: Draft, source: Source, marks: list[tuple[float, bool]], is_scalar: bool) -> None:
    """`input.nodata` holds one value. For the other `marks`, the input is its own quality map if it `is_scalar`.

    Each mark comes with whether it lies below the data.
    """
    if not marks:
        return
    listing = " and ".join(f"{mark:g}" for mark, _ in marks)
    if not is_scalar:
        draft.heading.append(f"Check `input.nodata`: {listing} may mark gaps too. If so, name those pixels in `mask`.")
        return
    file = {"path": source.path, "dataset": source.dataset, "band": source.band}
    own: dict[str, object] = {key: value for key, value in file.items() if value is not None}
    own |= {"unpack": False} if source.is_unpacked and not source.mri else {}
    for mark, is_low in sorted(marks, key=lambda each: each[0] if each[1] else -each[0]):  # the nearest comes last
        own["below" if is_low else "above"] = float(f"{mark + (abs(mark) if is_low else -abs(mark)) / 10_000:.7g}")
    others = [] if draft.get("mask") is None else [draft.get("mask")]
    doubt = f"the input's own values of {listing} lie far from all others, and are taken for gaps too."
    draft.guess("mask", [*others, own] if others else own, f"{doubt} {draft.reason('mask') if others else ''}")


def as_value(source: Source, mark: float) -> float:
    """The value of the array for a number that `input.nodata` would name."""
    coding = source.selected_codings[0]
    return mark if source.nodata_for(mark) == mark else mark * coding.scale + coding.offset


def _extremes_apart(values: np.ndarray) -> list[float]:
    """The lowest and highest values that lie far from the others, the commonest first."""
    rest = values[np.isfinite(values)].astype(float)
    ends = {}
    few_levels = len(np.unique(rest[:: rest.size // _SAMPLE + 1])) < 4 * _ENDS
    for _ in range(1 if few_levels else _ENDS):
        for extreme in {rest.min(), rest.max()} if rest.size else ():
            ends[float(extreme)] = int(np.count_nonzero(rest == extreme))
        rest = rest[~np.isin(rest, list(ends))]
    bulk = [float(rest.min()), float(rest.max())] if rest.size else []
    marks = []
    for end, count in sorted(ends.items(), key=lambda item: -item[1]):
        others = [*bulk, *(other for other in ends if other != end)]
        gap = min((abs(end - other) for other in others), default=0)
        if few_levels:  # any of them may be a plateau, so only a wide margin tells
            is_mark = abs(end) >= SENTINEL and gap > np.ptp(others or [0]) and (len(others) > 1 or end < 0)
        else:
            span = bulk[1] - bulk[0]
            distance = max(bulk[0] - end, end - bulk[1])
            is_absurd = distance > span * (1 if abs(end) >= SENTINEL and count > 1 else 100)
            is_mark = gap > span * _APART / 2 and (is_absurd or (count >= _FEWEST and distance > span * _APART))
        if is_mark:
            marks.append(float(str(values.dtype.type(end))))  # through its shortest text
    return marks


def _is_constant(values: np.ndarray, value: float) -> bool:
    """Whether a likely value fills one whole component, as 1 does in a rotation about z."""
    short = [axis for axis, length in enumerate(values.shape) if 1 < length <= 16 and values.ndim > 1]
    return abs(value) < SENTINEL and any(
        share(part[np.isfinite(part) & (part != 0)] == values.dtype.type(value)) > 0.99
        for axis in short
        for part in np.moveaxis(values, axis, 0)
    )


def _commonest(values: np.ndarray) -> float | None:
    levels, counts = np.unique(values[np.isfinite(values)][:: values.size // _SAMPLE + 1], return_counts=True)
    return float(str(levels[np.argmax(counts)])) if len(levels) else None


def _stands_out(values: np.ndarray, value: float) -> bool:
    """Whether a value comes in patches or far more often than others, and breaks with the values around it."""
    lines = np.moveaxis(values, int(np.argmax(values.shape)), -1)
    marked = lines == values.dtype.type(value)
    jumps = np.abs(np.diff(lines))
    count = np.count_nonzero(marked)
    step = values.size // _SAMPLE + 1
    repeats = np.unique(lines[np.isfinite(lines) & ~marked][::step], return_counts=True)[1]
    if count < 4 or len(repeats) <= 20 or repeats.max() > max(10, repeats.sum() / 50):
        return False  # a few levels or plateaus, of which this may be one
    patches = share((jumps == 0)[marked[..., 1:]]) > 0.5 + share((jumps == 0)[~marked[..., 1:]])
    if not patches and count < max(values.size / 1000, 3 * step * np.quantile(repeats, 0.99)):
        return False
    edges = np.diff(marked) & (jumps > 0)
    elsewhere = ~edges & (jumps > 0)
    if not (edges.any() and elsewhere.any()):
        return True  # whole lines or images of it
    step_at_edge = np.median(jumps[edges])
    offsets = lines[np.isfinite(lines) & ~marked] - value
    is_extreme = offsets.min() > 0 or offsets.max() < 0
    if is_extreme and step_at_edge < np.quantile(np.abs(offsets), _NEAR):
        return False
    return bool(step_at_edge > (1.5 if patches else 2) * np.median(jumps[elsewhere]))


def _may_rest_on_zero(source: Source, values: np.ndarray) -> bool:
    """Whether zero is the least value of an amount, such as rain: by its name, or since NaN marks the file's gaps."""
    valid = facts_of(source).valid_range
    is_amount = valid is not None and valid[0] == 0 and valid[1] != 1  # coherence is 0 where there is none
    return np.nanmin(values) == 0 and (is_amount or bool(np.isnan(sample_numbers(source)).any()))


def _name_zeros(draft: Draft, source: Source, values: np.ndarray) -> float:
    zeros = values == 0
    voxels = (
        zeros.all(axis=tuple(set(range(zeros.ndim)) - set(source.axes_of(Role.SPACE)))) if zeros.ndim > 3 else zeros
    )
    if source.volume and lines_the_border(voxels):
        use = f"{share(zeros):.0%} of the voxels are zeros around the object, which only a domain leaves out:"
        draft.offer("domain", "brain-mask.nii.gz", use)
    else:
        draft.guess("input.nodata", source.nodata_for(0), _doubt(source, values, 0))
    return 0


def _doubt(source: Source, values: np.ndarray, mark: float) -> str:
    part = share(values[np.isfinite(values)] == values.dtype.type(mark))
    return (
        f"{part:.1%} of the values are exactly {mark:g}, which are taken for gaps.{_tag(source)} "
        "Remove it if they are measured."
    )


def _tag(source: Source) -> str:
    return "" if source.nodata is None else f" The file's own nodata, {source.nodata:g}, is not what marks them."


def _holds_own_mark(source: Source, values: np.ndarray) -> bool:
    return bool((np.isfinite(values) & ~np.isfinite(measured(values, source.nodata))).any())


def _would_lose_own_mark(source: Source, values: np.ndarray) -> bool:
    """`input.nodata` takes the place of the file's marks, unless they are sentinels."""
    is_kept = source.nodata is None or (abs(source.nodata) >= SENTINEL and source.dtype.kind != "u")
    has_range = any(not math.isinf(end) for coding in source.selected_codings for end in coding.valid)
    return has_range or (_holds_own_mark(source, values) and not is_kept)
