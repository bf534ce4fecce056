"""Results as plain records, and those of a stack's images as one."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

from .result import Counts, Result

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
    total: Record = {name: sum(record.get(name, 0) for record in records) for name in _COUNTS}
    if "seconds" in records[0]:
        total["seconds"] = {"inpaint": sum(record["seconds"]["inpaint"] for record in records)}
        total["threads"] = max(record["threads"] for record in records)
    if any("residues" in record for record in records):
        total["residues"] = sum(record.get("residues", 0) for record in records)
    if errors := [record["error"] for record in records if "error" in record]:
        total["error"] = {
            "mean": _mean([(error["mean"], error["pixels"]) for error in errors]),
            "max": max(error["max"] for error in errors),
            "pixels": sum(error["pixels"] for error in errors),
        }
        if any("wrong_phase" in error for error in errors):
            total["error"]["wrong_phase"] = sum(error.get("wrong_phase", 0) for error in errors)
    if expected := [(each["expected_error"]["mean"], each["filled"]) for each in records if "expected_error" in each]:
        total["expected_error"] = {"mean": _mean(expected)}
    return total | {"warnings": _grouped_warnings(records), "images": records}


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
