"""The work on one image, which needs no file and so can be sent to a worker."""

from dataclasses import dataclass

import numpy as np

from ..compiled import threads
from ..engine.filling import fill, start
from ..engine.image import Image
from ..engine.result import Result
from ..engine.solving import Lessons
from ..engine.surveying import survey
from ..options import EncodingOptions, FillOptions
from ..progress import Progress, silent
from .inputs import Inputs, blaming


@dataclass(frozen=True)
class Task:
    index: int | None
    name: str
    options: FillOptions
    encoding: EncodingOptions
    uncertainty: bool
    may_be_empty: bool
    image: Image
    truth: np.ndarray | None
    truth_labels: np.ndarray | None
    lessons: Lessons

    @classmethod
    def read(cls, inputs: Inputs, index: int | None, lessons: Lessons) -> "Task":
        uncertainty = inputs.config.output.uncertainty is not None
        settings = inputs.options, inputs.encoding, uncertainty, inputs.may_be_empty
        return cls(
            index, inputs.name(index), *settings, inputs.image(index, with_partners=True), *inputs.truth(index), lessons
        )


@dataclass(frozen=True)
class Solved:
    index: int | None
    result: Result
    thread_count: int
    window: tuple[Inputs, Result] | None = None
    """Of a large image, the part that its figure shows."""


def solve(task: Task, progress: Progress = silent, thread_count: int | None = None) -> Solved:
    start(task.options.method)
    options, thread_count = task.options, thread_count or threads.count()
    with threads.limit(thread_count), blaming(task.name):
        found = survey(
            task.image, options.manifold, task.encoding, options.max_distance, task.may_be_empty, options.max_area
        )
        result = fill(found, options, task.truth, task.truth_labels, task.uncertainty, progress, task.lessons)
    return Solved(task.index, result, thread_count)
