"""Run the methods on a surveyed image."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import catalog, methods, tuning
from ..compiled import blas, jit
from ..errors import InputError
from ..manifolds import Manifold, Quantity
from ..methods import laplace, residues
from ..options import FillOptions
from ..problem import Settings
from ..progress import Progress, meter_of, silent
from ..topology import Grid
from . import guiding
from .result import Result
from .solving import Lessons, Solver, prepared, problems, whole_problem, without_seam
from .spreading import spread_labels
from .storing import store
from .surveying import Survey

if TYPE_CHECKING:
    from ..auto.evaluation import Score


def start(method: str) -> None:
    """Load the libraries that a method needs, so that its first fill is not charged for them."""
    jit.start()
    methods.with_starts(catalog.METHODS | catalog.VARIANTS if method == "auto" else [method])


def fill(
    survey: Survey,
    options: FillOptions,
    truth: np.ndarray | None = None,
    truth_labels: np.ndarray | None = None,
    uncertainty: bool = False,
    progress: Progress = silent,
    lessons: Lessons | None = None,
) -> Result:
    """Fill by `options.method`. The manifold and `max_distance` are the survey's, and `seconds` includes its time."""
    start = time.perf_counter()
    check_method(survey, options)
    filled, warnings = survey.depth > 0, survey.warnings + _judge_method(survey, options)
    expected = None if truth is None else survey.decode_at(truth, np.flatnonzero(filled))  # a bad one is refused first
    labels = _labels(survey)
    solution = Solver(survey, options, uncertainty, lessons or Lessons()).solve(labels, progress)
    warnings += solution.warnings
    if not np.isfinite(solution.points).all():  # rounding would turn them into numbers that look real
        raise FloatingPointError(f"The method {options.method} gave points that are not finite. Try another `method`.")
    values = store(survey, filled, solution.points)

    error = None
    if expected is not None:
        wrong = np.zeros(len(expected), bool)
        if labels is not None and truth_labels is not None:
            wrong = (labels != truth_labels)[filled] & ~np.isnan(expected[:, 0])
            expected[wrong] = np.nan  # no distance joins two phases
        error = _error(survey, labels, survey.decode_at(values, np.flatnonzero(filled)), expected)
        if error is not None and truth_labels is not None and (len(survey.phases) > 1 or wrong.any()):
            error["wrong_phase"] = int(np.count_nonzero(wrong))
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
    details = {**survey.details, **_residues(survey, solution.points), **solution.details}
    seconds = survey.seconds + time.perf_counter() - start
    return Result(
        values, filled, survey.counts, warnings, seconds, settings, details, error, expected_error,
        uncertainties, labels,
    )  # fmt: skip


def teach(survey: Survey, options: FillOptions, uncertainty: bool, repeats: float) -> Lessons:
    """Run the trials once for a job with `repeats` times this image's gaps: a stack, or the regions of a scene."""
    return _taught(Lessons(repeats), survey, options, uncertainty)


def teaching_order(count: int) -> list[int]:
    """A stack's indices, with the first few spread over it."""
    return list(dict.fromkeys([count // 2, count // 6, 5 * count // 6, *range(count)]))


def teach_stack(surveys: Iterable[Survey], count: int, options: FillOptions, uncertainty: bool) -> Lessons:
    """From the first few images that have something to fill, in `teaching_order`. No more of them are read."""
    lessons = Lessons(count)
    if count > 1 and (uncertainty or options.method == "auto"):
        having_gaps = (survey for survey in surveys if survey.counts.filled)
        for survey in itertools.islice(having_gaps, min(tuning.TEACHING_IMAGES, count // 2)):
            if survey.counts.filled > tuning.MOST_PIXELS_OF_A_LESSON:
                break
            lessons = _taught(lessons, survey, options, uncertainty)
    return lessons


def _taught(lessons: Lessons, survey: Survey, options: FillOptions, uncertainty: bool) -> Lessons:
    if not (uncertainty or options.method == "auto") or not survey.counts.filled:
        return lessons
    check_method(survey, options)
    return Solver(survey, options, uncertainty, lessons).learn(_labels(survey))


def check_method(survey: Survey, options: FillOptions) -> None:
    """Refuse a method that does not suit the image, and radii past the limits."""
    if not methods.named(options.method).supports(whole_problem(survey)):
        raise InputError(f"`method: {options.method}` needs a grid of pixels, which this input has not. Try `auto`.")
    if options.preserve and not survey.manifold.has_anisotropy:
        raise InputError(f"`preserve: anisotropy` is for `manifold: spd`, not {survey.manifold.name}. Remove it.")
    guiding.check(survey)
    if isinstance(survey.topology, Grid):
        laplace.images.check(survey.topology, survey.manifold, options.graph)


def evaluate(survey: Survey, options: FillOptions, progress: Progress = silent) -> list[Score]:
    """Each method's error and time on known pixels that are hidden from it; over all phases, if there are several."""
    from ..auto import evaluation

    check_method(survey, options)
    by_method: dict[str, list[Score]] = {}
    refusal = InputError("No pixel is known, so none can be hidden. Check the mask and the domain.")
    for _, problem in problems(survey, _labels(survey)):
        settings = laplace.resolve(
            Settings(options.graph, options.solver), problem.manifold, problem.topology, problem.hole_radius
        )
        meter = meter_of(progress, "evaluating", 100)
        try:
            with blas.single_threaded():
                for score in evaluation.scores(without_seam(prepared(problem, survey, "auto")), settings, meter):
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


def _judge_method(survey: Survey, options: FillOptions) -> list[str]:
    warnings, image = [], survey.image
    if (image.guides or image.partners) and not uses_guides(options.method, survey):
        able = ", ".join(name for name in catalog.METHODS if uses_guides(name, survey))
        key = "`guide`" if image.guides else "`input.joint`"
        warnings.append(f"`method: {options.method}` cannot use {key} here, and ignores it. These can: {able}.")
    is_default = "method" not in options.model_fields_set
    if is_default and survey.manifold.grain_angle and not image.phases and survey.counts.filled:
        from ..methods.edges import regions

        if regions.has_grains(whole_problem(survey)):
            warnings.append(judge_default_on_grains(options.method))
    return warnings


def judge_default_on_grains(method: str) -> str:
    return (
        f"The default method, {method}, suits grains less well than `method: auto` does. Name a `method` to settle it."
    )


def uses_guides(name: str, survey: Survey) -> bool:
    method, problem = methods.named(name), whole_problem(survey)
    return method.uses_guides(problem) and method.supports(problem)


def _residues(survey: Survey, points: np.ndarray) -> dict[str, int]:
    """For angles in a plane."""
    grid = survey.topology
    if survey.manifold.quantity is not Quantity.ANGLE or not isinstance(grid, Grid) or grid.extended_axes != 2:
        return {}
    return {"residues": residues.count(whole_problem(survey), points)}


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
