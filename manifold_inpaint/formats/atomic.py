"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from ..errors import InputError

Drafts = dict[Path, Path]
"""For each output, the finished file that is to take its place."""

_ACCESS_LIST = "system.posix_acl_access"


@dataclass
class _Group:
    folders: ExitStack
    drafts: Drafts = field(default_factory=dict)


_group: ContextVar[_Group | None] = ContextVar("group", default=None)
_pending: set[Path] = set()


@contextmanager
def together(approve: Callable[[Drafts], None] = lambda drafts: None) -> Iterator[None]:
    """The files that `replacing` writes in the block appear only once it has succeeded and `approve` has passed."""
    with ExitStack() as folders:
        group = _Group(folders)
        token = _group.set(group)
        try:
            yield
        finally:
            _group.reset(token)
        approve(group.drafts)
        for path, draft in group.drafts.items():
            refuse_protected(path)
            _inherit_permissions(_target(path), draft)
        for path, draft in group.drafts.items():
            draft.replace(_target(path))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a new empty file with the same extension, which takes the place of `path` if the block succeeds.

    It lies in a folder that only its owner can enter, so it stays private even if a library makes it anew.
    """
    group = _group.get()
    if group is None:
        with together(), replacing(path) as draft:
            yield draft
        return
    _target(path).parent.mkdir(parents=True, exist_ok=True)
    draft = group.folders.enter_context(scratch_folder(_target(path))) / f"draft{path.suffix}"
    draft.touch()
    yield draft
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    group.drafts[path] = draft


@contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """For a library that makes several files of its own naming."""
    folder = beside.with_name(f".partial-{secrets.token_hex(6)}")
    _pending.add(folder)
    try:
        folder.mkdir(mode=0o700)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _pending.discard(folder)


def scratch_file(beside: Path | None, buffered: bool = True) -> IO[bytes]:
    """A nameless file on the disk of this output, if it may be made there: the system's own folder is often memory."""
    folder = next(filter(os.path.isdir, beside.parents), None) if beside else None
    with suppress(OSError):
        return tempfile.TemporaryFile(buffering=-1 if buffered else 0, dir=folder)
    return tempfile.TemporaryFile(buffering=-1 if buffered else 0)


def discard_pending() -> None:
    """Remove every unfinished file. For a signal handler that ends the process without unwinding."""
    for folder in 2 * list(_pending):  # twice, as a library may be adding a file just now
        shutil.rmtree(folder, ignore_errors=True)


def refuse_protected(path: Path) -> None:
    """A rename would replace a write-protected file, and root may write to any."""
    with suppress(OSError):
        if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
            raise InputError(f"{path} is write-protected. Choose another output path, or make it writable.")


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))  # write through a link rather than over it


def _inherit_permissions(older: Path, draft: Path) -> None:
    """As far as the system allows: the owner, the group, the access list and the mode."""
    try:
        status = older.stat()
    except OSError:
        return
    for owner, group in [(-1, status.st_gid), (status.st_uid, -1)]:
        with suppress(OSError, AttributeError):
            os.chown(draft, owner, group)
    with suppress(OSError, AttributeError):
        os.removexattr(draft, _ACCESS_LIST)  # the folder's default
    with suppress(OSError, AttributeError):
        os.setxattr(draft, _ACCESS_LIST, os.getxattr(older, _ACCESS_LIST))
    mode = stat.S_IMODE(status.st_mode)
    if draft.stat().st_gid != status.st_gid:  # another group gets no more than everyone had
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):
        draft.chmod(mode)


def check_writable(path: Path) -> None:
    """Refuse a path that `replacing` could not write, without making any file or folder."""
    try:
        target = _target(path)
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
