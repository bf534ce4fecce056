"""Choose and blend methods by how well they fill hidden pixels, and estimate the error the same way."""

from dataclasses import replace

from .. import methods, tuning
from ..problem import Estimate, Method, Problem, Settings
from ..progress import Meter, divide
from ..solvers import schemes
from . import candidates, components
from .plan import Plan, learn


def fill_by_trials(
    problem: Problem,
    method: str,
    settings: Settings,
    meter: Meter,
    model: Problem | None = None,
    plan: Plan | None = None,
    repeats: float = 1,
) -> tuple[Estimate, Plan | None]:
    """Fill by `auto`, or by a named method with an uncertainty; and give the plan that was followed.

    Trials are made from `model`, unless a `plan` fits it. The whole job is `repeats` times this problem.
    """
    model, basis = model or problem, None
    if not len(model.targets):
        model = problem
    if method == "auto" and (basis := components.find(problem)):
        whole, problem, model = problem, basis.reduced(problem), None if model is problem else basis.reduced(model)
        model = model or problem
    is_known = plan is not None and plan.fits(model)
    learning, filling = divide(meter, [0 if is_known else tuning.FILLED_IN_TRIALS, len(problem.targets)])
    if not is_known:
        names = candidates.promising(model) if method == "auto" else [method]
        plan = learn(model, settings, names, learning, repeats)

    if method != "auto":
        estimate = methods.run(problem, method, settings, filling)
        return (plan.with_uncertainty(problem, estimate, settings) if plan else estimate), plan
    estimate = plan.apply(problem, settings, filling) if plan else _untried(problem, settings, filling)
    estimate = replace(estimate, details={"solver": schemes.summary([])} | estimate.details)  # whether it ran or not
    return (basis.restored(whole, estimate) if basis else estimate), plan


def _untried(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """Where too few pixels are known to hide some. Symmetry most likely means grains, which must not be averaged."""
    name = "nearest" if problem.manifold.has_copies else "smooth"
    estimate = methods.run(problem.guided_by(()), name, settings, meter)
    account = {"weights": {name: 1.0}, "trial_errors": {}, "hidden_pixels": 0}
    return replace(estimate, details=estimate.details | {"auto": account})


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    return fill_by_trials(problem, "auto", settings, meter)[0]


METHOD = Method(fill, uses_guides=True)
