"""Choose and blend methods by how well they fill hidden pixels, and estimate the error the same way."""

from collections.abc import Sequence
from dataclasses import replace

from .. import methods
from ..methods import laplace
from ..problem import Estimate, Method, Problem, Settings, always
from ..progress import Meter
from . import candidates, components
from .character import Character
from .plan import Plan, learn


def _calibrate(
    problem: Problem, settings: Settings, meter: Meter, plans: Sequence[Plan], repeats: float
) -> Plan | None:
    basis = components.find(problem)
    reduced = basis.reduced(problem) if basis else problem
    return _fitting(plans, reduced) or learn(reduced, settings, candidates.promising(reduced), meter, repeats)


def _fitting(plans: Sequence[Plan], problem: Problem) -> Plan | None:
    """The plan that was learnt on the most similar problem, if that is similar enough."""
    if not plans:
        return None
    character = Character.of(problem)
    best = min(plans, key=lambda plan: plan.character.unlikeness(character))
    return best if best.character.unlikeness(character) <= 1 else None


def _fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    plan = settings.calibration
    basis = components.find(problem)
    reduced = basis.reduced(problem) if basis else problem
    estimate = plan.apply(reduced, settings, meter) if plan else _untried(reduced, settings, meter)
    return basis.restored(problem, estimate) if basis else estimate


def _untried(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """Where too few pixels are known to hide some. Symmetry most likely means grains, which must not be averaged."""
    name = "nearest" if problem.manifold.has_copies else "smooth"
    estimate = methods.run(problem.guided_by(()), name, settings, meter)
    account = {"weights": {name: 1.0}, "trial_errors": {}, "hidden_pixels": 0}
    return replace(estimate, details=estimate.details | {"auto": account})


def with_uncertainty(name: str) -> Method:
    """The method of this name, with an error model that trials have fitted to it."""

    def calibrate(
        problem: Problem, settings: Settings, meter: Meter, plans: Sequence[Plan], repeats: float
    ) -> Plan | None:
        return _fitting(plans, problem) or learn(problem, settings, [name], meter, repeats)

    def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
        plan = settings.calibration
        estimate = methods.run(problem, name, settings, meter)
        return plan.with_uncertainty(problem, estimate, settings) if plan else estimate

    return replace(methods.named(name), fill=fill, start=None, calibrate=calibrate, gives_uncertainty=True)


METHOD = Method(_fill, uses_guides=always, gives_uncertainty=True, calibrate=_calibrate, resolve=laplace.resolve)
