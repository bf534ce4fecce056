"""GDAL's .vrt. An output gets a raw file of its own, since writing through a .vrt changes the files behind it."""

import copy
from contextlib import ExitStack, suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import rasterio.shutil
from rasterio.io import MemoryFile

from ...errors import InputError
from .. import atomic, statistics
from ..lazy import Array, Permuted, cast, dump
from ..output import Content, Output
from ..source import Source
from . import gdal, isce, raster, vrt_sources, writing

_PLACE = {"srs", "geotransform", "gcplist"}
_BAND_METADATA = {
    *("metadata", "description", "nodatavalue", "hidenodatavalue", "colorinterp", "colortable"),
    *("unittype", "offset", "scale", "categorynames", "gdalrasterattributetable"),
}
_BY_BAND = (0, 1, 2)
_BY_LINE = (1, 0, 2)
_BY_PIXEL = (1, 2, 0)


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    files = vrt_sources.local_files(path)
    source = raster.Reader(path, resources, gdal.open_local(path, ["VRT"]))
    source.files = list(dict.fromkeys([*source.files, *files]))
    if isce.is_header(header := path.with_suffix(".xml")) and header not in source.files:
        source.files.append(header)
    return source


keeps = writing.keeps


def sidecars(output: Output) -> list[Path]:
    source = output.source
    raw = _raw_file(output.path)
    has_mask = isinstance(source, raster.Reader) and source.has_mask_band and not output.companion
    files = [raw, Path(f"{raw}.xml")] if _isce_header(output) else [raw]
    return [*files, _mask_file(raw)] if has_mask else files


def check(output: Output) -> None:
    writing.check_shape(output)
    raw = _raw_file(output.path)
    older = ""
    with suppress(OSError, InputError, ElementTree.ParseError):
        bands = vrt_sources.parse(output.path).findall("VRTRasterBand")
        older = next((vrt_sources.value(band, "SourceFilename") for band in bands if vrt_sources.is_raw(band)), "")
    if raw.exists() and older != raw.name:
        raise InputError(
            f"{output.path} would keep its numbers in {raw}, which exists and does not belong to it. "
            "Remove that file, or choose another output path."
        )


def save(file: Path, output: Output, content: Content) -> None:
    bands = writing.as_bands(output, content)
    valid = writing.valid_pixels(output, content)
    raw = _raw_file(output.path)
    template = _template(output)
    order, byte_order = _layout(output, template, bands)
    root = _describe(template, bands, order, byte_order, raw.name, output)
    if valid is not None:
        mask = SubElement(SubElement(root, "MaskBand"), "VRTRasterBand", dataType="Byte", subClass="VRTRawRasterBand")
        SubElement(mask, "SourceFilename", relativeToVRT="1").text = _mask_file(raw).name
    statistics.remove_from(root)
    earlier = root.findtext("Metadata/MDI[@key='history']") or ""
    _add_metadata(root, {"history": output.history_after(earlier)})
    ElementTree.indent(root)
    file.write_text(ElementTree.tostring(root, encoding="unicode") + "\n", encoding="utf-8")
    numbers = {raw: Permuted(cast(bands, bands.dtype.newbyteorder(">" if byte_order == "MSB" else "<")), order)}
    with ExitStack() as files:
        for path, array in {**numbers, **({} if valid is None else {_mask_file(raw): valid})}.items():
            with files.enter_context(atomic.replacing(path)).open("wb") as stream:
                dump(array, stream)
        if header := _isce_header(output):
            isce.rename_header(header, files.enter_context(atomic.replacing(Path(f"{raw}.xml"))), raw.name)


def _raw_file(path: Path) -> Path:
    """filled.int.vrt describes filled.int, as in ISCE; filled.vrt describes filled.raw."""
    return path.with_suffix("" if Path(path.stem).suffix else ".raw")


def _mask_file(raw: Path) -> Path:
    return Path(f"{raw}.valid")


def _template(output: Output) -> Element:
    """The source as a .vrt, or as much of one as says where it lies."""
    source = output.source
    if isinstance(source, raster.Reader):
        if source.handle.driver == "VRT":
            return vrt_sources.parse(source.path)
        with gdal.environment(), MemoryFile(ext="vrt") as memory:
            rasterio.shutil.copy(source.handle, memory.name, driver="VRT")
            return ElementTree.fromstring(memory.read())
    root = Element("VRTDataset")
    transform, crs = writing.place(output)
    if crs:
        SubElement(root, "SRS").text = crs
    if transform:
        SubElement(root, "GeoTransform").text = ", ".join(repr(transform[place]) for place in (2, 0, 1, 5, 3, 4))
    return root


def _layout(output: Output, template: Element, bands: Array) -> tuple[tuple[int, int, int], str]:
    """The order of (bands, rows, columns) in the source's raw file, and that of its bytes."""
    source = output.source
    band = template.find("VRTRasterBand")
    count, _, width = bands.shape
    if not isinstance(source, raster.Reader) or output.companion or band is None:
        return _BY_BAND, "LSB"
    if source.handle.driver in gdal.RAW_DRIVERS:
        order = {"band": _BY_BAND, "line": _BY_LINE, "pixel": _BY_PIXEL}[source.raw_layout.interleaving]
        return order, "MSB" if source.raw_layout.is_big_endian else "LSB"
    if not vrt_sources.is_raw(band):
        return _BY_BAND, "LSB"
    size, _, pixel, line = vrt_sources.raw_layout(band, width)
    order = _BY_PIXEL if pixel > size else _BY_LINE if line >= count * width * size else _BY_BAND
    return order, "MSB" if vrt_sources.value(band, "ByteOrder").upper() == "MSB" else "LSB"


def _describe(
    template: Element, bands: Array, order: tuple[int, ...], byte_order: str, raw_name: str, output: Output
) -> Element:
    count, height, width = bands.shape
    root = Element("VRTDataset", rasterXSize=str(width), rasterYSize=str(height))
    root.extend(_kept(template, _PLACE if output.companion else _PLACE | {"metadata"}))
    strides = {}
    stride = bands.dtype.itemsize
    for axis in reversed(order):
        strides[axis] = stride
        stride = stride * bands.shape[axis]
    kind = next(name for name, dtype in vrt_sources.TYPES.items() if dtype == bands.dtype)
    originals = [] if output.companion else template.findall("VRTRasterBand")
    codings = output.description.codings * count
    for index in range(count):
        band = SubElement(root, "VRTRasterBand", dataType=kind, band=str(index + 1), subClass="VRTRawRasterBand")
        band.extend(_kept(originals[index], _BAND_METADATA) if originals else ())
        SubElement(band, "SourceFilename", relativeToVRT="1").text = raw_name
        settings: dict[str, object] = {"ByteOrder": byte_order, "ImageOffset": index * strides[0]}
        settings |= {"PixelOffset": strides[2], "LineOffset": strides[1]}
        if not originals:
            coding = codings[index]
            measurand = output.description.measurand
            _add_metadata(band, writing.band_tags(output))
            settings |= {
                "NoDataValue": coding.nodata,
                "UnitType": measurand.unit,
                "Description": measurand.name or None,
            }
            settings |= {"Scale": coding.scale, "Offset": coding.offset} if coding.is_packed else {}
        for tag, setting in settings.items():
            if setting is not None:
                SubElement(band, tag).text = str(setting)
    return root


def _add_metadata(parent: Element, tags: dict[str, str]) -> None:
    for key, text in tags.items():
        block = next((each for each in parent.findall("Metadata") if not each.get("domain")), None)
        block = SubElement(parent, "Metadata") if block is None else block
        item = block.find(f"MDI[@key='{key}']")
        (SubElement(block, "MDI", key=key) if item is None else item).text = text


def _kept(parent: Element, tags: set[str]) -> list[Element]:
    return [copy.deepcopy(child) for child in parent if child.tag.lower() in tags]


def _isce_header(output: Output) -> Path | None:
    """ISCE opens an image by its .xml. That of the input fits the result, if the raw file is laid out as ISCE does."""
    source = output.source
    if not isinstance(source, raster.Reader) or output.companion or source.handle.dtypes[0] == "complex_int16":
        return None
    if source.handle.driver == "ISCE":
        return Path(f"{source.path}.xml")
    if source.handle.driver != "VRT" or not isce.is_header(header := source.path.with_suffix(".xml")):
        return None
    bands = vrt_sources.parse(source.path).findall("VRTRasterBand")
    return header if all(map(vrt_sources.is_raw, bands)) else None
