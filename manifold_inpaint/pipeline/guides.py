"""What a job's `guide` names."""

from ..config import Config
from ..config.schema import Guide
from ..engine.image import GuideImage
from ..errors import InputError
from ..topology.grid import Box
from .files import OpenFiles
from .frame import Frame
from .job import identity
from .maps import Map


class Guides:
    def __init__(self, config: Config, files: OpenFiles, frame: Frame) -> None:
        self._frame, self._guides = frame, config.guide or ()
        self._files = [self._map(guide, files) if guide.path else None for guide in self._guides]
        names = [_name_of(guide) for guide in self._guides]
        self._names = [name + f" ({number})" * (names.count(name) > 1) for number, name in enumerate(names, 1)]

    @property
    def channels(self) -> int:
        return sum(file.channels for file in self._files if file)

    def read(self, index: int | None, box: Box | None) -> tuple[GuideImage, ...]:
        images = []
        for guide, file, name in zip(self._guides, self._files, self._names, strict=True):
            if guide.mirror is not None:
                images.append(GuideImage(name, mirror=self._frame.spatial_axis("guide.mirror", guide.mirror)))
            elif file:
                images.append(GuideImage(name, file.numbers(index, box)))
            else:
                images.append(GuideImage(name, self._frame.source.column(guide.column or "")[..., None]))
        return tuple(images)

    def _map(self, guide: Guide, files: OpenFiles) -> Map:
        file, own = files.open("guide", guide), self._frame.source
        if identity(file.path) == identity(own.path) and (file.dataset, file.band) == (own.dataset, own.band):
            raise InputError(
                f"The guide {file.path} is the input itself, so it cannot tell what lies in the gaps. "
                "Give another file, `dataset` or `band`, or `input.joint` for the rest of a stack."
            )
        return self._frame.map_of(file, channels=True)


def _name_of(guide: Guide) -> str:
    if guide.path is None:
        return f"mirror {guide.mirror}" if guide.column is None else guide.column
    return " ".join(str(part) for part in (guide.path.name, guide.dataset, guide.band) if part)
