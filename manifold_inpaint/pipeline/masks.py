"""What a job's `mask` and `domain` name."""

import numpy as np

from ..config import Config
from ..config.schema import Mask
from ..engine.image import RuledMask
from ..errors import InputError
from ..options import MaskRules
from ..topology.grid import Box
from .files import OpenFiles
from .frame import Frame
from .maps import Map, past_threshold


class Masks:
    def __init__(self, config: Config, files: OpenFiles, frame: Frame) -> None:
        self._source, self._domain = frame.source, config.domain
        self._masks = [
            (mask, frame.map_of(files.open("mask", mask), not mask.is_quality_map) if mask.path else None)
            for mask in config.mask
        ]
        domain = config.domain
        self._domain_file = frame.map_of(files.open("domain", domain), True) if domain and domain.path else None
        for mask in config.mask if self._source.crystal else ():
            if mask.column is not None and not mask.is_quality_map:
                raise InputError("`mask` has a `column` of an EBSD map, which needs `below` or `above`.")

    def missing(self, index: int | None, box: Box | None) -> tuple[np.ndarray | None, tuple[RuledMask, ...]]:
        """What the files and columns name, and the masks that depend on the image."""
        missing, ruled = None, []
        for mask, file in self._masks:
            if (named := self._named_by(mask, file, index, box)) is not None:
                missing = named if missing is None else missing | named
            if mask.outliers or mask.min_grain or mask.grow:
                rules = MaskRules(outliers=mask.outliers, min_grain=mask.min_grain, grow=mask.grow)
                ruled.append(RuledMask(rules, named))
        return missing, tuple(ruled)

    def domain(self, index: int | None, box: Box | None) -> np.ndarray | None:
        given, own = self._domain, self._source.crystal.domain if self._source.crystal else None
        if given and given.column is not None:
            inside = _nonzero(self._source.column(given.column), given.invert, nan=False)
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


def _nonzero(column: np.ndarray, invert: bool, nan: bool) -> np.ndarray:
    return np.where(np.isnan(column), nan, (column != 0) != invert)
