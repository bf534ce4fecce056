"""`mfinpaint run` on one image."""

import hashlib
import json

import h5py
import imageio.v3 as imageio
import numpy as np
import pytest
from scipy import sparse

from manifold_inpaint import __version__, figures, inpaint


def test_result_and_report(run_job, fringes, hole, tmp_path):
    damaged = np.where(hole, 1e300, fringes)
    result, report = run_job(input=damaged, mask=hole, truth=fringes, manifold="circle")

    assert result.tobytes() == inpaint(fringes, hole, "circle").values.tobytes()
    counts = {key: report[key] for key in ("known", "missing", "filled", "unfilled", "invalid", "exit_code")}
    assert counts == {"known": 226, "missing": 12, "filled": 12, "unfilled": 0, "invalid": 0, "exit_code": 0}
    assert report["error"]["mean"] == pytest.approx(np.abs(np.angle(np.exp(1j * (result - fringes))))[hole].mean())
    assert 0 < report["seconds"]["inpaint"] < report["seconds"]["total"]
    assert report["solver"]["iterations"] > 0 and report["solver"]["stopped"] in ("converged", "stalled", "limit")
    assert report["versions"]["mfinpaint"] == __version__
    assert {each["key"]: each["sha256"] for each in report["inputs"]} == {
        key: hashlib.sha256((tmp_path / f"job-{key}.npy").read_bytes()).hexdigest()
        for key in ("input", "mask", "truth")
    }


@pytest.mark.parametrize("method", ["infinity-laplace", "auto"])
def test_the_reports_config_repeats_the_run_from_any_folder(run_job, mfinpaint, fringes, hole, tmp_path, method):
    np.savez(tmp_path / "é 😀.npz", scan=np.where(hole, -np.inf, 100 * fringes))
    source = {"path": "é 😀.npz", "range": "data", "nodata": -np.inf}
    result, report = run_job(input=source, manifold="S1", method=method)
    config = report["config"]
    assert config["input"]["dataset"] == "scan"
    assert config["input"]["range"] == pytest.approx([100 * fringes[~hole].min(), 100 * fringes[~hole].max()])
    assert config["graph"]["patch_radius"] >= 0 and config["solver"]["max_iterations"] > 0

    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "again.yaml").write_text(json.dumps(config))
    (tmp_path / "job-result.npy").unlink()
    mfinpaint("run elsewhere/again.yaml")
    assert np.load(tmp_path / "job-result.npy").tobytes() == result.tobytes()
    assert json.loads((tmp_path / "job-report.json").read_text())["config"] == config


def test_set_and_threads(run_job, fringes, hole):
    result, report = run_job("--set", "graph.neighbors=3", "--threads", 1, input=fringes, mask=hole, manifold="circle")
    assert report["config"]["graph"]["neighbors"] == 3
    assert result.tobytes() == inpaint(fringes, hole, "circle", graph={"neighbors": 3}, threads=2).values.tobytes()


def test_every_output_in_new_folders(mfinpaint, write_job, fringes, hole, tmp_path):
    output = {"path": "a/b/out.h5", "filled": "c/filled.png", "uncertainty": {"path": "u.npz", "dataset": "sigma"}}
    output |= {"figure": "d/figure.png", "report": "report.json"}
    mfinpaint("run", write_job(input=fringes, mask=hole, manifold="circle", method="auto", output=output))

    with h5py.File(tmp_path / "a/b/out.h5") as file:
        assert np.array_equal(file["image"][()][~hole], fringes[~hole])
    assert np.array_equal(imageio.imread(tmp_path / "c/filled.png") != 0, hole)
    uncertainty = np.load(tmp_path / "u.npz")["sigma"]
    assert np.array_equal(uncertainty > 0, hole)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["expected_error"]["mean"] == pytest.approx(uncertainty[hole].mean(), rel=1e-5)
    assert imageio.imread(tmp_path / "d/figure.png").std() > 0


def test_nothing_missing(run_job, fringes):
    result, report = run_job(input=fringes, manifold="circle")
    assert result.tobytes() == fringes.tobytes() and report["missing"] == 0


def test_an_island_is_exit_3_and_max_distance_is_not(run_job, fringes, hole):
    domain = np.ones_like(hole)
    domain[1] = False
    hole[0] = True
    result, report = run_job(input=fringes, mask=hole, domain=domain, manifold="circle", code=3)
    assert (report["filled"], report["unfilled"], report["unreachable"]) == (12, 17, 17)
    assert np.isnan(result[0]).all() and np.array_equal(result[1], fringes[1])

    _, report = run_job(input=fringes, mask=hole, manifold="circle", max_distance=1)
    assert (report["filled"], report["too_far"]) == (27, 2)


def test_masks_quality_maps_and_domain_combine(run_job, fringes, hole, tmp_path):
    imageio.imwrite(tmp_path / "keep.png", np.dstack([~hole * np.uint8(255)] * 3))
    quality = np.full(hole.shape, 0.7, np.float32)  # as a float64, this is below 0.7
    quality[0, :4] = [0.69, np.nan, 0.96, 0.1]
    np.save(tmp_path / "quality.npy", quality)
    outside = np.zeros(hole.shape)
    outside[0, 3] = 1
    outside[13, 16] = np.nan
    np.save(tmp_path / "outside.npy", outside)
    masks = [{"path": "keep.png", "invert": True}, {"path": "quality.npy", "below": 0.7, "above": 0.95}]

    domain = {"path": "outside.npy", "invert": True}
    _, report = run_job(
        "--set", "output.filled=filled.npy", input=fringes, mask=masks, domain=domain, manifold="circle"
    )
    hole[0, :3] = True
    assert np.array_equal(np.load(tmp_path / "filled.npy"), hole)
    assert report["outside"] == 2


def test_a_given_graph(run_job, tmp_path):
    sparse.save_npz(tmp_path / "path.npz", sparse.diags([1.0, 1.0], [-1, 1], shape=(5, 5)))
    values = np.array([[0, 8], [np.nan] * 2, [np.nan] * 2, [np.nan] * 2, [4, 0]])
    result, report = run_job(input=values, manifold="euclidean", graph={"weights": "path.npz"})
    assert result == pytest.approx(np.linspace([0, 8], [4, 0], 5), abs=1e-4)
    assert [each["key"] for each in report["inputs"]] == ["input", "graph.weights"]
    assert report["config"]["graph"]["weights"]["path"] == str(tmp_path / "path.npz")


def test_the_result_is_saved_when_the_figure_fails(run_job, mfinpaint, fringes, hole, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("no fonts")

    monkeypatch.setattr(figures, "draw", fail)
    monkeypatch.delenv("MFINPAINT_DEBUG")
    result, report = run_job("--set", "output.figure=f.png", input=fringes, mask=hole, manifold="circle", code=1)
    assert np.isfinite(result).all() and report["exit_code"] == 1

    message = mfinpaint("run job.yaml --set output.figure=f.png --skip-existing", code=1).stderr
    assert "job-result.npy is saved, but the figure failed" in message and "no fonts" in message
    assert "Traceback" not in message


def test_a_log_gets_a_few_plain_lines_and_quiet_only_warnings(mfinpaint, write_job, fringes, hole):
    write_job("100% $x <b>", input=fringes, mask=hole, manifold="circle")
    outcome = mfinpaint("run '100% $x <b>.yaml'")
    lines = outcome.stderr.splitlines()
    assert outcome.stdout == "" and len(lines) <= 3 and all(line.isprintable() for line in lines)
    assert lines[-1].startswith("100% $x <b>.yaml: filled 12 of 12 missing pixels")

    assert mfinpaint("run --quiet '100% $x <b>.yaml'").stderr == ""
    warned = mfinpaint("run --quiet '100% $x <b>.yaml' --set mask.invert=true").stderr
    assert warned.startswith("Warning: ") and "may be inverted" in warned
