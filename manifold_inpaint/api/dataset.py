"""A caller's arrays as a dataset for the engine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .. import limits
from ..encodings import Layout, find_layout
from ..engine.dataset import Dataset, GraphBuilder, GuideSpec, Image, Metadata, Truth
from ..engine.decoding import unmasked
from ..engine.plan.partners import MOST_PARTNERS
from ..engine.reader import cropped
from ..engine.records import holds_maps, records_builder
from ..errors import InputError
from ..formats import Timeline
from ..formats.lazy import image_at, without
from ..options import EncodingOptions, ManifoldOptions
from ..topology import Graph
from ..topology.grid import Box
from ..validation import shown
from .arrays import as_array, as_flags, as_places
from .keywords import Keywords
from .times import timeline_of


@dataclass(frozen=True)
class Arrays:
    """The arguments that hold a value for each pixel, as the caller gave them."""

    values: Any
    missing: Any = None
    domain: Any = None
    truth: Any = None
    guide: Any = None
    confidence: Any = None
    weights: Any = None
    coordinates: Any = None
    time: Any = None
    series: Any = None


class ArrayDataset(Dataset):
    def __init__(
        self, arrays: Arrays, geometry: ManifoldOptions, encoding: EncodingOptions, keywords: Keywords
    ) -> None:
        self._values, self._status = unmasked(as_array(arrays.values, "image" if arrays.weights is None else "values"))
        self._missing = as_flags(arrays.missing, "missing", nan=True)
        self._domain = as_flags(arrays.domain, "domain", nan=False)
        self._truth = None if arrays.truth is None else as_array(arrays.truth, "truth")
        self._confidence = None if arrays.confidence is None else as_array(arrays.confidence, "confidence")
        self.has_truth = self._truth is not None
        places = arrays.coordinates if arrays.weights is None else None
        timeline = timeline_of(self._values.shape, arrays.time, keywords.time_format, arrays.series, places)
        self.stack_axes = self._stack_axes(keywords, timeline, geometry, encoding)
        self.stack_shape = tuple(self._values.shape[axis] for axis in self.stack_axes)
        if self.stack_axes:
            self.count = math.prod(self.stack_shape)
            self.may_be_empty = True
        spatial_axes = 1 if arrays.weights is not None else None
        if timeline and not self.stack_axes and keywords.stack_axes:  # they count series
            spatial_axes = len({timeline.axis, *(axis % self._values.ndim for axis in keywords.stack_axes)})
        self.layout = self._find_layout(geometry, encoding, spatial_axes)
        self._check_shapes()

        guides = _several(arrays.guide)
        names = [f"guide {number + 1}" if len(guides) > 1 else "guide" for number in range(len(guides))]
        self._guides = [(name, each) for name, each in zip(names, guides, strict=True) if not isinstance(each, Mapping)]
        is_joint = timeline is not None if keywords.joint is None else keywords.joint
        graph = None if arrays.weights is None else _graph_builder(arrays.weights, arrays.coordinates)
        image_times = None
        if timeline and self.stack_axes:
            image_times = timeline.pixels(self.stack_shape, self.stack_axes.index(timeline.axis))
        elif timeline:
            graph = records_builder(timeline, self._spatial("time", timeline.axis), is_joint, self._measured)
            if keywords.periodic:
                raise InputError("Records in time cannot wrap round. Remove `periodic` or `time`.")
        self.metadata = Metadata(
            self.layout,
            self._values.dtype,
            encoding,
            layout_is_guessed=self._missing is None and self._domain is None and graph is None,
            spacing=keywords.spacing,
            periodic=tuple(sorted({self._spatial("periodic", axis) for axis in keywords.periodic or ()})),
            graph=graph,
            timeline=timeline,
            image_times=image_times,
            rules=keywords.rules,
            outline=keywords.outline,
            guides=tuple(map(self._guide_spec, names, guides)),
            has_confidence=self._confidence is not None,
            partners=min((self.count or 1) - 1, MOST_PARTNERS) * is_joint,
        )

    def read(self, index: int | None, box: Box | None) -> Image:
        missing = self._map_of(self._missing, index)
        image = Image(
            self.layout,
            self.values(index),
            None if self._status is None else self._image_of(self._status, index),
            None if missing is None else missing.reshape(self.layout.shape),
            None if (domain := self._map_of(self._domain, index)) is None else domain.reshape(self.layout.shape),
            named=(missing,) * len(self.metadata.rules),
        )
        return image if box is None else cropped(image, box)

    def values(self, index: int | None) -> np.ndarray:
        return self._image_of(self._values, index)

    def guides(self, index: int | None, box: Box | None) -> list[np.ndarray]:
        return [self._numbers(name, array, index, box) for name, array in self._guides]

    def confidence(self, index: int | None, box: Box | None) -> np.ndarray:
        assert self._confidence is not None
        return self._numbers("confidence", self._confidence, index, box)[..., 0]

    def truth(self, index: int | None, box: Box | None) -> Truth:
        assert self._truth is not None
        truth = self._image_of(self._truth, index)
        if box is None:
            return Truth(truth)
        if (key := self.layout.key(box, truth.shape)) is None:
            raise InputError(
                f"The truth has the shape {truth.shape}, but the input has {self.values(index).shape}. "
                "Give it in the input's form."
            )
        return Truth(truth[key])

    def _measured(self) -> np.ndarray:
        """A mask of the pixels that hold any number, and that no mask names."""
        image = self.read(None, None)
        is_gap = image.values != image.values if image.status is None else image.status > 0
        is_empty = self.layout.pixels(is_gap).reshape(*self.layout.shape, -1).all(axis=-1)
        return np.asarray(~is_empty if image.missing is None else ~is_empty & ~image.missing)

    def _stack_axes(
        self, keywords: Keywords, timeline: Timeline | None, geometry: ManifoldOptions, encoding: EncodingOptions
    ) -> tuple[int, ...]:
        """Ascending. Records in time are one image, whatever counts their series; maps in time are a stack."""
        shape = self._values.shape
        given = keywords.stack_axes
        axes = {axis % len(shape) for axis in given if -len(shape) <= axis < len(shape) and shape[axis]}
        if given and (len(axes) < len(given) or len(axes) >= len(shape)):
            raise InputError(
                f"`stack` is {keywords.stack}, but `image` has the shape {shape}. Give the axis of its images."
            )
        if timeline:
            is_stack = holds_maps(without(shape, [*axes - {timeline.axis}]), geometry, encoding)
            return tuple(sorted({*axes, timeline.axis})) if is_stack else ()
        if keywords.joint and not axes:
            raise InputError("`joint` needs a stack. Set `stack` to the axis that counts the images.")
        return tuple(sorted(axes))

    def _find_layout(self, geometry: ManifoldOptions, encoding: EncodingOptions, spatial_axes: int | None) -> Layout:
        """That of one image. A mask, with the stack's axes or without, settles what the shape leaves open."""
        shape = without(self._values.shape, self.stack_axes)
        mask = next((each for each in (self._missing, self._domain) if each is not None), None)
        hints: list[tuple[int, ...] | None] = [None if mask is None else mask.shape]
        if mask is not None and self.stack_axes:
            choices = combinations(range(mask.ndim), len(self.stack_axes))
            fitting = [axes for axes in choices if tuple(mask.shape[axis] for axis in axes) == self.stack_shape]
            without_stack = [without(mask.shape, axes) for axes in fitting]
            hints = [*without_stack[:: -1 if self.stack_axes[0] else 1], mask.shape]
        for hint in hints:
            layout = find_layout(shape, geometry, encoding.point_axes, hint, spatial_axes, encoding)
            if hint is None or layout.fits(hint):
                break
        return layout

    def _check_shapes(self) -> None:
        first = self.indices[0]
        for name, mask in (("The mask", self._missing), ("The domain", self._domain)):
            if (own := self._map_of(mask, first)) is not None:
                self.layout.check(name, own.shape)
        if (confidence := self._map_of(self._confidence, first)) is not None:
            self.layout.check("`confidence`", confidence.shape)
            if confidence.dtype.kind == "c":
                raise InputError("`confidence` holds complex numbers. Give their magnitude.")
        if self._truth is not None and not self._has_stack(self._truth, self.stack_axes):
            raise InputError(
                f"`truth` has the shape {self._truth.shape}. Give every image of the stack, as `image` has."
            )

    def _has_stack(self, array: np.ndarray, axes: tuple[int, ...]) -> bool:
        return tuple(length for axis, length in enumerate(array.shape) if axis in axes) == self.stack_shape

    def _image_of(self, array: np.ndarray, index: int | None, axes: tuple[int, ...] | None = None) -> np.ndarray:
        """One image of an array in the input's form, or with the stack along other `axes`."""
        return array if index is None else image_at(array, axes or self.stack_axes, index)[()]

    def _map_of(self, array: np.ndarray | None, index: int | None) -> np.ndarray | None:
        """One image's part of a map that may have the stack's axes."""
        if array is None or index is None:
            return array
        axes = self.layout.map_axes(self.stack_axes)
        has_pixels = without(array.shape, axes)[: len(self.layout.shape)] == self.layout.shape
        return self._image_of(array, index, axes) if has_pixels and self._has_stack(array, axes) else array

    def _numbers(self, name: str, array: np.ndarray, index: int | None, box: Box | None) -> np.ndarray:
        """(*box, channels): floats with NaN where masked. A complex number is two channels."""
        part = self._map_of(array, index)
        assert part is not None
        shape = self.layout.shape
        if not part.size or not (part.shape[: len(shape)] == shape or self.layout.fits(part.shape)):
            raise InputError(
                f"`{name}` has the shape {array.shape}, but the pixels have the shape {shape}. "
                "Resample it onto their grid, with any channels last."
            )
        part = part.reshape(*shape, -1)[box or ()]
        numbers = np.ma.filled(part.astype(np.result_type(part.dtype, np.float32), copy=False), np.nan)
        return np.concatenate([numbers.real, numbers.imag], -1) if part.dtype.kind == "c" else numbers

    def _guide_spec(self, name: str, given: Any) -> GuideSpec:
        if not isinstance(given, Mapping):
            one_pixel = (slice(0, 1),) * len(self.layout.shape)
            return GuideSpec(name, self._numbers(name, given, self.indices[0], one_pixel).shape[-1])
        if list(given) != ["mirror"]:
            raise InputError(f'A `guide` is an array or {{"mirror": axis}}, not {shown(dict(given))}.')
        return GuideSpec(name, mirror=self._spatial("mirror", given["mirror"]))

    def _spatial(self, keyword: str, axis: object) -> int:
        """An axis of the caller's array as one of the layout's."""
        layout = self.layout
        count = self._values.ndim
        axes = [each for each in range(count) if each not in self.stack_axes]
        axes = axes[len(layout.point) * layout.points_first :][: len(layout.shape)]
        if not isinstance(axis, int | np.integer) or not -count <= axis < count or axis % count not in axes:
            raise InputError(
                f"`{keyword}` has {shown(axis)}, but the spatial axes of `image`, whose shape is {self._values.shape}, "
                f"are {', '.join(map(str, axes))}. Name one of those."
            )
        return axes.index(int(axis) % count)


def _several(guides: Any) -> list[Any]:
    """A list of arrays or sections is several guides. A nested list of numbers is one."""
    is_list = isinstance(guides, list | tuple) and all(isinstance(g, Mapping) or hasattr(g, "shape") for g in guides)
    given = [] if guides is None else guides if is_list else [guides]
    if len(given) > limits.MAX_GUIDES:
        raise InputError(f"There are {len(given)} guides; the limit is {limits.MAX_GUIDES}. Join them as channels.")
    return [each if isinstance(each, Mapping) else as_array(each, "guide") for each in given]


def _graph_builder(weights: Any, coordinates: Any) -> GraphBuilder:
    places = None if coordinates is None else as_places(coordinates)
    return lambda domain: (Graph.of_matrix(weights, len(domain), places), {})
