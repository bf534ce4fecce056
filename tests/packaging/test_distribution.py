"""The sdist, and the wheel built from it."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest


@pytest.fixture(scope="module")
def built(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("distribution")
    shutil.copytree(repository, folder / "source", ignore=shutil.ignore_patterns(".*", "*.egg-info", "__pycache__"))
    arguments = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, folder / "source"]
    subprocess.run(arguments, check=True, capture_output=True)
    return next(folder.glob("*.tar.gz")), next(folder.glob("*.whl"))


def test_the_sdist_can_run_the_demo_and_the_tests(built):
    with tarfile.open(built[0]) as sdist:
        names = {name.partition("/")[2] for name in sdist.getnames()}
    assert names >= {"LICENSE", "Makefile", "configs/demo.yaml", "sample_data/fringes.npy", "tests/conftest.py"}


def test_the_wheel_holds_the_package_its_types_and_its_licence(built, repository):
    with zipfile.ZipFile(built[1]) as wheel:
        names = set(wheel.namelist())
    sources = {path.relative_to(repository).as_posix() for path in (repository / "manifold_inpaint").rglob("*.py")}
    weights = {f"manifold_inpaint/methods/{method}/weights.npz" for method in ("edges", "learned")}
    weights.add("manifold_inpaint/denoising/learned/weights.npz")
    assert sum((repository / name).stat().st_size for name in weights) < 2_000_000
    assert {name for name in names if ".dist-info/" not in name} == sources | weights | {"manifold_inpaint/py.typed"}
    assert any(name.endswith("/LICENSE") for name in names)


def test_the_wheel_runs_outside_the_checkout(built, write_job, fringes, hole, tmp_path):
    site = tmp_path / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--no-compile", "--target", site]
    subprocess.run([*install, built[1]], check=True, capture_output=True)
    arguments = [
        sys.executable,
        site / "bin" / "mfinpaint",
        "run",
        write_job(input=fringes, mask=hole, manifold="circle"),
    ]
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""}
    process = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert process.returncode == 0 and "filled 12 of 12" in process.stderr, process.stderr
    assert list(site.rglob("*.nbi")), "the installed copy is the one that ran, and it cached its kernels"
