"""Open files with GDAL, and only local ones."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ..lazy import Key, as_ranges
from ..size import check_complete

# Formats that hold their own pixels. Others, such as WMS and STAC, describe where to download them.
RAW_DRIVERS = ("ENVI", "EHdr", "ISCE", "ROI_PAC", "RRASTER", "SAGA", "RST")
WRITABLE_DRIVERS = ("GTiff", *RAW_DRIVERS, "HFA", "GS7BG", "GSBG", "AAIGrid")
DRIVERS = (*WRITABLE_DRIVERS, "netCDF", "HDF5", "HDF5Image", "GRIB", "JP2OpenJPEG", "GSAG", "SRTMHGT", "PNG", "JPEG")


@contextmanager
def environment(**options: Any) -> Iterator[None]:
    settings = {
        "GDAL_CACHEMAX": 8 << 20,  # the default, a twentieth of the memory, would fill up with a stack
        "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
        "GDAL_VRT_ENABLE_PYTHON": "NO",
    }
    with warnings.catch_warnings(), rasterio.Env(**settings, **options):
        warnings.simplefilter("ignore")
        yield


def open_local(path: Path, drivers: Sequence[str] = DRIVERS) -> Any:
    """rasterio's handle for a file that one of these GDAL `drivers` reads."""
    with environment():
        return DatasetReader(str(path.absolute()), driver=list(drivers))


def dtype(handle: Any) -> np.dtype:
    return np.dtype(handle.dtypes[0].replace("complex_int16", "complex64"))


class Bands:
    """(bands, rows, columns) of a raster's numbers, or of its masks, which are 0 where a pixel has no value."""

    def __init__(self, handle: Any, masks: bool = False) -> None:
        self.read = handle.read_masks if masks else handle.read
        self.shape = (handle.count, *handle.shape)
        self.dtype = np.dtype(np.uint8) if masks else dtype(handle)

    def __getitem__(self, key: Key) -> np.ndarray:
        (bands, rows, columns), shape = as_ranges(key, self.shape)
        with environment():
            return self.read(band_numbers(bands), window=Window.from_slices(rows, columns)).reshape(shape)


def band_numbers(bands: slice) -> list[int]:
    """GDAL's, which count from 1, for a slice of the bands."""
    return list(range(bands.start + 1, bands.stop + 1))


def files(path: Path, handle: Any) -> list[Path]:
    """The files that make up a raster. Refuses a raw one that is too short, the rest of which GDAL reads as zeros."""
    with environment():
        found = [Path(name) for name in handle.files if Path(name).is_file()]
    if handle.driver in RAW_DRIVERS and handle.dtypes[0] != "complex_int16":
        numbers = path.with_suffix(".gri") if handle.driver == "RRASTER" else path
        header = int(handle.tags(ns="ENVI").get("header_offset", 0))
        check_complete(numbers, (handle.count, *handle.shape), dtype(handle), numbers.stat().st_size - header)
    return found
