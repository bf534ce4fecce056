"""`guide`, `input.joint` and the mask rules through the command, with files as users have them."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
from format_samples import save_netcdf, save_raster
from rasterio.transform import Affine

from manifold_inpaint import inpaint
from manifold_inpaint.engine.summary import combined

ROUGH = np.random.default_rng(0).integers(-99, 100, (3, 30, 34)).astype("f4")
IMAGE = 2 * ROUGH[0] - ROUGH[1]
HOLE = np.zeros((30, 34), bool)
HOLE[5:11, 20:27] = True
NORTH_UP = {"crs": None, "transform": Affine(1, 0, -0.5, 0, -1, 29.5)}
SMOOTH = {"manifold": "R1", "method": "smooth"}


def flipped(values):
    save_netcdf(Path("g.nc"), values[..., ::-1, :], coordinates={"y": np.arange(30.0), "x": np.arange(34.0)})
    return "g.nc"


def bands(values):
    save_raster(Path("g.tif"), values, **NORTH_UP)
    return "g.tif"


def packed(values):
    """The scale and the offset of each band matter no more than any units do. The marks of its gaps do."""
    stored = values.astype("i2")
    stored[:, 25:, :5] = -32768
    save_raster(Path("g.tif"), stored, nodata=-32768, **NORTH_UP)
    with rasterio.open("g.tif", "r+") as file:
        file.scales, file.offsets = [0.01, 3], [500, 0]
    return "g.tif"


def channels_last(values):
    with h5py.File("g.h5", "w") as file:
        file["first"], file["both"] = values[0], np.moveaxis(values, 0, -1)
    return {"path": "g.h5", "dataset": "both"}


def single_bands(values):
    return [{"path": bands(np.stack([ROUGH[2], *values])), "band": band} for band in (2, 3)]


def complex_numbers(values):
    np.save("g.npy", values[0] + 1j * values[1])
    return "g.npy"


@pytest.fixture
def fill(run_job):
    save_raster(Path("in.tif"), np.where(HOLE, np.nan, IMAGE).astype("f4"), **NORTH_UP)
    return lambda *arguments, **settings: run_job(*arguments, input="in.tif", **SMOOTH, **settings)


@pytest.mark.parametrize("save", [flipped, bands, packed, channels_last, single_bands, complex_numbers])
def test_a_guide_in_any_form_tells_what_lies_in_the_gap(fill, save):
    result, report = fill(guide=save(ROUGH[:2]))
    assert abs(result - IMAGE)[HOLE].mean() < 0.03 * IMAGE.std() and all(
        "georeference" in each for each in report["warnings"]
    )


def test_guides_that_cannot_serve_are_refused(mfinpaint, write_job, fill):
    save_raster(Path("shifted.tif"), ROUGH[0], crs=None, transform=Affine(1, 0, 4.5, 0, -1, 29.5))
    np.save("small.npy", ROUGH[0, :20])
    np.save("copy.npy", IMAGE)
    causes = {"shifted.tif": "Resample it", "small.npy": "(20, 34)", "in.tif": "input itself", "copy.npy": ""}
    for guide, words in causes.items():
        source = "copy.npy" if guide == "copy.npy" else "in.tif"
        message = mfinpaint("run", write_job(input=source, mask=HOLE, guide=guide, **SMOOTH), code=2).stderr
        assert guide in message and words in message


@pytest.mark.parametrize("axis", [0, -1])
def test_a_guide_may_have_the_stacks_axis(run_job, axis):
    np.save("stack.npy", np.moveaxis(3 * ROUGH + 7, 0, axis))
    source, guide = {"path": "stack.npy", "stack": axis}, np.moveaxis(ROUGH, 0, axis)
    _, report = run_job(input=source, mask=HOLE, guide=guide, truth="stack.npy", **SMOOTH)
    assert report["error"]["mean"] < 3


def test_a_changed_guide_is_filled_again(mfinpaint, fill):
    fill(guide=bands(ROUGH[:2]))
    assert "skipped" in mfinpaint("run job.yaml --skip-existing").stderr
    bands(ROUGH[1:])
    assert "skipped" not in mfinpaint("run job.yaml --skip-existing").stderr


def test_a_joint_stack_is_filled_as_inpaint_fills_it_and_counts_its_outliers(run_job):
    rows, columns = np.indices(HOLE.shape)
    images = np.arange(1, 4)[:, None, None] * np.sin(rows / 4) * np.cos(columns / 5) + ROUGH / 5000
    images[0, 20, 8] = images[2, 22, 9] = 40
    holes = np.stack([np.roll(HOLE, -8 * shift, axis=1) for shift in range(3)])
    np.save("stack.npy", np.where(holes, np.nan, images))
    source = {"path": "stack.npy", "stack": 0, "joint": True}
    result, report = run_job(input=source, mask={"outliers": True}, **SMOOTH)
    assert report["outliers"] == 2 and [each["outliers"] for each in report["images"]] == [1, 0, 1]
    assert np.array_equal(
        result, inpaint(np.load("stack.npy"), None, **SMOOTH, stack=0, joint=True, outliers=True).values
    )


def test_wrong_phases_are_added_up_over_the_images():
    errors = [{"mean": 1.0, "max": 2.0, "pixels": 3} | more for more in ({"wrong_phase": 4}, {}, {"wrong_phase": 1})]
    total = combined({index: {"error": error, "warnings": []} for index, error in enumerate(errors)})
    assert total["error"] == {"mean": 1, "max": 2, "pixels": 9, "wrong_phase": 5}
