"""With no option set, no measurement is lost and no value is impossible."""

import numpy as np
import pytest
from datasets import divided, filled
from fields import ball, smooth_field
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, sparse
from scipy.spatial.transform import Rotation

from manifold_inpaint import InputError, inpaint, inpaint_graph
from manifold_inpaint.topology import sites

SHAPE = (40, 48)
ROWS, COLUMNS = np.indices(SHAPE)
HOLE = ball(SHAPE, (10, 16), 3)
NOISE = np.random.default_rng(0).normal(size=SHAPE)
RAMP = 10 + 0.5 * COLUMNS + 0.25 * ROWS + 0.1 * NOISE


class TestGapsInSomeBands:
    @settings(max_examples=15)
    @given(st.integers(0, 999), st.sampled_from(["f4", "i2"]), st.sampled_from([None, "smooth"]), st.booleans())
    def test_leave_every_measurement_as_it_is(self, seed, dtype, method, in_tiles):
        rng = np.random.default_rng(seed)
        truth = (RAMP[..., None] * [10, 20, 30]).astype(dtype)
        gaps = rng.random(truth.shape) < 0.2
        with divided(32 if in_tiles else 64):
            result = inpaint(np.where(gaps, -9999, truth).astype(dtype), None, "euclidean", method=method, nodata=-9999)
        assert np.array_equal(result.values[~gaps], truth[~gaps]) and np.array_equal(result.filled, gaps.any(axis=-1))
        assert abs(result.values - truth)[gaps].mean() < 15

    def test_are_filled_with_the_help_of_the_others(self):
        truth = np.stack([NOISE, RAMP + 5 * NOISE, RAMP], axis=-1)
        image = truth.copy()
        image[HOLE, 1] = np.nan
        assert abs(inpaint(image, None, "euclidean", method="smooth").values - truth).max() < 0.5

    def test_need_no_pixel_that_is_whole(self):
        truth = np.arange(20.0)[:, None] + [0.5, 100.5]
        image = np.where((np.arange(20)[:, None] + [0, 1]) % 2, truth, np.nan)
        path = sparse.diags([1.0, 1.0], [-1, 1], shape=(20, 20))
        assert abs(inpaint_graph(image, None, path, "euclidean").values - truth)[1:-1].max() < 1e-3

    def test_an_empty_band_stays_empty_and_is_counted(self):
        image = np.stack([np.where(HOLE, np.nan, RAMP), RAMP, np.full(SHAPE, np.nan)], axis=-1)
        result = inpaint(image, None, "euclidean", method="smooth")
        assert abs(result.values[..., :2] - RAMP[..., None]).max() < 1 and np.isnan(result.values[..., 2]).all()
        assert result.counts.unreachable == RAMP.size and "no path" in result.warnings[0]

    def test_an_invalid_factor_leaves_the_other_alone(self):
        image = np.dstack([np.tile([0.0, 0, 1], (*SHAPE, 1)), NOISE])
        image[HOLE, :3] = 0.1
        result = inpaint(image, None, {"name": "product", "factors": ["S2", "R1"]})
        assert np.array_equal(result.values[..., 3], NOISE) and np.allclose(result.values[..., 2], 1)


def test_bands_are_not_filled_from_each_other_as_if_they_were_slices():
    bands = np.where(HOLE, np.nan, RAMP)[..., None] * np.arange(1, 7)
    with pytest.raises(InputError, match="dimension: 6"):
        inpaint(bands, None, "euclidean")


def test_the_faint_tail_of_a_resampled_mask_is_not_replaced():
    mask = ndimage.gaussian_filter(HOLE.astype(float), 1)
    assert np.array_equal(inpaint(RAMP, mask, "euclidean").filled, mask > mask.max() / 2)
    with pytest.raises(InputError, match="threshold"):
        inpaint(RAMP, RAMP / RAMP.max(), "euclidean")


class TestAnInvertedMask:
    @pytest.mark.parametrize("damage", [0, 100 * NOISE], ids=["zeros", "garbage"])
    def test_is_refused_before_it_wipes_the_data(self, damage):
        with pytest.raises(InputError, match="mask.invert"):
            inpaint(np.where(HOLE, damage, RAMP), ~HOLE, "euclidean")

    def test_is_not_suspected_of_sparse_samples_or_of_empty_pixels(self):
        sparse_samples = np.random.default_rng(0).random(SHAPE) > 0.1
        assert inpaint(RAMP, sparse_samples, "euclidean", method="nearest").counts.filled == sparse_samples.sum()
        assert inpaint(np.where(HOLE, RAMP, np.nan), ~HOLE, "euclidean", method="nearest").counts.known == HOLE.sum()


@pytest.mark.parametrize("method", [None, "nearest", "smooth"])
@pytest.mark.parametrize(
    ("level", "mark", "columns"),
    [
        (0, -9999, 5),
        (0, -9999, 29),
        (280, 0, 29),
        (1500, -999, 12),
        (0, 1e30 * (2 + NOISE), 20),
        (0, -777, 2),
        (0, -1, 9),
    ],
)
def test_an_undeclared_mark_is_the_source_of_no_fill(method, level, mark, columns):
    truth = level + RAMP * (60 if level == 1500 else 1)
    marked = (COLUMNS >= 19) & (19 + columns > COLUMNS) & (ROWS < 36)
    image = np.where(marked, mark, truth)
    result = inpaint(image, HOLE & ~marked, "euclidean", method=method)
    assert abs(result.values - truth)[HOLE & ~marked].max() < np.ptp(truth) / 6
    assert np.array_equal(result.values[marked], image[marked]) and f"{marked.sum():,} known" in result.warnings[0]


def test_a_mark_is_found_in_a_coarsely_rounded_field():
    sea = np.rint(285 + RAMP / 3)
    assert abs(inpaint(np.where(COLUMNS >= 19, 0, sea), HOLE, "euclidean").values - sea)[HOLE].max() < 3


def test_a_real_plateau_is_not_wild():
    roof = ball(SHAPE, (10, 16), 8)
    truth = np.pad(0.1 * NOISE + 50 * roof, ((0, 60), (0, 60)), mode="constant")
    truth += np.random.default_rng(1).normal(0, 0.1, truth.shape)
    result = inpaint(truth, np.pad(HOLE, ((0, 60), (0, 60))), "euclidean")
    assert abs(result.values - truth).max() < 5 and not result.warnings


def test_an_angle_outside_its_range_is_a_mark():
    aspect = np.where((COLUMNS >= 19) & (COLUMNS < 30), -1, 160 + RAMP)
    result = inpaint(aspect, HOLE & (aspect > 0), "circle", range=[0, 360], method="smooth")
    assert abs(result.values - aspect).max() < 3 and "wild" in result.warnings[0]


@pytest.mark.parametrize("method", ["kriging", "auto"])
@pytest.mark.parametrize(("low", "high"), [(0, np.inf), (0, 1), (-2, 100)])
def test_no_fill_passes_a_bound_that_the_data_rests_on(method, low, high):
    field = smooth_field(SHAPE, 3)
    truth = np.clip(0.5 + field / field.std() * (min(high, 100) - low), low, high)
    holes = ndimage.binary_dilation((ROWS % 12 == 5) & (COLUMNS % 12 == 5), iterations=3)
    values = inpaint(truth, holes, "euclidean", method=method).values
    assert low <= values.min() and values.max() <= high


def test_a_declared_range_binds_a_fill_that_the_data_would_not():
    peak = 5 - 0.05 * ((ROWS - 10) ** 2 + (COLUMNS - 16) ** 2)
    free, bound = (
        filled(peak, HOLE, "euclidean", facts, method="kriging") for facts in ({}, {"valid_range": (-99, 4.8)})
    )
    assert bound.values[()].max() == 4.8 < free.values[()].max()


@pytest.mark.parametrize("codes", [[10, 40, 80, 95], [1, 2, 3, 4], [617700169958293503 + 7 * n for n in range(4)]])
def test_a_map_of_classes_gets_no_new_class(codes):
    fields = np.random.default_rng(0).normal(size=(4, *SHAPE))
    classes = np.array(codes)[ndimage.gaussian_filter(fields, (0, 4, 4)).argmax(axis=0)]
    holes = ball(SHAPE, (20, 24), 7) | HOLE
    result = inpaint(classes, holes, "euclidean")
    assert set(result.values[holes].tolist()) <= set(codes) and (result.values == classes)[holes].mean() > 0.5
    assert result.settings["method"] == "edge-preserving"


def test_the_papers_method_stays_the_default_elsewhere():
    rounded = np.rint(RAMP / 8).astype("u1")
    assert inpaint(rounded, HOLE, "euclidean").settings["method"] == "infinity-laplace"
    halves = 7 * (COLUMNS > 16)
    assert inpaint(halves, HOLE, "euclidean", solver={"scheme": "explicit"}).settings["method"] == "infinity-laplace"


@pytest.mark.parametrize("method", [None, "smooth", "kriging", "aligned-patches"])
def test_no_value_crosses_from_another_part_of_the_domain(method):
    truth = np.where(COLUMNS < 24, 28.0, 5.0) + 0.2 * NOISE
    gaps = ((COLUMNS > 24) & (COLUMNS < 44)) | HOLE
    result = inpaint(truth, gaps, "euclidean", method=method, domain=COLUMNS != 24)
    assert abs(result.values - truth).max() < 2


@pytest.mark.parametrize("method", [None, "nearest", "smooth"])
@pytest.mark.parametrize("manifold", ["rotation", "axis"])
def test_filled_vectors_take_the_sign_of_their_neighbours(method, manifold):
    angle = 0.02 * np.arange(300)
    track = np.column_stack([np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle), 0 * angle])
    values = inpaint(track, np.arange(300) % 30 // 10 == 1, manifold, method=method).values
    assert ((values[1:] * values[:-1]).sum(axis=1) > 0).all()


def test_a_dropped_slice_is_a_gap_and_not_background():
    head = np.linalg.norm(np.indices((12, 12, 11)).T - [5.5, 5.5, 5], axis=-1).T < 5
    fibres = head[..., None] * Rotation.from_euler("z", 0.3).apply([1.0, 0, 0])
    damaged = fibres.copy()
    damaged[:, :, 5] = 0
    result = inpaint(damaged, None, "axis")
    assert np.array_equal(result.filled[:, :, 5], head[:, :, 4] & head[:, :, 6])
    assert np.allclose(result.values[result.filled], fibres[result.filled])


@pytest.mark.parametrize("method", [None, "smooth", "kriging"])
def test_uneven_steps_count(method):
    days = np.r_[0:6, 35:41] + 0.5
    image = filled(days, days == 5.5, "euclidean", {"coordinates": {0: days}}, method=method)
    assert abs(image.values[()][5] - 5.5) < 1


@pytest.mark.parametrize("in_tiles", [False, True])
def test_a_repeated_meridian_has_one_value(in_tiles):
    truth = ndimage.gaussian_filter(NOISE, 2, mode="wrap")[:, np.arange(49) % 48]
    gaps = (abs(np.arange(40) - 20) < 8)[:, None] & (abs(np.arange(49) - 24) > 19)
    gaps[2:5, 0] = gaps[33:36, -1] = True  # where the other end is measured
    with divided(32 if in_tiles else 64):
        values = filled(truth, gaps, "euclidean", {"periodic": (1,), "repeats_first": (1,)}, method="smooth").values[()]
    assert np.array_equal(values[:, 0], values[:, -1]) and abs(values - truth)[gaps].mean() < truth.std()


def test_bearings_turn_with_the_local_north():
    rng = np.random.default_rng(0)
    places = np.column_stack([rng.uniform(-180, 180, 60), 90 - 10 * rng.random(60) ** 0.5])
    longitude, latitude = np.radians(places.T)
    drift = np.arctan2(-np.sin(longitude), -np.sin(latitude) * np.cos(longitude))  # along the Earth's x axis
    facts = {"graph": lambda domain: sites.graph_of(places, None, True, domain), "bearings_at": places}
    values = filled(drift, places[:, 1] > 86, "circle", facts).values[()]
    assert abs(np.angle(np.exp(1j * (values - drift)))).max() < 0.02
