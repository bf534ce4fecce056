"""The ways to fill. `catalog.METHODS` lists them, and each is a `problem.Method`."""

from collections.abc import Iterable
from dataclasses import replace

from .. import catalog
from ..problem import Estimate, Method, Problem, Settings
from ..progress import Meter, divide, unmetered

_WORK_PER_TARGET = {"wide": 3, "volume": 1.7}
"""Beside that in small holes, as windows, supports and patches are larger."""


def named(name: str) -> Method:
    return catalog.load((catalog.METHODS | catalog.FOR_RECORDS | catalog.VARIANTS)[name])


def with_starts(names: Iterable[str]) -> list[str]:
    """These methods and those that they start from, in an order that they can run in."""
    order: list[str] = []
    for name in names:
        start = named(name).start
        if start:
            order += with_starts([start])
        order.append(name)
    return list(dict.fromkeys(order))


def cost(problem: Problem, name: str) -> float:
    """Microseconds of one core, roughly, without the method's start."""
    targets = round(_WORK_PER_TARGET.get(problem.regime, 1) * len(problem.targets))
    return named(name).cost.total(targets, problem.topology.size, problem.manifold.tangent_width)


def run(problem: Problem, name: str, settings: Settings, meter: Meter = unmetered) -> Estimate:
    """One method's estimate, with the notices of those that it starts from. It is calibrated first, if need be."""
    calibrate = named(name).calibrate
    if calibrate and settings.calibration is None:
        settings = replace(settings, calibration=calibrate(problem, settings, unmetered, (), 1))
    order = with_starts([name])
    meters = divide(meter, [cost(problem, each) for each in order])
    estimates: dict[str | None, Estimate] = {}
    for each, step in zip(order, meters, strict=True):
        method = named(each)
        estimates[each] = method.fill(problem, estimates.get(method.start), settings, step)
    notices = tuple(notice for each in estimates.values() for notice in each.notices)
    return replace(estimates[name], notices=notices)
