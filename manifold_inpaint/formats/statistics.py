"""GDAL's notes on a raster's pixels. They are dropped from a result, of whose pixels they are no longer true."""

from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree


def is_statistic(key: str) -> bool:
    return key.upper().startswith("STATISTICS_") or key.upper() in ("TIFFTAG_MINSAMPLEVALUE", "TIFFTAG_MAXSAMPLEVALUE")


def remove_from(root: ElementTree.Element) -> None:
    """From a .vrt or an .aux.xml."""
    for parent in list(root.iter()):
        for child in list(parent):
            if child.tag == "Histograms" or (child.tag == "MDI" and is_statistic(child.get("key", ""))):
                parent.remove(child)


def copy_without(path: Path, target: Path) -> None:
    """Copy an .aux.xml. One that GDAL could not read is left out."""
    with suppress(ElementTree.ParseError):
        tree = ElementTree.parse(path)
        remove_from(tree.getroot())
        tree.write(target, encoding="utf-8")
