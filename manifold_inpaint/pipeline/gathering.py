"""One report for all the matches of a pattern: their totals, and under `images` what each job's own report would be."""

import functools
from collections.abc import Sequence
from pathlib import Path

from .. import report
from ..engine.summary import Record, combined
from .job import Job, refuse_overlap
from .outcome import Outcome, lowest_nonzero, writing


def earlier_record(job: Job) -> Record:
    """What the last run of this job reported, if anything."""
    if job.config.output.report is None:
        return {}
    path = job.config.output.report.path
    if not job.shares_report:
        return report.read(path)
    return _by_match(path, path.stat().st_ctime_ns).get(str(list(job.match)), {}) if path.is_file() else {}


def gathered(jobs: Sequence[Job], records: Sequence[Record]) -> Record:
    named = [{"match": job.match} | record for job, record in zip(jobs, records, strict=True)]
    for position, record in enumerate(named):
        record["index"] = position
    return combined(dict(enumerate(named)))


def write(pattern: Job, jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> None:
    """If any of them has been done."""
    pairs = list(zip(jobs, outcomes, strict=True))
    file = pattern.config.output.report
    done = [(job, outcome.record) for job, outcome in pairs if outcome.record]
    if not file or not done:
        return
    refuse_overlap([("output.report", file.path)], [each for job in jobs for each in job.inputs])
    total = gathered([job for job, _ in done], [record for _, record in done])
    total["failed"] = [
        {"match": job.match, "exit_code": outcome.code, "message": outcome.message}
        for job, outcome in pairs
        if outcome.failed
    ]
    total |= {"config": pattern.config.as_json(), "versions": report.versions()}
    with writing(file.path):
        report.write(file.path, {"exit_code": lowest_nonzero(outcomes)} | total)


@functools.lru_cache(maxsize=1)
def _by_match(path: Path, version: int) -> dict[str, Record]:
    records = report.read(path).get("images")
    usable = [each for each in records if isinstance(each, dict)] if isinstance(records, list) else []
    return {str(record.get("match")): record for record in usable}
