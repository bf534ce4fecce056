"""PNG at 8 and 16 bits. A result keeps its input's text, resolution and colour chunks."""

import logging
import struct
import zlib
from collections.abc import Iterator, Set
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import InputError
from ..output import EVERYTHING, Content, Output, Trait
from . import picture, upright, world_files

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_CHANNELS = {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}  # by colour type
_PALETTE = 3
_NEVER_COPIED = {b"IHDR", b"PLTE", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT", b"hIST", b"iDOT"}
_TIED_TO_DEPTH = {b"tRNS", b"bKGD", b"sBIT"}

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


class Reader(picture.Picture):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        data = path.read_bytes()
        width, height, depth, colour_type = struct.unpack_from(">IIBB", data, 16)
        channels = _CHANNELS.get(colour_type, 1)
        limits.check_image(path, (height, width), channels)
        dropped = _NEVER_COPIED | (_TIED_TO_DEPTH if depth < 8 or colour_type == _PALETTE else set())
        self.metadata = [bytes(chunk) for kind, chunk in _chunks(data) if kind not in dropped]
        if depth == 16:
            import imagecodecs

            pixels = np.atleast_3d(imagecodecs.png_decode(data))[..., :channels]  # libpng adds alpha for a colour key
            self.show(picture.Decoded(pixels[..., 0] if channels == 1 else pixels, _orientation(self.metadata)))
        else:
            self.show(picture.decode(path))


open_source = Reader


def check(output: Output) -> None:
    if output.dtype.name not in ("bool", "uint8", "uint16"):
        raise InputError(
            f"{output.path}: PNG holds 8-bit and 16-bit unsigned integers, not {output.dtype.name}. "
            "Write to .tif, .h5 or .npy."
        )
    if len(output.shape) < 2 or output.shape[2:] not in ((), (1,), (2,), (3,), (4,)):
        raise InputError(
            f"{output.path}: PNG holds one image of up to four channels, not the shape {output.shape}. "
            "Write to .tif, .h5 or .npy."
        )


def keeps(output: Output) -> Set[Trait]:
    if output.rewrites(Reader):
        return EVERYTHING
    return {Trait.GEOREFERENCE} if output.source.picture else set()


def sidecars(output: Output) -> list[Path]:
    return list(world_files.sidecars(output)) if output.source.picture else []


def save(file: Path, output: Output, content: Content) -> None:
    import imagecodecs

    source = output.source
    metadata = []
    if isinstance(source, Reader) and not output.companion:
        values = upright.turned_back(content.stored, source.exif_turn)
        metadata = source.metadata
    elif source.picture:
        values = content.values
    else:  # a picture of a map has north at the top
        values = upright.turned(content.values, upright.north_up(output.description.axes[:2]))
    pixels = np.ascontiguousarray(values[()], values.dtype.name)
    encoded = imagecodecs.png_encode(pixels * np.uint8(255) if pixels.dtype == bool else pixels)
    header, *rest = (chunk for kind, chunk in _chunks(bytes(encoded)) if kind in _NEVER_COPIED)
    file.write_bytes(b"".join([_SIGNATURE, header, *metadata, *rest]))
    if source.picture:
        world_files.copy(output)


def _orientation(chunks: list[bytes]) -> object:
    from PIL import Image

    exif = Image.Exif()
    exif.load(next((chunk[8:-4] for chunk in chunks if chunk[4:8] == b"eXIf"), b""))
    return exif.get(upright.EXIF_ORIENTATION)


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's type, and all its bytes. Decoders pass over some damage, so the checksums are tested here."""
    start = len(_SIGNATURE)
    kind = b""
    while kind != b"IEND":
        end = start + 12 + int.from_bytes(data[start : start + 4], "big")
        if end > len(data):
            raise EOFError("it is truncated")
        kind = data[start + 4 : start + 8]
        chunk = memoryview(data)[start:end]
        if zlib.crc32(chunk[4:-4]) != int.from_bytes(chunk[-4:], "big"):
            raise ValueError(f"the checksum of the chunk at byte {start} is wrong")
        yield kind, chunk
        start = end
