"""Curves in the user's units."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from figure_samples import labels_of, make_subject
from matplotlib.dates import num2date
from scipy.spatial.transform import Rotation

from manifold_inpaint import figures
from manifold_inpaint.manifolds.appearance.base import Units

WIND = {"name": "product", "factors": [{"name": "circle"}, {"name": "euclidean", "dimension": 1}]}


def curves_of(axes):
    """(curves, samples, 2), without the frame of a detail."""
    return np.array([line.get_xydata() for line in axes.lines if line.get_marker() == "."])


def test_a_track_does_not_jump_where_its_quaternions_change_sign(pages):
    count = 1000
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 14, count), [0.2, 0.3, 1]))
    smooth = np.roll(turns.as_quat(), 1, axis=1)
    result, truth = np.random.default_rng(0).choice([-1, 1], (2, count, 1)) * smooth
    figures.draw(Path("a.png"), replace(make_subject("rotation", (4,), (count,)), points=result, truth=truth))
    panels = [curves_of(pages[0].axes[number]) for number in (0, 1, 2, 4, 5, 6)]  # the whole, and the detail
    sign = panels[0][0, 0, 1]
    for panel in panels:
        has_point = ~np.isnan(panel[0, :, 1])
        indices = panel[0, has_point, 0].astype(int)
        np.testing.assert_allclose(panel[:, has_point, 1].T, sign * smooth[indices], atol=1e-12)


def test_a_wind_about_north_is_one_line_in_degrees_beside_its_speed(pages):
    degrees = 30 * np.sin(np.linspace(0, 9, 50))
    points = np.column_stack([np.radians(degrees), np.linspace(3, 9, 50)])
    units = Units(turn=(0, 360), names=("dir", "speed"))
    figures.draw(Path("a.png"), replace(make_subject(WIND, (2,), (50,), units=units), points=points))
    direction = pages[0].axes[1]
    np.testing.assert_allclose(curves_of(direction)[0, :, 1], 360 + degrees)
    ticks = {label.get_text(): label.get_position()[1] for label in direction.get_yticklabels()}
    assert (ticks["330°"], ticks["0°"], ticks["30°"]) == (330, 360, 390)
    assert {"dir (°)", "speed"} <= {label.get_text() for label in labels_of(pages[0])}


def test_a_line_breaks_where_a_phase_wraps_but_not_at_a_step_of_plain_numbers(pages):
    values = np.array([[2.0], [3], [-3], [-2]])
    for name in ("circle", "euclidean"):
        figures.draw(Path("a.png"), replace(make_subject(name, (), (4,), panels=["result"]), points=values))
    phase, plain = (curves_of(page.axes[0])[0, :, 1] for page in pages)
    np.testing.assert_allclose(phase, [2, 3, np.nan, -3, -2])
    np.testing.assert_allclose(plain, [2, 3, -3, -2])


@pytest.mark.parametrize("step", [1, -1])
def test_a_profile_is_drawn_along_its_uneven_coordinates(mfinpaint, write_job, pages, step):
    depths = np.cumsum(np.arange(1.0, 13))
    values = np.where(np.arange(12) == 5, np.nan, 2 * depths)
    xarray.DataArray(values[::step], {"depth": depths[::step]}, name="salt").to_netcdf("in.nc")
    write_job(input="in.nc", manifold="euclidean", method="smooth", output={"path": "out.nc", "figure": "f.png"})
    mfinpaint("run job.yaml")
    np.testing.assert_array_equal(curves_of(pages[0].axes[0])[0], np.column_stack([depths, values]))
    assert {"depth", "salt"} <= {label.get_text() for label in labels_of(pages[0])}


def record(count=200, **more):
    """Hourly rows of five stations, shuffled. Station n has 3 n gaps, and the last has nothing else."""
    hours, stations = np.random.default_rng(0).permutation(np.indices((count, 5)).reshape(2, -1), axis=1)
    times = np.datetime64("2021-03-10T00", "s") + hours * np.timedelta64(1, "h")
    missing = (abs(hours - 50) < 1.5 * stations) | (stations == 4)
    support = figures.TimeSeries(times, stations, "ABCDE", "when", **more)
    subject = make_subject("euclidean", (), hours.shape, support, panels=["result"])
    return replace(subject, points=(hours + 1000.0 * stations)[:, None], known=~missing, filled=missing)


def test_a_record_shows_the_series_with_the_most_gaps_in_order_of_time(pages):
    figures.draw(Path("a.png"), record())
    figures.draw(Path("a.png"), record(chosen=0))
    titles = [text.get_text() for page in pages for text in page.texts if "Result" in text.get_text()]
    assert titles == ["(a) Result, D", "(b) Result, C", "(c) Result, B", "(a) Result, A"]
    for axes, station in zip(pages[0].axes + pages[1].axes, (3, 2, 1, 0), strict=True):
        np.testing.assert_array_equal(curves_of(axes)[0, :, 1], 1000 * station + np.arange(200))


@pytest.mark.parametrize("width", [40, 180])
@pytest.mark.parametrize(("hours", "spelling"), [(20, "%H:%M"), (700, "%d"), (60_000, "%Y")])
def test_a_tick_names_the_date_at_which_it_lies(pages, width, hours, spelling):
    figures.draw(Path("a.png"), replace(record(hours, chosen=0), width_mm=width))
    labels = pages[0].axes[0].get_xticklabels()
    plain = [label for label in labels if label.get_text()[0].isdigit()]
    assert plain and all(f"{num2date(each.get_position()[0] + 1e-6):{spelling}}" == each.get_text() for each in plain)
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in itertools.pairwise(labels))
    assert width == 40 or any(text.get_text().startswith("when, 2021-03-10") for text in pages[0].texts)


def test_a_table_of_stations_is_drawn_by_date_in_the_names_and_units_of_its_columns(mfinpaint, write_job, pages):
    rows = [
        f"2021-03-{10 + day},{name},{'' if (name, day) == ('pier', 4) else 100 + day},{number + day / 10}"
        for day in range(9)
        for number, name in enumerate(["hill", "pier"])
    ]
    Path("in.csv").write_text("\n".join(["day,station,dir,speed (m/s)", *rows]), encoding="utf-8")
    given = {"path": "in.csv", "time": "day", "series": "station", "columns": ["dir", "speed (m/s)"], "range": [0, 360]}
    write_job(input=given, manifold=WIND, method="nearest", output={"path": "out.csv", "figure": "f.png"})
    mfinpaint("run job.yaml")
    mfinpaint("plot job.yaml --image 0")
    assert "series 0 to 1" in mfinpaint("plot job.yaml --image 2", code=2).stderr
    every, chosen = ({text.get_text() for text in page.texts} for page in pages)
    assert {"(a) Damaged input, pier", "(c) Damaged input, hill", "dir (°)", "speed (m/s)"} <= every
    assert "(a) Damaged input, hill" in chosen and not any("pier" in text for text in chosen)
    days, degrees = curves_of(pages[0].axes[0])[0].T
    assert [day.day for day in num2date(days)] == list(range(10, 19))
    np.testing.assert_allclose(degrees, np.where(np.arange(9) == 4, np.nan, 100 + np.arange(9)))
