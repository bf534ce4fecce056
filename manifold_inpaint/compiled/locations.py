"""Where compiled code is kept. This imports no Numba, so the command can look before it has loaded."""

import os
from contextlib import suppress
from pathlib import Path


def folders(chosen: str | None) -> list[Path]:
    """New entries go to the first that can be written; those before it are only read. `chosen` is NUMBA_CACHE_DIR."""
    if chosen:
        return [Path(chosen) / "mfinpaint"]
    found = [Path(__file__).with_name("__pycache__")]
    with suppress(RuntimeError):  # no home
        users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        found.append(Path(users, "mfinpaint"))
    return found


def are_empty() -> bool:
    with suppress(OSError):
        return not any(any(folder.glob("*.nbi")) for folder in folders(os.environ.get("NUMBA_CACHE_DIR")))
    return False
