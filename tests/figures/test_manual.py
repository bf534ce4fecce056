"""The site builds, and the first page that a user follows runs as it is written."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import yaml


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_site_builds_with_no_broken_link_and_no_page_left_out(repository, tmp_path):
    arguments = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    process = subprocess.run(arguments, cwd=repository, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    assert "images/overview.webp" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_every_link_of_the_readme_leads_to_a_file(repository):
    links = re.findall(r"\]\(([^)#]+)", (repository / "README.md").read_text(encoding="utf-8"))
    assert len(links) > 10
    assert [link for link in links if not (repository / link).is_file()] == []


def test_a_first_fill(repository, mfinpaint):
    """On a corner of the sample, which has one of its holes."""
    shutil.copytree(repository / "sample_data", "sample_data")
    corner = np.s_[94:126, 150:182]
    np.save("sample_data/fringes.npy", np.load("sample_data/fringes.npy")[corner])
    iio.imwrite("sample_data/fringes-holes.png", iio.imread("sample_data/fringes-holes.png")[corner])
    names = {}
    for language, code in blocks(repository / "docs" / "first-fill.md"):
        if language == "yaml":
            assert yaml.safe_load(code) == yaml.safe_load(Path("job.yaml").read_text(encoding="utf-8"))
        elif language == "python":
            exec(code, names)
        else:
            arguments, _, target = code.strip().removeprefix("mfinpaint ").partition(" > ")
            Path(target or "printed.txt").write_text(mfinpaint(arguments).stdout, encoding="utf-8")
    report = json.loads(Path("fringes-report.json").read_text(encoding="utf-8"))
    made_up = np.load("made-up.npy")
    error = np.abs(np.angle(np.exp(1j * (names["phase"] - np.load("sample_data/fringes.npy")))))
    assert report["filled"] == made_up.sum() > 0 and not error[~made_up].any()
    assert 0.5 < report["expected_error"]["mean"] / np.nanmean(error[made_up]) < 2
