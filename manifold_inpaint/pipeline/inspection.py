"""`mfinpaint check` and `mfinpaint evaluate`, which look at a job and write nothing."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

from ..auto.evaluation import Score, pooled
from ..compiled import threads
from ..engine import evaluation, summary
from ..engine.classify import PixelClasses
from ..engine.summary import Record
from ..errors import InputError
from ..progress import Progress, silent
from . import gathering, patterns, plot
from .crystals import describe_phases
from .inputs import Inputs, opened
from .job import Job
from .outputs import Outputs

Item = TypeVar("Item")
_EVALUATED_IMAGES = 5
"""Of a stack or a pattern, so that the cost does not grow with it."""


def check(job: Job, progress: Progress) -> Record:
    """Everything that `run` checks, and the counts that it would report."""
    if not patterns.is_pattern(job):
        return _check(job, progress)
    jobs = patterns.expanded(job)
    records = []
    for each in jobs:
        records.append(_check(each, silent))
        progress("images", len(records), len(jobs))
    return records[0] | {"input": str(job.config.input.path)} | gathering.gathered(jobs, records)


def evaluate(job: Job, thread_count: int | None, progress: Progress) -> tuple[list[Record], list[str]]:
    """Each method's score, best first, and warnings."""
    by_method: dict[str, list[Score]] = {}
    refusals: list[InputError] = []
    warnings: list[str] = []
    jobs = _spread(patterns.expanded(job), _EVALUATED_IMAGES)
    for each in jobs:
        with threads.limit(thread_count), opened(each) as inputs:
            for index in _spread(inputs.indices, _EVALUATED_IMAGES // len(jobs)):
                image = inputs.filling.prepare(index, progress, for_any_method=True)
                try:
                    with image.file, inputs.blaming(index):
                        for score in evaluation.evaluate(image, progress):
                            by_method.setdefault(score.method, []).append(score)
                except InputError as error:  # an empty image of a stack must not stop the others
                    refusals.append(error)
            warnings += inputs.warnings + ([] if inputs.stack or each.match else _sentences(image.classes))
    if not by_method:
        raise refusals[0]
    scores = sorted(map(pooled, by_method.values()), key=lambda score: score.error)
    return [score.as_record() for score in scores], list(dict.fromkeys(warnings))


def _check(job: Job, progress: Progress) -> Record:
    with opened(job) as inputs:
        Outputs(inputs)
        plot.check(inputs)
        records = {}
        for done, index in enumerate(inputs.indices, 1):
            classes = _check_image(inputs, index, silent if inputs.stack else progress)
            records[index] = dataclasses.asdict(classes.counts) | {"warnings": _sentences(classes)}
            if inputs.stack:
                progress("images", done, inputs.stack.count)
        record = summary.combined(records)
        if inputs.stack and not (record["known"] or record["filled"]):
            inputs.filling.refuse_empty()
        description: Record = {
            "input": str(inputs.source.path),
            "stored_shape": inputs.source.shape,
            "dtype": inputs.source.dtype.name,
            "shape": inputs.layout.shape,
            "manifold": classes.geometry.model_dump(exclude_none=True),
            "point_shape": inputs.layout.point,
            "encoding": classes.reader.decoder.encoding.options.model_dump(exclude_none=True),
        }
        description |= describe_phases(inputs.source, inputs.phases)
        return description | record | {"warnings": inputs.warnings + record["warnings"]}


def _check_image(inputs: Inputs, index: int | None, progress: Progress) -> PixelClasses:
    image = inputs.filling.prepare(index, progress)
    classes = inputs.grid.classify(index) if inputs.grid else image.classes
    with image.file, inputs.blaming(index):
        image.check_draws()
        for block in classes.filled.blocks() if inputs.has_truth else ():
            classes.reader.truth(block, classes.filled[block])
    return classes


def _sentences(classes: PixelClasses) -> list[str]:
    return [str(notice) for notice in classes.notices]


def _spread(items: Sequence[Item], most: int) -> Sequence[Item]:
    return items[:: -(-len(items) // most)]
