"""Many jobs: one after another, or on Dask workers."""

import importlib.util
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..pipeline import gathering, patterns
from ..pipeline.footprint import is_divisible
from ..pipeline.job import Job
from ..pipeline.outcome import Outcome, failure
from ..pipeline.run import attempt
from ..progress import Progress
from .conflicts import conflicts
from .resources import Resources

__all__ = ["Resources", "run"]


def run(
    paths: Sequence[Path], assignments: Sequence[str], resources: Resources, skip_existing: bool, progress: Progress
) -> Iterator[Outcome]:
    """Yield one outcome for each config or match, as its job ends. A failed job does not stop the others.

    Args:
        paths: The configs.
        assignments: Changes to each of them, as `--set` takes them.
        resources: What to run on.
        skip_existing: Whether to leave a job alone whose report shows that it is done.
        progress: Is told of each stage.
    """
    if resources.need_dask and importlib.util.find_spec("distributed") is None:
        raise InputError(
            "--jobs and --scheduler need Dask, which is not installed. "
            'Install the `cluster` extra: pip install ".[cluster]" in a clone of mfinpaint.'
        )
    configs: list[tuple[Job, list[Job]]] = []
    for path in paths:
        try:
            job = Job.load(path, assignments)
            configs.append((job, patterns.expanded(job)))
        except Exception as error:
            yield failure(str(path), error)
    outcomes = {}
    every_job = [job for _, jobs in configs for job in jobs]
    for outcome in _outcomes(every_job, resources, skip_existing, progress):
        outcomes[outcome.name] = outcome
        yield outcome
    for pattern, jobs in configs:
        if jobs[0].shares_report:
            try:
                gathering.write(pattern, jobs, [outcomes[job.name] for job in jobs])
            except Exception as error:
                yield failure(pattern.name, error)


def _outcomes(
    loaded: Sequence[Job], resources: Resources, skip_existing: bool, progress: Progress
) -> Iterator[Outcome]:
    refused = conflicts(loaded)
    yield from (failure(loaded[position].name, error) for position, error in refused.items())
    jobs = [job for position, job in enumerate(loaded) if position not in refused]
    if resources.workers > len(jobs) and not any(map(is_divisible, jobs)):
        resources = replace(resources, workers=len(jobs))  # a small image is filled faster by threads than by a worker
    if jobs and resources.need_dask:
        from . import cluster

        yield from cluster.run(jobs, resources, skip_existing, progress)
    else:
        yield from (attempt(job, skip_existing, progress, thread_count=resources.threads) for job in jobs)
