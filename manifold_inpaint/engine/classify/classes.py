"""What is known of an image's pixels before anything is filled."""

from collections.abc import Mapping
from dataclasses import dataclass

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

    @property
    def manifold(self) -> Manifold:
        return self.reader.decoder.manifold
