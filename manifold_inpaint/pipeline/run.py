"""`mfinpaint run` for one job."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from .. import report, warmup
from ..compiled import threads
from ..engine import filling
from ..progress import Progress, silent
from . import plot, provenance
from .crystals import describe_phases
from .images import Clock, Mapper, filled_images
from .inputs import Inputs, opened
from .job import Job, short
from .outcome import ExitCode, Outcome, code_for, failure
from .outputs import Outputs, writing
from .task import Solved
from .unchanged import Watch


def attempt(
    job: Job,
    skip_existing: bool,
    progress: Progress = silent,
    mapper: Mapper | None = None,
    thread_count: int | None = None,
) -> Outcome:
    """Run a job, with `mapper` for the images of a stack or the pieces of a large one. A failure is an outcome too."""

    def tell(stage: str, done: int, total: int) -> None:
        progress(f"{job.name}: {stage}", done, total)

    try:
        watch = Watch(job.inputs)
        with threads.limit(thread_count), watch.explaining_failures():
            return _run(job, watch, skip_existing, tell, mapper)
    except Exception as error:
        return failure(job.name, error)


@dataclass
class _Harvest:
    """What is kept of the images once they are written."""

    records: dict[int | None, report.Record] = field(default_factory=dict)
    settings: dict[bool, list[dict[str, Any]]] = field(default_factory=dict)  # by whether anything was filled
    shown: Solved | None = None  # in the figure: the first image with a filled pixel

    def add(self, solved: Solved) -> None:
        result = solved.result
        self.records[solved.index] = report.of_image(result, solved.thread_count)
        self.settings.setdefault(result.counts.filled > 0, []).append(result.settings)
        candidates = filter(None, [self.shown, solved])
        self.shown = min(candidates, key=lambda each: (not each.result.counts.filled, each.index))


def _run(job: Job, watch: Watch, skip_existing: bool, tell: Progress, mapper: Mapper | None) -> Outcome:
    clock, output = Clock(), job.config.output
    with opened(job) as inputs:
        watch.add(inputs.files)
        outputs = Outputs(inputs, may_be_skipped=skip_existing)
        plot.check(inputs)
        asked = provenance.request(inputs) if output.report else {}
        watch.trust(asked.get("inputs", []))
        if skip_existing and asked and (earlier := provenance.finished_run(inputs, outputs, asked)):
            message = "skipped: its report shows the same config and inputs."
            return Outcome(
                job.name, ExitCode(earlier["exit_code"]), message, (), earlier if job.shares_report else None
            )
        outputs.refuse_protected()

        what = f"{inputs.stack.count:,} images of " if inputs.stack else ""
        logging.getLogger(__name__).info("%s: filling %s%s", job.name, what, short(inputs.source.path))
        with clock.timing("startup"):
            filling.start(inputs.options.method)
        axes = warmup.GRAPH if job.config.graph.weights or inputs.source.sites else len(inputs.layout.shape)
        with warmup.beside_job(inputs.options, axes, output.uncertainty is not None):
            harvest = _fill(inputs, outputs, watch, clock, tell, mapper)
        record = report.combined(harvest.records)
        record["warnings"] = list(dict.fromkeys(inputs.warnings + record["warnings"] + outputs.warnings))
        if skip_existing and not output.report:
            record["warnings"].append("--skip-existing needs `output.report`, so this job was run.")
        code = code_for(record["unreachable"])
        message = _summary(record, short(output.path))
        if output.figure:
            with clock.timing("figure"):
                cause = _draw(inputs, outputs, watch, harvest)
            if cause:
                code, message = ExitCode.FAILED, f"{short(output.path)} is saved, but the figure failed. {cause}"

        if output.report:
            record["seconds"] |= clock.seconds()
            record |= describe_phases(inputs.source, inputs.phases)
            record["config"] = provenance.resolved_config(inputs, harvest.settings[max(harvest.settings)])
            record |= asked | {"outputs": provenance.products(inputs, outputs, code != ExitCode.FAILED)}
            record = {"exit_code": code, **record}
        if output.report and not job.shares_report:
            with writing(output.report.path):
                report.write(output.report.path, record | {"versions": report.versions()})
        return Outcome(job.name, code, message, tuple(record["warnings"]), record if job.shares_report else None)


def _fill(
    inputs: Inputs, outputs: Outputs, watch: Watch, clock: Clock, tell: Progress, mapper: Mapper | None
) -> _Harvest:
    harvest = _Harvest()
    with ExitStack() as scratch, outputs.saving(watch):
        for solved in filled_images(inputs, scratch, clock, tell, mapper):
            outputs.write(solved.index, solved.result)
            harvest.add(solved)
        if inputs.stack and not any(record["known"] for record in harvest.records.values()):
            inputs.refuse_empty()
    return harvest


def _draw(inputs: Inputs, outputs: Outputs, watch: Watch, harvest: _Harvest) -> str | None:
    """Draw the figure, or return why that failed."""
    figure = inputs.config.output.figure
    assert figure and harvest.shown
    try:
        with watch.explaining_failures(), outputs.publishing(watch, figure.path):
            shown = harvest.shown
            part, result = shown.window or (inputs, shown.result)
            plot.draw(part, figure.path, shown.index, result)
    except Exception as error:
        return failure("", error).message
    return None


def _summary(record: report.Record, path: str) -> str:
    parts = [
        f"filled {record['filled']:,} of {record['missing']:,} missing pixels in {record['seconds']['inpaint']:.2f} s"
    ]
    for key, words in [("error", "mean error"), ("expected_error", "expected error")]:
        if key in record:
            parts.append(f"{words} {record[key]['mean']:.3g}")
    return f"{', '.join(parts)}; wrote {path}"
