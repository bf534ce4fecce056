"""The commands on large images: any format gives the same fill, in memory that does not grow with the image."""

import json
import pickle
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from datasets import divided
from format_samples import STACKS, read, save_netcdf, save_raster
from rasterio.transform import Affine

from manifold_inpaint import limits, methods
from manifold_inpaint.formats import cached, lazy
from manifold_inpaint.pipeline.job import Job
from manifold_inpaint.pipeline.run import attempt

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

ROWS, COLUMNS = np.mgrid[:90, :140]
TRUTH = (np.sin(ROWS / 9) + np.cos(COLUMNS / 13)).astype("f4")
HOLES = (np.hypot(ROWS - 62, COLUMNS - 66) < 8) | ((ROWS * 7 + COLUMNS**2) % 211 == 0)
SMOOTH = {"manifold": "R1", "method": "smooth"}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(lazy, "BLOCK_BYTES", 1 << 13)
    monkeypatch.setattr(cached, "_LEAST_UNIT_BYTES", 1 << 12)
    with divided():
        yield


@pytest.fixture
def expected(run_job):
    return run_job(name="plain", input=TRUTH, mask=HOLES, **SMOOTH)[0]


def report():
    return json.loads(Path("report.json").read_text())


@pytest.mark.parametrize(
    "name", ["fortran.npy", "a.h5", "chunked.h5", "a.nc", "classic.nc", "geo.tif", "envi.img", "a.unw.vrt", "a.nrrd"]
)
def test_any_format_with_its_maps(mfinpaint, write_job, expected, name):
    STACKS[name][0](Path(name), np.where(HOLES, np.nan, TRUTH))
    maps = {"filled": "filled.tif", "uncertainty": "unsure.h5", "report": "report.json"}
    source = {"path": name, "spacing": [1, 1]}
    job = write_job(input=source, truth=TRUTH, max_distance=20, output={"path": f"out-{name}"} | maps, **SMOOTH)
    mfinpaint("run", job, *([] if name == "a.h5" else ["--set", "output.uncertainty=null"]))
    assert np.array_equal(read(Path(f"out-{name}")), expected) and np.array_equal(read(Path("filled.tif")), HOLES)
    assert report()["error"]["mean"] == pytest.approx(abs(expected - TRUTH)[HOLES].mean())
    assert name != "a.h5" or np.array_equal(read(Path("unsure.h5")) > 0, HOLES)


def test_packed_bands_with_a_flipped_mask_and_pixels_left_over(mfinpaint, write_job):
    bands = np.stack([100 * TRUTH, 50 - 30 * TRUTH]).astype("i2")
    place = {"crs": None, "transform": Affine(1, 0, -0.5, 0, -1, 89.5)}
    save_raster(Path("a.tif"), bands, nodata=-999, compress="deflate", **place)
    coordinates = {"y": np.arange(90.0), "x": np.arange(140.0)}
    save_netcdf(Path("mask.nc"), HOLES[::-1].astype("u1"), coordinates=coordinates)
    job = write_job(input="a.tif", mask="mask.nc", manifold="R2", method="nearest", max_distance=4, output="out.tif")
    mfinpaint("run", job)
    result = read(Path("out.tif"))
    assert np.array_equal(result[:, ~HOLES], bands[:, ~HOLES]) and result[:, 62, 66].tolist() == [-999, -999]
    assert abs(result - bands)[result != -999].max() < 50


@pytest.mark.parametrize("axis", [0, -1])
def test_a_joint_stack_with_a_guide(mfinpaint, write_job, axis):
    rough = np.random.default_rng(0).normal(size=(2, *TRUTH.shape)).astype("f4")
    images = np.stack([rough[0] * factor + rough[1] for factor in (1, 2, 3)])
    holes = np.stack([np.roll(HOLES, 25 * shift, axis=1) for shift in range(3)])
    np.save("stack.npy", np.moveaxis(images, 0, axis).copy())
    output = {"path": "out.npy", "report": "report.json", "filled": "filled.npy"}
    source, mask = {"path": "stack.npy", "stack": axis, "joint": True}, np.moveaxis(holes, 0, axis)
    mfinpaint("run", write_job(input=source, mask=mask, guide=rough[1], truth="stack.npy", output=output, **SMOOTH))
    assert report()["error"]["mean"] < 0.1 and report()["error"]["pixels"] == holes.sum()
    assert np.array_equal(np.load("filled.npy"), mask)
    assert abs(np.moveaxis(np.load("out.npy"), axis, 0) - images)[holes].mean() < 0.1


def test_pieces_may_be_filled_elsewhere_and_come_back_in_any_order(mfinpaint, write_job, expected):
    def elsewhere(function, items):
        return reversed([function(pickle.loads(pickle.dumps(item))) for item in items])

    assert not attempt(Job.load(write_job(input=TRUTH, mask=HOLES, **SMOOTH)), False, mapper=elsewhere).code
    assert Path("job-result.npy").read_bytes() == Path("plain-result.npy").read_bytes()


def test_workers_give_the_same_bytes_for_regions_and_a_joint_stack(mfinpaint, write_job, expected):
    np.save("stack.npy", [np.where(np.roll(HOLES, 30 * n, axis=1), np.nan, TRUTH * n) for n in (1, 2, 3)])
    stack = write_job("stack", input={"path": "stack.npy", "stack": 0, "joint": True}, **SMOOTH)
    mfinpaint("run", stack)
    alone = Path("stack-result.npy").read_bytes()
    mfinpaint("run --jobs 2", stack, write_job(input=TRUTH, mask=HOLES, **SMOOTH))
    assert Path("stack-result.npy").read_bytes() == alone and np.array_equal(np.load("job-result.npy"), expected)


def test_check_evaluate_and_the_figure(mfinpaint, write_job):
    output = {"path": "out.npy", "figure": "figure.svg"}
    job = write_job(input=TRUTH, mask=HOLES, truth=TRUTH, max_area=50, output=output, **SMOOTH)
    record = json.loads(mfinpaint("check --json", job).stdout)
    assert record["missing"] == HOLES.sum() and 150 < record["too_far"] < 220
    scores = {each["method"]: each["error"] for each in json.loads(mfinpaint("evaluate --json", job).stdout)["methods"]}
    assert scores["smooth"] < scores["nearest"]
    mfinpaint("run", job)
    assert Path("figure.svg").stat().st_size


def test_a_truth_of_another_shape_is_refused_before_any_work(mfinpaint, write_job, monkeypatch):
    monkeypatch.delattr(methods, "run")
    job = write_job(input=TRUTH, mask=HOLES, truth=TRUTH[:, :100], **SMOOTH)
    for subcommand in ("check", "run"):
        assert "has the shape (90, 100)" in mfinpaint(subcommand, job, code=2).stderr


def test_memory_follows_the_blocks_and_only_a_whole_fill_is_refused(mfinpaint, write_job, monkeypatch):
    image = np.tile(TRUTH, (12, 8))
    image[::200, ::150] = np.nan
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("phase", data=image, chunks=(50, 50), compression="lzf")
    job = write_job(input="a.h5", output={"path": "out.h5", "filled": "filled.npy"}, **SMOOTH)
    monkeypatch.setattr(limits, "memory_limit", lambda: image.nbytes // 2)
    mfinpaint("run", write_job("warm", input=TRUTH, mask=HOLES, output="warm.h5", **SMOOTH))
    tracemalloc.start()
    mfinpaint("run", job)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with h5py.File("out.h5") as file:
        assert peak < image.nbytes / 2 and np.isfinite(file["phase"][()]).all()
    assert "filled whole because of `guide.mirror`" in mfinpaint("run --set guide.mirror=0", job, code=2).stderr
