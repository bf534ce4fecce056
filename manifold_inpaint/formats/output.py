"""What a format is asked to write."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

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

    @property
    def name(self) -> str:
        """The array's name, in formats that have names."""
        return self.dataset or (None if self.companion else self.source.dataset) or "image"

    def rewrites(self, kind: type[Source]) -> bool:
        """Whether this is the result of a source of that format, and so keeps everything else in that file."""
        return isinstance(self.source, kind) and not self.companion


@dataclass(frozen=True)
class Content:
    values: Array
    filled: np.ndarray | None = None  # these two serve formats that mark filled points, and are None for a stack
    labels: np.ndarray | None = None
