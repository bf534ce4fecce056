"""Rasters that are neither GeoTIFF nor .vrt, such as ENVI and ISCE. Each is written only from its own kind."""

import shutil
from pathlib import Path

from ...errors import InputError
from .. import atomic, statistics
from ..output import Content, Output
from . import gdal, isce, raster, writing

open_source = raster.open_source
keeps = writing.keeps

_OUTDATED = (".ovr", ".aux", ".stx", ".sta", ".ovr.aux.xml")  # overviews and statistics
_HEADERS_WITH_EXTREMES = ("RRASTER", "RST")  # these are left as GDAL updates them


def check(output: Output) -> None:
    writing.check_shape(output)
    if (driver := _source(output).handle.driver) not in gdal.WRITABLE_DRIVERS:
        raise InputError(f"{output.path}: {driver} files are only read. Write to .tif or .vrt.")


def sidecars(output: Output) -> list[Path]:
    names = list(_renamed_sidecars(output).values())
    if not _is_copied(output):
        names.append(f"{output.path.name}.aux.xml")  # for what the format cannot hold
    return [output.path.with_name(name) for name in dict.fromkeys(names)]


def derived_files(output: Output) -> list[Path]:
    ending = {"EHdr": ".stx", "ENVI": ".sta"}.get(_source(output).handle.driver)
    return [output.path.with_suffix(ending)] if ending else []


def save(file: Path, output: Output, content: Content) -> None:
    """Header files go by the image's name, and some hold it, so all are made in a scratch folder."""
    source = _source(output)
    driver = _source(output).handle.driver
    with atomic.scratch_folder(file) as folder:
        image = folder / output.path.name
        if _is_copied(output):
            _rewrite(image, driver, output, content)
        else:
            writing.create(image, driver, output, content)
            if driver == "ISCE":  # GDAL rounds the coordinates
                isce.rename_header(Path(f"{image}.xml"), Path(f"{image}.xml"), image.name, Path(f"{source.path}.xml"))
        image.replace(file)
        for made in sorted(folder.iterdir()):
            with atomic.replacing(output.path.with_name(made.name)) as sidecar:
                if _is_copied(output):
                    shutil.copyfile(made, sidecar)
                else:
                    sidecar.write_bytes(made.read_bytes().replace(f"{folder.absolute()}/".encode(), b""))


def _source(output: Output) -> raster.Reader:
    assert isinstance(output.source, raster.Reader)
    return output.source


def _is_copied(output: Output) -> bool:
    return _source(output).handle.driver in gdal.RAW_DRIVERS and not output.companion


def _renamed_sidecars(output: Output) -> dict[Path, str]:
    """The source's other files that the output has too, each with its name there."""
    stem = output.source.path.stem
    left_out = (*_OUTDATED, ".vrt", ".msk") if output.companion else _OUTDATED
    return {
        file: output.path.stem + file.name.removeprefix(stem)
        for file in output.source.files[1:]
        if file.name.startswith(stem) and not file.name.lower().endswith(left_out)
    }


def _rewrite(image: Path, driver: str, output: Output, content: Content) -> None:
    """Raw files are read by programs that take their layout for granted, so only the numbers may change."""
    copies = {file: image.with_name(name) for file, name in _renamed_sidecars(output).items()}
    for file, copy in {output.source.path: image, **copies}.items():
        shutil.copyfile(file, copy)
    writing.update(image, driver, output, content, lambda: _restore_headers(copies, image, driver))


def _restore_headers(copies: dict[Path, Path], image: Path, driver: str) -> None:
    """GDAL writes them anew, with rounded coordinates and even with another byte order."""
    for file, copy in copies.items():
        if file.name.endswith(".aux.xml"):
            statistics.copy_without(file, copy)
        elif driver == "ISCE" and file.suffix == ".xml":
            isce.rename_header(file, copy, image.name)
        elif file.suffix == ".vrt":
            isce.rename_vrt(file, copy, image.name)
        elif file.suffix != ".msk" and driver not in _HEADERS_WITH_EXTREMES:
            shutil.copyfile(file, copy)
