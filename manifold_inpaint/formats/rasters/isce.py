"""The .xml and the .vrt by which ISCE describes a raw file. ISCE and MintPy read these alone."""

from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from ...errors import InputError
from . import vrt_sources


def own_vrt(raw: Path, driver: str) -> list[Path]:
    """The .vrt beside an ISCE image, if it describes that image and nothing else."""
    path = Path(f"{raw}.vrt")
    if driver == "ISCE" and path.is_file():
        with suppress(InputError, ValueError, ElementTree.ParseError):
            names = {Path(name.text or "").name for name in vrt_sources.parse(path).iter("SourceFilename")}
            return [path] if names == {raw.name} else []
    return []


def is_header(path: Path) -> bool:
    with suppress(OSError, ElementTree.ParseError):
        return ElementTree.parse(path).getroot().tag == "imageFile"
    return False


def rename_header(header: Path, target: Path, raw_name: str, place_of: Path | None = None) -> None:
    """Copy an .xml for another raw file, and perhaps with the coordinates of the .xml `place_of`."""
    tree = ElementTree.parse(header)
    root = tree.getroot()
    names = {"file_name": raw_name, "extra_file_name": f"{raw_name}.vrt", "metadata_location": f"{raw_name}.xml"}
    for setting in root.findall("property"):
        text = setting.find("value")
        name = setting.get("name", "").lower()
        if text is not None and name in names:
            text.text = names[name]
    if place_of is not None:
        for coordinate in _coordinates(root):
            root.remove(coordinate)
        root.extend(_coordinates(ElementTree.parse(place_of).getroot()))
    tree.write(target, encoding="utf-8")


def rename_vrt(path: Path, target: Path, raw_name: str) -> None:
    """Copy a .vrt to `target`, for a raw file of another name."""
    root = vrt_sources.parse(path)
    for name in root.iter("SourceFilename"):
        name.text = raw_name
        name.set("relativeToVRT", "1")
    target.write_text(ElementTree.tostring(root, encoding="unicode") + "\n", encoding="utf-8")


def _coordinates(root: ElementTree.Element) -> list[ElementTree.Element]:
    return [each for each in root.findall("component") if each.get("name", "").lower().startswith("coordinate")]
