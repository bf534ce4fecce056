"""`mfinpaint run` for one job."""

import logging
from contextlib import ExitStack
from typing import Any

from .. import report, warmup
from ..compiled import jit, threads
from ..engine import summary
from ..engine.filling import Mapper
from ..engine.merge.filled import FilledImage
from ..progress import Progress, silent
from . import plot, provenance
from .clock import Clock
from .crystals import describe_phases
from .inputs import Inputs, opened
from .job import Job, short
from .outcome import ExitCode, Outcome, code_for, failure, writing
from .outputs import Outputs
from .unchanged import Watch


def attempt(
    job: Job,
    skip_existing: bool,
    progress: Progress = silent,
    mapper: Mapper | None = None,
    thread_count: int | None = None,
) -> Outcome:
    """Run a job. A failure is an outcome too.

    Args:
        job: The config.
        skip_existing: Whether to leave a job alone whose report shows that it is done.
        progress: Is told of each stage.
        mapper: Runs the tiles elsewhere, if given.
        thread_count: How many threads to use here.
    """

    def tell(stage: str, done: int, total: int) -> None:
        progress(f"{job.name}: {stage}", done, total)

    try:
        watch = Watch(job.inputs)
        with threads.limit(thread_count), watch.explaining_failures(), opened(job) as inputs, ExitStack() as scratch:
            return _run(inputs, scratch, watch, skip_existing, tell, mapper)
    except Exception as error:
        return failure(job.name, error)


class _Written:
    """What is kept of the images once they are written."""

    def __init__(self) -> None:
        self.records: dict[int | None, summary.Record] = {}
        self.reading_seconds = 0.0
        self.shown: FilledImage | None = None
        """In the figure: the first image with a filled pixel."""
        self._settings: dict[bool, list[dict[str, Any]]] = {}

    @property
    def settings(self) -> list[dict[str, Any]]:
        """Those of the images in which anything was filled, if there are any."""
        return self._settings[max(self._settings)]

    def add(self, image: FilledImage) -> None:
        self.records[image.index] = image.summary.as_record()
        self.reading_seconds += image.classes.reader.seconds
        self._settings.setdefault(image.summary.counts.filled > 0, []).append(image.summary.settings)
        candidates = [each for each in (self.shown, image) if each]
        self.shown, *others = sorted(candidates, key=lambda each: (not each.summary.counts.filled, each.index))
        for other in others:
            other.file.close()

    def close(self) -> None:
        if self.shown:
            self.shown.file.close()


def _run(
    inputs: Inputs, scratch: ExitStack, watch: Watch, skip_existing: bool, tell: Progress, mapper: Mapper | None
) -> Outcome:
    clock = Clock()
    job = inputs.job
    output = job.config.output
    watch.add(inputs.files)
    outputs = Outputs(inputs, may_be_skipped=skip_existing)
    plot.check(inputs)
    asked = provenance.request(inputs) if output.report else {}
    watch.trust(asked.get("inputs", []))
    if skip_existing and asked and (earlier := provenance.finished_run(inputs, outputs, asked)):
        message = "skipped: its report shows the same config and inputs."
        return Outcome(job.name, ExitCode(earlier["exit_code"]), message, (), earlier if job.shares_report else None)
    outputs.refuse_protected()

    written = _Written()
    scratch.callback(written.close)
    _fill(inputs, outputs, written, watch, clock, tell, mapper)
    record = summary.combined(written.records)
    record["warnings"] = list(dict.fromkeys(inputs.warnings + record["warnings"] + outputs.warnings))
    if skip_existing and not output.report:
        record["warnings"].append("--skip-existing needs `output.report`, so this job was run.")
    code = code_for(record["unreachable"])
    message = _message(record, short(output.path))
    if output.figure:
        with clock.timing("figure"):
            cause = _draw(inputs, outputs, watch, written)
        if cause:
            code = ExitCode.FAILED
            message = f"{short(output.path)} is saved, but the figure failed. {cause}"

    if output.report:
        record["seconds"] |= {"read": written.reading_seconds} | clock.seconds()
        record |= describe_phases(inputs.source, inputs.phases)
        record["config"] = provenance.resolved_config(inputs, written.settings)
        record |= asked | {"outputs": provenance.products(inputs, outputs, code != ExitCode.FAILED)}
        record = {"exit_code": code, **record, "versions": report.versions()}
    if output.report and not job.shares_report:
        with writing(output.report.path):
            report.write(output.report.path, record)
    return Outcome(job.name, code, message, tuple(record["warnings"]), record if job.shares_report else None)


def _fill(
    inputs: Inputs,
    outputs: Outputs,
    written: _Written,
    watch: Watch,
    clock: Clock,
    tell: Progress,
    mapper: Mapper | None,
) -> None:
    what = f"{inputs.stack.count:,} images of " if inputs.stack else ""
    logging.getLogger(__name__).info("%s: filling %s%s", inputs.job.name, what, short(inputs.source.path))
    with clock.timing("startup"):
        jit.start()
    axes = warmup.GRAPH if inputs.metadata.graph or inputs.grid else len(inputs.layout.shape)
    with warmup.beside_job(inputs.options, axes, inputs.filling.request.uncertainty), outputs.saving(watch):
        for image in inputs.filling.images(tell, mapper):
            outputs.write(image)
            written.add(image)
        if inputs.stack and not any(record["known"] or record["filled"] for record in written.records.values()):
            inputs.filling.refuse_empty()


def _draw(inputs: Inputs, outputs: Outputs, watch: Watch, written: _Written) -> str | None:
    """Draw the figure, or return why that failed."""
    figure = inputs.config.output.figure
    assert figure and written.shown
    try:
        with watch.explaining_failures(), outputs.publishing(watch, figure.path):
            plot.draw(inputs, figure.path, written.shown)
    except Exception as error:
        return failure("", error).message
    return None


def _message(record: summary.Record, path: str) -> str:
    done = f"filled {record['filled']:,} of {record['missing']:,} missing pixels"
    if "noise" in record:
        done = f"removed noise of {record['noise']:.3g} and {done}"
    parts = [f"{done} in {record['seconds']['inpaint']:.2f} s"]
    for key, words in [("error", "mean error"), ("expected_error", "expected error")]:
        if key in record:
            parts.append(f"{words} {record[key]['mean']:.3g}")
    return f"{', '.join(parts)}; wrote {path}"
