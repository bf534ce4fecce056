"""One image as it is stored, with what is known about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..encodings import Layout
from ..formats import Sites
from ..options import ManifoldOptions, MaskRules, TensorOrder


@dataclass(frozen=True)
class GuideImage:
    """Something that is known inside the gaps too: either numbers, or the image's own mirror image."""

    name: str
    values: np.ndarray | None = None  # the spatial shape, then channels; floats with NaN where unknown
    mirror: int | None = None  # the spatial axis to reflect along


@dataclass(frozen=True)
class RuledMask:
    """A mask that cannot be worked out before the image is read."""

    rules: MaskRules
    named: np.ndarray | None = None  # what its file or column names, which `Image.missing` includes


@dataclass(frozen=True)
class Image:
    """Nothing here is modified. `missing`, `domain` and `labels` have the spatial shape."""

    values: np.ndarray
    missing: np.ndarray | None = None  # true = fill
    domain: np.ndarray | None = None  # false = outside
    mask_is_threshold: bool = False  # `missing` comes from a quality map, which `mask.invert` does not suit
    status: np.ndarray | None = None  # a `Status` for each number of `values`, where the file says more than nodata
    outline: bool = False  # its own gaps are outside where they are joined to the border

    spatial_axes: int | None = None  # how many the format implies: 3 for NIfTI, 2 for a picture
    layout: Layout | None = None  # for a part of an image, whose own shape may suggest another
    spacing: tuple[float, ...] | None = None  # one for each spatial axis
    periodic: tuple[int, ...] = ()  # the spatial axes that wrap round
    hexagonal: bool = False
    padding: int = 0  # how many of the cells outside the domain are only there because such a grid is sheared
    declared_order: TensorOrder | None = None  # what a header says of packed tensors

    labels: np.ndarray | None = None  # each pixel's key in `phases`; any other number marks it missing
    phases: Mapping[int, ManifoldOptions] = field(default_factory=dict)

    weights: Any = None  # a sparse matrix: the pixels are this graph's vertices, not points of a grid
    sites: Sites | None = None  # likewise, but the graph is made from where they lie

    ruled_masks: tuple[RuledMask, ...] = ()
    guides: tuple[GuideImage, ...] = ()
    partners: tuple[Image, ...] = ()  # other images of its stack that guide it, each with its own masks

    @property
    def is_on_graph(self) -> bool:
        return self.weights is not None or self.sites is not None
