"""A bad job gets one message and exit 2 from `run` and `check` alike, before any solving and with no file touched."""

import os

import h5py
import numpy as np
import pytest
import rasterio
from scipy import sparse

from manifold_inpaint import methods


@pytest.fixture
def refused(mfinpaint, write_job, fringes, hole, tmp_path, monkeypatch):
    monkeypatch.setattr(methods, "run", lambda *arguments: pytest.fail("solving began"))
    write_job(input=fringes, mask=hole, manifold="circle")
    (tmp_path / "job-result.npy").write_text("an older result")

    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def refused(*assignments):
        before = files()
        arguments = [f"--set={assignment}" for assignment in assignments]
        (message,) = {mfinpaint(f"{command} -q job.yaml", *arguments, code=2).stderr for command in ("run", "check")}
        assert message.startswith("Error: job.yaml") and message.count("\n") == 1
        assert files() == before
        return message

    return refused


@pytest.mark.parametrize(
    ("assignments", "expected"),
    [
        (["input=absent.npy"], "absent.npy does not exist"),
        (["mask=job-result.npy", "output=other.npy"], "job-result.npy is not the NPY file"),
        (["manifold=spd"], "job-input.npy: The input has the shape (14, 17)"),
        (["input.stack=2"], "Give an axis from 0 to 1"),
        (["mask={column: ci, below: 0.1}"], "needs a table, a mesh or an EBSD map"),
        (["output.path=result.xyz"], "the extension '.xyz' is unknown"),
        (["output.figure=figure.doc"], "cannot write a figure with this extension"),
        (["output.filled=filled.xyz"], "the extension '.xyz' is unknown"),
        (["output.report=job-mask.npy/report.json"], "is a file, not a folder"),
        (["output.report=."], "for a file and a folder"),
        ([f"output.report={'x' * 300}.json"], "too long"),
        (["output.path=job-input.npy"], "which the job reads as its input"),
        (["output.filled=job-mask.npy"], "which the job reads as its mask"),
        (["output.report=job.yaml"], "which the job reads as its config"),
        (["output.filled=job-result.npy"], "`output.path` and `output.filled` are the same file"),
        (["graph.weights=job-mask.npy", "manifold=euclidean", "mask="], "job-mask.npy holds no sparse matrix"),
    ],
)
def test_bad_settings(refused, assignments, expected):
    assert expected in refused(*assignments)


@pytest.mark.parametrize(
    ("key", "array", "expected"),
    [
        ("mask", np.zeros((17, 14)), ["bad.npy has the shape (17, 14)", "(14, 17)", "Transpose"]),
        ("domain", np.ones((14, 16)), ["bad.npy has the shape (14, 16)", "(14, 17)"]),
        ("truth", np.ones((14, 16)), ["The truth has the shape (14, 16)", "(14, 17)"]),
        ("mask", np.ones((14, 17)), ["No pixel is known", "mask.invert"]),
        ("input", np.zeros((3, 14, 17)), ["a stack of images or one volume", "input.stack"]),
    ],
)
def test_arrays_that_do_not_fit(refused, key, array, expected):
    np.save("bad.npy", array)
    message = refused(f"{key}=bad.npy")
    assert all(part in message for part in expected), message


def test_stacks_that_do_not_fit(refused):
    np.save("stack.npy", np.zeros((3, 14, 17)))
    np.save("two.npy", np.zeros((2, 14, 17)))
    np.save("all.npy", np.ones((3, 14, 17)))
    stack = "input={path: stack.npy, stack: 0}"
    assert "or of the shape (3, 14, 17)" in refused(stack, "mask=two.npy")
    assert "with every image of the stack" in refused(stack, "truth=two.npy")
    assert "No pixel is known" in refused(stack, "mask=all.npy")


def test_radii_that_the_search_has_no_memory_for(refused):
    volume = np.zeros((130, 130, 130), np.float16)
    volume[60, 60, 60] = np.nan
    np.save("volume.npy", volume)
    radii = "graph={neighbors: 256, patch_radius: 64, search_radius: 256}"
    assert "limit" in refused("input={path: volume.npy, stack: none}", "mask=", radii)


def test_weights_of_another_size(refused):
    sparse.save_npz("weights.npz", sparse.eye(3))
    assert "14 vertices" in refused("graph.weights=weights.npz", "manifold=euclidean", "mask=")


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_output_that_is_a_link_to_an_input(refused, link):
    link("job-mask.npy", "link.npy")
    assert "No output may be an input" in refused("output=link.npy")


def test_an_output_that_an_input_refers_to(refused, hole):
    with h5py.File("data.h5", "w") as data, h5py.File("front.h5", "w") as front:
        data["mask"] = hole
        front["mask"] = h5py.ExternalLink("data.h5", "/mask")
    assert "which the job reads as its mask" in refused("mask={path: front.h5, dataset: mask}", "output=data.h5")


@pytest.mark.parametrize("key", ["mask", "domain", "truth"])
def test_a_map_of_another_place(refused, fringes, key):
    for name, west in [("here.tif", 500_000), ("there.tif", 500_030)]:
        place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, west, 0, -30, 4_000_000)}
        with rasterio.open(name, "w", "GTiff", 17, 14, 1, dtype="float64", **place) as file:
            file.write(fringes, 1)
    assert "there.tif has the geotransform" in refused("input=here.tif", f"{key}=there.tif")


@pytest.mark.parametrize(("shape", "stack"), [((40_000, 40_000), "none"), ((10**7, 10**7), "none"), ((10**6, 2, 2), 0)])
def test_a_header_past_the_limits(refused, shape, stack):
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("phase", shape, "f4", chunks=True)
    message = refused(f"input={{path: huge.h5, stack: {stack}}}", "mask=")
    assert "huge.h5" in message and "limit" in message
