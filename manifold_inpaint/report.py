"""The JSON record of a run."""

import hashlib
import json
import math
import platform
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np

from . import __version__
from .engine.summary import Record
from .formats import atomic


def hashes(files: Iterable[tuple[str, Path]], known: Mapping[Path, str | None] | None = None) -> list[Record]:
    """A file that is not among the `known` is read."""
    files = list(files)
    digests = dict(known or {})
    digests |= {path: sha256(path) for path in {path for _, path in files} - digests.keys()}
    return [{"key": key, "path": str(path), "sha256": digests[path]} for key, path in files]


def versions() -> dict[str, str]:
    libraries = {"numpy": np.__version__, "numba": numba.__version__}
    return {"mfinpaint": __version__, "python": platform.python_version(), **libraries}


def as_text(record: object) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_plain(record), indent=2, allow_nan=False) + "\n"


def write(path: Path, record: Record) -> None:
    with atomic.replacing(path) as temporary:
        temporary.write_text(as_text(record), encoding="ascii")


def read(path: Path) -> Record:
    """An earlier report, or nothing if there is none that can be read."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def sha256(path: Path) -> str | None:
    digest = hashlib.sha256()
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    except OSError:
        return None
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
