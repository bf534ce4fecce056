"""Where pixels lie: what a source states, and how a mask, domain or truth is laid on the input."""

import itertools
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
import xarray
from ebsd_samples import ctf, grains
from format_samples import (
    AFFINE,
    COLUMNS,
    HOLE,
    PLACE,
    ROWS,
    SLOPE,
    load_png,
    noise,
    save_netcdf,
    save_nifti,
    save_nrrd,
    save_png,
    save_raster,
)
from rasterio.transform import Affine

from manifold_inpaint import formats
from manifold_inpaint.formats import World

LATITUDES, LONGITUDES = 60 - 0.5 * np.arange(12), -4 + 0.5 * np.arange(15)  # of the pixels' centres, north first
NORTH_UP = Affine(0.5, 0, -4.25, 0, -0.5, 60.25)


def in_mintpy(name, values, shift):
    with h5py.File(name, "w") as file:
        file["z"] = values
        file.attrs.update(X_FIRST=str(-4.25 + shift), Y_FIRST="60.25", X_STEP="0.5", Y_STEP="-0.5", EPSG="4326")


def with_world_file(name, values, shift):
    tifffile.imwrite(name, values[::-1])
    Path(name).with_suffix(".wld").write_text(f"0.5\n0\n0\n0.5\n{-4 + shift}\n54.5\n")


def as_swath(name, values, shift):
    tables = {"lon": (LONGITUDES + shift + 0 * ROWS)[::-1], "lat": (LATITUDES[:, None] + 0 * COLUMNS)[::-1]}
    coordinates = {key: (("row", "cell"), table) for key, table in tables.items()}
    xarray.Dataset({"z": (("row", "cell"), values[::-1])}, coordinates).to_netcdf(name)


def on(**coordinates):
    return {"coordinates": coordinates}


MAPS = {  # each saves values that have north up, moved east by `shift` degrees
    "north.tif": lambda name, values, shift: save_raster(
        name, values, crs="EPSG:4326", transform=Affine.translation(shift, 0) @ NORTH_UP
    ),
    "south.tif": lambda name, values, shift: save_raster(
        name, values[::-1], crs="EPSG:4326", transform=Affine(0.5, 0, shift - 4.25, 0, 0.5, 54.25)
    ),
    "south.nc": lambda name, values, shift: save_netcdf(
        name, values[::-1], **on(lat=LATITUDES[::-1].astype("f4"), lon=(LONGITUDES + shift).astype("f4"))
    ),
    "westward-to-360.nc": lambda name, values, shift: save_netcdf(
        name, values[:, ::-1], "NETCDF3_CLASSIC", **on(lat=LATITUDES, lon=(LONGITUDES[::-1] + shift) % 360)
    ),
    "transposed.nc": lambda name, values, shift: save_netcdf(
        name, values.T, **on(lon=LONGITUDES + shift, lat=LATITUDES)
    ),
    "swath.nc": as_swath,
    "mintpy.h5": in_mintpy,
    "world.tif": with_world_file,
}


@pytest.mark.parametrize(
    ("image", "other"), [*(("north.tif", name) for name in MAPS), *((name, "south.nc") for name in MAPS)]
)
def test_maps_are_turned_onto_the_input(job, image, other):
    MAPS[image](f"in-{image}", np.where(HOLE, 500, SLOPE), 0)
    for key, values in (("mask", HOLE), ("domain", ROWS + COLUMNS < 20), ("truth", SLOPE)):
        MAPS[other](f"{key}-{other}", values.astype("f4"), 0)
    report = job(f"in-{image}", "out.npy", **{key: f"{key}-{other}" for key in ("mask", "domain", "truth")})
    assert (report["filled"], report["outside"]) == (HOLE.sum(), 21)
    assert len(report["warnings"]) == 1 and "the georeference" in report["warnings"][0]
    assert report["error"]["max"] < 0.01 and np.load("out.npy").max() == SLOPE.max()


@pytest.mark.parametrize("key", ["mask", "domain", "truth"])
@pytest.mark.parametrize("other", MAPS)
def test_a_map_on_another_grid_is_refused(job, other, key):
    MAPS["south.nc"]("in.nc", SLOPE, 0)
    MAPS[other](other, HOLE.astype("f4"), 0.25)
    message = job("in.nc", "out.nc", code=2, **{key: other})
    assert other in message and "Resample" in message


def test_a_flat_mask_is_turned_for_every_image_and_level(job):
    values = np.broadcast_to(np.where(HOLE, 500, SLOPE), (2, 3, 12, 15))
    save_netcdf("in.nc", values[..., ::-1, :], **on(lat=LATITUDES[::-1], lon=LONGITUDES))
    MAPS["north.tif"]("mask.tif", HOLE.astype("u1"), 0)
    assert job({"path": "in.nc", "stack": 0}, "out.npy", mask="mask.tif", method="nearest")["filled"] == 6 * HOLE.sum()
    assert np.load("out.npy").max() == SLOPE.max()


@pytest.mark.parametrize("image", MAPS)
def test_a_picture_has_north_at_the_top_whichever_way_a_map_is_stored(job, tmp_path, image):
    MAPS[image](image, np.where(HOLE, 500, SLOPE), 0)
    save_png(tmp_path / "mask.png", HOLE.astype("u1"))
    job(image, {"path": "out.npy", "filled": "filled.png"}, mask="mask.png")
    assert np.load("out.npy").max() == SLOPE.max()
    if image != "world.tif":  # its map gets a copy of the world file
        np.testing.assert_array_equal(load_png(tmp_path / "filled.png") != 0, HOLE)


def save_as_slicer(name, values, affine):
    to_lps = np.diag([-1, -1, 1]) @ affine[:3]
    header = {"space": "left-posterior-superior", "space directions": to_lps[:, :3].T, "space origin": to_lps[:, 3]}
    save_nrrd(name, values, **header)


@pytest.mark.parametrize(("name", "save"), [("mask.nii.gz", save_nifti), ("mask.nrrd", save_as_slicer)])
def test_a_volume_in_any_orientation_is_turned_as_nibabel_turns_it(tmp_path, name, save):
    image = nibabel.Nifti1Image(values := noise((4, 4, 6)), AFFINE)
    image.to_filename(tmp_path / "in.nii")
    for order, signs in itertools.product(itertools.permutations(range(3)), [(1, 1, 1), (-1, 1, -1), (1, -1, 1)]):
        turned = image.as_reoriented(np.column_stack([order, signs]))
        save(tmp_path / name, np.asarray(turned.dataobj), turned.affine)
        with formats.open_image(tmp_path / "in.nii") as source, formats.open_image(tmp_path / name) as mask:
            assert formats.turn_to_match(mask, source) is None
            np.testing.assert_array_equal(mask.read(), values)
            np.testing.assert_array_equal(mask.numbers[1:3, 2, 1:4], values[1:3, 2, 1:4])


def stated(path):
    with formats.open_image(Path(path)) as source:
        return source.placement and source.placement.world, [
            (each.step, each.unit, each.toward) for each in source.axes
        ]


@pytest.mark.parametrize("name", [name for name in MAPS if name != "world.tif"])
def test_a_pixel_on_the_globe_has_its_size_in_metres_and_its_longitude_and_latitude(tmp_path, name):
    MAPS[name](tmp_path / name, SLOPE, 0)
    world, axes = stated(tmp_path / name)
    steps = {toward in ("east", "west"): step for step, unit, toward in axes if unit == "m"}
    assert world is World.GEOGRAPHIC
    assert (steps[False], steps[True]) == pytest.approx((55_600, 55_600 * np.cos(np.radians(57.25))), rel=0.01)
    with formats.open_image(tmp_path / name) as source:
        row, column = np.argwhere(source.read() == SLOPE[0, 0])[0]
        assert source.placement.positions([[row], [column]]).ravel() % 360 == pytest.approx([356, 60])


def test_pixel_sizes_units_and_directions_of_other_formats(tmp_path):
    save_raster(tmp_path / "a.tif", SLOPE)
    assert stated(tmp_path / "a.tif") == (World.PROJECTED, [(30, "m", "south"), (30, "m", "east")])
    image = nibabel.Nifti1Image(noise((3, 4, 5)), AFFINE)
    image.header.set_xyzt_units("mm")
    image.to_filename(tmp_path / "a.nii")
    assert stated(tmp_path / "a.nii") == (
        World.ANATOMICAL,
        [(2, "mm", "left"), (2, "mm", "anterior"), (4, "mm", "superior")],
    )
    save_as_slicer(tmp_path / "a.nrrd", noise((3, 4, 5)), AFFINE)
    assert [toward for _, _, toward in stated(tmp_path / "a.nrrd")[1]] == ["left", "anterior", "superior"]
    (tmp_path / "a.ctf").write_text(ctf(grains(3, 4)))
    assert stated(tmp_path / "a.ctf")[1][:2] == [(0.25, "µm", None)] * 2
    tifffile.imwrite(tmp_path / "b.tif", SLOPE, imagej=True, resolution=(2, 4), metadata={"unit": "um"})
    assert stated(tmp_path / "b.tif") == (None, [(0.25, "µm", None), (0.5, "µm", None)])


@pytest.mark.parametrize("name", ["north.tif", "south.nc", "transposed.nc", "mintpy.h5"])
def test_a_result_in_another_format_lies_where_its_input_does(job, name):
    MAPS[name](name, np.where(HOLE, np.nan, SLOPE), 0)
    job(name, {"path": "out.nc", "dataset": "z", "filled": "filled.tif"})
    with xarray.open_dataset("out.nc") as result:
        found = result.z.sel(lat=LATITUDES, lon=LONGITUDES).transpose("lat", "lon")
        np.testing.assert_allclose(found, SLOPE, atol=1e-3)
    with rasterio.open("filled.tif") as file:
        places = itertools.product(LATITUDES, LONGITUDES)
        np.testing.assert_array_equal(np.ravel([*file.sample((x, y) for y, x in places)]), HOLE.ravel())


def test_gdal_finds_the_projection_of_a_raster_written_as_netcdf(job):
    save_raster(Path("a.tif"), np.where(HOLE, np.nan, SLOPE))
    job("a.tif", "b.nc")
    with rasterio.open("b.nc") as file:
        assert (file.crs, file.transform) == (PLACE["crs"], PLACE["transform"])
        np.testing.assert_allclose(file.read(1), SLOPE, atol=1e-3)


@pytest.mark.parametrize(("name", "world_file"), [("a.tif", "a.wld"), ("a.tif", "a.tifw"), ("a.png", "a.pgw")])
def test_a_world_file_is_an_input_and_goes_with_the_result(job, tmp_path, name, world_file):
    (tifffile.imwrite if name == "a.tif" else save_png)(tmp_path / name, SLOPE.astype("u1"))
    Path(world_file).write_text("30\n0\n0\n-30\n500015\n3999985\n")
    report = job(name, f"out-{name}", mask=HOLE)
    with rasterio.open(f"out-{name}") as file:
        assert file.transform == PLACE["transform"]
    assert world_file in str(report["inputs"])


def test_a_periodic_axis_is_counted_as_the_files_own(job):
    np.save("a.npy", np.where(np.roll(HOLE, -4, 1), np.nan, SLOPE))
    fills = []
    for axes in ([], [1], [-1]):
        job({"path": "a.npy", "periodic": axes}, "b.npy")
        fills.append(np.load("b.npy"))
    assert np.array_equal(fills[1], fills[2]) and not np.allclose(fills[0], fills[1])
    assert "`input.periodic` is 2" in job({"path": "a.npy", "periodic": 2}, "b.npy", code=2)
