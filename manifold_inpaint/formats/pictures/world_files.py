"""The files by which GDAL and ArcGIS place a picture on a map: a world file or an .aux.xml, and a coordinate system."""

import shutil
from pathlib import Path

from .. import atomic, crs, statistics
from ..extras import GEO
from ..output import Output
from ..placement import Placement, World
from ..source import Source

_LONGEST = 1 << 20  # bytes
_DRIVERS = ("GTiff", "PNG", "JPEG", "BMP", "GIF", "WEBP", "PNM")


def place(source: Source) -> None:
    """Give a picture its placement, if files beside it have one."""
    path = source.path
    notes = _first_file([Path(f"{path}.aux.xml")])
    world_file = _first_file([path.with_suffix(case) for end in _endings(path) for case in (end, end.upper())])
    if not (notes or world_file):
        return
    GEO.require(path, f"its placement in {(world_file or notes or path).name}")
    from ..rasters import gdal

    with gdal.open_local(path, _DRIVERS) as handle, gdal.environment():
        transform = handle.transform
        system = handle.crs.to_wkt() if handle.crs else None
    if transform.is_identity or transform.is_degenerate:
        return
    projection = _first_file([path.with_suffix(".prj"), path.with_suffix(".PRJ")])  # GDAL leaves it to ArcGIS
    if projection and not system:
        system = projection.read_text(encoding="latin-1").strip() or None
    space = slice(0, 2) if source.picture else slice(-2, None)
    world = World.GEOGRAPHIC if crs.is_geographic(system) else World.PROJECTED
    placement = Placement.of_geotransform(transform[:6], source.stored.shape[space], world, None, system)
    axes = list(source.description.axes)
    axes[space] = placement.axes()
    source.describe(axes=tuple(axes), placement=placement)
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
    """Write the output's `sidecars`."""
    for new, old in sidecars(output).items():
        with atomic.replacing(new) as temporary:
            (statistics.copy_without if old.suffix == ".xml" else shutil.copyfile)(old, temporary)


def _endings(path: Path) -> list[str]:
    """As GDAL tries them: .pgw, .pngw and .wld for .png."""
    suffix = path.suffix.lower()
    return [f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld"]


def _first_file(paths: list[Path]) -> Path | None:
    return next((path for path in paths if path.is_file() and path.stat().st_size <= _LONGEST), None)
