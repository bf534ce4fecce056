"""Choose and blend methods by how well they fill hidden pixels, and estimate the error the same way."""

from collections.abc import Sequence
from dataclasses import replace

from .. import methods, tuning
from ..problem import Estimate, Method, Problem, Settings
from ..progress import Meter, divide
from ..solvers import schemes
from . import candidates, components
from .character import Character
from .plan import Plan, learn


def plan_for(
    problem: Problem,
    method: str,
    settings: Settings,
    meter: Meter,
    plans: Sequence[Plan] = (),
    repeats: float = 1,
) -> Plan | None:
    """The one of `plans` that fits best, or else a new one; None if too few pixels are known to hide some.

    The whole job is `repeats` times this problem.
    """
    basis = components.find(problem) if method == "auto" else None
    problem = basis.reduced(problem) if basis else problem
    if plans:
        character = Character.of(problem)
        best = min(plans, key=lambda plan: plan.character.unlikeness(character))
        if best.character.unlikeness(character) <= 1:
            return best
    return learn(problem, settings, candidates.promising(problem) if method == "auto" else [method], meter, repeats)


def follow(plan: Plan | None, problem: Problem, method: str, settings: Settings, meter: Meter) -> Estimate:
    """Fill by `auto`, or by a named method with an uncertainty."""
    if method != "auto":
        estimate = methods.run(problem, method, settings, meter)
        return plan.with_uncertainty(problem, estimate, settings) if plan else estimate
    basis = components.find(problem)
    reduced = basis.reduced(problem) if basis else problem
    estimate = plan.apply(reduced, settings, meter) if plan else _untried(reduced, settings, meter)
    estimate = replace(estimate, details={"solver": schemes.summary([])} | estimate.details)  # whether it ran or not
    return basis.restored(problem, estimate) if basis else estimate


def _untried(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """Where too few pixels are known to hide some. Symmetry most likely means grains, which must not be averaged."""
    name = "nearest" if problem.manifold.has_copies else "smooth"
    estimate = methods.run(problem.guided_by(()), name, settings, meter)
    account = {"weights": {name: 1.0}, "trial_errors": {}, "hidden_pixels": 0}
    return replace(estimate, details=estimate.details | {"auto": account})


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    learning, filling = divide(meter, [tuning.FILLED_IN_TRIALS, len(problem.targets)])
    return follow(plan_for(problem, "auto", settings, learning), problem, "auto", settings, filling)


METHOD = Method(fill, uses_guides=True)
