"""Records as series of flat channels, each with the others that tell most of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...manifolds import Quantity
from ...problem import Problem
from ...topology import Records
from ...topology.graph import typical
from ..channels import channels_of

MOST_NEIGHBORS = 40
_GROUP = 256
"""Series that are compared with each other. In a larger network, those that lie together."""
_COMPARED_TIMES = 3000
_FEW_TIMES = 10
"""With so many times in common, a correlation counts as much as the stations' distance does."""
_MOST_ADDED = 2
"""Times a series' own rows: so many of the steps that it leaves out are estimated too, for its neighbours' sake."""
_LIKE_SIZE = 2
"""Series of numbers are scaled only if their spread is further from the typical one than this factor."""


@dataclass(frozen=True)
class Series:
    """Each array has a row for each time, along its last axis."""

    times: np.ndarray
    """Ascending and distinct."""
    values: np.ndarray
    """(channels, rows): the embedding over `scale` where known, and 0 elsewhere."""
    known: np.ndarray
    wanted: np.ndarray
    """The rows to estimate."""
    guides: np.ndarray
    """(columns, rows), NaN where unknown."""
    cycle: np.ndarray
    """(4, rows): two harmonics of the day, if the series has some days and resolves them. Else (0, rows)."""
    step: float
    scale: float = 1.0

    def hiding(self, rows: np.ndarray, guides_too: np.ndarray) -> "Series":
        """With the known rows of this mask as the wanted ones. `guides_too` is a mask (columns, rows)."""
        known = self.known & ~rows
        guides = np.where(guides_too, np.nan, self.guides)
        return replace(self, values=self.values * known, known=known, wanted=self.known & rows, guides=guides)

    def at(self, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """An array (channels, rows) of this series at other times, linear between its own."""
        if times is self.times or np.array_equal(times, self.times):
            return rows
        return np.stack([np.interp(times, self.times, channel) for channel in rows])

    def is_measured_at(self, times: np.ndarray) -> np.ndarray:
        """Whether its nearest row is known, and lies within a step."""
        if np.array_equal(times, self.times):
            return self.known
        nearest = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)
        return self.known[nearest] & (abs(self.times[nearest] - times) < self.step)


@dataclass(frozen=True)
class Network:
    series: dict[int, Series]
    """Those with a reading, by their number in the topology."""
    neighbors: dict[int, list[int]]
    """For each, the most telling first."""
    is_angle: bool
    """The channels are then a cosine and a sine, and the chart is the angle. Otherwise both are the same."""
    reach: int
    """In rows: three times a long outage."""

    @classmethod
    def of(cls, problem: Problem) -> "Network":
        """For a problem on `Records` whose manifold is no product."""
        records = problem.topology
        assert isinstance(records, Records)
        channels = channels_of(problem).values
        guides = np.hstack([np.empty((records.size, 0)), *(guide.values for guide in problem.guides)]).T
        heard = np.unique(records.series[problem.known]).tolist()
        series = {number: _series(problem, records, number, channels, guides) for number in heard}
        if problem.manifold.quantity is Quantity.NUMBERS:
            series = _scaled(series)
        outages = np.concatenate([np.bincount(ndimage.label(each.wanted)[0])[1:] for each in series.values()])
        reach = 3 * int(np.quantile(outages, 0.95)) if len(outages) else 1
        neighbors = (
            _neighbors(series, records.stations, reach) if records.is_joint else {number: [] for number in heard}
        )
        return cls(series, neighbors, bool(problem.manifold.angular.all()), max(reach, 12))

    def chart(self, channels: np.ndarray) -> np.ndarray:
        return np.arctan2(channels[1:], channels[:1]) if self.is_angle else channels

    def embed(self, chart: np.ndarray) -> np.ndarray:
        return np.concatenate([np.cos(chart), np.sin(chart)]) if self.is_angle else chart

    def minus(self, chart: np.ndarray, other: np.ndarray) -> np.ndarray:
        step = chart - other
        return step - 2 * np.pi * np.rint(step / (2 * np.pi)) if self.is_angle else step


def _series(problem: Problem, records: Records, number: int, channels: np.ndarray, guides: np.ndarray) -> Series:
    """Readings with one time become their mean."""
    pixels = records.pixels_of(number)
    pixels = pixels[problem.inside[pixels]]
    times = np.unique(records.times[pixels])
    step = typical(np.diff(times)) if len(times) > 1 else records.step
    times = _with_left_out(times, step)
    rows = np.searchsorted(times, records.times[pixels])
    counts = np.bincount(rows, problem.known[pixels], len(times))
    sums = np.stack([np.bincount(rows, channel, len(times)) for channel in channels[:, pixels]])
    own_guides = np.full((len(guides), len(times)), np.nan)
    own_guides[:, rows] = guides[:, pixels]
    cycle = np.empty((0, len(times)))
    if records.day and step <= records.day / 6 and np.count_nonzero(counts) * step >= 3 * records.day:
        phases = np.outer([2 * np.pi, 4 * np.pi], times % records.day / records.day)
        cycle = np.vstack([np.cos(phases), np.sin(phases)])
    wanted = (counts == 0) & (np.bincount(rows, minlength=len(times)) > 0)
    return Series(times, sums / np.maximum(counts, 1), counts > 0, wanted, own_guides, cycle, step)


def _with_left_out(times: np.ndarray, step: float) -> np.ndarray:
    """With even steps across the stretches that have no row, the shortest first."""
    durations = np.diff(times)
    counts = np.clip(np.rint(durations / step) - 1, 0, _MOST_ADDED * len(times) + 1).astype(int)
    order = np.argsort(counts, kind="stable")
    counts[order[np.cumsum(counts[order]) > _MOST_ADDED * len(times)]] = 0
    stretches = np.repeat(np.arange(len(counts)), counts)
    positions = 1 + np.arange(len(stretches)) - np.searchsorted(stretches, stretches)
    return np.union1d(times, times[stretches] + durations[stretches] * positions / (counts[stretches] + 1))


def _scaled(series: dict[int, Series]) -> dict[int, Series]:
    """A pressure beside temperatures must not outweigh them."""
    spreads = {number: float(np.sqrt(each.values[:, each.known].var(axis=1).sum())) for number, each in series.items()}
    usual = typical(np.array(list(spreads.values())))
    scales = {
        number: usual if not spread or 1 / _LIKE_SIZE < spread / usual < _LIKE_SIZE else spread
        for number, spread in spreads.items()
    }
    return {
        number: replace(each, values=each.values / scales[number], scale=scales[number])
        for number, each in series.items()
    }


def _neighbors(series: dict[int, Series], stations: np.ndarray | None, reach: int) -> dict[int, list[int]]:
    numbers = np.array(list(series))
    if stations is None:
        order = np.argsort([each.times[0] for each in series.values()], kind="stable")
    else:
        order = KDTree(stations[numbers]).indices
    found = {}
    for group in np.array_split(numbers[order], -(-len(numbers) // _GROUP)):
        scores, shared = _correlations([series[number] for number in group], reach)
        prior = np.zeros(scores.shape)
        if stations is not None:
            distances = np.linalg.norm(stations[group, None] - stations[group], axis=-1)
            prior = 1 / (1 + distances / typical(distances))
        scores = np.where(shared > 0, (shared * scores + _FEW_TIMES * prior) / (shared + _FEW_TIMES), -1)
        np.fill_diagonal(scores, -1)
        for number, row in zip(group.tolist(), scores, strict=True):
            best = np.argsort(-row, kind="stable")[:MOST_NEIGHBORS]
            found[number] = group[best[row[best] >= 0]].tolist()
    return found


def _correlations(series: Sequence[Series], reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays (series, series): the size of the correlation, and at how many times it is measured.

    Most of what changes more slowly than an outage lasts is taken out first, as each series knows that of itself.
    """
    times = np.unique(np.concatenate([each.times[each.known] for each in series]))
    times = times[:: 1 + len(times) // _COMPARED_TIMES]
    measured = np.array([each.is_measured_at(times) for each in series], float)
    changes = []
    for each in series:
        known = each.values[:, each.known].T
        anomalies = known - known.mean(axis=0)
        anomalies -= 0.7 * ndimage.uniform_filter1d(anomalies, max(reach, 12), axis=0)
        changes.append(np.column_stack([np.interp(times, each.times[each.known], channel) for channel in anomalies.T]))
    masked = np.array(changes) * measured[..., None]
    flat = masked.reshape(len(series), -1)
    powers = (masked**2).sum(axis=-1) @ measured.T
    return abs(flat @ flat.T) / (np.sqrt(powers * powers.T) + 1e-300), measured @ measured.T
