"""Compile ahead of need, in several processes: everything at once, or a first run's kernels while it starts."""

import dataclasses
import json
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from ..compiled import cache, internals, team
from ..errors import SetupError
from ..options import FillOptions
from ..progress import Progress, silent
from . import samples
from .samples import GRAPH, Sample

__all__ = ["GRAPH", "beside_job", "compile_everything"]

_MOST_PROCESSES = 8
"""More would find no kernel left."""
_PAUSE_SECONDS = 0.05


def beside_job(options: FillOptions, axes: int, uncertainty: bool) -> AbstractContextManager[None]:
    """If the block turns out to compile, and this process leads a team, helpers compile what it will need later."""
    if not isinstance(team.current, team.Leader):
        return nullcontext()
    return team.current.ordering([_order(samples.for_job(options, axes, uncertainty))] * team.current.helpers)


def compile_everything(processes: int | None = None, progress: Progress = silent) -> Path:
    """Put every kernel and every manifold's primitives in the cache, and return the folder that new ones go to."""
    everything = samples.for_everything()
    with team.leading(__name__, min(processes or _MOST_PROCESSES, _MOST_PROCESSES), patient=False) as leader:
        starts = (len(everything) * helper // (leader.helpers + 1) for helper in range(1, leader.helpers + 1))
        with leader.ordering([_order(everything[start:] + everything[:start]) for start in starts]):
            _run_all(everything, Sample.run, progress)
    if unsaved := cache.FunctionCache.unsaved:
        places = " or ".join(map(str, cache.folders()))
        raise SetupError(f"{unsaved[0]} could not be saved in {places}. Set NUMBA_CACHE_DIR to a folder with room.")
    return cache.writable_folder() or cache.folders()[0]


def main() -> None:
    """What a helper process runs."""

    def run_or_drop(sample: Sample) -> None:
        with suppress(Exception):  # such as for a method that only the leader's program has registered
            sample.run()

    internals.prepare_to_compile()
    team.join()
    _run_all([Sample(**fields) for fields in json.loads(team.await_order())], run_or_drop)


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
