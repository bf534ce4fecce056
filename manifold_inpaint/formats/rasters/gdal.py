"""Open files with GDAL, and only local ones."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.io import DatasetReader

from ..size import check_complete

# Formats that hold their own pixels. Others, such as WMS and STAC, describe where to download them.
_RAW_DRIVERS = ("ENVI", "EHdr", "ISCE", "ROI_PAC", "RRASTER", "SAGA", "RST")
WRITABLE_DRIVERS = ("GTiff", *_RAW_DRIVERS, "HFA", "GS7BG", "GSBG", "AAIGrid")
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
    with environment():
        return DatasetReader(str(path.absolute()), driver=list(drivers))


def dtype(handle: Any) -> np.dtype:
    return np.dtype(handle.dtypes[0].replace("complex_int16", "complex64"))


def files(path: Path, handle: Any) -> list[Path]:
    """The files that make up a raster. Refuses a raw one that is too short, the rest of which GDAL reads as zeros."""
    with environment():
        found = [Path(name) for name in handle.files if Path(name).is_file()]
    if handle.driver in _RAW_DRIVERS and handle.dtypes[0] != "complex_int16":
        numbers = path.with_suffix(".gri") if handle.driver == "RRASTER" else path
        header = int(handle.tags(ns="ENVI").get("header_offset", 0))
        check_complete(numbers, (handle.count, *handle.shape), dtype(handle), numbers.stat().st_size - header)
    return found
