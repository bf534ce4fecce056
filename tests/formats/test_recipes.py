"""Run each recipe of docs/recipes.md and docs/meshes.md as it is written, on files whose right answer is known."""

import re
from pathlib import Path

import h5py
import meshio
import nibabel
import numpy as np
import pandas
import pytest
import rasterio
import scipy.io
from ebsd_samples import CUBIC, HEXAGONAL, ang, ctf, grains, save_h5oina
from format_samples import (
    AFFINE,
    fibres,
    fringes,
    load_hdf5,
    load_netcdf,
    load_nifti,
    load_nrrd,
    load_png,
    load_raster,
    normals,
    save_isce,
    save_netcdf,
    save_nifti,
    save_nrrd,
    save_png,
    save_raster,
    tensors,
)
from orix.quaternion import Orientation, symmetry
from rasterio.transform import Affine
from scipy.spatial import ConvexHull

PAGES = "".join(
    (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8") for name in ("recipes.md", "meshes.md")
)
SECTIONS = re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", PAGES, re.MULTILINE | re.DOTALL)
RECIPES = {title: text for title, text in SECTIONS if "```" in text}
VOLUME, IMAGE = (12, 13, 10), (24, 26)
BRAIN = np.linalg.norm(np.indices(VOLUME) - 5.5, axis=0) < 6
LESION = np.linalg.norm(np.indices(VOLUME) - 5, axis=0) < 1.5
HOLE = np.hypot(*(np.indices(IMAGE) - 11)) < 2.5


@pytest.fixture
def follow(mfinpaint):
    def run(title):
        for language, code in re.findall(r"```(\w+)\n(.*?)```", RECIPES[title], re.DOTALL):
            if language == "yaml":
                Path(code.splitlines()[0].removeprefix("# ")).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, {})
            for line in code.splitlines() if language == "sh" else ():
                arguments, _, target = line.removeprefix("mfinpaint ").partition(" > ")
                printed = mfinpaint(arguments).stdout
                if target:
                    Path(target).write_text(printed, encoding="utf-8")

    return run


def assert_restored(result, truth, hole, tolerance, turn=None):
    """Exact outside the hole, and on average near the truth within it."""
    np.testing.assert_array_equal(result[~hole], truth[~hole], strict=True)
    error = result[hole].astype(complex if result.dtype.kind == "c" else float) - truth[hole]
    assert np.abs(error if turn is None else (error + turn / 2) % turn - turn / 2).mean() < tolerance


def test_every_recipe_has_a_test():
    assert {f"test_{title.lower().replace(' ', '_')}" for title in RECIPES} <= set(globals())


def test_diffusion_tensors(follow):
    truth, directions = tensors(VOLUME, "xx xy xz yy yz zz") * BRAIN[..., None], fibres(VOLUME) * BRAIN[..., None]
    damaged, made_up = truth.copy(), LESION.copy()
    damaged[LESION], damaged[8, 8, 5], made_up[8, 8, 5] = 7e-3, -truth[8, 8, 5], True
    save_nifti("dti_tensor.nii.gz", damaged)
    save_nifti("dti_V1.nii.gz", directions * ~LESION[..., None])
    save_nifti("lesion.nii.gz", LESION.astype("u1"))
    save_nifti("brain_mask.nii.gz", BRAIN.astype("u1"))
    save_nrrd("dti.nrrd", np.moveaxis(damaged, 3, 0), kinds=["3D-symmetric-matrix", "space", "space", "space"])
    follow("Diffusion tensors")
    assert_restored(np.moveaxis(load_nrrd("dti-filled.nrrd"), 0, 3), truth, made_up, 1e-4)
    assert_restored(load_nifti("dti_tensor-filled.nii.gz"), truth, made_up, 1e-4)
    np.testing.assert_array_equal(load_nifti("made_up.nii.gz"), made_up)
    assert np.abs((load_nifti("dti_V1-filled.nii.gz") * directions).sum(axis=3))[BRAIN].min() > 0.95


def test_mri_phase(follow):
    stored = np.floor((fringes((*VOLUME, 2)) / np.pi + 1) * 2048).clip(0, 4095).astype("i2")
    image = nibabel.Nifti1Image(stored * ~LESION[..., None], AFFINE)
    image.header.set_slope_inter(2, -4096)
    image.to_filename("phase.nii")
    save_nifti("magnitude.nii", np.where(LESION, 10, 400).astype("i2"))
    save_nifti("brain_mask.nii.gz", BRAIN.astype("u1"))
    follow("MRI phase")
    assert_restored(nibabel.load("phase-filled.nii").dataobj.get_unscaled(), stored, LESION, 200, turn=4096)


def test_insar(follow, tmp_path):
    phase, land = fringes(IMAGE, seed=1), np.indices(IMAGE)[1] < 22
    coherence = np.where(HOLE, 0.1, np.linspace(0.5, 0.9, IMAGE[1])).astype("f4")
    signal = (3 * np.exp(1j * phase)).astype("c8")
    pairs = np.stack([1 + slope * np.indices(IMAGE).sum(axis=0) for slope in (0.21, 0.33)]).astype("f4")
    save_raster("wrapped_phase.tif", phase * ~HOLE * land)
    save_raster("coherence.tif", coherence)
    save_raster("dem.tif", 30 * np.unwrap(np.unwrap(phase), axis=0))
    save_raster("land.tif", land.astype("u1"))
    save_isce(tmp_path / "filt_topophase.flat.vrt", np.where(HOLE, -signal, signal))
    save_isce(tmp_path / "phsig.cor.vrt", coherence)
    with h5py.File("ifgramStack.h5", "w") as file:
        file["unwrapPhase"], file["coherence"] = pairs * ~HOLE, np.stack([coherence] * 2)
    follow("InSAR")
    assert_restored(load_raster("wrapped_phase-filled.tif"), phase * land, HOLE, 0.3, turn=2 * np.pi)
    assert not load_raster("uncertainty.tif")[~HOLE].any()
    assert_restored(np.fromfile("filt_topophase-filled.flat", "<c8").reshape(IMAGE), signal, HOLE, 0.9)
    assert_restored(load_hdf5("ifgramStack-filled.h5", "unwrapPhase"), pairs, np.stack([HOLE] * 2), 0.3)


def test_weather_and_ocean_grids(follow):
    wind, sea = np.degrees(fringes((2, *IMAGE))) % 360, np.indices(IMAGE)[0] < 20
    stored = np.where(HOLE | ~sea, -32767, np.rint((wind - 180) * 100)).astype("i2")
    globe = {"lat": 0.5 * np.arange(IMAGE[0]), "lon": 360 / IMAGE[1] * np.arange(IMAGE[1])}
    save_netcdf("wind.nc", stored, coordinates=globe, _FillValue=-32767, scale_factor=0.01, add_offset=180.0)
    save_raster(
        "sea.tif",
        sea[::-1].astype("u1"),
        crs="EPSG:4326",
        transform=Affine(360 / IMAGE[1], 0, -180 / IMAGE[1], 0, -0.5, 11.75),
    )
    follow("Weather and ocean grids")
    assert_restored(
        load_netcdf("wind-filled.nc"),
        np.where(HOLE, np.rint((wind - 180) * 100), stored).astype("i2"),
        np.stack([HOLE] * 2),
        1000,
        turn=36_000,
    )
    np.testing.assert_array_equal(load_netcdf("made_up.nc", "image"), [HOLE] * 2)


def misorientations(one, other, group):
    return Orientation.from_euler(one, group).angle_with(Orientation.from_euler(other, group), degrees=True)


def test_ebsd(follow):
    angles, phases = grains(*IMAGE), np.where(np.indices(IMAGE)[1] < 13, 1, 2)
    gaps = np.zeros(IMAGE, bool)
    gaps[4:7, 3:6] = gaps[14:17, 19:22] = True
    Path("steel.ctf").write_text(ctf(angles, phases * ~gaps, (CUBIC, HEXAGONAL)))
    Path("titanium.ang").write_text(ang(angles, phases * ~gaps, (43, 62), hexagonal=True).replace(" 0.510 ", " 0.050 "))
    save_h5oina("nickel.h5oina", angles, phases * ~gaps)
    follow("EBSD")
    np.testing.assert_array_equal(np.loadtxt("nickel-filled.ctf", skiprows=16)[:, 0], phases.ravel())
    steel, titanium = np.loadtxt("steel-filled.ctf", skiprows=14), np.loadtxt("titanium-filled.ang")
    present = (np.indices(IMAGE)[0] % 2 == 0) | (np.indices(IMAGE)[1] < IMAGE[1] - 1)
    np.testing.assert_array_equal(steel[:, 0], phases.ravel())
    np.testing.assert_array_equal(titanium[:, 7], phases[present])
    np.testing.assert_array_equal(titanium[:, 6] == 0, (gaps | (np.indices(IMAGE)[1] == 1))[present])
    for phase, group in ((1, symmetry.Oh), (2, symmetry.D6h)):
        found = np.radians(steel[steel[:, 0] == phase, 5:8]), titanium[titanium[:, 7] == phase, :3]
        assert misorientations(found[0], angles[phases == phase], group).max() < 1
        assert misorientations(found[1], angles[present & (phases == phase)], group).max() < 1


def test_normal_maps(follow, tmp_path):
    outline = np.hypot(*(np.indices(IMAGE) - 12)) < 10
    truth = np.rint((normals(IMAGE) + 1) * 32767.5).astype("u2") * outline[..., None]
    save_png(tmp_path / "normals.png", np.where(HOLE[..., None], np.uint16(60_000), truth))
    save_png(tmp_path / "holes.png", HOLE * np.uint8(255))
    save_png(tmp_path / "outline.png", outline * np.uint8(255))
    save_png(tmp_path / "photograph.png", (truth[..., 0] >> 8).astype("u1"))
    follow("Normal maps")
    assert_restored(load_png(tmp_path / "normals-filled.png"), truth, HOLE, 1500)


def test_matlab_and_mvirt(follow):
    truth = normals(IMAGE).astype(float)
    scipy.io.savemat("field.mat", {"f": (truth * ~HOLE[..., None]).transpose(2, 0, 1), "mask": ~HOLE})
    follow("MATLAB and MVIRT")
    result = scipy.io.loadmat("field-filled.mat")
    assert_restored(result["restored"].transpose(1, 2, 0), truth, HOLE, 0.05)
    assert not result["f"][:, HOLE].any() and result["mask"].sum() == (~HOLE).sum()


def test_normals_on_a_scan(follow):
    points = np.random.default_rng(0).normal(size=(500, 3)).astype("f4")
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    lost, doubtful = points[:, 0] > 0.93, points[:, 1] > 0.95
    measured = np.where(doubtful[:, None], -points, points) * ~lost[:, None]
    data = dict(zip(("nx", "ny", "nz"), measured.T, strict=True)) | {"confidence": np.where(doubtful, 0.1, 0.9)}
    meshio.write("scan.ply", meshio.Mesh(points, [("triangle", ConvexHull(points).simplices)], data))
    follow("Normals on a scan")
    result = meshio.read("scan-filled.ply").point_data
    assert_restored(np.column_stack([result[name] for name in ("nx", "ny", "nz")]), points, lost | doubtful, 0.02)
    np.testing.assert_array_equal(meshio.read("uncertainty.ply").point_data["uncertainty"] > 0, lost | doubtful)


def test_directions_at_stations(follow):
    east, lat, elevation = np.random.default_rng(0).uniform([-20, -60, 0], [20, -30, 900], (400, 3)).round(2).T
    truth, empty = (2 * east + lat + 45).round(1) % 360, np.hypot(east, lat + 45) < 5
    stations = {
        "lon": east % 360 - 180,
        "lat": lat,
        "elevation": elevation,
        "direction": np.where(empty, np.nan, truth),
    }
    pandas.DataFrame(stations).to_csv("stations.csv", sep=";", decimal=",", float_format="%.2f", index=False)
    follow("Directions at stations")
    result, made_up = (pandas.read_csv(name, sep=";", decimal=",") for name in ("stations-filled.csv", "made_up.csv"))
    assert_restored(result.direction.to_numpy(), truth.round(2), empty, 1, turn=360)
    np.testing.assert_array_equal(made_up.filled, empty)


def test_onto_a_grid(follow):
    transform = Affine(100, 0, 5e5, 0, -100, 55e5)
    with rasterio.open("dem.tif", "w", "GTiff", 90, 12, 1, "EPSG:32632", transform, "float32") as file:
        file.write(np.zeros((12, 90), "f4"), 1)
    columns, rows = np.random.default_rng(0).uniform(0, [30, 12], (60, 2)).T
    stations = {"x": 5e5 + 100 * columns, "y": 55e5 - 100 * rows, "direction": (350 + columns) % 360}
    pandas.DataFrame(stations).to_csv("stations.csv", index=False)
    follow("Onto a grid")
    with rasterio.open("wind.tif") as file:
        wind = file.read(1, masked=True)
    assert abs((wind[:, :30] - 350.5 - np.arange(30) + 180) % 360 - 180).mean() < 0.2
    assert wind.mask[:, 71:].all() and not wind.mask[:, :60].any()
