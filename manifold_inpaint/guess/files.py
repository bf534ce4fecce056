"""Which array of a file is meant."""

import math
import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formats import SeveralArrays, Source, open_image, turn_to_match
from .draft import Draft
from .sample import is_binary, measured, sample, sample_numbers
from .variables import LAND_NAME, vector_in

MASK_NAME = re.compile("mask|(?<!w)hole|missing|gap|known|valid|domain", re.IGNORECASE)
QUALITY_NAME = re.compile("coh|quality", re.IGNORECASE)
_MINTPY_ARRAYS = ("/unwrapPhase", "/wrapPhase", "/timeseries", "/velocity")
_EULER_LIST = re.compile("(phi1|euler[^/]*)$", re.IGNORECASE)
_MOST_COMPARED = 12


def open_input(draft: Draft, path: Path, dataset: str | None) -> Source:
    """Open the array that is meant, which `dataset` may name, and put its name in the draft."""
    draft.set("input.path", path)
    try:
        source = open_as_meant(path) if dataset is None else open_image(path, dataset)
    except SeveralArrays as several:
        return open_image(path, _choose_image(draft, path, several))
    draft.amend("input.path", source.path)
    if source.dataset:
        draft.set("input.dataset", source.dataset)
    if source.band:
        draft.set("input.band", source.band, "ISCE keeps the amplitude in band 1, which is copied through.")
    return source


def _choose_image(draft: Draft, path: Path, several: SeveralArrays) -> str:
    """The array that evidently needs filling. Raises `several` if none stands out."""
    largest = max(map(math.prod, several.shapes.values()))
    shapes = {name: shape for name, shape in several.shapes.items() if sum(length > 1 for length in shape) > 1}
    if any(
        _EULER_LIST.search(name) and (name not in shapes or len(shapes[name]) == 2 == shapes[name][1] - 1)
        for name in several.shapes
    ):
        raise InputError(
            f"{path} holds an EBSD map as lists, but not as Oxford, EDAX or orix save them. Export it as .ctf or .ang."
        )
    shapes = {name: shape for name, shape in shapes.items() if 16 * math.prod(shape) > min(largest, 4096)}  # no matrix
    names = [name for name in shapes if not MASK_NAME.search(name) and not QUALITY_NAME.search(name)]
    names = candidates = [name for name in names if not LAND_NAME.fullmatch(name)] or names
    reason = "it is the only one that looks like an image"
    if known := [name for name in _MINTPY_ARRAYS if name in names]:
        names = known[:1]
        reason = "it holds MintPy's measurements"
    elif 1 < len(names) <= _MOST_COMPARED:
        names = [name for name in names if _has_gaps(path, name)]
        reason = "it is the only image with gaps"
    if vector := vector_in({name: shapes[name] for name in names or candidates}):
        names = [vector]
        reason = "by their names, these are the components of a vector"
    if len(names) != 1:
        raise InputError(str(several).replace("Set `dataset` to", "Give --dataset with"))
    draft.guess("input.dataset", names[0], f"{reason}. The file holds {', '.join(list(several.shapes)[:30])}.")
    return names[0]


def _has_gaps(path: Path, name: str) -> bool:
    with open_image(path, name) as source:
        values = sample(source)
        numbers = measured(sample_numbers(source), source.nodata)
    gaps = np.count_nonzero(np.isnan(numbers) | ((values == 0) & (values.dtype.kind in "fc")))
    return not is_binary(values) and bool(gaps > max(3, values.size / 1000))


def open_as_meant(path: Path) -> Source:
    """Open an image or a map the way that its maker means it. ISCE describes a raw file in a .vrt beside it, and
    keeps an amplitude in band 1 of two kinds of file."""
    if Path(f"{path}.vrt").is_file() and _is_raw(path):
        path = Path(f"{path}.vrt")
    source = open_image(path)
    if source.raster and source.shape[:-2] == (2,) and {".unw", ".cor"} & set(map(str.lower, path.suffixes)):
        source.select_band(2)
    return source


def _is_raw(path: Path) -> bool:
    try:
        with open_image(path) as source:
            return source.raster and Path(f"{path}.xml") in source.files
    except InputError:
        return True


def open_mask(path: Path, source: Source) -> Source:
    """Unpacked, and turned to match the input. One on another grid is refused when the config is tried."""
    mask = _open_mask(path, source)
    mask.unpack()
    turn_to_match(mask, source)
    return mask


def _open_mask(path: Path, source: Source) -> Source:
    try:
        return open_as_meant(path)
    except SeveralArrays as several:
        others = [name for name in several.shapes if name != source.dataset or not path.samefile(source.path)]
        names = list(filter(MASK_NAME.search, others)) or list(filter(QUALITY_NAME.search, others)) or others
        if len(names) != 1:
            raise InputError(f"{several} Leave out --mask, and add `mask` to the config.") from None
        return open_image(path, names[0])
