"""The hidden pixels of the trials so far, pooled, and what the candidates made of them."""

import numpy as np

from ..methods.sampling import at_most
from ..problem import Problem, Settings
from .blend import Blend, Predictions
from .candidates import Candidate, Fills
from .surroundings import effective_count, surroundings_of
from .trials import Trial

_MOST_FITTED_PIXELS = 3001
"""Of more, every so-manyth fits the blend: neighbours tell much the same."""


class Evidence:
    truth: np.ndarray
    """(hidden, width)"""
    groups: np.ndarray
    """(hidden,): the pixels of a group err together, so the groups are the independent samples."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        self.trials: list[tuple[Trial, Fills]] = []
        self._errors: dict[Candidate, np.ndarray] = {}

    def __len__(self) -> int:
        return sum(len(trial.hidden) for trial, _ in self.trials)

    def add(self, trial: Trial) -> None:
        self.trials.append((trial, Fills(trial.problem, self.settings)))
        self._errors.clear()
        self.truth = np.concatenate([trial.truth for trial, _ in self.trials])
        groups = [surroundings_of(trial.problem).groups[trial.hidden] for trial, _ in self.trials]
        keys = np.concatenate([each * len(groups) + number for number, each in enumerate(groups)])
        self.groups = np.unique(keys, return_inverse=True)[1]

    def run(self, candidates: list[Candidate]) -> None:
        """They would run anyway when they are asked about, but not side by side."""
        for _, fills in self.trials:
            fills.make(candidates)

    def keep_guides(self, names: list[str]) -> None:
        """Drop the others from the trials so far, and forget what was made with them."""
        for number, (trial, fills) in enumerate(self.trials):
            fewer = trial.with_guides(names)
            if fewer.problem is not trial.problem:
                unguided = {each: made for each, made in fills.made.items() if not each.guided}
                self.trials[number] = (fewer, Fills(fewer.problem, self.settings, unguided))
                self._errors.clear()

    @property
    def samples(self) -> float:
        """About how many independent ones there are."""
        return effective_count(np.bincount(self.groups))

    def errors(self, candidate: Candidate) -> np.ndarray:
        """(hidden,)"""
        if candidate not in self._errors:
            points = [fills.make([candidate]).made[candidate].points[trial.hidden] for trial, fills in self.trials]
            self._errors[candidate] = self.problem.manifold.distance(np.concatenate(points), self.truth)
        return self._errors[candidate]

    def error(self, candidate: Candidate) -> float:
        return float(self.errors(candidate).mean())

    def excess(self, errors: np.ndarray, others: np.ndarray) -> tuple[float, float]:
        """By how much the mean of `errors` exceeds that of `others`, both (hidden,), and the standard error of that."""
        mean = float((errors - others).mean())
        deviations = np.bincount(self.groups, errors - others - mean) / len(errors)
        count = self.samples
        if count <= 2.5:
            return mean, np.inf
        return mean, float(np.sqrt((deviations**2).sum() * count / (count - 2)))

    def predictions(self, candidates: list[Candidate]) -> Predictions:
        """At the hidden pixels."""
        parts = [
            Predictions.of(trial.problem, fills.points(candidates), trial.stride).of_pixels(trial.hidden)
            for trial, fills in self.trials
        ]
        return Predictions(*map(np.concatenate, zip(*parts, strict=True)))._replace(groups=self.groups)

    def blend(self, predictions: Predictions, among: np.ndarray | None = None) -> Blend:
        """The one that fits the `predictions` at the hidden pixels, or at those of the mask `among`."""
        rows = at_most(_MOST_FITTED_PIXELS, np.arange(len(self)) if among is None else np.flatnonzero(among))
        return Blend(self.problem.manifold, predictions.of_pixels(rows), self.truth[rows])
