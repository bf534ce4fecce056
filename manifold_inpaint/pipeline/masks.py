"""What a job's `mask` and `domain` name."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..config import Config
from ..config.schema import Domain, Mask
from ..errors import InputError
from ..formats import Source, graded
from ..formats.access import Blamed
from ..formats.lazy import blocks
from ..options import MaskRules
from ..topology.grid import Box
from .files import OpenFiles
from .frame import Frame
from .maps import Map, past_threshold, within_limits


class Masks:
    def __init__(self, config: Config, files: OpenFiles, frame: Frame) -> None:
        self._source = frame.source
        self._domain = config.domain
        self._masks = [(mask, _open_mask(mask, files, frame) if mask.path else None) for mask in config.mask]
        domain = config.domain
        self._domain_file = _open_domain(domain, files, frame) if domain and domain.path else None
        for mask in config.mask if self._source.crystal else ():
            if mask.column is not None and not mask.is_quality_map:
                raise InputError("`mask` has a `column` of an EBSD map, which needs `below` or `above`.")

    @property
    def rules(self) -> tuple[MaskRules, ...]:
        """Those of the masks that grow, or depend on the image."""
        ruled = (mask for mask, _ in self._masks if _has_rules(mask))
        return tuple(MaskRules(outliers=mask.outliers, min_grain=mask.min_grain, grow=mask.grow) for mask in ruled)

    def missing(self, index: int | None, box: Box | None) -> tuple[np.ndarray | None, tuple[np.ndarray | None, ...]]:
        """What all the files and columns name, and what those of the `rules` name each."""
        missing = None
        by_rule = []
        for mask, file in self._masks:
            if (named := self._named_by(mask, file, index, box)) is not None:
                missing = named if missing is None else missing | named
            if _has_rules(mask):
                by_rule.append(named)
        return missing, tuple(by_rule)

    def domain(self, index: int | None, box: Box | None) -> np.ndarray | None:
        given = self._domain
        own = self._source.crystal.domain if self._source.crystal else None
        if given and given.column is not None:
            column = self._source.column(given.column)
            inside = within_limits(column, given) if given.is_graded else _nonzero(column, given.invert, nan=False)
        elif given and self._domain_file and given.is_graded:
            inside = within_limits(self._domain_file.quality(index, box), given)
        elif given and self._domain_file:
            inside = self._domain_file.flags(index, given.invert, nan=False, box=box)
        else:
            return own
        return inside if own is None else own & inside

    def _named_by(self, mask: Mask, file: Map | None, index: int | None, box: Box | None) -> np.ndarray | None:
        if mask.column is not None:
            column = self._source.column(mask.column)
            return past_threshold(column, mask) if mask.is_quality_map else _nonzero(column, mask.invert, nan=True)
        if file is None:
            return None
        if mask.is_quality_map:
            return past_threshold(file.quality(index, box), mask)
        return file.flags(index, mask.invert, nan=True, box=box)


def _open_domain(domain: Domain, files: OpenFiles, frame: Frame) -> Map:
    return frame.map_of(files.open("domain", domain), as_mask=not domain.is_graded)


def _open_mask(mask: Mask, files: OpenFiles, frame: Frame) -> Map:
    file = files.open("mask", mask)
    found = frame.map_of(file, as_mask=not mask.is_quality_map)
    if mask.is_quality_map or (file.picture and file.dtype.kind != "f") or file.dtype.kind in "bc":
        return found
    return replace(found, level=_half_level(file, mask))


def _half_level(file: Source, mask: Mask) -> float | None:
    """Half of a full mark, if the mask fades out, as a resampled one does. Its faint tail marks no damage."""
    if not any(graded.top_of(part) for part in _parts(file)):
        return None
    top = max(float(np.nanmax(part, initial=0)) for part in _parts(file))
    marked = middling = 0
    for part in _parts(file):
        marked += int(np.count_nonzero((part > top / 2) != mask.invert))
        middling += int(np.count_nonzero(abs(part - top / 2) < 0.4 * top))
    if max(marked, middling) > math.prod(file.shape) / 2:
        raise InputError(
            f"{file.path} is graded from 0 to {top:.3g} like a map of quality, so it does not say what to fill. "
            "Set `mask.below` or `mask.above` to a threshold."
        )
    file.warnings.append(
        f"{file.path} fades out, as a resampled mask does, so it counts as nonzero only above {top / 2:.3g}. "
        "`mask.above` sets another threshold."
    )
    return top / 2


def _parts(file: Source) -> Iterator[np.ndarray]:
    """The whole file by blocks, as floats with NaN at its gaps."""
    numbers = Blamed(file.path, file.numbers)
    return (numbers[key] for key in blocks(file.shape, numbers.dtype.itemsize, file.storage_of(numbers).chunks))


def _has_rules(mask: Mask) -> bool:
    return bool(mask.outliers or mask.min_grain or mask.grow)


def _nonzero(column: np.ndarray, invert: bool, nan: bool) -> np.ndarray:
    return np.where(np.isnan(column), nan, (column != 0) != invert)
