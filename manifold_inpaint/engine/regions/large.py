"""An image that is read a box at a time, and smaller images that are put together from such boxes."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...encodings import Layout
from ...formats.lazy import Array
from ...topology.grid import Box
from ..image import Image
from . import sizes
from .tiling import Tiling, shape_of


@dataclass(frozen=True)
class LargeImage:
    layout: Layout
    periodic: tuple[int, ...]
    columns: int
    """As `sizes.columns_of` gives them."""
    values: Array
    read: Callable[[Box, bool], Image]
    """A box within the image, with its `layout`; if asked for, with its guides and partners."""
    truth: Callable[[Box], np.ndarray] | None = None

    @functools.cached_property
    def tiling(self) -> Tiling:
        return Tiling(self.layout.shape, self.periodic, sizes.block_side(self.layout.shape, self.columns))

    @property
    def axes(self) -> int:
        return sizes.axes_of(self.layout.shape)

    @property
    def deepest(self) -> int:
        return min(sizes.DEEPEST[self.axes], self.tiling.side // 2)

    def around(self, box: Box) -> Image:
        """A box that may come round a periodic axis, without guides."""
        canvas = Canvas(self, shape_of(box), guided=False)
        canvas.paste(box, tuple(slice(0, length) for length in shape_of(box)))
        return canvas.image


class Canvas:
    """An image of any shape into which pixels of a large one are copied. The others are outside its domain."""

    image: Image

    def __init__(self, large: LargeImage, shape: tuple[int, ...], guided: bool = True) -> None:
        self._large, self._shape, self._guided = large, shape, guided

    def paste(self, box: Box, place: Box) -> None:
        for piece, within in self._large.tiling.pieces(box):
            for target, source in self._pairs(piece):
                target[place][within] = source

    def pick(self, box: Box, chosen: tuple[np.ndarray, ...], place: Box) -> None:
        """Copy only these places of a box within the image."""
        for target, source in self._pairs(box):
            target[place] = source[chosen]

    def _pairs(self, box: Box) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        part = self._large.read(box, self._guided)
        if not hasattr(self, "image"):
            self.image = _blank(part, self._shape)
        return zip(_arrays(self.image), _arrays(part), strict=True)


def _arrays(image: Image) -> Iterator[np.ndarray]:
    """Views of all that it has for each pixel, with the spatial axes first."""
    assert image.layout is not None
    yield from (image.layout.pixels(each) for each in (image.values, image.status) if each is not None)
    yield np.broadcast_to(True, image.layout.shape) if image.domain is None else image.domain
    others = [image.missing, *(mask.named for mask in image.ruled_masks), *(guide.values for guide in image.guides)]
    yield from (each for each in others if each is not None)
    for partner in image.partners:
        yield from _arrays(partner)


def _blank(model: Image, shape: tuple[int, ...]) -> Image:
    assert model.layout is not None
    layout = replace(model.layout, shape=shape)
    stored = layout.point + shape if layout.points_first else shape + layout.point

    def like(array: np.ndarray | None, shape: tuple[int, ...]) -> Any:
        return None if array is None else np.zeros(shape, array.dtype)

    def unknown(numbers: np.ndarray | None) -> np.ndarray:
        assert numbers is not None
        return np.full((*shape, numbers.shape[-1]), np.nan, numbers.dtype)

    return replace(
        model,
        layout=layout,
        values=like(model.values, stored),
        status=like(model.status, stored),
        missing=like(model.missing, shape),
        domain=np.zeros(shape, bool),
        ruled_masks=tuple(replace(mask, named=like(mask.named, shape)) for mask in model.ruled_masks),
        guides=tuple(replace(guide, values=unknown(guide.values)) for guide in model.guides),
        partners=tuple(_blank(partner, shape) for partner in model.partners),
    )
