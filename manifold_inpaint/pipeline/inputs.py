"""A job's input files, opened and checked against each other, as a dataset for the engine."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from .. import limits
from ..config import Config
from ..engine.dataset import Dataset, GraphBuilder, Image, Metadata, Truth
from ..engine.filling import Filling
from ..engine.gridding import GridFilling
from ..engine.plan.partners import MOST_PARTNERS
from ..engine.reader import block_side
from ..engine.records import records_builder
from ..engine.request import Request
from ..errors import InputError
from ..formats import Source, atomic
from ..formats.lazy import Array
from ..topology import Graph, sites
from ..topology.grid import Box
from ..topology.uneven import is_uneven
from . import gridding, settings
from .crystals import phases_of
from .facts import facts_of
from .files import OpenFiles
from .frame import Frame
from .guides import Confidence, Guides
from .job import Job
from .masks import Masks
from .stack import find_stack
from .weights import load_weights


class Inputs(Dataset):
    """Creating one reads no more than headers, where the formats allow. The files stay open while `resources` does."""

    source: Source
    frame: Frame

    def __init__(self, job: Job, resources: ExitStack) -> None:
        self.job = job
        self.config = config = job.config
        self._files = files = OpenFiles(job, resources)
        self.files = files.names
        self._sites = None
        if config.output.grid:
            self._sites = Inputs(replace(job, config=gridding.for_sites(config)), resources)
            files.add("input", self._sites.source.files)
            source, survey = gridding.lay_out(config.output.grid, files, self._sites, self._sites.frame)
            config = gridding.for_cells(config, source, self._sites.metadata.encoding)
        else:
            source = files.open("input", config.input)
            settings.select(source, config)
        self.source = source
        self.stack = find_stack(config, source)
        if config.input.joint and self.stack is None and not job.match and not source.timeline:
            raise InputError("`input.joint` needs a stack. Set `input.stack`, or name the images with a `*`.")
        self.count = self.stack.count if self.stack else None
        self.may_be_empty = self.stack is not None or job.is_joined or self._sites is not None
        self.phases, warnings = phases_of(source, config.manifold)
        self._warnings = [*job.warnings, *warnings]
        if source.crystal:  # a result in another EBSD format states the symmetries that were used
            source.describe(crystal=replace(source.crystal, phases=self.phases))
        self.options = settings.fill_options(source, config, self.phases)
        encoding = settings.stated_encoding(source, config, self.stack)

        self.frame = frame = Frame(source, self.stack, config, self.options.manifold, encoding)
        self._masks = Masks(config, files, frame)
        self.layout = frame.layout
        limits.check_shape(source.path, self.layout.shape, self.layout.width)
        self._guides = Guides(config, files, frame)
        self._confidence = Confidence(config.confidence, files, frame) if config.confidence else None
        self.metadata = self._describe(Metadata(self.layout, source.dtype, encoding), config)
        with self.blaming(None):
            self.is_divided = block_side(self.metadata, self.options) < max(self.layout.shape)

        self._truth = files.open("truth", config.truth, config.input.unpack) if config.truth else None
        self.has_truth = self._truth is not None
        if self._truth:
            frame.match(self._truth)
        self._partners = [Inputs(partner, resources) for partner in job.partners]
        for partner in self._partners:
            files.add("input.joint", [path for key, path in partner.files if key != "config"])
        scratch = partial(atomic.scratch_file, config.output.path)
        self.grid = GridFilling(self, survey, self._request(), scratch) if self._sites else None
        """The `filling`, if it is one from sites onto `output.grid`."""
        self.filling = self.grid or Filling(self, self._request(), scratch)

    @property
    def warnings(self) -> list[str]:
        """Those so far: reading a file may add to them."""
        of_sites = self._sites.warnings if self._sites else []
        return of_sites + self._files.warnings + self._warnings + self.filling.warnings

    def name(self, index: int | None) -> str:
        return str(self.source.path) + ("" if index is None else f", image {index}")

    def read(self, index: int | None, box: Box | None) -> Image:
        source = self.source
        missing, named = self._masks.missing(index, box)
        return Image(
            self.layout if box is None else self.layout.of_box(box),
            self.frame.read(source, index, box),
            None if source.status is None else self.frame.read(source, index, box, "status"),
            missing,
            self._masks.domain(index, box),
            source.crystal.labels if source.crystal else None,
            named,
        )

    def values(self, index: int | None) -> Array:
        return self.source.by_parts(self.frame.stack_axes, index)

    def guides(self, index: int | None, box: Box | None) -> list[np.ndarray]:
        return self._guides.read(index, box)

    def confidence(self, index: int | None, box: Box | None) -> np.ndarray:
        assert self._confidence
        return self._confidence.read(index, box)

    def truth(self, index: int | None, box: Box | None) -> Truth:
        assert self._truth
        return Truth(*self.frame.like_input(self._truth, index, box))

    def other_partners(self) -> Sequence[Dataset]:
        return self._partners

    def _describe(self, stored: Metadata, config: Config) -> Metadata:
        """With what the config and the file say beside how the numbers are `stored`."""
        source = self.source
        frame = self.frame
        crystal = source.crystal
        timeline = source.timeline
        stack = self.stack
        facts = facts_of(source, config)
        graph = self._graph_builder()
        spatial = frame.spatial_axes
        uneven = {spatial.index(n): at for n, at in facts.coordinates.items() if n in spatial and is_uneven(at)}
        partners = min(self.stack.count - 1, MOST_PARTNERS) if self.stack else len(self.job.partners)
        has_maps = any(each and (each.path or each.column) for each in (*config.mask, config.domain))
        return replace(
            stored,
            declared_order=settings.declared_order(source),
            layout_is_guessed=frame.spatial_axis_count is None and not (has_maps or source.timeline),
            spacing=config.input.spacing or source.spacing(frame.spatial_axes),
            periodic=frame.periodic_axes(config),
            repeats_first=tuple(spatial.index(axis) for axis in facts.repeats_first if axis in spatial),
            coordinates={} if config.input.spacing or graph else uneven,
            hexagonal=bool(crystal and crystal.hexagonal),
            padding=crystal.padding if crystal else 0,
            graph=graph,
            timeline=timeline,
            image_times=timeline.pixels(stack.lengths, stack.axes.index(timeline.axis)) if timeline and stack else None,
            valid_range=facts.valid_range,
            has_classes=facts.has_classes,
            bearings_at=source.sites.coordinates if source.sites and facts.has_bearings else None,
            phases=self.phases,
            rules=self._masks.rules,
            outline=bool(config.domain and config.domain.outline),
            mask_is_settled=any("invert" in mask.model_fields_set and not mask.invert for mask in config.mask),
            mask_is_threshold=any(mask.is_quality_map for mask in config.mask),
            guides=self._guides.specs,
            has_confidence=self._confidence is not None,
            partners=partners * (timeline is not None if config.input.joint is None else config.input.joint),
        )

    def _graph_builder(self) -> GraphBuilder | None:
        weights = self.config.graph.weights
        places = self.source.sites
        if weights:
            coordinates = None if places is None else places.coordinates
            return lambda domain: (Graph.of_matrix(load_weights(weights.path), len(domain), coordinates), {})
        if (timeline := self.source.timeline) and not self.stack:
            axis = self.frame.spatial_axis("input.time", timeline.axis)
            return records_builder(timeline, axis, self.config.input.joint is not False, self._measured)
        if places:
            return partial(sites.graph_of, places.coordinates, places.faces, places.on_globe)
        return None

    def _measured(self) -> np.ndarray:
        """A mask of the pixels that hold any number, and that no mask names."""
        numbers = self.layout.pixels(self.source.read(view="numbers")).reshape(*self.layout.shape, -1)
        named = self._masks.missing(None, None)[0]
        return ~np.isnan(numbers).all(axis=-1) & (True if named is None else ~named)

    def _request(self) -> Request:
        output = self.config.output
        panels = (output.figure.panels or ()) if output.figure else ()
        return Request(self.options, output.uncertainty is not None or "uncertainty" in panels, output.draws)


@contextmanager
def opened(job: Job) -> Iterator[Inputs]:
    with ExitStack() as resources:
        yield Inputs(job, resources)
