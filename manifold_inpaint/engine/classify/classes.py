"""What is known of an image's pixels before anything is filled."""

import functools
import operator
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...manifolds import Manifold
from ...notices import Notice
from ...options import ManifoldOptions
from ..blocks.bitmask import BitMask
from ..reader import Reader
from ..result import Counts
from .depths import Depths
from .values import ValueTraits


@dataclass(frozen=True)
class PixelClasses:
    """A pixel is `known`, `filled` or `unfilled`, or else it is outside."""

    reader: Reader
    geometry: ManifoldOptions
    """With a Euclidean dimension resolved."""
    phases: Mapping[int, Manifold]
    known: BitMask
    wild: BitMask
    """Of the known, those that stay as they are but are the source of no estimate."""
    partial: BitMask
    """Of the missing, those in which some bands or factors are measured."""
    sources: BitMask
    """What depth is counted from: the known pixels that are not wild, or without any, the partial ones."""
    filled: BitMask
    unfilled: BitMask
    depths: Depths
    """Of the filled."""
    values: ValueTraits
    counts: Counts
    notices: list[Notice]
    seconds: float
    left_out: np.ndarray | None = None
    """(*shape, width): the columns of filled pixels that stay missing, as their outage is past `max_gap`."""
    surroundings: "Surroundings | None" = None
    """If it is filled from the images before and after it."""

    @property
    def manifold(self) -> Manifold:
        return self.reader.decoder.manifold


@dataclass(frozen=True)
class Surroundings:
    """The measured images round an empty step of a stack in time."""

    offsets: np.ndarray
    """(images,): their times less that of the empty step, ascending."""
    images: list[PixelClasses]

    @functools.cached_property
    def pixels(self) -> BitMask:
        """Those to take from them: the ones that are measured both before and after, unless that leaves out most."""
        sides = [
            [image.sources for image, offset in zip(self.images, self.offsets, strict=True) if (offset > 0) == later]
            for later in (False, True)
        ]
        seen = [functools.reduce(operator.or_, side) for side in sides if side]
        on_both = seen[0] & seen[-1]
        on_either = seen[0] | seen[-1]
        return on_both if 2 * on_both.count() >= on_either.count() else on_either
