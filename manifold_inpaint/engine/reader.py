"""One image of a dataset, with the blocks that it is read by and the decoder of its numbers."""

import functools
import math
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .. import encodings, limits
from ..encodings import Encoding
from ..encodings.labels import with_exact_labels
from ..errors import InputError
from ..formats.lazy import Array
from ..options import EncodingOptions, FillOptions
from ..topology import Grid, Topology
from ..topology.grid import Box
from . import sizes
from .blocks.boxes import shape_of
from .blocks.partition import Partition
from .dataset import Dataset, Image, Metadata
from .decoding import Decoder, decode_alike

_UNBOUNDED = 2**30


class Reader:
    """An image that is a single block is read once, and kept."""

    def __init__(self, dataset: Dataset, index: int | None, options: FillOptions, stated: EncodingOptions) -> None:
        """`stated` is the dataset's own encoding, with what has been detected for a whole stack."""
        self.dataset = dataset
        self.index = index
        self.metadata = metadata = dataset.metadata
        self.geometry = options.manifold
        self.stated = stated
        self.decoder = Decoder(_encoding(metadata, options, stated), tuple(metadata.phases))
        self.tile_pixels = _tile_pixels(metadata)
        self.graph_counts: dict[str, int] = {}
        self._side = block_side(metadata, options)
        self.seconds = 0.0
        """The time that reading its values and masks has taken so far."""
        self._kept: Image | None = None

    @functools.cached_property
    def partition(self) -> Partition:
        metadata = self.metadata
        shape = metadata.layout.shape
        topology: Topology = Grid(shape, metadata.spacing, metadata.hexagonal)
        if metadata.graph:
            domain = self._whole.domain
            topology, self.graph_counts = metadata.graph(np.ones(shape, bool) if domain is None else domain)
        return Partition(shape, topology, tuple(axis for axis in metadata.periodic if shape[axis] > 1), self._side)

    @property
    def axes(self) -> int:
        return sizes.axes_of(self.metadata.layout.shape)

    @property
    def deepest(self) -> int:
        """The depth up to which the window of a block reaches the known pixels."""
        if not self.partition.has_edges:
            return _UNBOUNDED
        return self._side if self.partition.is_single else min(sizes.DEEPEST[self.axes], self._side // 2)

    @property
    def values(self) -> Array:
        return self._whole.values if self.partition.is_single else self.dataset.values(self.index)

    def read(self, box: Box) -> Image:
        """A box within the image."""
        if not self.partition.is_single:
            return self._timed_read(box)
        return self._whole if box == self.partition.whole else cropped(self._whole, box)

    def guides(self, box: Box) -> list[np.ndarray]:
        if self.partition.is_single:
            return [values[box] for values in self.dataset.guides(self.index, None)]
        return self.dataset.guides(self.index, box)

    def confidence(self, box: Box) -> np.ndarray:
        if self.partition.is_single:
            return self.dataset.confidence(self.index, None)[box]
        return self.dataset.confidence(self.index, box)

    def labels(self, box: Box) -> np.ndarray:
        """The phase of each pixel of a box, in a map that has phases."""
        labels = self._whole.labels
        assert labels is not None
        return labels[
            np.ix_(*(np.arange(part.start, part.stop) % n for part, n in zip(box, labels.shape, strict=True)))
        ]

    def points(self, box: Box, known: np.ndarray) -> np.ndarray:
        """(*box, width): the points of the pixels that are `known` to hold one, and the manifold's origin elsewhere."""
        manifold = self.decoder.manifold
        points = np.empty((*shape_of(box), manifold.width))
        for piece, place in self.partition.pieces(box):
            where = known[place]
            decoded = self.decoder.points(self.decoder.rows(self.read(piece), where))
            if len(decoded) == known.size:
                return decoded.reshape(points.shape)
            points[place] = manifold.origin
            points[place][where] = decoded
        return points

    def truth(self, block: Box, where: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The true points (chosen, width) of a mask of a block, NaN where there is none; and their labels, if any."""
        values, labels = self.dataset.truth(self.index, None if self.partition.is_single else block)
        points = decode_alike(values, where, self.read(block), self.decoder, self.geometry, "The truth")
        return points, None if labels is None else labels[where]

    def forget(self) -> None:
        """Let go of the stored numbers, until they are needed again."""
        self._kept = None

    @property
    def _whole(self) -> Image:
        if self._kept is None:
            self._kept = self._timed_read(None)
        return self._kept

    def _timed_read(self, box: Box | None) -> Image:
        start = time.perf_counter()
        image = self.dataset.read(self.index, box)
        self.seconds += time.perf_counter() - start
        return image


def cropped(image: Image, box: Box) -> Image:
    """A box of an image, whose arrays share its memory."""
    layout = image.layout

    def part(mask: np.ndarray | None) -> np.ndarray | None:
        return None if mask is None else mask.reshape(layout.shape)[box]

    key = layout.key(box, image.values.shape)
    assert key is not None
    return replace(
        image,
        layout=layout.of_box(box),
        values=image.values[key],
        status=None if image.status is None else image.status[key],
        missing=part(image.missing),
        domain=part(image.domain),
        labels=part(image.labels),
        named=tuple(map(part, image.named)),
    )


def block_side(metadata: Metadata, options: FillOptions) -> int:
    """The side of the blocks. An image that cannot be divided is refused if it could never fit in memory."""
    layout = metadata.layout
    limits.check_shape("The input", layout.shape, layout.width)
    most_pixels = _tile_pixels(metadata)
    side = sizes.block_side(layout.shape, most_pixels)
    obstacle = _obstacle(metadata, options, side)
    is_plain_grid = not (metadata.graph or metadata.hexagonal or metadata.phases)
    if is_plain_grid and not obstacle and math.prod(layout.shape) > sizes.LARGEST_WHOLE * most_pixels:
        return side
    limits.check_image("The input", layout.shape, layout.width, obstacle)
    return max(layout.shape)


def shared_encoding(readers: Iterable[Reader]) -> tuple[EncodingOptions | None, list[str]]:
    """The options in which what a stack's images share is detected once for all of them, and warnings.

    That is the angles' range, or the tensors' order. The options are None if there is nothing to detect.
    """
    shared: Encoding | None = None
    with np.errstate(all="ignore"):
        for reader in readers:
            shared = shared or reader.decoder.encoding
            if shared.is_settled:
                return None, []
            observe = shared.observe if reader.partition.is_single else shared.observe_part
            for block in reader.partition.blocks():
                pixels = reader.decoder.sort(reader.read(block))
                observe(pixels.rows, pixels.candidates)
        assert shared is not None
        shared.settle()
    return shared.options, shared.warnings


def _encoding(metadata: Metadata, options: FillOptions, stated: EncodingOptions) -> Encoding:
    layout = metadata.layout
    spacing = metadata.spacing
    if spacing is not None and len(spacing) != len(layout.shape):
        raise InputError(
            f"`spacing` has {len(spacing)} numbers, but the pixels have the shape {layout.shape}. Give one an axis."
        )
    if metadata.hexagonal and metadata.periodic:
        raise InputError("A hexagonal map cannot wrap round. Remove `input.periodic`.")
    dtype = metadata.dtype.newbyteorder("=")
    encoding = encodings.create(options.manifold, layout.point, dtype, stated, metadata.declared_order)
    encodings.check_keys(encoding)
    return with_exact_labels(encoding, options.manifold, layout.point)


def _tile_pixels(metadata: Metadata) -> int:
    channels = sum(guide.channels for guide in metadata.guides)
    columns = sizes.columns_of(metadata.layout.width, metadata.partners, channels)
    return sizes.block_pixels(metadata.layout.shape, columns)


def _obstacle(metadata: Metadata, options: FillOptions, side: int) -> str | None:
    """The setting, if any, by which a fill depends on pixels anywhere in the image."""
    if any(guide.mirror is not None for guide in metadata.guides):
        return "`guide.mirror`"
    if options.graph.boundary == "periodic":
        return "`graph.boundary: periodic`"
    if any((rules.min_grain or 0) > side // 2 for rules in metadata.rules):
        return f"a `mask.min_grain` above {side // 2}"
    return None
