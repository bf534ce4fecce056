"""The hidden pixels of the trials so far, pooled, and what the candidates made of them."""

import numpy as np

from ..problem import Problem, Settings
from .blend import Blend
from .candidates import Candidate, Fills
from .predictions import Predictions, describe, joined, residues_in_groups
from .surroundings import surroundings_of
from .trials import Trial

MOST_REWEIGHTING = 4
"""Hidden pixels of a depth that is commoner in the real gaps count up to so many times more."""

_DEPTH_CLASSES = [1.5, 2.5, 4.5, 8.5, 16.5, 32.5]
_MOST_FITTED_PIXELS = 3001
"""Of more, every so-manyth fits the blend: neighbours tell much the same."""


class Evidence:
    truth: np.ndarray
    """(hidden, width)"""
    groups: np.ndarray
    """(hidden,): the pixels of a group err together, so the groups are the independent samples."""
    shares: np.ndarray
    """(hidden,): what each pixel counts for. They add up to 1."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        self.trials: list[tuple[Trial, Fills]] = []
        self._errors: dict[Candidate, np.ndarray] = {}
        self._described: dict[int, tuple[list[Candidate], Predictions]] = {}

    def __len__(self) -> int:
        return sum(len(trial.hidden) for trial, _ in self.trials)

    def add(self, trial: Trial) -> None:
        self.trials.append((trial, Fills(trial.problem, self.settings)))
        self._errors.clear()
        self.truth = np.concatenate([trial.truth for trial, _ in self.trials])
        groups = [surroundings_of(trial.problem).groups[trial.hidden] for trial, _ in self.trials]
        keys = np.concatenate([each * len(groups) + number for number, each in enumerate(groups)])
        self.groups = np.unique(keys, return_inverse=True)[1]
        self.shares = self._shares()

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
        return _effective_count(np.bincount(self.groups, self.shares))

    def errors(self, candidate: Candidate) -> np.ndarray:
        """(hidden,)"""
        if candidate not in self._errors:
            points = [fills.make([candidate]).made[candidate].points[trial.hidden] for trial, fills in self.trials]
            self._errors[candidate] = self.problem.manifold.distance(np.concatenate(points), self.truth)
        return self._errors[candidate]

    def error(self, candidate: Candidate) -> float:
        return float(self.shares @ self.errors(candidate))

    def excess(self, errors: np.ndarray, others: np.ndarray) -> tuple[float, float]:
        """By how much the mean of `errors` exceeds that of `others`, both (hidden,), and the standard error of that."""
        mean = float(self.shares @ (errors - others))
        deviations = np.bincount(self.groups, self.shares * (errors - others - mean))
        count = self.samples
        if count <= 2.5:
            return mean, np.inf
        return mean, float(np.sqrt((deviations**2).sum() * count / (count - 2)))

    def predictions(self, candidates: list[Candidate]) -> Predictions:
        """At the hidden pixels."""
        parts = []
        for number, (trial, fills) in enumerate(self.trials):
            if number not in self._described or not set(candidates) <= set(self._described[number][0]):
                points = fills.points(candidates)
                counts = residues_in_groups(trial.problem, points)
                self._described[number] = (
                    candidates,
                    describe(trial.problem, points, counts, trial.hidden, trial.stride),
                )
            described, predictions = self._described[number]
            if described != candidates:
                predictions = predictions.of_candidates([described.index(each) for each in candidates])
                self._described[number] = (candidates, predictions)
            parts.append(predictions)
        return joined(parts)

    def blend(self, predictions: Predictions, among: np.ndarray | None = None) -> Blend:
        """The one that fits the `predictions` at the hidden pixels, or at those of the mask `among`."""
        rows = np.arange(len(self)) if among is None else np.flatnonzero(among)
        rows = rows[:: 1 + len(rows) // _MOST_FITTED_PIXELS]
        predictions = predictions.of_pixels(rows)
        disagreement = predictions.distances.reshape(len(rows), -1).mean(axis=1)
        holes = _effective_count(np.bincount(self.groups[rows], self.shares[rows] * disagreement) + 1e-100)
        return Blend(self.problem.manifold, predictions, self.truth[rows], self.shares[rows], holes)

    def _shares(self) -> np.ndarray:
        """Such that each class of depths counts as much as among the real gaps."""
        hidden = np.searchsorted(_DEPTH_CLASSES, np.concatenate([trial.depths for trial, _ in self.trials]))
        real = np.searchsorted(_DEPTH_CLASSES, self.problem.depth[self.problem.targets])
        hidden_shares = np.bincount(hidden) / len(hidden)
        real_shares = np.bincount(real, minlength=len(hidden_shares)) / len(real)
        shares = np.clip(real_shares[hidden] / hidden_shares[hidden], 1 / MOST_REWEIGHTING, MOST_REWEIGHTING)
        return shares / shares.sum()


def _effective_count(weights: np.ndarray) -> float:
    """Kish's: how many equal samples tell as much as these weighted ones."""
    return float(1 / ((weights / weights.sum()) ** 2).sum())
