"""A new method, manifold and format each take one definition and one registration."""

import json
from pathlib import Path

import numpy as np
import pytest

from manifold_inpaint import catalog
from manifold_inpaint.compiled.elementary import ln
from manifold_inpaint.compiled.lanes import exp
from manifold_inpaint.formats import Source, registry
from manifold_inpaint.manifolds import Manifold
from manifold_inpaint.problem import Estimate, Method

# The method


def fill_with_mean(problem, start, settings, meter):
    manifold = problem.manifold
    mean = manifold.project(manifold.embed(problem.points[problem.known]).mean(axis=0))
    return Estimate(np.tile(mean, (len(problem.targets), 1)), {"averaged": int(problem.known.sum())})


MEAN = Method(fill_with_mean)


# The manifold


def log_of_ratio(constants, x, y, out, scratch):
    out[0] = ln(y[0] / x[0])


def scale(constants, x, v, out, scratch):
    out[0] = x[0] * exp(v[0])


def squared_log_of_ratio(constants, x, y, out, scratch):
    out[0] = ln(y[0] / x[0]) * ln(y[0] / x[0])


class Positive(Manifold):
    """Positive numbers, whose distance is |ln(y / x)|."""

    name = "positive"
    log_exp_distance = (log_of_ratio, scale, squared_log_of_ratio)

    def __init__(self, options, point_shape):
        self.origin, self.tangent_width, self.constants = np.ones(1), 1, np.zeros(1)

    @staticmethod
    def can_be_stored_as(point_shape, dimension):
        return not point_shape

    def _holds(self, points, tolerance):
        return points[:, 0] > 0


# The format


class Reader(Source):
    def __init__(self, path, resources, dataset):
        super().__init__(path, resources)
        self.stored = np.loadtxt(path, ndmin=2)


open_source = Reader


def save(file, output, content):
    np.savetxt(file, content.values[:, :])


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(catalog.METHODS, "mean", f"{__name__}:MEAN")
    monkeypatch.setitem(catalog.MANIFOLDS, "positive", f"{__name__}:Positive")
    monkeypatch.setattr(registry, "FORMATS", [*registry.FORMATS, registry.Format("toy", __name__, (".toy",))])


TRUTH = 2.0 ** np.add.outer(np.arange(-6, 7) / 4, np.arange(-7, 8) / 4)
"""A geodesic along every line, with the geometric mean 1."""


@pytest.fixture
def job(mfinpaint, write_job):
    """job.yaml, with all three. The centre and one neighbour are missing, and the opposite one is no point."""
    image = TRUTH.copy()
    image[6, 6:9] = np.nan, np.nan, -1
    np.savetxt("in.toy", image)
    output = {"path": "out.toy", "report": "report.json"}
    write_job(input="in.toy", truth=TRUTH, manifold="positive", method="mean", output=output)


def test_all_three_in_one_job(mfinpaint, job):
    mfinpaint("run job.yaml --set output.figure=figure.svg")
    expected = TRUTH.copy()
    expected[6, 6:9] = 1
    np.testing.assert_allclose(np.loadtxt("out.toy"), expected, rtol=1e-12)
    report = json.loads(Path("report.json").read_text())
    assert (report["filled"], report["invalid"], report["averaged"]) == (3, 1, TRUTH.size - 3)
    assert report["error"]["max"] == pytest.approx(np.log(2) / 4)
    assert "<image" in Path("figure.svg").read_text(encoding="utf-8")


def test_the_other_methods_work_on_the_new_manifold(mfinpaint, job):
    for method in catalog.METHODS:
        mfinpaint("run job.yaml --set", f"method={method}")
        error = np.abs(np.log(np.loadtxt("out.toy") / TRUTH)).max()
        assert error < (1e-3 if method in ("smooth", "auto") else 0.4), method


def test_the_other_commands_take_them_up(mfinpaint, job):
    assert "mean" in [score["method"] for score in json.loads(mfinpaint("evaluate job.yaml --json").stdout)["methods"]]
    assert json.loads(mfinpaint("check job.yaml --json").stdout)["manifold"] == {"name": "positive"}
    assert "Did you mean positive?" in mfinpaint("check job.yaml --set manifold=positiv", code=2).stderr
    Path("guessed.yaml").write_text(mfinpaint("init in.toy --manifold positive").stdout, encoding="utf-8")
    mfinpaint("check guessed.yaml")
