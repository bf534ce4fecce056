"""What all pictures share, and the formats that are only read: JPEG, BMP, GIF, WebP and Netpbm."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .. import graded
from ..axes import Axis, Role
from ..components import Components
from ..description import Classes, Description, Measurand
from ..placement import Turn
from ..source import Source
from . import upright, world_files

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


class Decoded(NamedTuple):
    pixels: np.ndarray  # (rows, columns), or with channels; as they are stored
    orientation: object = None  # EXIF's
    classes: Classes | None = None  # if its colours come from a palette


class Picture(Source):
    """Rows, columns and perhaps channels, held in memory as they are shown."""

    stored: np.ndarray
    picture = True
    is_drawn = True
    lossy = False
    has_alpha = False  # as its last channel, which is part of the array
    exif_turn: Turn | None = None  # from the file's rows and columns to those of `stored`

    def show(self, decoded: Decoded) -> None:
        """Take the `decoded` picture for this source's array, placed or upright."""
        pixels = decoded.pixels
        axes = (Axis(Role.SPACE), Axis(Role.SPACE), Axis(Role.COMPONENT))[: pixels.ndim]
        self.stored = pixels
        self.has_alpha = pixels.shape[2:] in ((2,), (4,))
        self.description = Description(Measurand(classes=decoded.classes), Components(2), axes=axes, spatial_axes=2)
        world_files.place(self)
        if self.placement is None:  # GDAL places the stored rows
            self.exif_turn = upright.exif_turn(decoded.orientation)
            self.stored = np.ascontiguousarray(upright.turned(pixels, self.exif_turn)[()])

    @property
    def mask_shape(self) -> tuple[int, ...]:
        return self.shape[:2]

    @property
    def nonzero(self) -> np.ndarray:
        return self._painted(nan=True)

    @property
    def valid_nonzero(self) -> np.ndarray:
        return self._painted(nan=False)

    def _painted(self, nan: bool) -> np.ndarray:
        """What a person who looks at the picture would call marked."""
        channels = np.atleast_3d(self.read())
        has_alpha = self.has_alpha and self.band is None
        colours = channels[..., :-1] if has_alpha else channels
        if self.lossy:  # edges ring, so black is not quite 0
            brightness = _brightness(colours)
            marked = brightness > brightness.max() / 2
        else:
            nonzero = super().nonzero if nan else super().valid_nonzero
            marked = np.atleast_3d(nonzero[()])[..., : colours.shape[2]].any(axis=2)
            marked = self._without_tail(np.asarray(marked), colours.max(axis=2))
        visible = channels[..., -1] != 0
        if has_alpha and visible.any() and not visible.all():
            visible = self._without_tail(visible, channels[..., -1])
            return visible & marked if marked[visible].any() else visible
        return self._brighter_of_two(colours) if marked.all() and colours.shape[2] == 3 else marked

    def _without_tail(self, marked: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """A soft brush or a resizing leaves a faint tail. Only its first pixel counts, as of an antialiased edge."""
        top = graded.top_of(strength) if strength.dtype.kind == "u" and not marked.all() else None
        if top is None:
            return marked
        from scipy import ndimage

        kept = marked & ndimage.binary_dilation(strength > top / 2, np.ones((3, 3)))
        if (kept != marked).any():
            self._warn(f"{self.path} fades out, so its faint parts count as zero. `mask.above: 0` takes them all.")
        return kept

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def _brighter_of_two(self, colours: np.ndarray) -> np.ndarray:
        """A mask saved through a colour map has two colours, and neither is black."""
        other = (colours != colours[0, 0]).any(axis=2)
        if not other.any() or (colours[other] != colours[other][0]).any():
            return np.ones_like(other)
        self._warn(f"{self.path} has two colours and no black. The darker one counts as zero; `invert` swaps them.")
        return other if _brightness(colours[other][0]) > _brightness(colours[0, 0]) else ~other


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    source = Picture(path, resources)
    source.show(decode(path))
    with path.open("rb") as file:
        head = file.read(4096)
    source.lossy = head.startswith(b"\xff\xd8") or (head.startswith(b"RIFF") and b"VP8L" not in head)
    return source


def decode(path: Path) -> Decoded:
    """The first frame, with a palette's colours looked up. Pillow narrows 16-bit colour to 8 bits."""
    from PIL import Image

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        try:
            picture = Image.open(file)
        except Image.DecompressionBombError as error:
            raise InputError(
                f"{path} is past the limit of {2 * (Image.MAX_IMAGE_PIXELS or 0):,} pixels for a picture. "
                "If its header is right, save it as TIFF."
            ) from error
        mode = "RGB" if picture.mode in ("P", "CMYK", "YCbCr") else picture.mode
        if picture.mode == "PA" or (picture.mode == "P" and "transparency" in picture.info):
            mode = "RGBA"
        pixels = np.asarray(picture.convert(mode))
        if pixels.dtype == bool:  # Pillow stores true as 255
            pixels = pixels.view(np.uint8) != 0
        classes = Classes({}, {}) if picture.mode in ("P", "PA") else None
        return Decoded(pixels, picture.getexif().get(upright.EXIF_ORIENTATION), classes)


def _brightness(colours: np.ndarray) -> np.ndarray:
    return colours @ _LUMA if colours.shape[-1] == 3 else colours.max(axis=-1)
