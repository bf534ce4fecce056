"""What is reported of an image, and how that adds up over tiles and over the images of a stack."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .result import Counts

Record = dict[str, Any]

_COUNTS = [field.name for field in dataclasses.fields(Counts)]
_TOO_SMOOTH = 0.7
"""Below this roughness, statistics of steps and slopes in the gaps are off by a third or more."""


@dataclass(frozen=True)
class Summary:
    counts: Counts
    warnings: list[str]
    seconds: float
    threads: int
    settings: dict[str, Any]
    """Every option as it was resolved or detected."""
    details: dict[str, Any]
    error: dict[str, float] | None = None
    expected_error: float | None = None

    def as_record(self) -> Record:
        record: Record = dataclasses.asdict(self.counts)
        record |= {"seconds": {"inpaint": self.seconds}, "threads": self.threads}
        if self.error:
            record["error"] = self.error
        if self.expected_error is not None:
            record["expected_error"] = {"mean": self.expected_error}
        return record | self.details | {"warnings": self.warnings}


def combined_details(weighted: Sequence[tuple[int, Mapping[str, Any]]]) -> dict[str, Any]:
    """The details of several estimates as those of one, given each with its number of targets.

    The largest speaks for all, but for the solver's totals, a blend's weights and the level of the noise.
    """
    details: dict[str, Any] = {}
    for _, own in sorted(weighted, key=lambda pair: pair[0]):
        details |= own
    if len(weighted) < 2:
        return details
    for key, value in details.items():
        having = [(size, own[key]) for size, own in weighted if key in own]
        if key == "solver":
            details[key] = _solver_totals([own for _, own in having])
        elif isinstance(value, float):
            details[key] = _mean(having)
        elif isinstance(value, dict) and "weights" in value:
            names = dict.fromkeys(name for _, own in having for name in own["weights"])
            weights = {name: _mean([(size, own["weights"].get(name, 0)) for size, own in having]) for name in names}
            details[key] = value | {"weights": weights}
    return details


def roughness_of(result: float, draws: float | None) -> Record:
    """The report's `roughness`, from the ratios of steps in the single result and in the draws, if there are any."""
    if draws is not None:
        return {"result": result, "draws": draws}
    advice = (
        "The fill is smoother than its surroundings, so statistics of slopes or misorientations in it are too low. "
        "Take them from `output.draws`."
    )
    return {"result": result} | ({"advice": advice} if result < _TOO_SMOOTH else {})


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
            "mean": _mean([(error["pixels"], error["mean"]) for error in errors]),
            "max": max(error["max"] for error in errors),
            "pixels": sum(error["pixels"] for error in errors),
        }
        if any("wrong_phase" in error for error in errors):
            total["error"]["wrong_phase"] = sum(error.get("wrong_phase", 0) for error in errors)
    if expected := [(_estimated(each), each["expected_error"]["mean"]) for each in records if "expected_error" in each]:
        total["expected_error"] = {"mean": _mean(expected)}
    if levels := [(_estimated(each), each["noise"]) for each in records if "noise" in each]:
        total["noise"] = _mean(levels)
    if rough := [(each["filled"], each["roughness"]) for each in records if "roughness" in each]:
        draws = [(size, own["draws"]) for size, own in rough if "draws" in own]
        result = _mean([(size, own["result"]) for size, own in rough])
        total["roughness"] = roughness_of(result, _mean(draws) if draws else None)
    return total | {"warnings": _grouped_warnings(records), "images": records}


def _estimated(record: Record) -> int:
    """How many pixels an image's errors cover."""
    return record["filled"] + record["known"] * ("noise" in record)


def _mean(weighted: Sequence[tuple[int, float]]) -> float:
    return sum(weight * value for weight, value in weighted) / max(1, sum(weight for weight, _ in weighted))


def _solver_totals(solvers: list[Record]) -> Record:
    layers = {stop: sum(each["layers"][stop] for each in solvers) for stop in solvers[0]["layers"]}
    return {
        "iterations": sum(each["iterations"] for each in solvers),
        "stopped": max((each["stopped"] for each in solvers), key=list(layers).index),
        "residual": max(each["residual"] for each in solvers),
        "layers": layers,
    }


def _grouped_warnings(records: list[Record]) -> list[str]:
    """One line for each kind of warning, however many images have it. Some records come from earlier runs' reports."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for record in records:
        for warning in record["warnings"]:
            kinds.setdefault(re.sub(r"[\d,.]+", "", warning), []).append((record["index"], warning))
    return [
        f"Image {index}{f' and likewise {len(others)} more' if others else ''}: {warning}"
        for (index, warning), *others in kinds.values()
    ]
