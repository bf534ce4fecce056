"""Sites onto a grid. Their values are a plane, which kriging gives back."""

import json
from pathlib import Path

import numpy as np
import pandas
import pyproj
import pytest
import rasterio
import xarray

from manifold_inpaint.engine import gridding

TRANSFORM = rasterio.Affine(30, 0, 5e5, 0, -30, 55e5)
ROW, COLUMN = np.mgrid[:14, :18]
X, Y = np.random.default_rng(0).uniform([5e5, 55e5 - 420], [5e5 + 540, 55e5], (40, 2)).T
CELLS = 5e5 + 15 + 30 * COLUMN, 55e5 - 15 - 30 * ROW


def plane(x, y):
    return (x - 5e5) / 30 + (55e5 - y) / 60


def save_raster(path, values):
    with rasterio.open(path, "w", "GTiff", 18, 14, 1, "EPSG:32632", TRANSFORM, "float32") as file:
        file.write(values, 1)


def read(path):
    with rasterio.open(path) as file:
        assert (file.crs, file.transform) == ("EPSG:32632", TRANSFORM)
        return file.read().squeeze()


@pytest.fixture
def onto(mfinpaint, write_job):
    """Run a table onto the grid of dem.tif, unless the output has another."""

    def run(table, output=(), source=(), code=0, command="run", **keys):
        save_raster("dem.tif", np.cos(ROW) * np.cos(COLUMN))
        pandas.DataFrame(table).to_csv("in.csv", index=False)
        output = {"path": "out.tif", "grid": {"like": "dem.tif"}} | dict(output)
        keys = {"manifold": "euclidean", "input": {"path": "in.csv"} | dict(source), "output": output} | keys
        return mfinpaint(command, write_job(**keys), code=code)

    return run


@pytest.mark.parametrize("few_cells", [1000, 20])
def test_bearings_from_longitudes_and_latitudes_onto_a_projected_raster(onto, monkeypatch, few_cells):
    monkeypatch.setattr(gridding, "_FEW_CELLS", few_cells)
    monkeypatch.setattr(gridding, "_NODES_BETWEEN_SITES", 0.5)
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(X, Y)
    table = {"lon": lon, "lat": lat, "dir": (350 + plane(X, Y)) % 360}
    onto(table, {"report": "report.json"}, {"range": [0, 360]}, manifold="circle")
    assert abs((read("out.tif") - 350 - plane(*CELLS) + 180) % 360 - 180).mean() < 0.1
    assert (json.loads(Path("report.json").read_text())["sites"]["nodes"] < ROW.size) == (few_cells < ROW.size)


def test_maps_draws_and_what_lies_too_far_or_outside(onto, mfinpaint):
    save_raster("land.tif", 1 * (ROW >= 2))
    west = X < 5e5 + 200
    values = np.where(west, plane(X, Y) + np.random.default_rng(0).normal(0, 0.3, 40), np.nan)
    output = {"uncertainty": "errors.tif", "filled": "filled.tif", "draws": {"path": "draw-{n}.tif", "count": 2}}
    onto({"x": X, "y": Y, "v": values}, output | {"figure": "figure.svg"}, max_distance=3, domain="land.tif")
    distances = np.hypot(CELLS[0][..., None] - X[west], CELLS[1][..., None] - Y[west]).min(axis=-1)
    wanted = (distances < 3.5 * 30) & (ROW >= 2)
    assert np.array_equal(read("filled.tif"), wanted)
    for name in ("out", "draw-1"):
        assert np.array_equal(np.isfinite(read(f"{name}.tif")), wanted)
    assert 0 < np.mean(read("errors.tif")[wanted]) < 1 > np.nanmean(abs(read("draw-1.tif") - read("out.tif"))) > 0
    assert json.loads(mfinpaint("check job.yaml --json").stdout)["filled"] == wanted.sum()
    mfinpaint("plot job.yaml")


def test_a_guide_on_the_grid_brings_its_detail(onto):
    relief = np.cos(ROW) * np.cos(COLUMN)
    save_raster("truth.tif", 5 * relief)
    sites = np.unravel_index(np.random.default_rng(0).choice(ROW.size, 80, replace=False), ROW.shape)
    table = {"x": CELLS[0][sites], "y": CELLS[1][sites], "v": 5 * relief[sites]}
    onto(table, {"report": "report.json"}, guide="dem.tif", truth="truth.tif")
    error = json.loads(Path("report.json").read_text())["error"]["mean"]
    assert error == pytest.approx(abs(read("out.tif") - 5 * relief).mean(), abs=1e-5) and error < 0.3


def test_two_angles_become_two_bands(onto):
    table = {"x": X, "y": Y, "strike": 100.0, "dip": 20 + plane(X, Y)}
    onto(table, source={"columns": ["strike", "dip"], "angles": "strike-dip"}, manifold="axis")
    strike, dip = read("out.tif")
    assert abs(strike - 100).max() < 0.01 and abs(dip - 20 - plane(*CELLS)).mean() < 0.1


def test_records_across_the_date_line_give_a_map_for_each_time(onto):
    lon = 179 + (X - 5e5) / 270
    lat = (55e5 - Y) / 420
    days = pandas.date_range("2024-01-01", periods=3)
    table = pandas.concat(
        pandas.DataFrame({"date": day, "lon": (lon + 180) % 360 - 180, "lat": lat, "v": lon + 5 * number})[number:]
        for number, day in enumerate(days)
    )
    onto(table, {"path": "out.nc", "grid": {"step": 0.25}})
    result = xarray.load_dataset("out.nc").v
    assert result.dims == ("time", "lat", "lon") and list(result.time.values) == list(days)
    assert list(result.lon) == list(np.arange(179.125, 181, 0.25))
    assert abs(result - result.lon - xarray.DataArray([0, 5, 10], dims="time")).mean() < 0.02


@pytest.mark.parametrize(
    "table, grid, words",
    [
        ({"x": Y, "y": X}, "dem.tif", "No site lies on or near"),
        ({"x": X, "y": Y, "z": X}, "dem.tif", "needs sites with two coordinates"),
        ({"x": X, "y": Y}, "in.csv", "does not say where"),
        ({"x": X, "y": Y}, {"step": 1e-4}, "the limit is"),
        ({"x": X, "y": Y}, {"step": 30, "crs": "UTM"}, "names no coordinate system"),
        ({"x": X, "y": Y}, {"crs": 32632}, "needs either `like`"),
        ({"lon": X / 1e4, "lat": Y / 1e5}, {"step": 100}, "in degrees"),
    ],
)
def test_refusals(onto, table, grid, words):
    assert words in onto(table | {"v": X}, {"grid": grid}, {"columns": "v"}, code=2, command="check").stderr
