"""Meshes, clouds and tables of sites."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from figure_samples import PRODUCT, make_subject, texts
from scipy.spatial import ConvexHull, Delaunay, KDTree

from manifold_inpaint import figures
from manifold_inpaint.figures import content
from manifold_inpaint.figures.views import sites as views
from manifold_inpaint.figures.views.depth_buffer import DepthBuffer
from manifold_inpaint.formats import Sites

pytestmark = pytest.mark.filterwarnings("error")


def ball(count):
    places = np.random.default_rng(0).normal(size=(count, 3))
    return places / np.linalg.norm(places, axis=1, keepdims=True)


def choose(sites, holes=None, most=150):
    everywhere = np.ones(len(sites.coordinates), bool)
    return views.choose(sites, everywhere, ~everywhere if holes is None else holes, most_cells=most)


def test_each_dot_shows_the_nearest_corner_of_the_triangle_that_scipy_finds():
    places = np.random.default_rng(0).uniform(-10, 70, (60, 2))
    mesh = Delaunay(places)
    raster = DepthBuffer((50, 60))
    assert raster.add_triangles(np.column_stack([places, places @ (0.3, -0.2)]), mesh.simplices)
    dots = np.indices((50, 60)).reshape(2, -1).T[:, ::-1].astype(float)
    found = mesh.find_simplex(dots)
    shares = np.einsum("dij,dj->di", mesh.transform[found, :2], dots - mesh.transform[found, 2])
    nearest = mesh.simplices[found, np.column_stack([shares, 1 - shares.sum(1)]).argmax(1)]
    np.testing.assert_array_equal(raster.vertex.ravel(), np.where(found < 0, -1, nearest))
    np.testing.assert_allclose(raster.depth.ravel()[found >= 0], (dots @ (0.3, -0.2))[found >= 0], atol=1e-5)


def test_each_dot_of_a_dense_map_shows_the_nearest_site():
    places = np.indices((50, 50)).reshape(2, -1).T + np.random.default_rng(0).uniform(-0.2, 0.2, (2500, 2))
    (view,) = choose(Sites(places))
    cells = np.argwhere(view.cells >= 0)
    assert len(cells) > 0.9 * view.cells.size
    distances, nearest = KDTree(places).query(view.place(cells))
    np.testing.assert_array_equal(view.pixels[view.cells[tuple(cells.T)]][distances < 0.8], nearest[distances < 0.8])


@pytest.mark.parametrize("with_faces", [True, False])
def test_a_closed_surface_is_seen_from_both_sides_and_not_mirrored(with_faces):
    places = ball(3000) * (1, 1, 0.8)
    front, back = choose(Sites(places, ConvexHull(places).simplices if with_faces else None))
    assert (front.name, back.name) == ("from +z", "from −z")
    for view, sign in ((front, 1), (back, -1)):
        seen = places[view.pixels[view.cells[view.cells >= 0]]]
        assert np.mean(sign * seen[:, 2] > -0.1) > 0.98
        assert np.abs(view.place(np.argwhere(view.cells >= 0)) - seen[:, :2] * (sign, 1)).max() < 0.15


def test_a_sheet_is_seen_once():
    places = np.random.default_rng(0).random((500, 2))
    assert len(choose(Sites(np.column_stack([places, 0.1 * places.prod(1)]), Delaunay(places).simplices))) == 1


def test_one_missing_vertex_among_many_is_shown_and_gets_a_detail():
    places = np.random.default_rng(0).random((60_000, 2))
    holes = np.arange(60_000) == 7
    whole, detail = choose(Sites(places), holes, most=100)
    assert 7 in whole.pixels and 7 in detail.pixels and len(detail.pixels) < 2000


def test_sites_on_both_sides_of_the_date_line_stay_together(svg):
    places = np.column_stack([(np.linspace(165, 195, 30) + 180) % 360 - 180, np.linspace(-20, -5, 30)])
    shown = texts(svg(make_subject(shape=(30,), support=Sites(places, on_globe=True))))
    assert {"170°E", "180°", "170°W", "10°S"} <= set(shown) and "90°E" not in shown


def test_filled_sites_are_marked_and_grey_in_the_input(pages):
    places = np.random.default_rng(0).random((30, 2))
    subject = make_subject(shape=(30,), support=Sites(places))
    figures.draw(Path("a.png"), subject)
    (_, missing), (known, filled) = (axes.collections for axes in pages[0].axes[:2])
    np.testing.assert_array_equal(filled.get_offsets(), places[subject.filled])
    assert filled.get_linewidths()[0] > 3 * known.get_linewidths()[0]
    assert np.ptp(missing.get_facecolors()[:, :3]) == 0 < np.ptp(filled.get_facecolors()[:, :3])


def test_many_scattered_filled_sites_get_a_dot_each(pages):
    places = np.random.default_rng(0).random((4000, 2))
    holes = np.arange(4000) % 4 == 0
    subject = make_subject(shape=(4000,), support=Sites(places), width_mm=85)
    figures.draw(Path("a.png"), replace(subject, known=~holes, filled=holes))
    dots = pages[0].axes[1].lines[-1].get_xydata()
    assert len(dots) > 950 and KDTree(places[holes]).query(dots)[0].max() < 0.02


@pytest.mark.parametrize(("options", "point_shape"), [("rotation", (4,)), (PRODUCT, (5,))])
@pytest.mark.parametrize(
    "sites",
    [
        Sites(ball(40), ConvexHull(ball(40)).simplices),
        Sites(ball(40)),
        Sites(ball(40)[:, :1], names=("depth $x$",)),
        Sites(np.zeros((1, 2))),
        Sites(np.ones((3, 3)), np.array([[0, 1, 2], [1, 1, 1]])),
        Sites(np.column_stack([np.arange(9) * 1e-7 + 5e6, np.zeros(9)])),
    ],
    ids=["mesh", "cloud", "line", "one", "collapsed", "collinear"],
)
def test_every_kind_of_sites_is_drawn(pages, monkeypatch, options, point_shape, sites):
    monkeypatch.setattr(content, "MOST_CELLS", 40)
    subject = make_subject(options, point_shape, (len(sites.coordinates),), sites)
    figures.draw(Path("a.png"), replace(subject, panels=["result"], width_mm=60))
    panel = pages[0].axes[0]
    assert panel.images or panel.collections
    assert np.isfinite([*panel.get_xlim(), *panel.get_ylim()]).all()


def test_sites_show_on_their_grid_in_the_colours_of_its_cells(pages):
    values = np.add.outer(np.arange(20.0), np.arange(30.0))
    cells = np.array([(2.0, 5.0), (17.0, 28.0), (-9.0, 3.0)])
    sites = figures.GriddedSites(cells, np.array([[7.0], [45.0], [1.0]]))
    subject = make_subject("euclidean", (), values.shape, sites=sites, uncertainty=values)
    everywhere = np.ones(values.shape, bool)
    figures.draw(Path("a.png"), replace(subject, points=values.reshape(-1, 1), known=~everywhere, filled=everywhere))
    given, result, uncertainty = pages[0].axes[:3]
    painted = result.images[0].get_array()[::30, ::20]
    for axes in (given, result):
        (markers,) = axes.collections
        assert markers.get_offsets().tolist() == [[5, 2], [28, 17]]
        np.testing.assert_allclose(255 * markers.get_facecolors()[:, :3], painted[[2, 17], [5, 28]], atol=1)
    assert len(uncertainty.collections[0].get_offsets()) == 2 and not result.lines


def test_run_and_plot_put_each_site_at_its_place_on_the_output_grid(mfinpaint, write_job, pages):
    places = np.random.default_rng(0).uniform((500, 100), (900, 300), (40, 2)).round()
    np.savetxt("in.csv", np.column_stack([places, places.sum(1)]), "%g", ",", header="x,y,zinc", comments="")
    figure = {"path": "f.png", "panels": ["input", "result", "uncertainty"]}
    write_job(input="in.csv", manifold="euclidean", output={"path": "out.nc", "grid": {"step": 20}, "figure": figure})
    mfinpaint("run job.yaml")
    mfinpaint("plot job.yaml")
    for page in pages:
        axes = page.axes[0]
        for number, axis in enumerate([axes.xaxis, axes.yaxis]):
            to_map = np.polyfit(axis.get_ticklocs(), [float(each.get_text()) for each in axis.get_ticklabels()], 1)
            drawn = np.asarray(axes.collections[0].get_offsets())[:, number]
            np.testing.assert_allclose(np.polyval(to_map, drawn), places[:, number])
    ran, plotted = ([text.get_text() for text in page.texts] for page in pages)
    assert ran == plotted and {"(a) Sites", "zinc", "measured site"} <= set(ran)
