"""Write a raster through GDAL, a few strips or tiles at a time."""

import errno
import math
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import RasterioError
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from ...errors import InputError
from .. import crs, statistics
from ..access import Blamed
from ..axes import Role
from ..cf.values import flag_attributes
from ..coding import Coding
from ..lazy import Array, Mapped, Permuted, Sliced, Stacked, as_ranges, blocks, cast, common_type
from ..output import EVERYTHING, Content, Output, Trait
from ..placement import World
from ..restoring import filled_pixels
from . import gdal, raw_layout
from .raster import Reader

_LOSSLESS = ("lzw", "deflate", "packbits", "zstd", "lzma")
_DERIVED_TAGS = ("IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS", "RPC")


def check_shape(output: Output) -> None:
    if len(output.shape) not in (2, 3):
        raise InputError(f"{output.path}: a raster cannot hold the shape {output.shape}. Write to .h5 or .npy.")


def keeps(output: Output) -> Set[Trait]:
    if output.rewrites(Reader):
        return EVERYTHING
    placement = output.description.placement
    is_placed = place(output)[0] is not None and not (placement and crs.is_rotated(placement.crs))
    return {Trait.UNIT, Trait.PACKING, Trait.NODATA, Trait.CLASSES} | ({Trait.GEOREFERENCE} if is_placed else set())


def as_bands(output: Output, content: Content) -> Array:
    """The whole raster as (bands, rows, columns), in a type that GDAL has."""
    values = content.stored if output.rewrites(Reader) else content.values
    values = cast(values, common_type(values.dtype))
    if len(values.shape) == 2:
        return Stacked([values], 0)
    space = output.description.axes_of(Role.SPACE)
    if len(space) != 2 or output.rewrites(Reader):
        return values
    return Permuted(values, [3 - sum(space), *space])


def place(output: Output) -> tuple[tuple[float, ...] | None, str | None]:
    """The geotransform and the coordinate system."""
    placement = output.description.placement
    if placement is None or placement.geotransform is None or len(output.description.axes_of(Role.SPACE)) != 2:
        return None, None
    if crs.is_rotated(placement.crs):  # GeoTIFF has no keys for a rotated pole
        return placement.geotransform, None
    # CF allows kilometres, while the coordinate system counts metres.
    scale = 1000 if placement.unit == "km" and placement.crs else 1
    system = placement.crs or ("EPSG:4326" if placement.world is World.GEOGRAPHIC else None)
    return tuple(scale * number for number in placement.geotransform), system


def valid_pixels(output: Output, content: Content) -> Array | None:
    """The result's mask band: 255 where the input's is, or where every band was filled."""
    source = output.source
    if not isinstance(source, Reader) or output.companion or not source.has_mask_band:
        return None
    old = Blamed(source.path, Sliced(gdal.Bands(source.handle, masks=True), 0, 0))
    if source.description.status is None:
        return old
    return Mapped(lambda valid, filled: np.where(filled, 255, valid), "u1", old, filled_pixels(source, content.filled))


def create(file: Path, driver: str, output: Output, content: Content) -> None:
    """Write a new raster with this GDAL `driver`."""
    source = output.source
    bands = as_bands(output, content)
    profile = _profile(output, driver, bands)
    if isinstance(source, Reader) and not output.companion:
        bands = _with_one_nodata(bands, source.handle.nodatavals, profile.get("nodata"))
    with (
        _writing(file, driver, output, bands, profile) as windows,
        rasterio.open(file.absolute(), "w", **profile) as new,
    ):
        _describe(output, new)
        _fill(new, bands, windows, valid_pixels(output, content) if driver in ("GTiff", "HFA") else None)
        is_geotiff = isinstance(source, Reader) and driver == source.handle.driver == "GTiff"
        if isinstance(source, Reader) and is_geotiff and not output.companion and source.handle.overviews(1):
            new.build_overviews(source.handle.overviews(1), Resampling.nearest)  # an average of phase would be wrong


def update(file: Path, driver: str, output: Output, content: Content, restore_headers: Callable[[], None]) -> None:
    """Put the numbers into a copy of the source, which so keeps its interleaving, byte order and padding."""
    source = output.source
    bands = as_bands(output, content)
    assert isinstance(source, Reader)
    layout = {"dtype": source.handle.dtypes[0], "interleave": "pixel" if source.storage.slowest_axis else "band"}
    with _writing(file, driver, output, bands, layout) as windows:
        with DatasetWriter(str(file.absolute()), "r+", driver=driver) as copy:
            _fill(copy, bands, windows, valid_pixels(output, content))
        restore_headers()


@contextmanager
def _writing(
    file: Path, driver: str, output: Output, bands: Array, profile: dict[str, Any]
) -> Iterator[list[tuple[slice, ...]]]:
    """Yield the parts to write, and read them back: GDAL only logs what goes wrong as it closes, such as a full disk.

    They are made of whole strips or tiles, since a compressed one that is written twice takes space twice.
    """
    together = bands.shape[0] if profile.get("interleave") == "pixel" else 1
    chunks = (together, profile.get("blockysize", 1), profile.get("blockxsize", bands.shape[2]))
    keys = [tuple(as_ranges(key, bands.shape)[0]) for key in blocks(bands.shape, bands.dtype.itemsize, chunks)]
    try:
        with gdal.environment(GDAL_PAM_ENABLED=driver != "GTiff", GDAL_TIFF_INTERNAL_MASK=True):
            yield keys
            with gdal.open_local(file, [driver]) as written:
                whole = all(_same(gdal.Bands(written)[key], bands[key], profile["dtype"]) for key in keys)
    except RasterioError as error:
        raise OSError(errno.EIO, str(error.__cause__ or error), str(output.path)) from error
    if not whole:
        raise OSError(errno.EIO, f"{driver} did not keep the values; the disk may be full", str(output.path))


def _fill(target: Any, bands: Array, keys: list[tuple[slice, ...]], valid: Array | None) -> None:
    for key in keys:
        target.write(bands[key], gdal.band_numbers(key[0]), window=Window.from_slices(*key[1:]))
    if valid is not None:
        for part in blocks(valid.shape, 1, target.block_shapes[0]):
            target.write_mask(valid[part], window=Window.from_slices(*as_ranges(part, valid.shape)[0]))


def _same(written: np.ndarray, values: np.ndarray, dtype: str) -> bool:
    if dtype == "complex_int16":
        return not (np.abs(written - values) > 1).any()
    return np.array_equal(written, values, equal_nan=True)


def _with_one_nodata(bands: Array, own: tuple[float | None, ...], shared: float | None) -> Array:
    """These formats have one nodata value for all bands, so the gaps of each band get that one."""
    if shared is None or len(set(map(repr, own))) == 1:
        return bands

    def marked(band: int) -> Array:
        coding = Coding(own[band])
        return Mapped(lambda part: np.where(coding.gaps(part), shared, part), bands.dtype, Sliced(bands, 0, band))

    return Stacked([marked(band) for band in range(len(own))], 0)


def _profile(output: Output, driver: str, bands: Array) -> dict[str, Any]:
    source = output.source
    count, height, width = bands.shape
    profile = {"driver": driver, "count": count, "height": height, "width": width, "dtype": bands.dtype.name}
    if isinstance(source, Reader):
        with gdal.environment():
            old = dict(source.handle.profile)
        profile |= {"crs": old["crs"], "transform": None if old["transform"].is_identity else old["transform"]}
    else:
        old = {}
        transform, system = place(output)
        profile |= {"crs": _usable(system), "transform": transform and rasterio.Affine(*transform)}
    if isinstance(source, Reader) and not output.companion:
        marks = [mark for mark in source.handle.nodatavals if mark is not None]
        profile |= {"dtype": old["dtype"], "nodata": marks[0] if marks else None}
    elif not output.companion or output.description.coding.nodata is not None:
        profile["nodata"] = output.description.codings[0].marker(bands.dtype)
    if driver == "GTiff":
        interleave = "pixel" if source.picture else "band"
        profile |= {
            "bigtiff": "if_safer",
            "interleave": interleave,
            "compress": "deflate" if output.companion else None,
        }
        if isinstance(source, Reader) and source.handle.driver == "GTiff" and not output.companion:
            profile |= _tiff_storage(source, old)
    elif driver in ("ENVI", "ISCE") and isinstance(source, Reader):
        profile["interleave" if driver == "ENVI" else "scheme"] = raw_layout.SCHEMES[source.raw_layout.interleaving]
    elif driver == "AAIGrid":
        profile["significant_digits"] = math.ceil(bands.dtype.itemsize * 2.125)
    return {key: value for key, value in profile.items() if value is not None}


def _usable(system: str | None) -> Any:
    try:
        with gdal.environment():
            return system and rasterio.CRS.from_user_input(system)
    except ValueError:
        return None


def _tiff_storage(source: Reader, old: dict[str, Any]) -> dict[str, Any]:
    storage: dict[str, Any] = {key: old[key] for key in ("tiled", "blockysize", "interleave") if key in old}
    storage |= {"blockxsize": old["blockxsize"]} if old.get("tiled") else {}
    storage["compress"] = old.get("compress") if old.get("compress") in (None, *_LOSSLESS) else "deflate"
    storage["predictor"] = source.handle.tags(ns="IMAGE_STRUCTURE").get("PREDICTOR")
    with source.path.open("rb") as file:
        return storage | {"endianness": "big" if file.read(2) == b"MM" else "little"}


def _describe(output: Output, target: Any) -> None:
    source = output.source
    if isinstance(source, Reader):
        if source.handle.gcps[0]:
            target.gcps = (source.handle.gcps[0], source.handle.gcps[1] or rasterio.CRS())
        if source.handle.rpcs:
            target.rpcs = source.handle.rpcs
    if isinstance(source, Reader) and not output.companion:
        _copy_description(source.handle, target)
    else:
        _describe_bands(output, target)
    if target.driver == "GTiff":  # other drivers would need a file for it
        target.update_tags(history=output.history_after(target.tags().get("history", "")))


def band_tags(output: Output) -> dict[str, str]:
    """What a new raster's bands hold, in the tags that GDAL gives a netCDF variable's attributes."""
    measurand = output.description.measurand
    labels, meanings = flag_attributes(measurand.classes)
    tags = {"standard_name": measurand.standard_name, "LAYER_TYPE": "thematic" if measurand.classes else ""}
    tags |= {"flag_values": f"{{{','.join(map(str, labels))}}}", "flag_meanings": meanings} if labels else {}
    return {key: text for key, text in tags.items() if text}


def _describe_bands(output: Output, target: Any) -> None:
    measurand = output.description.measurand
    codings = (output.description.codings * target.count)[: target.count]
    if any(coding.is_packed for coding in codings):
        target.scales = [coding.scale for coding in codings]
        target.offsets = [coding.offset for coding in codings]
    if measurand.unit:
        target.units = [measurand.unit] * target.count
    if measurand.name:
        target.descriptions = [measurand.name] * target.count
    for band in target.indexes:
        target.update_tags(band, **band_tags(output))
    if measurand.classes and measurand.classes.colours and target.count == 1:
        target.write_colormap(1, measurand.classes.colours)


def _copy_description(handle: Any, target: Any) -> None:
    for band in (0, *handle.indexes):
        for space in (None, *handle.tag_namespaces(band)):
            if space not in _DERIVED_TAGS and not (space or "").startswith("xml:"):
                tags = handle.tags(band, space).items()
                kept = {
                    key: text for key, text in tags if key not in ("bidx", "ns") and not statistics.is_statistic(key)
                }
                target.update_tags(band, space, **kept)
    for name, default in (("descriptions", None), ("units", None), ("scales", 1), ("offsets", 0)):
        if any(value != default for value in getattr(handle, name)):
            setattr(target, name, ["" if value is None else value for value in getattr(handle, name)])
    if handle.colorinterp[0] == ColorInterp.palette:
        target.write_colormap(1, handle.colormap(1))
    elif target.driver == "GTiff" and target.colorinterp != handle.colorinterp:
        target.colorinterp = handle.colorinterp
