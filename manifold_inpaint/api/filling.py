"""Run the methods on a surveyed image."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import methods
from ..errors import InputError
from ..manifolds import Manifold
from ..options import FillOptions
from ..progress import Progress, silent
from .result import Result
from .spaces import Network
from .spreading import spread_labels
from .storing import store
from .surveying import Survey


@dataclass
class _Solution:
    """A row for each pixel to fill, in ascending order."""

    points: np.ndarray
    uncertainty: np.ndarray
    settings: methods.Settings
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
    """Refuse radii past the limits, and what needs a grid on a user's graph."""
    if not isinstance(survey.space, Network):
        methods.check(survey.space.grid, survey.manifold, options.graph)
    elif uncertainty or options.method != "infinity-laplace":
        what = "`output.uncertainty`" if uncertainty else f"`method: {options.method}`"
        raise InputError(
            f"{what} needs a grid of pixels, so it does not work with `graph.weights`. Remove one of them."
        )


def evaluate(survey: Survey, options: FillOptions, progress: Progress = silent) -> list[methods.Score]:
    """Each method's error and time on known pixels that are hidden from it; over all phases, if there are several."""
    if isinstance(survey.space, Network):
        raise InputError(
            "Comparing methods needs a grid of pixels, so it does not work with `graph.weights`. Remove it."
        )
    check_method(survey, options)
    settings = methods.Settings(options.graph, options.solver)
    by_method: dict[Any, list[methods.Score]] = {}
    refusal = InputError("No pixel is known, so none can be hidden. Check the mask and the domain.")
    for _, problem in _problems(survey, _labels(survey)):
        try:
            for score in methods.evaluate(problem, settings, progress):
                by_method.setdefault(score.method, []).append(score)
        except InputError as error:  # a phase of a few pixels must not stop the others
            refusal = error
    if not by_method:
        raise refusal
    return [pooled(scores) for scores in by_method.values()]


def pooled(scores: list[methods.Score]) -> methods.Score:
    """One method's scores on several phases or images, as one."""
    pixels = sum(score.pixels for score in scores)
    error = sum(score.error * score.pixels for score in scores) / pixels
    return methods.Score(scores[0].method, error, sum(score.seconds for score in scores), pixels)


def _labels(survey: Survey) -> np.ndarray | None:
    labels = survey.image.labels
    if labels is None:
        return None
    labels = spread_labels(survey.space, survey.depth, labels)
    labels[survey.missing & (survey.depth < 0)] = 0
    return labels


def _problems(survey: Survey, labels: np.ndarray | None) -> Iterator[tuple[int, methods.Problem]]:
    """The image as one problem, or one for each phase with that phase as its domain."""
    known = survey.known
    if labels is None:
        if survey.counts.known:
            yield 0, methods.Problem(survey.manifold, survey.grid, survey.points, survey.depth)
        return
    for label, manifold in survey.phases.items():
        own = labels == label
        if (known & own).any():
            points = np.where((known & own).reshape(-1, 1), survey.points, manifold.origin)
            depth = survey.space.depth(known & own, (survey.depth > 0) & own)
            yield label, methods.Problem(manifold, survey.grid, points, depth)


def _solve(
    survey: Survey, labels: np.ndarray | None, options: FillOptions, estimate: bool, progress: Progress
) -> _Solution:
    targets = np.flatnonzero(survey.depth > 0)
    settings = methods.Settings(options.graph, options.solver)
    solution = _Solution(np.empty((len(targets), survey.manifold.width)), np.full(len(targets), np.nan), settings)
    if not len(targets):
        return solution
    if isinstance(survey.space, Network):
        from ..solvers import user_graph

        solved = user_graph.solve(
            survey.manifold, survey.points, survey.known, survey.space.weights, options.solver, progress,
            survey.max_distance,
        )  # fmt: skip
        settings = methods.Settings(options.graph, solved.solver)
        return _Solution(solved.points[targets], solution.uncertainty, settings, solved.details)

    phases, largest = {}, 0
    for label, problem in _problems(survey, labels):
        if not len(problem.targets):
            continue
        part = methods.fill(problem, options.method, settings, progress, estimate)
        places = np.searchsorted(targets, problem.targets)
        solution.points[places] = part.points
        if part.uncertainty is not None:
            solution.uncertainty[places] = part.uncertainty
        phases[str(label)] = {"filled": len(places), **part.details}
        if len(places) > largest:  # the phase with the most filled pixels speaks for the map
            largest, solution.settings, solution.details = len(places), part.settings, dict(part.details)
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


def _settings(survey: Survey, options: FillOptions, resolved: methods.Settings) -> dict[str, Any]:
    update = {"manifold": survey.geometry, "graph": resolved.graph, "solver": resolved.solver}
    fields = set(FillOptions.model_fields)
    settings = options.model_copy(update=update).model_dump(include=fields, exclude_none=True)
    return settings | survey.encoding.options.model_dump(exclude_none=True)
