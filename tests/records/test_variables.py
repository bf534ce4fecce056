"""Variables that belong together, axes by name, land masks, and the empty steps of a stack."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
import yaml
from scipy import io

from manifold_inpaint import inpaint

DAYS = np.array([0.0, 1, 2, 5, 6])
ROW, COLUMN = np.mgrid[:9, :12]
HOLE = (abs(ROW - 4) < 2) & (abs(COLUMN - 7) < 2)
U = (ROW + 0.5 * COLUMN + np.add.outer(DAYS, [0, 10, 20])[..., None, None]).astype("f4")
AXES = {
    "time": ("time", DAYS, {"units": "days since 2020-01-01"}),
    "level": ("level", [10.0, 20, 30]),
    "lat": ("lat", 0.1 * ROW[:, 0], {"units": "degrees_north"}),
    "lon": ("lon", 0.1 * COLUMN[0], {"units": "degrees_east"}),
}
PLAIN = {"manifold": "euclidean", "method": "smooth"}


def save(path="in.nc", encoding=None, **arrays):
    variables = {name: each if isinstance(each, tuple) else (tuple(AXES), each) for name, each in arrays.items()}
    xarray.Dataset(variables, AXES).to_netcdf(path, encoding=encoding)


def test_each_variable_gets_its_part_back_in_its_own_packing(mfinpaint, write_job):
    packing = {"v": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -999}}
    save(encoding=packing, u=np.where(HOLE, np.nan, U), v=np.where(np.roll(HOLE, 1), np.nan, -U), other=U)
    source = {"path": "in.nc", "dataset": ["u", "v"], "stack": ["level", "time"]}
    output = {"path": "out.nc", "filled": "filled.nc"}
    mfinpaint("run", write_job(input=source, output=output, **PLAIN))
    result = xarray.load_dataset("out.nc")
    assert abs(result.u - U).max() < 0.02 and abs(result.v + U).max() < 0.02 and (result.other == U).all()
    assert result.v.encoding["dtype"] == "i2" and result.history.count("mfinpaint") == 1
    filled = xarray.load_dataset("filled.nc").image
    assert filled.dims == tuple(AXES) and (filled == HOLE | np.roll(HOLE, 1)).all()


@pytest.mark.parametrize("ending", ["npz", "h5", "mat"])
def test_other_containers_take_several_arrays_too(mfinpaint, write_job, ending):
    arrays = {"u": np.where(HOLE, np.nan, U[0, 0]), "v": np.where(HOLE, np.nan, -U[0, 0]), "other": ROW}
    np.savez("in.npz", **arrays)
    io.savemat("in.mat", arrays)
    with h5py.File("in.h5", "w") as file:
        file.update(arrays)
    mfinpaint("run", write_job(input={"path": f"in.{ending}", "dataset": ["u", "v"]}, output=f"out.{ending}", **PLAIN))
    result = {"npz": np.load, "h5": h5py.File, "mat": io.loadmat}[ending](f"out.{ending}")
    assert np.allclose([result[name][()] for name in arrays], [U[0, 0], -U[0, 0], ROW], atol=1e-3)


@pytest.mark.parametrize("axes", [(), ("time",), ("level",), ("time", "level")])
@pytest.mark.parametrize("stack", [["time", "level"], "time"])
def test_a_mask_may_have_any_of_the_axes_of_a_stack(mfinpaint, write_job, axes, stack):
    shape = [len(AXES[name][1]) for name in axes]
    mask = np.random.default_rng(0).random((*shape, *HOLE.shape)) < 0.05
    save(u=U, holes=((*axes, "lat", "lon"), mask.astype("i1")))
    source = {"path": "in.nc", "dataset": "u", "stack": stack, "periodic": "lon"}
    output = {"path": "out.npy", "filled": "filled.npy"}
    keys = PLAIN | {"method": "nearest", "mask": {"path": "in.nc", "dataset": "holes"}}
    mfinpaint("run", write_job(input=source, output=output, **keys))
    lacking = [number for number, name in enumerate(("time", "level")) if name not in axes]
    assert np.array_equal(np.load("filled.npy"), np.broadcast_to(np.expand_dims(mask, lacking), U.shape))


def test_init_takes_a_vector_its_land_and_its_empty_step(mfinpaint):
    fraction = np.clip(1.1 - 0.25 * COLUMN, 0, 1)
    u = np.where(HOLE | (fraction > 0.5) | (DAYS == 2)[:, None, None], np.nan, U[:, 0])
    maps = ("time", "lat", "lon")
    save(u10=(maps, u), v10=(maps, -u), lsm=(("once", "lat", "lon"), fraction[None]))
    text = mfinpaint("init in.nc").stdout
    config = yaml.safe_load(text)
    assert (config["input"]["dataset"], config["input"]["time"]) == ("/u10, /v10", "time")
    assert config["domain"] == {"path": "in.nc", "dataset": "/lsm", "below": 0.5}
    Path("job.yaml").write_text(text)
    mfinpaint("run job.yaml --set method=smooth")
    wanted = np.where(fraction > 0.5, np.nan, -U[:, 0])
    np.testing.assert_allclose(xarray.load_dataset("in-filled.nc").v10, wanted, atol=0.1)


def test_an_empty_step_keeps_the_texture_of_those_round_it_at_uneven_times():
    rng = np.random.default_rng(0)
    truth = np.angle(np.exp(1j * (rng.uniform(0, 7, (1, 2, 9, 12)) + 0.3 * DAYS[:, None, None, None])))
    gaps = np.zeros(truth.shape, bool)
    gaps[2:4, 1] = gaps[1, 1, 0, 0] = True
    result = inpaint(truth, gaps, "circle", time=DAYS, stack=1, method="nearest", truth=truth)
    assert np.array_equal(result.filled, gaps) and result.values[2:] == pytest.approx(truth[2:])
    limited = inpaint(truth, gaps, "circle", time=DAYS, stack=1, method="nearest", max_gap=2)
    assert (limited.counts.filled, limited.counts.too_far) == (1, 2 * 9 * 12)


def test_an_empty_step_has_its_uncertainty_and_draws():
    truth = np.random.default_rng(0).normal(size=(7, 20, 20)).cumsum(axis=0)
    gaps = np.broadcast_to((np.arange(7) == 3)[:, None, None], truth.shape)
    result = inpaint(truth, gaps, "R1", time=0, method="smooth", truth=truth, uncertainty=True, draws=3)
    assert result.expected_error == pytest.approx(result.error["mean"], rel=0.2)
    assert abs(result.draws - result.values)[:, 3].mean() == pytest.approx(result.error["mean"], rel=0.2)


@pytest.mark.parametrize(
    "source, words",
    [
        ({"dataset": ["u", "flat"]}, "make up no point"),
        ({"dataset": ["u", "w"]}, "no numeric array '/w'"),
        ({"dataset": "u", "stack": ["time", "levels"]}, "Did you mean 'level'"),
        ({"dataset": "u", "stack": ["time", 0]}, "twice"),
    ],
)
def test_refusals(mfinpaint, write_job, source, words):
    save(u=U, flat=(("lat", "lon"), ROW))
    assert words in mfinpaint("check", write_job(input={"path": "in.nc"} | source, **PLAIN), code=2).stderr


def test_a_report_of_several_variables_runs_again(mfinpaint, write_job):
    save(u=np.where(HOLE, np.nan, U), v=U)
    source = {"path": "in.nc", "dataset": ["u", "v"], "stack": ["time", "level"]}
    mfinpaint("run", write_job(input=source, **PLAIN))
    Path("again.yaml").write_text(json.dumps(json.loads(Path("job-report.json").read_text())["config"]))
    assert "skipped" in str(mfinpaint("run again.yaml --skip-existing"))
