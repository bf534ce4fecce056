"""How long work reports on itself without printing."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called on the caller's thread with a stage's name, the work done and the stage's total."""

Report = Callable[[float], object]
"""Is told the share of the work that is done."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
