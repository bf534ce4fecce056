"""Networks whose answer is known: the real outages are hidden once more, at other times.

All series' outages move together, so those that a power cut made at once are hidden at once.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...problem import Problem
from ...topology import Records
from .network import Network, Series

_ROUNDS = 12
_ROWS = 200_000
"""Trials stop once all of them together have so many rows."""
_MOST_SERIES = 24
_HIDDEN_SHARE = 0.12
"""Of the series that have outages. With more, a trial is harder than the real task; with less, it tells little."""
_MOST_HIDDEN = 0.4
_MOST_SHIFTS = 40


def trials_of(network: Network, seed: int = 0) -> Iterator[Network]:
    """In each, the wanted rows are known ones of the `network`. It may be a part, so that the cost is bounded."""
    rng = np.random.default_rng(seed)
    gappy = [number for number, series in network.series.items() if series.wanted.any()]
    spent = 0
    for _ in range(_ROUNDS if gappy else 0):
        part = _around(network, gappy[rng.integers(len(gappy))], rng)
        hidden = _hidden(part, rng)
        trial = {number: _hiding(series, hidden[number], rng) for number, series in part.series.items()}
        if any(series.wanted.any() for series in trial.values()):
            yield replace(part, series=trial)
        spent += sum(len(series.times) + 200 for series in trial.values())  # a series costs as much as 200 rows do
        if spent >= _ROWS:
            return


def hiding_outages(problem: Problem, seed: int) -> tuple[Problem, np.ndarray] | None:
    """For comparing methods: the part of a problem that one trial covers, and a mask of the pixels that it hides."""
    records = problem.topology
    assert isinstance(records, Records)
    trial = next(trials_of(Network.of(problem), seed), None)
    if trial is None:
        return None
    covered = np.zeros(records.size, bool)
    hidden = np.zeros(records.size, bool)
    for number, series in trial.series.items():
        pixels = records.pixels_of(number)
        covered[pixels] = np.isin(records.times[pixels], series.times)
        hidden[pixels] = np.isin(records.times[pixels], series.times[series.wanted])
    part, pixels = problem.crop(np.flatnonzero(covered))
    return part, hidden[pixels] & part.known


def _around(network: Network, number: int, rng: np.random.Generator) -> Network:
    """One series, its neighbours and some more with outages; of a long record, a stretch round one of its outages."""
    numbers = list(network.series)
    if len(numbers) > 4 * _MOST_SERIES // 3:
        others = rng.permutation([other for other in numbers if network.series[other].wanted.any()]).tolist()
        numbers = list(dict.fromkeys([number, *network.neighbors[number], *others]))[:_MOST_SERIES]
    centre = network.series[number]
    rows = max(_ROWS // 3 // len(numbers), 10 * network.reach)
    start = int(np.clip(rng.choice(np.flatnonzero(centre.wanted)) - rows // 2, 0, max(0, len(centre.times) - rows)))
    series = {other: network.series[other] for other in numbers}
    if rows < len(centre.times):
        cropped = {
            other: _within(each, centre.times[start], centre.times[start + rows - 1]) for other, each in series.items()
        }
        series = {other: each for other, each in cropped.items() if each.known.any()}
    neighbors = {own: [other for other in network.neighbors[own] if other in series] for own in series}
    return replace(network, series=series, neighbors=neighbors)


def _within(series: Series, start: float, end: float) -> Series:
    rows = slice(np.searchsorted(series.times, start), np.searchsorted(series.times, end, side="right"))
    arrays = ("times", "values", "known", "wanted", "guides", "cycle")
    return replace(series, **{name: getattr(series, name)[..., rows] for name in arrays})


def _hidden(network: Network, rng: np.random.Generator) -> dict[int, np.ndarray]:
    """For each series, a mask of rows: its outages, shifted round the record until they cover enough."""
    hidden = {number: np.zeros(len(series.times), bool) for number, series in network.series.items()}
    gappy = {number: series for number, series in network.series.items() if series.wanted.any()}
    known = sum(np.count_nonzero(series.known) for series in gappy.values())
    share = sum(np.count_nonzero(series.wanted) for series in gappy.values()) / (
        sum(len(series.times) for series in gappy.values()) or 1
    )
    for _ in range(_MOST_SHIFTS):
        shift = rng.uniform(0.02, 0.98)
        start = rng.random()
        for number, series in gappy.items():
            moved = np.roll(_some(series.wanted, start, _HIDDEN_SHARE / share), round(shift * len(series.times)))
            more = hidden[number] | (moved & series.known)
            if np.count_nonzero(more) <= _MOST_HIDDEN * np.count_nonzero(series.known):
                hidden[number] = more
        if sum(map(np.count_nonzero, hidden.values())) >= 0.7 * _HIDDEN_SHARE * known:
            break
    return hidden


def _some(wanted: np.ndarray, start: float, share: float) -> np.ndarray:
    """About this share of the outages, whole. It depends on where each begins, so all series keep the same ones."""
    begins = np.maximum.accumulate(np.where(wanted & ~np.roll(wanted, 1), np.arange(len(wanted)), 0))
    return wanted & ((start + begins * (np.sqrt(5) - 1) / 2) % 1 < share)


def _hiding(series: Series, rows: np.ndarray, rng: np.random.Generator) -> Series:
    """A guide is hidden too in as many outages as it really lacks."""
    lacks = np.isnan(series.guides[:, series.wanted]).mean(axis=1, keepdims=True) if series.wanted.any() else 0
    outages = np.cumsum(rows & ~np.roll(rows, 1))
    return series.hiding(rows, rows & (rng.random(outages[-1] + 1)[outages] < lacks))
