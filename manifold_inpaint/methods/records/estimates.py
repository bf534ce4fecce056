"""Several estimates of each series. Each is a trend from what else is known, plus its residuals kriged along time."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .kriging import Variogram, krige, lengths_of
from .network import Network, Series
from .regression import fitted

_LAGGED = 4
"""Of so many neighbours the readings before and after count too; of the others, only those of their mean."""
_VOTERS = 10
_CLIP = 4
"""Residuals are cut back to so many times their median, lest one gust be carried into an outage."""
_ESTIMATED_VOTE = 0.02
"""What a neighbour counts for where it has a gap itself."""
_VEER_HARMONICS = 4
"""An offset between two vanes changes with the direction, as obstacles and terrain turn the wind."""

Variograms = dict[tuple[str, int], Variogram]
Fills = dict[int, np.ndarray]
"""For each series, its channels (rows, channels) with estimates in the gaps."""


@dataclass(frozen=True)
class Estimates:
    """Of one series. Each array has a row for each of its times."""

    fills: dict[str, np.ndarray]
    """(rows, channels), by the name of the way."""
    variances: dict[str, np.ndarray]
    """Of kriging each way's residuals."""
    disagreement: np.ndarray
    """Among the neighbours."""
    unheard: np.ndarray
    """The share of the neighbours' weight that has gaps itself."""


class Estimator:
    def __init__(self, network: Network, variograms: Variograms) -> None:
        """It adds to the `variograms`, and takes those that are there: a trial need not fit its own."""
        self._network = network
        self._variograms = variograms
        self._variances: dict[int, dict[str, np.ndarray]] = {number: {} for number in network.series}
        self._votes: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def run(self, numbers: Collection[int], meter: Callable[[float], object]) -> dict[int, Estimates]:
        """For these series. The gaps of their neighbours are filled first, and better in each round."""
        network = self._network
        everyone = list(network.series)
        ways = {"own": self._each(self._own, everyone, {})}
        fills = ways["own"]
        meter(0.15)
        if any(network.neighbors.values()):
            fills = ways["veer"] = self._each(self._veer, everyone, fills)
            meter(0.45)
        if len(ways) > 1 or any(each.guides.size for each in network.series.values()):
            ways["changes"] = self._each(self._changes, everyone, fills)
            meter(0.75)
            fills = {number: (fills[number] + ways["changes"][number]) / 2 for number in everyone}
            ways["levels"] = self._each(self._levels, numbers, fills)
        return {number: self._gathered(number, ways) for number in numbers}

    def _each(self, way: Callable[[int, Fills], np.ndarray], numbers: Collection[int], fills: Fills) -> Fills:
        series = self._network.series
        return {
            number: series[number].values if series[number].known.all() else way(number, fills) for number in numbers
        }

    def _gathered(self, number: int, ways: dict[str, Fills]) -> Estimates:
        nothing = np.zeros(len(self._network.series[number].times))
        fills = {name: fills[number] for name, fills in ways.items()}
        variances = {name: self._variances[number].get(name, self._variances[number]["own"]) for name in ways}
        return Estimates(fills, variances, *self._votes.get(number, (nothing, nothing)))

    def _own(self, number: int, fills: Fills) -> np.ndarray:
        """From the series alone, round its daily cycle."""
        series = self._network.series[number]
        cycle = self._cycle(series)
        trend = fitted(cycle, series.values, series.known, np.zeros(cycle.shape[1]), passes=1)
        return self._with_residuals("own", number, trend, series.values - trend, np.inf)

    def _changes(self, number: int, fills: Fills) -> np.ndarray:
        """A regression that keeps near the neighbours' mean, and is fitted mostly to the changes."""
        return self._regressed("changes", number, fills, penalty=300, persistence=0.6)

    def _levels(self, number: int, fills: Fills) -> np.ndarray:
        """A freer one, fitted to the levels."""
        return self._regressed("levels", number, fills, penalty=20, persistence=0)

    def _regressed(self, name: str, number: int, fills: Fills, penalty: float, persistence: float) -> np.ndarray:
        """On the neighbours, how those change and curve, the time of day and the guides."""
        series = self._network.series[number]
        others = self._others(number, fills)  # (rows, neighbours, channels)
        rows = len(others)
        spread = np.sqrt(series.values[series.known].var(axis=0).mean())
        guides = _standardised(series)
        mean = others[:, :_LAGGED].mean(axis=1) if others.size else np.empty((rows, 0))
        free = np.hstack([mean, spread * guides])
        moving = np.hstack(
            [others[:, :_LAGGED].reshape(rows, -1), others.mean(axis=1) if others.size else mean, spread * guides]
        )
        near = _smoothed(moving, 1.5)
        columns = [(others - mean[:, None]).reshape(rows, -1) if others.size else mean]
        columns += [near - moving, _smoothed(moving, 6) - moving, _slopes(near), 0.2 * spread * self._cycle(series)]
        predictors = np.hstack([free, *columns])
        penalties = np.where(np.arange(predictors.shape[1]) < free.shape[1], 1e-3 * penalty, penalty)
        trend = fitted(predictors, series.values, series.known, penalties, persistence, passes=3)
        return self._with_residuals(name, number, trend, series.values - trend, _CLIP)

    def _veer(self, number: int, fills: Fills) -> np.ndarray:
        """From the consensus of the neighbours that are measuring, each moved by its own offset in the chart."""
        network = self._network
        series = network.series[number]
        if not network.neighbors[number]:
            return fills[number]
        own = network.chart(series.values)
        others = network.chart(self._others(number, fills, _VOTERS))  # (rows, voters, columns)
        voters = [network.series[other] for other in network.neighbors[number][:_VOTERS]]
        is_heard = np.column_stack([voter.is_measured_at(series.times) for voter in voters])
        votes, misses = self._offset(own, others, is_heard & series.known[:, None])
        size = misses.min()
        trust = (size / misses) ** 3
        weights = trust * np.where(is_heard, 1, _ESTIMATED_VOTE)
        consensus = network.chart(_mean(network.embed(votes), weights))
        for _ in range(2):  # towards their median
            strays = network.minus(votes, consensus[:, None])
            consensus = consensus + _mean(strays, weights / (lengths_of(strays) + misses / 2))
        strays = network.minus(votes, consensus[:, None])
        self._votes[number] = _mean(lengths_of(strays)[..., None], weights)[:, 0], ~is_heard @ trust / trust.sum()

        rows = np.arange(len(own))
        lagged = [consensus[np.clip(rows + lag, 0, len(own) - 1)] for lag in (-4, -2, -1, 1, 2, 4)]
        steps = np.hstack([strays * is_heard[..., None], network.minus(np.stack(lagged, axis=1), consensus[:, None])])
        steps /= np.hypot(1, lengths_of(steps) / (3 * size))[..., None]  # a stray reading tells no more than a near one
        if network.is_angle:
            state = network.embed(consensus * np.arange(1, 1 + _VEER_HARMONICS))
        else:
            state = (consensus - consensus.mean(axis=0)) / (consensus.std() or 1)
        predictors = np.hstack([steps.reshape(len(own), -1), size * state, size * self._cycle(series)])
        offsets = network.minus(own, consensus)
        trend = fitted(predictors, offsets, series.known, np.full(predictors.shape[1], 40.0), passes=3)
        filled = self._with_residuals("veer", number, consensus + trend, network.minus(offsets, trend), _CLIP)
        return network.embed(filled)

    def _offset(self, own: np.ndarray, others: np.ndarray, both: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `others`, each moved by its mean offset over the rows that `both` have; and their mean misses."""
        network = self._network
        sample = slice(None, None, 1 + len(own) // 2000)
        differences = network.minus(own[sample, None], others[sample])
        weights = both[sample] + 1e-9
        offsets = network.chart(_mean(network.embed(differences).swapaxes(0, 1), weights.T))
        sums = (weights * lengths_of(network.minus(differences, offsets))).sum(axis=0)
        pooled = sums.sum() / weights.sum() + 1e-12
        return others + offsets, (sums + 3 * pooled) / (weights.sum(axis=0) + 2)

    def _others(self, number: int, fills: Fills, most: int | None = None) -> np.ndarray:
        """(rows, neighbours, channels), at the series' own times."""
        network = self._network
        series = network.series[number]
        others = [network.series[other].at(series.times, fills[other]) for other in network.neighbors[number][:most]]
        return np.stack(others, axis=1) if others else np.empty((len(series.times), 0, series.values.shape[1]))

    def _cycle(self, series: Series) -> np.ndarray:
        """(rows, 4): two harmonics of the day, if the series has some days and resolves them. Else no columns."""
        day = self._network.day
        if day is None or series.step > day / 6 or np.count_nonzero(series.known) * series.step < 3 * day:
            return np.empty((len(series.times), 0))
        phases = 2 * np.pi * (series.times % day / day)[:, None] * [1, 2]
        return np.hstack([np.cos(phases), np.sin(phases)])

    def _with_residuals(
        self, name: str, number: int, trend: np.ndarray, residuals: np.ndarray, clip: float
    ) -> np.ndarray:
        """The trend, plus the residuals where they are known, and elsewhere those kriged."""
        series = self._network.series[number]
        known = series.known
        kept = residuals[known]
        if clip < np.inf:
            lengths = lengths_of(kept)
            kept = (
                kept * np.minimum(1, clip * max(np.median(lengths), lengths.mean() / 2) / (lengths + 1e-100))[:, None]
            )
        times = series.times[known]
        if (name, number) not in self._variograms:
            self._variograms[name, number] = Variogram.fit(times, kept, self._network.reach)
        residuals = residuals.copy()
        variances = self._variances[number][name] = np.zeros(len(known))
        residuals[~known], variances[~known] = krige(times, kept, series.times[~known], self._variograms[name, number])
        return trend + residuals


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the second axis of `values` (n, m, columns), with `weights` (n, m)."""
    return (weights[:, None] @ values)[:, 0] / weights.sum(axis=1, keepdims=True)


def _smoothed(columns: np.ndarray, rows: float) -> np.ndarray:
    return ndimage.gaussian_filter1d(columns, rows, axis=0, mode="nearest", truncate=3)


def _slopes(columns: np.ndarray) -> np.ndarray:
    return np.gradient(columns, axis=0) if len(columns) > 1 else 0 * columns


def _standardised(series: Series) -> np.ndarray:
    """(rows, columns): the guides that vary, with a mean of 0 and a spread of 1, and linear across their own gaps."""
    columns = []
    for guide in series.guides.T:
        is_known = np.isfinite(guide)
        if is_known.any() and (spread := guide[is_known].std()):
            columns.append(
                np.interp(series.times, series.times[is_known], guide[is_known] - guide[is_known].mean()) / spread
            )
    return np.column_stack(columns) if columns else np.empty((len(series.times), 0))
