"""The JSON record of a run."""

import dataclasses
import hashlib
import json
import math
import platform
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np

from . import __version__
from .engine.result import Counts, Result
from .formats import atomic

Record = dict[str, Any]
_COUNTS = [field.name for field in dataclasses.fields(Counts)]


def of_image(result: Result, threads: int) -> Record:
    record: Record = dataclasses.asdict(result.counts) | {"seconds": {"inpaint": result.seconds}, "threads": threads}
    if result.error:
        record["error"] = result.error
    if result.expected_error is not None:
        record["expected_error"] = {"mean": result.expected_error}
    return record | result.details | {"warnings": result.warnings}


def combined(images: Mapping[int | None, Record]) -> Record:
    """A single image's record, whose key is None; or a stack's totals, with its records under `images`."""
    if None in images:
        return dict(images[None])
    records: list[Record] = [{"index": index} | images[index] for index in range(len(images))]
    total: Record = {name: sum(record[name] for record in records) for name in _COUNTS}
    if "seconds" in records[0]:
        total["seconds"] = {"inpaint": sum(record["seconds"]["inpaint"] for record in records)}
        total["threads"] = max(record["threads"] for record in records)
    if errors := [record["error"] for record in records if "error" in record]:
        total["error"] = {
            "mean": _mean([(error["mean"], error["pixels"]) for error in errors]),
            "max": max(error["max"] for error in errors),
            "pixels": sum(error["pixels"] for error in errors),
        }
    if expected := [(each["expected_error"]["mean"], each["filled"]) for each in records if "expected_error" in each]:
        total["expected_error"] = {"mean": _mean(expected)}
    return total | {"warnings": _grouped_warnings(records), "images": records}


def hashes(files: Iterable[tuple[str, Path]], known: Mapping[Path, str | None] | None = None) -> list[Record]:
    """A file that is not among the `known` is read."""
    files, digests = list(files), dict(known or {})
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


def _mean(weighted: list[tuple[float, int]]) -> float:
    return sum(value * weight for value, weight in weighted) / sum(weight for _, weight in weighted)


def _grouped_warnings(records: list[Record]) -> list[str]:
    """One line for each kind of warning, however many images have it."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for record in records:
        for warning in record["warnings"]:
            kinds.setdefault(re.sub(r"[\d,.]+", "", warning), []).append((record["index"], warning))
    return [
        f"Image {index}{f' and likewise {len(others)} more' if others else ''}: {warning}"
        for (index, warning), *others in kinds.values()
    ]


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
