"""Batches on real Dask workers. Everything listens on loopback only."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
from datasets import divided
from distributed import Client

from manifold_inpaint.batch import connection
from manifold_inpaint.compiled import threads

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals")
PATIENCE = 300  # seconds; only so that a hang ends
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DASK = [sys.executable, "-m", "dask"]
ON_CLUSTER = ["--scheduler-file", "scheduler.json", *LOOPBACK]
NAMES = ["stack", "first", "second", "third"]
CONFIGS = [f"{name}.yaml" for name in NAMES]


@pytest.fixture
def expected(mfinpaint, write_job, fringes, hole):
    """Four jobs in the current folder, and the bytes that a plain run gives for each."""
    np.save("images.npy", [np.roll(fringes, shift, axis=1) for shift in range(7)])
    holes = np.stack([np.roll(hole, 2 * shift, axis=1) for shift in range(7)])
    write_job("stack", input={"path": "images.npy", "stack": 0, "joint": True}, mask=holes, manifold="circle")
    for shift, name in enumerate(NAMES[1:]):
        write_job(name, input=fringes, mask=np.roll(hole, shift), manifold="circle")
    mfinpaint("run", *CONFIGS)
    found = results()
    for path in Path().glob("*-re*"):
        path.unlink()
    return found


def results():
    return {name: Path(f"{name}-result.npy").read_bytes() for name in NAMES}


def reports():
    return [json.loads(Path(f"{name}-report.json").read_text()) for name in NAMES]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def start():
    """Start a process, which is killed when the test ends."""
    with ExitStack() as processes:

        def start(*arguments, **options):
            process = processes.enter_context(subprocess.Popen(arguments, **options))
            processes.callback(process.kill)
            return process

        yield start


def test_local_workers_give_the_same_bytes_and_share_the_cores(command, expected, write_job):
    write_job("bad", input="absent.npy", manifold="circle")
    arguments = [*command, "run", "--jobs", "2", *CONFIGS, "bad.yaml"]
    process = subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE)
    assert process.returncode == 2 and "absent.npy does not exist" in process.stderr
    assert all(
        line.lstrip().startswith(("Error: bad", "bad", "4 of 5", *NAMES)) for line in process.stderr.splitlines()
    )
    assert results() == expected
    assert [image["index"] for image in reports()[0]["images"]] == list(range(7))
    assert {report["threads"] for report in reports()} == {max(1, threads.available() // 2)}


def start_worker(start):
    return start(*DASK, "worker", "--no-nanny", "--nthreads", "1", *ON_CLUSTER)


@pytest.fixture
def stalled(command, expected, start):
    """A scheduler, its only worker, which stands still with work unfinished, and the quiet run that gave it that."""
    scheduler = start(*DASK, "scheduler", "--port", "0", *ON_CLUSTER)
    worker = start_worker(start)
    with Client(scheduler_file="scheduler.json", timeout=PATIENCE, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=PATIENCE)
        worker.send_signal(signal.SIGSTOP)
        arguments = ["run", "--quiet", "--scheduler", client.scheduler.address, *CONFIGS]
        run = start(*command, *arguments, stderr=subprocess.PIPE, text=True)
        wait_until(lambda: any(client.processing().values()) or run.poll() is not None)
    assert run.poll() is None
    return scheduler, worker, run


def test_losing_the_scheduler_fails_each_job_in_one_line(stalled):
    scheduler, _, run = stalled
    scheduler.kill()
    lines = run.communicate(timeout=PATIENCE)[1].splitlines()
    assert run.returncode == 1 and sum("scheduler was lost" in line for line in lines) == 4, lines
    assert all(line.lstrip().startswith(("Error: ", "0 of 4", *NAMES)) for line in lines), lines


def test_losing_the_last_worker_is_told_and_loses_nothing(command, expected, start, stalled):
    _, worker, run = stalled
    worker.kill()
    assert run.stderr.readline().startswith("Warning: The last worker has left")
    start_worker(start)
    assert run.wait(PATIENCE) == 0
    assert results() == expected

    again = [*command, "run", "--scheduler", "scheduler.json", "--skip-existing", *CONFIGS]
    assert subprocess.run(again, capture_output=True, text=True, timeout=PATIENCE).stderr.count("skipped") == 4


@pytest.mark.parametrize("whole_group", [True, False], ids=["from a terminal", "to the parent"])
def test_ctrl_c_ends_the_workers_too(command, expected, start, whole_group):
    endless = ["--set=solver={scheme: explicit, tolerance: 0, max_iterations: 1e7}", "--set=graph.neighbors=256"]
    arguments = [*command, "run", "--jobs", "2", *endless, *CONFIGS]
    process = start(*arguments, stderr=subprocess.PIPE, text=True, start_new_session=True)
    assert any("filling" in line for line in process.stderr)
    children = psutil.Process(process.pid).children(recursive=True)
    (os.killpg if whole_group else os.kill)(process.pid, signal.SIGINT)
    assert process.communicate(timeout=PATIENCE)[1] == ""  # the pipe closes only once every worker has ended
    assert process.returncode == 130 and len(children) >= 2
    assert not [*Path().glob("*-re*"), *Path().glob(".partial*")]


def test_a_scheduler_that_is_not_there(mfinpaint, expected, monkeypatch):
    assert "neither an address" in mfinpaint("run first.yaml --scheduler absent.json", code=2).stderr
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert (
            f"No Dask scheduler answers at {address}" in mfinpaint("run first.yaml --scheduler", address, code=1).stderr
        )


def test_workers_give_the_same_bytes_for_denoising_and_draws(mfinpaint, write_job):
    """Of a stack and of a divided image, whose tiles travel, and of a small image, whose job does."""
    images = np.sin(np.add.outer(np.arange(16) / 7, np.arange(70) / 9)) + np.zeros((2, 1, 1))
    images += np.random.default_rng(0).normal(0, 0.1, images.shape)
    np.save("images.npy", images[:, :, :24])
    inputs = {"stack": {"path": "images.npy", "stack": 0}, "large": images[1], "small": images[0, :16, :16]}
    for name, source in inputs.items():
        output = {"path": f"{name}-out.npy", "uncertainty": f"{name}-out-u.npy"}
        output["draws"] = {"path": f"{name}-out-draws.npy", "count": 2}
        write_job(name, input=source, manifold="euclidean", denoise=True, method="total-variation", output=output)

    def outputs(*options):
        with divided(side=32):
            mfinpaint("run stack.yaml large.yaml small.yaml", *options)
        found = {path.name: path.read_bytes() for path in Path().glob("*-out*")}
        for name in found:
            Path(name).unlink()
        return found

    plain = outputs()
    assert len(plain) == 9 and outputs("--jobs", "2") == plain
