"""File names in a config to absolute paths."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, ValidationInfo

from ..validation import shown

_LONGEST = 4000  # bytes


class FromCommandLine(str):
    """Text given with `--set`. As a path it is relative to the current folder, not to the config file."""


def _resolve(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"must be a file name, not {shown(value)}")
    try:
        usable = len(os.fsencode(value)) <= _LONGEST and not re.search(r"[\x00-\x1f]", value)
    except UnicodeError:
        usable = False
    if re.search(r"[\a\b\t\n\v\f\r\x1b]", value):
        raise ValueError(
            f"is no file name that is taken here: {shown(value)}. In double quotes a backslash starts an escape, so "
            "write a path with / or in 'single quotes'"
        )
    if not usable:
        raise ValueError(f"is no file name that this system can hold: {shown(value)}")
    if re.match(r"[a-z][a-z0-9]+://", value):
        raise ValueError(f"is an address, {shown(value)}. Download the file and give its path")
    folder = Path.cwd() if isinstance(value, FromCommandLine) else Path(info.context or Path.cwd())
    if os.sep == "/" and not os.path.lexists(folder / value):
        if re.match(r"[A-Za-z]:[\\/]|\\\\", value):
            raise ValueError(f"is the Windows path {value}, which this system has not. Give it relative to the config")
        value = value.replace("\\", "/")
    return _without_steps_up(folder / os.path.expanduser(value))  # noqa: PTH111 - Path's raises for "~name.npy"


def _without_steps_up(path: Path) -> Path:
    """Drop `..` for shorter messages, unless a link before it makes that another file."""
    short = Path(os.path.normpath(path))
    return short if os.path.realpath(short) == os.path.realpath(path) else path


FilePath = Annotated[Path, BeforeValidator(_resolve)]
