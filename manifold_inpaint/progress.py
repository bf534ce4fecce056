"""How long work reports on itself without printing."""

import functools
import itertools
from collections.abc import Callable, Sequence

Progress = Callable[[str, int, int], None]
"""Called on the caller's thread with a stage's name, the work done and the stage's total."""

Meter = Callable[[float], object]
"""Is told the share of the work that is done."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def unmetered(share: float) -> None:
    """A meter that nobody reads."""


def meter_of(progress: Progress, stage: str, total: int) -> Meter:
    """One that tells `progress` of a `stage` in `total` units.

    Those never go back, though a solver's estimate of its own progress may.
    """
    done = 0

    def meter(share: float) -> None:
        nonlocal done
        done = max(done, min(int(share * total), total))
        progress(stage, done, total)

    return meter


def divide(meter: Meter, sizes: Sequence[float]) -> list[Meter]:
    """Parts of a `meter`, for steps that follow one another and whose work is in proportion to `sizes`."""
    total = max(sum(sizes), 1e-300)
    ends = [end / total for end in itertools.accumulate([0, *sizes])]

    def step(start: float, stop: float, share: float) -> None:
        meter(start + share * (stop - start))

    return [functools.partial(step, start, stop) for start, stop in itertools.pairwise(ends)]
