"""An image of many tiles gives what it gives as one."""

import numpy as np
import pytest
from datasets import divided
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import ndimage

from manifold_inpaint import InputError, catalog, inpaint
from manifold_inpaint.engine.classify.depths import typical_depth


def blobs(rng, shape, share, width=2.0):
    field = ndimage.gaussian_filter(rng.normal(size=shape), width)
    return field > np.quantile(field, 1 - share)


def terrain(shape, seed=0):
    return 100 * ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 9, mode="wrap")


def both(values, missing, manifold, method="smooth", side=64, deepest=24, largest=1, **keywords):
    """The results as one tile and as many, which must agree on all but the filled values."""
    whole = inpaint(values, missing, manifold, method=method, **keywords)
    with divided(side, deepest, largest):
        parts = inpaint(values, missing, manifold, method=method, **keywords)
    assert (parts.counts, parts.values.dtype) == (whole.counts, whole.values.dtype)
    assert np.array_equal(parts.filled, whole.filled)
    if keywords.get("point_axes") != "first":
        assert parts.values[~whole.filled].tobytes() == whole.values[~whole.filled].tobytes()
    return whole, parts


@settings(max_examples=40)
@given(
    seed=st.integers(0, 999),
    shape=st.sampled_from([(70,), (21, 35), (33, 17), (1, 40), (30, 1), (9, 17, 12), (20, 1, 19)]),
    share=st.sampled_from([0.05, 0.4, 0.8]),
    keys=st.sets(st.sampled_from(["mask", "domain", "outline", "periodic", "blank", "invalid"])),
    grow=st.sampled_from([None, 1, 5]),
    max_distance=st.sampled_from([None, None, 0, 2, 4, 8]),
    max_area=st.sampled_from([None, None, 3, 60]),
)
def test_any_mask_gets_the_same_counts_and_warnings(seed, shape, share, keys, grow, max_distance, max_area):
    rng = np.random.default_rng(seed)
    values = np.tile([0.0, 0, 1], (*shape, 1))
    values[blobs(rng, shape, share)] = 0 if "blank" in keys else np.nan
    values[rng.random(shape) < 0.02 * ("invalid" in keys)] *= 2
    mask = blobs(rng, shape, 0.1, 1) if "mask" in keys else None
    domain = ~blobs(rng, shape, 0.3, 1) if "domain" in keys else None
    is_known = (values[..., 2] == 1) & (True if mask is None else ~mask) & (True if domain is None else domain)
    assume(ndimage.binary_erosion(is_known, iterations=grow, border_value=1).any() if grow else is_known.any())
    keywords = {"domain": domain, "outline": "outline" in keys, "grow": grow}
    keywords |= {"periodic": int(np.argmax(shape)) if "periodic" in keys else None}
    keywords |= {"max_distance": max_distance, "max_area": max_area}
    whole, parts = both(values, mask, "sphere", "nearest", side=8, deepest=3, **keywords)
    assert parts.warnings == whole.warnings
    assert np.array_equal(parts.values, whole.values, equal_nan=True)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=40))
def test_the_typical_depth_is_the_percentile(depths):
    assert typical_depth(np.bincount(depths)) == int(np.percentile(depths, 90))


@pytest.mark.parametrize("periodic", [(), (1,)])
def test_the_default_method_gives_the_same_fill_and_report(periodic):
    rng, truth = np.random.default_rng(0), np.angle(np.exp(1j * terrain((150, 260))))
    holes = rng.random(truth.shape) < 0.0005
    holes[60:68, 124:133] = holes[:5, :4] = holes[:5, -3:] = holes[100:109, 30:36] = True
    whole, parts = both(truth, holes, "circle", "infinity-laplace", truth=truth, periodic=periodic, side=128)
    assert np.allclose(parts.values, whole.values, atol=1e-4) and parts.settings == whole.settings
    assert parts.error == pytest.approx(whole.error, abs=1e-4)
    assert parts.details.keys() - whole.details.keys() == {"regions"} and parts.details["regions"]["boxes"] > 4


def test_residues_are_counted_across_blocks():
    rng = np.random.default_rng(1)
    phase, holes = rng.uniform(-3, 3, (50, 70)), blobs(rng, (50, 70), 0.5)
    _, parts = both(phase, holes, "circle", "nearest", side=16, deepest=8)
    corners = [(slice(0, -1), slice(0, -1)), (slice(0, -1), slice(1, None)), np.s_[1:, 1:], np.s_[1:, :-1]]
    steps = [np.angle(np.exp(1j * (parts.values[corners[n]] - parts.values[corners[n - 1]]))) for n in range(4)]
    is_loop = np.all([holes[corner] for corner in corners], axis=0)
    assert parts.details["residues"] == np.count_nonzero(abs(sum(steps))[is_loop] > 1) > 10


def gaps_all_over(kind, shape):
    rows, columns = np.indices(shape)
    return {
        "scattered": np.random.default_rng(0).random(shape) < 0.1,
        "river": abs(rows - 60 - 35 * np.sin(columns / 30)) < 9,
        "lake": np.hypot(rows - 70, columns - 90) < 50,
        "border": rows + columns < 110,
    }[kind]


@pytest.mark.parametrize("kind", ["scattered", "river", "lake", "border"])
def test_gaps_that_cross_blocks_show_no_seam(kind):
    truth = terrain((140, 190))
    holes = gaps_all_over(kind, truth.shape)
    whole, parts = both(truth, holes, "euclidean", truth=truth)
    assert parts.error["mean"] < 1.1 * whole.error["mean"]
    assert (parts.details["regions"]["coarse"] > 0) == (kind in ("lake", "border"))
    inner = ndimage.binary_erosion(holes, iterations=3) if kind != "scattered" else holes
    assert (
        abs(ndimage.laplace(parts.values))[inner].max() < 0.05 + 1.5 * abs(ndimage.laplace(whole.values))[inner].max()
    )


@pytest.mark.parametrize("method", ["nearest", "edge-preserving"])
def test_labels_are_never_averaged(method):
    labels = np.digitize(terrain((100, 130)), [-2, 2]) * 10.0
    _, parts = both(labels, gaps_all_over("lake", labels.shape), "euclidean", method, deepest=12)
    assert set(np.unique(parts.values.round(6))) == {0, 10, 20}


@pytest.mark.parametrize("method", ["smooth", "kriging", "aligned-patches", "infinity-laplace"])
def test_the_parts_of_a_mosaic_do_not_see_each_other(method):
    """Each hole lies on a plateau of its own, some at the border."""
    truth = np.kron(1000.0 * np.arange(4).reshape(2, 2), np.ones((260, 260))) + terrain((520, 520))
    holes = np.zeros(truth.shape, bool)
    holes[:2, :2] = holes[:2, -2:] = holes[-2:, 100:106] = holes[400:404, 400:406] = True
    _, parts = both(truth, holes, "euclidean", method, truth=truth, side=512)
    assert parts.details["regions"] == {"boxes": 4, "pieces": 1, "coarse": 0} and parts.error["max"] < 3


@pytest.mark.parametrize("kind", ["lake", "border"])
def test_a_guides_detail_reaches_the_middle_of_a_deep_hole(kind):
    guide = np.random.default_rng(0).normal(size=(140, 190, 1))
    truth = terrain((140, 190)) / 20 + 3 * guide[..., 0]
    whole, parts = both(
        truth, gaps_all_over(kind, truth.shape), guide=guide, manifold="euclidean", truth=truth, deepest=12
    )
    assert parts.details["regions"]["coarse"] > 0 and parts.error["mean"] < min(0.3, 1.5 * whole.error["mean"])


@settings(max_examples=2)
@given(seed=st.integers(0, 999))
@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("method", catalog.METHODS)
def test_a_holes_fill_is_about_the_same_in_one_tile_or_many(method, axes, seed):
    shape, side, radius = ((100, 120), 64, 7) if axes == 2 else ((26, 28, 30), 16, 3)
    rng = np.random.default_rng(seed)
    places = np.moveaxis(np.indices(shape), 0, -1)
    truth = places @ rng.uniform(0.05, 0.2, axes) + terrain(shape, seed) / 8
    hole = np.linalg.norm(places - side - rng.uniform(-3, 3, axes), axis=-1) < radius  # where the blocks meet
    whole, parts = both(np.angle(np.exp(1j * truth)), hole, "circle", method, side=side)
    step = abs(np.diff(truth, axis=0)).mean() + abs(np.diff(truth, axis=1)).mean()
    errors = [abs(np.angle(np.exp(1j * (each.values - truth))))[hole].mean() for each in (whole, parts)]
    assert parts.details["regions"]["boxes"] > 1
    assert abs(np.angle(np.exp(1j * (whole.values - parts.values))))[hole].mean() < errors[0] + step / 10
    assert errors[1] < 1.3 * errors[0] + step / 10


@pytest.mark.parametrize("largest", [40, 1], ids=["in its own tile", "from anchors"])
class TestADeepHole:
    rows, columns = np.indices((200, 230))
    lake = np.hypot(rows - 100, columns - 120) < 45

    def fill(self, truth, largest, manifold="euclidean", method="smooth", **keywords):
        parts = both(truth, self.lake, manifold, method, deepest=12, largest=largest, truth=truth, **keywords)[1]
        assert (parts.details["regions"]["coarse"] > 0) == (largest == 1)
        return parts

    def test_in_a_plane_is_filled_with_the_plane(self, largest):
        assert self.fill(0.5 * self.columns + 0.25 * self.rows, largest).error["max"] < 0.05

    def test_lets_no_value_cross_a_dam(self, largest):
        truth = np.where(self.columns < 123, 1.5, 100.5)
        assert self.fill(truth, largest, domain=self.columns != 123).error["max"] < 1e-3

    def test_tears_no_fringe(self, largest):
        truth = np.angle(np.exp(1j * (0.4 * self.columns + 0.2 * self.rows)))
        result = self.fill(truth, largest, "circle", "lifted-phase")
        assert result.details["residues"] == 0 and result.error["mean"] < 0.1

    def test_is_least_certain_in_the_middle(self, largest):
        uncertainty = self.fill(terrain(self.lake.shape), largest, uncertainty=True).uncertainty
        rim = self.lake & ~ndimage.binary_erosion(self.lake)
        assert uncertainty[95:105, 115:125].min() > 1.5 * np.median(uncertainty[rim]) > 0


def test_a_long_narrow_passage_is_filled_to_its_end():
    domain = np.zeros((70, 400), bool)
    domain[:, :30] = domain[33:35] = True
    values = np.where(np.indices(domain.shape)[1] < 30, 2.5, np.nan)
    _, parts = both(values, None, "euclidean", domain=domain, deepest=12)
    assert np.allclose(parts.values[domain], 2.5)


def test_complex_numbers_keep_their_amplitudes():
    amplitude, holes = 5 + terrain((100, 130), 1) / 4, gaps_all_over("lake", (100, 130))
    values = (amplitude * np.exp(1j * terrain(holes.shape))).astype("c8")
    _, masked = both(values, holes, "circle", deepest=12)
    assert np.allclose(abs(masked.values), amplitude, rtol=1e-5)
    _, emptied = both(np.where(holes, 0, values), None, "circle", deepest=12)
    assert amplitude.min() <= abs(emptied.values).min() and abs(emptied.values).max() <= amplitude.max() + 1e-5


def test_what_is_detected_holds_for_all_blocks():
    """The first block alone would tell another range, and another order of the components."""
    ramp = np.tile(np.linspace(0.1, 6, 90), (40, 1))
    holes = np.random.default_rng(0).random(ramp.shape) < 0.05
    for stated in ({}, {"range": "data"}):
        whole, parts = both(ramp, holes, "circle", side=16, **stated)
        assert parts.settings == whole.settings and np.allclose(parts.values, whole.values, atol=1e-3)
    tensors = np.zeros((6, 40, 90), "f4")
    tensors[:3], tensors[3:, :, :20] = 1, 0.1
    tensors[:, 30, 70] = 1, 1, 1e-9, 0, 0, 0
    whole, parts = both(tensors, holes, "spd", point_axes="first", side=16)
    assert parts.settings["tensor_order"] == "mrtrix" and parts.warnings == whole.warnings != []


def test_wild_values_and_outliers_are_found_far_from_any_gap():
    truth = terrain((100, 130)) + np.random.default_rng(0).normal(0, 0.1, (100, 130))
    values, holes = truth.copy(), np.zeros(truth.shape, bool)
    values[90, 127], values[63:65, 64], holes[55:63, 60:68] = -9999, 3000, True
    whole, parts = both(values, holes, "euclidean", truth=truth)
    assert parts.warnings == whole.warnings and "(63, 64)" in parts.warnings[0] and parts.error["max"] < 2
    _, parts = both(values, holes, "euclidean", truth=truth, outliers=True, grow=1)
    assert parts.counts.outliers >= 3 and parts.error["max"] < 2


def test_small_grains_are_measured_across_blocks():
    grains = np.tile([1.0, 0, 0, 0], (40, 50, 1))
    grains[15:17, 15:17] = grains[30, 12:18] = 0, 1, 0, 0
    assert both(grains, None, "rotation", "nearest", side=16, min_grain=5)[1].counts.outliers == 4


def test_auto_learns_once_and_uses_a_guide():
    guide = terrain((150, 200), 1) + np.random.default_rng(0).normal(size=(150, 200))
    truth, holes = 2 * guide + terrain(guide.shape), blobs(np.random.default_rng(1), guide.shape, 0.05)
    whole, parts = both(truth, holes, "euclidean", "auto", truth=truth, guide=guide, side=128)
    assert parts.error["mean"] < max(0.1, 1.3 * whole.error["mean"]) and parts.details["auto"]["guides"]["guide"] < 0.5
    assert sum(parts.details["auto"]["weights"].values()) == pytest.approx(1)
    assert (
        parts.expected_error == pytest.approx(parts.uncertainty[holes].mean()) and not parts.uncertainty[~holes].any()
    )


@pytest.mark.parametrize(
    ("values", "missing", "invalid"),
    [
        (np.full((30, 40, 3), np.nan), None, None),
        (np.ones((30, 40, 3)) / 3**0.5, np.ones((30, 40), bool), None),
        (np.ones((30, 40, 3)) * np.arange(1, 41)[:, None], None, None),
        (np.ones((30, 40, 3)) * (1 + np.eye(30, 40, 19)[::-1, :, None]) / 3**0.5, None, "error"),
    ],
)
def test_refusals_are_the_same(values, missing, invalid):
    with pytest.raises(InputError) as whole:
        inpaint(values, missing, "sphere", invalid=invalid)
    with divided(16), pytest.raises(InputError) as parts:
        inpaint(values, missing, "sphere", invalid=invalid)
    assert str(parts.value) == str(whole.value)
