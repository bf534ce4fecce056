"""Fill records from their own past and future, from the other series and from the guides.

`network` lays the series out, `estimates` makes several of each, and `blend` weighs those by the `trials`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ... import manifolds, tuning
from ...manifolds import Manifold, Quantity
from ...problem import Estimate, Method, Problem, Settings, always
from ...progress import Meter, divide, unmetered
from ...topology import Records
from .. import nearest
from ..channels import channels_of
from .blend import Blend, Case, ErrorModel
from .estimates import Estimator, Variograms
from .network import Network
from .trials import trials_of

_MOST_BANDS = 16
"""So many numbers of a point are filled each by itself, as they may be in any units."""


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    factors = list(_factors(problem.manifold))
    points = np.empty((len(problem.targets), problem.manifold.width))
    squares = np.zeros(len(points))
    accounts = []
    for (factor, columns), step in zip(factors, divide(meter, [1] * len(factors)), strict=True):
        own = problem if len(factors) == 1 else replace(problem, manifold=factor, points=problem.points[:, columns])
        points[:, columns], errors, account = _filled(own, step)
        squares += errors**2
        accounts.append(account)
    return Estimate(points, {"time_series": accounts[0]}, layers={"uncertainty": np.sqrt(squares)})


def _factors(manifold: Manifold) -> Iterator[tuple[Manifold, slice]]:
    """Each with its columns."""
    start = 0
    for factor in getattr(manifold, "factors", [manifold]):
        are_bands = factor.quantity is Quantity.NUMBERS and factor.width <= _MOST_BANDS
        for part in [manifolds.flat([False])] * factor.width if are_bands else [factor]:
            yield part, slice(start, start + part.width)
            start += part.width


def _filled(problem: Problem, meter: Meter) -> tuple[np.ndarray, np.ndarray, dict[str, object]]:
    """The targets' points and expected errors, and an account for the report."""
    records = problem.topology
    assert isinstance(records, Records)
    network = Network.of(problem)
    variograms: Variograms = {}
    filling, trying = divide(meter, [records.size, 200_000])
    gappy = [number for number, series in network.series.items() if series.wanted.any()]
    real = Estimator(network, variograms).run(gappy, filling)
    cases = list(_trial_cases(network, variograms))
    trying(1.0)
    names = list(real[gappy[0]].fills) if gappy else []
    cases = [case for case in cases if list(case.estimates.fills) == names]
    blend = Blend.fit(network, names, cases)
    model = _error_model(problem, network, blend, cases)

    points = problem.points.copy()
    errors = np.zeros(records.size)
    for number, series in network.series.items():
        channels = series.values.copy()
        expected = np.zeros(len(series.times))
        if number in real:
            case = Case(series, real[number])
            channels[:, series.wanted] = network.embed(blend.chart(network, case))
            signs = blend.signs(network, case)
            expected[series.wanted] = model.expected(signs) if model else np.nan
        pixels = records.pixels_of(number)
        pixels = pixels[problem.depth[pixels] > 0]
        rows = np.searchsorted(series.times, records.times[pixels])
        points[pixels] = channels_of(problem).project(series.scale * channels[:, rows].T)
        errors[pixels] = series.scale * expected[rows]
    _fill_silent_stations(problem, records, network, points, errors)
    hidden = sum(int(np.count_nonzero(case.series.wanted)) for case in cases)
    return points[problem.targets], errors[problem.targets], {"weights": blend.shares, "hidden_pixels": hidden}


def _trial_cases(network: Network, variograms: Variograms) -> Iterator[Case]:
    for trial in trials_of(network):
        hiding = [number for number, series in trial.series.items() if series.wanted.any()]
        for number, estimates in Estimator(trial, dict(variograms)).run(hiding, unmetered).items():
            series = trial.series[number]
            whole = network.series[number]
            truth = whole.values[:, np.searchsorted(whole.times, series.times[series.wanted])]
            yield Case(series, estimates, network.chart(truth))


def _error_model(problem: Problem, network: Network, blend: Blend, cases: list[Case]) -> ErrorModel | None:
    """For errors over each series' scale."""
    if not cases:
        return None
    manifold = problem.manifold
    found = np.hstack([blend.chart(network, case) for case in cases]).T
    truth = np.hstack([case.truth for case in cases]).T
    errors = manifold.distance(manifold.from_chart(found), manifold.from_chart(truth))
    return ErrorModel.fit(np.concatenate([blend.signs(network, case) for case in cases]), errors)


def _fill_silent_stations(
    problem: Problem, records: Records, network: Network, points: np.ndarray, errors: np.ndarray
) -> None:
    """One without a reading gets the mean of those round it, and their spread as its error. This works in place."""
    is_heard = np.isin(records.series, list(network.series))
    silent = problem.gaps[~is_heard[problem.gaps]]
    if not len(silent):
        return
    points[silent] = problem.points[nearest.sources(problem)[np.searchsorted(problem.targets, silent)]]
    errors[silent] = np.nan
    rows, others, weights = records.neighbors(silent, problem.inside & is_heard)
    reached, groups, counts = np.unique(rows, return_inverse=True, return_counts=True)
    if len(reached):
        means = points[silent[reached]] = problem.manifold.mean_by_group(rows, points[others], weights)
        strays = np.hypot(problem.manifold.distance(means[groups], points[others]), errors[others])
        spread = np.bincount(groups, strays) / counts
        errors[silent[reached]] = np.where(
            counts > 1, spread * np.sqrt((counts + 1) / np.maximum(counts - 1, 1)), np.nan
        )


def on_records(problem: Problem) -> bool:
    return isinstance(problem.topology, Records)


METHOD = Method(
    fill,
    tuning.Cost(per_target=0, per_pixel=10, per_call=1_000_000),
    supports=on_records,
    uses_guides=always,
    gives_uncertainty=True,
)
