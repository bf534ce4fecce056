"""Messages and progress on stderr: a bar on a terminal, a few plain lines in a log."""

import logging
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import click

from ..pipeline.outcome import Outcome

_LOG_INTERVAL = 60.0  # seconds between progress lines in a log
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Console(logging.Handler):
    """Shows the package's log records too, such as the notice that it is compiling."""

    def __init__(self, quiet: bool = False) -> None:
        super().__init__()
        self._quiet = quiet
        self._bar: Any = None
        self._last_line = time.monotonic()
        self._logger = logging.getLogger(__name__.partition(".")[0])

    def __enter__(self) -> "Console":
        self._logger_level = self._logger.level
        self._logger.setLevel(logging.INFO)
        self._logger.addHandler(self)
        return self

    def __exit__(self, *exception: object) -> None:
        self._close_bar()
        self._logger.removeHandler(self)
        self._logger.setLevel(self._logger_level)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.say(f"Warning: {record.getMessage()}", even_if_quiet=True)
        else:
            self.say(record.getMessage())

    def say(self, text: str, even_if_quiet: bool = False) -> None:
        """Print a line of `text`."""
        if self._quiet and not even_if_quiet:
            return
        with suppress(OSError):  # a closed stderr must not cost the user a result
            if self._bar is not None:
                self._bar.clear()
            click.echo(text, err=True)

    def warn(self, name: str, warnings: Iterable[str]) -> None:
        """Print the `warnings` of the job `name`. Its work is done, so the bar goes."""
        self._close_bar()
        for warning in warnings:
            self.say(f"Warning: {_named(name, warning)}", even_if_quiet=True)

    def show(self, outcome: Outcome) -> None:
        """Print the warnings and the message of a job's `outcome`."""
        self.warn(outcome.name, outcome.warnings)
        if outcome.failed:
            self.say(f"Error: {_named(outcome.name, outcome.message)}", even_if_quiet=True)
        elif outcome.message:
            self.say(_named(outcome.name, outcome.message))

    def progress(self, stage: str, done: int, total: int) -> None:
        """A `progress.Progress`."""
        if self._quiet or total <= 0:
            return
        if sys.stderr and sys.stderr.isatty():
            self._draw(stage, done, total)
        elif time.monotonic() - self._last_line >= _LOG_INTERVAL:
            self._last_line = time.monotonic()
            self.say(f"{stage}: {100 * done // total}%")

    def _draw(self, stage: str, done: int, total: int) -> None:
        from tqdm import tqdm

        if self._bar is None or (self._bar.desc, self._bar.total) != (stage, total) or done < self._bar.n:
            self._close_bar()
            tqdm.set_lock(self.lock)  # its own is a multiprocessing lock, which leaks on Ctrl-C
            self._bar = tqdm(desc=stage, total=total, leave=False, dynamic_ncols=True, miniters=0, bar_format=_BAR)
        self._bar.update(min(done, total) - self._bar.n)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _named(name: str, text: str) -> str:
    """`text` after the `name` of its job, unless it starts with that anyway."""
    return text if not name or text.startswith((f"{name}:", f"{name},", f"{name} ")) else f"{name}: {text}"
