"""What the formats' own documents allow, and what a result says of itself."""

from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import ebsd_samples
import h5py
import meshio
import netCDF4
import nibabel
import nrrd
import numpy as np
import pytest
import rasterio
import xarray
from format_samples import AFFINE, HOLE, SLOPE, load_netcdf, noise, read, save_netcdf, save_raster, tensors
from scipy.spatial.transform import Rotation

from manifold_inpaint import formats

GAPPY = np.where(HOLE, np.nan, SLOPE)

# VTK: a square of 3 × 3 points, whose middle one is missing

PLACES = np.column_stack([np.tile(np.arange(3.0), 3), np.repeat(np.arange(3.0), 3), np.zeros(9)])
LEVEL = PLACES @ [1, 2, 0]
GAPPY_LEVEL = np.where(np.arange(9) == 4, np.nan, LEVEL)
STRESS = tensors((3, 3), "xx yy zz xy yz xz").reshape(9, 6)
QUADS = "POLYGONS 4 20\n4 0 1 4 3 4 1 2 5 4 4 3 4 7 6 4 4 5 8 7\n"


def words(values):
    return " ".join(map(str, np.ravel(values)))


def save_legacy(cells=QUADS, data="", kind="POLYDATA"):
    level = f"POINT_DATA 9\nSCALARS level double\nLOOKUP_TABLE default\n{words(GAPPY_LEVEL)}\n"
    head = f"# vtk DataFile Version 4.2\ntitle\nASCII\nDATASET {kind}\n"
    Path("a.vtk").write_text(f"{head}POINTS 9 float\n{words(PLACES)}\n{cells}{level}{data}", encoding="utf-8")
    return {"path": "a.vtk", "dataset": "level"}


@pytest.mark.parametrize("space", [" ", "\n", " \t\r\n"])
def test_any_white_space_parts_legacy_vtk(job, space):
    source = save_legacy()
    *head, body = Path("a.vtk").read_text().split("\n", 3)
    Path("a.vtk").write_bytes("\n".join([*head, space.join(body.split())]).encode())
    job(source, "b.vtk")
    np.testing.assert_allclose(read(Path("b.vtk")), LEVEL, atol=1e-6)


def test_legacy_vtk_s_strings_metadata_and_integers(job):
    field = "FIELD f 3\nlabel 1 9 string\n" + "a\n" * 9 + "\nMETADATA\nCOMPONENT_NAMES\ntag\n\n"
    field += f"small 1 9 char\n{'206 ' * 9}\nlarge 1 9 vtktypeuint64\n{f'{2**64 - 3} ' * 9}\n"
    report = job(save_legacy(data=field), "b.vtu")
    data = meshio.read("b.vtu").point_data
    assert (data["small"][0], data["large"][0]) == (-50, 2**64 - 3) and "label" in report["warnings"][0]


@pytest.mark.parametrize("between", ["b.vtk", "b.vtp", "b.vtu"])
def test_cells_of_every_kind_keep_their_data_and_arrays_their_roles(job, between):
    cells = "TRIANGLE_STRIPS 1 5\n4 3 4 6 7\nPOLYGONS 1 5\n4 0 1 4 3\nLINES 1 3\n2 5 8\nVERTICES 1 2\n1 2\n"
    data = f"NORMALS up%20σ float\n{words(PLACES * 0 + [0, 0, 1])}\nCELL_DATA 4\nSCALARS n int 1\n1 2 3 4\n"
    job(save_legacy(cells, data), "b0.vtu" if between == "b.vtk" else between)
    if between == "b.vtk":
        job({"path": "b0.vtu", "dataset": "level"}, between)
        assert "NORMALS up σ" in unquote(Path(between).read_bytes().decode(errors="replace"))
    job({"path": between, "dataset": "level"}, "c.ply")
    with formats.open_image(Path(between), "normals") as source:
        assert (source.dataset, source.cells.types.tolist()) == ("up σ", [1, 3, 9, 6])
        assert source.cell_data["n"].values.ravel().tolist() == [1, 2, 3, 4]
    with formats.open_image(Path("c.ply"), "normals") as source:
        assert source.cells.corners.tolist() == [0, 1, 4, 3, 3, 4, 6, 6, 4, 7]
        assert source.cell_data["n"].values.ravel().tolist() == [3, 4, 4]


def test_a_structured_grid_has_its_quads(job):
    job(save_legacy("DIMENSIONS 3 3 1\n", kind="STRUCTURED_GRID"), "b.vtu")
    assert meshio.read("b.vtu").cells_dict["quad"].tolist() == [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]]


@pytest.mark.parametrize("names", ["XX YY ZZ XY YZ XZ", "S11 S22 S33 S12 S13 S23", "ZZ YZ YY ZX YX XX"])
def test_a_tensor_s_order_is_that_of_its_component_names(job, names):
    entries = ["".join(sorted(name[-2:].translate(str.maketrans("123XYZ", "xyzxyz")))) for name in names.split()]
    stored = tensors((3, 3), " ".join(entries)).reshape(9, 6)
    metadata = "METADATA\nCOMPONENT_NAMES\n" + "\n".join(names.split()) + "\n\n"
    save_legacy(data=f"FIELD f 1\nstress 6 9 float\n{words(stored)}\n{metadata}")
    job({"path": "a.vtk", "dataset": "stress"}, "b.vtu", manifold="spd")
    np.testing.assert_array_equal(meshio.read("b.vtu").point_data["stress"], STRESS)
    assert ElementTree.parse("b.vtu").find(".//DataArray[@Name='stress']").get("ComponentName4") == "YZ"


@pytest.mark.parametrize("output", ["b.vtk", "b.vtu", "b.ply"])
def test_names_in_any_script_stay_apart(job, output):
    table = np.column_stack([PLACES[:, :2], GAPPY_LEVEL, LEVEL])
    np.savetxt("a.csv", table, delimiter=",", header="x,y,σ1,ε1", comments="", encoding="utf-8")
    job({"path": "a.csv", "columns": ["σ1"]}, output)
    assert set(meshio.read(output).point_data) == {"σ1", "ε1"}


def test_a_ply_list_of_one_length_is_a_vector(job):
    header = "ply\nformat ascii 1.0\nelement vertex 9\n" + "".join(f"property float {name}\n" for name in "xyz")
    rows = (f"{words(place)} 2 {level} {-level}\n" for place, level in zip(PLACES, GAPPY_LEVEL, strict=True))
    Path("a.ply").write_text(f"{header}property list uchar float flow\nend_header\n{''.join(rows)}")
    job("a.ply", "b.ply", manifold="R2")
    np.testing.assert_allclose(np.loadtxt("b.ply", skiprows=8)[:, 4:], LEVEL[:, None] * [1, -1], atol=0.01)


# CF

POLAR = {"grid_mapping_name": "polar_stereographic", "latitude_of_projection_origin": 90.0, "standard_parallel": 70.0}
POLAR |= {"straight_vertical_longitude_from_pole": -45.0, "semi_major_axis": 6378137.0}
POLAR |= {"inverse_flattening": 298.257223563}


def save_projected(name, values, mapping):
    save_netcdf(name, values, coordinates={"y": -25e3 * np.arange(12), "x": 25e3 * np.arange(15)}, grid_mapping="crs")
    with netCDF4.Dataset(name, "a") as file:
        file.createVariable("crs", "i4").setncatts(mapping)


def test_a_grid_mapping_without_wkt_is_a_coordinate_system(job):
    save_projected("a.nc", SLOPE, POLAR)
    transform = rasterio.Affine(25e3, 0, -12.5e3, 0, -25e3, 12.5e3)
    save_raster("north.tif", HOLE.astype("u1"), crs="EPSG:3413", transform=transform)
    save_raster("south.tif", HOLE.astype("u1"), crs="EPSG:3031", transform=transform)
    assert job("a.nc", "b.tif", mask="north.tif")["filled"] == HOLE.sum()
    assert "coordinate system" in job("a.nc", "b.tif", code=2, mask="south.tif")
    job("b.tif", {"path": "c.nc", "dataset": "z"})
    assert xarray.load_dataset("c.nc").crs.attrs.items() >= POLAR.items() - {("latitude_of_projection_origin", 90.0)}


def stations(dimensions=("station",), times=()):
    lon, lat = np.random.default_rng(0).uniform(0, 1, (2, 40))
    truth = lon + 2 * lat + (np.array(times)[:, None] if times else 0)
    values = np.where(np.arange(40) % 9 == 4, np.nan, truth)
    places = {"lon": ("station", lon, {"units": "degrees_east"}), "lat": ("station", lat, {"units": "degrees_north"})}
    order = slice(None, None, 1 if dimensions[-1] == "station" else -1)
    data = xarray.Dataset({"z": (dimensions[order], values)}, places).transpose(*dimensions)
    return data, truth.T if order.step < 0 else truth


@pytest.mark.parametrize("dimensions", [("station",), ("time", "station"), ("station", "time")])
def test_stations_lie_where_their_coordinates_say(job, dimensions):
    data, truth = stations(dimensions, (0, 10, 5) if "time" in dimensions else ())
    data.to_netcdf("a.nc")
    job({"path": "a.nc", "stack": dimensions.index("time") if "time" in dimensions else None}, "b.nc")
    assert abs(load_netcdf("b.nc") - truth).max() < 0.3  # in the list's order it would be 1


@pytest.mark.parametrize("kind", ["ragged", "repeated"])
def test_readings_of_several_times_in_one_list_are_not_mixed(job, kind):
    data = stations()[0]
    if kind == "ragged":
        data = data.drop_vars(["lon", "lat"]).assign(size=("site", [20, 20], {"sample_dimension": "station"}))
    else:
        data = xarray.concat([data, data], "station").assign_coords(time=("station", np.repeat([0, 1], 40)))
    data.to_netcdf("a.nc")
    assert "would mix them" in job({"path": "a.nc", "dataset": "z"}, "b.nc", code=2)


@pytest.mark.parametrize("mode", ["BitGroom", "GranularBitRound"])
def test_a_quantized_variable_keeps_its_known_bits_and_its_filters(job, mode):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("y", 12)
        file.createDimension("x", 15)
        storage = {"compression": "zlib", "fletcher32": True, "significant_digits": 3, "quantize_mode": mode}
        file.createVariable("z", "f4", ("y", "x"), **storage)[1:, 1:] = (GAPPY + noise(HOLE.shape))[1:, 1:]
    job("a.nc", "b.nc")
    before = load_netcdf("a.nc", as_meant=True)
    after = load_netcdf("b.nc", as_meant=True)
    assert np.array_equal(after[before == before], before[before == before]) and abs(after - SLOPE).max() < 9


def test_complex_numbers_in_netcdf(tmp_path):
    np.save(tmp_path / "a.npy", values := noise((4, 5), "c8"))
    with formats.open_image(tmp_path / "a.npy") as source, formats.result_writer(tmp_path / "b.nc", source) as writer:
        writer.write(values)
    with h5py.File(tmp_path / "b.nc") as file:
        np.testing.assert_array_equal(file["image"], values)
    np.testing.assert_array_equal(read(tmp_path / "b.nc"), values)


def test_an_hdf5_result_beside_its_original_has_its_filters(job):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("z", data=GAPPY, compression="gzip", compression_opts=9, shuffle=True, fletcher32=True)
    job("a.h5", {"path": "b.h5", "dataset": "new"})
    with h5py.File("b.h5") as file:
        assert (file["new"].compression_opts, file["new"].shuffle, file["new"].fletcher32) == (9, True, True)


def test_results_and_maps_say_what_they_are(job):
    save_netcdf("a.nc", GAPPY / 20, units="rad")
    with netCDF4.Dataset("a.nc", "a") as file:
        file.history = "made"
    job("a.nc", {"path": "b.nc", "filled": "filled.tif", "uncertainty": "error.nc"}, manifold="circle")
    assert xarray.load_dataset("b.nc").history.startswith("made\nmfinpaint ")
    error = xarray.load_dataset("error.nc").image
    assert (error.long_name, error.units) == ("uncertainty", "radian")
    with rasterio.open("filled.tif") as file:
        assert file.descriptions == ("filled",) and file.tags()["history"].startswith("mfinpaint ")


def test_a_format_without_nodata_gets_nan_or_a_warning(job):
    for dtype in ("f4", "i2"):
        save_raster(f"{dtype}.tif", np.where(HOLE, -9999, SLOPE).astype(dtype), nodata=-9999)
        report = job(f"{dtype}.tif", f"{dtype}.npy", domain=~HOLE)
    np.testing.assert_array_equal(np.load("f4.npy"), GAPPY)
    assert f"which {HOLE.sum()} of its values still are: -9999" in report["warnings"][0]


# NRRD and NIfTI

VOLUME = np.stack([GAPPY, SLOPE], -1).astype("<f4")


@pytest.mark.parametrize(
    "fields",
    ["spacings: 1 2 3", "space: RAS\nSpaceDirections: ( 1, 0, 0 ) (0, 2, 0)  (0,0,3)\nspace origin: (0, 0, 0)"],
)
def test_a_nrrd_file_s_voxel_size_reaches_nifti(job, fields):
    header = f"NRRD0005\ntype: float\ndimension: 3\nsizes: 12 15 2\nendian: little\nencoding: raw\n{fields}\n\n"
    Path("a.nrrd").write_bytes(header.encode() + VOLUME.tobytes("F"))
    job("a.nrrd", "b.nii")
    assert nibabel.load("b.nii").header.get_zooms() == (1, 2, 3)


@pytest.mark.parametrize("name, truth", [("ants.nii", "turned.nrrd"), ("turned.nrrd", "ants.nii")])
def test_a_truth_is_read_in_its_own_order_and_frame(job, name, truth):
    whole = tensors((12, 15, 2), None)
    frame = Rotation.from_euler("z", 0.7).as_matrix()
    image = nibabel.Nifti1Image(tensors((12, 15, 2), "xx xy yy xz yz zz")[:, :, :, None], AFFINE)
    image.header.set_intent("symmetric matrix", (3,))
    image.to_filename("ants.nii")
    header = {"kinds": ["3D-symmetric-matrix", *["space"] * 3], "space": "RAS", "measurement frame": frame.T}
    header |= {"space directions": np.vstack([[np.nan] * 3, AFFINE[:3, :3].T]), "space origin": AFFINE[:3, 3]}
    nrrd.write("turned.nrrd", np.moveaxis((frame.T @ whole @ frame)[(..., *np.triu_indices(3))], -1, 0), header)
    report = job(name, "b.npy", manifold="spd", mask=np.isnan(VOLUME), truth=truth)
    assert report["error"]["pixels"] == HOLE.sum() and report["error"]["mean"] < 0.1


def test_nifti_of_colours(job):
    colours = np.rec.fromarrays([np.nan_to_num(VOLUME).astype("u1") // n for n in (1, 2, 3)], names="R,G,B")
    nibabel.Nifti1Image(np.asarray(colours), AFFINE).to_filename("a.nii")
    job("a.nii", "b.nii", manifold="R3", mask=np.isnan(VOLUME))
    result = np.asarray(nibabel.load("b.nii").dataobj)
    assert abs(result["R"] - SLOPE[..., None]).max() <= 1 and abs(result["B"] - SLOPE[..., None] / 3).max() <= 2


def test_cifti_is_no_image(job):
    axes = nibabel.cifti2.ScalarAxis(["depth"]), nibabel.cifti2.BrainModelAxis.from_mask(np.ones(9, bool), "CortexLeft")
    nibabel.save(nibabel.Cifti2Image(GAPPY_LEVEL[None], axes), "a.dscalar.nii")
    assert "is CIFTI" in job("a.dscalar.nii", "b.nii", code=2)


# EBSD


def test_oxford_s_specimen_orientation_is_applied_and_stated(job):
    angles = ebsd_samples.grains(4, 6)
    surface = [0.3, np.pi / 2, 0]
    ebsd_samples.save_h5oina(Path("a.h5oina"), angles, np.ones((4, 6), int))
    with h5py.File("a.h5oina", "r+") as file:
        file["1/EBSD/Header/Specimen Orientation Euler"] = [surface]
    job("a.h5oina", "b.ctf", manifold="rotation", method="nearest")
    lines = Path("b.ctf").read_text().splitlines()
    found = Rotation.from_euler("ZXZ", np.loadtxt(lines[-24:])[:, 5:8], degrees=True)
    expected = Rotation.from_euler("ZXZ", surface) * Rotation.from_euler("ZXZ", angles.reshape(-1, 3))
    assert "AcqE2\t90" in lines and (found * expected.inv()).magnitude().max() < 1e-4
    for name, truth in (("a.h5oina", "b.ctf"), ("b.ctf", "a.h5oina")):
        mask = np.arange(24).reshape(4, 6) == 7
        assert job(name, "c.npy", manifold="rotation", method="nearest", mask=mask, truth=truth)["error"]["max"] < 0.02


def test_a_ctf_file_in_radians_stays_in_radians(job):
    angles = ebsd_samples.grains(4, 6)
    Path("a.ctf").write_text(ebsd_samples.ctf(np.radians(angles), 1 - (np.arange(24).reshape(4, 6) == 7)))
    assert "radians" in job("a.ctf", "b.ctf", manifold="rotation", method="nearest")["warnings"][0]
    assert abs(np.loadtxt(Path("b.ctf").read_text().splitlines()[-24:])[:, 5:8] - angles.reshape(-1, 3)).max() < 0.01
    assert abs(read(Path("b.ctf"))[0, 0] @ Rotation.from_euler("ZXZ", angles[0, 0]).as_quat()[[3, 0, 1, 2]]) > 0.999
