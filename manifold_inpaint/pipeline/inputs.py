"""A job's input files, opened, checked against each other, and read an image or a box at a time."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from .. import limits, manifolds, tuning
from ..engine.guiding import Partners
from ..engine.image import Image
from ..engine.reading import settle_stack, with_own_gaps
from ..engine.regions import samples, sizes
from ..engine.regions.census import Census, take_census
from ..engine.regions.large import LargeImage
from ..engine.surveying import Survey, survey
from ..errors import InputError
from ..formats import Source
from ..options import EncodingOptions
from ..progress import Progress, silent
from ..topology.grid import Box
from . import settings
from .crystals import judge_method, phases_of
from .files import OpenFiles
from .frame import Frame
from .guides import Guides
from .job import Job
from .maps import Map
from .masks import Masks
from .outcome import blaming
from .stack import find_stack
from .weights import load_weights

__all__ = ["Inputs", "blaming", "opened"]


class Inputs:
    """Creating one reads no more than headers, where the formats allow. The files stay open while `resources` does."""

    box: Box | None = None
    """The pixels that are read, if not all of them."""
    _shown: Survey | None = None

    def __init__(self, job: Job, resources: ExitStack) -> None:
        self.job, self.config, config = job, job.config, job.config
        self._files = files = OpenFiles(job, resources)
        self.files = files.names
        self.source = files.open("input", config.input)
        settings.select(self.source, config)
        self.stack = find_stack(config, self.source)
        if config.input.joint and self.stack is None and not job.match:
            raise InputError("`input.joint` needs a stack. Set `input.stack`, or name the images with a `*`.")
        self.phases, warnings = phases_of(self.source, config.manifold)
        self._warnings = [*job.warnings, *warnings, *judge_method(self.source, config)]
        if self.source.crystal:  # a result in another EBSD format states the symmetries that were used
            self.source.describe(crystal=replace(self.source.crystal, phases=self.phases))
        self.options = settings.fill_options(self.source, config, self.phases)
        self._stated = settings.stated_encoding(self.source, config, self.stack)

        self._frame = frame = Frame(self.source, self.stack, config, self.options.manifold, self._stated)
        self._masks = Masks(config, files, frame)
        self.layout, self.spatial_axes = frame.layout, frame.spatial_axes
        limits.check_shape(self.source.path, self.layout.shape, self.layout.width)
        self._periodic = frame.periodic_axes(config)
        self._spacing = config.input.spacing or self.source.spacing(self.spatial_axes)
        self._guides = Guides(config, files, frame)
        partners = min(self.stack.count - 1, tuning.STACK_PARTNERS) if self.stack else len(job.partners)
        self._columns = sizes.columns_of(self.layout.width, partners * bool(config.input.joint), self._guides.channels)
        self.is_large = self._can_be_divided()
        """If so, `survey` and `image` are only for a box of it."""
        self._truth = files.open("truth", config.truth, config.input.unpack) if config.truth else None
        if self._truth:
            self.match(self._truth)
        partners_of_all = cache(lambda: Partners(map(self.sketch, self.indices)))  # a pass over the stack
        self._partners_of = cache(lambda index: partners_of_all().of(index))
        self._partner_files = [Inputs(partner, resources) for partner in job.partners]
        for partner in self._partner_files:
            files.add("input.joint", [path for key, path in partner.files if key != "config"])

    @property
    def indices(self) -> Sequence[int | None]:
        """What `image` takes: each position in a stack, or else None."""
        return range(self.stack.count) if self.stack else [None]

    @property
    def warnings(self) -> list[str]:
        """Those so far: reading a file may add to them."""
        return self._files.warnings + self._warnings

    @property
    def measures_in_own_units(self) -> bool:
        """Whether distances, and so errors, are in the units of the input's numbers."""
        return manifolds.kind(self.options.manifold).quantity is manifolds.Quantity.NUMBERS

    @property
    def may_be_empty(self) -> bool:
        """Whether an image without a known pixel is only unreachable, as it is among the others of a stack."""
        return self.stack is not None or self.job.is_joined

    def name(self, index: int | None) -> str:
        return str(self.source.path) + ("" if index is None else f", image {index}")

    def within(self, box: Box | None) -> "Inputs":
        """The same files, of which only this box of pixels is read."""
        part = copy.copy(self)
        part.box = box
        return part

    def shown(self, index: int | None, census: Census | None = None) -> "Inputs":
        """As much of an image as a figure can show."""
        if not self.is_large:
            return self
        census = census or self.census(index)
        part = self.within(samples.window(census))
        part._shown = samples.survey_of_box(census, samples.window(census))
        return part

    def large(self, index: int | None) -> LargeImage:
        def read(box: Box, guided: bool) -> Image:
            return self.within(box).image(index, True) if guided else self.within(box).bare_image(index)

        def truth(box: Box) -> np.ndarray:
            assert self._truth
            return self._frame.like_input(self._truth, index, box)[0]

        values = self.source.by_parts(self._frame.stack_axis, index)
        return LargeImage(self.layout, self._periodic, self._columns, values, read, truth if self._truth else None)

    def census(self, index: int | None, progress: Progress = silent, allow_empty: bool = True) -> Census:
        """What `survey` is for an image that is not large."""
        encoding = self.encoding
        with blaming(self.name(index)):
            return take_census(self.large(index), self.options, encoding, allow_empty and self.may_be_empty, progress)

    def refuse_empty(self) -> None:
        """Say why no pixel of a stack's first image is known."""
        (self.census if self.is_large else self.survey)(0, allow_empty=False)

    @cached_property
    def encoding(self) -> EncodingOptions:
        """What is detected is the same for all images of a stack, which may take a pass over them."""
        if self.stack is None:
            return self._stated
        with blaming(self.name(None)):
            settled, warnings = settle_stack(self.bare_images(), self.options.manifold, self._stated)
        self._warnings += warnings
        return settled

    def image(self, index: int | None, with_partners: bool = False) -> Image:
        """With its guides and, if asked for and the stack is joint, the other images that guide it."""
        partners = self._partner_images(index) if with_partners and self.config.input.joint else ()
        return replace(self.bare_image(index), guides=self._guides.read(index, self.box), partners=partners)

    def bare_images(self) -> Iterator[Image]:
        """All of them, or all the blocks of large ones."""
        parts = [self.within(box) for box in self.large(self.indices[0]).tiling.blocks()] if self.is_large else [self]
        return (part.bare_image(index) for index in self.indices for part in parts)

    def bare_image(self, index: int | None) -> Image:
        crystal, weights, box = self.source.crystal, self.config.graph.weights, self.box
        missing, ruled = self._masks.missing(index, box)
        return Image(
            self._frame.read(self.source, index, box),
            missing,
            self._masks.domain(index, box),
            mask_is_threshold=any(mask.is_quality_map for mask in self.config.mask),
            status=None if self.source.status is None else self._frame.read(self.source, index, box, "status"),
            outline=bool(self.config.domain and self.config.domain.outline),
            spatial_axes=self._frame.spatial_axis_count,
            layout=None if box is None else self.layout.of_box(box),
            spacing=self._spacing,
            periodic=self._periodic if box is None else (),
            hexagonal=bool(crystal and crystal.hexagonal),
            padding=crystal.padding if crystal else 0,
            declared_order=settings.declared_order(self.source),
            labels=crystal.labels if crystal else None,
            phases=self.phases,
            weights=load_weights(weights.path) if weights else None,
            sites=self.source.sites,
            ruled_masks=ruled,
        )

    def survey(self, index: int | None, allow_empty: bool = True, with_partners: bool = False) -> Survey:
        allow_empty = allow_empty and (self.may_be_empty or self.box is not None)
        return self._shown or self._survey(self.image(index, with_partners), index, allow_empty)

    def sketch(self, index: int | None) -> Survey:
        """What the choice of partners goes by."""
        columns = sizes.columns_of(self.layout.width, tuning.STACK_PARTNERS, 0)
        if not (self._is_grid and sizes.is_large(self.layout.shape, columns)):
            return self._survey(self.bare_image(index), index, True)
        return self._survey(samples.sketch(self.large(index)), index, True)

    def truth(self, index: int | None) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Its values, and its phase labels if it has any."""
        return (None, None) if self._truth is None else self.like_input(self._truth, index)

    def match(self, file: Source) -> None:
        self._frame.match(file)

    def like_input(self, file: Source, index: int | None) -> tuple[np.ndarray, np.ndarray | None]:
        return self._frame.like_input(file, index, self.box)

    def map_of(self, file: Source, as_mask: bool = False, channels: bool = False) -> Map:
        return replace(self._frame.map_of(file, as_mask, channels), box=self.box)

    def _survey(self, image: Image, index: int | None, allow_empty: bool) -> Survey:
        encoding, options = self.encoding, self.options
        with blaming(self.name(index)):
            return survey(image, options.manifold, encoding, options.max_distance, allow_empty, options.max_area)

    @property
    def _is_grid(self) -> bool:
        return not (self.source.crystal or self.source.sites or self.config.graph.weights)

    def _can_be_divided(self) -> bool:
        """Refuses an image that cannot, and does not fit in memory."""
        shape, obstacle = self.layout.shape, None
        if self._is_grid and sizes.is_large(shape, self._columns):
            has_mirror = any(guide.mirror is not None for guide in self.config.guide or ())
            if not (obstacle := sizes.obstacle(shape, self._columns, self.options, self.config.mask, has_mirror)):
                return True
        limits.check_image(self.source.path, shape, self.layout.width, obstacle)
        return False

    def _partner_images(self, index: int | None) -> tuple[Image, ...]:
        if index is not None:
            return tuple(map(self.bare_image, self._partners_of(index)))
        return tuple(
            with_own_gaps(other.within(self.box).bare_image(None), other.layout, other.source.nodata)
            for other in self._partner_files
        )


@contextmanager
def opened(job: Job) -> Iterator[Inputs]:
    with ExitStack() as resources:
        yield Inputs(job, resources)
