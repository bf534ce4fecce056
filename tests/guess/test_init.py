"""What `mfinpaint init` makes of each kind of file. Every config that it prints has passed the checks of `run`."""

import importlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import yaml
from ebsd_samples import ang, grains
from format_samples import fibres, fringes, noise, normals, save_isce, save_nifti, save_png, save_raster, tensors
from PIL import Image
from scipy.spatial.transform import Rotation

ROWS, COLUMNS = np.indices((24, 30))
HOLE = np.hypot(ROWS - 10, COLUMNS - 12) < 4
DISC = np.hypot(ROWS - 12, COLUMNS - 15) < 10
RAMP = (0.9 * COLUMNS + 0.4 * ROWS + 0.05 * noise(ROWS.shape)).astype("f4")
PHASE = fringes(ROWS.shape)
VECTORS = normals(ROWS.shape)
TURNS = Rotation.from_rotvec(VECTORS.reshape(-1, 3))
PAIRS = np.stack([fringes(ROWS.shape, seed) for seed in range(5)])
PLANE = np.dstack([ROWS, COLUMNS]) / 20


@pytest.fixture
def init(mfinpaint):
    """The printed config and its text, once `check` has accepted it."""

    def run(*arguments):
        text = mfinpaint("init", *arguments).stdout
        Path("job.yaml").write_text(text, encoding="utf-8")
        mfinpaint("check job.yaml")
        config = yaml.safe_load(text)
        assert config["method"] == "auto"
        assert config["input"].get("joint", False) == isinstance(config["input"].get("stack"), int)
        return config, " ".join(text.replace("#", "").split())

    return run


def settings(config):
    return {"manifold": config["manifold"]} | {
        key: value for key, value in config["input"].items() if key not in ("path", "joint")
    }


def euclidean(dimension):
    return {"name": "euclidean", "dimension": dimension}


ARRAYS = {
    "radians": (PHASE, {"manifold": "circle"}),
    "radians from 0": (PHASE + np.pi, {"manifold": "circle"}),
    "noisy radians": (np.angle(np.exp(1j * (RAMP + 1.5 * noise(RAMP.shape)))), {"manifold": "circle"}),
    "degrees": (np.degrees(PHASE) % 360, {"manifold": "circle", "range": [0, 360]}),
    "scanner integers": ((PHASE / np.pi * 4096).astype("i2"), {"manifold": "circle", "range": [-4096, 4096]}),
    "scaled phase": (PHASE / 800, {"manifold": "circle", "range": "data"}),
    "complex": (np.exp(1j * PHASE), {"manifold": "circle"}),
    "unwrapped": (RAMP, {"manifold": "euclidean"}),
    "small and smooth": (RAMP / 10, {"manifold": "euclidean"}),
    "uniform noise": (np.random.default_rng(0).random((60, 60)), {"manifold": "euclidean"}),
    "zeros for gaps": (RAMP * ~HOLE, {"manifold": "euclidean", "nodata": 0}),
    "sentinel": (np.where(HOLE, -9999, PHASE), {"manifold": "circle", "nodata": -9999}),
    "whole numbers with zeros": (np.rint(RAMP / 5), {"manifold": "euclidean"}),
    "zero among plateaus": (np.select([HOLE, COLUMNS > 24], [0, 7], RAMP), {"manifold": "euclidean"}),
    "zeros that fit in": (np.where(np.abs(RAMP - 15) < 0.3, 0, RAMP - 15), {"manifold": "euclidean"}),
    "an edge between opposites": (VECTORS * np.where(HOLE, -1, 1)[..., None], {"manifold": "sphere"}),
    "stack": (PAIRS, {"manifold": "circle", "stack": 0}),
    "stack, last": (PAIRS.transpose(1, 2, 0), {"manifold": "circle", "stack": 2}),
    "volume": (fringes((9, 24, 30)), {"manifold": "circle", "stack": "none"}),
    "normals": (VECTORS, {"manifold": "sphere"}),
    "normals, first": (VECTORS.transpose(2, 0, 1), {"manifold": "sphere", "point_axes": "first"}),
    "half of other lengths": (VECTORS * (1 + 0.4 * (ROWS > 12))[..., None], {"manifold": "sphere", "normalize": True}),
    "mixed signs": (VECTORS * np.sign(noise((24, 30, 1))), {"manifold": "axis"}),
    "quaternions": (TURNS.as_quat().reshape(24, 30, 4), {"manifold": "rotation"}),
    "rotation matrices": (TURNS.as_matrix().reshape(24, 30, 3, 3), {"manifold": "rotation"}),
    "tensors": (tensors((8, 9), None), {"manifold": "spd"}),
    "tensors, first": (tensors((8, 9), None).transpose(2, 3, 0, 1), {"manifold": "spd", "point_axes": "first"}),
    "packed": (tensors((8, 9), "xx yy zz xy xz yz"), {"manifold": "spd", "tensor_order": "mrtrix"}),
    "hyperboloid": (np.dstack([PLANE, np.sqrt(1 + (PLANE**2).sum(axis=2))]), {"manifold": "hyperbolic"}),
    "wind": (10 * PLANE, {"manifold": euclidean(2)}),
    "photograph": (noise((24, 30, 3), "u1"), {"manifold": euclidean(3)}),
    "signal": (fringes((200,)), {"manifold": "circle"}),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_the_kind_of_an_array_is_recognised(init, kind):
    values, expected = ARRAYS[kind]
    np.save("a.npy", values)
    config, text = init("a.npy")
    assert settings(config) == expected
    for key in {"range", "nodata", "stack", "normalize"} & set(expected):
        assert f"Check `input.{key}`" in text


@pytest.mark.parametrize("kind", ["stack", "tensors, first", "mixed signs"])
def test_a_large_array_is_judged_by_a_part(init, monkeypatch, kind):
    values, expected = ARRAYS[kind]
    monkeypatch.setattr(importlib.import_module("manifold_inpaint.guess.sample"), "_WHOLE_BYTES", 3000)
    np.save("a.npy", values)
    assert settings(init("a.npy")[0]) == expected


@pytest.mark.parametrize(
    ("values", "manifold", "expected"),
    [
        (RAMP / 10, "S1", {"manifold": "circle"}),
        (RAMP * 10, "circle", {"manifold": "circle", "range": [0, 360]}),
        (PHASE, "Euclidean", {"manifold": "euclidean"}),
        (VECTORS, "axis", {"manifold": "axis"}),
        (3 * VECTORS.transpose(2, 0, 1), "sphere", {"manifold": "sphere", "point_axes": "first", "normalize": True}),
        (
            VECTORS,
            "{name: product, factors: [circle, R2]}",
            {"manifold": {"name": "product", "factors": [{"name": "circle"}, euclidean(2)]}},
        ),
    ],
)
def test_a_given_manifold_is_used_and_the_rest_still_guessed(init, values, manifold, expected):
    np.save("a.npy", values)
    assert settings(init("a.npy", "--manifold", manifold)[0]) == expected


@pytest.mark.parametrize(
    ("manifold", "cause"), [("circle", "more than one turn"), ("spd", "does not fit"), ("torus", "--manifold")]
)
def test_a_manifold_that_does_not_fit_prints_no_config(mfinpaint, manifold, cause):
    np.save("a.npy", RAMP)
    outcome = mfinpaint("init a.npy --manifold", manifold, code=2)
    assert cause in outcome.stderr and not outcome.stdout


@pytest.mark.parametrize(
    ("image", "mask", "expected"),
    [
        (VECTORS, HOLE, {"mask": "m.npy"}),
        (VECTORS * ~HOLE[..., None], ~HOLE, {"mask": {"path": "m.npy", "invert": True}}),
        (VECTORS, ~HOLE, {"mask": {"path": "m.npy", "invert": False}}),
        (VECTORS * DISC[..., None], DISC, {"domain": {"path": "m.npy"}}),
        (PHASE, RAMP.clip(0, 30) / 30, {"mask": {"path": "m.npy", "below": 0.3}}),
        (PHASE, (RAMP.clip(0, 30) * 8).astype("u1"), {"mask": {"path": "m.npy", "below": 76.5}}),
    ],
    ids=["holes", "zero where empty", "mostly set", "outline", "coherence", "8-bit coherence"],
)
def test_what_a_mask_means(init, image, mask, expected):
    np.save("a.npy", image)
    np.save("m.npy", mask)
    config, _ = init("a.npy", "--mask", "m.npy")
    assert {key: config[key] for key in ("mask", "domain") if key in config} == expected


@pytest.mark.parametrize("image", [PHASE, VECTORS, tensors(ROWS.shape, None)], ids=["phase", "vectors", "tensors"])
def test_what_lies_under_the_mask_does_not_affect_the_guess(init, image):
    wide = ROWS < 11
    np.save("m.npy", wide)
    np.save("a.npy", image)
    clean, _ = init("a.npy", "--mask", "m.npy")
    spoiled = image.copy()
    spoiled[wide] = 1e3 * noise(spoiled[wide].shape)
    np.save("a.npy", spoiled)
    assert init("a.npy", "--mask", "m.npy")[0] == clean


def test_a_mask_of_another_shape_is_refused(mfinpaint):
    np.save("a.npy", PHASE)
    np.save("m.npy", HOLE.T)
    assert "(30, 24)" in mfinpaint("init a.npy --mask m.npy", code=2).stderr


def test_among_several_arrays_the_damaged_one_is_taken_with_its_mask(init, mfinpaint):
    scipy.io.savemat("a.mat", {"whole": PHASE, "lossy": PHASE * ~HOLE, "Mask": ~HOLE, "share": 0.2})
    for arguments, name in (((), "lossy"), (("--dataset", "whole"), "whole")):
        config, _ = init("a.mat", *arguments)
        assert settings(config) == {"manifold": "circle", "dataset": name}
        assert config["mask"] == {"path": "a.mat", "dataset": "Mask", "invert": True}
    np.savez("b.npz", one=PHASE, two=PHASE)
    assert "--dataset with one of: one (24, 30), two (24, 30)" in mfinpaint("init b.npz", code=2).stderr


def test_a_mintpy_stack(init):
    with h5py.File("ifgramStack.h5", "w") as file:
        file.attrs["NO_DATA_VALUE"] = "none"
        file["unwrapPhase"] = np.stack([RAMP * ~HOLE] * 4)
        file["coherence"], file["connectComponent"] = np.ones((2, 4, 24, 30))
    config, text = init("ifgramStack.h5")
    assert settings(config) == {"manifold": euclidean(1), "dataset": "/unwrapPhase", "nodata": 0, "stack": 0}
    assert "dataset: /coherence, below: 0.3" in text


def test_isce_files_are_read_through_their_vrt_and_by_band_2(init, tmp_path):
    save_isce(tmp_path / "filt.unw.vrt", np.stack([np.ones_like(RAMP), RAMP]))
    save_isce(tmp_path / "topo.cor.vrt", np.stack([RAMP, RAMP.clip(0, 30) / 30]))
    config, _ = init("filt.unw", "--mask", "topo.cor")
    assert (config["input"], config["output"]["path"]) == ({"path": "filt.unw.vrt", "band": 2}, "filt-filled.unw.vrt")
    assert config["mask"] == {"path": "topo.cor.vrt", "band": 2, "below": 0.3}


def test_bands_are_a_vector_if_it_has_unit_length_and_else_a_stack(init, tmp_path):
    save_raster(tmp_path / "look.tif", VECTORS.transpose(2, 0, 1))
    assert settings(init("look.tif")[0]) == {"manifold": "sphere", "point_axes": "first"}
    save_raster(tmp_path / "pairs.tif", PAIRS[:3])
    assert settings(init("pairs.tif")[0]) == {"manifold": "circle", "stack": 0}


def test_nifti_vectors_are_fibres_and_echoes_are_a_stack(init):
    save_nifti("v1.nii", np.abs(fibres((6, 7, 8))))
    config, text = init("v1.nii")
    assert config["manifold"] == "axis" and "use sphere" in text
    save_nifti("echoes.nii.gz", fringes((12, 13, 14, 3)))
    config, _ = init("echoes.nii.gz")
    assert (settings(config), config["output"]["path"]) == ({"manifold": "circle", "stack": 3}, "echoes-filled.nii.gz")


def test_the_zeros_round_a_masked_brain_are_not_taken_for_gaps(init):
    inside = np.linalg.norm(np.indices((16, 16, 16)) - 7.5, axis=0) < 7
    save_nifti("phase.nii", fringes(inside.shape) * inside)
    config, text = init("phase.nii")
    assert settings(config) == {"manifold": "circle"} and "domain" in text


def test_pictures(init, tmp_path):
    save_png(tmp_path / "n.png", np.rint((VECTORS + 1) * 32767.5).astype("u2") * DISC[..., None])
    assert init("n.png")[0]["manifold"] == "sphere"
    Image.fromarray(noise((24, 30, 3), "u1")).save("photo.jpg")
    assert init("photo.jpg")[0]["output"]["path"] == "photo-filled.png"


def test_an_ebsd_file_without_symmetry_asks_for_it(init, mfinpaint):
    Path("a.ang").write_text(ang(grains(4, 5), symmetries=[999]))
    assert "symmetry: m-3m" in mfinpaint("init a.ang", code=2).stderr
    assert init("a.ang", "--manifold", "{name: rotation, symmetry: 6/mmm}")[0]["manifold"]["symmetry"] == "6/mmm"


@pytest.mark.parametrize("name", ["no", "1e3", "a: b #c", "$5 <%> é", 'it\'s "so"', "~x", "a\u2028b"])
def test_any_name_stays_text(init, name):
    np.savez(f"{name}.npz", **{name: PHASE})
    assert init(f"{name}.npz")[0]["input"]["dataset"] == name
