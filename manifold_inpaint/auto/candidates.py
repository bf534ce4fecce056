"""The methods that compete, each with or without the guides."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import catalog, methods, tuning
from ..compiled import threads
from ..methods.edges import regions
from ..problem import Estimate, Problem, Settings
from ..progress import Meter, divide, unmetered

_SMALL_PROBLEM = 25_000


class Candidate(NamedTuple):
    method: str
    guided: bool = False

    def __str__(self) -> str:
        return self.method + "+guides" * self.guided


def promising(problem: Problem) -> list[str]:
    """The methods that are worth a trial."""
    named = {name: methods.named(name) for name in catalog.METHODS | catalog.VARIANTS if name != "auto"}
    names = [name for name, method in named.items() if method.supports(problem) and method.worth_trying(problem)]
    return [name for name in names if name in ("nearest", "edge-preserving")] if regions.has_grains(problem) else names


def with_starts(candidates: Iterable[Candidate]) -> list[Candidate]:
    steps = (Candidate(name, guided) for method, guided in candidates for name in methods.with_starts([method]))
    return list(dict.fromkeys(steps))


def _start_of(candidate: Candidate) -> Candidate | None:
    start = methods.named(candidate.method).start
    return None if start is None else Candidate(start, candidate.guided)


def cost(problem: Problem, candidates: Iterable[Candidate]) -> float:
    """Seconds of one core, roughly."""
    steps = with_starts(candidates)
    total = sum(methods.cost(problem, step.method) for step in steps)
    if any(step.guided for step in steps):
        total += tuning.COSTS["guides"].total(0, problem.topology.size, problem.manifold.tangent_width)
    return total / 1e6


@dataclass
class Estimates:
    """Those of some candidates for one problem."""

    problem: Problem
    settings: Settings
    made: dict[Candidate, Estimate] = field(default_factory=dict)
    seconds: dict[Candidate, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.unguided = self.problem.guided_by(())

    def make(self, candidates: list[Candidate], meter: Meter = unmetered) -> "Estimates":
        """Run those that have not run yet, after the ones that they start from."""
        while steps := [step for step in with_starts(candidates) if step not in self.made]:
            ready = [step for step in steps if _start_of(step) in (None, *self.made)]
            costs = [methods.cost(self.problem, step.method) for step in steps]
            meters = dict(zip(steps, divide(meter, costs), strict=True))
            if len(self.problem.targets) <= _SMALL_PROBLEM:  # too small for a method to keep several threads busy
                threads.each(self._run, sorted(ready, key=lambda step: -costs[steps.index(step)]))
            else:
                for step in steps:
                    self._run(step, meters[step])
        meter(1.0)
        return self

    def _run(self, step: Candidate, meter: Meter = unmetered) -> None:
        began, start = time.perf_counter(), _start_of(step)
        problem = self.problem if step.guided else self.unguided
        self.made[step] = methods.named(step.method).fill(problem, start and self.made[start], self.settings, meter)
        self.seconds[step] = time.perf_counter() - began

    def points(self, candidates: Iterable[Candidate]) -> np.ndarray:
        """(targets, candidates, width)"""
        return np.stack([self.made[each].points for each in candidates], axis=1)
