"""`mfinpaint compile`, and the helpers of a first run."""

import importlib
import os
import pkgutil
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import manifold_inpaint
from manifold_inpaint import catalog, inpaint
from manifold_inpaint.compiled import cache, jit, team, threads
from manifold_inpaint.manifolds import primitives

PATIENCE = 300  # seconds; only so that a hang ends
needs_helpers = pytest.mark.skipif(not team.POSSIBLE or threads.available() < 2, reason="no core for a helper")

# Root may write anywhere, so the refusal is made here.
READ_ONLY = """
import os, sys
def refuse(event, arguments):
    writes = event == "os.mkdir" or event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes and str(arguments[0]).startswith(os.environ["PYTHONPATH"]):
        raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
from manifold_inpaint import cli
assert cli.__file__.startswith(os.environ["PYTHONPATH"])
cli.main()
"""


def test_compile_reaches_every_kernel_and_primitive(mfinpaint):
    assert "Every method and manifold is compiled" in mfinpaint("compile --jobs 1").stderr
    for module in pkgutil.walk_packages(manifold_inpaint.__path__, "manifold_inpaint."):
        if "compiled.jit import" in Path(importlib.util.find_spec(module.name).origin).read_text(encoding="utf-8"):
            importlib.import_module(module.name)
    ours = [kernel for kernel in jit.kernels if kernel.__module__.startswith("manifold_inpaint.")]
    assert [kernel.__name__ for kernel in ours if not kernel.signatures] == [], "add a sample to warmup/samples.py"

    compiled = primitives.compile_primitive.cache_info().misses
    for entry in catalog.MANIFOLDS.values():
        for primitive in getattr(catalog.load(entry), "log_exp_distance", ()):
            primitives.compile_primitive(primitive)
    assert primitives.compile_primitive.cache_info().misses == compiled


def test_a_read_only_install_compiles_nothing_for_another_user(mfinpaint, write_job, tmp_path):
    mfinpaint("compile --jobs 1")
    package = tmp_path / "site" / "manifold_inpaint"
    shutil.copytree(manifold_inpaint.__path__[0], package, ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copytree(cache.writable_folder(), package / "compiled" / "__pycache__", dirs_exist_ok=True)

    rng = np.random.default_rng(0)
    turns = rng.normal([0, 0, 0, 1], 0.05, (20, 30, 4))
    turns /= np.linalg.norm(turns, axis=-1, keepdims=True)
    crystal = {"name": "rotation", "symmetry": "6/mmm"}
    write_job("grains", input=turns, mask=rng.random((20, 30)) < 0.1, manifold=crystal, method="auto")
    volume = rng.random((6, 7, 8)).astype(">f4")
    write_job("volume", input=volume, mask=volume < 0.1, manifold="euclidean", solver={"scheme": "explicit"})
    environment = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"PYTHONPATH": str(package.parent), "HOME": str(tmp_path / "home")}
    arguments = [sys.executable, "-c", READ_ONLY, "run", "grains.yaml", "volume.yaml"]
    process = subprocess.run(arguments, env=environment, capture_output=True, text=True, timeout=PATIENCE)
    assert process.returncode == 0 and "Compiling" not in process.stderr, process.stderr
    assert not list((tmp_path / "home").rglob("*.nb?"))


def test_compile_says_when_it_could_not_save(mfinpaint, monkeypatch):
    monkeypatch.setattr("manifold_inpaint.warmup.samples.for_everything", list)
    monkeypatch.setattr(cache.FunctionCache, "unsaved", ["grid._flood (No space left on device)"])
    assert "No space left on device) could not be saved in" in mfinpaint("compile", code=1).stderr


@pytest.fixture
def first_run(write_job, fringes, hole, tmp_path):
    """Start a job with an empty cache, and return its process once it compiles."""
    job = write_job(input=fringes, mask=hole, manifold="circle")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    (tmp_path / "json.py").write_text("raise SystemExit  # a helper must not import from the current folder")
    script = "import sys; sys.path.remove(''); from manifold_inpaint.cli import main; main()"
    started = []

    def start(*arguments):
        line = [sys.executable, "-c", script, "run", job, *arguments]
        started.append(subprocess.Popen(line, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True))
        assert any("Compiling" in line for line in started[-1].stderr)
        while not list(tmp_path.rglob("*.nbi")):  # helpers start before the first entry is compiled
            assert not psutil.wait_procs([psutil.Process(started[-1].pid)], timeout=0.02)[0]
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@needs_helpers
def test_a_helper_compiles_for_a_first_run_and_changes_no_byte(first_run, tmp_path, fringes, hole):
    process = first_run("--threads", "2")
    (helper,) = psutil.Process(process.pid).children()
    while not list(tmp_path.rglob("*_flood*.nbi")):  # both need this
        assert not psutil.wait_procs([helper], timeout=0.05)[0]
    process.send_signal(signal.SIGSTOP)
    while not list(tmp_path.rglob("*_visit*.nbi")):  # the job had not come that far
        assert not psutil.wait_procs([helper], timeout=0.05)[0] and not has_ended(helper)
    process.send_signal(signal.SIGCONT)
    assert process.wait(PATIENCE) == 0 and not helper.is_running()
    assert np.array_equal(np.load(tmp_path / "job-result.npy"), inpaint(fringes, hole, "circle").values)


@needs_helpers
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_helpers_end_with_the_command(first_run, name):
    process = first_run("--threads", "2")
    (helper,) = psutil.Process(process.pid).children()
    process.send_signal(getattr(signal, name))
    process.wait(PATIENCE)
    while not has_ended(helper):
        psutil.wait_procs([helper], timeout=0.05)
    assert process.stderr.read() == ""
    assert not list(Path(process.args[4]).parent.rglob("*_visit*")), "it did not stay to finish its work"


def test_one_thread_means_no_helper(first_run):
    assert psutil.Process(first_run("--threads", "1").pid).children() == []
