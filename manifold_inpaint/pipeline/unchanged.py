"""Notice an input that changes while a job runs: readers and writers come back to a file many times."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from .. import report
from ..engine.summary import Record
from .job import Files, short
from .outcome import JobError


class _Stamp(NamedTuple):
    size: int
    modified: int
    inode: int
    touched: int
    """Unlike `modified`, no program can set this time back. But it also moves with a new link, or new permissions."""


class Watch:
    """Create one before the files are opened."""

    def __init__(self, files: Files) -> None:
        self._began = time.time_ns()
        self._stamps = {path: _stamp(path) for key, path in files if key != "config"}  # the config is read only once
        self._digests: dict[Path, str] = {}

    def add(self, files: Files) -> None:
        """Files that came to light as others were opened, and so may have been read already."""
        for path in {path for key, path in files if key != "config"} - self._stamps.keys():
            stamp = self._stamps[path] = _stamp(path)
            if stamp and self._began < stamp.touched <= time.time_ns():
                raise _changed(path)

    def trust(self, hashes: list[Record]) -> None:
        """Take the hashes that have just been made, by which a file that was only touched can be cleared."""
        self.check()
        self._digests = {Path(each["path"]): each["sha256"] for each in hashes}

    def check(self) -> None:
        for path, before in self._stamps.items():
            now = _stamp(path)
            if now == before:
                continue
            alike = now and before and (now.size, now.modified) == (before.size, before.modified)
            if not (alike and path in self._digests and report.sha256(path) == self._digests[path]):
                raise _changed(path)
            self._stamps[path] = now

    @contextmanager
    def explaining_failures(self) -> Iterator[None]:
        """A file that changes under its reader looks damaged. Name the true cause."""
        try:
            yield
        except Exception:
            self.check()
            raise


def _stamp(path: Path) -> _Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return _Stamp(status.st_size, status.st_mtime_ns, status.st_ino, status.st_ctime_ns)


def _changed(path: Path) -> JobError:
    return JobError(
        f"{short(path)} was changed or removed while it was in use, so nothing made from it since was saved. "
        "Run again once it is complete."
    )
