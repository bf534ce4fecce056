"""End the process tidily on Ctrl-C and other signals. For the command and its workers; the library never calls this.

Python runs a signal handler only between bytecodes of the main thread, which may be inside LLVM or a file library for
many seconds. So a thread of our own hears of the signal, tidies up and ends the process without unwinding.
"""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_ALWAYS = (signal.SIGINT, signal.SIGTERM)
_OTHERS = "HUP QUIT USR1 USR2 XCPU ALRM VTALRM PROF PWR POLL STKFLT BREAK"
"""With the real-time ones, all other signals that end a process, can be caught, and are no fault of its own."""

_cleanups: list[Callable[[], object]] = []


def before_exit(cleanup: Callable[[], object]) -> None:
    """Have `cleanup` called on a signal, before those registered earlier. It must be quick and take no lock."""
    if cleanup not in _cleanups:
        _cleanups.append(cleanup)


def install() -> None:
    """From now on a signal ends the process with the code 128 + its number. Call this on the main thread."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def halt_main_thread(number: int, frame: object) -> None:
        sender.send(bytes([number]))  # an event loop may since have taken over the wakeup descriptor
        time.sleep(10)  # so that no new file is begun while the other thread removes the unfinished ones

    def listen() -> None:
        number = receiver.recv(1)[0]
        while number not in _ALWAYS and signal.getsignal(number) is not halt_main_thread:  # it is another's to handle
            number = receiver.recv(1)[0]
        for cleanup in reversed(_cleanups):
            with suppress(Exception):
                cleanup()
        os._exit(128 + number)

    signal.set_wakeup_fd(sender.fileno())
    for number in (*_ALWAYS, *_unclaimed()):
        signal.signal(number, halt_main_thread)
    threading.Thread(target=listen, daemon=True).start()


def _unclaimed() -> list[int]:
    """What is ignored stays ignored, as under `nohup`, and a profiler keeps its own."""
    numbers = [getattr(signal, f"SIG{name}") for name in _OTHERS.split() if hasattr(signal, f"SIG{name}")]
    numbers += range(getattr(signal, "SIGRTMIN", 1), getattr(signal, "SIGRTMAX", 0) + 1)
    return [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
