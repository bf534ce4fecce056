"""The ways to fill. `catalog.METHODS` lists them, and each is a `problem.Method`."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .. import catalog
from ..problem import Estimate, Method, Problem, Settings
from ..progress import Meter, divide, unmetered


def named(name: str) -> Method:
    return catalog.load((catalog.METHODS | catalog.VARIANTS)[name])


def with_starts(names: Iterable[str]) -> list[str]:
    """These methods and those that they start from, in an order that they can run in."""
    order: list[str] = []
    for name in names:
        start = named(name).start
        order += [*with_starts([start] if start else []), name]
    return list(dict.fromkeys(order))


def cost(problem: Problem, name: str) -> float:
    """Microseconds of one core, roughly, without the method's start."""
    return named(name).cost.total(len(problem.targets), problem.topology.size, problem.manifold.tangent_width)


def run_each(
    problem: Problem, names: Iterable[str], settings: Settings, meter: Meter = unmetered
) -> Iterator[tuple[str, Estimate, float]]:
    """The name, estimate and seconds of these methods, and of those that they start from."""
    order, estimates = with_starts(names), dict[str | None, Estimate]()
    for name, step in zip(order, divide(meter, [cost(problem, name) for name in order]), strict=True):
        method, began = named(name), time.perf_counter()
        estimates[name] = method.fill(problem, estimates.get(method.start), settings, step)
        yield name, estimates[name], time.perf_counter() - began


def run(problem: Problem, name: str, settings: Settings, meter: Meter = unmetered) -> Estimate:
    """One method's estimate, with the warnings of those that it starts from."""
    estimates = [estimate for _, estimate, _ in run_each(problem, [name], settings, meter)]
    return replace(estimates[-1], warnings=tuple(warning for each in estimates for warning in each.warnings))
