"""The method for records, on series whose best possible error is known."""

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from manifold_inpaint import InputError, inpaint

ROWS = 500
OUTAGES = np.arange(ROWS) % 100 // 10 == 4


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    monkeypatch.setattr("manifold_inpaint.methods.records.trials._ROUNDS", 3)


def walk(seed, memory=0.97, rows=ROWS):
    """An autoregression with steps of about 1."""
    return signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=rows))


def wrapped(angles):
    return np.angle(np.exp(1j * angles))


def filled(truth, gaps, manifold="euclidean", **keys):
    return inpaint(truth, gaps, manifold, truth=truth, **{"time": 0} | keys)


def test_a_vane_follows_another_with_its_veer_and_lag():
    wind = 0.3 * walk(0)
    noise = np.random.default_rng(1).normal(0, 0.03, ROWS)
    truth = wrapped(np.column_stack([np.roll(wind, 1) + 2 + noise, wind, 0.3 * walk(2)]))
    gaps = OUTAGES[:, None] & [True, False, False]
    result = filled(truth, gaps, "circle")
    alone = filled(truth, gaps, "circle", joint=False)
    assert result.error["mean"] < 0.1 < 0.25 < alone.error["mean"]
    assert 1 / 1.5 < result.expected_error / result.error["mean"] < 1.5


def test_outages_that_all_series_share_promise_no_more_than_one_series_does():
    truth = walk(0)[:, None] + np.random.default_rng(1).normal(0, 0.05, (ROWS, 4))
    result = filled(truth, np.repeat(OUTAGES[:, None], 4, axis=1))
    line = np.interp(np.flatnonzero(OUTAGES), np.flatnonzero(~OUTAGES), truth[~OUTAGES, 0])
    assert result.error["mean"] < 1.1 * abs(line - truth[OUTAGES, 0]).mean()
    assert 1 / 1.5 < result.expected_error / result.error["mean"] < 1.5


def test_a_track_keeps_its_momentum_at_uneven_steps_and_whatever_the_signs():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.8, 1.2, ROWS))
    truth = Rotation.from_rotvec(np.sin(times[:, None] / [7, 9, 13])).as_quat() * rng.choice([-1, 1], (ROWS, 1))
    slerp = filled(truth, OUTAGES, "rotation", time=times, method="infinity-laplace")
    assert filled(truth, OUTAGES, "rotation", time=times).error["mean"] < slerp.error["mean"] / 10


def test_a_speed_tells_of_the_direction_beside_it():
    speed = 10 + walk(0)
    truth = np.column_stack([wrapped(0.2 * speed), speed])
    values = np.where(OUTAGES[:, None] & [True, False], np.nan, truth)
    result = inpaint(values, None, {"name": "product", "factors": ["circle", "euclidean"]}, time=0)
    line = np.interp(np.arange(ROWS), np.flatnonzero(~OUTAGES), 0.2 * speed[~OUTAGES])
    assert abs(wrapped(result.values - truth)[:, 0]).mean() < 0.75 * abs(line - 0.2 * speed).mean()


def test_series_with_their_own_clocks_and_units_in_any_order():
    weather = walk(0, rows=3 * ROWS).cumsum() / 20
    minutes = np.arange(3 * ROWS)
    truth = np.where(minutes % 3 == 0, weather, 1000 + 50 * weather)
    gaps = (minutes % 3 == 0) & np.repeat(np.arange(ROWS) % 100 // 30 == 1, 3)
    keys = {"time": np.datetime64("2024-01-01T00:00") + minutes, "series": np.array(["a", "b", "c"])[minutes % 3]}
    result = filled(truth, gaps, **keys)
    assert result.error["mean"] < filled(truth, gaps, joint=False, **keys).error["mean"] / 3
    order = np.random.default_rng(0).permutation(len(truth))
    shuffled = filled(truth[order], gaps[order], **{key: each[order] for key, each in keys.items()})
    assert shuffled.values == pytest.approx(result.values[order])


def test_a_few_days_of_many_stations_and_one_that_is_silent():
    places = np.random.default_rng(0).uniform(0, 2, (20, 2))
    truth = np.array([0, 12, -5, 20, 3, 15])[:, None] + places @ [1, 0.3]
    gaps = (np.arange(120).reshape(6, 20) % 11 == 3) | (np.arange(20) == 7)
    result = filled(truth, gaps, coordinates=places)
    assert result.counts.unfilled == 0 and abs(result.values - truth).max() < 0.7
    assert filled(truth, gaps).counts.unreachable == 6


@pytest.mark.parametrize(
    "values, wanted",
    [
        ([np.nan, 3, np.nan], [3, 3, 3]),
        ([2.5] * 40 + [np.nan] * 5 + [2.5] * 9, [2.5] * 54),
        ([1, np.nan, 3], [1, 2, 3]),
    ],
)
def test_next_to_no_information(values, wanted):
    for series in (np.array(values), np.column_stack([values, values])):
        assert (
            pytest.approx(np.broadcast_to(wanted, series.T.shape))
            == inpaint(series, manifold="euclidean", time=0).values.T
        )


@pytest.mark.parametrize("method", ["infinity-laplace", "nearest", "smooth", "kriging"])
def test_methods_for_graphs_keep_each_series_to_itself(method):
    truth = np.arange(30.0)[:, None] / 10 + [0, 100]
    result = filled(truth, np.arange(60).reshape(30, 2) % 7 == 3, method=method)
    assert abs(result.values - truth).max() < 0.11


def test_denoising_and_draws():
    clean = np.sin(np.arange(ROWS)[:, None] / [15, 20])
    noisy = clean + np.random.default_rng(0).normal(0, 0.2, clean.shape)
    gaps = OUTAGES[:, None] & [True, False]
    assert abs(inpaint(noisy, gaps, "euclidean", time=0, denoise=True).values - clean).mean() < 0.07
    draws = inpaint(noisy, gaps, "euclidean", time=0, draws=16).draws
    steps = abs(np.diff(draws[..., 0]))
    assert (draws[:, ~gaps] == noisy[~gaps]).all()
    assert steps[:, OUTAGES[1:]].mean() == pytest.approx(steps[:, ~OUTAGES[1:]].mean(), rel=0.3)


def test_keys_that_need_times():
    for keys in ({"max_gap": 3}, {"method": "time-series"}, {"series": [0, 0, 1]}):
        with pytest.raises(InputError, match="time`"):
            inpaint([1, np.nan, 3], manifold="euclidean", **keys)
