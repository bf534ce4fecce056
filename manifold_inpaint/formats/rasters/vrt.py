"""GDAL's .vrt. An output gets a raw file of its own, since writing through a .vrt changes the files behind it."""

import copy
from contextlib import ExitStack, suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import rasterio.shutil
from rasterio.io import MemoryFile

from ...errors import InputError
from .. import atomic
from ..lazy import Array, Permuted, cast, dump
from ..output import Content, Output
from ..source import Source
from . import gdal, raster, vrt_sources

_PLACE = {"srs", "geotransform", "gcplist"}
_BAND_METADATA = {
    *("metadata", "description", "nodatavalue", "hidenodatavalue", "colorinterp", "colortable"),
    *("unittype", "offset", "scale", "categorynames", "gdalrasterattributetable"),
}
_BY_BAND, _BY_LINE, _BY_PIXEL = (0, 1, 2), (1, 0, 2), (1, 2, 0)


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    files = vrt_sources.local_files(path)
    source = raster.Reader(path, resources, gdal.open_local(path, ["VRT"]))
    source.files = list(dict.fromkeys([*source.files, *files]))
    return source


def sidecars(output: Output) -> list[Path]:
    raw = _raw_file(output.path)
    return [raw, Path(f"{raw}.xml")] if _isce_header(output) else [raw]


def check(output: Output) -> None:
    raster.check(output)
    raw, older = _raw_file(output.path), ""
    with suppress(OSError, InputError, ElementTree.ParseError):
        bands = vrt_sources.parse(output.path).findall("VRTRasterBand")
        older = next((vrt_sources.value(band, "SourceFilename") for band in bands if vrt_sources.is_raw(band)), "")
    if raw.exists() and older != raw.name:
        raise InputError(
            f"{output.path} would keep its numbers in {raw}, which exists and does not belong to it. "
            "Remove that file, or choose another output path."
        )


def save(file: Path, output: Output, content: Content) -> None:
    bands, raw = raster.as_bands(output, content.values), _raw_file(output.path)
    template = _template(output.source)
    order = _interleaving(template, bands) if output.rewrites(raster.Reader) else _BY_BAND
    root = _describe(template, bands, order, raw.name, output.companion)
    ElementTree.indent(root)
    file.write_text(ElementTree.tostring(root, encoding="unicode") + "\n", encoding="utf-8")
    with atomic.replacing(raw) as numbers:
        with numbers.open("wb") as stream:
            dump(Permuted(cast(bands, bands.dtype.newbyteorder("<")), order), stream)
        if header := _isce_header(output):
            with atomic.replacing(Path(f"{raw}.xml")) as renamed:
                _rename_isce_header(header, renamed, raw.name)


def _raw_file(path: Path) -> Path:
    """filled.int.vrt describes filled.int, as in ISCE; filled.vrt describes filled.raw."""
    return path.with_suffix("" if Path(path.stem).suffix else ".raw")


def _template(source: Source) -> Element:
    if not isinstance(source, raster.Reader):
        return Element("VRTDataset")
    if source.handle.driver == "VRT":
        return vrt_sources.parse(source.path)
    with gdal.environment(), MemoryFile(ext="vrt") as memory:
        rasterio.shutil.copy(source.handle, memory.name, driver="VRT")
        return ElementTree.fromstring(memory.read())


def _interleaving(template: Element, bands: Array) -> tuple[int, int, int]:
    band, (count, _, width) = template.find("VRTRasterBand"), bands.shape
    if band is None or count == 1 or not vrt_sources.is_raw(band):
        return _BY_BAND
    size, _, pixel, line = vrt_sources.raw_layout(band, width)
    return _BY_PIXEL if pixel > size else _BY_LINE if line >= count * width * size else _BY_BAND


def _describe(template: Element, bands: Array, order: tuple[int, ...], raw_name: str, companion: bool) -> Element:
    count, height, width = bands.shape
    root = Element("VRTDataset", rasterXSize=str(width), rasterYSize=str(height))
    root.extend(_kept(template, _PLACE if companion else _PLACE | {"metadata"}))
    strides, stride = {}, bands.dtype.itemsize
    for axis in reversed(order):
        strides[axis], stride = stride, stride * bands.shape[axis]
    kind = next(name for name, dtype in vrt_sources.TYPES.items() if dtype == bands.dtype)
    originals = [] if companion else template.findall("VRTRasterBand")
    for index in range(count):
        band = SubElement(root, "VRTRasterBand", dataType=kind, band=str(index + 1), subClass="VRTRawRasterBand")
        band.extend(_kept(originals[index], _BAND_METADATA) if originals else ())
        SubElement(band, "SourceFilename", relativeToVRT="1").text = raw_name
        layout = {"ByteOrder": "LSB", "ImageOffset": index * strides[0], "PixelOffset": strides[2]}
        for tag, setting in (layout | {"LineOffset": strides[1]}).items():
            SubElement(band, tag).text = str(setting)
    return root


def _kept(parent: Element, tags: set[str]) -> list[Element]:
    return [copy.deepcopy(child) for child in parent if child.tag.lower() in tags]


def _isce_header(output: Output) -> Path | None:
    """ISCE opens an image by its .xml. That of the input fits the result, if the raw file is laid out as ISCE does."""
    source = output.source
    header = source.path.with_suffix(".xml")
    if not output.rewrites(raster.Reader) or source.path.suffix.lower() != ".vrt" or not header.is_file():
        return None
    with suppress(ElementTree.ParseError):
        bands = vrt_sources.parse(source.path).findall("VRTRasterBand")
        plain = all(
            vrt_sources.is_raw(band)
            and vrt_sources.value(band, "ByteOrder", "LSB") == "LSB"
            and not vrt_sources.value(band, "dataType").startswith("CInt")
            for band in bands
        )
        return header if plain and ElementTree.parse(header).getroot().tag == "imageFile" else None
    return None


def _rename_isce_header(header: Path, target: Path, raw_name: str) -> None:
    tree = ElementTree.parse(header)
    names = {"file_name": raw_name, "extra_file_name": f"{raw_name}.vrt", "metadata_location": f"{raw_name}.xml"}
    for setting in tree.getroot().findall("property"):
        text, name = setting.find("value"), setting.get("name", "").lower()
        if text is not None and name in names:
            text.text = names[name]
    tree.write(target, encoding="utf-8")
