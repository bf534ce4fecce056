"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

_pending: set[Path] = set()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a new empty file with the same extension, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))  # write through a link rather than over it
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
    _pending.add(temporary)
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
        _pending.discard(temporary)


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """For a library that makes several files of its own naming."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=beside.parent) as name:
        _pending.add(Path(name))
        try:
            yield Path(name)
        finally:
            _pending.discard(Path(name))


def discard_pending() -> None:
    """Remove every unfinished file. For a signal handler that ends the process without unwinding."""
    for temporary in list(_pending):
        shutil.rmtree(temporary, ignore_errors=True)
        with suppress(OSError):
            temporary.unlink()


def check_writable(path: Path) -> None:
    """Refuse a path that `replacing` could not write, without making any file or folder."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise InputError(f"{path} is a folder. Give the output a file name.")
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file. Choose another output path.")
        folder = next(parent for parent in target.parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{path} cannot be written: {folder} is a file, not a folder. Choose another output path.")
        if any(len(os.fsencode(part)) > 255 for part in target.parts):
            raise InputError(f"{path} cannot be written: the name is too long. Choose a shorter one.")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: its folder is not writable ({error.strerror}). Choose another output path."
        ) from error
