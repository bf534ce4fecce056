"""Configs, results and reports as the releases wrote them: each ran the configs in stored/inputs."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

STORED = Path(__file__).with_name("stored")
JOBS = ["phase", "stack", "grains"]


@pytest.fixture(autouse=True, params=["0.1", "0.2"])
def release(request, mfinpaint, tmp_path):
    """The current folder is as if that release had run the jobs in it."""
    for folder in ("inputs", request.param):
        shutil.copytree(STORED / folder, tmp_path, dirs_exist_ok=True)
    for report in tmp_path.glob("*.json"):
        report.write_text(report.read_text().replace("/FOLDER", json.dumps(str(tmp_path))[1:-1]))
    return request.param


def report_of(job):
    return json.loads(Path(f"{job}.json").read_text())


def keys_in(record, prefix=""):
    """Every key, with those above it. What a method reports is there only if it ran."""
    if isinstance(record, list):
        return {key for item in record for key in keys_in(item, prefix)}
    if not isinstance(record, dict) or prefix.endswith(("weights.", "trial_errors.", "graph.", "solver.")):
        return set()
    own = {key: value for key, value in record.items() if key not in ("solver", "trials")}
    return {found for key, value in own.items() for found in {prefix + key} | keys_in(value, f"{prefix}{key}.")}


@pytest.mark.parametrize("job", JOBS)
def test_a_finished_job_is_done_again_and_reports_every_key(mfinpaint, job):
    released = report_of(job)
    assert "skipped" not in mfinpaint("run --skip-existing", f"{job}.yaml").stderr
    report = report_of(job)
    assert keys_in(released) <= keys_in(report)
    for key in ("exit_code", "known", "missing", "filled", "outside", "inputs"):
        assert report[key] == released[key], key
    assert "skipped" in mfinpaint("run --skip-existing", f"{job}.yaml").stderr


def test_the_papers_scheme_gives_the_same_numbers_from_a_reports_config(mfinpaint, release):
    released = report_of("phase")
    Path("resolved.yaml").write_text(json.dumps(released["config"]))
    mfinpaint("run resolved.yaml --set output.figure=")
    assert report_of("phase")["solver"]["iterations"] == released["solver"]["iterations"]
    np.testing.assert_allclose(np.load("phase-result.npy"), np.load(STORED / release / "phase-result.npy"), atol=1e-9)


@pytest.mark.parametrize("job", JOBS)
def test_a_result_is_plotted(mfinpaint, job):
    mfinpaint("plot --output again.svg", f"{job}.yaml")
    assert "<image" in Path("again.svg").read_text(encoding="utf-8")
