"""One estimate from several, and its expected error, both as trials have shown them to be.

The base b is a weighted mean of the estimates. To it is added a linear combination of differences from b: those of each
estimate, of b smoothed, and of the readings at an outage's ends. Its weights change with the distance from those ends,
and with how many of the neighbours are silent.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from .estimates import Estimates
from .network import Network, Series
from .regression import lengths_of

_PENALTY = 3
"""Holds the combination near 0 as so many outages would in which the base is right."""
_SHARPNESS = 8
"""An estimate's share of the base falls with this power of its error."""
_FADING = (1.5, 8)  # rows
_PASSES = 12


@dataclass(frozen=True)
class Case:
    """A series with its estimates; in a trial, with the chart (columns, wanted rows) of the truth."""

    series: Series
    estimates: Estimates
    truth: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))


@dataclass(frozen=True)
class Blend:
    shares: dict[str, float]
    errors: dict[str, float]
    """Each estimate's mean, in the trials."""
    weights: np.ndarray | None = None
    """(terms,)"""

    @classmethod
    def fit(cls, network: Network, names: Sequence[str], cases: Sequence[Case]) -> "Blend":
        """To the trials' `cases`, of which there may be none. `names` are those of the real estimates."""
        if not cases:
            return cls({"veer" if "veer" in names else "own": 1.0}, {})
        truth = np.concatenate([case.truth for case in cases], axis=1)
        errors = {}
        for name in names:
            found = np.hstack([network.chart(case.estimates.fills[name][:, case.series.wanted]) for case in cases])
            errors[name] = float(lengths_of(network.minus(found, truth)).mean())
        merits = {
            name: ((min(errors.values()) + 1e-100) / (error + 1e-100)) ** _SHARPNESS for name, error in errors.items()
        }
        blend = cls({name: merit / sum(merits.values()) for name, merit in merits.items()}, errors)
        bases, terms = map(np.hstack, zip(*(blend._terms(network, case) for case in cases), strict=True))
        outages = sum(ndimage.label(case.series.wanted)[1] for case in cases)
        return replace(blend, weights=_least_distances(terms, network.minus(truth, bases), _PENALTY / outages))

    def chart(self, network: Network, case: Case) -> np.ndarray:
        """(columns, wanted rows)"""
        base, terms = self._terms(network, case)
        return base if self.weights is None else base + terms @ self.weights

    def signs(self, network: Network, case: Case) -> np.ndarray:
        """(wanted rows, signs): sizes that grow with the error, the first of which is kriging's own."""
        estimates = case.estimates
        series = case.series
        base = network.chart(self._base(estimates))
        spread = sum(
            share * lengths_of(network.minus(network.chart(estimates.fills[name]), base))
            for name, share in self.shares.items()
        )
        steps = lengths_of(network.minus(np.diff(base, prepend=base[:, :1]), np.zeros(1)))
        kriged = np.sqrt(sum(share * estimates.variances[name] for name, share in self.shares.items()))
        before, after = _ends(series)
        nearby = ndimage.uniform_filter1d(steps * series.known, 13) / (
            ndimage.uniform_filter1d(1.0 * series.known, 13) + 1e-9
        )
        local = [ndimage.gaussian_filter1d(each, 2) for each in (spread, steps, estimates.disagreement)]
        signs = [kriged, np.sqrt(estimates.variances["own"]), *local, np.hypot(nearby[before], nearby[after])]
        return np.column_stack([*signs, estimates.unheard, abs(after - before)])[series.wanted]

    def _base(self, estimates: Estimates) -> np.ndarray:
        return np.sum([share * estimates.fills[name] for name, share in self.shares.items()], axis=0)

    def _terms(self, network: Network, case: Case) -> tuple[np.ndarray, np.ndarray]:
        """At the wanted rows: the base's chart (columns, rows), and the differences (columns, rows, terms)."""
        series = case.series
        wanted = series.wanted
        channels = self._base(case.estimates)
        base = network.chart(channels[:, wanted])
        ends = [each[wanted] for each in _ends(series)]
        distances = [abs(series.times[wanted] - series.times[each]) / series.step for each in ends]
        nearness = np.exp(-np.minimum(*distances) / 4)

        def toward(rows: np.ndarray) -> np.ndarray:
            return network.minus(network.chart(rows), base)

        others = [toward(fill[:, wanted]) for fill in case.estimates.fills.values()]
        others += [toward(ndimage.gaussian_filter1d(channels, rows, mode="nearest")[:, wanted]) for rows in (1.5, 5)]
        gates = [1, nearness, case.estimates.unheard[wanted]]
        terms = [other * gate for other in others for gate in gates]
        for fading in _FADING:
            pulls = (toward(channels[:, end]) * np.exp(-far / fading) for end, far in zip(ends, distances, strict=True))
            terms.append(np.add(*pulls))
        return base, np.stack(terms, axis=-1)


@dataclass(frozen=True)
class ErrorModel:
    """E[error] = exp(c · log(signs + floors) + c₀), fitted as a gamma regression is: by Fisher's scoring."""

    floors: np.ndarray
    coefficients: np.ndarray
    limits: np.ndarray
    """(2, signs): the logarithms' range in the trials. Beyond it only kriging's own error still counts."""

    @classmethod
    def fit(cls, signs: np.ndarray, errors: np.ndarray) -> "ErrorModel":
        """From the trials' `signs` (n, signs) and `errors` (n,)."""
        floors = 0.2 * signs.mean(axis=0) + 1e-100
        logs = np.log1p(signs / floors)
        design = np.column_stack([logs - logs.mean(axis=0), np.ones(len(logs))])
        prior = np.append(np.eye(signs.shape[1])[0], np.log(errors.mean() + 1e-100))
        ridge = np.diag(np.append(np.full(signs.shape[1], 10 + 0.005 * len(logs)), 0))
        coefficients = prior.copy()
        for _ in range(_PASSES):
            ratios = np.minimum(errors / np.exp(design @ coefficients), 50)
            gradient = design.T @ (ratios - 1) - ridge @ (coefficients - prior)
            coefficients += 0.7 * np.linalg.solve(design.T @ design + ridge, gradient)
        coefficients[-1] += np.log((errors.mean() + 1e-100) / np.exp(design @ coefficients).mean())
        coefficients[-1] -= logs.mean(axis=0) @ coefficients[:-1]
        return cls(floors, coefficients, np.array([logs.min(axis=0), logs.max(axis=0)]))

    def expected(self, signs: np.ndarray) -> np.ndarray:
        logs = np.log1p(signs / self.floors)
        within = logs.clip(*self.limits)
        return np.exp(within @ self.coefficients[:-1] + self.coefficients[-1] + (logs - within)[:, 0])


def _ends(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the known one before it and that after it. At the record's ends one stands for both."""
    known = np.flatnonzero(series.known)
    after = np.searchsorted(known, np.arange(len(series.known)))
    return known[np.maximum(after - 1, 0)], known[np.minimum(after, len(known) - 1)]


def _least_distances(terms: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    """The weights (terms,) with which `terms` (columns, n, terms) come nearest to `targets` (columns, n) on average."""
    design = terms.reshape(-1, terms.shape[-1])
    size = lengths_of(targets).mean() + 1e-100
    ridge = np.diag(penalty * (np.einsum("ij,ij->j", design, design) + targets.shape[1] * size**2))
    weights = np.zeros(terms.shape[-1])
    for _ in range(_PASSES):
        trust = 1 / np.maximum(lengths_of(targets - terms @ weights), 0.2 * size)
        weighted = design.T * np.tile(trust / trust.mean(), len(targets))
        weights = np.linalg.solve(weighted @ design + ridge, weighted @ targets.ravel())
    return weights
