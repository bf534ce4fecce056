"""How a raster's bands and bytes lie in its file. Of most raw formats, GDAL does not tell."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

Interleaving = Literal["band", "line", "pixel"]
SCHEMES: dict[Interleaving, str] = {"band": "BSQ", "line": "BIL", "pixel": "BIP"}

_HEADERS = {  # by driver: its extension, what precedes the scheme, and what says that the high byte comes first
    "ENVI": (".hdr", r"^\s*interleave\s*=", r"^\s*byte order\s*=\s*1"),
    "EHdr": (".hdr", r"^\s*(?:layout|interleaving)\s", r"^\s*byteorder\s+m"),
    "ISCE": (".xml", r'name="scheme">\s*<value>', r'name="byte_order">\s*<value>\s*b'),
    "RRASTER": (".grd", r"^bandorder\s*=", r"^byteorder\s*=\s*big"),
}


@dataclass(frozen=True)
class RawLayout:
    interleaving: Interleaving
    is_big_endian: bool = False


def of(handle: Any, files: list[Path]) -> RawLayout:
    """That of an open raster, whose header is among its `files`."""
    if handle.driver == "ROI_PAC":
        return RawLayout("pixel" if files[0].suffix == ".amp" else "line")
    if handle.driver not in _HEADERS:
        return RawLayout(handle.interleaving.name if handle.interleaving else "band")
    ending, before_scheme, big_endian = _HEADERS[handle.driver]
    headers = (file for file in files if file.suffix.lower() == ending and not file.name.endswith(".aux.xml"))
    text = "\n".join(file.read_text(encoding="latin-1") for file in headers)
    flags = re.IGNORECASE | re.MULTILINE
    named = (each for each, scheme in SCHEMES.items() if re.search(rf"{before_scheme}\s*{scheme}", text, flags))
    return RawLayout(
        next(named, "band" if handle.driver == "ENVI" else "line"), bool(re.search(big_endian, text, flags))
    )
