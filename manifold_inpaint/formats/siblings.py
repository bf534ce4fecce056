"""Files that go together by name, such as scan.cpr and scan.crc."""

from pathlib import Path

from ..errors import InputError


def beside(path: Path, old: str, new: str) -> Path:
    """The file with the ending `new` in place of `old`, in the same letter case."""
    stem = path.name[: -len(old)]
    ending = path.name[-len(old) :]
    return path.with_name(stem + (new.upper() if ending.isupper() else new))


def find(path: Path, old: str, new: str) -> Path | None:
    """Likewise one that exists, in either case."""
    stem = path.name[: -len(old)]
    choices = (beside(path, old, new), path.with_name(stem + new), path.with_name(stem + new.upper()))
    return next((file for file in choices if file.is_file()), None)


def require(path: Path, old: str, new: str) -> Path:
    """As `find`, but a file that is not there is an error."""
    if (file := find(path, old, new)) is None:
        raise InputError(f"{path} is one of a pair, and {beside(path, old, new)} is not there. Put it beside it.")
    return file
