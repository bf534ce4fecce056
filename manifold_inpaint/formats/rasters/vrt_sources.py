"""Find the files that a .vrt reads, before GDAL sees it: GDAL would download a remote one."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import InputError
from ..access import reading
from ..size import MAX_VRT_BYTES, check_stored, check_text
from . import gdal

TYPES: dict[str, np.dtype] = {
    **{name: np.dtype(name.lower()) for name in ("Int8", "Int16", "Int32", "Int64", "UInt16", "UInt32", "UInt64")},
    **{"Byte": np.dtype("u1"), "Float32": np.dtype("f4"), "Float64": np.dtype("f8")},
    **{"CFloat32": np.dtype("c8"), "CFloat64": np.dtype("c16"), "CInt16": np.dtype("2i2"), "CInt32": np.dtype("2i4")},
}
_MAX_DEPTH = 8
_REMOTE = re.compile(r"(^|[:\"=,])/vsi|\w://|^\\\\|^//", re.IGNORECASE)
_SUBDATASET = re.compile(r'(?:NETCDF|HDF5):"?([^"]+?)"?:/*[^:"]+', re.IGNORECASE)
_FILE_KEYS = ("sourcefilename", "sourcedataset")
_UNCHECKED = ("dempath", "geoloctransformer", "verticalshiftgrids", "openoptions", "arraysource", "group")


def parse(path: Path) -> Element:
    """The root of a .vrt, if it is one and has no document type."""
    check_text(path, MAX_VRT_BYTES)
    data = path.read_bytes()
    if b"<VRTDataset" not in data[:1024] or b"<!DOCTYPE" in data:
        raise InputError(f"{path} is not the GDAL VRT file that its extension promises. It is damaged or mislabelled.")
    return ElementTree.fromstring(data.decode("utf-8-sig").strip())


def value(element: Element, key: str, default: str = "") -> str:
    """GDAL takes a setting from an attribute or a child alike, in any letter case."""
    settings = [*element.attrib.items(), *((_name(child.tag), child.text or "") for child in element)]
    return next((text.strip() for name, text in settings if name.lower() == key.lower()), default)


def is_raw(band: Element) -> bool:
    return value(band, "subClass").lower() == "vrtrawrasterband"


def raw_layout(band: Element, width: int) -> tuple[int, int, int, int]:
    """The bytes of a number, before the first one, from pixel to pixel and from line to line."""
    kind = value(band, "dataType", "Byte").lower()
    size = next((dtype.itemsize for name, dtype in TYPES.items() if name.lower() == kind), 1)
    pixel = int(value(band, "PixelOffset", str(size)))
    return size, int(value(band, "ImageOffset", "0")), pixel, int(value(band, "LineOffset", str(pixel * width)))


def local_files(path: Path, found: dict[Path, None] | None = None, depth: int = 0) -> list[Path]:
    """Every file that `path` reads, through other .vrt files too. Refuses one that is remote, gone or too short."""
    found = {} if found is None else found
    root = parse(path)
    width, height = (int(value(root, key, "0")) for key in ("rasterXSize", "rasterYSize"))
    check_stored(path, (height, width), 1)
    if depth > _MAX_DEPTH:
        raise InputError(f"{path} is nested past the limit of {_MAX_DEPTH} .vrt files, or refers to itself.")
    if value(root, "subClass").lower() not in ("", "vrtwarpeddataset"):
        raise _unsupported(path, value(root, "subClass"))
    for holder, name, relative in _references(path, root):
        subdataset = _SUBDATASET.fullmatch(name)
        name = subdataset[1] if subdataset else name
        _refuse_remote(path, name)
        file = path.parent / name if relative else Path(name)
        if not file.is_file():
            raise InputError(f"{path} takes its data from {file}, which is not a file here. Put it back.")
        if is_raw(holder):
            size, start, pixel, line = raw_layout(holder, width)
            if file.stat().st_size < start + max(0, line * (height - 1)) + max(0, pixel * (width - 1)) + size:
                raise InputError(f"{file} is truncated: it is too short for the {height}×{width} pixels of {path}.")
        elif file not in found:
            _check_source(path, file, found, depth)
        found[file] = None
    return list(found)


def _check_source(path: Path, file: Path, found: dict[Path, None], depth: int) -> None:
    with file.open("rb") as stream:
        head = stream.read(1024)
    with reading(file):
        if b"<VRTDataset" in head:
            local_files(file, found, depth + 1)
        elif re.match(rb"\W*[<{][\s\w\"?!]{4}", head):
            raise InputError(f"{path} refers to {file}, which describes a remote source. Download the raster first.")
        else:
            with gdal.open_local(file) as handle:
                found.update(dict.fromkeys(gdal.files(file, handle)))


def _references(path: Path, holder: Element, described: bool = True) -> Iterator[tuple[Element, str, bool]]:
    """Each file name with the element that it serves, and whether it is relative to the .vrt."""
    for key, text in holder.attrib.items():
        if _name(key).lower() in _FILE_KEYS:
            yield holder, text, is_raw(holder)
    for child in holder:
        tag = _name(child.tag).lower()
        if tag in _FILE_KEYS:
            relative = value(child, "relativeToVRT", "1" if is_raw(holder) else "0")
            yield holder, (child.text or "").lstrip(), relative.lower() not in ("0", "no", "false", "off")
        elif tag in _UNCHECKED or (tag == "vrtdataset" and value(child, "subClass")):
            raise _unsupported(path, child.tag)
        elif not (described and tag in ("metadata", "description")):
            if not re.match(r"\s*[A-Z]+\[", child.text or ""):  # WKT may cite a URL
                _refuse_remote(path, (child.text or "").strip())
            yield from _references(path, child, described and tag == "vrtrasterband")


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _refuse_remote(path: Path, name: str) -> None:
    if _REMOTE.search(name):
        raise InputError(
            f"{path} refers to {name[:200]}, which is remote or inside an archive and is never fetched. "
            "Make a local copy first, for example with gdal_translate."
        )


def _unsupported(path: Path, feature: str) -> InputError:
    return InputError(f"{path} uses {feature}, which is not read. Convert it to GeoTIFF with gdal_translate.")
