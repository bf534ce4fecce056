"""What only a process of its own shows: imports, signals, terminals and the system's limits."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

fcntl = pytest.importorskip("fcntl")
pty = pytest.importorskip("pty")
termios = pytest.importorskip("termios")

PATIENCE = 300  # seconds; only so that a hang ends


@pytest.fixture
def job(run_job, fringes, hole):
    """job.yaml in the current folder, with its kernels compiled, and an older result in place."""
    run_job(input=fringes, mask=hole, manifold="circle")
    Path("job-result.npy").write_text("older")


def main_after(preparation, *arguments):
    script = f"{preparation}\nfrom manifold_inpaint.cli import main\nmain()"
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=PATIENCE)


def imported_by(*arguments):
    process = main_after("import atexit, sys; atexit.register(lambda: print(*sys.modules))", *arguments)
    assert process.returncode == 0, process.stderr
    return {name.partition(".")[0] for name in process.stdout.splitlines()[-1].split()}


def test_help_imports_only_click():
    assert imported_by("--help") & {"click", "numpy", "numba", "pydantic", "yaml", "tqdm"} == {"click"}


def test_a_plain_run_imports_only_what_it_needs(job):
    unneeded = {"dask", "distributed", "matplotlib", "h5py", "imageio", "nibabel", "rasterio", "tqdm"}
    assert imported_by("run", "job.yaml") & {"numba", *unneeded} == {"numba"}


def test_ctrl_c_while_compiling(job, command, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen([*command, "run", "job.yaml"], stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert any("Compiling" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == ""
    assert process.returncode == 130 and Path("job-result.npy").read_text() == "older"


def test_ctrl_c_inside_a_call_that_does_not_return():
    script = """
import hashlib, os, signal, threading
from manifold_inpaint import interrupts
interrupts.install()
threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 130


@pytest.mark.parametrize("name", ["SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGALRM", "SIGTERM"])
@pytest.mark.parametrize("before", ["SIG_DFL", "SIG_IGN"])
def test_every_ending_signal_tidies_up_unless_it_is_ignored(name, before):
    script = f"""
import os, signal
from manifold_inpaint import interrupts
signal.signal(signal.{name}, signal.{before})
interrupts.before_exit(lambda: print("tidied", flush=True))
interrupts.install()
os.kill(os.getpid(), signal.{name})
"""
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=PATIENCE)
    ignored = before == "SIG_IGN" and name != "SIGTERM"
    assert (process.returncode, process.stdout) == ((0, "") if ignored else (128 + getattr(signal, name), "tidied\n"))


def test_a_disabled_jit_does_not_stop_the_command(job):
    assert main_after("import os; os.environ['NUMBA_DISABLE_JIT'] = '1'", "run", "job.yaml").returncode == 0


@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGHUP", 129), ("SIGKILL", -9)])
def test_a_signal_while_writing(job, name, code):
    hook = f"import os, signal, time; os.fsync = lambda file: (os.kill(os.getpid(), signal.{name}), time.sleep(99))"
    assert main_after(f"{hook}; signal.signal(signal.SIGHUP, signal.SIG_DFL)", "run", "job.yaml").returncode == code
    assert Path("job-result.npy").read_text() == "older"
    assert bool(list(Path().glob(".partial*"))) == (name == "SIGKILL")


def test_a_full_disk(job, write_job):
    np.save("large.npy", np.random.default_rng(0).random((3, 100, 100)))
    names = {"npy": "none", "npz": "none", "h5": "none", "mat": "none", "nii": "none", "tif": "none", "hdf5": 0}
    for name, stack in names.items():
        write_job(name, input={"path": "large.npy", "stack": stack}, manifold="circle", output=f"out.{name}")
        Path(f"out.{name}").write_text("older")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
    process = main_after(limit, "run", "--quiet", *(f"{name}.yaml" for name in names))
    assert process.returncode == 1 and "Traceback" not in process.stderr, process.stderr
    for name in names:
        assert f"out.{name} could not be written" in process.stderr
        assert Path(f"out.{name}").read_text() == "older"
    assert not list(Path().glob(".partial*"))


def test_an_image_that_must_be_whole_and_that_a_memory_cap_cannot_hold(job):
    with h5py.File("wide.h5", "w") as file:
        file.create_dataset("phase", (30_000, 30_000), "f4", chunks=True)
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))"
    process = main_after(cap, "run", "job.yaml", "--set=input=wide.h5", "--set=mask=", "--set=guide.mirror=0")
    assert process.returncode == 2 and "the limit on this machine is 4 GiB" in process.stderr, process.stderr


def test_a_terminal_gets_a_bar(job, command):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, np.array([24, 100, 0, 0], np.uint16).tobytes())
    shown = b""
    with subprocess.Popen([*command, "run", "job.yaml"], stderr=theirs) as process, os.fdopen(ours, "rb", 0) as screen:
        os.close(theirs)
        with suppress(OSError):  # how Linux ends a terminal's output
            while chunk := screen.read(4096):
                shown += chunk
    assert process.returncode == 0 and b"%|" in shown
    assert shown.rstrip().rpartition(b"\r")[2].startswith(b"job.yaml: filled 12 of 12")
