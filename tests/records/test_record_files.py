"""Tables and netCDF files of records, from `init` to the result. Each series is linear in time."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas
import pytest
import xarray
import yaml

HOURS = np.array([0, 1, 2, 3, 5, 6, 7, 8, 9, 12, 13, 14, 15, 16, 17, 18])
START = pandas.Timestamp("2021-03-13 20:00")
PLAIN = {"manifold": "euclidean", "method": "smooth"}


def long_table(hours=HOURS):
    """Three stations, each with its own slope."""
    rows = [
        (
            name,
            START + pandas.Timedelta(hours=hour),
            8.0 + number,
            50.0 + number**2,
            10.0 * number + (1 + number) * hour,
        )
        for hour in hours
        for number, name in enumerate("ABC")
    ]
    return pandas.DataFrame(rows, columns=["station", "time", "lon", "lat", "value"])


def with_gaps(table, rows=(7, 17, 20, 33)):
    return table.assign(value=table.value.mask(table.index.isin(rows)))


@pytest.fixture
def fill(mfinpaint, write_job):
    def run(source, output="out.csv", code=0, **keys):
        return mfinpaint("run", write_job(input=source, output=output, **PLAIN | keys), code=code)

    return run


@pytest.mark.parametrize("columns", [["station"], ["lon", "lat"], ["station", "lon", "lat"]])
def test_a_long_table_in_any_order_needs_no_key(fill, columns):
    table = long_table()
    with_gaps(table)[["time", *columns, "value"]].sample(frac=1, random_state=0).to_csv("in.csv", index_label="#")
    fill({"path": "in.csv", "columns": ["value"]})
    assert pandas.read_csv("out.csv", index_col=0).value.sort_index().to_numpy() == pytest.approx(table.value, abs=0.2)


@pytest.mark.parametrize("order", [["time", "station"], ["station", "time"], "backwards"])
def test_every_adds_the_rows_in_the_order_of_the_file(fill, order):
    def arranged(table):
        table = table[::-1] if order == "backwards" else table.sort_values(order)
        return table.assign(time=table.time.dt.strftime("%d.%m.%Y %H:%M"), logger="CR1000")

    arranged(long_table()).assign(battery=12.5).to_csv("in.csv", sep=";", index=False)
    fill({"path": "in.csv", "columns": "value", "every": "1h"})
    result = pandas.read_csv("out.csv", sep=";")
    wanted = arranged(long_table(range(19))).reset_index(drop=True)
    if order == "backwards":
        result, wanted = (each.sort_values(["station", "time"], ignore_index=True) for each in (result, wanted))
    pandas.testing.assert_frame_equal(result.drop(columns="battery"), wanted, atol=0.2)
    assert result.battery.isna().sum() == 9


def test_every_counts_months_and_spells_several_columns(fill):
    Path("in.csv").write_text("year,month,v\n2020,11,1.0\n2020,12,2.0\n2021,03,5.0\n2021,04,6.0\n")
    fill({"path": "in.csv", "every": "1month"})
    assert Path("out.csv").read_text().splitlines()[3:5] == ["2021,01,3.0", "2021,02,4.1"]


def test_each_column_has_outages_of_its_own(fill):
    table = pandas.DataFrame({"hours": range(20), "dir": 350.0 + np.arange(20), "speed": np.arange(20.0)})
    table.loc[5:11, "dir"] = table.loc[7:12, "speed"] = np.nan
    table.to_csv("in.csv", index=False)
    wind = {"name": "product", "factors": ["circle", "euclidean"]}
    fill({"path": "in.csv", "columns": ["dir", "speed"], "range": [20, 380]}, manifold=wind, max_gap="6h")
    result = pandas.read_csv("out.csv")
    assert result.dir.isna().equals(table.dir.isna()) and result.speed.to_numpy() == pytest.approx(range(20))


def test_a_wide_table_with_its_truth_mask_and_maps(fill):
    wide = long_table().pivot(index="time", columns="station", values="value")
    wide.to_csv("truth.csv")
    wide.assign(B=wide.B.mask(HOURS == 7), bad=1 * (HOURS == 14)).to_csv("in.csv")
    output = {"path": "out.csv", "filled": "filled.csv", "uncertainty": "errors.nc", "report": "report.json"}
    source = {"path": "in.csv", "time": "time", "columns": list("ABC"), "stack": 1}
    fill(source, output, truth="truth.csv", mask={"column": "bad"}, method="auto")
    filled = pandas.read_csv("filled.csv", index_col="time")
    assert filled.sum().to_dict() == {"A filled": 1, "B filled": 2, "C filled": 1}
    assert json.loads(Path("report.json").read_text())["error"]["mean"] < 0.2
    errors = xarray.load_dataset("errors.nc")
    assert list(errors.series) == list("ABC") and list(errors.time.values) == list(wide.index)


def test_a_long_table_goes_through_netcdf_and_stays_records(fill):
    table = long_table()
    with_gaps(table).to_csv("in.csv", index=False)
    fill("in.csv", "list.nc", max_gap="1min")
    fill("list.nc", "out.nc")
    assert xarray.load_dataset("out.nc").value.values == pytest.approx(table.value, abs=0.2)


@pytest.mark.parametrize("dimensions", [("time", "station"), ("station", "time")])
def test_netcdf_stations_get_their_steps_added(fill, dimensions):
    def dataset(table):
        values = table.set_index(list(dimensions)).value.to_xarray()
        places = {"lon": ("station", [8, 9, 10.0]), "lat": ("station", [50, 51, 54.0])}
        return xarray.Dataset({"value": values, "other": values.astype("f4")}, places)

    dataset(with_gaps(long_table())).to_netcdf("in.nc")
    fill({"path": "in.nc", "dataset": "value", "every": "1h"}, "out.nc")
    result = xarray.load_dataset("out.nc")
    xarray.testing.assert_allclose(result.value, dataset(long_table(range(19))).value, atol=0.2)
    assert int(result.other.isnull().sum()) == 4 + 9


def test_a_ragged_list_gets_its_steps_added(fill):
    table = long_table().sort_values(["station", "time"])
    with netCDF4.Dataset("in.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("obs", len(table))
        file.createDimension("station", 3)
        file.createVariable("count", "i4", "station").sample_dimension = "obs"
        file.createVariable("time", "i4", "obs").units = "minutes since 2021-03-13 20:00"
        file.createVariable("value", "f4", "obs")
        file["count"][:] = len(HOURS)
        file["time"][:] = 60 * np.tile(HOURS, 3)
        file["value"][:] = table.value
    fill({"path": "in.nc", "dataset": "value", "every": "1h"}, "out.nc")
    result = xarray.load_dataset("out.nc")
    assert list(result["count"]) == [19] * 3
    assert result.value.values == pytest.approx(long_table(range(19)).sort_values(["station", "time"]).value, abs=0.2)


@pytest.mark.parametrize(
    "text, keys, words",
    [
        ("time,id,v\n1,1,1\n1,2,5\n2,1,\n2,2,6\n", {"columns": "v"}, "line 3: .*`input.series`"),
        ("time,v\n23:00,1\n23:30,\n00:00,3\n", {}, "line 4: the time of day goes back"),
        ("date,time,v\n2021-01-01,23:00,1\n,23:30,\n2021-01-02,00:00,3\n", {}, "line 3: .*no date"),
        ("t,v\n1,1\n2,\n3,3\n", {"every": "1h"}, "no known unit"),
        ("time,v\n2021-01-01,1\n2021-01-03,3\n", {"every": 1}, "Give its unit"),
        ("time,v\n2021-01-01,1\n2021-01-03,3\n", {"every": "1s"}, "would add 172,799 rows"),
        ("time,v\n2021-01-01,1\n2021-01-03,3\n", {"every": "6h"}, "finer than the times are written"),
        ("x,y,v\n1,1,1\n2,3,\n", {"series": "x"}, "Set `input.time`"),
    ],
)
def test_refusals(fill, text, keys, words):
    Path("in.csv").write_text(text)
    assert pandas.Series([fill({"path": "in.csv", **keys}, code=2).stderr]).str.contains(words)[0]


def test_init_reads_a_logger_with_rows_of_units(mfinpaint):
    lines = [
        "TOA5,mast,CR1000",
        "TIMESTAMP,RECORD,Dir80,Dir80Std,Dir40,Speed",
        "TS,RN,Deg,Deg,Deg,m/s",
        ",,WVc,WVc,WVc,Avg",
    ]
    stamps = pandas.date_range("2016-01-09 20:00", periods=12, freq="h").strftime("%d/%m/%Y %H:%M")
    lines += [f'"{stamp}",{n},{20 * n},5,{"NAN" if n == 4 else 20 * n + 5},{n % 5}' for n, stamp in enumerate(stamps)]
    Path("mast.dat").write_text("\n".join(lines))
    text = mfinpaint("init mast.dat").stdout
    config = yaml.safe_load(text)
    wanted = {"time": "TIMESTAMP", "time_format": "day-first", "columns": ["Dir80", "Dir40"], "stack": 1}
    assert wanted.items() <= config["input"].items() and "Check `input.time_format`" in text
    assert (config["manifold"], config["guide"]) == ("circle", {"column": "Speed"})
    Path("job.yaml").write_text(text)
    mfinpaint("run job.yaml --set output.figure=")
    assert Path("mast-filled.dat").read_text().splitlines() == [line.replace("NAN", "85") for line in lines]


def test_init_reads_a_trajectory_whose_names_are_a_comment(mfinpaint):
    rows = [f"{1305031098 + n / 100} {n} 0 {n % 3} {np.sin(n / 9):.4f} 0 0 {np.cos(n / 9):.4f}" for n in range(9)]
    Path("poses.txt").write_text("\n".join(["# ground truth", "# timestamp tx ty tz qx qy qz qw", *rows]))
    config = yaml.safe_load(mfinpaint("init poses.txt").stdout)
    assert (config["input"]["time"], config["input"]["columns"]) == ("timestamp", ["qw", "qx", "qy", "qz"])
    assert config["manifold"] == "rotation"


def test_init_asks_for_day_and_month_where_nothing_tells(mfinpaint):
    Path("in.csv").write_text("date,v\n01/02/2021,10\n02/03/2021,\n03/03/2021,70\n")
    assert "--time-format" in mfinpaint("init in.csv", code=2).stderr
    assert "time_format: month-first" in mfinpaint("init in.csv --time-format month-first").stdout
