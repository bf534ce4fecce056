"""Several estimates of each series. Each is a trend from what else is known, plus its residuals kriged along time."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...compiled import threads
from ...progress import Meter, divide
from .kriging import Variogram, krige
from .network import Network, Series
from .regression import fitted, lengths_of

_LAGGED = 4
"""Of so many neighbours the readings before and after count too; of the others, only those of their mean."""
_VOTERS = 8
_CLIP = 1.5
"""Residuals beyond so many times their median are cut back, lest one gust be carried into an outage."""
_ESTIMATED_VOTE = 0.02
"""What a neighbour counts for where it has a gap itself."""
_VEER_HARMONICS = 4
"""An offset between two vanes changes with the direction, as obstacles and terrain turn the wind."""
_CHANGES_PENALTY = 300
_LEVELS_PENALTY = 5
_VEER_PENALTY = 40.0
"""The ridge penalties, in rows. The stiff regression suits short records, and the free one long ones."""
_PERSISTENCE = 0.6
"""The share of each row that `changes` takes from the next."""

Variograms = dict[tuple[str, int], Variogram]


@dataclass(frozen=True)
class Estimates:
    """Of one series. Each array has a row for each of its times, along its last axis."""

    fills: dict[str, np.ndarray]
    """(channels, rows), by the name of the way."""
    variances: dict[str, np.ndarray]
    """Of kriging each way's residuals."""
    disagreement: np.ndarray
    """Among the neighbours."""
    unheard: np.ndarray
    """The share of the neighbours' weight that has gaps itself."""


class _Filled:
    """A series with estimates in its gaps, as its neighbours see it."""

    def __init__(self, network: Network, channels: np.ndarray) -> None:
        self._network = network
        self.channels = channels

    @functools.cached_property
    def chart(self) -> np.ndarray:
        return self._network.chart(self.channels)

    @functools.cached_property
    def motion(self) -> np.ndarray:
        return _motion(self.channels)


Fills = dict[int, _Filled]


class Estimator:
    def __init__(self, network: Network, variograms: Variograms) -> None:
        """It adds to the `variograms`, and takes those that are there: a trial need not fit its own."""
        self._network = network
        self._variograms = variograms
        self._variances: dict[int, dict[str, np.ndarray]] = {number: {} for number in network.series}
        self._votes: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def run(self, numbers: Sequence[int], meter: Meter) -> dict[int, Estimates]:
        """For these series. The gaps of their neighbours are filled first, and better in each round."""
        network = self._network
        everyone = list(network.series)
        meters = divide(meter, [1, 2, 2, 2])
        fills = self._each(self._own, everyone, {}, meters[0])
        ways = {"own": fills}
        if any(network.neighbors.values()):
            fills = ways["veer"] = self._each(self._veer, everyone, fills, meters[1])
        if len(ways) > 1 or any(each.guides.size for each in network.series.values()):
            ways["changes"] = self._each(self._changes, everyone, fills, meters[2])
            means = {number: (fills[number].channels + ways["changes"][number].channels) / 2 for number in everyone}
            fills = {number: _Filled(network, channels) for number, channels in means.items()}
            ways["levels"] = self._each(self._levels, numbers, fills, meters[3])
        return {number: self._gathered(number, ways) for number in numbers}

    def _each(
        self, way: Callable[[int, Fills], np.ndarray], numbers: Sequence[int], fills: Fills, meter: Meter
    ) -> Fills:
        def one(number: int) -> _Filled:
            series = self._network.series[number]
            return _Filled(self._network, series.values if series.known.all() else way(number, fills))

        return dict(zip(numbers, threads.each(one, numbers, meter), strict=True))

    def _gathered(self, number: int, ways: dict[str, Fills]) -> Estimates:
        nothing = np.zeros(len(self._network.series[number].times))
        fills = {name: fills[number].channels for name, fills in ways.items()}
        variances = {name: self._variances[number].get(name, self._variances[number]["own"]) for name in ways}
        return Estimates(fills, variances, *self._votes.get(number, (nothing, nothing)))

    def _own(self, number: int, fills: Fills) -> np.ndarray:
        """From the series alone, round its daily cycle."""
        series = self._network.series[number]
        trend = fitted(series.cycle, series.values, series.known, np.zeros(len(series.cycle)), passes=1)
        return self._with_residuals("own", number, trend, series.values - trend)

    def _changes(self, number: int, fills: Fills) -> np.ndarray:
        """A regression that keeps near the neighbours' mean, and is fitted mostly to the changes."""
        return self._regressed("changes", number, fills, _CHANGES_PENALTY, _PERSISTENCE)

    def _levels(self, number: int, fills: Fills) -> np.ndarray:
        """A freer one, fitted to the levels."""
        return self._regressed("levels", number, fills, _LEVELS_PENALTY, persistence=0)

    def _regressed(self, name: str, number: int, fills: Fills, penalty: float, persistence: float) -> np.ndarray:
        """The guides and the nearest neighbours' mean have hardly any `penalty`.

        The other predictors are each neighbour's difference from that mean, the `_motion` of all these, and the time
        of day.
        """
        network = self._network
        series = network.series[number]
        neighbors = network.neighbors[number]
        spread = series.values[:, series.known].std(axis=1).mean()
        guides = spread * _standardised(series)
        free = [guides]
        penalised = [_motion(guides), 0.2 * spread * series.cycle]
        if neighbors:
            others = np.stack([network.series[other].at(series.times, fills[other].channels) for other in neighbors])
            nearest = others[:_LAGGED].mean(axis=0)
            free.append(nearest)
            if len(neighbors) > _LAGGED:
                penalised.append(_motion(others.mean(axis=0)))
            penalised += [network.series[other].at(series.times, fills[other].motion) for other in neighbors[:_LAGGED]]
            others -= nearest
            penalised.append(others.reshape(-1, len(series.times)))
        predictors = np.vstack([*free, *penalised])
        penalties = np.where(np.arange(len(predictors)) < sum(map(len, free)), 1e-3 * penalty, penalty)
        trend = fitted(predictors, series.values, series.known, penalties, persistence)
        return self._with_residuals(name, number, trend, series.values - trend)

    def _veer(self, number: int, fills: Fills) -> np.ndarray:
        """From the consensus of the neighbours that are measuring, each moved by its own offset in the chart."""
        network = self._network
        series = network.series[number]
        voters = network.neighbors[number][:_VOTERS]
        if not voters:
            return fills[number].channels
        own = fills[number].chart
        # Each neighbour votes for a chart: (columns, voters, rows).
        others = np.stack([self._chart_at(series, other, fills[other]) for other in voters], axis=1)
        is_heard = np.stack([network.series[other].is_measured_at(series.times) for other in voters])
        votes, misses = self._offset(own, others, is_heard & series.known)
        size = misses.min()
        trust = (size / misses) ** 3
        weights = trust[:, None] * np.where(is_heard, 1, _ESTIMATED_VOTE)
        embedded = network.embed(votes.astype(np.float32)) if network.is_angle else votes
        consensus = network.chart(_mean(embedded, weights))
        strays = network.minus(votes, consensus[:, None])
        for _ in range(2):  # towards their median
            step = _mean(strays, weights / (lengths_of(strays) + misses[:, None] / 2))
            consensus = consensus + step
            strays -= step[:, None]
        self._votes[number] = _mean(lengths_of(strays), weights), trust @ ~is_heard / trust.sum()

        padded = np.pad(consensus, [(0, 0), (4, 4)], "edge")
        lagged = np.stack([padded[:, 4 + lag :][:, : len(series.times)] for lag in (-4, -2, -1, 1, 2, 4)], axis=1)
        steps = np.hstack([strays * is_heard, network.minus(lagged, consensus[:, None])])
        steps /= np.sqrt(1 + (lengths_of(steps) / (3 * size)) ** 2)  # a stray reading tells no more than a near one
        if network.is_angle:
            state = network.embed((consensus * np.arange(1, 1 + _VEER_HARMONICS)[:, None]).astype(np.float32))
        else:
            state = (consensus - consensus.mean(axis=1, keepdims=True)) / (consensus.std() or 1)
        predictors = np.vstack([steps.reshape(-1, len(series.times)), size * state, size * series.cycle])
        offsets = network.minus(own, consensus)
        trend = fitted(predictors, offsets, series.known, np.full(len(predictors), _VEER_PENALTY), passes=3)
        return network.embed(self._with_residuals("veer", number, consensus + trend, network.minus(offsets, trend)))

    def _chart_at(self, series: Series, other: int, filled: _Filled) -> np.ndarray:
        channels = self._network.series[other].at(series.times, filled.channels)
        return filled.chart if channels is filled.channels else self._network.chart(channels)

    def _offset(self, own: np.ndarray, others: np.ndarray, both: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `others`, each moved by its mean offset over the rows that `both` have; and their mean misses."""
        network = self._network
        sample = slice(None, None, 1 + own.shape[1] // 1500)
        differences = network.minus(own[:, None, sample], others[..., sample])
        weights = both[:, sample] + 1e-9
        offsets = network.chart((network.embed(differences) * weights).sum(axis=-1) / weights.sum(axis=-1))[..., None]
        sums = (weights * lengths_of(network.minus(differences, offsets))).sum(axis=-1)
        pooled = sums.sum() / weights.sum() + 1e-12
        return others + offsets, (sums + 3 * pooled) / (weights.sum(axis=-1) + 2)

    def _with_residuals(self, name: str, number: int, trend: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """The trend, plus the `residuals` where they are known, and elsewhere those kriged: (channels, rows)."""
        series = self._network.series[number]
        known = series.known
        times = series.times[known]
        kept = residuals[:, known] if name == "own" else _calmed(residuals[:, known])
        if (name, number) not in self._variograms:
            self._variograms[name, number] = Variogram.fit(times, kept, self._network.reach)
        residuals = residuals.copy()
        variances = self._variances[number][name] = np.zeros(len(known))
        residuals[:, ~known], variances[~known] = krige(
            times, kept, series.times[~known], self._variograms[name, number]
        )
        return trend + residuals


def _calmed(residuals: np.ndarray) -> np.ndarray:
    """Of what lies beyond _CLIP times their usual length, only half counts."""
    lengths = lengths_of(residuals)
    limit = _CLIP * max(np.median(lengths), lengths.mean() / 2)
    return residuals * (1 + np.minimum(1, limit / (lengths + 1e-100))) / 2


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the voters of `values` (..., voters, rows), with `weights` (voters, rows)."""
    return np.einsum("...vr,vr->...r", values, weights) / weights.sum(axis=0)


def _motion(channels: np.ndarray) -> np.ndarray:
    """(3 channels, rows): what smoothing them a little and a lot changes, and their slope. A lag is a mix of these."""
    near, far = (ndimage.gaussian_filter1d(channels, rows, mode="nearest", truncate=3) for rows in (1.5, 6))
    slopes = np.gradient(near, axis=1) if channels.shape[1] > 1 else 0 * near
    return np.vstack([near - channels, far - channels, slopes])


def _standardised(series: Series) -> np.ndarray:
    """(columns, rows): the guides that vary, with a mean of 0 and a spread of 1, and linear across their own gaps."""
    columns = [np.empty((0, len(series.times)))]
    for guide in series.guides:
        is_known = np.isfinite(guide)
        if is_known.any() and (spread := guide[is_known].std()):
            anomalies = (guide[is_known] - guide[is_known].mean()) / spread
            columns.append(np.interp(series.times, series.times[is_known], anomalies)[None])
    return np.vstack(columns)
