"""The way of one image through its tiles."""

import io
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import IO

import numpy as np

from ..errors import InputError
from . import choice
from .blocks.bitmask import BitMask
from .classify import PixelClasses
from .classify.depths import Depths, measure
from .merge.collector import Collector
from .merge.filled import FilledImage, filled_image
from .plan import anchors, packing, samples
from .plan.partners import Partner
from .plan.tiles import TileReader
from .plan.windows import Cover, Planner, Window
from .request import Request
from .run import task as running
from .run.solver import Calibrations
from .run.steps import EmptyStep
from .run.task import Task, TileEstimate
from .run.tile import Tile

_FEW_KNOWN = 0.1
"""With a smaller share of measured pixels, a tile cannot learn from its own windows how the image follows a guide."""


class ImageFill:
    """Hand out the `tasks`, `add` each one's estimate, and `finish` once it `is_complete`."""

    def __init__(
        self,
        classes: PixelClasses,
        request: Request,
        partners: Callable[[], Sequence[Partner]],
        scratch: Callable[[], IO[bytes]] = io.BytesIO,
        for_any_method: bool = False,
    ) -> None:
        """Choose the method, or refuse the job.

        Args:
            classes: The image.
            request: What is asked for.
            partners: Gives the other images that guide it; called only if they are needed.
            scratch: Opens a file for estimates that might not fit in memory.
            for_any_method: Whether tiles have the guides even if the chosen method cannot use them.
        """
        self._request = request
        self._reader = reader = classes.reader
        self._seconds = classes.seconds
        with self._timing():
            self.solver, notices = choice.choose(classes, request)
            self.classes = replace(classes, notices=classes.notices + notices)
            method = self.solver.method
            self._layers = ("uncertainty",) if method.gives_uncertainty else ()
            self._planner = Planner(reader, self.solver.settings.graph, request.is_denoising)
            targets = classes.filled | (classes.known - classes.wild) if request.is_denoising else classes.filled
            self._tiles = TileReader(classes, targets, classes.depths.deep, self.solver.denoising)
            self._tiles.with_guides = for_any_method or choice.uses_guides(classes, self.solver)
            self._tiles.partners = partners() if self._tiles.with_guides and targets else ()

        self.file = io.BytesIO() if reader.partition.is_single and not request.draws else scratch()
        blends = not (method.copies_values or classes.manifold.grain_angle or classes.values.categorical)
        self._collected = Collector(reader, self.file, request.draws, blends)
        self._tiles.store = self._collected.store
        self._regions = {"boxes": 0, "pieces": 0, "coarse": 0}
        self._numbered = 0
        self._expected: int | None = None

    @property
    def has_targets(self) -> bool:
        """Whether its method has any to learn from: an empty step of a stack is filled from other images."""
        return bool(self._tiles.targets) and not self.classes.surroundings

    @property
    def is_complete(self) -> bool:
        return len(self._collected) == self._expected

    @property
    def share_done(self) -> tuple[int, int]:
        """The tiles that are back, and all of them."""
        return len(self._collected), self._expected or 1

    def sample_tiles(self) -> Iterator[tuple[Tile, int]]:
        """Tiles that stand for the image, the commonest kind of gap first, each with the gaps that it stands for."""
        for windows, gaps in samples.samples(self.classes, self._planner):
            yield self._tiles.tile(windows, self._tiles.targets), gaps

    def calibrate(self, calibrations: Calibrations, images: int, on_samples: bool) -> Calibrations:
        """Take over the calibrations so far, in a job of so many `images`, and return them with this image's own.

        An image that is one tile calibrates on that as it is run, unless it is asked to do so now, `on_samples`.
        """
        self.solver = replace(self.solver, calibrations=calibrations, repeats=images)
        if self.solver.method.calibrate and self.has_targets and (on_samples or self._reader.partition.has_edges):
            self.solver.load()
            with self._timing():
                for tile, gaps in self.sample_tiles():
                    repeats = images * max(1, gaps / max(1, int(np.count_nonzero(tile.problem.missing))))
                    if self.solver.denoising:  # the known pixels are targets too
                        repeats = max(repeats, images * self.classes.counts.known / max(1, len(tile.problem.targets)))
                    self.solver = replace(self.solver, repeats=repeats).calibrated(tile)
        return self.solver.calibrations

    def check_draws(self) -> None:
        """Refuse draws in a hole that is too wide for a tile, as `tasks` would."""
        if self._request.draws and self._cover(self.classes.depths).too_wide:
            self._refuse_draws()

    def tasks(self) -> Iterator[Task]:
        """At least one. Each tile is read when its task is asked for."""
        if self.classes.surroundings:
            self._fill_from_other_steps(self.classes.surroundings.pixels)
        cover = self._cover(None if self.classes.surroundings else self.classes.depths)
        if cover.too_wide:
            self._refuse_draws()
            for box in cover.too_wide:
                with self._timing():
                    tile = anchors.coarse_tile(self._tiles, box)
                self.add(running.run(self._task(tile)))
            self._regions["coarse"] = self._settle().count()
            cover = self._cover()
        batches = self._batches(cover)
        self._expected = self._numbered + max(1, len(batches))
        if not batches:
            yield self._task(None)
        for windows in batches:
            yield self._task(self._tile(windows, cover))

    def add(self, estimate: TileEstimate) -> None:
        self._seconds += estimate.seconds
        with self._timing():
            self._collected.add(estimate)

    def finish(self) -> FilledImage:
        # A narrow passage may lead deeper than any window reaches. It is then filled onwards from what is settled.
        while self._settle() and self._tiles.targets:
            self._refuse_draws()
            cover = self._cover()
            for windows in self._batches(cover):
                self.add(running.run(self._task(self._tile(windows, cover))))

        with self._timing():
            settings = choice.resolved_options(self.classes, self._request.options, self.solver)
            image = filled_image(self.classes, self._collected, self._layers, settings, self.file)
        regions = {} if self._reader.partition.is_single else {"regions": self._regions}
        summary = replace(image.summary, seconds=self._seconds, details=image.summary.details | regions)
        return replace(image, summary=summary)

    def _fill_from_other_steps(self, pixels: BitMask) -> None:
        """Settle these pixels of an empty image. The rest are then filled from them, as gaps are."""
        wanted = pixels & self._tiles.targets
        with self._timing():
            for number, block in enumerate(wanted.blocks()):
                self._collected.add_step(number, EmptyStep(self.classes, block, wanted[block]), self._layers)
        self._settle()

    def _cover(self, depths: Depths | None = None) -> Cover:
        """The windows for what is left to estimate. Its `depths` are measured, unless they are known."""
        classes = self.classes
        tiles = self._tiles
        with self._timing():
            sources = classes.sources | tiles.settled
            passable = ((tiles.targets - classes.known) | classes.wild) - sources
            depths = depths or measure(sources, passable, tiles.targets & passable, self._reader.deepest)[0]
            tiles.deep = depths.deep
            return self._planner.cover(tiles.targets, sources, passable, depths)

    def _batches(self, cover: Cover) -> list[list[Window]]:
        # Windows with uneven coordinates cannot lie side by side.
        batches = list(
            packing.batches(cover.windows, 0 if self._reader.metadata.coordinates else self._reader.tile_pixels)
        )
        self._regions["boxes"] += len(cover.windows)
        self._regions["pieces"] += len(batches)
        return batches

    def _tile(self, windows: list[Window], cover: Cover) -> Tile:
        tiles = self._tiles
        metadata = self._reader.metadata
        with self._timing():
            is_guided = tiles.with_guides and (metadata.guides or tiles.partners) and not metadata.coordinates
            if tiles.settled and is_guided and self._measured_share(windows) < _FEW_KNOWN:
                box = samples.known_box(self.classes, windows[0].box)
                nothing = tuple(slice(part.start, part.start) for part in box)
                gutter = max(window.gutter for window in windows)
                windows = [
                    *windows,
                    replace(samples.plain_window(self.classes, box), core=nothing, kept=nothing, gutter=gutter),
                ]
            return tiles.tile(windows, cover.shallow)

    def _measured_share(self, windows: list[Window]) -> float:
        return float(np.mean([self.classes.known[window.box].mean() for window in windows]))

    def _task(self, tile: Tile | None) -> Task:
        reader = self._reader
        self._numbered += 1
        name = reader.dataset.name(reader.index)
        return Task(reader.index, self._numbered - 1, name, tile, self.solver, self._layers, bool(self._request.draws))

    def _settle(self) -> BitMask:
        with self._timing():
            settled = self._collected.settle()
        self._tiles.settled = self._collected.settled
        self._tiles.targets -= settled
        return settled

    def _refuse_draws(self) -> None:
        if self._request.draws:
            raise InputError(
                "A hole is too wide for random draws, which need it in one tile. "
                f"Set `max_distance: {self._reader.deepest}` to leave its middle empty, or remove `output.draws`."
            )

    @contextmanager
    def _timing(self) -> Iterator[None]:
        """Count the time of a block as the fill's, but for what it spends on reading."""
        start = time.perf_counter() - self._reader.seconds
        yield
        self._seconds += time.perf_counter() - self._reader.seconds - start
