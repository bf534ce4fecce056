"""Users' files, read and written an image at a time with their metadata kept."""

from . import atomic
from .axes import Axis, Role
from .coding import Status
from .matching import turn_to_match
from .names import SeveralArrays
from .placement import Placement, World
from .points.source import PointSource
from .registry import extension, may_have_companions, open_image
from .sites import Sites
from .source import CrystalMap, Source
from .writer import Writer, map_writer, result_writer

__all__ = [
    "Axis",
    "CrystalMap",
    "Placement",
    "PointSource",
    "Role",
    "SeveralArrays",
    "Sites",
    "Source",
    "Status",
    "World",
    "Writer",
    "atomic",
    "extension",
    "map_writer",
    "may_have_companions",
    "open_image",
    "result_writer",
    "turn_to_match",
]
