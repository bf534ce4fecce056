"""Lead a dataset's images through the engine's steps."""

import functools
import io
from collections.abc import Callable, Iterator, Sequence
from typing import IO

from ..errors import InputError
from ..options import EncodingOptions
from ..progress import Progress, meter_of, silent, unmetered
from .classify import PixelClasses, between_steps, classify
from .classify.steps import StepFinder
from .dataset import Dataset
from .image import ImageFill
from .merge.filled import FilledImage
from .plan.partners import CANDIDATES, Partner, PartnerChoice, Sketch
from .reader import Reader, shared_encoding
from .request import Request
from .run import task as running
from .run.solver import Calibrations
from .run.task import Task, TileEstimate

Mapper = Callable[[Callable[[Task], TileEstimate], Iterator[Task]], Iterator[TileEstimate]]
"""Like `map`, but results may come in any order."""

_CALIBRATING_IMAGES = 3
_IMAGES_PER_CALIBRATING = 20
"""At least so many images, spread over a stack, and one in so many, offer their calibrations to the others.

An image that finds none fitting runs trials of its own, and the others gain nothing by those.
"""


class Filling:
    """A request on a dataset. The Python functions and every command go through this."""

    def __init__(self, dataset: Dataset, request: Request, scratch: Callable[[], IO[bytes]] = io.BytesIO) -> None:
        """`scratch` opens a file for estimates that might not fit in memory."""
        self.dataset = dataset
        self.request = request
        self.warnings: list[str] = []
        """Of what has been detected for all the images of a stack."""
        self._scratch = scratch
        self._partner_classes = functools.lru_cache(2 * CANDIDATES)(self._read_partner)
        self._partner_choice = PartnerChoice(dataset.count or 0, lambda index: Sketch.of(self._partner_classes(index)))

    def classify(self, index: int | None, progress: Progress = silent, may_be_empty: bool = True) -> PixelClasses:
        """One image's classes. It is refused for having no known pixel unless both this and the dataset allow it."""
        classes = self._classify_alone(index, progress, may_be_empty)
        if index is None or self.dataset.metadata.image_times is None or classes.sources:
            return classes
        surroundings = self._steps.around(index)
        return classes if surroundings is None else between_steps(classes, surroundings, self.request.options)

    def _classify_alone(
        self, index: int | None, progress: Progress = silent, may_be_empty: bool = True
    ) -> PixelClasses:
        dataset = self.dataset
        with dataset.blaming(index):
            reader = Reader(dataset, index, self.request.options, self._encoding)
            return classify(reader, self.request.options, may_be_empty and dataset.may_be_empty, progress)

    def prepare(self, index: int | None, progress: Progress = silent, for_any_method: bool = False) -> ImageFill:
        """Classify one image, choose its method, and refuse whatever can be refused before anything is filled.

        If it is `for_any_method`, its tiles have the guides even if the chosen method cannot use them.
        """
        classes = self.classify(index, progress)
        with self.dataset.blaming(index):
            if self.dataset.has_truth and (block := next((classes.filled or classes.known).blocks(), None)):
                classes.reader.truth(block, classes.filled[block])
            return ImageFill(
                classes, self.request, functools.partial(self._partners, index), self._scratch, for_any_method
            )

    def refuse_empty(self) -> None:
        """Say why no pixel of a stack's first image is known."""
        self.classify(0, may_be_empty=False)
        raise InputError("No image of the stack has a pixel that is known in all its numbers.")

    def images(
        self, progress: Progress = silent, mapper: Mapper | None = None, indices: Sequence[int | None] | None = None
    ) -> Iterator[FilledImage]:
        """Fill all the images, or those of these `indices`, and give them in any order.

        Each can be read until its `file` is closed. `mapper` runs the tiles elsewhere.
        """
        is_stack = self.dataset.count is not None
        within = silent if is_stack else progress
        chosen = self.dataset.indices if indices is None else indices
        active: dict[int | None, ImageFill] = {}

        def tasks() -> Iterator[Task]:
            calibrations = self._stack_calibrations()
            for index in chosen:
                image = active[index] = self.prepare(index, within)
                with self.dataset.blaming(index):
                    image.calibrate(calibrations, self.dataset.count or 1, on_samples=False)
                    yield from image.tasks()

        def run_here(task: Task) -> TileEstimate:
            is_whole = task.tile is not None and active[task.index].classes.reader.partition.is_single
            targets = len(task.tile.outlet.pixels) if task.tile else 0
            return running.run(task, meter_of(within, task.solver.name, targets) if is_whole else unmetered)

        finished = 0
        if is_stack:
            progress("images", finished, len(chosen))
        for estimate in mapper(running.run, tasks()) if mapper else map(run_here, tasks()):
            image = active[estimate.index]
            with self.dataset.blaming(estimate.index):
                image.add(estimate)
                if not image.classes.reader.partition.is_single:
                    within("tiles", *image.share_done)
                if not image.is_complete:
                    continue
                filled = active.pop(estimate.index).finish()
            yield filled
            finished += 1
            if is_stack:
                progress("images", finished, len(chosen))

    @functools.cached_property
    def _encoding(self) -> EncodingOptions:
        """What is detected is the same for all images of a stack, which may take a pass over them."""
        dataset = self.dataset
        stated = dataset.metadata.encoding
        if dataset.count is None:
            return stated
        with dataset.blaming(None):
            shared, self.warnings = shared_encoding(
                Reader(dataset, index, self.request.options, stated) for index in dataset.indices
            )
        return shared or stated

    @functools.cached_property
    def _steps(self) -> StepFinder:
        return StepFinder(self.dataset.metadata, self.request.options.max_gap, self._partner_classes)

    def _stack_calibrations(self) -> Calibrations:
        """From a few images, spread over the stack, that have something to estimate."""
        count = self.dataset.count or 1
        calibrations: Calibrations = {}
        wanted = min(max(_CALIBRATING_IMAGES, count // _IMAGES_PER_CALIBRATING), count // 2)
        if wanted:
            first = self.prepare(0)
            first.file.close()
            wanted *= first.solver.method.calibrate is not None
        spread = range(0, count, _IMAGES_PER_CALIBRATING) if wanted > _CALIBRATING_IMAGES else ()
        for index in dict.fromkeys([count // 2, count // 6, 5 * count // 6, *spread, *range(count)]):
            if not wanted:
                break
            image = self.prepare(index)
            with image.file, self.dataset.blaming(index):
                calibrations = image.calibrate(calibrations, count, on_samples=True)
            wanted -= image.has_targets
        return calibrations

    def _partners(self, index: int | None) -> list[Partner]:
        if index is not None and self.dataset.metadata.partners:
            return [Partner.of(self._partner_classes(other)) for other in self._partner_choice.of(index)]
        others = self.dataset.other_partners()
        return [Partner.of(Filling(other, self.request).classify(None)) for other in others]

    def _read_partner(self, index: int) -> PixelClasses:
        """Only its masks stay in memory."""
        classes = self._classify_alone(index)
        classes.reader.forget()
        return classes
