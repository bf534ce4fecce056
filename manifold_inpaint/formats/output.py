"""What a format is asked to write."""

import enum
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .description import Description
from .lazy import Array
from .source import Source


class Trait(enum.Enum):
    """What a description may hold and a format may lack. A format's `keeps(output)` gives those that it has."""

    GEOREFERENCE = "the georeference"
    POSITION = "the position in space"
    SPACING = "the pixel size"
    COORDINATES = "the coordinates of its other axes"
    SITES = "the places of the points"
    UNIT = "the unit"
    PACKING = "the scale and offset"
    NODATA = "the mark of gaps"
    CLASSES = "the names or colours of the classes"
    FRAME = "the measurement frame"
    PHASES = "the phases and their symmetries"
    OTHER_DATA = "other data"


EVERYTHING = frozenset(Trait)
"""What a copy of the input's own file keeps."""


@dataclass(frozen=True)
class Output:
    """A planned file."""

    path: Path
    source: Source
    description: Description  # of the array to be written
    shape: tuple[int, ...]
    dtype: np.dtype
    history: str  # a line that says how it was made
    dataset: str | None = None  # the array's name, if the user has given one
    stack_axes: tuple[int, ...] = ()  # along which the images are handed over one by one
    companion: bool = False  # it lies on the source's pixels but is not its result, as a map of them is

    @property
    def name(self) -> str:
        """The array's name, in formats that have names."""
        return self.dataset or (None if self.companion else self.source.dataset) or "image"

    def rewrites(self, kind: type[Source]) -> bool:
        """Whether this is the result of a source of that format, and so keeps everything else in that file."""
        return isinstance(self.source, kind) and not self.companion

    def history_after(self, earlier: str) -> str:
        """A file's `earlier` history, with this output's line at its end."""
        return f"{earlier.rstrip()}\n{self.history}".strip("\n")


@dataclass(frozen=True)
class Content:
    """Any of the arrays may be larger than memory: take it by `lazy.blocks`."""

    values: Array  # for a new file: the array alone, with NaN or nodata at the gaps that remain
    stored: Array  # for a copy of the source's file: all its bands, in its stored numbers
    filled: Array  # in the shape of `values`: true at the pixels that were gaps. Others may have changed too.
    labels: np.ndarray | None = None  # each pixel's phase, in an EBSD map
