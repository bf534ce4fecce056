"""Spread work over plain threads. Kernels release the GIL, and without OpenMP a fork stays safe."""

import contextlib
import contextvars
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .. import cgroups
from ..progress import Meter, unmetered

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)
_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def available() -> int:
    """The cores that this process may use, or fewer where its control group or the environment says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    texts = (os.environ.get(name, "").partition(",")[0].strip() for name in _VARIABLES)
    settings = [int(text) for text in texts if text.isdecimal() and int(text) > 0]
    return min([cores, cgroups.core_limit() or cores, *settings])


@contextlib.contextmanager
def limit(most: int | None) -> Iterator[None]:
    """Use this many threads inside the block; None changes nothing."""
    token = _limit.set(most or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def count() -> int:
    """How many threads `each` would use."""
    return _limit.get() or available()


def spans(total: int, size: int) -> list[slice]:
    """Cut `range(total)` into pieces of a `size`, which must not depend on the number of threads, or results could."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def each(work: Callable[[Item], Result], items: Sequence[Item], meter: Meter = unmetered) -> list[Result]:
    """The result of `work` for every item, in order. Keep items short: Ctrl-C is only seen between them.

    `meter` is told the share done, on the calling thread. Work that is shared out shares out nothing further.
    """

    def collect(outcomes: Iterable[Result]) -> list[Result]:
        results = []
        for result in outcomes:
            results.append(result)
            meter(len(results) / len(items))
        return results

    if len(items) < 2 or count() == 1:
        return collect(map(work, items))
    pool = ThreadPoolExecutor(count(), initializer=_limit.set, initargs=(1,))
    try:
        return collect(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
