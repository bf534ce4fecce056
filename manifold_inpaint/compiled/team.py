"""Processes that compile side by side and share the work through the cache. Numba compiles on one core only.

A process claims a cache entry by locking one byte of a nameless file, so a claim ends with its holder, and other runs
are never held up. Helpers end when their standard input closes, and so with their leader, however that ends.
"""

import os
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, cast

from .. import interrupts, limits
from . import threads

POSSIBLE = os.name == "posix"
if POSSIBLE:
    import fcntl

_BYTES_PER_PROCESS = 2**30
"""A helper takes about a third of this. The rest keeps a small container's memory for the job."""


class Claimed(BaseException):
    """Another process is compiling this. Not an Exception, so that no method mistakes it for its own failure."""


class Member:
    """This process's part in a team. A `patient` one waits for what another has claimed; others raise `Claimed`."""

    def __init__(self, locks: int | None, patient: bool) -> None:
        self._locks = locks
        self._patient = patient

    def claim(self, name: str) -> None:
        if self._locks is None:
            return
        try:
            fcntl.lockf(self._locks, fcntl.LOCK_EX | (0 if self._patient else fcntl.LOCK_NB), 1, _byte(name))
        except (BlockingIOError, PermissionError):
            raise Claimed(name) from None
        except OSError:  # a file system without locks: two may compile the same, which does no harm
            pass

    def release(self, name: str | None = None) -> None:
        """Give up one claim, or all."""
        if self._locks is not None:
            with suppress(OSError):
                fcntl.lockf(self._locks, fcntl.LOCK_UN, *((1, _byte(name)) if name else ()))


class Leader(Member):
    """Its helpers run `main` of a module, which calls `join`. A run that compiles nothing starts none."""

    def __init__(self, module: str, helpers: int, patient: bool) -> None:
        super().__init__(None, patient)
        self.helpers = helpers if POSSIBLE else 0
        self._module = module
        self._processes: list[subprocess.Popen[bytes]] = []
        self._orders: Sequence[str] = ()
        self._resources = ExitStack()

    def start(self) -> None:
        """Start the helpers now, so that they are ready when their orders come."""
        if self._locks is None and self.helpers:
            with suppress(OSError):  # with no room for a file or a process, work alone
                self._locks = self._resources.enter_context(tempfile.TemporaryFile()).fileno()  # noqa: SIM115
                for _ in range(self.helpers):
                    self._start_one(self._locks)

    @contextmanager
    def ordering(self, orders: Sequence[str]) -> Iterator[None]:
        """If the block compiles, each helper gets one of these lines of text. They end with the block."""
        self._orders = orders
        try:
            yield
        finally:
            self.dismiss()

    def claim(self, name: str) -> None:
        orders = self._orders
        self._orders = ()
        if orders:
            self.start()
        for process, order in zip(self._processes, orders, strict=False):
            with suppress(OSError):  # it has died
                cast(IO[bytes], process.stdin).write(order.encode() + b"\n")
        super().claim(name)

    def kill(self) -> None:
        """For a signal handler that ends the process without unwinding: a helper that is starting would linger."""
        for process in self._processes:
            process.kill()

    def dismiss(self) -> None:
        self.kill()
        self._resources.close()
        self._locks = None
        self._processes = []
        self._orders = ()

    def _start_one(self, locks: int) -> None:
        # The path is set first, or Python would import modules from the user's current folder.
        script = f"import sys; sys.path[:] = sys.argv[2:]; import gc; gc.set_threshold(50_000); import {self._module}"
        process = subprocess.Popen(
            [sys.executable, "-c", f"{script}; {self._module}.main()", str(locks), *sys.path],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # the leader meets any failure again, and reports it
            pass_fds=[locks],
        )
        self._processes.append(self._resources.enter_context(process))


current: Member | None = None


@contextmanager
def leading(module: str, most: int, patient: bool) -> Iterator[Leader]:
    """Lead a team of at most so many processes, and of no more than there are cores and memory for."""
    global current
    memory = limits.memory_limit()
    size = min(most, threads.available(), memory // _BYTES_PER_PROCESS if memory else most)
    current = leader = Leader(module, max(size - 1, 0), patient)
    interrupts.before_exit(leader.kill)
    try:
        yield leader
    finally:
        current = None
        leader.dismiss()


def join() -> None:
    """Become a helper."""
    global current
    current = Member(int(sys.argv[1]), patient=False)


def await_order() -> str:
    order = sys.stdin.readline()

    def end_with_leader() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_leader, daemon=True).start()
    return order


def _byte(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1
