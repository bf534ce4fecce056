"""What a job's `guide` and `confidence` name."""

import numpy as np

from ..config import Config
from ..config.schema import ConfidenceMap, Guide
from ..engine.dataset import GuideSpec
from ..errors import InputError
from ..topology.grid import Box
from .files import OpenFiles
from .frame import Frame
from .job import identity
from .maps import Map


class Guides:
    def __init__(self, config: Config, files: OpenFiles, frame: Frame) -> None:
        self._frame = frame
        self._guides = config.guide or ()
        self._files = [self._map(guide, files) if guide.path else None for guide in self._guides]
        names = [_name_of(guide) for guide in self._guides]
        self._names = [name + f" ({number})" * (names.count(name) > 1) for number, name in enumerate(names, 1)]

    @property
    def specs(self) -> tuple[GuideSpec, ...]:
        specs = []
        for guide, file, name in zip(self._guides, self._files, self._names, strict=True):
            if guide.mirror is not None:
                specs.append(GuideSpec(name, mirror=self._frame.spatial_axis("guide.mirror", guide.mirror)))
            else:
                specs.append(GuideSpec(name, file.channels if file else 1))
        return tuple(specs)

    def read(self, index: int | None, box: Box | None) -> list[np.ndarray]:
        """The numbers of those that are no mirror image."""
        return [
            file.numbers(index, box) if file else self._frame.source.column(guide.column or "")[..., None]
            for guide, file in zip(self._guides, self._files, strict=True)
            if guide.mirror is None
        ]

    def _map(self, guide: Guide, files: OpenFiles) -> Map:
        file = files.open("guide", guide)
        own = self._frame.source
        if identity(file.path) == identity(own.path) and (file.dataset, file.band) == (own.dataset, own.band):
            raise InputError(
                f"The guide {file.path} is the input itself, so it cannot tell what lies in the gaps. "
                "Give another file, `dataset` or `band`, or `input.joint` for the rest of a stack."
            )
        return self._frame.map_of(file, channels=True)


class Confidence:
    def __init__(self, given: ConfidenceMap, files: OpenFiles, frame: Frame) -> None:
        self._source = frame.source
        self._column = given.column or ""
        self._file = frame.map_of(files.open("confidence", given)) if given.path else None

    def read(self, index: int | None, box: Box | None) -> np.ndarray:
        """One number a pixel; of complex coherence, its magnitude."""
        if self._file is None:
            return self._source.column(self._column)
        numbers = self._file.numbers(index, box)
        return np.hypot(numbers[..., 0], numbers[..., 1]) if self._file.file.dtype.kind == "c" else numbers[..., 0]


def _name_of(guide: Guide) -> str:
    if guide.path is None:
        return f"mirror {guide.mirror}" if guide.column is None else guide.column
    return " ".join(str(part) for part in (guide.path.name, guide.dataset, guide.band) if part)
