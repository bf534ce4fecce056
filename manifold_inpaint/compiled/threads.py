"""Spread work over plain threads. Kernels release the GIL, and without OpenMP a fork stays safe."""

import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .. import cgroups
from ..progress import Meter

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)
_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def available() -> int:
    """The cores that this process may use, or fewer where its control group or the environment says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    settings = (os.environ.get(name, "").partition(",")[0].strip() for name in _VARIABLES)
    return min(
        [cores, cgroups.core_limit() or cores] + [int(text) for text in settings if text.isdecimal() and int(text) > 0]
    )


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
    """Cut a range into pieces. Their size must not depend on the number of threads, or results could."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def each(work: Callable[[Item], Result], items: Sequence[Item], meter: Meter = lambda share: None) -> list[Result]:
    """The result of `work` for every item. Keep items short: Ctrl-C is only seen between them.

    `meter` is told the share done, on the calling thread.
    """
    team = min(count(), len(items)) if len(items) > 1 else 1
    pending = iter(range(len(items)))
    results: dict[int, Result] = {}
    failures: list[BaseException] = []

    def drain(tell: Meter | None = None) -> None:
        try:
            with limit(1 if team > 1 else None):
                while not failures and (index := next(pending, None)) is not None:
                    results[index] = work(items[index])
                    if tell:
                        tell((index + 1) / len(items))
        except BaseException as failure:
            failures.append(failure)

    others = [threading.Thread(target=drain, daemon=True) for _ in range(team - 1)]
    for thread in others:
        thread.start()
    drain(meter)
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(items))]
