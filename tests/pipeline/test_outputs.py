"""Outputs when files change under a job, jobs overlap, or older files are protected."""

import json
import os
import shutil
import stat
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
from scipy import sparse

from manifold_inpaint import figures
from manifold_inpaint.engine.run import task
from manifold_inpaint.formats import atomic
from manifold_inpaint.pipeline import run, unchanged

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="permissions"),
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
]
OUTPUT = {"path": "out.vrt", "filled": "filled.npy", "figure": "figure.png", "report": "report.json"}


@pytest.fixture
def before(monkeypatch):
    """Have something happen once, just before the job calls a function."""

    def arrange(owner, name, event):
        original = getattr(owner, name)

        def call(*arguments, **keywords):
            monkeypatch.setattr(owner, name, original)
            event()
            return original(*arguments, **keywords)

        monkeypatch.setattr(owner, name, call)

    return arrange


@pytest.fixture
def job(mfinpaint, write_job, fringes, hole):
    """job.yaml, whose input keeps its numbers in a second file, and whose result does too."""
    with h5py.File("numbers.h5", "w") as file:
        file["phase"] = fringes
    with h5py.File("in.h5", "w") as file:
        file["phase"] = h5py.ExternalLink("numbers.h5", "phase")
    arrays = {"mask": hole, "domain": hole | True, "truth": fringes}
    write_job(input={"path": "in.h5", "dataset": "phase"}, **arrays, manifold="circle", method="nearest", output=OUTPUT)


def listing():
    return {path.name for path in Path().iterdir()}


def replace(name):
    shutil.copy(name, "copy")
    Path("copy").replace(name)


def rewrite_and_hide_it(name):
    status, content = Path(name).stat(), bytearray(Path(name).read_bytes())
    content[-1] ^= 1
    Path(name).write_bytes(content)
    os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize("name", ["in.h5", "numbers.h5", "job-mask.npy", "job-domain.npy", "job-truth.npy"])
@pytest.mark.parametrize("change", [replace, rewrite_and_hide_it, os.remove, lambda name: os.truncate(name, 9)])
def test_an_input_that_changes_fails_the_job(mfinpaint, job, before, name, change):
    files = listing()
    before(task, "run", lambda: change(name))
    assert f"{name} was changed or removed" in mfinpaint("run job.yaml", code=1).stderr
    assert listing() <= files


def test_a_graphs_weights_count_too(mfinpaint, write_job, before):
    sparse.save_npz("weights.npz", sparse.csr_matrix(np.ones((3, 3))))
    write_job(input=np.array([0, np.nan, 2]), manifold="euclidean", graph={"weights": "weights.npz"})
    before(task, "run", lambda: replace("weights.npz"))
    assert "weights.npz was changed" in mfinpaint("run job.yaml", code=1).stderr


def test_a_companion_that_changes_before_it_is_known(mfinpaint, job, before, monkeypatch):
    monkeypatch.setattr(unchanged.time, "time_ns", iter([Path("job.yaml").stat().st_ctime_ns - 1, 2**63]).__next__)
    before(unchanged.Watch, "add", lambda: replace("numbers.h5"))
    assert "numbers.h5 was changed" in mfinpaint("run job.yaml", code=1).stderr


def test_a_backup_link_or_an_edited_config_is_no_change(mfinpaint, job, before):
    before(task, "run", lambda: (os.link("in.h5", "backup.h5"), Path("job.yaml").write_text("edited")))
    mfinpaint("run job.yaml --set output.figure=")


@pytest.mark.parametrize("command", ["run", "plot"])
def test_a_figure_is_not_drawn_from_two_versions(mfinpaint, job, before, command):
    mfinpaint("run job.yaml --set output.figure=")
    before(figures, "draw", lambda: replace("job-truth.npy"))
    assert "job-truth.npy was changed" in mfinpaint(command, "job.yaml", code=1).stderr
    assert "figure.png" not in listing() and "out.vrt" in listing()


@pytest.mark.parametrize("name", ["out.vrt", "out.raw", "filled.npy", "figure.png"])
def test_the_report_does_not_vouch_for_another_jobs_file(mfinpaint, job, before, monkeypatch, name):
    monkeypatch.setattr(figures, "draw", lambda path, scene: write_through_atomic(path, "a figure"))
    before(run.provenance, "products", lambda: Path(name).write_bytes(Path(name).read_bytes() + b"\n"))
    mfinpaint("run job.yaml")
    assert "skipped" not in mfinpaint("run job.yaml --skip-existing").stderr
    assert "skipped" in mfinpaint("run job.yaml --skip-existing").stderr


def write_through_atomic(path, text):
    with atomic.replacing(Path(path)) as draft:
        draft.write_text(text)


@pytest.mark.parametrize("name", ["out.vrt", "out.raw", "filled.npy", "figure.png", "report.json"])
def test_a_protected_output_is_refused_before_any_work(mfinpaint, job, monkeypatch, name):
    mfinpaint("run job.yaml --set output.figure=")
    Path(name).touch()
    Path(name).chmod(0o444)
    monkeypatch.delattr(run, "_fill")
    for command in ("run job.yaml", "run job.yaml --skip-existing", "check job.yaml"):
        assert f"{name} is write-protected" in mfinpaint(command, code=2).stderr


def test_protection_holds_through_a_link_for_plot_and_when_set_late(mfinpaint, job, before):
    mfinpaint("run job.yaml --set output.figure=")
    Path("kept.png").write_text("kept")
    Path("kept.png").chmod(0o444)
    Path("link.png").symlink_to("kept.png")
    assert "link.png is write-protected" in mfinpaint("plot job.yaml --output link.png", code=2).stderr

    Path("out.raw").write_text("older")
    before(task, "run", lambda: Path("filled.npy").chmod(0o444))
    assert "filled.npy is write-protected" in mfinpaint("run job.yaml", code=2).stderr
    assert (Path("kept.png").read_text(), Path("out.raw").read_text()) == ("kept", "older")


def test_a_finished_job_may_be_protected_and_is_still_skipped(mfinpaint, job):
    mfinpaint("run job.yaml --set output.figure=")
    for output in json.loads(Path("report.json").read_text())["outputs"]:
        Path(output["path"]).chmod(0o444)
    assert "skipped" in mfinpaint("run job.yaml --set output.figure= --skip-existing").stderr


@pytest.mark.parametrize("suffix", ["tif", "h5", "nii.gz", "vrt"])
def test_unfinished_files_are_private_and_finished_ones_keep_their_mode(mfinpaint, write_job, before, hole, suffix):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 5, 0, -1, 50)}
    with rasterio.open("in.tif", "w", "GTiff", 17, 14, 1, dtype="float32", **place) as file:
        file.write(np.where(hole, np.nan, 1), 1)
    output = {"path": f"out.{suffix}", "filled": "new.npy"}
    write_job(input="in.tif", manifold="euclidean", method="nearest", output=output)
    Path(output["path"]).touch()
    Path(output["path"]).chmod(0o640)
    modes = []
    before(os, "fsync", lambda: modes.extend(path.stat().st_mode & 0o077 for path in Path().glob(".partial*")))
    mfinpaint("run job.yaml")
    assert set(modes) == {0} and stat.S_IMODE(Path(output["path"]).stat().st_mode) == 0o640
    assert Path("new.npy").stat().st_mode == Path("job.yaml").stat().st_mode


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
def test_a_replaced_file_keeps_its_owner_and_group(tmp_path):
    path = tmp_path / "out"
    path.touch()
    os.chown(path, 1234, 5678)
    write_through_atomic(path, "newer")
    assert (path.read_text(), path.stat().st_uid, path.stat().st_gid) == ("newer", 1234, 5678)


def test_a_map_that_cannot_be_written_leaves_the_older_result(mfinpaint, job, monkeypatch):
    def full_disk_at_the_third(descriptor):
        if next(files) == 3:
            raise OSError(28, "No space left on device")

    mfinpaint("run job.yaml --set output.figure=")
    older, files = Path("out.raw").read_bytes(), iter(range(1, 9))
    monkeypatch.setattr(os, "fsync", full_disk_at_the_third)
    assert "filled.npy could not be written" in mfinpaint("run job.yaml --set method=smooth", code=1).stderr
    assert Path("out.raw").read_bytes() == older and not list(Path().glob(".partial*"))
