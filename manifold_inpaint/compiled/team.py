"""Processes that compile side by side and share the work through the cache. Numba compiles on one core only.

A process claims a cache entry by locking one byte of a nameless file, so a claim ends with its holder, and other runs
are never held up. Helpers end when their standard input closes, and so with their leader, however that ends.
"""

import gc
import os
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

POSSIBLE = os.name == "posix"
if POSSIBLE:
    import fcntl


class Claimed(BaseException):
    """Another process is compiling this. Not an Exception, so that no method mistakes it for its own failure."""


class Member:
    """This process's part in a team. A `patient` one waits for what another has claimed; others raise `Claimed`."""

    def __init__(self, locks: int, patient: bool) -> None:
        self._locks, self.patient = locks, patient

    def claim(self, name: str) -> None:
        try:
            fcntl.lockf(self._locks, fcntl.LOCK_EX | (0 if self.patient else fcntl.LOCK_NB), 1, _byte(name))
        except (BlockingIOError, PermissionError):
            raise Claimed(name) from None
        except OSError:  # a file system without locks: two may compile the same, which does no harm
            pass

    def release(self, name: str | None = None) -> None:
        """Give up one claim, or all."""
        with suppress(OSError):
            fcntl.lockf(self._locks, fcntl.LOCK_UN, *((1, _byte(name)) if name else ()))


class _Leader(Member):
    """Starts its helpers at its first claim, so a run that compiles nothing pays nothing."""

    def __init__(self, module: str, orders: Sequence[str], patient: bool, resources: ExitStack) -> None:
        super().__init__(-1, patient)
        self._module, self._orders, self._resources = module, list(orders), resources

    def claim(self, name: str) -> None:
        orders, self._orders = self._orders, []
        with suppress(OSError):  # with no room for a file or a process, work alone
            if orders:
                self._locks = self._resources.enter_context(tempfile.TemporaryFile()).fileno()  # noqa: SIM115
            for order in orders:
                self._start(order)
        if self._locks >= 0:
            super().claim(name)

    def release(self, name: str | None = None) -> None:
        if self._locks >= 0:
            super().release(name)

    def _start(self, order: str) -> None:
        # The path is set first, or Python would import modules from the user's current folder.
        script = f"import sys; sys.path[:] = sys.argv[2:]; import {self._module} as helper; helper.main()"
        helper = subprocess.Popen(
            [sys.executable, "-c", script, str(self._locks), *sys.path],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # the leader meets any failure again, and reports it
            pass_fds=[self._locks],
        )
        self._resources.enter_context(helper)
        self._resources.callback(helper.kill)
        _helpers.append(helper)
        if helper.stdin:
            helper.stdin.write(order.encode() + b"\n")


current: Member | None = None
_helpers: list[subprocess.Popen[bytes]] = []


@contextmanager
def leading(module: str, orders: Sequence[str], patient: bool) -> Iterator[None]:
    """If the block compiles, start a helper for each order, a line of text. Its `module.main` must call `join`."""
    global current
    with ExitStack() as resources:
        current = _Leader(module, orders, patient, resources) if POSSIBLE and orders else None
        try:
            yield
        finally:
            current = None
            _helpers.clear()


def kill_helpers() -> None:
    """For a signal handler that ends the process without unwinding: one that is still starting would linger."""
    for helper in list(_helpers):
        helper.kill()


def join() -> str:
    """Become a helper, and return the order."""
    global current
    gc.set_threshold(50_000)  # as in the command
    current, order = Member(int(sys.argv[1]), patient=False), sys.stdin.readline()

    def end_with_leader() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_leader, daemon=True).start()
    return order


def _byte(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1
