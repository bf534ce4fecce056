"""The filters' errors, estimated without the truth, and the blend whose error is least.

For measurements y with Gaussian noise n, Stein (1981) gives the risk of an estimate f(y):

    E |f - truth|² = E |f - y|² + 2 E n·f - E |n|².

E n·f is measured by running the filters again with a little more noise (Ramani, Blu and Unser 2008), which has the
correlation of the real one. The risk is quadratic in the weights of a blend (Blu and Luisier 2007).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from .filters import FILTERS
from .observations import Observations

Weights = Mapping[str, float]
"""By the names of filters. They are positive, and add up to 1."""

_PROBE = 0.1
"""The added noise over the real one. Less makes the estimate erratic, and more judges the filters on another image."""
_PRIOR_STRENGTH = 150.0
"""The risk, in variances of one measurement, that moving all the weight away from the prior must save.

It matters only in a small image, whose estimate of the risk is erratic.
"""
_MODEL_ERROR = 0.4
"""The noise is never known exactly, so a filter must gain more to be chosen the farther it lies from the prior."""
_FARTHEST = 0.15
"""As a share of the noise's energy. No error in the noise excuses more, so a filter that fails is still dropped."""
_LEAST_WEIGHT = 0.03


def blended(observed: Observations, weights: Weights) -> np.ndarray:
    """(pixels, channels)"""
    total = np.zeros_like(observed.start)
    for name, weight in weights.items():
        total += weight * FILTERS[name](observed)
    return total


@dataclass(frozen=True)
class Probe:
    """The same observations twice: as they are, and with more noise."""

    observed: Observations
    noisier: Observations
    as_used: Callable[[np.ndarray], np.ndarray] = np.asarray
    """Takes a filter's result (pixels, channels) to what will count of it, where it is projected on a manifold."""
    _results: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, observed: Observations, noise: np.ndarray) -> "Probe":
        """`noise` (pixels, channels) is like the real one, in units of each measurement's standard deviation."""
        return cls(observed, observed.with_more_noise(_PROBE * noise))

    def _terms(self, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """G (filters, filters) and b (filters,): the risk of the weights w is wᵀ G w - 2 bᵀ w and a constant.

        Pixels count by 1 / their noise's standard deviation, which makes the sum like one of distances.
        """
        observed = self.observed
        known = np.flatnonzero(observed.precision > 0)
        precision = observed.precision[known, None]
        scale = np.sqrt(observed.local_variance[known, None])
        roots = np.sqrt(precision * scale / scale.mean())
        for name in set(names) - set(self._results):
            self._results[name] = np.array(
                [self.as_used(FILTERS[name](each))[known] for each in (observed, self.noisier)]
            )
        results, probed = np.stack([self._results[name] for name in names], axis=1)
        centre = results.mean(axis=0)
        offsets = ((results - centre) * roots).reshape(len(names), -1)
        responses = ((probed - results) * roots).reshape(len(names), -1)
        misfit = ((observed.start + observed.residuals)[known] - centre) * roots
        added = (self.noisier.residuals - observed.residuals)[known] * roots
        return offsets @ offsets.T, offsets @ misfit.ravel() - responses @ added.ravel() / _PROBE**2

    def best(self, names: list[str]) -> Weights:
        """The blend of these filters with the least risk."""
        gram, linear = self._terms(names)
        prior = np.array([FILTERS[name].prior for name in names]) + 1e-9
        prior /= prior.sum()
        from_prior = np.diag(gram) - 2 * gram @ prior + prior @ gram @ prior  # each filter's squared distance
        of_noise = np.count_nonzero(self.observed.precision) * self.observed.dimension
        pulls = _PRIOR_STRENGTH + _MODEL_ERROR * np.minimum(from_prior, _FARTHEST * of_noise) + 1e-9 * np.diag(gram)
        gram += np.diag(pulls)
        linear += pulls * prior - linear.mean()
        root = np.linalg.cholesky(gram)
        heavy = 1e3 * np.sqrt(gram.max())  # the weight of the row that makes the sum 1
        system = np.vstack([root.T, np.full(len(names), heavy)])
        found = optimize.nnls(system, np.append(np.linalg.solve(root, linear), heavy), maxiter=1000)[0]
        weights = dict(zip(names, found.tolist(), strict=True))
        return only(weights, [name for name in names if weights[name] >= _LEAST_WEIGHT])

    def excess(self, weights: Weights, other: Weights) -> np.ndarray:
        """(pixels,): by how much the squared error of one blend exceeds that of another."""
        observed = self.observed
        names = list({**weights, **other})
        gram, linear = self._terms(names)
        vectors = [np.array([each.get(name, 0.0) for name in names]) for each in (weights, other)]
        risks = [vector @ gram @ vector - 2 * linear @ vector for vector in vectors]
        apart = vectors[0] - vectors[1]
        share = np.clip((risks[0] - risks[1]) / max(apart @ gram @ apart, 1e-300), -1, 1)
        squares = ((blended(observed, weights) - blended(observed, other)) ** 2).sum(axis=1)
        return share * observed.links.blurred(squares, 6)

    def squared_error(self, weights: Weights) -> np.ndarray:
        """(pixels,): that of a blend, if it is about the best estimate. Then it equals E n·f, by Tweedie's formula.

        That product is too erratic at a pixel, and so only scales the noise that the blend lets through.
        """
        observed = self.observed
        response = (blended(self.noisier, weights) - blended(observed, weights)) / _PROBE
        added = (self.noisier.residuals - observed.residuals) / _PROBE
        passed = (response**2).sum(axis=1)
        ratio = observed.precision @ (response * added).sum(axis=1) / max(observed.precision @ passed, 1e-300)
        return np.clip(ratio, 0.2, 3) * observed.links.blurred(passed, 24)


def only(weights: Weights, names: list[str]) -> Weights:
    """The blend of these filters, or of the heaviest alone if there are none."""
    names = names or sorted(weights, key=weights.__getitem__)[-1:]
    return {name: weights[name] / sum(weights[each] for each in names) for name in names}
