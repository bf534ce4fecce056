"""Choose and blend methods by how well they fill hidden pixels, and estimate the error the same way."""

from dataclasses import dataclass

import numpy as np

from .. import catalog, methods
from ..compiled import threads
from ..problem import Estimate, Problem, Settings
from ..progress import Meter, divide
from . import trials, uncertainty
from .blend import Blend, Blended, Opinions


class Fills:
    """The results of methods on one problem."""

    def __init__(self, problem: Problem, names: list[str], settings: Settings, meter: Meter) -> None:
        self.problem, self.points, self.seconds = problem, {}, {}
        self.details: dict[str, object] = {}
        for name, estimate, seconds in methods.run_each(problem, names, settings, meter):
            self.points[name], self.seconds[name] = estimate.points, seconds
            self.details |= estimate.details


def candidates(problem: Problem) -> list[str]:
    names = [name for name in catalog.METHODS | catalog.VARIANTS if name != "auto"]
    return [name for name in names if methods.named(name).suits(problem)]


_FEWEST_HIDDEN = 12
_PILOT_PIXELS = 2000
_HOPELESS = 1.15
"""After the pilot trials, a recipe this many times worse than the best is dropped if it adds nothing to the blend."""

_WORTH = 2e-4, 6e-3
_LARGE_JOB = 400_000
"""The share by which a recipe must lower the error for each unit of its cost: in a tiny job, and in a large one."""

_CHUNK = 16384


@dataclass(frozen=True)
class Lesson:
    """What the trials taught."""

    names: list[str]
    blend: Blend
    error_model: uncertainty.ErrorModel
    errors: dict[str, float]
    """Of each recipe alone, on the trials that all of them ran on."""
    hidden: int

    def apply(self, fills: Fills) -> Blended:
        def blend(span: slice) -> Blended:
            return self.blend(_opinions(fills, self.names, span))

        pieces = threads.each(blend, threads.spans(len(fills.problem.targets), _CHUNK))
        return Blended(*map(np.concatenate, zip(*pieces, strict=True)))


def fill(problem: Problem, settings: Settings, only: str | None, meter: Meter) -> Estimate:
    """Blend the best recipes, or run `only` one; either way with an uncertainty where enough pixels are known."""
    learning, filling = divide(meter, [trials.FILLED_PIXELS, len(problem.targets)])
    lesson = learn(problem, settings, [only] if only else candidates(problem), learning)
    if lesson is None:
        # Copies of one point mean symmetry, and so most likely grains, which must not be averaged.
        name = only or ("nearest" if problem.manifold.has_copies else "smooth")
        fills = Fills(problem, [name], settings, filling)
        choice = {"weights": {name: 1.0}, "trial_errors": {}, "hidden_pixels": 0}
        return Estimate(fills.points[name], fills.details | ({} if only else {"auto": choice}))

    fills = Fills(problem, [*lesson.names, "smooth"], settings, filling)
    blended = lesson.apply(fills)
    expected = lesson.error_model(uncertainty.signs(problem, blended, fills.points["smooth"]))
    if only:
        return Estimate(fills.points[only], fills.details, uncertainty=expected)
    weights = dict(zip(lesson.names, blended.weights.mean(axis=0).tolist(), strict=True))
    choice = {"weights": weights, "trial_errors": lesson.errors, "hidden_pixels": lesson.hidden}
    return Estimate(blended.points, fills.details | {"auto": choice}, uncertainty=expected)


def learn(problem: Problem, settings: Settings, names: list[str], meter: Meter) -> Lesson | None:
    """None if too few pixels are known to hide some."""
    drawn = trials.draw(problem, seed=0)
    hidden = np.cumsum([0] + [len(trial.hidden) for trial in drawn])
    if hidden[-1] < _FEWEST_HIDDEN:
        return None
    pilots = min(int(np.searchsorted(hidden, min(_PILOT_PIXELS, hidden[-1] / 3))), len(drawn))
    meters = divide(meter, [len(trial.problem.targets) for trial in drawn])
    done: list[Fills] = []

    def run(stop: int) -> _Evidence:
        for trial, trial_meter in zip(drawn[len(done) : stop], meters[len(done) : stop], strict=True):
            done.append(Fills(trial.problem, [*names, "smooth"], settings, trial_meter))
        return _Evidence(problem, drawn[:stop], done)

    evidence = run(pilots)
    errors = {name: evidence.error(evidence.opinions([name]).points[:, 0]) for name in names}
    hopeless = [name for name in names if errors[name] > _HOPELESS * min(errors.values())]
    names = _pruned(evidence, names, hopeless, _WORTH[0])
    evidence = run(len(drawn))
    names = _pruned(evidence, names, names, float(np.interp(len(problem.targets), (0, _LARGE_JOB), _WORTH)))

    blend, signs, misses = Blend(problem.manifold, evidence.opinions(names), evidence.truth), [], []
    for trial, fills in zip(drawn, done, strict=True):
        blended = blend(_opinions(fills, names, slice(None)))
        signs.append(uncertainty.signs(trial.problem, blended, fills.points["smooth"])[trial.hidden])
        misses.append(problem.manifold.distance(blended.points[trial.hidden], trial.truth))
    return Lesson(names, blend, uncertainty.ErrorModel(np.vstack(signs), np.hstack(misses)), errors, int(hidden[-1]))


def _opinions(fills: Fills, names: list[str], which: slice | np.ndarray) -> Opinions:
    depth = fills.problem.depth[fills.problem.targets[which]]
    return Opinions(np.stack([fills.points[name][which] for name in names], axis=1), depth)


class _Evidence:
    """The hidden pixels of several trials, pooled."""

    def __init__(self, problem: Problem, drawn: list[trials.Trial], fills: list[Fills]) -> None:
        self.manifold, self.trials = problem.manifold, list(zip(drawn, fills, strict=True))
        self.truth = np.concatenate([trial.truth for trial in drawn])

    def opinions(self, names: list[str]) -> Opinions:
        pieces = [_opinions(fills, names, trial.hidden) for trial, fills in self.trials]
        return Opinions(*map(np.concatenate, zip(*pieces, strict=True)))

    def error(self, points: np.ndarray) -> float:
        return float(self.manifold.distance(points, self.truth).mean())


def _pruned(evidence: _Evidence, names: list[str], doubtful: list[str], worth: float) -> list[str]:
    """Drop doubtful recipes, the least useful first, while that raises the error by less than the time is worth."""
    while len(names) > 1 and set(names) & set(doubtful):
        opinions = evidence.opinions(names)
        blend = Blend(evidence.manifold, opinions, evidence.truth)
        tried = [index for index, name in enumerate(names) if name in doubtful]
        error, *errors = (evidence.error(each.points) for each in blend.leaving_out(opinions, [None, *tried]))
        cost, gains = methods.cost([*names, "smooth"]), {}
        for index, without in zip(tried, errors, strict=True):
            saved = cost - methods.cost([*names[:index], *names[index + 1 :], "smooth"])
            gains[names[index]] = without - error * (1 + worth * (saved + 0.2))
        least = min(gains, key=gains.__getitem__)
        if gains[least] > 0:
            break
        names = [name for name in names if name != least]
    return names
