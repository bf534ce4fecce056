"""Choose and blend methods by how well they fill hidden pixels, and estimate the error the same way."""

from collections.abc import Sequence
from dataclasses import replace

from .. import methods
from ..methods import laplace
from ..problem import Estimate, Method, Problem, Settings, always
from ..progress import Meter
from . import components, records, training
from .calibration import Calibration
from .candidates import Candidate
from .signature import Signature

FULL_RACES = 2
"""Once a job has so many calibrations for one kind of gaps, further ones try only the methods that won there."""


def _calibrate(
    problem: Problem, settings: Settings, meter: Meter, earlier: Sequence[Calibration], repeats: float
) -> Calibration | None:
    if records.are_series(problem):
        return None
    problem = components.reduced(problem)
    signature = Signature.of(problem)
    if fitting := _fitting(earlier, signature):
        return fitting
    alike = [each for each in earlier if each.signature.kind == signature.kind]
    if len(alike) >= FULL_RACES:
        winners = list(dict.fromkeys(candidate for each in alike for candidate in each.candidates))
        guides = {name for each in alike for name in each.guides}
        return training.refit(problem.keeping_guides(guides), signature, settings, winners, meter, repeats)
    return training.train(problem, signature, settings, meter, repeats)


def _fitting(earlier: Sequence[Calibration], signature: Signature) -> Calibration | None:
    """The one that was made on the most similar problem, if that is similar enough."""
    best = min(earlier, key=lambda each: each.signature.distance(signature), default=None)
    return best if best and best.signature.distance(signature) <= 1 else None


def _fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    if records.are_series(problem):
        return records.fill(problem, settings, meter)
    fill = settings.calibration.fill if settings.calibration else _uncalibrated
    return components.restored(problem, fill(components.reduced(problem), settings, meter))


def _uncalibrated(problem: Problem, settings: Settings, meter: Meter) -> Estimate:
    """Where too few pixels are known to hide some. Symmetry most likely means grains, which must not be averaged."""
    name = "nearest" if problem.categorical or problem.manifold.has_copies else "smooth"
    estimate = methods.run(problem.guided_by(()), name, settings, meter)
    account = {"weights": {name: 1.0}, "trial_errors": {}, "hidden_pixels": 0}
    return replace(estimate, details=estimate.details | {"auto": account})


def with_uncertainty(name: str) -> Method:
    """The method of this name, with an error model that trials have fitted to it."""

    def calibrate(
        problem: Problem, settings: Settings, meter: Meter, earlier: Sequence[Calibration], repeats: float
    ) -> Calibration | None:
        signature = Signature.of(problem)
        only = [Candidate(name, bool(problem.guides))]  # with every guide, as without trials
        return _fitting(earlier, signature) or training.refit(problem, signature, settings, only, meter, repeats)

    def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
        estimate = methods.run(problem, name, settings, meter)
        return settings.calibration.with_uncertainty(problem, estimate, settings) if settings.calibration else estimate

    return replace(methods.named(name), fill=fill, start=None, calibrate=calibrate, gives_uncertainty=True)


METHOD = Method(_fill, uses_guides=always, gives_uncertainty=True, calibrate=_calibrate, resolve=laplace.resolve)
