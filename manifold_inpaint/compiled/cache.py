"""Compiled code on disk.

Numba's own cache would run stale code after an upgrade that changes only a callee, crash on a damaged file, and compile
on every run from a read-only install.

An entry is two files. NAME.nbi holds a checksum, and NAME.CHECKSUM.nbc the code. NAME has a digest of the function, its
argument types and the processor, so processes that write at once cannot mix up entries, and the folder can be moved.
Whatever is missing, damaged or unreadable is compiled again.
"""

import functools
import hashlib
import logging
import re
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import internals, locations, team
from .digest import digest_of


def folders() -> list[Path]:
    return locations.folders(internals.config.CACHE_DIR)


def writable_folder() -> Path | None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class FunctionCache:
    """One function's entries, as `internals.Store` describes them."""

    unsaved: list[str] = []
    """The functions that this process has compiled and could not keep, each with the cause."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = options
        self._title = re.sub(r"[^\w.]", "", f"{function.__module__.partition('.')[2]}.{function.__name__}").lstrip(".")

    def load(self, variant: str, rebuild: Callable[[bytes], Any]) -> Any:
        name = self._name(variant)
        if (found := _read(name, rebuild)) is not None:
            return found
        _announce()
        if team.current and writable_folder():
            team.current.claim(name)
            if (found := _read(name, rebuild)) is not None:  # another process of the team was at it
                team.current.release(name)
        return found

    def save(self, variant: str, code: bytes | None) -> None:
        name = self._name(variant)
        folder = writable_folder()
        try:
            if folder is None or code is None:
                raise OSError("no folder can be written" if code else "it holds addresses")
            _write(folder / f"{name}.{_checksum(code)}.nbc", code)
            _write(folder / f"{name}.nbi", _checksum(code).encode())
        except OSError as error:  # a full disk costs the next run time, and no more
            self.unsaved.append(f"{self._title} ({error.strerror or error})")
        if team.current:
            team.current.release(name)

    def _name(self, variant: str) -> str:
        return f"{self._title}-{digest_of(self._function, self._options, variant)}"


def _read(name: str, rebuild: Callable[[bytes], Any]) -> Any:
    for folder in folders():
        with suppress(Exception):  # unpickling raises errors of every type
            checksum = (folder / f"{name}.nbi").read_text(encoding="ascii")
            code = (folder / f"{name}.{checksum}.nbc").read_bytes()
            if _checksum(code) == checksum:  # damaged machine code would load, and then crash
                return rebuild(code)
        if folder == writable_folder():  # it is to be complete by itself, so that it can serve other users
            break
    return None


def _write(path: Path, content: bytes) -> None:
    temporary = path.with_suffix(f".{secrets.token_hex(6)}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _checksum(code: bytes) -> str:
    return hashlib.sha256(code).hexdigest()[:20]


@functools.cache
def _announce() -> None:
    """Explain the first run's wait, once."""
    later = "later runs reuse it" if writable_folder() else "set NUMBA_CACHE_DIR to a writable folder to keep it"
    logging.getLogger(__name__).info("Compiling what this job needs; %s.", later)
