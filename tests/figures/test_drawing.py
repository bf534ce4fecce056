"""Whole figures, read back from their files."""

import os
import re
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import imageio.v3 as iio
import matplotlib
import numpy as np
import pytest
from figure_samples import BLUE, GREEN, PRODUCT, RED, create, make_subject, patches, texts
from matplotlib.figure import Figure

from manifold_inpaint import figures
from manifold_inpaint.errors import InputError
from manifold_inpaint.figures import colours
from manifold_inpaint.figures.views.base import MOST_CELLS
from manifold_inpaint.figures.views.grids import MOST_GLYPHS
from manifold_inpaint.topology.grid import Grid

pytestmark = pytest.mark.filterwarnings("error")

KINDS = [
    ("euclidean", (), "value"),
    ("euclidean", (2,), "direction and length"),
    ("euclidean", (3,), "channel 1"),
    ("euclidean", (7,), "principal components:"),
    ("circle", (), "phase (rad)"),
    ("sphere", (2,), "angle from x towards y"),
    ("sphere", (3,), "elevation"),
    ("sphere", (5,), "principal components:"),
    ("axis", (2,), "angle from x towards y"),
    ("axis", (3,), "direction"),
    ("spd", (1, 1), "flat coordinate"),
    ("spd", (2, 2), "geodesic anisotropy"),
    ("spd", (3, 3), "colour FA: main direction,"),
    ("spd", (4, 4), "principal components:"),
    ("rotation", (4,), "IPF-Z, -1"),
    ("hyperbolic", (3,), "from the origin"),
    ("hyperbolic", (4,), "principal components:"),
    (PRODUCT, (5,), "factor 2: spd"),
]


@pytest.mark.parametrize(("options", "point_shape", "key"), KINDS)
def test_every_manifold_has_a_key_and_ignores_what_is_not_shown(svg, options, point_shape, key):
    subject = make_subject(options, point_shape, domain=np.arange(48).reshape(6, 8) > 1)
    subject.filled[3, 4] = False
    clean = svg(subject)
    assert key in texts(clean)
    assert {"(a) Damaged input", "(b) Result", "missing", "edge of a hole", "outside the domain"} <= set(texts(clean))
    subject.points[[0, 1, 3 * 8 + 4]] = [[np.nan], [1e300], [np.inf]]
    assert svg(subject) == clean


@pytest.mark.parametrize("shape", [(9,), (1, 1), (2, 2), (4, 5, 3), (5, 1, 4), (2, 300), (70, 90)])
@pytest.mark.parametrize(("options", "point_shape"), [("sphere", (3,)), ("rotation", (4,)), (PRODUCT, (5,))])
def test_every_shape_is_drawn(svg, options, point_shape, shape):
    subject = make_subject(options, point_shape, shape)
    shown = texts(svg(replace(subject, uncertainty=0.1 * subject.filled)))
    assert {"(a) Damaged input", "(b) Result", "(c) Uncertainty"} <= set(shown)
    assert ("stretched" in shown) == (shape == (2, 300))


@pytest.mark.parametrize("value", [0.0, 5.0, -1e-90, 1e90])
@pytest.mark.parametrize("shape", [(9,), (4, 5)])
def test_a_constant_image_gets_a_scale_around_its_value(svg, value, shape):
    subject = make_subject("euclidean", (), shape)
    subject.points[:] = value
    assert "(b) Result" in texts(document := svg(subject))
    if len(shape) == 2:
        ticks = [float(text.replace("−", "-")) for text in texts(document) if re.fullmatch(r"[−\d.e+]+", text)]
        assert min(ticks) < value < max(ticks)


@pytest.mark.parametrize("volume", [False, True])
def test_panels_show_their_own_pixels_upright_and_to_scale(tmp_path, volume):
    holes = np.zeros((10, 10), bool)
    holes[1:3, 5:9] = True
    truth, result = (np.where(holes.reshape(-1, 1), colour, BLUE) for colour in (GREEN, RED))
    grid = Grid((10, 10, 1), (3, 2, 9)) if volume else Grid((10, 10), (3, 2))
    holes = holes.reshape(grid.shape)
    subject = figures.Subject(create("euclidean", (3,)), grid, result, ~holes, holes, truth=truth)
    figures.draw(tmp_path / "a.png", replace(subject, panels=["truth", "input", "result"]))
    picture = iio.imread(tmp_path / "a.png")
    panels = patches(picture, BLUE)
    for (rows, columns), colour in zip(panels, (GREEN, colours.MISSING, RED), strict=True):
        height = rows.stop - rows.start
        width = columns.stop - columns.start
        ((down, across),) = patches(picture[rows, columns], colour)
        place = down.start / height, down.stop / height, across.start / width, across.stop / width
        assert place == pytest.approx((0.1, 0.5, 0.1, 0.3) if volume else (0.1, 0.3, 0.5, 0.9), abs=0.015)
        assert width / height == pytest.approx(3 / 2 if volume else 2 / 3, rel=0.01)


def test_uncertainty_is_darkest_where_it_is_highest(tmp_path):
    subject = make_subject("euclidean", (3,), (8, 8))
    subject.points[:] = BLUE
    errors = 0.1 * subject.filled
    errors[5, 4] = 0.7
    figures.draw(tmp_path / "a.png", replace(subject, uncertainty=errors))
    picture = iio.imread(tmp_path / "a.png")
    ((rows, columns),) = patches(picture, np.array([0xF4, 0xEF, 0xE6]) / 255)
    panel = picture[rows, columns, :3].sum(-1)
    cells = panel[len(panel) // 16 :: len(panel) // 8, len(panel) // 16 :: len(panel) // 8]
    np.testing.assert_array_equal(np.unique(-cells, return_inverse=True)[1].reshape(8, 8), np.ceil(2 * errors))


def test_each_phase_gets_its_own_key_and_a_map_tells_them_apart(svg):
    groups = {1: ("ferrite", "m-3m"), 2: ("austenite", "m-3m"), 5: ("Ti $a$", "6/mmm")}
    phases = {
        label: figures.CrystalPhase(name, create({"name": "rotation", "symmetry": symmetry}, (4,)))
        for label, (name, symmetry) in groups.items()
    }
    subject = make_subject("rotation", (4,), labels=np.resize([1, 2, 5], (6, 8)), phases=phases)
    shown = texts(svg(replace(subject, support=Grid((6, 8), hexagonal=True), truth=subject.points)))
    assert {"IPF-Z, m-3m", "ferrite, austenite", "IPF-Z, 6/mmm", "phases", "1 ferrite", "5 Ti $a$"} <= set(shown)


def test_phases_of_one_group_in_two_settings_do_not_share_a_key(svg):
    options = [{"name": "rotation", "symmetry": "2/m", "two_fold": axis} for axis in "yz"]
    phases = {label: figures.CrystalPhase("", create(each, (4,))) for label, each in enumerate(options)}
    shown = texts(svg(make_subject("rotation", (4,), labels=np.resize([0, 1], (6, 8)), phases=phases)))
    assert {"IPF-Z, 2/m", "IPF-Z, 2/m, two-fold y"} <= set(shown)


def test_several_results_stand_side_by_side(svg):
    subject = make_subject(caption="k = 5")
    assert {"(b) Result: k = 5", "(c) Result: k = 25"} <= set(texts(svg(subject, replace(subject, caption="k = 25"))))
    with pytest.raises(InputError, match=r"\(6, 8\).*\(6, 9\)"):
        svg(subject, make_subject(shape=(6, 9)))


@pytest.mark.parametrize("name", [r"a$\frac$b.npy", "<b>&amp;", "100%s {0}", "位相.npy"])
def test_names_are_shown_as_text(svg, name):
    shown = texts(svg(make_subject(title=name, caption=name)))
    assert {name, f"(b) Result: {name}"} <= set(shown)


@pytest.mark.parametrize("suffix", [".png", ".PDF", ".svg"])
def test_any_name_gives_the_same_valid_file_twice(tmp_path, suffix):
    subject = make_subject(title="bad\udcff\x01\n$_{" + "long" * 500 + "位.npy")
    for name in "ab":
        figures.draw(tmp_path / "new" / (name + suffix), subject)
    first, second = (path.read_bytes() for path in (tmp_path / "new").iterdir())
    assert first == second
    if suffix == ".svg":
        assert any(re.fullmatch(r"\$_\{\w+…\w+\.npy", text) for text in texts(first))
    else:
        assert first[1:4] == suffix[1:].upper().encode()
        assert b"/Type3" not in first


def test_another_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.jpg.*\.png, \.pdf, \.svg"):
        figures.draw(tmp_path / "a.jpg", make_subject())


def test_a_failure_leaves_the_older_figure_whole(tmp_path, monkeypatch):
    def fail(figure, path, **options):
        path.write_bytes(b"half")
        raise OSError("no space left")

    (tmp_path / "a.png").write_bytes(b"older")
    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(OSError, match="no space"):
        figures.draw(tmp_path / "a.png", make_subject())
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"older"]


def test_matplotlib_settings_are_neither_used_nor_changed(svg):
    plain = svg(make_subject())
    with matplotlib.rc_context({"text.usetex": True, "image.origin": "lower", "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        assert svg(make_subject()) == plain
        assert all(matplotlib.rcParams[key] == before[key] for key in before if key != "backend")


def test_a_large_image_has_few_glyphs(svg):
    document = svg(make_subject("sphere", (3,), (400, 400)))
    assert 500 < document.count("<path") < 2 * MOST_GLYPHS**2


def test_memory_does_not_follow_the_image(tmp_path):
    def peak(side):
        holes = np.zeros((side, side), bool)
        holes[100:110, 100:110] = True
        points = np.broadcast_to(0.5, (side * side, 1))
        subject = figures.Subject(create("circle", ()), Grid(holes.shape), points, ~holes, holes)
        tracemalloc.start()
        try:
            figures.draw(tmp_path / "a.pdf", subject)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    small = MOST_CELLS
    large = 6 * MOST_CELLS
    assert peak(large) - peak(small) < 4 * large**2  # a few masks, but no copy of the points


def test_drawing_needs_no_home_folder_nor_pyplot_and_prints_nothing(tmp_path):
    script = """
import sys, pathlib, numpy as np
from manifold_inpaint import figures, manifolds, options, topology
assert "matplotlib" not in sys.modules
holes = np.eye(4, dtype=bool)
circle = manifolds.create(options.ManifoldOptions(name="circle"), ())
figures.draw(pathlib.Path("a.png"), figures.Subject(circle, topology.Grid((4, 4)), np.ones((16, 1)), ~holes, holes))
assert "matplotlib.pyplot" not in sys.modules
"""
    (tmp_path / "file").touch()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "MPL"))}
    environment |= {"HOME": str(tmp_path / "file" / "home"), "MPLBACKEND": "not installed here"}
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
    assert iio.imread(tmp_path / "a.png").shape[1] > 1000
