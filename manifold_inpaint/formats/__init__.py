"""Users' files, read and written an image at a time with their metadata kept."""

from . import atomic
from .axes import Axis, Role, Wrap
from .bundle import open_image
from .coding import Status
from .description import CrystalMap, Description
from .matching import match_components, turn_to_match
from .names import SeveralArrays
from .placement import Placement, World
from .points.source import PointSource
from .registry import extension, may_have_companions
from .sites import Sites
from .source import Source
from .timeline import Timeline
from .writer import Writer, map_writer, result_writer, series_writer

__all__ = [
    "Axis",
    "CrystalMap",
    "Description",
    "Placement",
    "PointSource",
    "Role",
    "SeveralArrays",
    "Sites",
    "Source",
    "Status",
    "Timeline",
    "World",
    "Wrap",
    "Writer",
    "atomic",
    "extension",
    "map_writer",
    "match_components",
    "may_have_companions",
    "open_image",
    "result_writer",
    "series_writer",
    "turn_to_match",
]
