"""Compile ahead of need, in several processes: everything at once, or a first run's kernels while it starts."""

import dataclasses
import json
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from .. import limits
from ..compiled import cache, internals, team, threads
from ..errors import SetupError
from ..options import FillOptions
from ..progress import Progress, silent
from . import samples
from .samples import GRAPH, Sample

__all__ = ["GRAPH", "allow_helpers", "beside_job", "compile_everything"]

_MOST_PROCESSES, _MOST_PROCESSES_OF_A_JOB = 8, 4
"""More would find no kernel left."""
_BYTES_PER_PROCESS = 2**30
"""A helper takes about a third of this. The rest keeps a small container's memory for the job."""
_PAUSE_SECONDS = 0.05

_helpers_allowed = False


def allow_helpers() -> None:
    """Let jobs start processes. Only the command calls this: a library must not, and Dask's workers fill the cores."""
    global _helpers_allowed
    _helpers_allowed = True


def beside_job(options: FillOptions, axes: int, uncertainty: bool) -> AbstractContextManager[None]:
    """If the block turns out to compile, the other allowed cores compile what it will need later."""
    if not _helpers_allowed:
        return nullcontext()
    count = min(threads.count(), _room(), _MOST_PROCESSES_OF_A_JOB) - 1
    return team.leading(__name__, [_order(samples.for_job(options, axes, uncertainty))] * count, patient=True)


def compile_everything(processes: int | None = None, progress: Progress = silent) -> Path:
    """Put every kernel and every manifold's primitives in the cache, and return the folder that new ones go to."""
    everything, count = samples.for_everything(), min(processes or _room(), _MOST_PROCESSES)
    starts = (len(everything) * helper // count for helper in range(1, count))
    with team.leading(__name__, [_order(everything[start:] + everything[:start]) for start in starts], patient=False):
        _run_all(everything, Sample.run, progress)
    if unsaved := cache.FunctionCache.unsaved:
        places = " or ".join(map(str, cache.folders()))
        raise SetupError(f"{unsaved[0]} could not be saved in {places}. Set NUMBA_CACHE_DIR to a folder with room.")
    if not internals.can_cache():
        raise SetupError("Nothing could be saved with this version of Numba.")
    return cache.writable_folder() or cache.folders()[0]


def main() -> None:
    """A helper's whole life."""

    def run_or_drop(sample: Sample) -> None:
        with suppress(Exception):  # such as for a method that only the leader's program has registered
            sample.run()

    _run_all([Sample(**fields) for fields in json.loads(team.join())], run_or_drop)


def _room() -> int:
    """For how many processes there are cores and memory."""
    cores, memory = threads.available(), limits.memory_limit()
    return cores if memory is None else max(1, min(cores, memory // _BYTES_PER_PROCESS))


def _order(chosen: Sequence[Sample]) -> str:
    return json.dumps([dataclasses.asdict(sample) for sample in chosen])


def _run_all(chosen: Sequence[Sample], run: Callable[[Sample], None], progress: Progress = silent) -> None:
    """A sample that needs what another process is compiling goes to the back of the queue."""
    waiting = deque(chosen)
    while waiting:
        sample = waiting.popleft()
        try:
            run(sample)
        except team.Claimed:
            waiting.append(sample)
            time.sleep(_PAUSE_SECONDS / len(waiting))
        finally:
            if team.current:
                team.current.release()
        progress("compiling", len(chosen) - len(waiting), len(chosen))
