"""What a batch may run on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Resources:
    threads: int | None = None
    """For each job. None is its share of the cores."""
    workers: int = 1
    """Local processes."""
    scheduler: str | None = None
    """The address or file of a Dask scheduler, whose workers are used instead."""

    @property
    def need_dask(self) -> bool:
        return self.workers > 1 or self.scheduler is not None
