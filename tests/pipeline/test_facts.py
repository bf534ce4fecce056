"""What a file says of itself holds with no key set."""

import math

import numpy as np
import pytest
import rasterio
import tifffile
import xarray
from format_samples import HOLE, SLOPE, save_netcdf, save_nifti, save_raster, tensors
from PIL import Image, ImageOps
from scipy import ndimage

from manifold_inpaint.config import Config
from manifold_inpaint.formats import open_image
from manifold_inpaint.pipeline import settings
from manifold_inpaint.pipeline.facts import facts_of
from manifold_inpaint.validation import validate


def facts(path, manifold="euclidean", **keys):
    job = {"input": {"path": path.name} | keys, "manifold": manifold, "output": "b.npy"}
    config = validate(Config, job, context=path.parent)
    with open_image(path) as source:
        source.unpack()
        settings.select(source, config)
        return facts_of(source, config)


@pytest.mark.parametrize(
    "attributes, expected",
    [
        ({}, None),
        ({"valid_range": np.int16([-100, 900]), "scale_factor": -0.5, "add_offset": 10.0}, (-440, 60)),
        ({"standard_name": "precipitation_amount"}, (0, math.inf)),
        ({"long_name": "precipitation anomaly"}, None),
        ({"long_name": "terrain"}, None),
        ({"long_name": "Coherence", "scale_factor": 0.01}, (0, 1)),
        ({"standard_name": "sea_ice_area_fraction", "units": "%"}, (0, 100)),
    ],
)
def test_the_valid_range_is_declared_or_follows_from_the_quantity(tmp_path, attributes, expected):
    save_netcdf(tmp_path / "a.nc", SLOPE.astype("i2"), **attributes)
    assert facts(tmp_path / "a.nc").valid_range == expected
    assert facts(tmp_path / "a.nc", "circle").valid_range is None


def test_classes_are_told_by_flags_and_colour_tables_but_not_by_a_grey_ramp(tmp_path):
    labels = (SLOPE // 30).astype("u1")
    save_netcdf(tmp_path / "flags.nc", labels, flag_values=np.uint8([0, 1, 2]), flag_meanings="sea land ice")
    for name, colours in (("colours", {0: (9, 0, 0), 1: (0, 9, 0)}), ("ramp", {n: (n, n, n) for n in range(256)})):
        save_raster(tmp_path / f"{name}.tif", labels)
        with rasterio.open(tmp_path / f"{name}.tif", "r+") as file:
            file.write_colormap(1, colours)
    assert [facts(tmp_path / name).has_classes for name in ("flags.nc", "colours.tif", "ramp.tif")] == [1, 1, 0]


@pytest.mark.parametrize(
    "name, degrees, periodic, repeats",
    [
        ("lon", np.arange(0, 360, 30), (1,), ()),
        ("lon", np.arange(180, -181, -30), (1,), (1,)),
        ("lon", np.arange(0, 330, 30), (), ()),
        ("azimuth", (np.arange(200, 560, 30) + np.resize([1, -2, 0], 12)) % 360, (1,), ()),
    ],
)
def test_an_axis_that_goes_all_the_way_round_is_periodic(tmp_path, name, degrees, periodic, repeats):
    coordinates = {"lat": np.arange(3.0), name: (name, degrees.astype(float), {"units": "degrees"})}
    xarray.Dataset({"z": (("lat", name), np.ones((3, len(degrees))))}, coordinates).to_netcdf(tmp_path / "a.nc")
    found = facts(tmp_path / "a.nc")
    assert (found.periodic, found.repeats_first) == (periodic, repeats)
    assert facts(tmp_path / "a.nc", periodic=[]).periodic == facts(tmp_path / "a.nc", stack=1).periodic == ()


def test_a_global_grid_is_filled_across_its_seam(run_job):
    wave = np.cos(np.radians(np.arange(0, 360, 10.0)) + 1) * np.ones((6, 1))
    coordinates = {"lat": 10.0 * np.arange(-3, 3), "lon": np.arange(0, 360, 10.0)}
    save_netcdf("a.nc", np.where(np.arange(36) < 6, np.nan, wave), coordinates=coordinates)
    assert abs(run_job(input="a.nc", manifold="R1", method="smooth")[0] - wave).max() < 0.03


def test_only_uneven_coordinates_are_listed(tmp_path):
    coordinates = {"depth": np.array([70.0, 30, 20, 10]), "time": np.array([0.0, 31, 59, 90])}
    save_netcdf(tmp_path / "a.nc", np.ones((4, 4)), coordinates=coordinates)
    assert {axis: list(places) for axis, places in facts(tmp_path / "a.nc").coordinates.items()} == {0: [0, 4, 5, 6]}


@pytest.mark.parametrize(
    "header, bearings",
    [("lon,lat,wind_dir", True), ("lon,lat,a (deg)", True), ("lon,lat,phase", False), ("x,y,dir", 0)],
)
def test_directions_on_the_globe_are_bearings(tmp_path, header, bearings):
    (tmp_path / "a.csv").write_text(f"{header}\n1,2,3\n4,5,6\n")
    assert facts(tmp_path / "a.csv", "circle").has_bearings == bearings


def test_packed_degrees_need_no_key(run_job):
    wind = (330 + 6 * np.indices(HOLE.shape)[1]) % 360
    save_netcdf("a.nc", np.where(HOLE, 255, wind / 1.5).astype("u1"), _FillValue=255, scale_factor=1.5, units="degree")
    result = run_job(input="a.nc", manifold="circle", method="smooth")[0]
    assert abs((result - wind + 180) % 360 - 180).max() < 1


@pytest.mark.parametrize("turn", [1, 2.8, math.pi])
def test_phase_that_wraps_short_of_two_pi_is_filled_in_its_own_turn(run_job, turn):
    cycles = (0.083 * SLOPE / 3 - 0.1) % 1
    result, report = run_job(input=np.where(HOLE, np.nan, turn * cycles), manifold="circle", method="smooth")
    assert abs((result / turn - cycles + 0.5) % 1 - 0.5).max() < 0.05 and "input.range" in report["warnings"][0]


def test_tensors_from_mri_files_keep_their_anisotropy(tmp_path):
    save_nifti(tmp_path / "a.nii", six := tensors((4, 5, 3), "xx xy xz yy yz zz"))
    np.save(tmp_path / "a.npy", six)
    assert facts(tmp_path / "a.nii", "spd").is_diffusion
    assert not facts(tmp_path / "a.npy", "spd").is_diffusion and not facts(tmp_path / "a.nii", "R6").is_diffusion


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("ending", [".png", ".tif"])
def test_a_picture_is_filled_as_it_is_shown(mfinpaint, write_job, ending, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    if ending == ".png":
        Image.fromarray(SLOPE.astype("u1")).save("a.png", exif=exif)
    else:
        tifffile.imwrite("a.tif", SLOPE.astype("u1"), extratags=[(274, "H", 1, orientation)])
    model = Image.fromarray(SLOPE.astype("u1"))
    model.getexif()[274] = orientation
    shown = np.asarray(ImageOps.exif_transpose(model))
    mask = np.zeros(shown.shape, bool)
    mask[2, 3] = True
    for output in (f"b{ending}", "b.npy"):
        mfinpaint("run", write_job(input=f"a{ending}", mask=mask, manifold="R1", method="smooth", output=output))
    np.testing.assert_array_equal(np.load("b.npy"), shown)
    stored = tifffile.imread("b.tif") if ending == ".tif" else np.asarray(Image.open("b.png"))
    np.testing.assert_array_equal(stored, SLOPE)


@pytest.mark.parametrize("name", ["float.npy", "bytes.npy", "mask.png"])
def test_the_faint_tail_of_a_resampled_mask_marks_nothing(run_job, name):
    core = np.hypot(*(np.indices((40, 40)) - 17.3)) < 6
    soft = ndimage.gaussian_filter(core.astype(float), 2)
    np.save("float.npy", soft)
    np.save("bytes.npy", (255 * soft).astype("u1"))
    Image.fromarray((255 * soft).astype("u1")).save("mask.png")
    report = run_job(input=np.ones(core.shape), mask=name, manifold="R1", method="nearest")[1]
    assert 0.8 < report["filled"] / core.sum() < 1.4 and "fades out" in report["warnings"][0]


def test_a_mask_of_labels_counts_whole_and_a_quality_map_needs_a_threshold(run_job, mfinpaint, write_job):
    labels = np.kron(10 * np.arange(25).reshape(5, 5), np.ones((4, 4))).astype("u1")
    assert run_job(input=np.ones((20, 20)), mask=labels, manifold="R1", method="nearest")[1]["filled"] == 24 * 16
    assert "`mask.below`" in mfinpaint("run", write_job(input=SLOPE, mask=SLOPE / 90, manifold="R1"), code=2).stderr
