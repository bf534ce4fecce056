"""The hidden pixels of the trials so far, pooled, and what the candidates made of them."""

import numpy as np

from ..problem import Problem, Settings
from .blend import Blend
from .candidates import Candidate, Estimates
from .predictions import Predictions, describe, joined
from .surroundings import surroundings_of
from .trials import Trial

_DEPTH_CLASSES = [1.5, 2.5, 4.5, 8.5, 16.5, 32.5]
_MOST_REWEIGHTING = 4


class Evidence:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.trials: list[tuple[Trial, Estimates]] = []
        self._described: dict[int, tuple[list[Candidate], Predictions]] = {}

    def add(self, trial: Trial, candidates: list[Candidate]) -> None:
        self.trials.append((trial, Estimates(trial.problem, self.settings).make(candidates)))
        self.truth = np.concatenate([trial.truth for trial, _ in self.trials])
        """(hidden, width)"""
        groups = [surroundings_of(trial.problem).groups[trial.hidden] for trial, _ in self.trials]
        keys = np.concatenate([each * len(groups) + number for number, each in enumerate(groups)])
        self.groups = np.unique(keys, return_inverse=True)[1]
        """The pixels of a group err together, so the groups are the independent samples."""
        self.shares = self._shares()
        """What each hidden pixel counts for. They add up to 1."""

    def run(self, candidates: list[Candidate]) -> None:
        for _, estimates in self.trials:
            estimates.make(candidates)

    def keep_guides(self, names: list[str]) -> None:
        """Drop the others from the trials so far, and forget what was made with them."""
        for number, (trial, estimates) in enumerate(self.trials):
            if (fewer := trial.with_guides(names)).problem is not trial.problem:
                unguided = {each: made for each, made in estimates.made.items() if not each.guided}
                self.trials[number] = fewer, Estimates(fewer.problem, self.settings, unguided)

    def __len__(self) -> int:
        return sum(len(trial.hidden) for trial, _ in self.trials)

    @property
    def samples(self) -> float:
        """About how many independent ones there are."""
        return float(1 / (np.bincount(self.groups, self.shares) ** 2).sum())

    def _shares(self) -> np.ndarray:
        """Such that each class of depths counts as much as among the real gaps."""
        depths = np.concatenate([t.stride * t.problem.depth[t.problem.targets[t.hidden]] for t, _ in self.trials])
        classes = [np.searchsorted(_DEPTH_CLASSES, each) for each in (depths, self.problem.depth[self.problem.targets])]
        hidden, real = (np.bincount(each, minlength=len(_DEPTH_CLASSES) + 1) / len(each) for each in classes)
        shares = np.clip(real[classes[0]] / hidden[classes[0]], 1 / _MOST_REWEIGHTING, _MOST_REWEIGHTING)
        return shares / shares.sum()

    def points(self, candidate: Candidate) -> np.ndarray:
        return np.concatenate([made.make([candidate]).made[candidate].points[t.hidden] for t, made in self.trials])

    def misses(self, points: np.ndarray) -> np.ndarray:
        return self.problem.manifold.distance(points, self.truth)

    def error(self, candidate: Candidate) -> float:
        return float(self.shares @ self.misses(self.points(candidate)))

    def excess(self, misses: np.ndarray, others: np.ndarray) -> tuple[float, float]:
        """By how much the mean of `misses` exceeds that of `others`, and the standard error of that."""
        mean = float(self.shares @ (misses - others))
        deviations = np.bincount(self.groups, self.shares * (misses - others - mean))
        count = self.samples
        return mean, float(np.sqrt((deviations**2).sum() * count / (count - 2))) if count > 2.5 else np.inf

    def predictions(self, candidates: list[Candidate]) -> Predictions:
        parts = []
        for number, (trial, estimates) in enumerate(self.trials):
            if number not in self._described or not set(candidates) <= set(self._described[number][0]):
                points = estimates.make(candidates).points(candidates)
                self._described[number] = candidates, describe(trial.problem, points, trial.hidden, trial.stride)
            described, predictions = self._described[number]
            parts.append(predictions.of_candidates([described.index(each) for each in candidates]))
        return joined(parts)

    def blend(self, candidates: list[Candidate]) -> tuple[Blend, Predictions]:
        predictions = self.predictions(candidates)
        weighty = np.bincount(self.groups, self.shares * predictions.apart.mean(axis=(1, 2))) + 1e-300
        holes = 1 / ((weighty / weighty.sum()) ** 2).sum()  # where all agree, a hole teaches nothing
        return Blend(self.problem.manifold, predictions, self.truth, self.shares, holes), predictions
