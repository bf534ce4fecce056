"""Many jobs: one after another, or on Dask workers."""

import importlib.util
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import InputError
from ..pipeline.job import Job
from ..pipeline.outcome import Outcome, failure
from ..pipeline.run import attempt
from ..progress import Progress
from .conflicts import conflicts


def run(
    paths: Sequence[Path],
    assignments: Sequence[str],
    threads: int | None,
    workers: int,
    scheduler: str | None,
    skip_existing: bool,
    progress: Progress,
) -> Iterator[Outcome]:
    """Yield one outcome for each config, as its job ends. A failed job does not stop the others."""
    on_dask = workers > 1 or scheduler is not None
    if on_dask and importlib.util.find_spec("distributed") is None:
        raise InputError(
            "--jobs and --scheduler need Dask, which is not installed. "
            "Install the `cluster` extra: pip install 'mfinpaint[cluster]'"
        )
    loaded = []
    for path in paths:
        try:
            loaded.append(Job.load(path, assignments))
        except InputError as error:
            yield failure(str(path), error)
    refused = conflicts(loaded)
    yield from (failure(loaded[position].name, error) for position, error in refused.items())
    jobs = [job for position, job in enumerate(loaded) if position not in refused]

    if all(job.config.stack_axis is None for job in jobs):
        workers = min(workers, len(jobs))  # one image is filled faster by threads than by a worker
    if jobs and (workers > 1 or scheduler is not None):
        from .cluster import spread

        yield from spread(jobs, threads, workers, scheduler, skip_existing, progress)
    else:
        yield from (attempt(job, skip_existing, progress, thread_count=threads) for job in jobs)
