"""A year at 100 stations: the cost beside that of pandas reading and writing it, and the error beside scripts."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas
from scipy import ndimage, signal
from timing import COMMAND, best_of, measure

STATIONS = 100
HOURS = 8760


def network(hours: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Wind directions (hours, stations) in degrees, a mask of outages of up to three days, and the stations' places.

    The weather crosses the network in some hours, and each station adds a veer, a sea breeze and gusts of its own.
    """
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 1, (STATIONS, 2))

    def wander(memory: float, count: int) -> np.ndarray:
        steps = rng.normal(size=(hours, count)) + 1j * rng.normal(size=(hours, count))
        return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps, axis=0)

    weather = 0.5 + wander(0.98, 1)[:, 0]
    arrival = np.arange(hours)[:, None] - 4 * places[:, 0]
    reach = np.exp(-((places[:, None] - rng.uniform(0, 1, (12, 2))) ** 2).sum(axis=-1) / 0.05)
    breeze = 0.2 * np.cos(2 * np.pi * np.arange(hours) / 24)[:, None] * np.exp(6j * places[:, 1])
    wind = np.interp(arrival, np.arange(hours), weather) + 0.25 * wander(0.9, 12) @ reach.T + breeze
    wind = wind * np.exp(1j * rng.normal(0, 0.3, STATIONS)) + 0.12 * wander(0.5, STATIONS)
    outages = np.zeros(wind.shape, bool)
    for column in outages.T:
        while column.mean() < 1 / 6:
            start = rng.integers(hours)
            column[start : start + round(72 ** rng.random())] = True
    return np.degrees(np.angle(wind)) % 360, outages, places


def tables(values: np.ndarray, places: np.ndarray) -> dict[str, tuple[pandas.DataFrame, dict[str, object]]]:
    """Each form's table, and its keys under `input`."""
    times = pandas.date_range("2023-01-01", periods=len(values), freq="h").strftime("%Y-%m-%d %H:%M")
    names = [f"S{number}" for number in range(STATIONS)]
    wide = pandas.DataFrame({"time": times} | dict(zip(names, values.T, strict=True)))
    lon, lat = np.tile(places + [8, 50], (len(values), 1)).T
    rows = {"time": np.repeat(times, STATIONS), "station": names * len(values), "lon": lon, "lat": lat}
    return {
        "a column for each station": (wide, {"columns": names, "stack": 1}),
        "a row for each reading": (pandas.DataFrame(rows | {"dir": values.ravel()}).round(4), {"columns": ["dir"]}),
    }


def along_time(vectors: np.ndarray, known: np.ndarray) -> np.ndarray:
    return np.interp(np.arange(len(known)), np.flatnonzero(known), vectors[known])


def scripts(degrees: np.ndarray, outages: np.ndarray) -> dict[str, np.ndarray]:
    """What one would write: lines between unit vectors, and twice over a regression on all other stations."""
    vectors = np.exp(1j * np.radians(degrees))
    lines = np.column_stack([along_time(own, ~gaps) for own, gaps in zip(vectors.T, outages.T, strict=True)])
    fill = lines.copy()
    for station in [*range(STATIONS)] * 2:
        known = ~outages[:, station]
        others = np.delete(fill, station, axis=1)
        gram = others[known].conj().T @ others[known]
        weights = np.linalg.solve(
            gram + 0.03 * np.diag(np.diag(gram)), others[known].conj().T @ vectors[known, station]
        )
        trend = others @ weights
        fading = np.exp(-ndimage.distance_transform_edt(~known) / 2)
        fill[:, station] = trend + fading * along_time(vectors[:, station] - trend, known)
    return {"lines": np.degrees(np.angle(lines)), "regression": np.degrees(np.angle(fill))}


def main() -> None:
    for hours in (HOURS, 2 * HOURS):
        truth, outages, places = network(hours)

        def error(values: np.ndarray) -> float:
            return float(abs((values - truth + 180) % 360 - 180)[outages].mean())  # noqa: B023

        print(f"{hours} hours:", *(f"{name} {error(each):.2f}°" for name, each in scripts(truth, outages).items()))
        for form, (table, keys) in tables(np.where(outages, np.nan, truth.round(1)), places).items():
            seconds, megabytes, baseline, result = _timed(table, keys)
            print(
                f"  {form:26} {seconds:5.1f} s, {seconds / baseline:4.1f} times pandas, {megabytes:4.0f} MB, "
                f"{error(result.reshape(truth.shape)):.2f}°",
                flush=True,
            )


def _timed(table: pandas.DataFrame, keys: dict[str, object]) -> tuple[float, float, float, np.ndarray]:
    """The command's seconds and megabytes, pandas' seconds, and the filled columns."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = {"path": "in.csv", "time": "time", "range": [0, 360]} | keys
        (folder / "job.yaml").write_text(json.dumps({"input": source, "manifold": "circle", "output": "out.csv"}))
        command = [*COMMAND, "run", "job.yaml", "--quiet"]
        table[: len(table) // 100].to_csv(folder / "in.csv", index=False)
        measure(command, folder)  # a first run compiles
        table.to_csv(folder / "in.csv", index=False)
        baseline = best_of(2, lambda: pandas.read_csv(folder / "in.csv").to_csv(folder / "copy.csv", index=False))
        seconds, megabytes = measure(command, folder)
        return seconds, megabytes, baseline, pandas.read_csv(folder / "out.csv")[keys["columns"]].to_numpy()


if __name__ == "__main__":
    main()
