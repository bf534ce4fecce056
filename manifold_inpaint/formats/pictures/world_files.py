"""The files by which GDAL and ArcGIS place a picture on a map: six numbers of a world file, and a coordinate system."""

import math
import shutil
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from .. import atomic, statistics
from ..output import Output
from ..placement import Placement, World
from ..source import Source

_LONGEST = 1 << 20  # bytes


def place(source: Source) -> None:
    """Give a picture its placement, if files beside it have one."""
    path, notes = source.path, _first_file([Path(f"{source.path}.aux.xml")])
    world_file = _first_file([path.with_suffix(case) for end in _endings(path) for case in (end, end.upper())])
    projection = _first_file([path.with_suffix(".prj"), path.with_suffix(".PRJ")])
    numbers, crs = _read_notes(notes) if notes else (None, None)
    numbers = numbers or (_read_world_file(world_file) if world_file else None)
    if not numbers:
        return
    crs = crs or (projection.read_text(encoding="latin-1").strip() if projection else None)
    world = World.GEOGRAPHIC if crs and crs.startswith("GEOGC") else World.PROJECTED
    axes = list(source.stored_axes)
    space = slice(0, 2) if source.picture else slice(-2, None)
    source.placement = Placement.of_geotransform(numbers, source.stored.shape[space], world, None, crs or None)
    axes[space] = source.placement.axes()
    source.stored_axes = axes
    source.files += filter(None, (world_file, projection, notes))


def sidecars(output: Output) -> dict[Path, Path]:
    """For a picture that is made from a picture: each of its new files, with the source's that it is a copy of."""
    if output.source.raster or not output.source.placement or not output.source.files[1:]:
        return {}
    names = {".prj": output.path.with_suffix(".prj"), ".xml": Path(f"{output.path}.aux.xml")}
    world_file = output.path.with_suffix(_endings(output.path)[0])
    copies = {names.get(file.suffix.lower(), world_file): file for file in output.source.files[1:]}
    return {new: old for new, old in copies.items() if not (new.exists() and new.samefile(old))}


def copy(output: Output) -> None:
    for new, old in sidecars(output).items():
        with atomic.replacing(new) as temporary:
            (statistics.copy_without if old.suffix == ".xml" else shutil.copyfile)(old, temporary)


def _endings(path: Path) -> list[str]:
    """As GDAL tries them: .pgw, .pngw and .wld for .png."""
    suffix = path.suffix.lower()
    return [f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld"]


def _first_file(paths: list[Path]) -> Path | None:
    return next((path for path in paths if path.is_file() and path.stat().st_size <= _LONGEST), None)


def _read_world_file(path: Path) -> tuple[float, ...] | None:
    """Its last two numbers are the centre of the first pixel, and a geotransform's are its corner."""
    with suppress(ValueError):
        a, d, b, e, x, y = map(float, path.read_text(encoding="utf-8-sig").replace(",", ".").split()[:6])
        return _if_usable((a, b, x - (a + b) / 2, d, e, y - (d + e) / 2))
    return None


def _read_notes(path: Path) -> tuple[tuple[float, ...] | None, str | None]:
    numbers = crs = None
    with suppress(ValueError, LookupError, ElementTree.ParseError):
        root = ElementTree.parse(path).getroot()
        crs = (root.findtext("SRS") or "").strip() or None
        c, a, b, f, d, e = map(float, (root.findtext("GeoTransform") or "").split(","))
        numbers = _if_usable((a, b, c, d, e, f))
    return numbers, crs


def _if_usable(numbers: tuple[float, ...]) -> tuple[float, ...] | None:
    a, b, _, d, e, _ = numbers
    return numbers if all(map(math.isfinite, numbers)) and a * e != b * d else None
