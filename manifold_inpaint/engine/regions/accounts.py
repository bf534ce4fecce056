"""What the report says of a large image, added up from its pieces and blocks."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...manifolds import Quantity
from ...methods import residues
from ...problem import Problem
from ...topology import Grid
from ...topology.grid import Box
from ..result import Result
from ..surveying import read_alike
from .census import Census
from .ledger import Ledger
from .merging import points_of
from .tiling import bounds, box_at, corner_of, overlap, shape_of, shifted

_MEDIAN_SAMPLE = 2**21
_COUNT = re.compile(r"\d[\d,]*(?= pixels)")


class Errors:
    """The distances to the truth. The median is that of an even sample, if there are millions."""

    def __init__(self) -> None:
        self._count, self._sum, self._largest, self._stride = 0, 0.0, 0.0, 1
        self._sample = [np.empty(0)]

    def add(self, distances: np.ndarray) -> None:
        self._sample.append(distances[-self._count % self._stride :: self._stride].copy())
        self._count, self._sum = self._count + len(distances), self._sum + float(distances.sum())
        self._largest = max(self._largest, float(distances.max(initial=0)))
        while self._count > _MEDIAN_SAMPLE * self._stride:
            self._sample, self._stride = [np.concatenate(self._sample)[::2].copy()], 2 * self._stride

    def summary(self) -> dict[str, float] | None:
        if not self._count:
            return None
        median = float(np.median(np.concatenate(self._sample)))
        return {"mean": self._sum / self._count, "median": median, "max": self._largest, "pixels": self._count}


def truth_in(census: Census, block: Box) -> np.ndarray:
    """A point for each filled pixel of the block, or NaN."""
    assert census.large.truth is not None
    box = shifted(bounds(census.filled[block]), corner_of(block))
    image, filled = census.large.read(box, False), census.filled[box]
    assert image.layout is not None
    model = image, image.layout, census.geometry, census.encoding
    return read_alike(census.large.truth(box), filled, "The truth", *model).decode_only(filled, np.nan)


def distances_to_truth(census: Census, block: Box, records: np.ndarray) -> np.ndarray:
    truth = truth_in(census, block)
    usable = ~np.isnan(truth[:, 0])
    return census.encoding.manifold.distance(points_of(census.encoding, records[usable]), truth[usable])


def count_residues(census: Census, ledger: Ledger) -> dict[str, int]:
    """For angles in a plane. A block counts the loops whose first corner it has."""
    manifold, tiling, total = census.encoding.manifold, census.large.tiling, 0
    if manifold.quantity is not Quantity.ANGLE or census.large.axes != 2:
        return {}
    for block in census.filled.blocks():
        box = overlap(box_at(corner_of(block), [length + 1 for length in shape_of(block)]), tiling.whole)
        places, records = zip(*ledger.within(box), strict=True)
        pixels = np.concatenate([np.ravel_multi_index(each, shape_of(box)) for each in places])
        order, nothing = np.argsort(pixels, kind="stable"), np.empty(0)
        problem = Problem(manifold, Grid(shape_of(box)), nothing, nothing, nothing)
        vars(problem)["targets"] = pixels[order]  # which is all that the loops are made of
        total += residues.count(problem, points_of(census.encoding, np.concatenate(records)[order]))
    return {"residues": total}


def joint_details(results: Sequence[Result]) -> dict[str, Any]:
    """The piece with the most filled pixels speaks for the image, but for the solver's totals and `auto`'s weights."""
    details: dict[str, Any] = {}
    for result in sorted(results, key=lambda result: result.counts.filled):
        details |= result.details
    details.pop("residues", None)
    if solvers := [result.details["solver"] for result in results if "solver" in result.details]:
        layers = {stop: sum(each["layers"][stop] for each in solvers) for stop in solvers[0]["layers"]}
        details["solver"] = {
            "iterations": sum(each["iterations"] for each in solvers),
            "stopped": max((each["stopped"] for each in solvers), key=list(layers).index),
            "residual": max(each["residual"] for each in solvers),
            "layers": layers,
        }
    if "auto" in details:
        weights, total = dict[str, float](), sum(result.counts.filled for result in results)
        for result in results:
            for name, weight in result.details.get("auto", {}).get("weights", {}).items():
                weights[name] = weights.get(name, 0) + weight * result.counts.filled / total
        details["auto"] = details["auto"] | {"weights": weights}
    return details


def joint_warnings(results: Sequence[Result], filled: int) -> list[str]:
    """One of each kind. Their counts of pixels are added up, which takes in the pieces' overlaps twice."""
    kinds: dict[str, list[str]] = {}
    for warning in (warning for result in results for warning in result.warnings):
        kinds.setdefault(re.sub(r"\d[\d,.e+-]*", "", warning), []).append(warning)
    totals = [
        sum(int(n.replace(",", "")) for each in kind for n in _COUNT.findall(each)[:1]) for kind in kinds.values()
    ]
    return [_COUNT.sub(f"{min(n, filled):,}", kind[0], 1) for kind, n in zip(kinds.values(), totals, strict=True)]
