"""Records in time: a vertex for each reading, joined to those before and after it in its own series."""

import functools
from typing import Any

import numpy as np

from .graph import Graph, typical
from .sites.edges import STRONGEST, WEAKEST, Edges, joined, to_matrix

_NEAREST_STATIONS = 4


class Records(Graph):
    def __init__(
        self,
        weights: Any,
        times: np.ndarray,
        series: np.ndarray,
        step: float,
        day: float | None = None,
        stations: np.ndarray | None = None,
        is_joint: bool = True,
    ) -> None:
        """Use `Records.of`, which says what the arguments are. `step` is the typical time between readings."""
        along = (times - times.min(initial=np.inf)) / step
        # For methods that work from places, the series lie one after another on a line, and far apart.
        super().__init__(weights, (along + series * (3 * along.max(initial=0) + 1))[:, None])
        self.times = times
        self.series = series
        self.step = step
        self.day = day
        self.stations = stations
        self.is_joint = is_joint

    @classmethod
    def of(
        cls,
        times: np.ndarray,
        series: np.ndarray,
        domain: np.ndarray,
        day: float | None = None,
        stations: np.ndarray | None = None,
        is_joint: bool = True,
    ) -> "Records":
        """With weights of 1 / duration, with which a harmonic fill is linear in time.

        Args:
            times: (vertices,), in any order.
            series: (vertices,), counted from 0.
            domain: (vertices,): a mask of those that have edges.
            day: Its length in the unit of the times, if that is known.
            stations: (series, axes): where each is measured, such that distances are Euclidean.
            is_joint: Whether one series may tell of another.
        """
        order = np.lexsort((times, series))
        order = order[domain[order]]
        follows = np.diff(series[order]) == 0
        durations = np.diff(times[order])[follows]
        step = typical(durations)
        weights = np.clip(step / np.maximum(durations, step / STRONGEST), WEAKEST, None)
        edges = Edges(order[:-1][follows], order[1:][follows], weights)
        return cls(to_matrix(edges, len(times)), times, series, step, day, stations, is_joint)

    def with_silent_stations(self, is_measured: np.ndarray, domain: np.ndarray) -> "Records":
        """With edges from each station that has no reading at all to the nearest that have, at the same times.

        Both masks are (vertices,). Only the silent station depends on the others.
        """
        from scipy import sparse
        from scipy.spatial import KDTree

        if self.stations is None or not self.is_joint:
            return self
        readings = np.bincount(self.series, is_measured & domain, len(self.stations))
        heard = np.flatnonzero(readings)
        if len(heard) in (0, len(readings)):
            return self
        tree = KDTree(self.stations[heard])
        parts = []
        for silent in np.flatnonzero(readings == 0).tolist():
            own = self.pixels_of(silent)[domain[self.pixels_of(silent)]]
            distances, near = tree.query(self.stations[silent], range(1, min(_NEAREST_STATIONS, len(heard)) + 1))
            for distance, other in zip(distances, heard[near], strict=True):
                theirs = self.pixels_of(other)[domain[self.pixels_of(other)]]
                nearest = theirs[
                    np.searchsorted((self.times[theirs][1:] + self.times[theirs][:-1]) / 2, self.times[own])
                ]
                closeness = (distances[0] / distance) ** 2 if distance else 1.0
                parts.append(Edges(own, nearest, np.full(len(own), max(STRONGEST * closeness, WEAKEST))))
        first, second, weights = joined(parts)
        across = sparse.csr_array((weights, (first, second)), self.weights.shape)
        return self._with(sparse.csr_array(self.weights + across), slice(None))

    def pixels_of(self, series: int) -> np.ndarray:
        """Those of one series, in order of time."""
        starts = self._starts
        return self.order[starts[series] : starts[series + 1]] if series + 1 < len(starts) else self.order[:0]

    @functools.cached_property
    def order(self) -> np.ndarray:
        """The vertices by series, and within each by time."""
        return np.lexsort((self.times, self.series))

    @functools.cached_property
    def _starts(self) -> np.ndarray:
        return np.append(0, np.cumsum(np.bincount(self.series)))

    def outages(self, known: np.ndarray) -> np.ndarray:
        """(vertices,): how long the outage lasts in which each lies, and 0 where `known`.

        That is the time between the readings round it, less one of the series' steps. So six hourly rows last 6 h.
        """
        lengths = np.zeros(self.size)
        for series in range(len(self._starts) - 1):
            pixels = self.pixels_of(series)
            times = self.times[pixels]
            if not known[pixels].all():
                step = typical(np.diff(times))
                ends = np.concatenate([times[:1] - step, times[known[pixels]], times[-1:] + step])
                after = np.searchsorted(ends, times)
                lengths[pixels] = np.where(ends[after] == times, 0, ends[after] - ends[after - 1] - step)
        return lengths

    def crop(self, region: np.ndarray) -> tuple["Records", np.ndarray]:
        return self._with(self.weights[region][:, region], region), region

    def _with(self, weights: Any, kept: np.ndarray | slice) -> "Records":
        return Records(weights, self.times[kept], self.series[kept], self.step, self.day, self.stations, self.is_joint)
