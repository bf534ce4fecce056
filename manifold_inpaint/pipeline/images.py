"""Fill a job's images: each one whole, or a large one by regions."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from ..engine import filling
from ..engine.regions.census import Census
from ..engine.regions.filling import Syllabus, fill_large
from ..engine.result import Result
from ..engine.solving import Lessons
from ..formats import atomic
from ..progress import Progress, silent
from .inputs import Inputs
from .outcome import blaming
from .task import Solved, Task, solve

Mapper = Callable[[Callable[[Any], Any], Iterator[Any]], Iterator[Any]]
"""Like `map`, but results may come in any order."""


class Clock:
    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._seconds: dict[str, float] = {}

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self._seconds[stage] = self._seconds.get(stage, 0) + time.perf_counter() - start

    def seconds(self) -> dict[str, float]:
        return self._seconds | {"total": time.perf_counter() - self._start}


def filled_images(
    inputs: Inputs, scratch: ExitStack, clock: Clock, tell: Progress, mapper: Mapper | None
) -> Iterator[Solved]:
    """In any order. A large image's result can be read until the next one is asked for, or `scratch` ends."""
    within = silent if inputs.stack else tell
    images = (
        _large(inputs, scratch, clock, within, mapper) if inputs.is_large else _whole(inputs, clock, within, mapper)
    )
    count = inputs.stack.count if inputs.stack else 0
    tell("images", 0, count)
    for done, solved in enumerate(images, 1):
        yield solved
        tell("images", done, count)


def _whole(inputs: Inputs, clock: Clock, tell: Progress, mapper: Mapper | None) -> Iterator[Solved]:
    def read(index: int | None) -> Task:
        with clock.timing("read"):
            return Task.read(inputs, index, lessons)

    lessons = Lessons()
    if inputs.stack:
        surveys = (inputs.survey(index, with_partners=True) for index in filling.teaching_order(inputs.stack.count))
        uncertainty = inputs.config.output.uncertainty is not None
        with clock.timing("trials"), blaming(inputs.name(None)):
            lessons = filling.teach_stack(surveys, inputs.stack.count, inputs.options, uncertainty)
    tasks = map(read, inputs.indices)
    yield from mapper(solve, tasks) if mapper else (solve(task, tell) for task in tasks)


def _large(inputs: Inputs, scratch: ExitStack, clock: Clock, tell: Progress, mapper: Mapper | None) -> Iterator[Solved]:
    output, syllabus = inputs.config.output, Syllabus(len(inputs.indices))
    for index in inputs.indices:
        scratch.close()
        file = scratch.enter_context(atomic.scratch_file(output.path))
        with clock.timing("read"):
            census = inputs.census(index, tell)
        with blaming(inputs.name(index)):
            result, threads = fill_large(census, inputs.options, bool(output.uncertainty), file, tell, mapper, syllabus)
        yield Solved(index, result, threads, _window(inputs, index, census, result) if output.figure else None)


def _window(inputs: Inputs, index: int | None, census: Census, result: Result) -> tuple[Inputs, Result]:
    part = inputs.shown(index, census)
    assert part.box is not None
    values = result.values[inputs.layout.key(part.box, result.values.shape)]
    uncertainty = None if result.uncertainty is None else result.uncertainty[part.box]
    return part, replace(result, values=values, filled=result.filled[part.box], uncertainty=uncertainty)
