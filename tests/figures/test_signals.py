"""Curves in the user's units."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from figure_samples import labels_of, make_subject
from scipy.spatial.transform import Rotation

from manifold_inpaint import figures
from manifold_inpaint.manifolds.appearance.base import Units

WIND = {"name": "product", "factors": [{"name": "circle"}, {"name": "euclidean", "dimension": 1}]}


def curves_of(axes):
    """(curves, samples, 2), without the frame of a detail."""
    return np.array([line.get_xydata() for line in axes.lines if line.get_marker() == "."])


def test_a_track_does_not_jump_where_its_quaternions_change_sign(pages):
    count = 1000
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 14, count), [0.2, 0.3, 1]))
    smooth = np.roll(turns.as_quat(), 1, axis=1)
    result, truth = np.random.default_rng(0).choice([-1, 1], (2, count, 1)) * smooth
    figures.draw(Path("a.png"), replace(make_subject("rotation", (4,), (count,)), points=result, truth=truth))
    panels = [curves_of(pages[0].axes[number]) for number in (0, 1, 2, 4, 5, 6)]  # the whole, and the detail
    sign = panels[0][0, 0, 1]
    for panel in panels:
        has_point = ~np.isnan(panel[0, :, 1])
        indices = panel[0, has_point, 0].astype(int)
        np.testing.assert_allclose(panel[:, has_point, 1].T, sign * smooth[indices], atol=1e-12)


def test_a_wind_about_north_is_one_line_in_degrees_beside_its_speed(pages):
    degrees = 30 * np.sin(np.linspace(0, 9, 50))
    points = np.column_stack([np.radians(degrees), np.linspace(3, 9, 50)])
    units = Units(turn=(0, 360), names=("dir", "speed"))
    figures.draw(Path("a.png"), replace(make_subject(WIND, (2,), (50,), units=units), points=points))
    direction = pages[0].axes[1]
    np.testing.assert_allclose(curves_of(direction)[0, :, 1], 360 + degrees)
    ticks = {label.get_text(): label.get_position()[1] for label in direction.get_yticklabels()}
    assert (ticks["330°"], ticks["0°"], ticks["30°"]) == (330, 360, 390)
    assert {"dir (°)", "speed"} <= {label.get_text() for label in labels_of(pages[0])}


def test_a_line_breaks_where_a_phase_wraps_but_not_at_a_step_of_plain_numbers(pages):
    values = np.array([[2.0], [3], [-3], [-2]])
    for name in ("circle", "euclidean"):
        figures.draw(Path("a.png"), replace(make_subject(name, (), (4,), panels=["result"]), points=values))
    phase, plain = (curves_of(page.axes[0])[0, :, 1] for page in pages)
    np.testing.assert_allclose(phase, [2, 3, np.nan, -3, -2])
    np.testing.assert_allclose(plain, [2, 3, -3, -2])


@pytest.mark.parametrize("step", [1, -1])
def test_a_profile_is_drawn_along_its_uneven_coordinates(mfinpaint, write_job, pages, step):
    depths = np.cumsum(np.arange(1.0, 13))
    values = np.where(np.arange(12) == 5, np.nan, 2 * depths)
    xarray.DataArray(values[::step], {"depth": depths[::step]}, name="salt").to_netcdf("in.nc")
    write_job(input="in.nc", manifold="euclidean", method="smooth", output={"path": "out.nc", "figure": "f.png"})
    mfinpaint("run job.yaml")
    np.testing.assert_array_equal(curves_of(pages[0].axes[0])[0], np.column_stack([depths, values]))
    assert {"depth", "salt"} <= {label.get_text() for label in labels_of(pages[0])}
