"""Configs, results and reports as the release 9b71840 wrote them. record.py made them."""

import dataclasses
import hashlib
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from public_surface import paths_in

from manifold_inpaint import Result, inpaint
from manifold_inpaint.config import Config, load, schema
from manifold_inpaint.pipeline.provenance import config_hash
from manifold_inpaint.validation import Options, validate

STORED = Path(__file__).with_name("stored")
JOBS = ["phase", "stack", "grains"]


@pytest.fixture(autouse=True)
def released_folder(mfinpaint, tmp_path):
    """The current folder, as if the release had run the jobs in it."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)

    def moved(name):
        return Path(name).read_text(encoding="ascii").replace("/FOLDER", json.dumps(str(tmp_path))[1:-1])

    for job in JOBS:
        digest = hashlib.sha256(moved(f"{job}-hashed.txt").encode()).hexdigest()
        Path(f"{job}.json").write_text(json.dumps(json.loads(moved(f"{job}.json")) | {"config_sha256": digest}))


def report_of(job):
    return json.loads(Path(f"{job}.json").read_text())


@pytest.mark.parametrize("job", JOBS)
def test_a_config_runs_and_reports_every_key(mfinpaint, job):
    released = report_of(job)
    mfinpaint("run", f"{job}.yaml")
    report = report_of(job)
    assert {key for key in paths_in(released) if not key.startswith("images.solver")} <= paths_in(report)
    for key in ("exit_code", "known", "missing", "filled", "outside", "config_sha256", "inputs"):
        assert report[key] == released[key], key
    assert report["seconds"] != released["seconds"]


def test_the_papers_scheme_gives_the_same_numbers(mfinpaint):
    Path("phase-result.npy").unlink()
    mfinpaint("run phase.yaml --set output.figure=")
    np.testing.assert_allclose(np.load("phase-result.npy"), np.load(STORED / "phase-result.npy"), atol=1e-9)


@pytest.mark.parametrize("job", JOBS)
def test_a_finished_job_is_skipped(mfinpaint, job):
    assert "skipped" in mfinpaint("run --skip-existing", f"{job}.yaml").stderr
    Path("resolved.yaml").write_text(json.dumps(report_of(job)["config"]))
    assert "skipped" in mfinpaint("run --skip-existing resolved.yaml").stderr
    assert "skipped" not in mfinpaint("run --skip-existing --set max_distance=9", f"{job}.yaml").stderr


@pytest.mark.parametrize("job", JOBS)
def test_a_result_is_plotted(mfinpaint, job):
    mfinpaint("plot --output again.svg", f"{job}.yaml")
    assert "<image" in Path("again.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(("command", "jobs"), [("check", JOBS), ("evaluate", ["phase"])])
def test_printed_json_has_every_key(mfinpaint, command, jobs):
    printed = [json.loads(mfinpaint(f"{command} --json {job}.yaml").stdout) for job in jobs]
    assert set(json.loads(Path("surface.json").read_text())[command]) <= paths_in(printed)


def test_a_pickled_result_loads_and_its_settings_repeat_the_call():
    released = pickle.loads(Path("result.pickle").read_bytes())
    assert isinstance(released, Result)
    assert dataclasses.asdict(released)["counts"]["filled"] == 9  # which reads every field, also one added since
    phase = np.load("phase.npy")
    again = inpaint(phase, np.load("holes.npy"), **released.settings | {"truth": phase, "uncertainty": True})
    np.testing.assert_allclose(again.values, released.values, atol=0.01)
    for name in ("settings", "details", "error"):
        assert paths_in(getattr(released, name)) <= paths_in(getattr(again, name)), name


class NewSection(Options):
    size: int = 3


class LaterMask(schema.Mask):
    new_number: int = 0


class LaterConfig(Config):
    mask: tuple[LaterMask, ...] = ()
    new_flag: bool = False
    new_list: tuple[NewSection, ...] = ()
    new_section: NewSection = NewSection()


def test_new_keys_change_the_hash_only_when_set():
    settings, released = load(Path("phase.yaml")).as_json(), report_of("phase")["config_sha256"]
    assert config_hash(validate(LaterConfig, settings)) == released
    mask = settings["mask"][0] | {"new_number": 1}
    for change in ({"new_flag": True}, {"new_list": [{}]}, {"new_section": {"size": 4}}, {"mask": [mask]}):
        assert config_hash(validate(LaterConfig, settings | change)) != released, change
