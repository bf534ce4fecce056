"""One call of `inpaint` or `inpaint_graph`: its arrays as images for the engine, and their results as one."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from .. import limits
from ..compiled import threads
from ..encodings import Layout, find_layout
from ..engine import filling, records
from ..engine.guiding import Partners
from ..engine.image import GuideImage, Image, RuledMask
from ..engine.reading import settle_stack, unmasked
from ..engine.regions import arrays as regions
from ..engine.regions.filling import Syllabus
from ..engine.result import Counts, Result
from ..engine.surveying import Survey, survey
from ..errors import InputError
from ..formats import Sites
from ..options import EncodingOptions, FillOptions, MaskRules
from ..progress import Progress, silent
from ..validation import Finite, Flag, Whole, shown
from .arrays import as_array, as_flags


def _listed(value: object) -> object:
    return [value] if isinstance(value, int | np.integer) else value


class CallOptions(MaskRules):
    """The keywords that are not the engine's options."""

    spacing: tuple[Annotated[Finite, Field(gt=0)], ...] | None = None
    stack: Whole | None = None
    joint: Flag = False
    periodic: Annotated[tuple[Whole, ...], BeforeValidator(_listed)] | None = None
    outline: Flag = False
    uncertainty: Flag = False
    threads: Whole | None = Field(None, ge=1, le=limits.MAX_THREADS)


class Call:
    def __init__(
        self,
        values: Any,
        missing: Any,
        domain: Any,
        truth: Any,
        guides: Any,
        options: FillOptions,
        encoding: EncodingOptions,
        others: CallOptions,
        weights: Any = None,
        coordinates: Any = None,
    ) -> None:
        self.options, self.encoding, self.others, self.weights = options, encoding, others, weights
        self.values, self.status = unmasked(as_array(values, "image" if weights is None else "values"))
        self.missing, self.domain = as_flags(missing, "missing", nan=True), as_flags(domain, "domain", nan=False)
        self.truth = None if truth is None else as_array(truth, "truth")
        self.guides = _several(guides)
        self.sites = None if coordinates is None else _sites(as_array(coordinates, "coordinates"))
        self.stack = self._stack_axis()

    def run(self, progress: Progress | None) -> Result:
        if progress is not None and not callable(progress):
            raise InputError(f"`progress` must be a function of (stage, done, total), not {progress!r}.")
        with threads.limit(self.others.threads):
            result = (
                self._run_one(progress or silent)
                if self.stack is None
                else self._run_stack(self.stack, progress or silent)
            )
        given = self.others.model_dump(exclude={"threads"}, exclude_defaults=True)
        return replace(result, settings=result.settings | given)

    def _run_one(self, progress: Progress) -> Result:
        image, options, uncertainty = self._image(None), self.options, self.others.uncertainty
        if large := regions.as_large(image, options, self.encoding, self.truth):
            return regions.fill_in_memory(large, options, self.encoding, uncertainty, progress)
        return filling.fill(self._survey(image, self.encoding), options, self.truth, None, uncertainty, progress)

    def _run_stack(self, axis: int, progress: Progress) -> Result:
        count, uncertainty = self.values.shape[axis], self.others.uncertainty
        if self.truth is not None and self.truth.shape[axis : axis + 1] != (count,):
            raise InputError(
                f"`truth` has the shape {self.truth.shape}. Give every image of the stack, as `image` has."
            )
        encoding, warnings = settle_stack(map(self._image, range(count)), self.options.manifold, self.encoding)

        is_joint, options = self.others.joint, self.options
        partners = Partners(self._survey(self._image(index), encoding) for index in range(count)) if is_joint else None

        def guided(index: int) -> Image:
            return replace(self._image(index), partners=tuple(map(self._image, partners.of(index) if partners else ())))

        teachers = (self._survey(guided(index), encoding) for index in filling.teaching_order(count))
        lessons, syllabus, results = None, Syllabus(count), []
        for index in range(count):
            progress("images", index, count)
            image, truth = guided(index), None if self.truth is None else self.truth.take(index, axis)
            if large := regions.as_large(image, options, encoding, truth):
                results.append(regions.fill_in_memory(large, options, encoding, uncertainty, silent, syllabus))
                continue
            lessons = lessons or filling.teach_stack(teachers, count, options, uncertainty)
            results.append(
                filling.fill(self._survey(image, encoding), options, truth, None, uncertainty, lessons=lessons)
            )
        progress("images", count, count)
        if not any(result.counts.known for result in results):
            survey(self._image(0), self.options.manifold, encoding)  # says why
        return _stacked(results, axis, self._layout.map_axis(axis), warnings)

    def _survey(self, image: Image, encoding: EncodingOptions) -> Survey:
        options = self.options
        return survey(image, options.manifold, encoding, options.max_distance, self.stack is not None, options.max_area)

    def _image(self, index: int | None) -> Image:
        others, missing = self.others, self._of_image(self.missing, index)
        rules = MaskRules(outliers=others.outliers, min_grain=others.min_grain, grow=others.grow)
        return Image(
            self.values if index is None else self.values.take(index, self.stack),
            missing,
            self._of_image(self.domain, index),
            status=self.status if self.status is None or index is None else self.status.take(index, self.stack),
            outline=others.outline,
            spacing=others.spacing,
            periodic=tuple(sorted({self._spatial("periodic", axis) for axis in others.periodic or ()})),
            weights=self.weights,
            sites=self.sites,
            ruled_masks=_ruled(rules, missing),
            guides=tuple(self._guide(number, index) for number in range(len(self.guides))),
        )

    def _stack_axis(self) -> int | None:
        axis, shape = self.others.stack, self.values.shape
        if axis is None:
            if self.others.joint:
                raise InputError("`joint` needs a stack. Set `stack` to the axis that counts the images.")
            return None
        if len(shape) < 2 or not -len(shape) <= axis < len(shape) or not shape[axis]:
            raise InputError(f"`stack` is {axis}, but `image` has the shape {shape}. Give the axis of its images.")
        return axis % len(shape)

    @functools.cached_property
    def _layout(self) -> Layout:
        """That of one image. A mask, with the stack's axis or without, settles what the shape leaves open."""
        shape = tuple(length for axis, length in enumerate(self.values.shape) if axis != self.stack)
        mask = next((each for each in (self.missing, self.domain) if each is not None), None)
        hints: list[tuple[int, ...] | None] = [None if mask is None else mask.shape]
        if mask is not None and self.stack is not None:
            count = self.values.shape[self.stack]
            stacked = [
                mask.shape[:axis] + mask.shape[axis + 1 :] for axis in range(mask.ndim) if mask.shape[axis] == count
            ]
            hints = [*stacked[:: -1 if self.stack else 1], mask.shape]
        axes, encoding = None if self.weights is None else 1, self.encoding
        for hint in hints:
            layout = find_layout(shape, self.options.manifold, encoding.point_axes, hint, axes, bool(encoding.euler))
            if hint is None or layout.fits(hint):
                break
        return layout

    def _of_image(self, array: np.ndarray | None, index: int | None) -> np.ndarray | None:
        """One image's part of a map that may have the stack's axis."""
        if array is None or index is None or self.stack is None:
            return array
        layout = self._layout
        axis, shape = layout.map_axis(self.stack), list(layout.shape)
        shape.insert(axis, self.values.shape[self.stack])
        return array.take(index, axis) if list(array.shape[: len(shape)]) == shape else array

    def _spatial(self, keyword: str, axis: object) -> int:
        """An axis of the caller's array as one of the layout's."""
        layout, count = self._layout, self.values.ndim
        axes = [each for each in range(count) if each != self.stack]
        axes = axes[len(layout.point) * layout.points_first :][: len(layout.shape)]
        if not isinstance(axis, int | np.integer) or not -count <= axis < count or axis % count not in axes:
            raise InputError(
                f"`{keyword}` has {shown(axis)}, but the spatial axes of `image`, whose shape is {self.values.shape}, "
                f"are {', '.join(map(str, axes))}. Name one of those."
            )
        return axes.index(int(axis) % count)

    def _guide(self, number: int, index: int | None) -> GuideImage:
        given, name = self.guides[number], f"guide {number + 1}" if len(self.guides) > 1 else "guide"
        if isinstance(given, Mapping):
            if list(given) != ["mirror"]:
                raise InputError(f'A `guide` is an array or {{"mirror": axis}}, not {shown(dict(given))}.')
            return GuideImage(name, mirror=self._spatial("mirror", given["mirror"]))
        part, shape = self._of_image(given, index), self._layout.shape
        assert part is not None
        if part.shape[: len(shape)] != shape or not part.size:
            raise InputError(
                f"`{name}` has the shape {given.shape}, but the pixels have the shape {shape}. "
                "Resample it onto their grid, with any channels last."
            )
        numbers = np.ma.filled(part.astype(np.result_type(part.dtype, np.float32), copy=False), np.nan)
        numbers = numbers.reshape(*shape, -1)
        return GuideImage(name, np.concatenate([numbers.real, numbers.imag], -1) if part.dtype.kind == "c" else numbers)


def _several(guides: Any) -> list[Any]:
    """A list of arrays or sections is several guides. A nested list of numbers is one."""
    is_list = isinstance(guides, list | tuple) and all(isinstance(g, Mapping) or hasattr(g, "shape") for g in guides)
    given = [] if guides is None else guides if is_list else [guides]
    if len(given) > limits.MAX_GUIDES:
        raise InputError(f"There are {len(given)} guides; the limit is {limits.MAX_GUIDES}. Join them as channels.")
    return [each if isinstance(each, Mapping) else as_array(each, "guide") for each in given]


def _ruled(rules: MaskRules, missing: np.ndarray | None) -> tuple[RuledMask, ...]:
    return (RuledMask(rules, missing),) if rules.outliers or rules.min_grain or rules.grow else ()


def _sites(coordinates: np.ndarray) -> Sites:
    places = coordinates[:, None] if coordinates.ndim == 1 else coordinates
    if places.ndim != 2 or not 1 <= places.shape[1] <= 3 or places.dtype.kind == "c" or not np.isfinite(places).all():
        raise InputError(
            f"`coordinates` must be one to three finite numbers a vertex, and has the shape {places.shape}."
        )
    return Sites(np.asarray(places, float))


def _stacked(results: list[Result], axis: int, map_axis: int, warnings: list[str]) -> Result:
    total = records.combined({index: records.of_image(result, threads.count()) for index, result in enumerate(results)})
    uncertainties = [result.uncertainty for result in results if result.uncertainty is not None]
    return Result(
        np.stack([result.values for result in results], axis, dtype=results[0].values.dtype),
        np.stack([result.filled for result in results], map_axis),
        Counts(**{field.name: total[field.name] for field in dataclasses.fields(Counts)}),
        warnings + total["warnings"],
        total["seconds"]["inpaint"],
        next((result for result in results if result.counts.filled), results[0]).settings,
        {key: total[key] for key in ("residues", "images") if key in total},
        total.get("error"),
        total.get("expected_error", {}).get("mean"),
        np.stack(uncertainties, map_axis) if uncertainties else None,
    )
