"""Users' files, read and written an image at a time with their metadata kept."""

from . import atomic
from .names import SeveralArrays
from .registry import extension, may_have_companions, open_image
from .source import CrystalMap, Source
from .writer import Writer, map_writer, result_writer

__all__ = [
    "CrystalMap",
    "SeveralArrays",
    "Source",
    "Writer",
    "atomic",
    "extension",
    "map_writer",
    "may_have_companions",
    "open_image",
    "result_writer",
]
