"""What runs inside a Dask worker."""

import os
import time
from collections.abc import Callable
from typing import Any, TypeVar

from distributed import get_client, get_worker
from distributed.comm import get_address_host

from .. import interrupts
from ..compiled import threads
from ..formats import atomic

Result = TypeVar("Result")
GRACE_SECONDS = 0.3
"""What an interrupted worker gets for removing its unfinished files."""


def dask_setup(worker: object) -> None:
    """Dask calls this in each worker of `--jobs`."""
    interrupts.before_exit(_discard_files_and_wait)
    interrupts.install()


def _discard_files_and_wait() -> None:
    atomic.discard_pending()
    time.sleep(3 * GRACE_SECONDS)  # one that ended before its parent would be restarted
    atomic.discard_pending()  # the task's thread has gone on meanwhile


def call(thread_count: int | None, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call `function` with `arguments` and a `thread_count`, which is by default the task's share of the machine."""
    return function(*arguments, thread_count=thread_count or _share_of_cores())


def _share_of_cores() -> int:
    worker = get_worker()
    slots = get_client().nthreads()
    host = get_address_host(worker.address)
    on_this_host = sum(count for address, count in slots.items() if get_address_host(address) == host)
    return max(1, min(threads.available() // worker.state.nthreads, (os.cpu_count() or 1) // max(on_this_host, 1)))
