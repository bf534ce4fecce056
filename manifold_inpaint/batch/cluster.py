"""Spread jobs, and the images of stacks, over Dask workers. Dask itself retries the tasks of a worker that dies."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from distributed import Client, Future, as_completed

from ..compiled import threads
from ..pipeline.footprint import is_divisible
from ..pipeline.job import Job
from ..pipeline.outcome import Outcome, failure
from ..pipeline.run import attempt
from ..progress import Progress
from . import connection, worker
from .resources import Resources

_JOBS_PER_SLOT = 4
"""So many whole jobs keep every worker busy, with no need to send tiles about."""


def run(jobs: Sequence[Job], resources: Resources, skip_existing: bool, progress: Progress) -> Iterator[Outcome]:
    """A worker runs a job from files to files. Of a stack or a large image, it only fills tiles that are read here.

    The arguments are as for `batch.run`.
    """
    thread_count = resources.threads
    if resources.scheduler is None:
        thread_count = thread_count or max(1, threads.available() // resources.workers)
        connecting = connection.local(resources.workers)
    else:
        connecting = connection.remote(resources.scheduler)
    with connecting as client:
        tasks = _Tasks(client, thread_count)
        with connection.explaining_losses(client):
            divided = _to_divide(jobs, tasks.slots())
            names = {job.name for job in divided}
            pending = {tasks.submit(attempt, job, skip_existing): job for job in jobs if job.name not in names}
        for job in divided:
            yield attempt(job, skip_existing, progress, tasks.map)
        if pending:
            progress("jobs", len(divided), len(jobs))
        for done, future in enumerate(as_completed(pending, loop=client.loop), len(divided) + 1):
            try:
                with connection.explaining_losses(client):
                    outcome = future.result()
            except Exception as error:
                outcome = failure(pending[future].name, error)
            yield outcome
            future.release()  # or Dask would run the job again if its worker died later
            progress("jobs", done, len(jobs))


def _to_divide(jobs: Sequence[Job], slots: int) -> list[Job]:
    """The stacks and large images among `jobs` whose tiles are to be shared among so many `slots`."""
    plenty = _JOBS_PER_SLOT * slots
    # Among plenty of jobs, only stacks are considered: to find the large images, every input would have to be opened.
    candidates = jobs if len(jobs) < plenty else [job for job in jobs if job.config.may_be_a_stack]
    return list(filter(is_divisible, candidates)) if len(candidates) < plenty else []


class _Tasks:
    """Runs functions that take a `thread_count` on the client's workers."""

    def __init__(self, client: Client, thread_count: int | None) -> None:
        self._client = client
        self._thread_count = thread_count

    def slots(self) -> int:
        """How many tasks can run at once."""
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, function: Callable[..., Any], *arguments: Any, priority: int = 0) -> Future:
        return self._client.submit(worker.call, self._thread_count, function, *arguments, pure=False, priority=priority)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """Like `map`, but in any order. Only about as many `items` as there are workers are in memory at once."""
        waiting = iter(items)
        running = as_completed(loop=self._client.loop)
        with connection.explaining_losses(self._client):
            while True:
                for item in itertools.islice(waiting, max(0, self.slots() + 1 - running.count())):
                    running.add(self.submit(function, item, priority=1))
                if running.is_empty():
                    return
                yield next(running).result()
