"""A config with a `*` in its input's path as the jobs that it stands for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..config import patterns
from ..engine.plan.partners import PartnerChoice, Sketch
from ..engine.reader import Reader, shared_encoding
from ..errors import InputError
from ..formats import turn_to_match
from .inputs import Inputs, opened
from .job import Job


def is_pattern(job: Job) -> bool:
    return not job.match and patterns.is_pattern(job.config.input.path)


def expanded(job: Job) -> list[Job]:
    """A job for each match, or else the job itself. Joint matches are one stack, which takes a pass over them."""
    if not is_pattern(job):
        return [job]
    report = job.config.output.report
    jobs = [
        Job(f"{job.name} [{', '.join(match.texts)}]", job.path, match.config, match.texts)
        for match in patterns.matches(job.config)
    ]
    if report and report == jobs[0].config.output.report:
        jobs = [replace(each, shares_report=True) for each in jobs]
    return _joined(jobs) if jobs[0].is_joined else jobs


def figures(
    jobs: Sequence[Job], path: Path | None, index: int | None
) -> Iterator[tuple[list[Job], Path | None, int | None]]:
    """For `plot`: the jobs, the file and the image of each figure. Configs side by side are paired by their matches.

    `index` picks one of the matches, unless each is a stack. A single file shows the first of them.
    """
    if not any(map(is_pattern, jobs)):
        yield list(jobs), path, index
        return
    by_match = [{each.match: each for each in expanded(job)} for job in jobs]
    matches = list(by_match[0])
    for job, own in zip(jobs, by_match, strict=True):
        if not own.keys() >= set(matches):
            raise InputError(f"{job.name} does not match the files that {jobs[0].name} does. Plot them apart.")
    if index is not None and not jobs[0].config.may_be_a_stack:
        if not 0 <= index < len(matches):
            raise InputError(f"--image is {index}, but {jobs[0].name} has images 0 to {len(matches) - 1}.")
        matches = [matches[index]]
        index = None
    drawn: set[Path | None] = set()
    for texts in matches:
        if (file := path and patterns.filled_in(path.absolute(), texts)) is None or file not in drawn:
            drawn.add(file)
            yield [own[texts] for own in by_match], file, index


def _joined(jobs: list[Job]) -> list[Job]:
    """With what is detected once for all of them, and with the others that guide each. Few files are open at a time."""
    with opened(jobs[0]) as first:
        for job in jobs[1:]:
            with opened(job) as other:
                _check_alike(other, first)
        with first.blaming(None):
            shared, warnings = shared_encoding(_readers(jobs))
    detected = shared.model_dump(include={"range", "tensor_order"}, exclude_none=True) if shared else {}
    for position, job in enumerate(jobs):
        config = job.config.model_copy(update={"input": job.config.input.model_copy(update=detected)})
        jobs[position] = replace(job, config=config)

    def sketch_of(position: int) -> Sketch:
        with opened(jobs[position]) as inputs:
            return Sketch.of(inputs.filling.classify(None))

    partners = PartnerChoice(len(jobs), sketch_of)
    unused = {"guide": None, "truth": None, "confidence": None}
    plain = [replace(job, config=job.config.model_copy(update=unused)) for job in jobs]
    return [
        replace(job, partners=tuple(plain[other] for other in partners.of(position)), warnings=tuple(warnings))
        for position, job in enumerate(jobs)
    ]


def _readers(jobs: Sequence[Job]) -> Iterator[Reader]:
    for job in jobs:
        with opened(job) as inputs:
            yield Reader(inputs, None, inputs.options, inputs.metadata.encoding)


def _check_alike(other: Inputs, first: Inputs) -> None:
    source = other.source
    model = first.source
    if source.shape != model.shape or other.layout != first.layout:
        difference = f"has the shape {source.shape}, and {model.path} has {model.shape}"
    elif (source.dtype.kind == "c") != (model.dtype.kind == "c"):
        difference = f"has the type {source.dtype.name}, and {model.path} has {model.dtype.name}"
    elif misfit := turn_to_match(source, model):
        difference = f"{misfit} as {model.path} has"
    elif source.is_turned:
        difference = f"has its rows or columns in another order than {model.path} has"
    else:
        return
    raise InputError(
        f"With `input.joint` the matches are one stack, but {source.path} {difference}. "
        "Bring them onto one grid, narrow the pattern, or remove `input.joint`."
    )
