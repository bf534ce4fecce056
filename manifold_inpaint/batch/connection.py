"""A Dask client, for local workers or an existing cluster."""

import logging
import multiprocessing
import os
import re
import signal
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

import dask.config
from distributed import Client, KilledWorker, LocalCluster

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
    """So many `workers`: processes that listen on loopback only, and are restarted if they die."""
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
    with dask.config.set(_SETTINGS), _without_dasks_log():
        try:
            client = Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, KeyError) as error:
            raise InputError(f"--scheduler {scheduler} is not a scheduler's address or file: {error}.") from error
        except OSError as error:
            raise JobError(f"No Dask scheduler answers at {scheduler}. Check that it runs, and its address.") from error
        with client:
            with explaining_losses(client):
                _warn_when_no_worker_is_left(client, scheduler)
                if not client.nthreads():
                    logging.getLogger(__name__).info("Waiting for a worker to join %s.", scheduler)
                    client.wait_for_workers(1)
            yield client


@contextmanager
def explaining_losses(client: Client) -> Iterator[None]:
    """Turn the loss of the `client`'s scheduler or workers into a message.

    Tasks touch no file or report their own failures, so an OSError here is the network's.
    """
    try:
        yield
    except KilledWorker:
        raise JobError("Several workers in turn died on this job. It may need more memory than they have.") from None
    except (InputError, JobError):
        raise
    except Exception as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":  # then Dask raises any type
            raise JobError("The connection to the Dask scheduler was lost. Run again with --skip-existing.") from None
        raise


def _warn_when_no_worker_is_left(client: Client, scheduler: str) -> None:
    """Dask would wait in silence for ever, which suits only a cluster that gets new workers."""
    has_warned = False

    async def on_event(event: tuple[float, dict]) -> None:
        nonlocal has_warned
        action = event[1].get("action")
        if action == "add-worker":
            has_warned = False
        elif action == "remove-worker" and not await client.nthreads() and not has_warned:
            has_warned = True
            logging.getLogger(__name__).warning(
                "The last worker has left %s. Waiting for another to join; or press Ctrl-C, and later run again with "
                "--skip-existing.",
                scheduler,
            )

    client.subscribe_topic("all", on_event)


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """A client that loses its scheduler logs tracebacks from its own thread."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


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
