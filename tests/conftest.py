"""Fixtures that every test may use."""

import importlib
import json
import os
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile(
    "quick", max_examples=50, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=20_000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
os.environ["MFINPAINT_DEBUG"] = "1"  # an unexpected error shows its traceback
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    # Two processes that compile orix's ufuncs at once leave a cache that crashes whoever loads it.
    os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".numba_cache" / worker)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As the engine has it. Tests below the engine would else spin for minutes on cores that other tests use."""
    importlib.import_module("scipy.linalg")  # it brings a BLAS of its own
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session")
def repository() -> Path:
    return ROOT


@pytest.fixture(scope="session")
def command() -> list[str]:
    """The start of a command line that runs mfinpaint in a process of its own."""
    return [sys.executable, "-m", "manifold_inpaint"]


@dataclass(frozen=True)
class Outcome:
    code: int
    stdout: str
    stderr: str


@pytest.fixture
def mfinpaint(tmp_path, monkeypatch):
    """Run the command in this process, with `tmp_path` as the current folder.

    `mfinpaint("run job.yaml", code=3)` or `mfinpaint("run", path)` asserts the exit code, unless that is None.
    """
    from manifold_inpaint.cli import commands

    monkeypatch.chdir(tmp_path)

    def run(line: str, *arguments, code: int | None = 0) -> Outcome:
        result = CliRunner().invoke(commands, [*shlex.split(line), *map(str, arguments)], catch_exceptions=False)
        assert code is None or result.exit_code == code, f"exit {result.exit_code}: {result.stderr}"
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def write_job(tmp_path):
    """Write a config to `tmp_path` and return its path. An array among the settings is saved as KEY.npy."""

    def write(name: str = "job", **settings) -> Path:
        config = {"output": {"path": f"{name}-result.npy", "report": f"{name}-report.json"}}
        for key, value in settings.items():
            config[key] = value
            if isinstance(value, np.ndarray):
                config[key] = f"{name}-{key}.npy"
                np.save(tmp_path / config[key], value)
        path = tmp_path / f"{name}.yaml"
        path.write_text(yaml.safe_dump(config), encoding="utf-8")
        return path

    return write


@pytest.fixture
def run_job(mfinpaint, write_job, tmp_path):
    """Run the config that `write_job` makes of the settings; return the result and the report."""

    def run(*arguments, name: str = "job", code: int = 0, **settings) -> tuple[np.ndarray, dict]:
        mfinpaint("run", write_job(name, **settings), *arguments, code=code)
        report = json.loads((tmp_path / f"{name}-report.json").read_text(encoding="utf-8"))
        return np.load(tmp_path / f"{name}-result.npy"), report

    return run


@pytest.fixture
def fringes() -> np.ndarray:
    """Noisy wrapped phase of 14 × 17 pixels."""
    rows, columns = np.mgrid[:14, :17]
    noise = np.random.default_rng(0).normal(0, 0.05, rows.shape)
    return np.angle(np.exp(1j * (0.4 * rows + 0.3 * columns + noise)))


@pytest.fixture
def hole() -> np.ndarray:
    """A mask of 3 × 4 of those pixels."""
    mask = np.zeros((14, 17), bool)
    mask[5:8, 6:10] = True
    return mask
