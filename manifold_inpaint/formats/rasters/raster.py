"""GeoTIFF and other rasters, through GDAL. Several bands make an array of (bands, rows, columns)."""

import errno
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Interleaving, MaskFlags, Resampling
from rasterio.errors import RasterioError, RasterioIOError
from rasterio.windows import Window

from ...errors import InputError
from .. import atomic
from ..georeference import Georeference
from ..lazy import ALL, Array, Key, Permuted, Sliced, as_ranges, blocks, cast, common_type
from ..output import Content, Output
from ..source import Source, uneven
from . import gdal

_LOSSLESS = ("lzw", "deflate", "packbits", "zstd", "lzma")
_DERIVED_TAGS = ("IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS", "RPC")


class _Bands:
    def __init__(self, handle: Any) -> None:
        self.handle, self.shape = handle, (handle.count, handle.height, handle.width)
        self.dtype = gdal.dtype(handle)

    def __getitem__(self, key: Key) -> np.ndarray:
        (bands, rows, columns), shape = as_ranges(key, self.shape)
        with gdal.environment():
            return self.handle.read(_numbers(bands), window=Window.from_slices(rows, columns)).reshape(shape)


class Reader(Source):
    raster = True

    def __init__(self, path: Path, resources: ExitStack, handle: Any) -> None:
        super().__init__(path, resources, None)
        self.handle = resources.enter_context(handle)
        if len(set(handle.dtypes)) != 1:
            cause = "bands of different types" if handle.count else "no band of its own"
            raise InputError(f"{path} has {cause}. Extract the image with gdal_translate.")
        bands = _Bands(handle)
        self.stored = bands if handle.count > 1 else Sliced(bands, 0, 0)
        if handle.count > 1:
            self.point_axes = "first"
            self.slowest_axis = int(handle.interleaving in (Interleaving.pixel, Interleaving.line))
        self.files = list(dict.fromkeys([path, *gdal.files(path, handle)[1:]]))
        self.nodata = handle.nodata
        with gdal.environment():
            self.has_mask_band = handle.mask_flag_enums[0] == [MaskFlags.per_dataset]
            transform = handle.transform
        if self.has_mask_band:
            self.warnings.append(f"{path} has a mask band, which is not read as gaps. Give the gaps as `mask`.")
        if not transform.is_identity:
            affine = np.reshape(tuple(transform), (3, 3))
            self.georeference = Georeference(affine, (handle.width, handle.height), handle.crs)
            self.spacing = uneven((math.hypot(transform.b, transform.e), math.hypot(transform.a, transform.d)))

    def select_band(self, band: int) -> None:
        super().select_band(band)
        self.nodata, self.slowest_axis = self.handle.nodatavals[band - 1], 0

    def read_mask(self, stack_axis: int | None = None, index: int | None = None, nan: bool = True) -> np.ndarray:
        mask = super().read_mask(stack_axis, index, nan)
        return mask if nan or self.nodata is None else mask & (self.read(stack_axis, index) != self.nodata)


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    try:
        return Reader(path, resources, gdal.open_local(path))
    except RasterioIOError as error:
        if "not recognized" not in str(error):
            raise
        described = Path(f"{path}.vrt")
        advice = f"Name {described} instead." if described.exists() else "Raw numbers need a header, such as a .vrt."
        raise InputError(f"{path} has an unknown extension, and is no raster that GDAL knows. {advice}") from error


def check(output: Output) -> None:
    source = output.source
    if len(output.shape) not in (2, 3):
        raise InputError(f"{output.path}: a raster cannot hold the shape {output.shape}. Write to .h5 or .npy.")
    own_format = output.path.suffix == source.path.suffix and source.path.suffix.lower() != ".vrt"
    if isinstance(source, Reader) and own_format and source.handle.driver not in gdal.WRITABLE_DRIVERS:
        raise InputError(f"{output.path}: {source.handle.driver} files are only read. Write to .tif or .vrt.")


def sidecars(output: Output) -> list[Path]:
    stem = output.source.path.stem
    endings = [file.name.removeprefix(stem) for file in output.source.files[1:] if file.name.startswith(stem)]
    endings.append(f"{output.path.suffix}.aux.xml")  # for what the format itself cannot hold
    return [output.path.with_name(output.path.stem + ending) for ending in dict.fromkeys(endings)]


def save(file: Path, output: Output, content: Content) -> None:
    """Write the source's own format. Its header files hold the image's name, so all are made in a scratch folder."""
    source = output.source
    assert isinstance(source, Reader)
    with atomic.scratch_folder(file) as folder:
        image = folder / output.path.name
        write(image, source.handle.driver, output, content)
        image.replace(file)
        for made in folder.iterdir():
            with atomic.replacing(output.path.with_name(made.name)) as sidecar:
                sidecar.write_bytes(made.read_bytes().replace(f"{folder.absolute()}/".encode(), b""))


def as_bands(output: Output, values: Array) -> Array:
    """The whole raster as (bands, rows, columns), in a type that GDAL has."""
    if output.rewrites(Reader):
        values = output.source.restore(values)
    values = cast(values, common_type(values.dtype))
    if len(values.shape) == 2:
        return values[ALL, ALL][None]
    return Permuted(values, (2, 0, 1)) if output.source.picture else values


def write(file: Path, driver: str, output: Output, content: Content) -> None:
    source = output.source
    assert isinstance(source, Reader)
    bands = as_bands(output, content.values)
    profile = _profile(source.handle, driver, bands, output.companion)
    keys = list(_windows(bands, profile))
    try:
        with gdal.environment(GDAL_PAM_ENABLED=driver != "GTiff", GDAL_TIFF_INTERNAL_MASK=True):
            with rasterio.open(file.absolute(), "w", **profile) as target:
                _describe(source.handle, target, output.companion)
                for key in keys:
                    target.write(bands[key], _numbers(key[0]), window=Window.from_slices(*key[1:]))
                if driver == "GTiff" and not output.companion:
                    _add_mask_and_overviews(source, target, content.filled)
            # GDAL only logs what goes wrong as it closes a file, such as a full disk.
            with gdal.open_local(file, [driver]) as written:
                whole = all(_same(_Bands(written)[key], bands[key], profile["dtype"]) for key in keys)
    except RasterioError as error:
        raise OSError(errno.EIO, str(error.__cause__ or error), str(output.path)) from error
    if not whole:
        raise OSError(errno.EIO, f"{driver} did not keep the values; the disk may be full", str(output.path))


def _numbers(bands: slice) -> list[int]:
    return list(range(bands.start + 1, bands.stop + 1))


def _windows(bands: Array, profile: dict[str, Any]) -> list[tuple[slice, ...]]:
    """Parts made of whole strips or tiles, since a compressed one that is written twice takes space twice."""
    together = bands.shape[0] if profile.get("interleave") == "pixel" else 1
    chunks = (together, profile.get("blockysize", 1), profile.get("blockxsize", bands.shape[2]))
    return [tuple(as_ranges(key, bands.shape)[0]) for key in blocks(bands.shape, bands.dtype.itemsize, chunks)]


def _same(written: np.ndarray, values: np.ndarray, dtype: str) -> bool:
    if dtype == "complex_int16":
        return not (np.abs(written - values) > 1).any()
    return np.array_equal(written, values, equal_nan=True)


def _profile(handle: Any, driver: str, bands: Array, companion: bool) -> dict[str, Any]:
    count, height, width = bands.shape
    profile = {"driver": driver, "count": count, "height": height, "width": width, "dtype": bands.dtype.name}
    with gdal.environment():
        old = dict(handle.profile)
    profile |= {"crs": old["crs"], "transform": None if old["transform"].is_identity else old["transform"]}
    if not companion:
        profile |= {"dtype": old["dtype"], "nodata": old["nodata"]}
    if driver == "GTiff":
        profile |= {"bigtiff": "if_safer", "interleave": "band", "compress": "deflate" if companion else None}
        if handle.driver == "GTiff" and not companion:
            profile |= {key: old[key] for key in ("tiled", "blockysize", "interleave") if key in old}
            profile |= {"blockxsize": old["blockxsize"]} if old.get("tiled") else {}
            profile["compress"] = old.get("compress") if old.get("compress") in (None, *_LOSSLESS) else "deflate"
            profile["predictor"] = handle.tags(ns="IMAGE_STRUCTURE").get("PREDICTOR")
    elif driver in ("ENVI", "ISCE") and "interleave" in old:
        layout = {"band": "BSQ", "line": "BIL", "pixel": "BIP"}[old["interleave"]]
        profile["interleave" if driver == "ENVI" else "scheme"] = layout
    elif driver == "AAIGrid":
        profile["significant_digits"] = math.ceil(bands.dtype.itemsize * 2.125)
    return {key: value for key, value in profile.items() if value is not None}


def _describe(handle: Any, target: Any, companion: bool) -> None:
    if handle.gcps[0]:
        target.gcps = (handle.gcps[0], handle.gcps[1] or rasterio.CRS())
    if handle.rpcs:
        target.rpcs = handle.rpcs
    if companion:
        return
    for band in (0, *handle.indexes):
        for space in (None, *handle.tag_namespaces(band)):
            if space not in _DERIVED_TAGS and not (space or "").startswith("xml:"):
                tags = handle.tags(band, space)
                target.update_tags(band, space, **{k: v for k, v in tags.items() if k not in ("bidx", "ns")})
    for name, default in (("descriptions", None), ("units", None), ("scales", 1), ("offsets", 0)):
        if any(value != default for value in getattr(handle, name)):
            setattr(target, name, ["" if value is None else value for value in getattr(handle, name)])
    if handle.colorinterp[0] == ColorInterp.palette:
        target.write_colormap(1, handle.colormap(1))
    elif target.driver == "GTiff" and target.colorinterp != handle.colorinterp:
        target.colorinterp = handle.colorinterp


def _add_mask_and_overviews(source: Reader, target: Any, filled: np.ndarray | None) -> None:
    if source.has_mask_band:
        valid = source.handle.read_masks(1) != 0
        target.write_mask(valid if filled is None or filled.shape != valid.shape else valid | filled)
    if source.handle.driver == "GTiff" and (factors := source.handle.overviews(1)):
        target.build_overviews(factors, Resampling.nearest)  # an average of wrapped phase would be wrong
