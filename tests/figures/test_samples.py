"""The sample images, and the configs that fill them."""

import json
import runpy
import shutil
from xml.etree import ElementTree

import imageio.v3 as iio
import numpy as np
import pytest
from scipy.linalg import eigvalsh


@pytest.fixture
def project(repository, tmp_path):
    """A copy of the configs and their data, so that outputs land outside the repository."""
    for folder in ("configs", "sample_data"):
        shutil.copytree(repository / folder, tmp_path / folder)
    return tmp_path


def report(project, name):
    return json.loads((project / "figures" / f"{name}.json").read_text(encoding="utf-8"))


def jump(tensors):
    """The mean distance across the centre line, in the upper part of the hole."""
    return np.mean([np.linalg.norm(np.log(eigvalsh(left, right))) for left, right in tensors[14:28, 31:33]])


def test_the_script_makes_the_sample_data_again(repository, tmp_path):
    folder = repository / "sample_data"
    runpy.run_path(str(folder / "generate.py"))["main"](tmp_path)
    kept = sorted(path.name for path in folder.iterdir() if path.suffix in (".npy", ".png"))
    assert sorted(path.name for path in tmp_path.iterdir()) == kept
    for name in kept:
        read = np.load if name.endswith(".npy") else iio.imread
        np.testing.assert_allclose(read(tmp_path / name), read(folder / name), atol=1e-6)


def test_the_directions_are_recovered(project, mfinpaint):
    mfinpaint("run configs/paper-sphere.yaml")
    assert report(project, "paper-sphere")["error"]["mean"] < np.pi / 16
    assert iio.imread(project / "figures/paper-sphere.png").ndim == 3


def test_few_neighbours_keep_the_jump_and_many_smooth_it(project, mfinpaint):
    both = "configs/paper-tensors-k5.yaml configs/paper-tensors-k25.yaml"
    mfinpaint(f"run {both}")
    true_jump = jump(np.load(project / "sample_data/tensors.npy"))
    assert jump(np.load(project / "figures/paper-tensors-k5.npy")) > 0.8 * true_jump
    assert jump(np.load(project / "figures/paper-tensors-k25.npy")) < 0.4 * true_jump

    mfinpaint(f"plot {both} --output both.svg")
    titles = [text.text for text in ElementTree.parse(project / "both.svg").findall(".//{*}text")]
    assert [title.split()[-1] for title in titles if "Result" in title] == ["5", "25"]


def test_the_demo_fills_its_fringes_about_as_well_as_it_expects(project, mfinpaint):
    mfinpaint("run configs/demo.yaml")
    done = report(project, "demo")
    assert done["unfilled"] == 0
    assert done["error"]["mean"] < 0.4  # the noise alone gives 0.16, and guessing gives π/2
    assert 0.5 < done["expected_error"]["mean"] / done["error"]["mean"] < 2
    assert iio.imread(project / "figures/demo.png").ndim == 3
