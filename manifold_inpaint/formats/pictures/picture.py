"""What all pictures share, and the formats that are only read: JPEG, BMP, GIF, WebP and Netpbm."""

import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..axes import Axis, Role
from ..source import Source
from . import world_files

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


class Picture(Source):
    """Rows, columns and perhaps channels, held in memory."""

    stored: np.ndarray
    picture = True
    spatial_axes = 2
    band_axis = 2
    lossy = False

    def show(self, pixels: np.ndarray) -> None:
        self.stored = pixels
        self.stored_axes = [Axis(Role.SPACE), Axis(Role.SPACE), Axis(Role.COMPONENT)][: pixels.ndim]
        self.has_alpha = pixels.shape[2:] in ((2,), (4,))
        world_files.place(self)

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
        alpha = self.has_alpha and self.band is None
        colours = channels[..., :-1] if alpha else channels
        if self.lossy:  # edges ring, so black is not quite 0
            brightness = _brightness(colours)
            marked = brightness > brightness.max() / 2
        else:
            nonzero = super().nonzero if nan else super().valid_nonzero
            marked = np.atleast_3d(nonzero[()])[..., : colours.shape[2]].any(axis=2)
        visible = channels[..., -1] != 0
        if alpha and visible.any() and not visible.all():
            return visible & marked if marked[visible].any() else visible
        return self._brighter_of_two(colours) if marked.all() and colours.shape[2] == 3 else marked

    def _brighter_of_two(self, colours: np.ndarray) -> np.ndarray:
        """A mask saved through a colour map has two colours, and neither is black."""
        other = (colours != colours[0, 0]).any(axis=2)
        if not other.any() or (colours[other] != colours[other][0]).any():
            return np.ones_like(other)
        message = f"{self.path} has two colours and no black. The darker one counts as zero; `invert` swaps them."
        if message not in self.warnings:
            self.warnings.append(message)
        return other if _brightness(colours[other][0]) > _brightness(colours[0, 0]) else ~other


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    source = Picture(path, resources, dataset)
    source.show(decode(path))
    with path.open("rb") as file:
        head = file.read(4096)
    source.lossy = head.startswith(b"\xff\xd8") or (head.startswith(b"RIFF") and b"VP8L" not in head)
    return source


def decode(path: Path) -> np.ndarray:
    """The first frame, with a palette's colours looked up. Pillow narrows 16-bit colour to 8 bits."""
    import imageio.v3 as imageio
    from PIL import Image

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        try:
            header = Image.open(file)
        except Image.DecompressionBombError as error:
            raise InputError(
                f"{path} is past the limit of {2 * (Image.MAX_IMAGE_PIXELS or 0):,} pixels for a picture. "
                "If its header is right, save it as TIFF."
            ) from error
        mode = "RGB" if header.mode in ("P", "CMYK", "YCbCr") else None
        if header.mode == "PA" or (header.mode == "P" and "transparency" in header.info):
            mode = "RGBA"
        file.seek(0)
        return imageio.imread(file, plugin="pillow", index=0, mode=mode)


def _brightness(colours: np.ndarray) -> np.ndarray:
    return colours @ _LUMA if colours.shape[-1] == 3 else colours.max(axis=-1)
