"""A NIfTI image as a .hdr and an .img. Other formats have those extensions too, so the header decides."""

import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path

from .. import siblings

_HALVES = {".hdr": ".img", ".img": ".hdr", ".hdr.gz": ".img.gz", ".img.gz": ".hdr.gz"}
EXTENSIONS = tuple(_HALVES)


def is_half(path: Path) -> bool:
    """Whether the name ends as one file of a pair does."""
    return path.name.lower().endswith(EXTENSIONS)


def is_header(path: Path) -> bool:
    return _endings(path)[0].startswith(".hdr")


def other_half(path: Path) -> Path:
    return siblings.beside(path, *_endings(path))


def existing(path: Path) -> tuple[Path, Path]:
    """The header and the data."""
    other = siblings.require(path, *_endings(path))
    return (path, other) if is_header(path) else (other, path)


def header_bytes(path: Path) -> bytes:
    """The start of the .hdr that goes with either half; nothing if there is none."""
    header = path if is_header(path) else siblings.find(path, *_endings(path))
    if header is not None:
        with suppress(OSError, EOFError, zlib.error), header.open("rb") as file:
            return (gzip.GzipFile(fileobj=file) if header.suffix.lower() == ".gz" else file).read(540)
    return b""


def is_nifti(path: Path) -> bool:
    """Whether the .hdr that goes with either half is NIfTI's."""
    return bool(re.match(rb".{344}ni1\0|.{4}ni2\0", header_bytes(path), re.DOTALL))


def _endings(path: Path) -> tuple[str, str]:
    return next((own, other) for own, other in _HALVES.items() if path.name.lower().endswith(own))
