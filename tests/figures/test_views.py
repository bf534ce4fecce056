"""Which pixels a figure shows, and where."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from manifold_inpaint.figures import GridCoordinates, outlines
from manifold_inpaint.figures.views import curves, grids
from manifold_inpaint.figures.views.base import MOST_CELLS, Signal
from manifold_inpaint.topology.grid import Grid


def choose(grid, holes, domain=None):
    domain = np.ones(grid.shape, bool) if domain is None else domain
    if sum(length > 1 for length in grid.shape) <= 1:
        return curves.of_grid(GridCoordinates(), domain, holes, is_denoised=False)
    return grids.choose(grid, GridCoordinates(), domain, holes, has_glyphs=False)


def outlined(view, holes, lines_across):
    return outlines.of_holes(view, holes.flat[view.pixels][view.cells], view.extent[0] / lines_across)


def holes_at(shape, *where):
    holes = np.zeros(shape, bool)
    holes[where] = True
    return holes


def test_the_slices_of_a_volume_pass_through_a_hole_far_from_its_centre():
    holes = holes_at((20, 30, 10), slice(1, 4), slice(25, 28), slice(7, 10))
    chosen = choose(Grid(holes.shape, spacing=(1, 1, 4)), holes)
    assert [view.name for view in chosen] == ["z = 8", "y = 26", "x = 2"]
    assert [holes.flat[view.pixels].sum() for view in chosen] == [9, 9, 9]
    assert [view.size for view in chosen] == [(20, 30), (20, 40), (30, 40)]
    assert [view.plane.argmax(1).tolist() for view in chosen] == [[0, 1], [0, 2], [1, 2]]


def test_a_slice_that_only_grazes_the_domain_is_passed_over():
    domain = ((np.indices((21, 21, 21)) - 10) ** 2).sum(0) < 100
    holes = holes_at(domain.shape, 1, slice(9, 12), slice(9, 12)) | holes_at(domain.shape, 8, 10, slice(7, 13))
    assert choose(Grid(domain.shape), holes, domain)[2].name == "x = 8"


@pytest.mark.parametrize("shape", [(7,), (1, 7), (7, 1), (1, 7, 1), (1, 1)])
def test_one_long_axis_is_a_signal(shape):
    (view,) = choose(Grid(shape), np.zeros(shape, bool))
    assert isinstance(view, Signal)
    assert view.pixels.tolist() == list(range(max(shape)))


@given(st.sampled_from([(2000, 1500), (40, 3000), (900, 1, 800), (50_000,)]), st.booleans(), st.data())
def test_thinning_loses_no_hole_and_the_detail_holds_it(shape, hexagonal, data):
    holes = holes_at(shape, *(data.draw(st.integers(0, length - 1)) for length in shape))
    whole, detail = choose(Grid(shape, hexagonal=hexagonal and len(shape) == 2), holes)
    assert holes.flat[whole.pixels].sum() == holes.flat[detail.pixels].sum() == 1
    if isinstance(whole, Signal):
        assert len(whole.pixels) <= curves.MOST_SAMPLES
    else:
        assert max(whole.cells.shape) <= MOST_CELLS
        ((x, y),) = detail.place(np.argwhere(holes.flat[detail.pixels][detail.cells]))
        assert detail.box[0] < x < detail.box[1]
        assert min(detail.box[2:]) < y < max(detail.box[2:])


def test_the_view_is_cropped_to_the_domain():
    domain = holes_at((100, 100), slice(10, 30), slice(50, 90))
    (view,) = choose(Grid((100, 100)), domain & False, domain)
    assert view.cells.shape == (22, 42)


@pytest.mark.parametrize("hexagonal", [False, True])
def test_outlines_lie_midway_between_each_missing_pixel_and_its_known_neighbours(hexagonal):
    grid = Grid((9, 11), hexagonal=hexagonal)
    holes = np.pad(np.random.default_rng(0).random((7, 9)) < 0.3, 1)
    (view,) = choose(grid, holes)
    segments = outlined(view, holes, 200).segments
    middles = [cell + face / 2 for cell in np.argwhere(holes) for face in grid.faces if not holes[tuple(cell + face)]]
    assert len(segments) == len(middles)
    assert KDTree(segments.mean(1)).query((middles @ grid.basis)[:, ::-1])[0].max() < 1e-9
    np.testing.assert_allclose(np.linalg.norm(np.diff(segments, axis=1), axis=-1), 3**-0.5 if hexagonal else 1)


@pytest.mark.parametrize("side", [150, 2000])
def test_among_scattered_pixels_only_the_large_hole_is_outlined(side):
    holes = np.random.default_rng(0).random((side, side)) < 0.2
    holes[side // 5 : side // 2, side // 5 : side // 2] = True
    view = choose(Grid(holes.shape), holes)[0]
    corners, specks, _ = outlined(view, holes, 120)
    assert not len(specks)
    assert (corners.min() / side, corners.max() / side) == pytest.approx((0.2, 0.5), abs=0.02)


def test_a_hole_too_small_for_an_outline_gets_a_ring_at_its_centre():
    holes = holes_at((300, 300), slice(20, 60), slice(20, 60)) | holes_at((300, 300), slice(200, 202), 90)
    segments, specks, _ = outlined(choose(Grid(holes.shape), holes)[0], holes, 120)
    assert (segments.min(), segments.max()) == (19.5, 59.5)
    assert specks.tolist() == [[90, 200.5]]


def test_each_dot_of_a_hexagonal_raster_shows_the_nearest_pixel():
    grid = Grid((8, 12), hexagonal=True)
    (view,) = choose(grid, np.zeros(grid.shape, bool))
    row, column = view.hexagon_of_dot
    left, right, bottom, top = view.box
    dots = (np.moveaxis(np.indices(row.shape), 0, -1) + 0.5) / row.shape * [bottom - top, right - left] + [top, left]
    inside = (row >= 1) & (row <= 8) & (column >= 1) & (column <= 12)
    distance = np.linalg.norm((np.stack([row, column], -1) - 1) @ grid.basis - dots, axis=-1)[inside][::37]
    nearest = KDTree(np.argwhere(np.ones(grid.shape)) @ grid.basis).query(dots[inside][::37])[0]
    np.testing.assert_allclose(distance, nearest, atol=1e-9)
