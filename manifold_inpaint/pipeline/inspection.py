"""`mfinpaint check` and `mfinpaint evaluate`, which look at a job and write nothing."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

from .. import report
from ..auto.evaluation import Score, pooled
from ..compiled import threads
from ..engine import filling
from ..engine.regions import accounts, samples
from ..engine.regions.census import Census
from ..engine.surveying import Survey
from ..errors import InputError
from ..progress import Progress, silent
from . import gathering, patterns, plot
from .crystals import describe_phases
from .inputs import Inputs, opened
from .job import Job
from .outcome import blaming
from .outputs import Outputs

Item = TypeVar("Item")
_EVALUATED_IMAGES = 5  # of a stack or a pattern, so that the cost does not grow with it


def check(job: Job, progress: Progress) -> report.Record:
    """Everything that `run` checks, and the counts that it would report."""
    if not patterns.is_pattern(job):
        return _check(job, progress)
    jobs, records = patterns.expanded(job), []
    for each in jobs:
        records.append(_check(each, silent))
        progress("images", len(records), len(jobs))
    return records[0] | {"input": str(job.config.input.path)} | gathering.gathered(jobs, records)


def _check(job: Job, progress: Progress) -> report.Record:
    with opened(job) as inputs:
        Outputs(inputs)
        plot.check(inputs)
        records = {}
        for done, index in enumerate(inputs.indices, 1):
            found = _check_large(inputs, index, progress) if inputs.is_large else _check_whole(inputs, index)
            records[index] = dataclasses.asdict(found.counts) | {"warnings": found.warnings}
            if inputs.stack:
                progress("images", done, inputs.stack.count)
        record = report.combined(records)
        if inputs.stack and not record["known"]:
            inputs.refuse_empty()
        description: report.Record = {
            "input": str(inputs.source.path),
            "stored_shape": inputs.source.shape,
            "dtype": inputs.source.dtype.name,
            "shape": inputs.layout.shape,
            "manifold": found.geometry.model_dump(exclude_none=True),
            "point_shape": inputs.layout.point,
            "encoding": found.encoding.options.model_dump(exclude_none=True),
        }
        description |= describe_phases(inputs.source, inputs.phases)
        return description | record | {"warnings": inputs.warnings + record["warnings"]}


def _check_whole(inputs: Inputs, index: int | None) -> Survey:
    found, (truth, _) = inputs.survey(index), inputs.truth(index)
    with blaming(inputs.name(index)):
        filling.check_method(found, inputs.options)
        if truth is not None:
            found.decode(truth, found.depth > 0)
    return found


def _check_large(inputs: Inputs, index: int | None, progress: Progress) -> Census:
    census, uncertainty = inputs.census(index, progress), inputs.config.output.uncertainty is not None
    with blaming(inputs.name(index)):
        samples.rehearse(census, inputs.options, uncertainty)
        filling.check_method(samples.typical(census, inputs.options), inputs.options)
        for block in census.filled.blocks() if census.large.truth else ():
            accounts.truth_in(census, block)
    return census


def _to_evaluate(inputs: Inputs, index: int | None, progress: Progress) -> Survey:
    if not inputs.is_large:
        return inputs.survey(index, with_partners=True)
    census = inputs.census(index, progress)
    return dataclasses.replace(samples.typical(census, inputs.options), warnings=census.warnings)


def evaluate(job: Job, thread_count: int | None, progress: Progress) -> tuple[list[report.Record], list[str]]:
    """Each method's score, best first, and warnings."""
    by_method: dict[str, list[Score]] = {}
    refusals: list[InputError] = []
    warnings: list[str] = []
    jobs = _spread(patterns.expanded(job), _EVALUATED_IMAGES)
    for each in jobs:
        with threads.limit(thread_count), opened(each) as inputs:
            for index in _spread(inputs.indices, _EVALUATED_IMAGES // len(jobs)):
                found = _to_evaluate(inputs, index, progress)
                try:
                    with blaming(inputs.name(index)):
                        for score in filling.evaluate(found, inputs.options, progress):
                            by_method.setdefault(score.method, []).append(score)
                except InputError as error:  # an empty image of a stack must not stop the others
                    refusals.append(error)
            warnings += inputs.warnings + ([] if inputs.stack or each.match else found.warnings)
    if not by_method:
        raise refusals[0]
    scores = sorted(map(pooled, by_method.values()), key=lambda score: score.error)
    return [score.as_record() for score in scores], list(dict.fromkeys(warnings))


def _spread(items: Sequence[Item], most: int) -> Sequence[Item]:
    return items[:: -(-len(items) // most)]
