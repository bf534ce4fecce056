"""What the engine works on: one image or a stack of them, as they are stored, to be read a box at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..encodings import Layout
from ..errors import InputError
from ..formats import Timeline
from ..formats.lazy import Array
from ..options import EncodingOptions, ManifoldOptions, MaskRules, TensorOrder
from ..topology import Graph
from ..topology.grid import Box

GraphBuilder = Callable[[np.ndarray], tuple[Graph, dict[str, int]]]
"""From a mask of the domain to the graph that joins the pixels, and the counts that the report gives of it."""


class GuideSpec(NamedTuple):
    """A guide: either so many `channels` of numbers, or the image's own mirror image along a spatial axis."""

    name: str
    channels: int = 0
    mirror: int | None = None


@dataclass(frozen=True)
class Metadata:
    """What all the images of a dataset share. Axes are those of `layout.shape`."""

    layout: Layout
    dtype: np.dtype
    encoding: EncodingOptions = field(default_factory=EncodingOptions)
    """As stated by the user or the file; the rest is detected."""
    declared_order: TensorOrder | None = None
    """What a header says of packed tensors."""
    layout_is_guessed: bool = False
    """Neither the format nor a mask has told how many axes are spatial."""

    # Where the pixels lie
    spacing: tuple[float, ...] | None = None
    coordinates: Mapping[int, np.ndarray] = field(default_factory=dict)
    """Of the pixels along each uneven axis, in units of its `spacing`."""
    periodic: tuple[int, ...] = ()
    repeats_first: tuple[int, ...] = ()
    """The periodic axes whose last pixel is the first again, as at the longitudes 0 and 360."""
    hexagonal: bool = False
    padding: int = 0
    """How many of the cells outside the domain are only there because a hexagonal grid is sheared."""
    graph: GraphBuilder | None = None
    """If given, the pixels are its vertices, and lie on no grid."""
    timeline: Timeline | None = None
    """That of records, whose graph follows it; or that of a stack's images."""
    image_times: tuple[np.ndarray, np.ndarray] | None = None
    """For a stack in time: each image's time, and a number for the series of images that it belongs to."""

    # What the values mean
    phases: Mapping[int, ManifoldOptions] = field(default_factory=dict)
    """The geometry of each label of `Image.labels`."""
    valid_range: tuple[float, float] | None = None
    has_classes: bool = False
    bearings_at: np.ndarray | None = None
    """(pixels, 2): longitude and latitude in degrees, if the angles are bearings from the local north."""

    # What to fill, and with what help
    rules: tuple[MaskRules, ...] = ()
    """The masks that grow, or that depend on the image."""
    outline: bool = False
    """The image's own gaps are outside where they are joined to the border."""
    mask_is_settled: bool = False
    """The user has confirmed that nonzero means fill."""
    mask_is_threshold: bool = False
    guides: tuple[GuideSpec, ...] = ()
    has_confidence: bool = False
    partners: int = 0
    """At most so many other images guide each one."""


@dataclass(frozen=True)
class Image:
    """The pixels of a box, as they are stored. Nothing here is modified. Masks have the shape of the box."""

    layout: Layout
    values: np.ndarray
    status: np.ndarray | None = None
    """A `Status` for each number of `values`, where the file says more than nodata."""
    missing: np.ndarray | None = None
    """True where a mask says to fill."""
    domain: np.ndarray | None = None
    """False outside."""
    labels: np.ndarray | None = None
    """Each pixel's key in `Metadata.phases`; any other number marks it missing."""
    named: tuple[np.ndarray | None, ...] = ()
    """For each of `Metadata.rules`, the part of `missing` that it widens, if it has one."""


class Truth(NamedTuple):
    values: np.ndarray
    """Perhaps a NumPy masked array."""
    labels: np.ndarray | None = None


class Dataset(ABC):
    """An `index` counts the images of a stack, and is None if there is only one. A `box` of None is all of an image."""

    metadata: Metadata
    count: int | None = None
    """How many images a stack has."""
    has_truth = False
    may_be_empty = False
    """Whether an image without a known pixel is only unreachable, as it is among the others of a stack."""

    @property
    def indices(self) -> Sequence[int | None]:
        return [None] if self.count is None else range(self.count)

    @abstractmethod
    def read(self, index: int | None, box: Box | None) -> Image:
        """The values and masks."""

    @abstractmethod
    def values(self, index: int | None) -> Array:
        """The stored array of a whole image, which need not be in memory."""

    @abstractmethod
    def guides(self, index: int | None, box: Box | None) -> list[np.ndarray]:
        """(*box, channels) for each guide that is no mirror image: floats, with NaN where unknown."""

    @abstractmethod
    def confidence(self, index: int | None, box: Box | None) -> np.ndarray:
        """Floats in the shape of the box, if the metadata `has_confidence`."""

    @abstractmethod
    def truth(self, index: int | None, box: Box | None) -> Truth:
        """If the dataset `has_truth`."""

    def other_partners(self) -> Sequence[Dataset]:
        """Single images from elsewhere that guide this one, as the other matches of a pattern do."""
        return ()

    def name(self, index: int | None) -> str:
        """What a message calls an image; nothing if it has no name."""
        return ""

    @contextmanager
    def blaming(self, index: int | None) -> Iterator[None]:
        """Name the image in the errors of code that sees only arrays."""
        with blaming(self.name(index)):
            yield


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put a file's name before the message of an `InputError` that lacks it."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
