"""GeoTIFF and other rasters, through GDAL. Several bands make an array of (bands, rows, columns)."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioIOError

from ...errors import InputError
from .. import mintpy
from ..axes import Axis, length_unit
from ..coding import Coding
from ..lazy import Array, Mapped, Sliced
from ..placement import Placement, World
from ..source import Source, Transparency
from . import gdal, isce, raw_layout

_OPAQUE = (1, 255, 32767, 65535)
_SAMPLED_ROWS = 9


class Reader(Source):
    raster = True

    def __init__(self, path: Path, resources: ExitStack, handle: Any) -> None:
        super().__init__(path, resources, None)
        self.handle = resources.enter_context(handle)
        if len(set(handle.dtypes)) != 1:
            cause = "bands of different types" if handle.count else "no band of its own"
            raise InputError(f"{path} has {cause}. Extract the image with gdal_translate.")
        bands = gdal.Bands(handle)
        self.stored = bands if handle.count > 1 else Sliced(bands, 0, 0)
        self.files = list(dict.fromkeys([path, *gdal.files(path, handle)[1:], *isce.own_vrt(path, handle.driver)]))
        with gdal.environment():
            self.codings = [
                _coding(*each) for each in zip(handle.nodatavals, handle.scales, handle.offsets, strict=True)
            ]
            self.raw_layout = raw_layout.of(handle, self.files)
            self.has_mask_band = handle.mask_flag_enums[0] == [MaskFlags.per_dataset]
            self.transparency = _transparency(handle, bands)
            self.placement = _placement(handle)
            mintpy.mark_reference(self, handle.tags() | handle.tags(ns="ROI_PAC"), [])
        self.stored_axes = [Axis()] * (handle.count > 1) + (self.placement.axes() if self.placement else [Axis()] * 2)
        self._describe(0)
        rows, columns = handle.block_shapes[0]
        self.reads_any_box = handle.driver == "GTiff" and columns < handle.width and not handle.compression
        together = 1 if self.raw_layout.interleaving == "band" else handle.count
        self.chunks = (together, rows, columns)[-len(self.stored.shape) :]
        if len(self.shape) > 2:
            self.point_axes = "first"
            self.slowest_axis = int(self.raw_layout.interleaving != "band")

    def select_band(self, band: int) -> None:
        super().select_band(band)
        self.slowest_axis = 0
        self._describe(band - 1)

    def _describe(self, band: int) -> None:
        self.unit, self.quantity = self.handle.units[band] or None, self.handle.descriptions[band] or ""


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


def _transparency(handle: Any, bands: Array) -> Transparency | None:
    flags, last = handle.mask_flag_enums[0], handle.count - 1
    layers: list[Array] = []
    if MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags:
        layers.append(Sliced(gdal.Bands(handle, masks=True), 0, 0))
    opaque = _opaque(Sliced(bands, 0, last)) if last and handle.colorinterp[last] == ColorInterp.alpha else None
    if opaque:
        layers.append(Sliced(bands, 0, last))
    if not layers:
        return None
    hidden = Mapped(lambda *parts: np.logical_or.reduce([part == 0 for part in parts]), bool, *layers)
    return Transparency(hidden, last, opaque) if opaque else Transparency(hidden)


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
