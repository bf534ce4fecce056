"""A caller's arrays as a dataset for the engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..encodings import Layout, find_layout
from ..engine.dataset import Dataset, GraphBuilder, GuideSpec, Image, Metadata, Truth
from ..engine.decoding import unmasked
from ..engine.plan.partners import MOST_PARTNERS
from ..engine.reader import cropped
from ..errors import InputError
from ..options import EncodingOptions, ManifoldOptions
from ..topology import Graph
from ..topology.grid import Box
from ..validation import shown
from .arrays import as_array, as_flags
from .keywords import Keywords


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
        self.stack_axis = self._stack_axis(keywords)
        if self.stack_axis is not None:
            self.count = self._values.shape[self.stack_axis]
            self.may_be_empty = True
        self.layout = self._find_layout(geometry, encoding, is_graph=arrays.weights is not None)
        self._check_shapes()

        guides = _several(arrays.guide)
        names = [f"guide {number + 1}" if len(guides) > 1 else "guide" for number in range(len(guides))]
        self._guides = [(name, each) for name, each in zip(names, guides, strict=True) if not isinstance(each, Mapping)]
        self.metadata = Metadata(
            self.layout,
            self._values.dtype,
            encoding,
            layout_is_guessed=self._missing is None and self._domain is None and arrays.weights is None,
            spacing=keywords.spacing,
            periodic=tuple(sorted({self._spatial("periodic", axis) for axis in keywords.periodic or ()})),
            graph=None if arrays.weights is None else _graph_builder(arrays.weights, arrays.coordinates),
            rules=keywords.rules,
            outline=keywords.outline,
            guides=tuple(map(self._guide_spec, names, guides)),
            has_confidence=self._confidence is not None,
            partners=min((self.count or 1) - 1, MOST_PARTNERS) * keywords.joint,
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

    def _stack_axis(self, keywords: Keywords) -> int | None:
        axis = keywords.stack
        shape = self._values.shape
        if axis is None:
            if keywords.joint:
                raise InputError("`joint` needs a stack. Set `stack` to the axis that counts the images.")
            return None
        if len(shape) < 2 or not -len(shape) <= axis < len(shape) or not shape[axis]:
            raise InputError(f"`stack` is {axis}, but `image` has the shape {shape}. Give the axis of its images.")
        return axis % len(shape)

    def _find_layout(self, geometry: ManifoldOptions, encoding: EncodingOptions, is_graph: bool) -> Layout:
        """That of one image. A mask, with the stack's axis or without, settles what the shape leaves open."""
        shape = tuple(length for axis, length in enumerate(self._values.shape) if axis != self.stack_axis)
        mask = next((each for each in (self._missing, self._domain) if each is not None), None)
        hints: list[tuple[int, ...] | None] = [None if mask is None else mask.shape]
        if mask is not None and self.stack_axis is not None:
            axes = [axis for axis in range(mask.ndim) if mask.shape[axis] == self.count]
            without_stack = [mask.shape[:axis] + mask.shape[axis + 1 :] for axis in axes]
            hints = [*without_stack[:: -1 if self.stack_axis else 1], mask.shape]
        for hint in hints:
            layout = find_layout(
                shape, geometry, encoding.point_axes, hint, 1 if is_graph else None, bool(encoding.euler)
            )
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
        axis = self.stack_axis
        if self._truth is not None and axis is not None and self._truth.shape[axis : axis + 1] != (self.count,):
            raise InputError(
                f"`truth` has the shape {self._truth.shape}. Give every image of the stack, as `image` has."
            )

    def _image_of(self, array: np.ndarray, index: int | None) -> np.ndarray:
        """One image of an array in the input's form."""
        return array if index is None else array[(slice(None),) * (self.stack_axis or 0) + (index,)]

    def _map_of(self, array: np.ndarray | None, index: int | None) -> np.ndarray | None:
        """One image's part of a map that may have the stack's axis."""
        if array is None or index is None or self.stack_axis is None:
            return array
        axis = self.layout.map_axis(self.stack_axis)
        shape = (*self.layout.shape[:axis], self.count, *self.layout.shape[axis:])
        return array[(slice(None),) * axis + (index,)] if array.shape[: len(shape)] == shape else array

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
        axes = [each for each in range(count) if each != self.stack_axis]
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
    places = None
    if coordinates is not None:
        given = as_array(coordinates, "coordinates")
        given = given[:, None] if given.ndim == 1 else given
        if given.ndim != 2 or not 1 <= given.shape[1] <= 3 or given.dtype.kind == "c" or not np.isfinite(given).all():
            raise InputError(
                f"`coordinates` must be one to three finite numbers a vertex, and has the shape {given.shape}."
            )
        places = np.asarray(given, float)
    return lambda domain: (Graph.of_matrix(weights, len(domain), places), {})
