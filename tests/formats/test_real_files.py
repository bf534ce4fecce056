"""Files from users' own tools, through `init` and `run`, and read back by other libraries."""

import json
from pathlib import Path

import h5py
import nibabel
import nrrd
import numpy as np
import pytest
import rasterio
import scipy.io
import xarray
import yaml
from format_samples import load_nifti, load_png, save_nifti
from orix import io as orix_io
from orix.quaternion import Orientation, symmetry


@pytest.fixture
def fill(mfinpaint, shared_files):
    """The result's path, the config and the report. The method is the quickest, since the files are what is tested."""

    def run(name, *arguments, method="nearest"):
        Path("job.yaml").write_text(text := mfinpaint("init", shared_files / name, *arguments).stdout, encoding="utf-8")
        unguided = " --set guide=" if method == "nearest" else ""
        mfinpaint(f"run job.yaml --set method={method} --set output.figure=null{unguided}")
        config = yaml.safe_load(text)
        return Path(config["output"]["path"]), config, json.loads(Path(config["output"]["report"]).read_text())

    return run


def block(shape, *ranges):
    hole = np.zeros(shape, "u1")
    hole[tuple(slice(*each) for each in ranges)] = 1
    return hole


def same_header(one, other):
    return nibabel.load(one).header.binaryblock == nibabel.load(other).header.binaryblock


def test_unwrapped_geotiff(fill, shared_files):
    result, config, report = fill("interferogram.tif")
    with rasterio.open(shared_files / "interferogram.tif") as old, rasterio.open(result) as new:
        assert (str(new.profile), new.tags()) == (str(old.profile), old.tags())
        before, after = old.read(1), new.read(1)
    assert (config["manifold"], report["filled"]) == ("euclidean", 1667)
    np.testing.assert_array_equal(after[before != 0], before[before != 0])
    assert np.isfinite(after).all() and after.all()


def test_scaled_multi_echo_phase(fill, shared_files):
    original = nibabel.load(shared_files / "mri-phase.nii")
    save_nifti("hole.nii", hole := block((51, 51, 41), (20, 26), (20, 26), (18, 22)), original.affine)
    result, config, report = fill("mri-phase.nii", "--mask", "hole.nii")
    assert (config["manifold"], config["input"]["range"], report["filled"]) == ("circle", "data", 3 * hole.sum())
    assert same_header(result, shared_files / "mri-phase.nii")
    before, after = original.dataobj.get_unscaled(), nibabel.load(result).dataobj.get_unscaled()
    np.testing.assert_array_equal(after[hole == 0], before[hole == 0], strict=True)
    assert np.abs(after).max() <= np.abs(before).max() and (after != before)[hole == 1].mean() > 0.9


@pytest.mark.parametrize("arguments", [(), ("--dataset", "V")])
def test_matlab_phase_with_its_mask(fill, shared_files, arguments):
    result, config, report = fill("vesuvius.mat", *arguments)
    before, after = scipy.io.loadmat(shared_files / "vesuvius.mat"), scipy.io.loadmat(result)
    name, known = config["input"]["dataset"], before["Mask"] == 1
    assert (config["manifold"], name, report["filled"]) == ("circle", "V" if arguments else "Vl", 36_703)
    assert scipy.io.whosmat(result) == scipy.io.whosmat(shared_files / "vesuvius.mat")
    assert all(np.array_equal(after[key], value) for key, value in before.items() if key != name)
    np.testing.assert_array_equal(after[name][known], before[name][known])
    assert np.abs(after[name]).max() <= np.pi and after[name].all()


def test_matlab_tensors(fill, shared_files):
    result, _, report = fill("camino.mat")
    before, after = (
        scipy.io.loadmat(path)["fn"].transpose(2, 3, 0, 1) for path in (shared_files / "camino.mat", result)
    )
    inside = before.any(axis=(2, 3))
    assert (report["invalid"], (after != before).any(axis=(2, 3)).sum(), (~inside).sum()) == (11, 11, 8406)
    assert np.linalg.eigvalsh(after[inside]).min() > 0


def test_the_fsl_and_ants_copies_of_a_brain_are_repaired_alike(fill, shared_files):
    brain, repaired = load_nifti(shared_files / "brain-mask.nii.gz") > 0, []
    for tool, matrix in (("fsl", [0, 1, 2, 1, 3, 4, 2, 4, 5]), ("ants", [0, 1, 3, 1, 2, 4, 3, 4, 5])):
        original = shared_files / f"tensor-{tool}.nii.gz"
        result, config, report = fill(original.name, method="infinity-laplace")
        assert (config["input"]["tensor_order"], report["invalid"], report["filled"]) == (tool, 634, 634)
        assert same_header(result, original)
        assert (load_nifti(result) != load_nifti(original)).any(axis=-1).sum() == 634
        repaired.append(load_nifti(result).reshape(*brain.shape, 6)[brain][:, matrix].reshape(-1, 3, 3))
    np.testing.assert_array_equal(*repaired)
    assert np.linalg.eigvalsh(repaired[0].astype(float)).min() > 0


def test_fibres(fill, shared_files):
    original = shared_files / "fibres.nii.gz"
    save_nifti("hole.nii", hole := block((72, 72, 36), (30, 36), (30, 36), (16, 20)), nibabel.load(original).affine)
    result, config, _ = fill(original.name, "--mask", "hole.nii")
    assert config["manifold"] == "axis" and same_header(result, original)
    np.testing.assert_array_equal(load_nifti(result)[hole == 0], load_nifti(original)[hole == 0])
    np.testing.assert_allclose(np.linalg.norm(load_nifti(result)[hole == 1], axis=1), 1, atol=1e-6)


def test_sixteen_bit_normal_map(fill, shared_files):
    result, config, report = fill("normals-16bit.png")
    before, after = load_png(shared_files / "normals-16bit.png"), load_png(result)
    outline, changed = load_png(shared_files / "normals-domain.png") > 0, (after != before).any(axis=2)
    assert (config["manifold"], after.dtype, changed.sum()) == ("sphere", np.uint16, report["filled"])
    assert not changed[outline].any()
    np.testing.assert_allclose(np.linalg.norm(after[changed] / 32767.5 - 1, axis=1), 1, atol=1e-4)
    _, config, report = fill("normals-16bit.png", "--mask", shared_files / "normals-domain.png")
    assert "domain" in config and report["missing"] == 0


@pytest.mark.parametrize(("name", "load"), [("brain-mask.nii.gz", load_nifti), ("normals-domain.png", load_png)])
def test_an_image_without_gaps_comes_back_as_it_was(fill, shared_files, name, load):
    np.testing.assert_array_equal(load(fill(name)[0]), load(shared_files / name), strict=True)


@pytest.mark.filterwarnings("ignore:Number of columns")
@pytest.mark.parametrize(
    ("name", "gaps", "warning"),
    [
        ("magnesium.ctf", 46, None),
        ("decimal-commas.ctf", 10, None),
        ("truncated.ctf", 1, "holds 2 points, but its header promises 500"),
        ("IRON.ANG", 342, "holds 1,400 points, but its header promises 22,400"),
        ("no-grid-size.ang", 6, None),
        ("duplex-steel.ang", 0, None),
    ],
)
def test_ebsd(fill, shared_files, name, gaps, warning):
    result, _, report = fill(name)
    before, after = ((path.read_bytes().splitlines(keepends=True)) for path in (shared_files / name, result))
    assert report["filled"] == sum(old != new for old, new in zip(before, after, strict=True)) == gaps
    assert warning in report["warnings"][0] if warning else not report["warnings"]
    readable = Path(f"points{result.suffix.lower()}")  # orix knows no decimal commas
    readable.write_bytes(result.read_bytes().replace(b",", b"."))
    crystals = orix_io.load(readable)
    assert crystals.all_indexed and np.isfinite(crystals.rotations.data).all()


def test_monthly_wind(fill, shared_files):
    original = shared_files / "uwnd_mean.nc"
    before = xarray.load_dataset(original, decode_times=False)
    np.save("hole.npy", hole := block(before.uwnd.shape[-2:], (10, 14), (30, 36)))
    result, config, report = fill(original.name, "--mask", "hole.npy")
    after = xarray.load_dataset(result, decode_times=False)
    assert (config["input"]["stack"], config["input"]["periodic"], report["filled"]) == (0, [2], 24 * len(before.time))
    assert (after.uwnd != before.uwnd).values[:, hole == 1].mean() > 0.9
    after.uwnd.values[:, hole == 1] = before.uwnd.values[:, hole == 1]
    xarray.testing.assert_identical(after, before)


def test_tensors_with_a_detached_header(fill, shared_files, monkeypatch):
    monkeypatch.setattr("nrrd.reader.ALLOW_DUPLICATE_FIELD", True)  # pynrrd takes Slicer's `space:=` for a field
    with pytest.warns(UserWarning, match="Duplicate"):
        before, header = nrrd.read(str(shared_files / "helix-DTI.nhdr"))
        np.save("hole.npy", hole := block(before.shape[1:], (29, 32), (22, 25), (0, 3)) * before.any(axis=0))
        result, config, report = fill("helix-DTI.nhdr", "--mask", "hole.npy")
        after, new_header = nrrd.read(str(result))
    assert (config["manifold"], report["filled"]) == ("spd", hole.sum())
    np.testing.assert_equal(dict(new_header) | {"data file": ""}, dict(header) | {"data file": ""})
    np.testing.assert_array_equal(after[:, hole == 0], before[:, hole == 0], strict=True)
    assert np.linalg.eigvalsh(after[:, hole == 1].T.reshape(-1, 3, 3)).min() > 0


def test_oxfords_binary_pair(fill, shared_files):
    np.save("hole.npy", hole := block((243, 359), (100, 110), (200, 210)))
    result, _, report = fill("testDataEBSD.cpr", "--mask", "hole.npy")
    original = shared_files / "testDataEBSD.cpr"
    before, after = (np.fromfile(path.with_suffix(".crc"), "u1").reshape(243, 359, -1) for path in (original, result))
    assert result.read_bytes() == original.read_bytes() and report["filled"] == 100
    np.testing.assert_array_equal((after != before).any(axis=2), hole)
    measured, filled = (each[hole == 1][:, 1:13].copy().view("<f4") for each in (before, after))
    misfit = Orientation.from_euler(measured, symmetry.Oh).angle_with(Orientation.from_euler(filled, symmetry.Oh))
    assert np.median(misfit) < np.radians(1)


def test_edax_hdf5(fill, shared_files):
    np.save("hole.npy", hole := block((151, 186), (50, 55), (60, 70)))
    result, _, report = fill("EdaxAngOnly.h5", "--mask", "hole.npy")
    with h5py.File(shared_files / "EdaxAngOnly.h5") as before, h5py.File(result) as after:
        names = []
        before.visit(names.append)
        for name in (name for name in names if isinstance(before[name], h5py.Dataset)):
            kept = hole.ravel() == 0 if "/Data/" in name else ...
            old, new = (file[name][()][kept] for file in (before, after))
            assert new.tolist() == old.tolist() if old.dtype.hasobject else new.tobytes() == old.tobytes()
        assert report["filled"] == np.count_nonzero(after["Scan_1/EBSD/Data/CI"][()][hole.ravel() == 1] == 0) == 50


def test_a_hexagonal_ctf_that_lacks_its_last_column(fill, shared_files):
    np.save("hole.npy", hole := block((30, 30), (10, 13), (5, 8)))
    result, _, report = fill("testdata_hex.ctf", "--mask", "hole.npy")
    before, after = (path.read_bytes().splitlines() for path in (shared_files / "testdata_hex.ctf", result))
    changed = [old != new for old, new in zip(before, after, strict=True)]
    np.testing.assert_array_equal(changed, np.r_[np.zeros(len(before) - 900), hole.ravel()])
    assert {len(line.split()) for line in after[-900:]} == {10} and (report["outside"], report["warnings"]) == (0, [])
