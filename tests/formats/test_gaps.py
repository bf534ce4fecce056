"""However a format marks its gaps and packs its numbers, the same pixels are filled with the same values."""

from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import rasterio
from format_samples import (
    COLUMNS,
    HOLE,
    ROWS,
    SLOPE,
    load_hdf5,
    load_netcdf,
    load_raster,
    noise,
    save_hdf5,
    save_netcdf,
    save_raster,
)
from hypothesis import given
from hypothesis import strategies as st

from manifold_inpaint import formats
from manifold_inpaint.formats.coding import Coding

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

F4, I2 = np.float32, np.int16
EITHER = COLUMNS % 2 == 0
MARKS = {  # the type, what the gaps hold, and the attributes that say so
    "_FillValue": ("f4", -9999, {"_FillValue": F4(-9999)}),
    "missing_value": ("i2", -1, {"missing_value": I2(-1)}),
    "missing_value in another type": ("f4", 1e20, {"missing_value": 1e20}),
    "missing_value as text": ("f4", -99.9, {"missing_value": "-99.9"}),
    "several missing values": ("i2", np.where(EITHER, -1, -2), {"missing_value": I2([-1, -2])}),
    "both": ("f4", np.where(EITHER, -1, -2), {"_FillValue": F4(-1), "missing_value": F4(-2)}),
    "valid_range": ("f4", np.where(EITHER, -5, 700), {"valid_range": F4([0, 100])}),
    "valid_min": ("i2", -COLUMNS, {"valid_min": I2(0)}),
    "valid_max": ("f8", 500 + COLUMNS, {"valid_max": 100.0}),
}


def save_with_attributes(path, values, **attributes):
    save_hdf5(path, values, "z")
    with h5py.File(path, "r+") as file:
        file["z"].attrs.update(attributes)


CF_FILES = {
    "a.nc": (save_netcdf, load_netcdf),
    "classic.nc": (lambda path, values, **more: save_netcdf(path, values, "NETCDF3_64BIT_OFFSET", **more), load_netcdf),
    "a.h5": (save_with_attributes, lambda path: load_hdf5(path, "z")),
}


@pytest.mark.parametrize("name", CF_FILES)
@pytest.mark.parametrize("kind", MARKS)
def test_every_mark_of_cf_is_a_gap(job, name, kind):
    (dtype, mark, attributes), (save, load) = MARKS[kind], CF_FILES[name]
    save(name, np.where(HOLE, mark, SLOPE).astype(dtype), **attributes)
    assert job(name, f"out-{name}")["filled"] == HOLE.sum()
    np.testing.assert_allclose(load(f"out-{name}"), SLOPE, atol=1e-3)
    with formats.open_image(Path(name)) as source:
        np.testing.assert_array_equal(source.numbers[()], np.where(HOLE, np.nan, SLOPE))


@pytest.mark.parametrize("name", ["a.nc", "a.h5"])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "u2", "i4"])
def test_what_was_never_written_is_a_gap(job, dtype, name):
    from netCDF4 import default_fillvals

    save_netcdf(name, np.where(HOLE, default_fillvals[dtype], SLOPE.astype(float)).astype(dtype))
    job(name, {"path": "b.nc", "dataset": "z"})
    np.testing.assert_allclose(load_netcdf("b.nc", as_meant=True), SLOPE, atol=1e-3)


def test_bytes_have_no_default_fill_and_may_be_unsigned(job):
    high = SLOPE + 100  # from 120 to 184, across the sign bit
    save_netcdf(
        "a.nc", np.where(HOLE, 255, high).astype("u1").view("i1"), "NETCDF3_CLASSIC", _Unsigned="true", _FillValue=-1
    )
    assert job("a.nc", "b.nc")["filled"] == HOLE.sum()
    np.testing.assert_array_equal(load_netcdf("b.nc", as_meant=True), high)
    save_netcdf("a.nc", np.where(HOLE, 255, high).astype("u1"))
    assert job("a.nc", "b.nc")["missing"] == 0


@pytest.mark.parametrize("output", ["b.nc", "b.tif", "b.h5", "b.npy"])
@pytest.mark.parametrize("kind", ["both", "valid_range", "several missing values"])
def test_gaps_that_remain_are_gaps_in_every_output(job, kind, output):
    dtype, mark, attributes = MARKS[kind]
    save_netcdf("a.nc", np.where(HOLE | (COLUMNS > 12), mark, SLOPE).astype(dtype), **attributes)
    job("a.nc", output, domain=COLUMNS <= 12, max_distance=1)
    with formats.open_image(Path(output)) as result:
        if output == "b.npy" and kind != "valid_range":  # it cannot declare the mark
            result.use_nodata(-1)
        gaps = np.isnan(result.numbers[()])
    np.testing.assert_array_equal(gaps, (COLUMNS > 12) | ((ROWS == 3) & (abs(COLUMNS - 5) < 2)))


@pytest.mark.parametrize(("tag", "nodata", "missing"), [(-9999, 0, 16), (20, 0, 15), (-9999, float("nan"), 0)])
def test_the_users_nodata_replaces_the_files_unless_that_is_a_sentinel(job, tag, nodata, missing):
    values = np.where(HOLE, 0, SLOPE)
    values[0, 0] = tag
    save_raster(Path("a.tif"), values, nodata=tag)
    assert job({"path": "a.tif", "nodata": nodata}, "b.tif")["missing"] == missing


@pytest.mark.parametrize("kind", ["missing_value", "valid_range"])
def test_gaps_of_a_truth_a_domain_and_a_quality_map(job, kind):
    dtype, mark, attributes = MARKS[kind]
    save_netcdf("map.nc", np.where(COLUMNS == 4, mark, SLOPE).astype(dtype), **attributes)
    assert job(SLOPE, "b.npy", mask={"path": "map.nc", "below": 1})["filled"] == 12
    assert job(SLOPE, "b.npy", mask=HOLE, domain="map.nc")["outside"] == 12
    error = job(SLOPE, "b.npy", mask=HOLE, truth="map.nc")["error"]
    assert error["pixels"] == HOLE.sum() - 3 and error["max"] < 1e-3


def save_packed(name, values, gaps=HOLE):
    """As hundredths above 50."""
    stored = np.where(gaps, -32767, np.rint((values - 50) * 100)).astype("i2")
    if name in CF_FILES:
        CF_FILES[name][0](name, stored, _FillValue=I2(-32767), scale_factor=F4(0.01), add_offset=F4(50))
    else:
        save_raster(Path(name), stored, "GTiff" if name.endswith("tif") else "ENVI", nodata=-32767)
        with rasterio.open(name, "r+") as file:
            file.scales, file.offsets = [0.01] * file.count, [50] * file.count
    return stored


def physical(name):
    if name.endswith(".nc"):
        return load_netcdf(name, name="z" if "z" in h5py.File(name) else "image", as_meant=True)
    if name.endswith(".h5"):
        with h5py.File(name) as file:
            (node,) = (node for node in file.values() if node.ndim > 1)
            return node[()] * node.attrs.get("scale_factor", 1) + node.attrs.get("add_offset", 0)
    if name.endswith(".nii"):
        return nibabel.load(name).get_fdata()
    with rasterio.open(name) as file:
        return load_raster(name) * file.scales[0] + file.offsets[0]


@pytest.mark.parametrize("stack", [False, True], ids=["image", "stack"])
@pytest.mark.parametrize("name", [*CF_FILES, "a.tif", "a.img"])
def test_unpacked_angles_are_packed_again(job, name, stack):
    wind = (SLOPE - 41) % 360  # north runs through the hole
    wind = np.stack([wind, (wind + 3) % 360]) if stack else wind
    stored = save_packed(name, wind)
    source = {"path": name, "unpack": True, "range": [0, 360], "stack": 0 if stack else None}
    report = job(source, f"out-{name}", manifold="circle", truth=name)
    result = CF_FILES.get(name, (None, load_raster))[1](f"out-{name}")
    np.testing.assert_array_equal(result[..., ~HOLE], stored[..., ~HOLE], strict=True)
    assert np.abs((result / 100 + 50 - wind + 180) % 360 - 180).max() < 0.3
    assert any("steps of 0.01" in warning for warning in report["warnings"])


@pytest.mark.parametrize("unpack", [False, True])
@pytest.mark.parametrize("output", ["b.nc", "b.h5", "b.tif", "b.vrt", "b.nii"])
@pytest.mark.parametrize("name", ["a.nc", "a.tif"])
def test_a_packed_input_keeps_its_values_in_another_format(job, name, output, unpack):
    save_packed(name, SLOPE)
    job({"path": name, "unpack": unpack}, output)
    np.testing.assert_allclose(physical(output), SLOPE, atol=0.011)


@pytest.mark.parametrize("name", ["a.nc", "a.h5", "a.tif"])
def test_a_threshold_is_in_the_units_that_unpack_chooses(job, name):
    save_packed(name, np.where(HOLE, 0.2, 0.3), gaps=False)
    assert job(SLOPE, "b.npy", mask={"path": name, "below": 0.3})["filled"] == HOLE.sum()
    report = job(SLOPE, "b.npy", mask={"path": name, "unpack": False, "below": -4975})
    assert (report["filled"], report["warnings"]) == (HOLE.sum(), [])


@pytest.mark.parametrize("valid", [I2([-3500, 4000]), F4([15, 90])], ids=["stored", "physical"])
def test_a_valid_range_of_packed_numbers(job, valid):
    stored = np.where(HOLE, 5000, (SLOPE - 50) * 100).astype("i2")
    save_netcdf("a.nc", stored, scale_factor=F4(0.01), add_offset=F4(50), valid_range=valid)
    assert job({"path": "a.nc", "unpack": True}, "b.npy")["filled"] == HOLE.sum()
    np.testing.assert_allclose(np.load("b.npy"), SLOPE, atol=1e-3)


@pytest.mark.parametrize("unpack", [False, True])
@pytest.mark.parametrize("output", ["u.nc", "u.tif", "u.h5"])
def test_the_uncertainty_of_packed_numbers_is_in_physical_units(job, output, unpack):
    save_packed("a.nc", rough := SLOPE + noise(SLOPE.shape))
    save_netcdf("plain.nc", np.where(HOLE, np.nan, rough))
    job("plain.nc", {"path": "b.npy", "uncertainty": "u.npy"})
    job({"path": "a.nc", "unpack": unpack}, {"path": "b.nc", "uncertainty": output})
    np.testing.assert_allclose(physical(output)[HOLE], np.load("u.npy")[HOLE], rtol=0.05)


@given(
    st.sampled_from(["u1", "i2", "f4"]),
    st.lists(st.integers(0, 6), max_size=3, unique=True),
    st.lists(st.floats(-3, 300), min_size=1),
)
def test_a_filled_value_never_reads_as_a_gap(dtype, marks, values):
    coding = Coding(*marks[:1], other_marks=tuple(marks[1:]), valid=(0, 200))
    stored, clipped = coding.storable(np.array(values), np.dtype(dtype))
    assert not np.isin(stored, marks).any() and stored.min() >= 0 and stored.max() <= 200
    assert np.abs(stored - np.clip(values, 0, 200)).max() <= len(marks) + 0.5
    assert clipped >= sum(not -0.5 <= value <= 200.5 for value in values)


def test_each_band_has_its_own_nodata_and_scale(job):
    bands = ""
    for number, nodata in enumerate([-1, -2], start=1):
        save_raster(Path(f"{number}.tif"), np.where(np.roll(HOLE, number, 1), nodata, SLOPE * number))
        bands += (
            f'<VRTRasterBand dataType="Float32" band="{number}"><NoDataValue>{nodata}</NoDataValue>'
            f'<Scale>{1 / number}</Scale><SimpleSource><SourceFilename relativeToVRT="1">{number}.tif</SourceFilename>'
            "</SimpleSource></VRTRasterBand>"
        )
    Path("a.vrt").write_text(f'<VRTDataset rasterXSize="15" rasterYSize="12">{bands}</VRTDataset>')
    assert job({"path": "a.vrt", "band": 2}, "b.tif")["filled"] == HOLE.sum()
    with rasterio.open("b.tif") as file:
        assert np.count_nonzero(file.read_masks() == 0, axis=(1, 2)).tolist() == [HOLE.sum(), 0]
    job({"path": "a.vrt", "stack": 0, "unpack": True}, "b.npy")
    np.testing.assert_allclose(np.load("b.npy"), [SLOPE] * 2, atol=1e-3)
    job({"path": "a.vrt", "stack": 0}, "b.vrt")
    np.testing.assert_allclose(load_raster("b.vrt"), [SLOPE, 2 * SLOPE], atol=1e-3)


MARGIN = COLUMNS > 12


def save_transparent(kind, bands):
    hidden = HOLE | MARGIN
    values = np.where(hidden, 0, np.stack([SLOPE] * bands)).astype("u1")
    if kind == "alpha":
        rgb = {"photometric": "rgb"} if bands == 3 else {}
        return save_raster(Path("a.tif"), np.vstack([values, [255 * ~hidden]]).astype("u1"), alpha="yes", **rgb)
    save_raster(Path("a.tif"), values)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=kind == "mask band"), rasterio.open("a.tif", "r+") as file:
        return file.write_mask(~hidden)


@pytest.mark.parametrize("output", ["b.tif", "b.vrt"])
@pytest.mark.parametrize(
    ("bands", "keys", "manifold"), [(1, {}, "R1"), (3, {}, "R3"), (3, {"stack": 0}, "R1")], ids=["grey", "rgb", "stack"]
)
@pytest.mark.parametrize("kind", ["alpha", "mask band", "mask file"])
def test_transparent_holes_are_filled_and_become_opaque_and_the_margin_stays(job, kind, bands, keys, manifold, output):
    save_transparent(kind, bands)
    job({"path": "a.tif", **keys}, output, manifold=manifold)
    with rasterio.open(output) as file:
        np.testing.assert_array_equal(file.read()[:bands], [SLOPE * ~MARGIN] * bands)
        np.testing.assert_array_equal(file.read_masks(1) == 0, MARGIN)


def test_a_fourth_band_of_measurements_is_not_alpha(job):
    save_raster(Path("a.tif"), np.stack([SLOPE - 20] * 4).astype("u1"))  # GDAL calls it that unasked
    assert job({"path": "a.tif", "stack": 0}, "b.tif", mask=HOLE)["filled"] == 4 * HOLE.sum()


def test_the_reference_pixel_and_date_of_mintpy_are_true_zeros(job):
    series = np.stack([(SLOPE - SLOPE[9, 2]) * k for k in (-1, 0, 1.5)]) + 0.25 * (ROWS != 9) * F4(
        [[[1]], [[0]], [[1]]]
    )
    with h5py.File("a.h5", "w") as file:
        file["timeseries"], file["date"] = (
            np.where(HOLE, 0, series),
            np.array(["20210301", "20210313", "20210325"], "S"),
        )
        file["timeseries"].attrs["MODIFICATION_TIME"] = "1600000000.0"
        file.attrs.update(FILE_TYPE="timeseries", REF_Y="9", REF_X="2", REF_DATE="20210313", NO_DATA_VALUE="0.0")
    assert job({"path": "a.h5", "stack": 0}, "b.h5")["filled"] == 2 * HOLE.sum()
    with h5py.File("b.h5") as file:
        np.testing.assert_allclose(file["timeseries"][()], series, atol=1e-3)
        assert not file["timeseries"][1].any() and "MODIFICATION_TIME" not in file["timeseries"].attrs


def test_the_reference_pixel_of_a_raster_from_mintpy_is_a_true_zero(job):
    save_raster(Path("a.tif"), np.where(HOLE, 0, SLOPE - SLOPE[0, 0]), nodata=0)
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(REF_Y=0, REF_X=0)
    assert job("a.tif", "b.tif")["filled"] == HOLE.sum() and load_raster("b.tif")[0, 0] == 0


def test_an_outline_leaves_the_gaps_round_the_data(job):
    report = job(np.where(HOLE | MARGIN, np.nan, SLOPE), "b.npy", domain={"outline": True})
    assert (report["filled"], report["outside"]) == (HOLE.sum(), MARGIN.sum())
    np.testing.assert_allclose(np.load("b.npy"), np.where(MARGIN, np.nan, SLOPE), atol=1e-3)
