"""The libraries that only some formats need."""

import importlib.util
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError


class Extra(NamedTuple):
    library: str
    name: str  # in pyproject.toml

    @property
    def is_installed(self) -> bool:
        return importlib.util.find_spec(self.library) is not None

    @property
    def hint(self) -> str:
        return f'Install the `{self.name}` extra: pip install ".[{self.name}]" in a clone of mfinpaint.'

    def require(self, path: Path, what: str) -> None:
        """Refuse the file at `path` without the library. `what` says what about it needs that."""
        if not self.is_installed:
            raise InputError(f"{path}: {what} needs {self.library}, which is not installed. {self.hint}")


NIFTI = Extra("nibabel", "nifti")
GEO = Extra("rasterio", "geo")
NETCDF = Extra("netCDF4", "netcdf")
