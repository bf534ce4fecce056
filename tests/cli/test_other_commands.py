"""`check`, `evaluate`, `plot`, `init` and `--version`."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio

from manifold_inpaint import __version__, catalog, figures


@pytest.fixture
def drawn(monkeypatch):
    """The subjects of each figure, in place of drawing it."""
    calls = []
    monkeypatch.setattr(figures, "draw", lambda path, *subjects: calls.append(subjects))
    return calls


def test_version(mfinpaint):
    assert mfinpaint("--version").stdout == f"mfinpaint {__version__}\n"


def test_check_counts_as_run_does_and_writes_nothing(mfinpaint, write_job, hole, tmp_path):
    vectors = np.tile([0.0, 0.6, 0.8], (14, 17, 1))
    vectors[3, 3] *= 5
    domain = np.ones_like(hole)
    domain[1] = False
    hole[0] = True
    write_job(input=vectors, mask=hole, domain=domain, manifold="sphere")
    expected = {"known": 191, "missing": 30, "invalid": 1, "unreachable": 17, "outside": 17}

    table = dict(line.split(maxsplit=1) for line in mfinpaint("check job.yaml", code=3).stdout.splitlines())
    assert {key: int(table[key].split()[0]) for key in expected} == expected
    assert (table["shape"], table["manifold"]) == ("14 × 17 pixels, each of 3 numbers", "sphere")
    found = json.loads(mfinpaint("check job.yaml --json", code=3).stdout)
    assert found.items() >= expected.items() and found["shape"] == [14, 17]
    assert not list(tmp_path.glob("job-re*"))

    mfinpaint("run job.yaml", code=3)
    assert json.loads(Path("job-report.json").read_text()).items() >= expected.items()


@pytest.mark.parametrize("stacked", [False, True])
def test_evaluate_ranks_every_method(mfinpaint, write_job, tmp_path, stacked):
    ramp = np.add.outer(np.arange(32.0), np.arange(32.0)) / 20
    ramp[14:18, 14:18] = np.nan
    np.save("ramp.npy", np.stack([ramp * np.nan, ramp]) if stacked else ramp)
    write_job(input={"path": "ramp.npy", "stack": 0 if stacked else None}, manifold="circle")

    scores = json.loads(mfinpaint("evaluate job.yaml --json").stdout)["methods"]
    errors = {score["method"]: score["error"] for score in scores}
    assert set(errors) == set(catalog.METHODS) and list(errors.values()) == sorted(errors.values())
    assert errors["smooth"] < errors["nearest"] and all(score["seconds"] > 0 for score in scores)
    assert [line.split()[0] for line in mfinpaint("evaluate job.yaml").stdout.splitlines()] == ["method", *errors]
    assert not list(tmp_path.glob("job-re*"))


def test_evaluate_needs_known_pixels(mfinpaint, write_job):
    write_job(input=np.array([[0.5, np.nan]]), manifold="circle")
    assert "job-input.npy" in mfinpaint("evaluate job.yaml", code=2).stderr


def test_plot_draws_what_run_drew(mfinpaint, write_job, fringes, hole):
    output = {"path": "out.npz", "figure": "figure.png", "uncertainty": "uncertainty.h5"}
    write_job(input=fringes, mask=hole, truth=fringes, manifold="circle", output=output)
    assert "mfinpaint run job.yaml" in mfinpaint("plot job.yaml", code=2).stderr
    mfinpaint("run job.yaml")
    mfinpaint("plot job.yaml --output again.png")
    assert Path("again.png").read_bytes() == Path("figure.png").read_bytes()


def test_plot_finds_the_result_among_other_arrays_and_bands(mfinpaint, write_job, fringes, hole, drawn):
    with h5py.File("scan.h5", "w") as file:
        file["amplitude"] = np.ones_like(fringes)
        file["phase"] = fringes
    with rasterio.open("scan.tif", "w", "GTiff", 17, 14, 2, "EPSG:3857", rasterio.Affine.scale(2), "float64") as file:
        file.write(np.stack([np.ones_like(fringes), fringes]))
    for source in [{"path": "scan.h5", "dataset": "phase"}, {"path": "scan.tif", "band": 2}]:
        write_job(
            input=source, mask=hole, manifold="circle", output={"path": "out-" + source["path"], "figure": "f.png"}
        )
        mfinpaint("run job.yaml")
        mfinpaint("plot job.yaml")
    points = [subject.points[np.arange(hole.size)] for (subject,) in drawn]
    assert len(points) == 4 and all(np.array_equal(each, points[0]) for each in points)
    assert points[0].reshape(hole.shape)[~hole] == pytest.approx(fringes[~hole])


def test_plot_names_results_by_what_differs(mfinpaint, write_job, fringes, hole, drawn):
    for name, neighbors in [("a", 3), ("b", 9), ("c", 9)]:
        mfinpaint("run", write_job(name, input=fringes, mask=hole, manifold="circle", graph={"neighbors": neighbors}))
    assert "--output" in mfinpaint("plot a.yaml b.yaml", code=2).stderr
    mfinpaint("plot a.yaml b.yaml --output both.pdf")
    mfinpaint("plot b.yaml c.yaml --output both.pdf")
    assert [[subject.caption for subject in subjects] for subjects in drawn] == [
        ["neighbors 3", "neighbors 9"],
        ["b", "c"],
    ]


def test_a_stacks_figure_shows_the_first_filled_image(mfinpaint, write_job, fringes, hole, drawn):
    np.save("stack.npy", [fringes, np.where(hole, np.nan, fringes), np.where(hole, np.nan, -fringes)])
    write_job(input={"path": "stack.npy", "stack": 0}, manifold="circle", output={"path": "o.npy", "figure": "f.png"})
    for line in ["run job.yaml", "plot job.yaml", "plot job.yaml --image 2"]:
        mfinpaint(line)
    assert [subject.title for (subject,) in drawn] == [f"stack.npy, image {index}" for index in (1, 1, 2)]
    assert "images 0 to 2" in mfinpaint("plot job.yaml --image 3", code=2).stderr


def test_plot_never_overwrites_a_result(mfinpaint, write_job, hole):
    write_job(input=np.ones(hole.shape, np.uint8), mask=hole, manifold="euclidean", output="result.png")
    mfinpaint("run job.yaml")
    assert "would overwrite" in mfinpaint("plot job.yaml --output result.png", code=2).stderr


def test_init_prints_a_config_that_runs(mfinpaint, fringes, hole):
    np.save("höhe.npy", np.where(hole, np.nan, fringes))
    Path("job.yaml").write_text(mfinpaint("init höhe.npy --manifold circle").stdout, encoding="utf-8")
    assert "filled 12 of 12" in mfinpaint("run job.yaml --set output.figure=").stderr
    assert "absent.npy does not exist" in mfinpaint("init absent.npy", code=2).stderr
