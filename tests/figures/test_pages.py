"""Width, type and the choice of panels."""

import itertools
from dataclasses import replace
from pathlib import Path

import ebsd_samples
import imageio.v3 as iio
import numpy as np
import pytest
from figure_samples import BLUE, PRODUCT, create, labels_of, make_subject, texts

from manifold_inpaint import figures
from manifold_inpaint.figures import colours, marks
from manifold_inpaint.formats import Sites
from manifold_inpaint.formats.axes import Axis, Role
from manifold_inpaint.pipeline import plot

HEAD = figures.GridCoordinates([Axis(Role.SPACE, "", 2.0, "mm", toward) for toward in ("left", "anterior", "superior")])
STATIONS = Sites(np.random.default_rng(0).random((40, 2)) * 0.3 + (-122.4, 37.7), names=("lon", "lat"), on_globe=True)
SUBJECTS = {
    "tiny": lambda: make_subject("rotation", (4,), (3, 4)),
    "large": lambda: make_subject("circle", (), (260, 210)),
    "thin volume": lambda: make_subject("spd", (3, 3), (30, 24, 2), coordinates=HEAD),
    "signal": lambda: make_subject(PRODUCT, (5,), (50,)),
    "sites": lambda: make_subject("sphere", (2,), (40,), STATIONS),
}


def with_everything(subject, **more):
    guide = np.linspace(0, 1e6, subject.known.size)[:, None]
    return replace(
        subject, truth=subject.points[::-1], uncertainty=1e-5 * subject.filled, guides=[("dem.tif", guide)], **more
    )


def panel_titles(document):
    return [text[4:] for text in texts(document) if text.startswith("(")]


@pytest.mark.parametrize("width", [40, 85, 180])
@pytest.mark.parametrize("kind", SUBJECTS)
def test_type_is_legible_stays_on_the_page_and_never_collides(pages, kind, width):
    title = "A title that is too long for one line of a column, and has to be broken"
    subject = with_everything(SUBJECTS[kind](), title=title, caption="infinity-laplace", width_mm=width)
    figures.draw(Path("a.pdf"), subject)
    (page,) = pages
    assert page.get_figwidth() == pytest.approx(width / 25.4)
    labels = labels_of(page)
    assert all(7 <= label.get_size() <= 8 for label in labels)
    boxes = {label: label.get_window_extent().padded(-0.1 * page.dpi / 72) for label in labels}
    assert [label for label, box in boxes.items() if page.bbox.count_contains(box.corners()) < 4] == []
    assert [pair for pair in itertools.combinations(boxes, 2) if boxes[pair[0]].overlaps(boxes[pair[1]])] == []


def test_a_picture_has_the_width_that_was_asked_for(tmp_path):
    figures.draw(tmp_path / "a.png", make_subject(width_mm=85))
    dpi = iio.immeta(tmp_path / "a.png")["dpi"][0]
    assert dpi > 299
    assert iio.imread(tmp_path / "a.png").shape[1] / dpi * 25.4 == pytest.approx(85, abs=0.1)


def test_panels_come_in_the_order_given_and_by_default_all_that_there_are(svg):
    subject = with_everything(make_subject())
    assert panel_titles(svg(subject)) == ["Truth", "Damaged input", "Guide: dem.tif", "Result", "Error", "Uncertainty"]
    assert panel_titles(svg(replace(subject, panels=["error", "result"]))) == ["Error", "Result"]
    alone = svg(replace(subject, panels=["uncertainty"]))
    assert panel_titles(alone) == ["Uncertainty"]
    assert "expected error (rad)" in texts(alone) and "phase (rad)" not in texts(alone)


def test_the_error_panel_shows_the_geodesic_distance_at_filled_pixels_only(pages):
    subject = make_subject("circle", (), (6, 8), panels=["error"])
    subject.points[:] = 3.0
    truth = np.full((6, 8), 1.0)
    truth[3:5, 4:6] = [[3.0, -3.0], [2 * np.pi - 3.0 - 4 * (np.pi - 3), 3.0 - 2 * (np.pi - 3)]]
    figures.draw(Path("a.png"), replace(subject, truth=truth.reshape(-1, 1)))
    cells = pages[0].axes[0].images[0].get_array()[::100, ::75].sum(-1)
    assert np.argwhere(cells != cells[0, 0]).tolist() == [[3, 5], [4, 4], [4, 5]]
    assert cells[3, 5] == cells[4, 5] < cells[0, 0]  # across the wrap, and the same distance the other way


def test_a_pixel_of_the_wrong_phase_is_named_so(svg):
    phases = {label: figures.CrystalPhase("", create("rotation", (4,))) for label in (1, 2)}
    subject = make_subject("rotation", (4,), labels=np.ones((6, 8), int), phases=phases)
    subject = replace(subject, truth=subject.points)
    assert "wrong phase" not in texts(svg(subject))
    assert "wrong phase" in texts(svg(replace(subject, truth_labels=1 + subject.filled)))


def test_the_ground_under_arrows_has_the_colour_of_the_key_and_they_stand_out(pages):
    subject = make_subject("sphere", (3,), panels=["result"])
    subject.points[:] = 0.1, 0.0, np.sqrt(0.99)
    figures.draw(Path("a.png"), subject)
    panel, bar = pages[0].axes
    on_bar = bar.images[0].get_array()[0, int(256 * (0.5 + np.arccos(0.1) / np.pi)), :3]
    np.testing.assert_allclose(panel.images[0].get_array()[0, 0] / 255, on_bar, atol=0.01)
    assert (on_bar.sum() - panel.collections[0].get_facecolors()[:, :3].sum(1)).min() > 1.2


def test_plane_tensors_run_through_the_hues_from_red():
    points = np.array([np.diag([1, ratio]).ravel() for ratio in np.exp(np.linspace(0, 2, 6))])
    (appearance,) = create("spd", (2, 2)).appearances(points, False)
    hues = [(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1)]
    np.testing.assert_allclose(colours.of_points(appearance, points), hues, atol=0.02)


def test_the_square_of_a_detail_is_unlike_the_edge_of_a_hole(pages):
    subject = make_subject("euclidean", (3,), (300, 300), panels=["result"])
    subject.points[:] = BLUE
    figures.draw(Path("a.png"), subject)
    whole, detail = pages[0].axes
    (square,) = (line.get_xydata() for line in whole.lines if line.get_color() == marks.DETAIL.colour)
    assert (square[:, 0].min(), square[:, 0].max()) == detail.get_xlim()
    assert marks.DETAIL.colour not in [line.get_color() for line in detail.lines]


@pytest.mark.parametrize(
    ("panels", "more", "words"),
    [
        (["error"], {}, "needs `truth`"),
        (["result", "truth"], {}, "needs `truth`"),
        (["guide"], {}, "needs a `guide`"),
        (["guide"], {"guide": {"mirror": 0}}, "a file or a column"),
        (["removed"], {}, "needs `denoise`"),
        (["draw"], {}, "needs `output.draws`"),
        (["result", "result"], {}, "twice"),
    ],
)
def test_a_panel_that_cannot_be_had_is_refused_before_the_fill(
    mfinpaint, write_job, fringes, hole, panels, more, words
):
    output = {"path": "out.npy", "figure": {"path": "f.png", "panels": panels}}
    write_job(input=fringes, mask=hole, manifold="circle", output=output, **more)
    for command in ("check", "run", "plot"):
        assert words in mfinpaint(f"{command} job.yaml", code=2).stderr
    assert not Path("out.npy").exists()


def test_plot_draws_what_run_drew_with_every_key(mfinpaint, write_job, fringes, hole):
    panels = ["uncertainty", "error", "result", "guide", "input", "truth"]
    figure = {"path": "run.svg", "title": "50% of <b> & $x$", "width_mm": 85, "panels": panels}
    output = {"path": "out.npy", "uncertainty": "u.npy", "figure": figure}
    write_job(
        input=fringes,
        mask=hole,
        truth=fringes,
        guide=np.cos(fringes),
        manifold="circle",
        method="smooth",
        output=output,
    )
    mfinpaint("run job.yaml")
    mfinpaint("plot job.yaml --output plot.svg")
    assert Path("plot.svg").read_bytes() == Path("run.svg").read_bytes()
    assert {"50% of <b> & $x$", "(a) Uncertainty", "(f) Truth"} <= set(texts(Path("run.svg").read_bytes()))
    Path("u.npy").unlink()
    mfinpaint("plot job.yaml --output again.svg")
    assert Path("again.svg").read_bytes() == Path("run.svg").read_bytes()


def test_run_draws_text_as_it_was_rounded_but_never_another_jobs_result(mfinpaint, write_job, monkeypatch):
    angles = ebsd_samples.grains(14, 17)
    phases = np.pad(np.zeros((3, 4), int), ((5, 6), (6, 7)), constant_values=1)
    Path("map.ang").write_text(ebsd_samples.ang(angles, phases), encoding="utf-8")
    write_job(input="map.ang", manifold="rotation", method="smooth", output={"path": "out.ang", "figure": "f.png"})
    drawn = []
    draw = plot.draw

    def replace_and_draw(*arguments):
        Path("out.ang").write_text(ebsd_samples.ang(angles[::-1, ::-1]), encoding="utf-8")
        draw(*arguments)

    monkeypatch.setattr(figures, "draw", lambda path, subject: drawn.append(subject.points[np.arange(phases.size)]))
    mfinpaint("run job.yaml")
    mfinpaint("plot job.yaml")
    monkeypatch.setattr(plot, "draw", replace_and_draw)
    mfinpaint("run job.yaml")
    np.testing.assert_array_equal(drawn[0], drawn[1])
    np.testing.assert_allclose(np.abs((drawn[0] * drawn[2]).sum(1)), 1, atol=1e-8)
