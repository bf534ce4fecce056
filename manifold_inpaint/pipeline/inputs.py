"""A job's input files, opened, checked against each other, and read an image at a time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property

import numpy as np

from .. import limits
from ..config.schema import Domain, InputArray, Mask
from ..encodings import Layout, find_layout
from ..engine.image import Image
from ..engine.reading import settle_stack
from ..engine.surveying import Survey, survey
from ..errors import InputError
from ..formats import Source, open_image
from ..formats.lazy import without
from ..options import EncodingOptions, FillOptions
from . import maps
from .crystals import phases_of
from .job import Files, Job
from .stack import find_stack
from .weights import load_weights


class Inputs:
    """Creating one reads no more than headers, where the formats allow. The files stay open while `resources` does."""

    def __init__(self, job: Job, resources: ExitStack) -> None:
        self.job, self.config, self._resources = job, job.config, resources
        self.files: Files = list(job.inputs)  # and those that they refer to
        self._sources: list[Source] = []
        self.source = self._open("input", self.config.input)
        self.stack = find_stack(self.config, self.source)
        self.phases, self._warnings = phases_of(self.source, self.config.manifold)
        self.options = self._fill_options()
        self._stated = self._stated_encoding()

        self._layout: Layout | None = None
        self._masks = [(mask, self._map("mask", mask) if mask.path else None) for mask in self.config.mask]
        self._domain = self._map("domain", self.config.domain) if self.config.domain else None
        self.layout = self._layout_for(None)
        limits.check_image(self.source.path, self.layout.shape, self.layout.width)
        self._truth = self._open("truth", self.config.truth) if self.config.truth else None
        if self._truth:
            maps.refuse_other_place(self._truth, self.source)

    @property
    def indices(self) -> Sequence[int | None]:
        """What `image` takes: each position in a stack, or else None."""
        return range(self.stack.count) if self.stack else [None]

    @property
    def warnings(self) -> list[str]:
        """Those so far: reading a file may add to them."""
        return [warning for source in self._sources for warning in source.warnings] + self._warnings

    def name(self, index: int | None) -> str:
        return str(self.source.path) + ("" if index is None else f", image {index}")

    @cached_property
    def encoding(self) -> EncodingOptions:
        """What is detected is the same for all images of a stack, which may take a pass over them."""
        if self.stack is None:
            return self._stated
        with blaming(self.name(None)):
            settled, warnings = settle_stack(map(self.image, self.indices), self.options.manifold, self._stated)
        self._warnings += warnings
        return settled

    def image(self, index: int | None) -> Image:
        crystal, weights = self.source.crystal, self.config.graph.weights
        missing, domain = None, crystal.domain if crystal else None
        for mask, file in self._masks:
            named = self._named_by(mask, file, index)
            missing = named if missing is None else missing | named
        if self._domain and self.config.domain:
            inside = self._domain.flags(index, self.config.domain.invert, nan=False)
            domain = inside if domain is None else domain & inside
        return Image(
            self.source.read(self.stack.axis if self.stack else None, index),
            missing,
            domain,
            mask_is_threshold=any(mask.is_quality_map for mask in self.config.mask),
            spatial_axes=self._spatial_axes(),
            spacing=self.config.input.spacing or self._file_spacing(),
            hexagonal=bool(crystal and crystal.hexagonal),
            declared_order=self.source.tensor_order,
            labels=crystal.labels if crystal else None,
            phases=self.phases,
            weights=load_weights(weights.path) if weights else None,
        )

    def survey(self, index: int | None, allow_empty: bool = True) -> Survey:
        encoding, image, options = self.encoding, self.image(index), self.options
        with blaming(self.name(index)):
            return survey(image, options.manifold, encoding, options.max_distance, allow_empty and index is not None)

    def truth(self, index: int | None) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Its values, and its phase labels if it has any."""
        if self._truth is None:
            return None, None
        values = self.like_input(self._truth, index)
        if values.dtype.kind == "f":
            values = maps.with_nan(values, self._truth.nodata)
        return values, self._truth.crystal.labels if self._truth.crystal else None

    def like_input(self, file: Source, index: int | None) -> np.ndarray:
        """One image of a truth or a result."""
        if self.stack is None:
            return file.read() if file.crystal else self.source.align(file.read())
        if file.shape[self.stack.axis : self.stack.axis + 1] != (self.stack.count,):
            raise InputError(
                f"{file.path} has the shape {file.shape}, but the input has {self.source.shape}. "
                "Give it in the input's form, with every image of the stack."
            )
        return file.read(self.stack.axis, index)

    def map_of(self, file: Source, shape: tuple[int, ...]) -> maps.Map:
        found = maps.fit(file, shape, self.source, self.stack, self._layout_for)
        maps.refuse_other_place(file, self.source)
        self._layout = found.layout  # the first map settles what the input's shape leaves open
        return found

    def _open(self, key: str, file: InputArray | Mask) -> Source:
        assert file.path is not None
        source = self._resources.enter_context(open_image(file.path, file.dataset, file.band))
        self.files += [(key, path) for path in source.files if (key, path) not in self.files]
        self._sources.append(source)
        return source

    def _map(self, key: str, section: Mask | Domain) -> maps.Map:
        file = self._open(key, section)
        return self.map_of(
            file, file.shape if isinstance(section, Mask) and section.is_quality_map else file.mask_shape
        )

    def _named_by(self, mask: Mask, file: maps.Map | None, index: int | None) -> np.ndarray:
        if file is None:
            return maps.past_threshold(self.source.column(mask.column or ""), mask)
        if mask.is_quality_map:
            return maps.past_threshold(file.numbers(index), mask)
        return file.flags(index, mask.invert, nan=True)

    def _fill_options(self) -> FillOptions:
        given = self.config.model_dump(
            include=set(FillOptions.model_fields), exclude={"graph": {"weights"}}, exclude_unset=True
        )
        if self.source.crystal:  # several phases share no symmetry
            given["manifold"] = next(iter(self.phases.values())) if len(self.phases) == 1 else "rotation"
        return FillOptions.model_validate(given)

    def _stated_encoding(self) -> EncodingOptions:
        """The config's keys, and where it is silent the file's own."""
        bands_are_images = self.stack is not None and self.stack.axis == self.source.band_axis
        hints = {"nodata": self.source.nodata, "point_axes": "last" if bands_are_images else self.source.point_axes}
        given = self.config.input.model_dump(include=set(EncodingOptions.model_fields), exclude_none=True)
        return EncodingOptions.model_validate(hints | given)

    def _layout_for(self, map_shape: tuple[int, ...] | None) -> Layout:
        stored = without(self.source.shape, self.stack.axis) if self.stack else self.source.shape
        with blaming(self.name(None)):
            return self._layout or find_layout(
                stored, self.options.manifold, self._stated.point_axes, map_shape, self._spatial_axes()
            )

    def _spatial_axes(self) -> int | None:
        source = self.source
        if self.config.graph.weights:
            return 1
        count = 3 if source.volume else 2 if source.picture or source.crystal else None
        return count - 1 if count and self.stack and self.stack.axis < count else count

    def _file_spacing(self) -> tuple[float, ...] | None:
        spacing = self.source.spacing or ()
        if self.source.volume and self.stack:
            spacing = spacing[: self.stack.axis] + spacing[self.stack.axis + 1 :]
        return spacing if len(spacing) == len(self.layout.shape) else None


@contextmanager
def opened(job: Job) -> Iterator[Inputs]:
    with ExitStack() as resources:
        yield Inputs(job, resources)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Name the file in the errors of code that sees only arrays."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
