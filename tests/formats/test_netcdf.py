"""netCDF: what a result keeps, as xarray and the netCDF4 library read it."""

import contextlib
import os
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray
from format_samples import HOLE, SLOPE, load_netcdf, noise, read, rewrite, save_netcdf
from hypothesis import example, given
from hypothesis import strategies as st

from manifold_inpaint.errors import InputError
from manifold_inpaint.formats.netcdf import classic

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
SERIES = np.stack([SLOPE, SLOPE + 1, SLOPE + 2])
GAPPY = np.where(HOLE, np.nan, SERIES)
STACK = {"path": "a.nc", "dataset": "wind", "stack": 0}


def save_model_run(form="NETCDF4", group=None):
    latitudes = np.linspace(-11, 11, 12)
    coordinates = {
        "time": ("time", [0.0, 31, 59], {"units": "days since 2001-01-01", "calendar": "noleap"}),
        "lat": ("lat", latitudes, {"units": "degrees_north", "bounds": "lat_bnds"}),
        "lon": ("lon", 2.0 * np.arange(15), {"units": "degrees_east"}),
        "height": ((), 10.0, {"units": "m"}),
    }
    variables = {
        "wind": (("time", "lat", "lon"), GAPPY, {"units": "m s-1", "grid_mapping": "crs", "actual_range": [20.0, 86]}),
        "lat_bnds": (("lat", "ends"), latitudes[:, None] + [-1, 1]),
        "crs": ((), np.int32(0), {"grid_mapping_name": "latitude_longitude"}),
    }
    encoding = {"wind": {"_FillValue": -999} | ({"zlib": True} if "4" in form[:7] else {})}
    data = xarray.Dataset(variables, coordinates, {"title": "run 7"})
    data.to_netcdf("a.nc", format=form, group=group, engine="netcdf4", unlimited_dims=["time"], encoding=encoding)


def load(name, **options):
    return xarray.load_dataset(name, decode_times=False, **options)


@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4_CLASSIC", "NETCDF4"])
def test_only_the_gaps_differ_in_a_result(job, form):
    save_model_run(form)
    job({"path": "a.nc", "stack": 0}, "b.nc")
    before, after = load("a.nc"), load("b.nc")
    np.testing.assert_allclose(after.wind, SERIES, atol=1e-3)
    after.wind.values[:, HOLE] = np.nan
    assert after.attrs.pop("history").endswith(": filled gaps")
    xarray.testing.assert_identical(after, before)
    with netCDF4.Dataset("b.nc") as file:
        assert file.data_model == form and file.dimensions["time"].isunlimited()


@pytest.mark.parametrize("group", [None, "model/daily"])
def test_a_result_under_a_new_name_is_a_variable_like_the_original(job, group):
    save_model_run(group=group)
    job({"path": "a.nc", "stack": 0}, {"path": "b.nc", "dataset": f"{group or ''}/filled"})
    after = load("b.nc", group=group)
    np.testing.assert_allclose(after.filled, SERIES, atol=1e-3)
    np.testing.assert_array_equal(after.wind, GAPPY)
    assert (after.filled.dims, after.filled.units, after.filled.encoding["zlib"]) == (after.wind.dims, "m s-1", True)


@pytest.mark.parametrize(
    ("name", "cause"), [("lat", "clashes"), ("ends", "clashes"), ("a/b", "dimensions"), ("-x", "name")]
)
def test_a_new_name_that_netcdf_cannot_take_is_refused(job, name, cause):
    save_model_run("NETCDF3_CLASSIC")
    assert cause in job(STACK, {"path": "b.nc", "dataset": name}, code=2)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_maps_have_the_inputs_coordinates(job, form):
    save_model_run(form)
    job(STACK, {"path": "b.nc", "filled": "filled.nc", "uncertainty": {"path": "error.nc", "dataset": "error"}})
    before, filled, error = load("a.nc"), load("filled.nc"), load("error.nc")
    for each in (filled, error):
        for name in (*before.coords, "lat_bnds", "crs"):
            xarray.testing.assert_identical(each[name], before[name])
    np.testing.assert_array_equal(filled.image, np.isnan(GAPPY))
    assert (error.error.dims, error.error.units, error.error.grid_mapping) == (before.wind.dims, "m s-1", "crs")
    assert job(STACK, "c.nc", mask="filled.nc")["filled"] == 3 * HOLE.sum()


def test_the_range_by_which_gmt_scales_its_colours_covers_the_filled_values(job):
    rows, columns = np.indices(HOLE.shape)
    hill = np.where(HOLE, np.nan, -((rows - 3.0) ** 2) - (columns - 5) ** 2)
    save_netcdf("a.grd", hill, "NETCDF3_CLASSIC", actual_range=[np.nanmin(hill), np.nanmax(hill)])
    job("a.grd", "b.grd")
    with netCDF4.Dataset("b.grd") as file:
        assert file["z"].actual_range.tolist() == [np.nanmin(hill), file["z"][:].max()]
        assert file["z"][:].max() > np.nanmax(hill)


def test_a_variable_that_the_library_would_round_keeps_its_known_bits(job):
    values = np.where(HOLE, np.nan, noise(HOLE.shape))
    save_netcdf("a.nc", values)
    with netCDF4.Dataset("a.nc", "r+") as file:
        file["z"].least_significant_digit = 1
    job("a.nc", "b.nc")
    np.testing.assert_array_equal(load_netcdf("b.nc")[~HOLE], values[~HOLE])


@pytest.mark.skipif(sys.platform != "linux", reason="needs names of any bytes")
def test_a_folder_whose_name_is_not_text(tmp_path):
    save_netcdf(tmp_path / "a.nc", SLOPE)
    (odd := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()
    (tmp_path / "a.nc").rename(odd / "a.nc")
    rewrite(odd / "a.nc", tmp_path / "b.nc")
    np.testing.assert_array_equal(load_netcdf(tmp_path / "b.nc"), SLOPE)
    with pytest.raises(InputError, match="not UTF-8"):
        rewrite(odd / "a.nc", odd / "b.nc")


@pytest.fixture(scope="module")
def classic_files(tmp_path_factory):
    """The bytes of files with no, one and several variables that grow."""
    path, files = tmp_path_factory.mktemp("classic") / "a.nc", []
    for form in CLASSIC:
        for growing in ([], ["z"], ["flag", "z"]):
            with netCDF4.Dataset(path, "w", format=form) as file:
                file.createDimension("time", None if growing else 3)
                file.createDimension("x", 5)
                file.title, file.levels = "odd", np.int16([1, 2, 3])
                for name in growing or ["z"]:
                    file.createVariable(name, "i2" if name == "z" else "i1", ("time", "x"))[:] = np.ones((3, 5))
            files.append(path.read_bytes())
    return files


def test_a_classic_file_is_refused_as_soon_as_it_lacks_a_number(tmp_path, classic_files):
    for data in classic_files:
        end = data.rindex(b"\0\1") + 2  # of the last number; padding may follow
        (path := tmp_path / "a.nc").write_bytes(data[:end])
        assert read(path, dataset="z").tolist() == [[1] * 5] * 3
        path.write_bytes(data[: end - 1])
        with pytest.raises(InputError, match="a.nc is truncated"):
            classic.check_complete(path)


@given(st.integers(0, 8), st.lists(st.tuples(st.integers(3, 250), st.integers(0, 255)), max_size=4))
@example(0, [])
def test_any_damage_to_a_classic_header_is_refused_or_harmless(tmp_path_factory, classic_files, choice, edits):
    data, folder = bytearray(classic_files[choice]), Path(tmp_path_factory.getbasetemp())
    for place, byte in edits:
        data[place % len(data)] = byte
    (folder / "fuzzed.nc").write_bytes(data)
    with contextlib.suppress(*[InputError] * bool(edits)):
        values = read(folder / "fuzzed.nc", dataset="z")
        assert values.nbytes < len(data)
        rewrite(folder / "fuzzed.nc", folder / "out.nc", dataset="z")
        np.testing.assert_array_equal(read(folder / "out.nc", dataset="z"), values)
