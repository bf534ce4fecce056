"""How a job ended."""

import errno
import os
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

from ..errors import InputError, SetupError


class ExitCode(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    UNREACHED = 3


@dataclass(frozen=True)
class Outcome:
    name: str
    code: ExitCode
    message: str
    warnings: tuple[str, ...] = ()
    record: dict[str, Any] | None = None  # for a report that several jobs share

    @property
    def failed(self) -> bool:
        return self.code in (ExitCode.FAILED, ExitCode.BAD_INPUT)


class JobError(Exception):
    """A failure that is not the input's fault, such as a full disk, with a message fit to show."""


def failure(name: str, error: Exception) -> Outcome:
    """Any exception as one message."""
    if isinstance(error, InputError):
        return Outcome(name, ExitCode.BAD_INPUT, str(error))
    if isinstance(error, JobError | SetupError | OSError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "Out of memory. Crop the image, set `input.stack` if it is a stack, or run fewer --jobs."
    elif os.environ.get("MFINPAINT_DEBUG"):
        message = "".join(traceback.format_exception(error))
    else:
        message = f"Unexpected {type(error).__name__}: {error}. Set MFINPAINT_DEBUG=1 to see where."
    return Outcome(name, ExitCode.FAILED, message)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the output in a failure such as a full disk. Readers raise InputError, so none of theirs is caught."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        first = error if isinstance(error, OSError) else error.__context__  # h5py fails again as it closes the file
        if not isinstance(first, OSError):
            raise
        text = (first.strerror or str(first)) if first.errno in (None, errno.EIO) else os.strerror(first.errno or 0)
        cause = " ".join(text.split()).rstrip(".")
        raise JobError(f"{path} could not be written: {cause}. Any older file of that name is unchanged.") from error


def code_for(unreachable: int) -> ExitCode:
    return ExitCode.UNREACHED if unreachable else ExitCode.DONE


def lowest_nonzero(outcomes: Iterable[Outcome]) -> ExitCode:
    return min((outcome.code for outcome in outcomes if outcome.code), default=ExitCode.DONE)
