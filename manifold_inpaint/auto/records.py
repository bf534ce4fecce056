"""Records in time go to the one method that knows of their other series, and that runs trials of its own."""

import time
from dataclasses import replace

import numpy as np

from .. import catalog, methods
from ..methods.records.trials import hiding_outages
from ..problem import Estimate, Problem, Settings
from ..progress import Meter, divide
from ..topology import Records


def are_series(problem: Problem) -> bool:
    return isinstance(problem.topology, Records) and not problem.categorical


def fill(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    name = catalog.DEFAULT_FOR_RECORDS
    estimate = methods.named(name).fill(problem, None, settings, meter)
    hidden = estimate.details["time_series"]["hidden_pixels"]
    account = {"weights": {name: 1.0}, "trial_errors": {}, "hidden_pixels": hidden}
    return replace(estimate, details=estimate.details | {"auto": account})


def trial_errors(problem: Problem, settings: Settings, meter: Meter) -> dict[str, tuple[np.ndarray, float]]:
    """For each method, its errors in outages that are hidden for the purpose, and its seconds. Empty if none can be."""
    trial = hiding_outages(problem, seed=1)
    if trial is None:
        return {}
    part, hidden = trial
    masked = part.hiding(hidden)
    scored = hidden[masked.targets]
    names = [name for name in catalog.FOR_RECORDS | catalog.METHODS if name != "auto"]
    names = [name for name in names if methods.named(name).supports(masked)]
    found = {}
    for name, step in zip(names, divide(meter, [1] * len(names)), strict=True):
        began = time.perf_counter()
        own = masked if methods.named(name).uses_guides(masked) else masked.guided_by(())
        points = methods.run(own, name, settings, step).points[scored]
        errors = part.manifold.distance(points, part.points[masked.targets[scored]])
        found[name] = errors, time.perf_counter() - began
    return {"auto": found[catalog.DEFAULT_FOR_RECORDS], **found}
