"""A large image that is in memory already. Dividing it spares the copies and the time that go with its size."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from ...encodings import Layout
from ...errors import InputError
from ...options import EncodingOptions, FillOptions
from ...progress import Progress
from ...topology.grid import Box
from ..image import Image
from ..reading import layout_of
from ..result import Result
from . import sizes
from .census import take_census
from .filling import Syllabus, fill_large
from .large import LargeImage


def as_large(image: Image, options: FillOptions, stated: EncodingOptions, truth: Any = None) -> LargeImage | None:
    """None if it is to be filled whole."""
    if image.is_on_graph or image.hexagonal or image.labels is not None:
        return None
    layout = layout_of(image, options.manifold, stated)
    channels = sum(guide.values.shape[-1] for guide in image.guides if guide.values is not None)
    columns = sizes.columns_of(layout.width, len(image.partners), channels)
    rules, has_mirror = [mask.rules for mask in image.ruled_masks], any(g.values is None for g in image.guides)
    if not sizes.is_large(layout.shape, columns) or sizes.obstacle(layout.shape, columns, options, rules, has_mirror):
        return None
    if truth is not None and layout.axes_in(truth.shape) is None:
        raise InputError(
            f"The truth has the shape {truth.shape}, but the input has {image.values.shape}. "
            "Give it in the input's form."
        )
    bare = replace(image, guides=(), partners=())
    return LargeImage(
        layout,
        image.periodic,
        columns,
        image.values,
        lambda box, guided: _cropped(image if guided else bare, layout, box),
        None if truth is None else lambda box: truth[layout.key(box, truth.shape)],
    )


def fill_in_memory(
    large: LargeImage,
    options: FillOptions,
    stated: EncodingOptions,
    uncertainty: bool,
    progress: Progress,
    syllabus: Syllabus | None = None,
) -> Result:
    """With a `syllabus` it is an image of a stack, which may be empty."""
    census = take_census(large, options, stated, syllabus is not None, progress)
    result, _ = fill_large(census, options, uncertainty, io.BytesIO(), progress, None, syllabus)
    uncertainties = None if result.uncertainty is None else result.uncertainty[()]
    return replace(result, values=result.values[()], filled=result.filled[()], uncertainty=uncertainties)


def _cropped(image: Image, layout: Layout, box: Box) -> Image:
    def part(mask: np.ndarray | None) -> np.ndarray | None:
        return None if mask is None else mask.reshape(layout.shape)[box].astype(bool, copy=False)

    key = layout.key(box, image.values.shape)
    return replace(
        image,
        layout=layout.of_box(box),
        values=image.values[key],
        status=None if image.status is None else image.status[key],
        missing=part(image.missing),
        domain=part(image.domain),
        periodic=(),
        ruled_masks=tuple(replace(mask, named=part(mask.named)) for mask in image.ruled_masks),
        guides=tuple(replace(guide, values=guide.values[box]) for guide in image.guides if guide.values is not None),
        partners=tuple(_cropped(partner, layout, box) for partner in image.partners),
    )
