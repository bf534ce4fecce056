"""TIFF pictures and stacks of pages. A GeoTIFF is handed to `raster`."""

import logging
import math
from collections.abc import Iterator, Set
from contextlib import ExitStack, contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from ... import limits
from ...errors import InputError
from ..axes import Axis, Role, length_unit
from ..components import Components
from ..description import Classes, Description
from ..extras import GEO
from ..lazy import Array, Key, Raw, as_ranges, cast
from ..output import EVERYTHING, Content, Output, Trait
from ..size import check_complete, check_stored
from ..source import Source
from . import upright, world_files
from .picture import Decoded, Picture, decode

_GEO_TAGS = (33550, 33922, 34264, 34735, 42112, 42113, 50844)
_LOSSLESS = {COMPRESSION[name] for name in ("NONE", "LZW", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS", "LZMA", "ZSTD")}
_LOSSY = {COMPRESSION[name] for name in ("JPEG", "OJPEG", "WEBP")}
_FAX = (2, 3, 4)
# Names, dates, orientation, position, colorimetry, XMP, copyright, IPTC, Photoshop, ICC and ImageJ. Most other tags
# describe the encoding, or point into the old file.
_KEPT_TAGS = {269, 271, 272, 274, 285, 286, 287, 306, 315, 316, 318, 319, 700, 33432, 33723, 34377, 34675, 50838, 50839}
_FIRST_PRIVATE_TAG = 65000

logging.getLogger("tifffile").addHandler(logging.NullHandler())


class _Pages:
    """Pages of one shape as one array, decoded when they are asked for."""

    def __init__(self, pages: list[Any], shape: tuple[int, ...]) -> None:
        self.pages = pages
        self.shape = shape
        self.dtype = pages[0].keyframe.dtype
        self.leading = next(n for n in range(len(shape)) if math.prod(shape[:n]) == len(pages))

    def __getitem__(self, key: Key) -> np.ndarray:
        ranges, shape = as_ranges(key, self.shape)
        numbers = np.arange(len(self.pages)).reshape(self.shape[: self.leading])[tuple(ranges[: self.leading])]
        values = np.empty((numbers.size, *(r.stop - r.start for r in ranges[self.leading :])), self.dtype)
        for part, number in enumerate(numbers.flat):
            page = self.pages[number].asarray(maxworkers=1).reshape(self.shape[self.leading :])
            values[part] = page[tuple(ranges[self.leading :])]
        return values.reshape(shape)


class Reader(Source):
    """Any array of pages. `page` is the first, whose tags a result keeps."""

    page: Any
    tags: list[tuple]


class _PictureReader(Picture, Reader):
    def _painted(self, nan: bool) -> np.ndarray:
        page = self.page
        if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
            return page.colormap.any(axis=0)[self.read().astype(np.intp)]
        mask = super()._painted(nan)
        # MATLAB stores a white pixel of a 1-bit picture as 0; tifffile uses the same tag, but stores True as 1.
        inverted = page.photometric == PHOTOMETRIC.MINISWHITE and self.dtype == bool and not page.is_shaped
        return ~mask if inverted else mask


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    with _strict():
        tiff = resources.enter_context(tifffile.TiffFile(path))
        page = tiff.pages.first
        check_stored(path, page.shape, page.dtype.itemsize if page.dtype else 1)
        if _is_raster(path, page):
            _check_extent(path, [page])
            GEO.require(path, "GeoTIFF")
            from ..rasters import raster

            return raster.open_source(path, resources, dataset)
        stored, others = _array(path, tiff, resources)
    source: Reader
    if stored.shape == page.shape and page.axes in ("YX", "YXS"):
        limits.check_image(path, page.shape[:2], page.samplesperpixel)
        source = _picture(path, resources, page, stored)
    else:
        source = Reader(path, resources)
        source.stored = stored
        components = Components(place="first" if stored.shape == page.shape and page.axes == "SYX" else "last")
        source.description = Description(components=components, axes=(Axis(),) * len(stored.shape))
        if page.axes.endswith("YX"):
            world_files.place(source)
    if tiff.is_imagej and source.placement is None and tiff.series[0].shape == source.stored.shape:
        source.describe(axes=tuple(_imagej_axes(tiff)))
    source.page = page
    kept = (tag for tag in page.tags.values() if tag.code in _KEPT_TAGS or tag.code >= _FIRST_PRIVATE_TAG)
    source.tags = [tag.astuple() for tag in kept]
    if others:
        source.warnings.append(f"{path} also holds images of other sizes ({others}), which are neither read nor kept.")
    return source


def _picture(path: Path, resources: ExitStack, page: Any, stored: Array) -> _PictureReader:
    picture = _PictureReader(path, resources)
    orientation = page.tags.valueof(upright.EXIF_ORIENTATION)
    if page.compression in _FAX:  # imagecodecs lacks it on Python 3.10, and Pillow sets a TIFF upright
        shown = decode(path).pixels != (page.photometric == PHOTOMETRIC.MINISWHITE)
        stored = upright.turned_back(shown, upright.exif_turn(orientation))
    classes = None
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None and not page.parent.is_imagej:
        classes = Classes.of_palette(dict(enumerate((page.colormap.T >> 8).tolist())))
    picture.show(Decoded(stored[()], orientation, classes))
    picture.has_alpha &= page.extrasamples[-1:] in ((1,), (2,))
    picture.lossy = page.compression in _LOSSY
    picture.is_drawn = stored.dtype.kind in "bu" and not page.is_shaped  # tifffile saves arrays, row for row
    return picture


def check(output: Output) -> None:
    if _is_geotiff(output):
        from ..rasters import writing

        writing.check_shape(output)
    elif len(output.shape) < 2:
        raise InputError(f"{output.path}: TIFF cannot hold an array of one axis. Write to .h5 or .npy.")


def keeps(output: Output) -> Set[Trait]:
    if not _is_geotiff(output):
        return EVERYTHING if output.rewrites(Reader) else set()
    from ..rasters import writing

    return writing.keeps(output)


def sidecars(output: Output) -> list[Path]:
    return list(world_files.sidecars(output)) if output.rewrites(Reader) else []


def save(file: Path, output: Output, content: Content) -> list[str]:
    if _is_geotiff(output):
        from ..rasters import writing

        writing.create(file, "GTiff", output, content)
        return []
    _save_pages(file, output, content)
    if output.rewrites(Reader):
        world_files.copy(output)
    return [f"{output.path} is a plain TIFF, as a GeoTIFF needs rasterio. {GEO.hint}"] if _needs_gdal(output) else []


def _is_geotiff(output: Output) -> bool:
    return output.source.raster or (_needs_gdal(output) and GEO.is_installed)


def _needs_gdal(output: Output) -> bool:
    """Whether it has a placement, a scale, classes or a nodata value that a plain TIFF would lose."""
    if output.rewrites(Reader) or len(output.shape) not in (2, 3):
        return False
    description = output.description
    is_map = bool(description.placement and description.placement.geotransform)
    is_marked = description.coding.nodata is not None or description.measurand.classes is not None
    return is_map or any(each.is_packed for each in description.codings) or (is_marked and len(output.shape) == 2)


def _save_pages(file: Path, output: Output, content: Content) -> None:
    source = output.source
    options: dict[str, Any]
    if isinstance(source, Reader) and not output.companion:
        values = upright.turned_back(content.stored, source.exif_turn if isinstance(source, Picture) else None)
        options = _like(source)
        page_axes = len(source.page.shape)
    else:
        values = cast(content.values, np.uint8) if content.values.dtype == bool else content.values
        colour = values.shape[2:] in ((3,), (4,)) and not output.companion
        options = {"photometric": "rgb" if colour else "minisblack", "software": output.history}
        page_axes = 2 + colour
    pages = (np.asarray(values[index], values.dtype.name) for index in np.ndindex(values.shape[:-page_axes]))
    big = math.prod(values.shape) * values.dtype.itemsize > 2**32 - 2**26
    tifffile.imwrite(file, pages, shape=values.shape, dtype=values.dtype.name, bigtiff=big, **options)


@contextmanager
def _strict() -> Iterator[None]:
    """tifffile logs a broken chain of pages and goes on with those that it has. Make that an error."""
    logger = logging.getLogger("tifffile")
    errors = BufferingHandler(capacity=1 << 30)
    errors.setLevel(logging.ERROR)
    logger.addHandler(errors)
    try:
        yield
    finally:
        logger.removeHandler(errors)
    if errors.buffer:
        raise ValueError(errors.buffer[0].getMessage().rpartition("> ")[2])


def _imagej_axes(tiff: Any) -> list[Axis]:
    """ImageJ gives pixels a unit in the resolution tags, and the step between slices in its own notes."""
    notes = tiff.imagej_metadata or {}
    page = tiff.pages.first
    unit = length_unit(str(notes.get("unit")))
    steps = {"Z": notes.get("spacing")}
    for letter, tag in (("X", 282), ("Y", 283)):
        steps[letter] = ratio[1] / ratio[0] if _is_ratio(ratio := page.tags.valueof(tag)) else None
    roles = {"T": Role.SERIES, "S": Role.COMPONENT, "Z": Role.LEVEL, "Y": Role.SPACE, "X": Role.SPACE}
    sizes = {letter: float(step) for letter, step in steps.items() if unit and isinstance(step, int | float)}
    return [
        Axis(roles.get(letter, Role.UNSTATED), step=sizes.get(letter), unit=unit if letter in sizes else None)
        for letter in tiff.series[0].axes
    ]


def _is_raster(path: Path, page: Any) -> bool:
    sidecars = (path.with_suffix(".tfw"), Path(f"{path}.aux.xml"))
    # Grey with more channels that are not alpha is how GDAL stores bands.
    bands = page.photometric == PHOTOMETRIC.MINISBLACK and page.extrasamples[-1:] == (0,) and not page.is_shaped
    return bands or any(code in page.tags for code in _GEO_TAGS) or any(file.exists() for file in sidecars)


def _array(path: Path, tiff: Any, resources: ExitStack) -> tuple[Array, int]:
    """The file's images, and how many more it holds that do not go with them."""
    first, *others = (series for series in tiff.series if series is tiff.series[0] or not series.keyframe.is_reduced)
    pages = list(first.pages)
    shape = tuple(first.shape)
    alike = [series for series in others if (series.shape, series.dtype) == (first.shape, first.dtype)]
    if alike:  # written one at a time
        pages += [page for series in alike for page in series.pages]
        shape = (1 + len(alike), *shape)
    elif first.dataoffset is not None:
        dtype = first.dtype.newbyteorder(tiff.byteorder)
        check_complete(path, shape, dtype, path.stat().st_size - first.dataoffset)
        raw = Raw(resources.enter_context(path.open("rb")), first.dataoffset, shape, dtype)
        return cast(raw, first.dtype), len(others)
    if any(page is None or page.parent is not tiff for page in pages):
        raise InputError(f"{path} lacks some of its pages, or keeps them in other files. Save it as one TIFF.")
    _check_extent(path, pages)
    return _Pages(pages, shape), len(others) - len(alike)


def _check_extent(path: Path, pages: list[Any]) -> None:
    size = path.stat().st_size
    for page in pages:
        if any(start + length > size for start, length in zip(page.dataoffsets, page.databytecounts, strict=True)):
            raise EOFError("it is truncated")
        if len(page.dataoffsets) < math.prod(page.keyframe.chunked):
            raise ValueError("it has fewer strips or tiles than its size needs")


def _like(source: Reader) -> dict[str, Any]:
    page = source.page
    lossless = page.compression in _LOSSLESS
    resolution = page.tags.valueof(282), page.tags.valueof(283)
    # Then the description is that of the first page alone.
    reshaped = page.is_shaped and not source.picture and source.stored.shape != page.parent.series[0].shape
    return {
        "byteorder": page.parent.byteorder,
        "photometric": PHOTOMETRIC.RGB if page.photometric == PHOTOMETRIC.YCBCR else page.photometric,
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": page.extrasamples or None,
        "colormap": page.colormap,
        "compression": page.compression if lossless else COMPRESSION.ADOBE_DEFLATE,
        "predictor": page.predictor if lossless and page.compression != COMPRESSION.NONE else None,
        "resolution": resolution if all(map(_is_ratio, resolution)) else None,
        "resolutionunit": page.resolutionunit if page.resolutionunit in list(tifffile.RESUNIT) else None,
        "description": None if reshaped else page.description.encode() or None,
        "software": page.software.encode() or False,
        "metadata": None,
        "extratags": source.tags,
    }


def _is_ratio(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2 and all(isinstance(n, int) and n > 0 for n in value)
