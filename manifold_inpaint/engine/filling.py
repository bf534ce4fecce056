"""Run the methods on a surveyed image."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import methods
from ..compiled import blas, jit
from ..errors import InputError
from ..manifolds import Manifold
from ..methods import laplace
from ..options import FillOptions
from ..problem import Estimate, Problem, Settings, on_grids
from ..progress import Progress, meter_of, silent
from ..topology import Grid
from .result import Result
from .spreading import spread_labels
from .storing import store
from .surveying import Survey

if TYPE_CHECKING:
    from ..auto.evaluation import Score


def start(method: str) -> None:
    """Load the libraries that a method needs, so that its first fill is not charged for them."""
    jit.start()
    methods.with_starts([method])


@dataclass
class _Solution:
    """A row for each pixel to fill, in ascending order."""

    points: np.ndarray
    uncertainty: np.ndarray
    settings: Settings
    details: dict[str, Any] = field(default_factory=dict)


def fill(
    survey: Survey,
    options: FillOptions,
    truth: np.ndarray | None = None,
    truth_labels: np.ndarray | None = None,
    uncertainty: bool = False,
    progress: Progress = silent,
) -> Result:
    """Fill by `options.method`. The manifold and `max_distance` are the survey's, and `seconds` includes its time."""
    start = time.perf_counter()
    check_method(survey, options, uncertainty)
    filled, warnings = survey.depth > 0, list(survey.warnings)
    expected = None if truth is None else survey.decode(truth, filled)[filled.ravel()]  # a bad one is refused first
    labels = _labels(survey)
    solution = _solve(survey, labels, options, uncertainty, progress)
    if not np.isfinite(solution.points).all():  # rounding would turn them into numbers that look real
        raise FloatingPointError(f"The method {options.method} gave points that are not finite. Try another `method`.")
    values = store(survey, filled, solution.points)

    error = None
    if expected is not None:
        if labels is not None and truth_labels is not None:
            expected[(labels != truth_labels)[filled]] = np.nan  # no distance joins two phases
        error = _error(survey, labels, survey.decode(values, filled)[filled.ravel()], expected)
        if error is None and survey.counts.filled:
            warnings.append("The truth has no valid point at any filled pixel, so the error is not known.")

    expected_error, uncertainties = None, None
    if uncertainty or options.method == "auto":
        uncertainties = np.where(survey.missing, np.float32(np.nan), np.float32(0))
        with np.errstate(over="ignore"):
            uncertainties[filled] = solution.uncertainty
        told = solution.uncertainty[~np.isnan(solution.uncertainty)]
        expected_error = float(told.mean()) if len(told) else None
        if len(told) < survey.counts.filled:
            warnings.append("Too few pixels are known to estimate the error of every filled one.")

    settings = _settings(survey, options, solution.settings)
    seconds = survey.seconds + time.perf_counter() - start
    return Result(
        values, filled, survey.counts, warnings, seconds, settings, solution.details, error, expected_error,
        uncertainties, labels,
    )  # fmt: skip


def check_method(survey: Survey, options: FillOptions, uncertainty: bool = False) -> None:
    """Refuse a method that does not suit the image, and radii past the limits."""
    problem = _whole_problem(survey)
    asked = {f"`method: {options.method}`": options.method} | ({"`output.uncertainty`": "auto"} if uncertainty else {})
    for key, name in asked.items():
        if not (method := methods.named(name)).suits(problem):
            raise InputError(f"{key} needs {method.needs}, which this input has not. Change it, or `graph.weights`.")
    if isinstance(survey.topology, Grid):
        laplace.images.check(survey.topology, survey.manifold, options.graph)


def evaluate(survey: Survey, options: FillOptions, progress: Progress = silent) -> list[Score]:
    """Each method's error and time on known pixels that are hidden from it; over all phases, if there are several."""
    from ..auto import evaluation

    if not on_grids(_whole_problem(survey)):
        raise InputError(
            "Comparing methods needs a grid of pixels, so it does not work with `graph.weights`. Remove it."
        )
    check_method(survey, options)
    by_method: dict[str, list[Score]] = {}
    refusal = InputError("No pixel is known, so none can be hidden. Check the mask and the domain.")
    for _, problem in _problems(survey, _labels(survey)):
        settings = laplace.resolved(problem, Settings(options.graph, options.solver))
        meter = meter_of(progress, "evaluating", 100)
        try:
            with blas.single_threaded():
                for score in evaluation.scores(problem, settings, meter):
                    by_method.setdefault(score.method, []).append(score)
        except InputError as error:  # a phase of a few pixels must not stop the others
            refusal = error
        meter(1.0)
    if not by_method:
        raise refusal
    return [evaluation.pooled(scores) for scores in by_method.values()]


def _labels(survey: Survey) -> np.ndarray | None:
    labels = survey.image.labels
    if labels is None:
        return None
    labels = spread_labels(survey.topology, survey.depth, labels)
    labels[survey.missing & (survey.depth < 0)] = 0
    return labels


def _whole_problem(survey: Survey) -> Problem:
    depth = survey.depth.ravel()
    return Problem(survey.manifold, survey.topology, survey.points, depth == 0, depth > 0)


def _problems(survey: Survey, labels: np.ndarray | None) -> Iterator[tuple[int, Problem]]:
    """The image as one problem, or one for each phase with that phase as its domain."""
    whole = _whole_problem(survey)
    if labels is None:
        if survey.counts.known:
            yield 0, whole
        return
    for label, manifold in survey.phases.items():
        own = labels.ravel() == label
        if (known := whole.known & own).any():
            points = np.where(known[:, None], whole.points, manifold.origin)
            yield label, Problem(manifold, whole.topology, points, known, whole.missing & own)


def _estimate(problem: Problem, method: str, settings: Settings, uncertainty: bool, progress: Progress) -> Estimate:
    meter = meter_of(progress, method, len(problem.targets))
    methods.with_starts([method, "auto"] if uncertainty else [method])  # the limit holds only for what is loaded
    with blas.single_threaded():
        if uncertainty and method != "auto":
            from ..auto import selection

            estimate = selection.fill(problem, settings, method, meter)
        else:
            estimate = methods.run(problem, method, settings, meter)
    meter(1.0)
    return estimate


def _solve(
    survey: Survey, labels: np.ndarray | None, options: FillOptions, uncertainty: bool, progress: Progress
) -> _Solution:
    targets = np.flatnonzero(survey.depth > 0)
    given = Settings(options.graph, options.solver)
    solution = _Solution(np.empty((len(targets), survey.manifold.width)), np.full(len(targets), np.nan), given)
    if not len(targets):
        return solution

    phases, largest = {}, 0
    for label, problem in _problems(survey, labels):
        if not len(problem.targets):
            continue
        settings = laplace.resolved(problem, given)
        part = _estimate(problem, options.method, settings, uncertainty, progress)
        places = np.searchsorted(targets, problem.targets)
        solution.points[places] = part.points
        if part.uncertainty is not None:
            solution.uncertainty[places] = part.uncertainty
        phases[str(label)] = {"filled": len(places), **part.details}
        if len(places) > largest:  # the phase with the most filled pixels speaks for the map
            largest, solution.settings, solution.details = len(places), settings, dict(part.details)
    if len(survey.phases) > 1:
        solution.details["phases"] = phases
    return solution


def _error(survey: Survey, labels: np.ndarray | None, points: np.ndarray, truth: np.ndarray) -> dict[str, float] | None:
    usable = ~np.isnan(truth[:, 0])
    if not usable.any():
        return None
    parts: list[tuple[Manifold, np.ndarray]] = [(survey.manifold, usable)]
    if labels is not None:
        parts = [(phase, usable & (labels[survey.depth > 0] == label)) for label, phase in survey.phases.items()]
    distances = np.concatenate([manifold.distance(points[own], truth[own]) for manifold, own in parts])
    return {
        "mean": float(distances.mean()),
        "median": float(np.median(distances)),
        "max": float(distances.max()),
        "pixels": len(distances),
    }


def _settings(survey: Survey, options: FillOptions, resolved: Settings) -> dict[str, Any]:
    update = {"manifold": survey.geometry, "graph": resolved.graph, "solver": resolved.solver}
    fields = set(FillOptions.model_fields)
    settings = options.model_copy(update=update).model_dump(include=fields, exclude_none=True)
    return settings | survey.encoding.options.model_dump(exclude_none=True)
