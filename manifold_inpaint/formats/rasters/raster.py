"""GeoTIFF and other rasters, through GDAL. Several bands make an array of (bands, rows, columns)."""

import math
import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioIOError

from ...errors import InputError
from .. import mintpy
from ..access import Storage
from ..axes import Axis, length_unit
from ..cf.values import classes_of
from ..coding import Coding, Status
from ..components import Alpha, Components
from ..description import Classes, Description, Measurand
from ..lazy import Array, Mapped, Sliced
from ..placement import Placement, World
from ..source import Source
from . import gdal, isce, raw_layout

_OPAQUE = (1, 255, 32767, 65535)
_SAMPLED_ROWS = 9


class Reader(Source):
    raster = True

    def __init__(self, path: Path, resources: ExitStack, handle: Any) -> None:
        super().__init__(path, resources)
        self.handle = resources.enter_context(handle)
        if len(set(handle.dtypes)) != 1:
            cause = "bands of different types" if handle.count else "no band of its own"
            raise InputError(f"{path} has {cause}. Extract the image with gdal_translate.")
        bands = gdal.Bands(handle)
        self.stored = bands if handle.count > 1 else Sliced(bands, 0, 0)
        self.files = list(dict.fromkeys([path, *gdal.files(path, handle)[1:], *isce.own_vrt(path, handle.driver)]))
        with gdal.environment():
            self.raw_layout = raw_layout.of(handle, self.files)
            self.has_mask_band = handle.mask_flag_enums[0] == [MaskFlags.per_dataset]
            self.description = _description(handle, self.stored)
        rows, columns = handle.block_shapes[0]
        is_by_band = self.raw_layout.interleaving == "band"
        has_bands = len(self.shape) > 2
        self.storage = Storage(
            slowest_axis=int(has_bands and not is_by_band),
            reads_any_box=handle.driver == "GTiff" and columns < handle.width and not handle.compression,
            chunks=(1 if is_by_band else handle.count, rows, columns)[-len(self.stored.shape) :],
        )
        if has_bands:
            self.describe_components(place="first")

    def select_band(self, band: int) -> None:
        super().select_band(band)
        self.storage = replace(self.storage, slowest_axis=0)
        with gdal.environment():
            self.describe(measurand=_measurand(self.handle, band))


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    try:
        return Reader(path, resources, gdal.open_local(path))
    except RasterioIOError as error:
        if "not recognized" not in str(error):
            raise
        described = Path(f"{path}.vrt")
        advice = f"Name {described} instead." if described.exists() else "Raw numbers need a header, such as a .vrt."
        raise InputError(f"{path} has an unknown extension, and is no raster that GDAL knows. {advice}") from error


def _coding(nodata: float | None, scale: float, offset: float) -> Coding:
    usable = scale != 0 and math.isfinite(scale + offset)
    return Coding(nodata, scale=scale, offset=offset) if usable else Coding(nodata)


def _description(handle: Any, stored: Array) -> Description:
    placement = _placement(handle)
    status, alpha = _transparency(handle)
    reference = mintpy.reference_status(stored, handle.tags() | handle.tags(ns="ROI_PAC"), [])
    return Description(
        _measurand(handle, 1),
        Components(alpha=alpha),
        tuple(_coding(*each) for each in zip(handle.nodatavals, handle.scales, handle.offsets, strict=True)),
        reference if status is None else status,
        axes=(*[Axis()] * (handle.count > 1), *(placement.axes() if placement else [Axis()] * 2)),
        placement=placement,
    )


def _measurand(handle: Any, band: int) -> Measurand:
    """Of a band, counted from 1. GDAL hands netCDF's attributes on as tags."""
    tags = handle.tags(band)
    classes = None
    if handle.colorinterp[band - 1] == ColorInterp.palette:
        with suppress(ValueError):  # it has no colour table after all
            classes = Classes.of_palette(handle.colormap(band))
    if labels := re.findall(r"-?\d+(?:\.\d*)?", tags.get("flag_values", "")):
        named = classes_of(list(map(float, labels)), tags.get("flag_meanings", ""))
        classes = replace(named, colours=classes.colours if classes else {})
    if classes is None and tags.get("LAYER_TYPE") == "thematic":
        classes = Classes({}, {})
    name = handle.descriptions[band - 1] or tags.get("long_name", "")
    return Measurand(name, tags.get("standard_name", ""), handle.units[band - 1] or tags.get("units"), classes)


def _transparency(handle: Any) -> tuple[Array | None, Alpha | None]:
    """Each pixel's status by the mask band and the alpha band, and that band."""
    flags = handle.mask_flag_enums[0]
    last = handle.count - 1
    layers: list[Array] = []
    if MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags:
        layers.append(Sliced(gdal.Bands(handle, masks=True), 0, 0))
    last_band = Sliced(gdal.Bands(handle), 0, last)
    opaque = _opaque(last_band) if last and handle.colorinterp[last] == ColorInterp.alpha else None
    if opaque:
        layers.append(last_band)

    def status(*parts: np.ndarray) -> np.ndarray:
        return np.logical_or.reduce([part == 0 for part in parts]) * np.uint8(Status.BLANK)

    return Mapped(status, np.uint8, *layers) if layers else None, Alpha(last, opaque) if opaque else None


def _opaque(alpha: Array) -> float | None:
    """The value of an opaque pixel. None if the band holds data: GDAL calls any fourth band of bytes alpha."""
    rows = np.unique(np.linspace(0, alpha.shape[0] - 1, _SAMPLED_ROWS).astype(int)).tolist()
    sample = np.concatenate([alpha[(row,)] for row in rows])
    top = max(_OPAQUE, key=lambda value: (np.count_nonzero(sample.astype(complex) == value), value == 255))
    return top if np.isin(sample, (0, top)).mean() > 0.5 else None


def _placement(handle: Any) -> Placement | None:
    if handle.transform.is_identity:
        return None
    crs = handle.crs
    world = World.GEOGRAPHIC if crs and crs.is_geographic else World.PROJECTED
    unit = length_unit(crs.linear_units) if crs and world is World.PROJECTED else None
    return Placement.of_geotransform(handle.transform[:6], handle.shape, world, unit, crs.to_wkt() if crs else None)
