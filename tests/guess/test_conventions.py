"""What `init` takes from a file's own statements, and the marks that it finds where there are none."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
import yaml
from ebsd_samples import ctf, grains
from format_samples import fibres, fringes, noise, normals, save_netcdf, save_nifti, save_raster, tensors
from scipy.spatial.transform import Rotation

ROWS, COLUMNS = np.indices((24, 30))
HOLE = np.hypot(ROWS - 10, COLUMNS - 12) < 4
RAMP = (100 + 0.9 * COLUMNS + 0.4 * ROWS + 0.05 * noise(ROWS.shape)).astype("f4")
PHASE = fringes(ROWS.shape)
VOLUME = (10, 11, 9)
BRAIN = np.linalg.norm(np.indices(VOLUME) - 4.5, axis=0) < 4
FRAMES = Rotation.from_rotvec(normals(VOLUME).reshape(-1, 3)).as_matrix().reshape(*VOLUME, 3, 3)
FRAMES *= np.sign(noise((*VOLUME, 1, 3)))


@pytest.fixture
def guessed(mfinpaint):
    """The settings of `input` with the manifold's, and the whole text."""

    def run(*arguments):
        text = mfinpaint("init", *arguments).stdout
        config = yaml.safe_load(text)
        del config["input"]["path"], config["output"], config["method"]
        return config.pop("input") | config, text

    return run


@pytest.mark.parametrize("mark", [99999, -32768, 1e20, -3.4028235e38, 9.96921e36, -99, 999.9, 255, -1234.5])
@pytest.mark.parametrize(
    ("values", "manifold"),
    [(PHASE, "circle"), (RAMP, "euclidean"), (normals(ROWS.shape), "sphere")],
    ids=["phase", "ramp", "normals"],
)
def test_any_value_that_stands_apart_is_taken_for_nodata(guessed, values, manifold, mark):
    marked = values.copy()
    marked[HOLE] = mark
    np.save("a.npy", marked)
    settings, text = guessed("a.npy")
    assert (settings["manifold"], np.float32(settings["nodata"])) == (manifold, np.float32(mark))
    assert "Check `input.nodata`" in text and f"{HOLE.sum()} missing" in text


@pytest.mark.parametrize(
    "values",
    [np.minimum(RAMP, 125), np.where(HOLE, RAMP + 900, RAMP), np.exp(3 * noise(ROWS.shape)), 1000.0 * (COLUMNS // 8)],
    ids=["saturated", "a mountain", "a long tail", "terraces"],
)
def test_measurements_are_not(guessed, values):
    np.save("a.npy", values)
    assert "nodata" not in guessed("a.npy")[0]


def test_two_marks_are_both_gaps_and_a_wrong_tag_is_mentioned(guessed):
    save_raster("a.tif", np.select([HOLE, ROWS == 20], [-9999, 99999], PHASE).astype("f4"), nodata=-32768)
    settings, text = guessed("a.tif")
    assert settings["manifold"] == "circle" and f"{HOLE.sum() + 30} missing" in text and "-32768" in text


def test_a_packed_direction_over_the_globe_and_in_time(guessed):
    wind = np.stack([np.degrees(PHASE) % 360] * 3)
    coordinates = {"lat": np.linspace(-80, 80, 24), "lon": 12.0 * np.arange(30)}
    stored = np.where(HOLE, -32767, (wind - 180) * 100).astype("i2")
    save_netcdf(
        "a.nc",
        stored,
        coordinates=coordinates,
        missing_value=np.int16(-32767),
        scale_factor=0.01,
        add_offset=180.0,
        units="degree",
    )
    expected = {"dataset": "/z", "range": [0, 360], "stack": 0, "periodic": [2], "manifold": "circle"}
    assert guessed("a.nc")[0] == expected | {"joint": True}


def test_a_unit_of_its_own_tells_a_speed_from_an_angle(guessed):
    save_netcdf("a.nc", np.pi * np.sin(COLUMNS / 3), units="m s-1")
    assert guessed("a.nc")[0] == {"dataset": "/z", "manifold": "euclidean"}


def test_coordinates_bounds_and_flags_are_not_the_image(guessed):
    grid, variables = ("row", "cell"), {"latitude": ROWS / 9, "longitude": COLUMNS / 9, "area": RAMP, "flag": ROWS % 4}
    data = xarray.Dataset({name: (grid, values) for name, values in (variables | {"sst": RAMP}).items()})
    data.sst.attrs = {"coordinates": "latitude longitude", "cell_measures": "area: area", "ancillary_variables": "flag"}
    data.to_netcdf("a.nc")
    assert guessed("a.nc")[0]["dataset"] == "/sst"


@pytest.mark.parametrize(("unit", "factor"), [("radians", 1), ("degrees", 180 / np.pi)])
def test_euler_angles(guessed, unit, factor):
    with h5py.File("a.h5", "w") as file:
        file["EulerAngles"] = grains(24, 30) * factor * ~HOLE[..., None]
    assert guessed("a.h5")[0] == {"dataset": "/EulerAngles", "euler": unit, "nodata": 0, "manifold": "rotation"}


EIGENVECTORS = {"manifold": {"name": "rotation", "symmetry": "mmm"}}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (fibres(VOLUME) * (0.5 + 0.2 * np.tanh(noise((*VOLUME, 1)))), {"manifold": "axis", "normalize": True}),
        (tensors(VOLUME, None).reshape(*VOLUME, 9), {"manifold": "spd", "preserve": "anisotropy"}),
        (FRAMES, EIGENVECTORS | {"frame_axes": "columns"}),
        (FRAMES.swapaxes(3, 4).reshape(*VOLUME, 9), EIGENVECTORS | {"frame_axes": "rows"}),
        (
            (FRAMES * [3, 2, 1]).swapaxes(3, 4).reshape(*VOLUME, 9),
            EIGENVECTORS | {"frame_axes": "rows", "normalize": True},
        ),
    ],
    ids=["scaled fibres", "nine components", "frames", "three vectors", "three scaled vectors"],
)
def test_what_diffusion_tools_write(guessed, values, expected):
    save_nifti("a.nii", (values.T * BRAIN.T).T.astype("f4"))
    assert guessed("a.nii")[0] == expected


def test_nan_round_a_brain_is_outside_and_nodata_round_a_swath_is_brought_up(guessed):
    save_nifti("a.nii", np.where(BRAIN[..., None], fibres(VOLUME), np.nan))
    assert guessed("a.nii")[0]["domain"] == {"outline": True}
    save_raster("a.tif", np.where(abs(ROWS - COLUMNS) > 12, -9999, RAMP), nodata=-9999)
    settings, text = guessed("a.tif")
    assert "domain" not in settings and "# domain: {outline: true}" in text


def test_a_dropped_slice_is_brought_up(guessed):
    save_nifti("a.nii", tensors(VOLUME, "xx xy xz yy yz zz") * (BRAIN & (np.arange(9) != 4))[..., None])
    assert "An empty slice cuts through the object" in guessed("a.nii")[1]


def test_hermitian_matrices_are_refused(mfinpaint):
    looks = noise((8, 9, 3, 5), "c8")
    np.save("a.npy", looks @ looks.conj().swapaxes(2, 3))
    assert "Hermitian" in mfinpaint("init a.npy", code=2).stderr


@pytest.mark.parametrize(
    ("name", "start", "way_out"),
    [
        ("dt.mif", b"mrtrix image\ndim: 2,2,2\n", "MRtrix.*NIfTI"),
        ("dt.nii", b"mrtrix image\ndim: 2,2,2\n", "MRtrix.*NIfTI"),
        ("IM0001", bytes(128) + b"DICM", "DICOM.*dcm2niix"),
        ("t1.mgz", b"\x1f\x8b\x08", "FreeSurfer.*mri_convert"),
        ("scan.osc", b"\xb9\x0b", "EDAX.*.ang"),
        ("MOD11.hdf", b"\x0e\x03\x13\x01", "HDF4.*GeoTIFF"),
    ],
)
def test_a_known_format_that_is_not_read_is_named_with_a_way_out(mfinpaint, name, start, way_out):
    Path(name).write_bytes(start + bytes(500))
    assert re.search(f"{name} is .*{way_out}", mfinpaint("init", name, code=2).stderr)


DRY = np.maximum(np.sin(ROWS / 4) * np.cos(COLUMNS / 5) + 0.02 * noise(ROWS.shape), 0)
DRY[DRY < 0.15] = 0  # as a gauge reads


@pytest.mark.parametrize("values", [np.where(HOLE, np.nan, DRY), DRY], ids=["with gaps", "without"])
def test_dry_ground_is_not_nodata(guessed, values):
    np.save("a.npy", values)
    assert "nodata" not in guessed("a.npy")[0]


def test_a_patch_of_zeros_where_fringes_cross_zero_is_nodata(guessed):
    rows, columns = np.indices((40, 48))
    phase = np.angle(np.exp(1j * (0.3 * (columns - 16) + 0.12 * (rows - 10) + 0.02 * noise(rows.shape))))
    phase[8:13, 14:19] = 0
    np.save("a.npy", phase)
    assert guessed("a.npy")[0]["nodata"] == 0


@pytest.mark.parametrize("turn", [360, 2 * np.pi])
def test_angles_that_keep_near_the_end_of_their_turn(guessed, turn):
    np.save("a.npy", np.where(HOLE, np.nan, (0.05 * turn * np.sin(ROWS / 4 + COLUMNS / 7)) % turn))
    settings = guessed("a.npy")[0]
    assert (settings["manifold"], settings.get("range")) == ("circle", [0, 360] if turn == 360 else None)


def test_a_direction_beside_other_numbers_is_a_factor_of_its_own(guessed):
    rows = "".join(f"{n},{(350 + 3 * n) % 360},{4 + n % 3},{7 + n % 2}\n" for n in range(20))
    Path("a.csv").write_text(f"hours,wind_dir,speed,gust\n{rows}20,,,\n")
    settings = guessed("a.csv", "--coordinates", "hours", "--columns", "wind_dir,speed,gust")[0]
    assert settings["manifold"]["factors"] == ["circle", {"name": "euclidean", "dimension": 2}]
    assert settings["range"] == [0, 360]


@pytest.mark.parametrize(
    "name, offer",
    [("20200101_20200113_phase.tif", "20200101_20200113_corr.tif"), ("a.npz", "coherence"), ("a.ctf", "column: bc")],
)
def test_a_map_of_confidence_is_offered_with_denoising(mfinpaint, guessed, name, offer):
    coherence = (RAMP / RAMP.max()).astype("f4")
    save_raster("20200101_20200113_phase.tif", np.where(HOLE, np.nan, PHASE))
    for pair in ("20200101_20200113", "20200101_20200125"):
        save_raster(f"{pair}_corr.tif", coherence)
    np.savez("a.npz", phase=np.where(HOLE, np.nan, PHASE), coherence=coherence)
    Path("a.ctf").write_text(re.sub(r"120\t(\d+)\n", r"12\1\t0\n", ctf(grains(6, 8))))
    text = guessed(name)[1]
    assert re.search(f"# confidence: .*{offer}", text) and "# denoise: true" in text
    Path("job.yaml").write_text(re.sub("# (confidence|denoise):", r"\1:", text), encoding="utf-8")
    mfinpaint("check job.yaml")
