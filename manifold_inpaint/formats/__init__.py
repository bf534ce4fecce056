"""Users' files, read and written an image at a time with their metadata kept."""

from . import atomic
from .registry import open_image
from .source import CrystalMap, Source
from .writer import Writer, map_writer, result_writer

__all__ = ["CrystalMap", "Source", "Writer", "atomic", "map_writer", "open_image", "result_writer"]
