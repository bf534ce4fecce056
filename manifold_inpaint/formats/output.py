"""What a format is asked to write."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .axes import Axis, Role
from .coding import Coding
from .lazy import Array
from .source import Source


@dataclass(frozen=True)
class Output:
    """A planned file. `companion` marks a map that lies on the source's pixels but is not its result."""

    path: Path
    source: Source
    shape: tuple[int, ...]
    dtype: np.dtype
    dataset: str | None = None
    stack_axis: int | None = None
    companion: bool = False
    distances: bool = False  # a companion that holds differences of the source's values

    @property
    def name(self) -> str:
        """The array's name, in formats that have names."""
        return self.dataset or (None if self.companion else self.source.dataset) or "image"

    @property
    def axes(self) -> list[Axis]:
        """What the source says of each axis. A map lacks those of a point."""
        shape, stated = self.source.shape, self.source.axes
        choices = [
            [stated[axis] for axis in kept]
            for kept in itertools.combinations(range(len(shape)), len(self.shape))
            if tuple(shape[axis] for axis in kept) == self.shape
        ]
        return max(
            choices[:: -1 if self.source.point_axes == "first" else 1],
            key=lambda axes: sum({Role.SPACE: 2, Role.SERIES: 1, Role.LEVEL: 1}.get(axis.role, 0) for axis in axes),
            default=[Axis()] * len(self.shape),
        )

    @property
    def unit(self) -> str | None:
        return self.source.unit if self.distances or not self.companion else None

    @property
    def codings(self) -> list[Coding]:
        """What `Content.values` need beside them to keep their meaning: one for all bands, or one for each."""
        source = self.source
        if self.companion and not self.distances:
            return [Coding()]
        if source.is_unpacked:
            return [Coding(None if self.companion else source.nodata)]
        codings = [Coding(each.nodata, scale=each.scale, offset=each.offset) for each in source.selected_codings]
        if not self.companion:
            return codings if source.nodata is None else [replace(each, nodata=source.nodata) for each in codings]
        scales = [Coding(scale=abs(coding.scale)) for coding in codings]
        return scales[:1] if len(set(scales)) == 1 else scales if self.shape == source.shape else [Coding()]

    def rewrites(self, kind: type[Source]) -> bool:
        """Whether this is the result of a source of that format, and so keeps everything else in that file."""
        return isinstance(self.source, kind) and not self.companion


@dataclass(frozen=True)
class Content:
    """Any of the arrays may be larger than memory: take it by `lazy.blocks`."""

    values: Array  # for a new file: the array alone, with NaN or nodata at the gaps that remain
    stored: Array  # for a copy of the source's file: all its bands, in its stored numbers
    filled: Array  # true at the numbers of `values` that were made up
    labels: np.ndarray | None = None  # each pixel's phase, in an EBSD map
