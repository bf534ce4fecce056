"""Open files with GDAL, and only local ones."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from rasterio.io import DatasetReader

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
    with environment():
        return DatasetReader(literal(path), driver=list(drivers))


def literal(path: Path) -> Any:
    """A name that rasterio will not take for a URL or an archive."""
    return str(path.absolute())
