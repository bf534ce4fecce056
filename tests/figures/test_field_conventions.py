"""Scale bars, degrees, a body's sides, grain boundaries and residues, from files as each field has them."""

import re
from dataclasses import replace
from pathlib import Path

import ebsd_samples
import nibabel
import numpy as np
import pytest
import rasterio
import xarray
from figure_samples import labels_of, make_subject, texts
from rasterio import warp

from manifold_inpaint import figures
from manifold_inpaint.engine import sizes
from manifold_inpaint.figures import marks, ticks
from manifold_inpaint.manifolds.appearance.base import Units
from manifold_inpaint.pipeline import overview


@pytest.fixture
def draw(mfinpaint, write_job, pages):
    """Run a job, and return its figure, whose first axes are the result's."""

    def run(name, manifold="euclidean", **settings):
        path = name if isinstance(name, str) else name["path"]
        figure = {"path": "figure.png", "panels": ["result"], "width_mm": 85}
        output = {"path": "out-" + path, "figure": figure}
        write_job(input=name, manifold=manifold, method="nearest", output=output, **settings)
        mfinpaint("run job.yaml")
        return pages[-1]

    return run


def fraction(axes, artist):
    """Where an artist's anchor lies, as fractions of a panel."""
    return axes.transAxes.inverted().transform(artist.get_transform().transform(artist.get_position()))


def brightest(axes):
    """Where a panel's highest values lie, as fractions of it."""
    (image,) = axes.images
    shades = image.get_array().sum(-1)
    down, across = (np.argwhere(shades == shades.max()).mean(0) + 0.5) / shades.shape
    left, right, bottom, top = image.get_extent()
    return axes.transLimits.transform((left + across * (right - left), top + down * (bottom - top)))


def degrees(page, hemispheres):
    """Each label's degrees, and its fraction along the first panel."""
    along = int(hemispheres == "NS")
    labels = page.axes[0].get_yticklabels() if along else page.axes[0].get_xticklabels()
    found = [(re.fullmatch(rf"([\d.]+)°([{hemispheres}])", text.get_text()), text) for text in labels]
    return [
        (float(match[1]) * (1 if match[2] == hemispheres[0] else -1), fraction(page.axes[0], text)[along])
        for match, text in found
        if match
    ]


def scale_bar(page):
    """Its label, and its length as a fraction of the first panel's width."""
    bars = [artist for artist in page.artists if artist.get_gid() == "scale-bar"]
    labels = [text.get_text() for text in page.texts if re.fullmatch(r"[\d.]+ [kmµn]?m", text.get_text())]
    return [
        (label, bar.get_window_extent().width / page.axes[0].bbox.width)
        for label, bar in zip(labels, bars, strict=True)
    ]


def write_raster(crs, transform, shape=(20, 30)):
    with rasterio.open("map.tif", "w", "GTiff", *shape[::-1], 1, crs, transform, "float32") as file:
        file.write(np.ones((1, *shape), np.float32))


def test_a_projected_map_has_degrees_where_gdal_puts_them_and_a_true_scale_bar(draw):
    write_raster("EPSG:32719", rasterio.Affine(1000, 0, 300_000, 0, -1000, 6_300_000))
    page = draw("map.tif")
    assert scale_bar(page) == [("10 km", pytest.approx(1 / 3))]
    longitudes = degrees(page, "EW")
    latitudes = degrees(page, "NS")
    assert len(longitudes) > 1 and len(latitudes) > 1
    for value, at in longitudes:
        assert warp.transform("EPSG:32719", "EPSG:4326", [300_000 + at * 30_000], [6_280_000])[0][0] == pytest.approx(
            value, abs=1e-4
        )
    for value, at in latitudes:
        assert warp.transform("EPSG:32719", "EPSG:4326", [300_000], [6_280_000 + at * 20_000])[1][0] == pytest.approx(
            value, abs=1e-4
        )


@pytest.mark.parametrize("dimensions", [("lat", "lon"), ("lon", "lat")])
@pytest.mark.parametrize("step", [1, -1])
def test_north_is_up_and_east_to_the_right_however_a_map_is_stored(draw, dimensions, step):
    coordinates = {"lat": np.arange(-38.0, 40, 4)[::step], "lon": np.arange(142.0, 220, 4)}
    values = xarray.DataArray(np.zeros((20, 20)), coordinates, ("lat", "lon"), "wind", {"units": "m/s"})
    values.loc[18, 202] = 1
    values.transpose(*dimensions).to_netcdf("wind.nc")
    page = draw("wind.nc")
    assert brightest(page.axes[0]) == pytest.approx((62 / 80, 58 / 80), abs=0.01)
    assert [(value % 360 - 140) / 80 for value, _ in degrees(page, "EW")] == pytest.approx(
        [at for _, at in degrees(page, "EW")]
    )
    assert {"165°E", "180°", "165°W", "15°N", "wind (m/s)"} <= {text.get_text() for text in labels_of(page)}
    assert scale_bar(page) == []  # no one length holds across it


@pytest.mark.parametrize(("name", "step", "is_up"), [("depth", 1, False), ("depth", -1, False), ("height", 1, True)])
def test_depths_grow_downwards_and_heights_upwards(draw, name, step, is_up):
    coordinates = {name: np.arange(6.0)[::step], "lat": np.arange(8.0), "lon": np.arange(9.0)}
    values = xarray.DataArray(np.zeros((6, 8, 9)), coordinates, list(coordinates), "heat")
    values.loc[5] = 1
    values.to_netcdf("heat.nc")
    sections = draw("heat.nc", {"name": "euclidean", "dimension": 1}).axes[1:3]
    assert [brightest(axes)[1] > 0.5 for axes in sections] == [is_up] * 2


def test_no_scale_bar_is_drawn_without_a_length_or_against_the_users_spacing(draw):
    np.save("plain.npy", np.ones((8, 8)))
    write_raster("EPSG:32719", rasterio.Affine(1000, 0, 300_000, 0, -1000, 6_300_000))
    assert scale_bar(draw("plain.npy")) == scale_bar(draw({"path": "map.tif", "spacing": [1, 3]})) == []


@pytest.mark.parametrize("codes", ["RAS", "LPS", "PIR", "SLA"])
def test_a_head_is_upright_with_its_right_on_the_right_however_it_is_stored(draw, codes):
    volume = np.ones((10, 12, 8), np.float32)
    volume[7:, 9:, 5:] = 2  # right, anterior and superior
    volume[8, 10, 6] = np.nan
    image = nibabel.Nifti1Image(volume, np.diag([2.0, 2, 3, 1]))
    image = image.as_reoriented(
        nibabel.orientations.ornt_transform(
            nibabel.io_orientation(image.affine), nibabel.orientations.axcodes2ornt(codes)
        )
    )
    image.header.set_xyzt_units("mm")
    nibabel.save(image, "head.nii")
    page = draw("head.nii")
    assert np.min([brightest(axes) for axes in page.axes[:3]]) > 0.75
    letters = [text for text in page.texts if text.get_text() in "LRPA"]
    assert [text.get_text() for text in letters] == list("LRLRPA")
    assert [fraction(page.axes[0], text)[0] > 0.5 for text in letters] == [False, True] * 3
    assert [text.get_text().split(",")[0] for text in page.texts if " = " in text.get_text()] == [
        "axial",
        "coronal",
        "sagittal",
    ]
    assert scale_bar(page) == [("10 mm", pytest.approx(0.5))]


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("order", ["fsl", "mrtrix"])
def test_tensors_lean_the_way_that_their_tool_means(draw, flip, order):
    """A fibre from left and posterior to right and anterior. FSL's x always points to the left, MRtrix's right."""
    along = np.array([-1.0 if order == "fsl" else 1.0, 1, 0])
    entries = {"fsl": np.triu_indices(3), "mrtrix": ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])}[order]
    volume = np.tile((np.eye(3) + 3 * np.outer(along, along))[entries], (4, 4, 4, 1))
    nibabel.save(nibabel.Nifti1Image(volume, np.diag([2.0 * flip, 2, 2, 1])), "dti.nii")
    axial = draw({"path": "dti.nii", "tensor_order": order}, "spd").axes[0]
    outline = axial.transData.transform(axial.collections[0].get_paths()[0].vertices)
    assert np.corrcoef(outline.T)[0, 1] > 0.8


def test_grain_boundaries_part_grains_but_not_copies_of_one_orientation(draw):
    angles = ebsd_samples.grains(8, 10)
    angles[4:, :, 2] += np.pi / 2  # the same cubic crystal
    Path("map.ctf").write_text(ebsd_samples.ctf(angles), encoding="utf-8")
    page = draw("map.ctf", "rotation")
    (line,) = page.axes[0].lines
    x, y = line.get_xydata()[np.isfinite(line.get_xdata())].T
    assert set(x) == {4.5} and (y.min(), y.max(), len(y)) == (-0.5, 7.5, 16)
    assert scale_bar(page) == [("1 µm", pytest.approx(0.4))]
    assert {"IPF-Z, m-3m", "001", "101", "111", "grain boundary, over 10°"} <= {text.get_text() for text in page.texts}


@pytest.mark.parametrize("side", [40, 1000])
def test_residues_are_marked_where_filled_pixels_enclose_them(pages, side):
    down, across = np.indices((side, side))
    subject = make_subject(shape=(side, side), panels=["input", "result"])
    # On the page, whose y is up: one turn anticlockwise, one clockwise, and one among known pixels.
    vortices = {(10.5, 12.5): 1, (25.5, 20.5): -1, (35.5, 36.5): 1}
    phase = sum(turns * np.arctan2(y - down, across - x) for (x, y), turns in vortices.items())
    holes = (down < 30) & (across < 30)
    figures.draw(Path("a.png"), replace(subject, points=phase.reshape(-1, 1), known=~holes, filled=holes))
    damaged, result = (
        {line.get_marker(): line.get_xydata().tolist() for line in axes.lines if line.get_marker() in ("^", "v")}
        for axes in pages[0].axes[:2]
    )
    assert damaged == {}
    assert result == {marks.RESIDUES[1].marker: [[10.5, 12.5]], marks.RESIDUES[-1].marker: [[25.5, 20.5]]}


def test_angles_stored_in_degrees_are_keyed_in_degrees(svg):
    subject = make_subject(units=Units("wind from direction", "degree", (0.0, 360.0)))
    shown = texts(svg(replace(subject, truth=subject.points)))
    assert {"wind from direction", "0°", "270°", "360°", "error (°)"} <= set(shown)


@pytest.mark.parametrize("ends", [(0, 1), (-3e-9, 4e-9), (4_100_017, 4_100_021), (9, -2), (0.1 + 0.2, 0.7)])
def test_a_tick_lies_at_the_value_that_it_names(ends):
    found = ticks.choose(np.array(ends, float), 17, overhang=9)
    assert len(found) > 1
    for at, label in found:
        assert (float(label.replace("−", "-")) - ends[0]) / (ends[1] - ends[0]) == pytest.approx(at, abs=1e-6)


def test_an_image_that_is_filled_by_regions_is_drawn_whole_with_its_window_as_the_detail(
    mfinpaint, write_job, pages, monkeypatch
):
    for table, size in [("BLOCK_PIXELS", 48**2), ("LEAST_BLOCK_PIXELS", 1), ("DEEPEST", 12)]:
        monkeypatch.setattr(sizes, table, dict.fromkeys([1, 2, 3], size))
    monkeypatch.setattr(overview, "MOST_CELLS", 50)
    monkeypatch.setattr(overview, "_BLOCK_SIDE", 60)
    values = np.zeros((100, 200), np.float32)
    values[8:12, 20:24] = 1
    values[70:80, 150:160] = np.nan
    values[31, 33] = np.nan
    with rasterio.open(
        "map.tif", "w", "GTiff", 200, 100, 1, "EPSG:4326", rasterio.Affine(0.01, 0, 10, 0, -0.01, 1), "float32"
    ) as file:
        file.write(values[None])
    figure = {"path": "figure.png", "panels": ["result", "guide", "error"], "width_mm": 180}
    write_job(
        input="map.tif",
        truth=np.nan_to_num(values),
        guide=np.ones(values.shape),
        manifold="euclidean",
        method="nearest",
        output={"path": "out.tif", "figure": figure},
    )
    mfinpaint("run job.yaml")
    mfinpaint("plot job.yaml")
    for page in pages:
        whole = page.axes[0]
        detail = page.axes[3]
        assert brightest(whole) == pytest.approx((0.11, 0.9), abs=0.01)
        (square,) = (line.get_xydata() for line in whole.lines if line.get_color() == marks.DETAIL.colour)
        corners = whole.transLimits.transform(square[:4])
        assert corners.mean(0) == pytest.approx((0.775, 0.25), abs=0.01)
        assert np.ptp(corners[:, 0]) == pytest.approx(np.ptp(detail.get_xlim()) / 200)
        assert degrees(page, "EW")[0] == pytest.approx((10.5, 0.25))
        (label,) = (text for text in detail.get_xticklabels() if text.get_text() == "11.65°E")
        assert fraction(detail, label)[0] == pytest.approx(0.5 + 10 / np.ptp(detail.get_xlim()), abs=0.03)
        assert any(whole.transLimits.transform(line.get_xydata())[:, 0].tolist()[0] < 0.2 for line in whole.lines)
    assert len(pages) == 2
