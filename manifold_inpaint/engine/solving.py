"""From a survey to problems that a method can take, and from its estimates back to one point for each filled pixel."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import manifolds, methods, tuning
from ..compiled import blas
from ..methods import laplace
from ..options import FillOptions
from ..problem import Estimate, Problem, Settings
from ..progress import Meter, Progress, divide, meter_of, unmetered
from ..topology import WrappedGrid
from . import guiding
from .surveying import Survey
from .unrolling import Unrolled

Part = tuple[int, str]
"""A phase's label, and which part of its points is filled."""


@dataclass(frozen=True)
class Lessons:
    """What `auto` has learnt from one image, for others like it. One that is unlike it runs trials of its own."""

    repeats: float = 1
    """How many times the whole job's gaps are those of that image, which decides what is worth its time."""
    plans: Mapping[Part, tuple[Any, ...]] = field(default_factory=dict)


@dataclass
class Solution:
    """A row for each pixel to fill, in ascending order."""

    points: np.ndarray
    uncertainty: np.ndarray
    settings: Settings
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def whole_problem(survey: Survey) -> Problem:
    depth = survey.depth.ravel()
    problem = Problem(survey.manifold, survey.topology, survey.points, depth == 0, depth > 0)
    vars(problem)["depth"] = depth  # which spares a second search of the whole image
    return problem


def problems(survey: Survey, labels: np.ndarray | None) -> Iterator[tuple[int, Problem]]:
    """The image as one problem, or one for each phase with that phase as its domain."""
    whole = whole_problem(survey)
    if labels is None:
        if survey.counts.known:
            yield 0, whole
        return
    for label, manifold in survey.phases.items():
        own = labels.ravel() == label
        if (known := whole.known & own).any():
            points = np.where(known[:, None], whole.points, manifold.origin)
            yield label, Problem(manifold, whole.topology, points, known, whole.missing & own)


def prepared(problem: Problem, survey: Survey, method: str) -> Problem:
    """With the guides, and with the wild values as more gaps, as far as the method needs either."""
    chosen = methods.named(method)
    if survey.wild is not None and not chosen.copies_values:
        problem = problem.hiding(survey.wild.ravel())
    return guiding.guided(problem, survey) if chosen.uses_guides(problem) else problem


def without_seam(problem: Problem) -> Problem:
    """The problem that trials are made from."""
    return Unrolled(problem).once if isinstance(problem.topology, WrappedGrid) else problem


def _resolved(problem: Problem, given: Settings) -> Settings:
    return laplace.resolve(given, problem.manifold, problem.topology, problem.hole_radius)


class Solver:
    """Fills one image."""

    def __init__(self, survey: Survey, options: FillOptions, uncertainty: bool, lessons: Lessons) -> None:
        self.survey, self.options, self.lessons = survey, options, lessons
        self.needs_trials = uncertainty or options.method == "auto"

    def learn(self, labels: np.ndarray | None) -> Lessons:
        """The lessons so far, and this image's own where none of them fits it. Nothing is filled."""
        plans, given = dict(self.lessons.plans), Settings(self.options.graph, self.options.solver)
        methods.with_starts([self.options.method, "auto"])
        for label, asked in problems(self.survey, labels):
            with blas.single_threaded():
                model = without_seam(prepared(asked, self.survey, self.options.method))
                models = {"points": model} | ({"anisotropy": self._shapes(model)} if self.options.preserve else {})
                for name, each in models.items() if len(model.targets) else ():
                    plan = self._plan((label, name), each, _resolved(asked, given), unmetered)
                    if plan and not any(plan is other for other in plans.get((label, name), ())):
                        plans[label, name] = (*plans.get((label, name), ()), plan)
        return replace(self.lessons, plans=plans)

    def solve(self, labels: np.ndarray | None, progress: Progress) -> Solution:
        survey, method = self.survey, self.options.method
        targets, given = np.flatnonzero(survey.depth > 0), Settings(self.options.graph, self.options.solver)
        solution = Solution(np.empty((len(targets), survey.manifold.width)), np.full(len(targets), np.nan), given)
        methods.with_starts([method, "auto"] if self.needs_trials else [method])  # the limit holds for what is loaded
        phases, largest = {}, 0
        for label, asked in problems(survey, labels) if len(targets) else ():
            if not len(asked.targets):
                continue
            settings, meter = _resolved(asked, given), meter_of(progress, method, len(asked.targets))
            with blas.single_threaded():
                problem = prepared(asked, survey, method)
                part = self._preserving(label, problem, settings, meter)
            meter(1.0)
            places, own = np.searchsorted(targets, asked.targets), asked.missing[problem.targets]
            solution.points[places] = part.points[own]
            if part.uncertainty is not None:
                solution.uncertainty[places] = part.uncertainty[own]
            solution.warnings += [each for each in map(str, part.notices) if each not in solution.warnings]
            phases[str(label)] = {"filled": len(places), **part.details}
            if len(places) > largest:  # the phase with the most filled pixels speaks for the map
                largest, solution.settings, solution.details = len(places), settings, dict(part.details)
        if len(survey.phases) > 1 and phases:
            solution.details["phases"] = phases
        return solution

    def _preserving(self, label: int, problem: Problem, settings: Settings, meter: Meter) -> Estimate:
        """A mean of tensors whose axes differ is rounder than they are. So the eigenvalues get a fill of their own."""
        if not self.options.preserve:
            return self._across_seams((label, "points"), problem, settings, meter)
        manifold, (first, second) = problem.manifold, divide(meter, [2, 1])
        plain = self._across_seams((label, "points"), problem, settings, first)
        filled = self._across_seams((label, "anisotropy"), self._shapes(problem), settings, second)
        points = manifold.with_anisotropy(plain.points, filled.points)
        if plain.uncertainty is None:
            return replace(plain, points=points)
        return replace(
            plain,
            points=points,
            layers={"uncertainty": np.hypot(plain.uncertainty, manifold.distance(points, plain.points))},
        )

    def _shapes(self, problem: Problem) -> Problem:
        known = problem.manifold.anisotropy(problem.points[problem.known])
        numbers = np.zeros((problem.topology.size, known.shape[1]))
        numbers[problem.known] = known
        return problem.with_points(manifolds.flat([False] * known.shape[1]), numbers).guided_by(problem.guides)

    def _across_seams(self, part: Part, problem: Problem, settings: Settings, meter: Meter) -> Estimate:
        if not isinstance(problem.topology, WrappedGrid):
            return self._estimate(part, problem, problem, settings, meter)
        unrolled, method = Unrolled(problem), methods.named(self.options.method)
        estimate = self._estimate(part, unrolled.problem, unrolled.once, settings, meter)
        return unrolled.rolled_up(estimate, blending=not (method.copies_values or problem.manifold.grain_angle))

    def _estimate(self, part: Part, problem: Problem, model: Problem, settings: Settings, meter: Meter) -> Estimate:
        """Trials are made from `model`."""
        if not self.needs_trials:
            return methods.run(problem, self.options.method, settings, meter)
        learning, filling = divide(meter, [tuning.FILLED_IN_TRIALS, len(problem.targets)])
        plan = self._plan(part, model if len(model.targets) else problem, settings, learning)
        return self._method.fill(problem, None, replace(settings, calibration=plan), filling)

    def _plan(self, part: Part, model: Problem, settings: Settings, meter: Meter) -> Any:
        plans = self.lessons.plans.get(part, ())
        return self._method.calibrate(model, settings, meter, plans, self.lessons.repeats)

    @property
    def _method(self) -> Any:
        from .. import auto

        method = methods.named(self.options.method)
        return method if method.gives_uncertainty else auto.with_uncertainty(self.options.method)
