"""A denoiser as a `Method`: it estimates the known pixels, and then `auto` fills the gaps from those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import auto
from ..methods import nearest
from ..notices import Notice
from ..problem import Estimate, Problem, Settings
from ..progress import Meter, divide, unmetered
from . import parts
from .estimation import Blend, Denoised, denoised

_SAMPLE_PIXELS = 2**16
"""In a larger image, the blend is found in a region of this size, or half that in a large job."""
_LARGE_JOB = 2**19
"""Pixels, beyond which a filter must have a fair share of the blend to be worth its time."""
_MOST_UNLIKE = 1.5
"""Images share a blend if their typical steps between neighbours are within this factor."""
_TOO_MUCH_NOISE = (
    "`denoise.noise` is far more than neighbouring pixels differ by, so {used:.3g} was used instead. Check its units: "
    "angles are in radians."
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The noise itself is measured in each tile and image anew."""

    blends: tuple[Blend, ...]
    """One for each factor of the manifold."""
    step: float
    """The typical distance between known neighbours in the image that they were found for."""
    fill: Any
    """The calibration of the method that fills the gaps."""


@dataclass(frozen=True)
class Denoiser:
    family: str | None
    """Of the filters that it blends; None for all."""

    def calibrate(
        self, problem: Problem, settings: Settings, meter: Meter, earlier: Sequence[Calibration], repeats: float
    ) -> Calibration:
        step = float(np.median(_steps(problem)))
        alike = [each for each in earlier if max(each.step, step) <= _MOST_UNLIKE * min(each.step, step)]
        blends = alike[0].blends if alike else self._blends(problem, settings, repeats)
        fill = alike[0].fill if alike else None
        if len(problem.gaps) and auto.METHOD.calibrate:
            plain = self._known(problem, settings, blends, unmetered)[0]
            fills = [each.fill for each in earlier if each.fill is not None]
            fill = auto.METHOD.calibrate(plain, replace(settings, calibration=None), meter, fills, repeats)
        return next((each for each in alike if each.fill is fill), None) or Calibration(blends, step, fill)

    def _blends(self, problem: Problem, settings: Settings, repeats: float) -> tuple[Blend, ...]:
        is_large = repeats * len(problem.targets) > _LARGE_JOB
        sample = parts.sample_of(problem, _SAMPLE_PIXELS // (1 + is_large))
        return tuple(each.blend for each in self._known(sample, settings, None, unmetered, is_large)[1])

    def _known(
        self,
        problem: Problem,
        settings: Settings,
        blends: tuple[Blend, ...] | None,
        meter: Meter,
        is_large: bool = False,
    ) -> tuple[Problem, list[Denoised]]:
        """The plain problem whose known pixels are denoised, and the result for each factor.

        They are kept with the problem, as the calibration and the fill may both need them.
        """
        key = self, settings.noise
        given = credible(problem, settings.noise)
        kept = problem.derived.get(key)
        if kept and blends in (kept[0], tuple(each.blend for each in kept[2])):
            return kept[1:]
        divided = parts.parts_of(problem)
        meters = divide(meter, [part.problem.manifold.width for part in divided])
        points = problem.points.copy()
        results = []
        for part, blend, step in zip(divided, blends or [None] * len(divided), meters, strict=True):
            results.append(denoised(part.problem, self.family, given, blend, is_large, step))
            points[problem.known, part.columns] = results[-1].points
        plain = replace(problem, points=points, confidence=None, denoising=False)
        problem.derived[key] = blends, plain, results
        return plain, results

    def fill(self, problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
        calibration = settings.calibration or self.calibrate(problem, settings, unmetered, (), 1)
        filtering, filling = divide(meter, [len(problem.targets), 3 * len(problem.gaps)])
        plain, results = self._known(problem, settings, calibration.blends, filtering)
        points = plain.points.copy()
        uncertainty = np.zeros(len(points))
        uncertainty[problem.known] = np.sqrt(sum(each.uncertainty**2 for each in results))
        gaps = Estimate(points[:0])
        if len(problem.gaps):
            gaps = auto.METHOD.fill(plain, None, replace(settings, calibration=calibration.fill), filling)
            points[problem.gaps] = gaps.points
            # The fill was judged against denoised pixels, and so its error adds to theirs.
            own = 0.0 if gaps.uncertainty is None else gaps.uncertainty
            uncertainty[problem.gaps] = np.hypot(own, uncertainty[nearest.sources(plain)])
        notices = tuple(_on_all_targets(problem, notice) for notice in gaps.notices)
        if (given := credible(problem, settings.noise)) != settings.noise:
            notices += (Notice(_TOO_MUCH_NOISE, facts={"used": given}),)
        layers = {"uncertainty": uncertainty[problem.targets]}
        return Estimate(points[problem.targets], gaps.details | _details(results), notices, layers)


def _on_all_targets(problem: Problem, notice: Notice) -> Notice:
    """A notice about the gaps, with its mask over the known pixels too."""
    if notice.where is None:
        return notice
    where = np.zeros(problem.topology.size, bool)
    where[problem.gaps] = notice.where
    return replace(notice, where=where[problem.targets])


def _details(results: list[Denoised]) -> dict[str, Any]:
    names = dict.fromkeys(name for each in results for name in each.blend.weights)
    weights = {name: sum(each.blend.weights.get(name, 0.0) for each in results) / len(results) for name in names}
    noise = float(np.sqrt(np.mean([each.noise**2 for each in results])))
    return {"noise": noise, "denoising": {"weights": weights, "correlation": max(each.correlation for each in results)}}


def _steps(problem: Problem) -> np.ndarray:
    """A sample of the distances between known neighbours; a single 0 if there are none."""
    known = np.flatnonzero(problem.known)
    known = known[:: 1 + len(known) // 5003]
    rows, others, _ = problem.topology.neighbors(known, problem.known)
    return problem.manifold.distance(problem.points[known[rows]], problem.points[others]) if len(rows) else np.zeros(1)


def credible(problem: Problem, given: float | None) -> float | None:
    """The user's level, but no more than the image can hold: even smooth noise makes half as large steps."""
    steps = _steps(problem)
    return min(given, 2 * float(np.sqrt(np.mean(steps**2)))) if given and len(steps) > 20 else given
