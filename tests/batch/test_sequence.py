"""Several configs in one command, and `--skip-existing`."""

import json
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest


@pytest.fixture
def jobs(write_job, fringes, hole):
    island = np.ones_like(hole)
    island[4:9, 5:11] = hole[4:9, 5:11]
    write_job("good", input=fringes, mask=hole, manifold="circle")
    write_job("island", input=fringes, mask=hole, domain=island, manifold="circle")
    write_job("typo", input=fringes, manifld="circle")


def test_a_batch_goes_on_and_exits_with_the_lowest_nonzero_code(mfinpaint, jobs):
    summary = mfinpaint("run -q typo.yaml absent.yaml island.yaml good.yaml", code=2).stderr.splitlines()[-4:]
    assert summary == [
        "2 of 4 jobs done, 2 failed:",
        "  typo.yaml: exit 2, bad config or input",
        "  absent.yaml: exit 2, bad config or input",
        "  island.yaml: exit 3, done, with unreachable pixels",
    ]
    assert Path("good-result.npy").exists() and Path("island-result.npy").exists()
    mfinpaint("run good.yaml island.yaml", code=3)


def test_two_jobs_with_one_output_both_fail(mfinpaint, write_job, jobs):
    write_job("twin", input="good-input.npy", manifold="circle", output="sub/../good-result.npy")
    assert "the same output as twin.yaml" in mfinpaint("run good.yaml twin.yaml island.yaml", code=2).stderr
    assert not Path("good-result.npy").exists() and Path("island-result.npy").exists()


def test_no_job_may_overwrite_anothers_input(mfinpaint, write_job, jobs, fringes):
    write_job("careless", input="island-input.npy", mask="island-mask.npy", manifold="circle", output="good-input.npy")
    assert "an input of good.yaml" in mfinpaint("run careless.yaml good.yaml", code=2).stderr
    assert np.array_equal(np.load("good-input.npy"), fringes)


def behind_a_link(image):
    with h5py.File("behind.h5", "w") as file, h5py.File("front.h5", "w") as front:
        file["phase"] = image
        front["phase"] = h5py.ExternalLink("behind.h5", "phase")
    return {"path": "front.h5", "dataset": "phase"}, "behind.h5"


def behind_a_vrt(image):
    np.save("behind.npy", image.astype("<f8"))
    rows, columns = image.shape
    Path("front.vrt").write_text(
        f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">'
        '<VRTRasterBand dataType="Float64" band="1" subClass="VRTRawRasterBand">'
        '<SourceFilename relativeToVRT="1">behind.npy</SourceFilename><ImageOffset>128</ImageOffset>'
        "</VRTRasterBand></VRTDataset>"
    )
    return "front.vrt", "behind.npy"


@pytest.mark.parametrize("hide", [behind_a_link, behind_a_vrt])
@pytest.mark.parametrize("mask", ["good-mask.npy", "absent.npy"])
def test_no_job_may_overwrite_what_anothers_input_refers_to(mfinpaint, write_job, jobs, fringes, hide, mask):
    front, behind = hide(fringes)
    before = Path(behind).read_bytes()
    write_job("reader", input=front, mask=mask, manifold="circle")
    write_job("careless", input="good-input.npy", mask="good-mask.npy", manifold="circle", output=behind)
    assert "an input of reader.yaml" in mfinpaint("run careless.yaml reader.yaml", code=2).stderr
    assert Path(behind).read_bytes() == before
    assert Path("reader-result.npy").exists() == Path(mask).exists()


def test_no_jobs_header_file_may_replace_anothers(mfinpaint, write_job, jobs, fringes):
    header = "ENVI\nlines = {}\nsamples = {}\nbands = 1\ndata type = 5\nbyte order = 0\n".format(*fringes.shape)
    for name in ("first.bin", "second.dat"):
        fringes.astype("<f8").tofile(name)
        Path(name).with_suffix(".hdr").write_text(header)
    write_job("careless", input="first.bin", mask="good-mask.npy", manifold="circle", output="second.bin")
    write_job("reader", input="second.dat", mask="good-mask.npy", manifold="circle")
    assert "second.hdr, an input of reader.yaml" in mfinpaint("run careless.yaml reader.yaml", code=2).stderr
    assert Path("second.hdr").read_text() == header


def test_skipping_repeats_the_exit_code(mfinpaint, jobs):
    assert "skipped" not in mfinpaint("run good.yaml island.yaml --skip-existing", code=3).stderr
    written = Path("good-result.npy").stat().st_ino
    with Path("good.yaml").open("a") as file:
        file.write("# A comment changes nothing.")
    assert mfinpaint("run good.yaml island.yaml --skip-existing", code=3).stderr.count("skipped") == 2
    Path("resolved.yaml").write_text(json.dumps(json.loads(Path("good-report.json").read_text())["config"]))
    assert "skipped" in mfinpaint("run resolved.yaml --skip-existing").stderr
    assert Path("good-result.npy").stat().st_ino == written
    assert "skipped" not in mfinpaint("run good.yaml").stderr


@pytest.mark.parametrize(
    "change",
    [
        lambda: np.save("good-input.npy", -np.load("good-input.npy")),
        lambda: np.save("good-mask.npy", np.load("good-mask.npy")[::-1]),
        lambda: Path("good.yaml").write_text(Path("good.yaml").read_text() + "graph: {neighbors: 2}"),
        lambda: Path("good-result.npy").unlink(),
        lambda: Path("good-result.npy").write_text("another run's"),
        lambda: Path("good-report.json").write_text('{"cut": '),
        lambda: Path("good-report.json").write_text("[]"),
    ],
    ids=["input", "mask", "config", "result gone", "result replaced", "report cut", "report foreign"],
)
def test_any_change_runs_the_job_again(mfinpaint, jobs, change):
    mfinpaint("run good.yaml")
    change()
    assert "filled 12 of 12" in mfinpaint("run good.yaml --skip-existing").stderr


def test_skipping_needs_a_report(mfinpaint, jobs):
    assert "needs `output.report`" in mfinpaint("run good.yaml --skip-existing --set output.report=").stderr


def test_a_missing_dask_names_the_extra(mfinpaint, jobs, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[cluster]" in mfinpaint("run good.yaml --jobs 2", code=2).stderr
