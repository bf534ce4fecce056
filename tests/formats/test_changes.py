"""A result may change known values too, or fill only some numbers of a pixel, and may be written again and again."""

import ebsd_samples
import meshio
import numpy as np
import pandas
import pytest
import rasterio
import xarray
from format_samples import HOLE, SLOPE, STACKS, load_netcdf, load_raster, noise, save_netcdf, save_raster
from scipy.spatial.transform import Rotation

from manifold_inpaint import formats


def write(source, path, values, filled):
    with formats.result_writer(path, source) as writer:
        writer.write(values, filled=filled)


@pytest.mark.parametrize("name", STACKS)
def test_each_of_several_results_has_its_own_values(tmp_path, name):
    save, load = STACKS[name]
    save(tmp_path / name, values := noise((5, 6, 7)))
    with formats.open_image(tmp_path / name) as source:
        for step in (1, 2):
            write(source, tmp_path / f"{step}-{name}", values + step, values > 1)
    for step in (1, 2):
        np.testing.assert_array_equal(load(tmp_path / f"{step}-{name}"), values + step)


@pytest.mark.parametrize("ending", [".csv", ".ply", ".obj", ".vtk", ".vtu"])
def test_known_points_change_in_a_table_or_mesh(tmp_path, ending):
    places = noise((5, 3), "f8")
    normals = noise((5, 3), "f8", 1).round(4)
    columns = dict(zip(("x", "y", "z", "nx", "ny", "nz"), np.hstack([places, normals]).T, strict=True))
    if ending == ".csv":
        pandas.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    else:
        data = {".ply": dict(list(columns.items())[3:]), ".obj": {"obj:vn": normals}}.get(ending, {"normals": normals})
        meshio.write_points_cells(
            tmp_path / f"a{ending}", places, [("triangle", np.int32([[0, 1, 2], [2, 3, 4]]))], data
        )
    with formats.open_image(tmp_path / f"a{ending}", "normals") as source:
        source.select_columns(None, None)
        for step in (0.001, 0.002):
            write(source, tmp_path / f"b{ending}", normals + step, np.zeros(5, bool))
            with formats.open_image(tmp_path / f"b{ending}", "normals") as result:
                np.testing.assert_allclose(result.read(), normals + step, atol=1e-9)


@pytest.mark.parametrize(
    "name, output",
    [(name, name) for name in ("a.ctf", "a.ang", "a.cpr", "a.h5oina", "a.h5")] + [("a.h5oina", "b.ctf")],
)
def test_a_denoised_point_of_an_ebsd_map_is_not_marked_as_filled(tmp_path, name, output):
    angles = ebsd_samples.grains(4, 6)
    gap = np.arange(24).reshape(4, 6) == 7
    if name in ("a.ctf", "a.ang"):
        (tmp_path / name).write_text(getattr(ebsd_samples, name[2:])(angles, 1 - gap))
    else:
        savers = {"a.cpr": ebsd_samples.save_cpr, "a.h5oina": ebsd_samples.save_h5oina, "a.h5": ebsd_samples.save_edax}
        savers[name](tmp_path / name, angles, 1 - gap)
    column = "ci" if name in ("a.ang", "a.h5") else "bands"
    with formats.open_image(tmp_path / name) as source:
        for step in (0.01, 0.02):
            new = Rotation.from_euler("ZXZ", angles.reshape(-1, 3) + step).as_quat()[:, [3, 0, 1, 2]].reshape(4, 6, 4)
            write(source, tmp_path / f"out-{output}", new, gap)
            with formats.open_image(tmp_path / f"out-{output}") as result:
                np.testing.assert_allclose(abs((result.read() * new).sum(axis=2)), 1, atol=1e-8)
                np.testing.assert_array_equal(result.column(column), np.where(gap, 0, source.column(column)))


def test_the_other_bands_of_a_filled_pixel_keep_their_bits(tmp_path):
    stored = np.stack([np.where(HOLE, np.nan, SLOPE), noise(HOLE.shape)])
    save_netcdf(tmp_path / "a.nc", stored, scale_factor=1e-3, add_offset=1e12)
    with formats.open_image(tmp_path / "a.nc") as source:
        source.unpack()
        write(source, tmp_path / "b.nc", np.nan_to_num(source.read(), nan=1e12 + 1), HOLE)
    np.testing.assert_array_equal(load_netcdf(tmp_path / "b.nc"), np.nan_to_num(stored, nan=1000))


def test_only_filled_pixels_become_opaque(tmp_path):
    margin = np.indices(HOLE.shape)[1] > 12
    save_raster(tmp_path / "a.tif", np.stack([SLOPE, 255 * ~(HOLE | margin)]).astype("f4"), alpha="YES")
    with formats.open_image(tmp_path / "a.tif") as source:
        write(source, tmp_path / "b.tif", np.where(margin, SLOPE, SLOPE + 1), HOLE)
    np.testing.assert_array_equal(load_raster(tmp_path / "b.tif"), [SLOPE + ~margin, 255 * ~margin])


@pytest.mark.parametrize("ending", [".npy", ".nc", ".tif"])
def test_draws_lie_along_a_new_first_axis(tmp_path, ending):
    save_raster(tmp_path / "a.tif", SLOPE)
    path = tmp_path / f"draws{ending}"
    with formats.open_image(tmp_path / "a.tif") as source, formats.series_writer(path, source, 3) as writer:
        for index in (2, 0, 1):
            writer.write(SLOPE + index, index)
    load = {".npy": np.load, ".tif": load_raster, ".nc": lambda path: xarray.load_dataset(path).image}[ending]
    np.testing.assert_array_equal(load(path), SLOPE + np.arange(3)[:, None, None])
    if ending != ".npy":
        with rasterio.open(path) as draws, rasterio.open(tmp_path / "a.tif") as original:
            assert draws.transform == original.transform
