"""The way of one image through its tiles."""

import io
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..formats.lazy import Array
from ..notices import Notice, added_up
from ..topology.grid import Box
from . import choice
from .blocks.bitmask import BitMask
from .blocks.boxes import shape_of
from .classify import PixelClasses, findings
from .classify.depths import Depths, measure
from .merge import measures, overlaps, views
from .merge.store import TileStore
from .plan import anchors, packing, samples
from .plan.partners import Partner
from .plan.tiles import TileReader
from .plan.windows import Cover, Planner, Window
from .request import Request
from .run import task as running
from .run.solver import Calibrations
from .run.task import Task, TileEstimate
from .run.tile import Tile
from .summary import Summary, combined_details, roughness_of

_FEW_KNOWN = 0.1
"""With a smaller share of measured pixels, a tile cannot learn from its own windows how the image follows a guide."""


@dataclass(frozen=True)
class FilledImage:
    """The arrays are read from the input and a scratch file when they are indexed."""

    index: int | None
    classes: PixelClasses
    summary: Summary
    values: Array
    filled: Array
    layers: dict[str, Array]
    draws: Sequence[Array]
    labels: np.ndarray | None
    """Each pixel's phase, in a map that has phases."""
    file: IO[bytes]
    """The scratch file, to be closed when the arrays are no longer needed."""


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
        self.classes = classes
        self._request = request
        self._reader = reader = classes.reader
        self._seconds = classes.seconds
        with self._timing():
            self.solver, notices = choice.choose(classes, request)
            self._notices = classes.notices + notices
            self._planner = Planner(reader, self.solver.settings.graph, request.is_denoising)
            targets = classes.filled | (classes.known - classes.wild) if request.is_denoising else classes.filled
            self._tiles = TileReader(classes, targets, classes.depths.deep, self.solver.denoising)
            self._tiles.with_guides = for_any_method or choice.uses_guides(classes, self.solver)
            self._tiles.partners = partners() if self._tiles.with_guides and targets else ()

        self.file = io.BytesIO() if reader.partition.is_single and not request.draws else scratch()
        self._store = self._tiles.store = TileStore(reader.partition, self.file)
        self._draw_stores = [
            TileStore(reader.partition, self.file) for _ in range(request.draws.count if request.draws else 0)
        ]
        method = self.solver.method
        self._layers = ("uncertainty",) if method.gives_uncertainty else ()
        self._blends = not (method.copies_values or classes.manifold.grain_angle or classes.values.categorical)
        self._estimates: dict[int, TileEstimate] = {}
        self._draw_steps: dict[int, np.ndarray] = {}
        self._incomplete = BitMask(reader.partition)
        self._regions = {"boxes": 0, "pieces": 0, "coarse": 0}
        self._numbered = 0
        self._expected: int | None = None

    @property
    def has_targets(self) -> bool:
        return bool(self._tiles.targets)

    @property
    def is_complete(self) -> bool:
        return len(self._estimates) == self._expected

    @property
    def share_done(self) -> tuple[int, int]:
        """The tiles that are back, and all of them."""
        return len(self._estimates), self._expected or 1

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
                    self.solver = replace(self.solver, repeats=repeats).calibrated(tile)
        return self.solver.calibrations

    def check_draws(self) -> None:
        """Refuse draws in a hole that is too wide for a tile, as `tasks` would."""
        if self._request.draws and self._cover(self.classes.depths).too_wide:
            self._refuse_draws()

    def tasks(self) -> Iterator[Task]:
        """At least one. Each tile is read when its task is asked for."""
        cover = self._cover(self.classes.depths)
        if cover.too_wide:
            self._refuse_draws()
            for box in cover.too_wide:
                with self._timing():
                    tile = anchors.coarse_tile(self._tiles, box)
                self.add(running.run(self._task(tile)))
            self._regions["coarse"] = self._settle()
            cover = self._cover()
        batches = self._batches(cover)
        self._expected = self._numbered + max(1, len(batches))
        if not batches:
            yield self._task(None)
        for windows in batches:
            yield self._task(self._tile(windows, cover))

    def add(self, estimate: TileEstimate) -> None:
        with self._timing():
            if estimate.records is not None:
                self._store.add_drafts(estimate.number, estimate.records)
            if self._request.draws and estimate.assembly:
                steps = np.zeros(2)
                drawn = running.draw(estimate, self._request.draws.count, self._request.draws.seed)
                for store, (records, own) in zip(self._draw_stores, drawn, strict=True):
                    store.add_drafts(estimate.number, records)
                    steps += own
                self._draw_steps[estimate.number] = steps
        self._seconds += estimate.seconds
        self._estimates[estimate.number] = replace(estimate, records=None, assembly=None)

    def finish(self) -> FilledImage:
        # A narrow passage may lead deeper than any window reaches. It is then filled onwards from what is settled.
        while self._settle() and self._tiles.targets:
            self._refuse_draws()
            cover = self._cover()
            for windows in self._batches(cover):
                self.add(running.run(self._task(self._tile(windows, cover))))

        with self._timing():
            classes = self._final_classes()
            layers: dict[str, Array] = {name: views.Layer(classes, self._store, name) for name in self._layers}
            draws = [views.Values(classes, store) for store in self._draw_stores]
            summary = self._summary(classes)
        return FilledImage(
            self._reader.index,
            classes,
            replace(summary, seconds=self._seconds),
            views.Values(classes, self._store),
            views.Mask(classes.filled),
            layers,
            draws,
            self._labels(classes),
            self.file,
        )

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
        return Task(reader.index, self._numbered - 1, name, tile, self.solver, self._layers, bool(self._draw_stores))

    def _settle(self) -> int:
        """Merge the drafts so far, and return how many pixels they settle."""
        decoder = self._reader.decoder
        settled = BitMask(self._reader.partition)
        incomplete = BitMask(self._reader.partition)
        count = 0
        with self._timing():
            for block, drafts in self._store.take_drafts():
                records = overlaps.encoded(overlaps.merged(drafts, decoder.manifold, self._blends), decoder)
                self._store.settle(block, records)
                settled[block] = self._mask_of(block, records["pixel"])
                if "incomplete" in (records.dtype.names or ()):
                    incomplete[block] = self._mask_of(block, records["pixel"][records["incomplete"]])
                count += len(records)
            for store in self._draw_stores:
                for block, drafts in store.take_drafts():
                    best = self._store.settled(block)
                    assert best is not None
                    store.settle(
                        block, overlaps.encoded(overlaps.merged_draw(drafts, best, decoder, self._blends), decoder)
                    )
        self._incomplete |= incomplete
        self._tiles.settled |= settled
        self._tiles.targets -= settled
        return count

    def _mask_of(self, block: Box, pixels: np.ndarray) -> np.ndarray:
        mask = np.zeros(shape_of(block), bool)
        mask[self._reader.partition.places(pixels, block)] = True
        return mask

    def _refuse_draws(self) -> None:
        if self._request.draws:
            raise InputError(
                "A hole is too wide for random draws, which need it in one tile. "
                f"Set `max_distance: {self._reader.deepest}` to leave its middle empty, or remove `output.draws`."
            )

    def _final_classes(self) -> PixelClasses:
        """With the pixels as unreachable in which a band has found no measurement to draw on."""
        classes = self.classes
        lost = (self._incomplete | self._tiles.targets) & classes.filled
        if not lost:
            return classes
        count = lost.count()
        counts = classes.counts
        counts = replace(
            counts,
            filled=counts.filled - count,
            unfilled=counts.unfilled + count,
            unreachable=counts.unreachable + count,
        )
        self._notices.append(findings.unreachable(count))
        unfilled = classes.unfilled | lost
        return replace(
            classes,
            filled=classes.filled - lost,
            unfilled=unfilled,
            partial=classes.partial | self._incomplete,
            counts=counts,
        )

    def _labels(self, classes: PixelClasses) -> np.ndarray | None:
        if not classes.phases:
            return None
        whole = self._reader.partition.whole
        labels = self._reader.labels(whole)
        labels[classes.unfilled[whole]] = 0
        for places, records in self._store.within(whole):
            labels[places] = records["label"]
        return labels

    def _summary(self, classes: PixelClasses) -> Summary:
        estimates = [estimate for _, estimate in sorted(self._estimates.items())]
        notices = self._notices + [notice for estimate in estimates for notice in estimate.notices]
        error = None
        if self._reader.dataset.has_truth:
            error = measures.error_of(classes, self._store)
            if error is None and self._tiles.settled:
                notices.append(Notice("The truth has no valid point at any filled pixel, so the error is not known."))
        expected_error = None
        if self._layers:
            expected_error, lacking = measures.mean_of_layer(classes, self._store, "uncertainty")
            if lacking:
                notices.append(Notice("Too few pixels are known to estimate the error of every filled one."))
        return Summary(
            classes.counts,
            [str(notice) for notice in added_up(notices)],
            self._seconds,
            max(estimate.threads for estimate in estimates),
            choice.resolved_options(classes, self._request.options, self.solver),
            self._details(classes, estimates),
            error,
            expected_error,
        )

    def _details(self, classes: PixelClasses, estimates: list[TileEstimate]) -> dict[str, Any]:
        details: dict[str, Any] = {"sites": self._reader.graph_counts} if self._reader.graph_counts else {}
        if (residues := measures.count_residues(classes, self._store)) is not None:
            details["residues"] = residues
        details |= combined_details([(estimate.targets, estimate.details) for estimate in estimates])
        if not self._request.is_denoising:
            details.pop("noise", None)
        filled, known = np.sum([estimate.steps for estimate in estimates], axis=0)
        if known > 0:
            drawn = sum((steps for _, steps in sorted(self._draw_steps.items())), np.zeros(2))
            details["roughness"] = roughness_of(float(filled / known), float(drawn[0] / drawn[1]) if drawn[1] else None)
        if not self._reader.partition.is_single:
            details["regions"] = self._regions
        return details

    @contextmanager
    def _timing(self) -> Iterator[None]:
        """Count the time of a block as the fill's, but for what it spends on reading."""
        start = time.perf_counter() - self._reader.seconds
        yield
        self._seconds += time.perf_counter() - self._reader.seconds - start
