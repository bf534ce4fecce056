"""A Dask client, for local workers or an existing cluster."""

import logging
import multiprocessing
import os
import re
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

import dask.config
from distributed import Client, LocalCluster

from .. import interrupts
from ..errors import InputError
from ..pipeline.outcome import JobError
from . import worker

_CONNECT_SECONDS = 10
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1TB",  # a task carries its image, so that it can be retried
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def local(workers: int) -> Iterator[Client]:
    """Worker processes that listen on loopback only, and are restarted if they die."""
    interrupts.before_exit(_interrupt_workers)
    with (
        _worker_environment(),
        dask.config.set(_SETTINGS),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # Dask's default would kill a worker for using more than an equal share
            silence_logs=logging.CRITICAL,
            preload=[worker.__name__],
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def remote(scheduler: str) -> Iterator[Client]:
    """`scheduler` is an address, or the file that `dask scheduler --scheduler-file` writes."""
    if os.path.isfile(scheduler):  # noqa: PTH113 - Path's raises for a name that is too long
        target = {"scheduler_file": scheduler}
    elif re.fullmatch(r"(\w+://)?[\w.:\[\]-]+:\d+", scheduler):
        target = {"address": scheduler}
    else:
        raise InputError(f"--scheduler {scheduler} is neither an address such as tcp://HOST:8786 nor a scheduler file.")
    with dask.config.set(_SETTINGS):
        try:
            client = Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, KeyError) as error:
            raise InputError(f"--scheduler {scheduler} is not a scheduler's address or file: {error}.") from error
        except OSError as error:
            raise JobError(f"No Dask scheduler answers at {scheduler}. Check that it runs, and its address.") from error
        with client:
            if not client.nthreads():
                logging.getLogger(__name__).info("Waiting for a worker to join %s.", scheduler)
                client.wait_for_workers(1)
            yield client


@contextmanager
def _worker_environment() -> Iterator[None]:
    """Workers inherit this process's variables, which Dask changes for them too. All is put back afterwards."""
    before = dict(os.environ)
    # After Ctrl-C, Python's resource tracker frees the workers' semaphores; it need not say so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore::UserWarning:multiprocessing.resource_tracker")
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _interrupt_workers() -> None:
    """Give them a moment to remove unfinished files. They end when this process does."""
    for child in multiprocessing.active_children():
        if child.pid:
            os.kill(child.pid, signal.SIGTERM)
    time.sleep(worker.GRACE_SECONDS)
