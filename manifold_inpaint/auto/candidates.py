"""The methods that compete, each with or without the guides."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .. import catalog, methods
from ..compiled import threads
from ..methods.edges import regions
from ..problem import Estimate, Problem, Settings, on_grids
from ..progress import Meter, divide, unmetered
from ..tuning import Cost

NO_CANDIDATES = ("auto", "nearest")
"""The nearest pixel adds nothing to a blend."""

_GUIDES_COST = Cost(per_target=0, per_pixel=3, per_call=30_000)
_QUICK = 10
"""Microseconds for each target."""
_SMALL_PROBLEM = 25_000
"""With no more targets, a method cannot keep several threads busy, so several methods run side by side."""


class Candidate(NamedTuple):
    method: str
    guided: bool = False

    def __str__(self) -> str:
        return self.method + "+guides" * self.guided

    @property
    def start(self) -> "Candidate | None":
        """The one whose estimate it improves."""
        name = methods.named(self.method).start
        return None if name is None else Candidate(name, self.guided)

    @property
    def is_quick(self) -> bool:
        return not self.start and methods.named(self.method).cost.per_target < _QUICK


def worth_trying(problem: Problem) -> list[str]:
    """The names of the methods that get a trial. For grains and classes it is one, as a blend would make up values."""
    if regions.must_copy(problem):
        return ["edge-preserving" if on_grids(problem) else "nearest"]
    named = {name: methods.named(name) for name in catalog.METHODS | catalog.VARIANTS if name not in NO_CANDIDATES}
    return [name for name, method in named.items() if method.supports(problem) and method.worth_trying(problem)]


def with_starts(candidates: Iterable[Candidate]) -> list[Candidate]:
    """These and those that they start from, in an order that they can run in."""
    steps = (Candidate(name, guided) for method, guided in candidates for name in methods.with_starts([method]))
    return list(dict.fromkeys(steps))


def costs(problem: Problem, candidate: Candidate) -> dict[object, float]:
    """Seconds of one core, roughly, for each step of a candidate. Others may share those steps."""
    steps: dict[object, float] = {step: methods.cost(problem, step.method) / 1e6 for step in with_starts([candidate])}
    if candidate.guided:
        steps["guides"] = _GUIDES_COST.total(0, problem.topology.size, problem.manifold.tangent_width) / 1e6
    return steps


def total_cost(parts: Iterable[dict[object, float]]) -> float:
    """Of several candidates' `costs`."""
    return sum({step: seconds for part in parts for step, seconds in part.items()}.values())


def cost(problem: Problem, candidates: Iterable[Candidate]) -> float:
    return total_cost(costs(problem, each) for each in candidates)


class Fills:
    """The estimates of some candidates for one problem, each made once."""

    def __init__(self, problem: Problem, settings: Settings, made: dict[Candidate, Estimate] | None = None) -> None:
        self.problem = problem
        self.settings = settings
        self.made = made or {}
        self.seconds: dict[Candidate, float] = {}
        self._unguided = problem.guided_by(())

    def make(self, candidates: list[Candidate], meter: Meter = unmetered) -> "Fills":
        """Run those that have not run yet, after the ones that they start from."""
        steps = with_starts(each for each in candidates if each not in self.made)
        step_costs = {step: methods.cost(self.problem, step.method) for step in steps if step not in self.made}
        if len(self.problem.targets) > _SMALL_PROBLEM:
            for step, step_meter in zip(step_costs, divide(meter, list(step_costs.values())), strict=True):
                self._run(step, step_meter)
        while ready := [step for step in step_costs if step not in self.made and step.start in (None, *self.made)]:
            threads.each(self._run, sorted(ready, key=step_costs.__getitem__, reverse=True))
        meter(1.0)
        return self

    def points(self, candidates: list[Candidate]) -> np.ndarray:
        """(targets, candidates, width)"""
        self.make(candidates)
        return np.stack([self.made[each].points for each in candidates], axis=1)

    def _run(self, step: Candidate, meter: Meter = unmetered) -> None:
        began = time.perf_counter()
        problem = self.problem if step.guided else self._unguided
        start = self.made[step.start] if step.start else None
        self.made[step] = methods.named(step.method).fill(problem, start, self.settings, meter)
        self.seconds[step] = time.perf_counter() - began
