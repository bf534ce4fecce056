"""End the process promptly on Ctrl-C or SIGTERM. For the command and its workers; the library never calls this.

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

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_cleanups: list[Callable[[], object]] = []


def before_exit(cleanup: Callable[[], object]) -> None:
    """Have `cleanup` called on a signal, before those registered earlier. It must be quick and take no lock."""
    if cleanup not in _cleanups:
        _cleanups.append(cleanup)


def install() -> None:
    """From now on a signal ends the process with the code 128 + its number. Call this on the main thread."""
    listener, bell = socket.socketpair()
    bell.setblocking(False)

    def halt_main_thread(number: int, frame: object) -> None:
        bell.send(bytes([number]))  # an event loop may since have taken over the wakeup descriptor
        time.sleep(10)

    def listen() -> None:
        while (number := listener.recv(1)[0]) not in _SIGNALS:
            pass
        for cleanup in reversed(_cleanups):
            with suppress(Exception):
                cleanup()
        os._exit(128 + number)

    signal.set_wakeup_fd(bell.fileno())
    for number in _SIGNALS:
        signal.signal(number, halt_main_thread)
    threading.Thread(target=listen, daemon=True).start()
