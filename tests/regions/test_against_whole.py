"""An image that is taken by blocks gives what it gives whole."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from manifold_inpaint.engine import filling
from manifold_inpaint.engine.image import GuideImage, Image, RuledMask
from manifold_inpaint.engine.regions import arrays, clusters
from manifold_inpaint.engine.regions.census import take_census
from manifold_inpaint.engine.surveying import survey
from manifold_inpaint.errors import InputError
from manifold_inpaint.options import EncodingOptions, FillOptions, MaskRules
from manifold_inpaint.progress import silent


def blobs(rng, shape, share, width=2.0):
    field = ndimage.gaussian_filter(rng.normal(size=shape), width)
    return field > np.quantile(field, 1 - share)


def terrain(shape, seed=0):
    return 100 * ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 9, mode="wrap")


@pytest.fixture(scope="session")
def both(divided):
    def fill(image, manifold, method="smooth", truth=None, stated=None, side=64, deepest=24, unsure=False, **keys):
        options, stated = FillOptions(manifold=manifold, method=method, **keys), EncodingOptions(**stated or {})
        found = survey(image, options.manifold, stated, options.max_distance, False, options.max_area)
        whole = filling.fill(found, options, truth, None, unsure)
        with divided(side, deepest):
            large = arrays.as_large(image, options, stated, truth)
            parts = arrays.fill_in_memory(large, options, stated, unsure, silent)
        assert (parts.counts, parts.values.dtype) == (whole.counts, whole.values.dtype)
        assert np.array_equal(parts.filled, whole.filled)
        kept = [found.layout.pixels(each.values)[~whole.filled] for each in (whole, parts)]
        assert kept[0].tobytes() == kept[1].tobytes()
        return whole, parts

    return fill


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
def test_any_mask_gets_the_same_counts_and_warnings(both, seed, shape, share, keys, grow, max_distance, max_area):
    rng = np.random.default_rng(seed)
    values = np.tile([0.0, 0, 1], (*shape, 1))
    values[blobs(rng, shape, share)] = 0 if "blank" in keys else np.nan
    values[rng.random(shape) < 0.02 * ("invalid" in keys)] *= 2
    mask = blobs(rng, shape, 0.1, 1) if "mask" in keys else None
    image = Image(
        values,
        mask,
        ~blobs(rng, shape, 0.3, 1) if "domain" in keys else None,
        outline="outline" in keys,
        periodic=(int(np.argmax(shape)),) * ("periodic" in keys),
        ruled_masks=(RuledMask(MaskRules(grow=grow), mask),) * bool(grow),
    )
    limits = {"max_distance": max_distance, "max_area": max_area}
    try:
        whole, parts = both(image, "sphere", "nearest", side=8, deepest=3, **limits)
    except InputError as error:
        assert "No pixel is known" in str(error) or "unit length" in str(error)
        return
    assert parts.warnings == whole.warnings
    assert np.array_equal(parts.values, whole.values, equal_nan=True)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=40))
def test_the_typical_depth_is_the_percentile(depths):
    assert clusters.typical_depth(np.bincount(depths)) == int(np.percentile(depths, 90))


@pytest.mark.parametrize("periodic", [(), (1,)])
def test_the_default_method_gives_the_same_fill_and_report(both, periodic):
    rng, truth = np.random.default_rng(0), np.angle(np.exp(1j * terrain((150, 260))))
    holes = rng.random(truth.shape) < 0.0005
    holes[60:68, 124:133] = holes[:5, :4] = holes[:5, -3:] = holes[100:109, 30:36] = True
    whole, parts = both(Image(truth, holes, periodic=periodic), "circle", "infinity-laplace", truth, side=128)
    assert np.allclose(parts.values, whole.values, atol=1e-4) and parts.settings == whole.settings
    assert parts.error == pytest.approx(whole.error, abs=1e-4)
    assert parts.details.keys() - whole.details.keys() == {"regions"} and parts.details["regions"]["boxes"] > 4


def test_residues_are_counted_across_blocks(both):
    rng = np.random.default_rng(1)
    phase, holes = rng.uniform(-3, 3, (50, 70)), blobs(rng, (50, 70), 0.5)
    _, parts = both(Image(phase, holes), "circle", "nearest", side=16, deepest=8)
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
def test_gaps_that_cross_blocks_show_no_seam(both, kind):
    truth = terrain((140, 190))
    holes = gaps_all_over(kind, truth.shape)
    whole, parts = both(Image(truth, holes), "euclidean", truth=truth)
    assert parts.error["mean"] < 1.1 * whole.error["mean"]
    assert (parts.details["regions"]["coarse"] > 0) == (kind in ("lake", "border"))
    inner = ndimage.binary_erosion(holes, iterations=3) if kind != "scattered" else holes
    assert (
        abs(ndimage.laplace(parts.values))[inner].max() < 0.05 + 1.5 * abs(ndimage.laplace(whole.values))[inner].max()
    )


@pytest.mark.parametrize("method", ["nearest", "edge-preserving"])
def test_labels_are_never_averaged(both, method):
    labels = np.digitize(terrain((100, 130)), [-2, 2]) * 10.0
    _, parts = both(Image(labels, gaps_all_over("lake", labels.shape)), "euclidean", method, deepest=12)
    assert set(np.unique(parts.values.round(6))) == {0, 10, 20}


@pytest.mark.parametrize("method", ["smooth", "kriging", "aligned-patches", "infinity-laplace"])
def test_the_parts_of_a_mosaic_do_not_see_each_other(both, method):
    """Each hole lies on a plateau of its own, some at the border."""
    truth = np.kron(1000.0 * np.arange(4).reshape(2, 2), np.ones((250, 250))) + terrain((500, 500))
    holes = np.zeros(truth.shape, bool)
    holes[:2, :2] = holes[:2, -2:] = holes[-2:, 100:106] = holes[400:404, 400:406] = True
    _, parts = both(Image(truth, holes), "euclidean", method, truth, side=512)
    assert parts.details["regions"] == {"boxes": 4, "pieces": 1, "coarse": 0} and parts.error["max"] < 3


@pytest.mark.parametrize("kind", ["lake", "border"])
def test_a_guides_detail_reaches_the_middle_of_a_deep_hole(both, kind):
    guide = np.random.default_rng(0).normal(size=(140, 190, 1))
    truth = terrain((140, 190)) / 20 + 3 * guide[..., 0]
    image = Image(truth, gaps_all_over(kind, truth.shape), guides=(GuideImage("g", guide),))
    whole, parts = both(image, "euclidean", truth=truth, deepest=12)
    assert parts.details["regions"]["coarse"] > 3000 and parts.error["mean"] < min(0.3, 1.5 * whole.error["mean"])


def test_complex_numbers_keep_their_amplitudes(both):
    amplitude, holes = 5 + terrain((100, 130), 1) / 4, gaps_all_over("lake", (100, 130))
    values = (amplitude * np.exp(1j * terrain(holes.shape))).astype("c8")
    _, masked = both(Image(values, holes), "circle", deepest=12)
    assert np.allclose(abs(masked.values), amplitude, rtol=1e-5)
    _, emptied = both(Image(np.where(holes, 0, values)), "circle", deepest=12)
    assert amplitude.min() <= abs(emptied.values).min() and abs(emptied.values).max() <= amplitude.max() + 1e-5


def test_what_is_detected_holds_for_all_blocks(both):
    """The first block alone would tell another range, and another order of the components."""
    ramp = np.tile(np.linspace(0.1, 6, 90), (40, 1))
    holes = np.random.default_rng(0).random(ramp.shape) < 0.05
    for stated in ({}, {"range": "data"}):
        whole, parts = both(Image(ramp, holes), "circle", stated=stated, side=16)
        assert parts.settings == whole.settings and np.allclose(parts.values, whole.values, atol=1e-3)
    tensors = np.zeros((6, 40, 90), "f4")
    tensors[:3], tensors[3:, :, :20] = 1, 0.1
    tensors[:, 30, 70] = 1, 1, 1e-9, 0, 0, 0
    whole, parts = both(Image(tensors, holes), "spd", stated={"point_axes": "first"}, side=16)
    assert parts.settings["tensor_order"] == "mrtrix" and parts.warnings == whole.warnings != []


def test_wild_values_and_outliers_are_found_far_from_any_gap(both):
    truth = terrain((100, 130)) + np.random.default_rng(0).normal(0, 0.1, (100, 130))
    values, holes = truth.copy(), np.zeros(truth.shape, bool)
    values[90, 127], values[63:65, 64], holes[55:63, 60:68] = -9999, 3000, True
    whole, parts = both(Image(values, holes), "euclidean", truth=truth)
    assert parts.warnings == whole.warnings and "(63, 64)" in parts.warnings[0] and parts.error["max"] < 2
    rules = RuledMask(MaskRules(outliers=True, grow=1))
    _, parts = both(Image(values, holes, ruled_masks=(rules,)), "euclidean", truth=truth)
    assert parts.counts.outliers >= 3 and parts.error["max"] < 2


def test_small_grains_are_measured_across_blocks(both):
    grains = np.tile([1.0, 0, 0, 0], (40, 50, 1))
    grains[15:17, 15:17] = grains[30, 12:18] = 0, 1, 0, 0
    image = Image(grains, ruled_masks=(RuledMask(MaskRules(min_grain=5)),))
    assert both(image, "rotation", "nearest", side=16)[1].counts.outliers == 4


def test_auto_learns_once_and_uses_a_guide(both):
    guide = terrain((150, 200), 1) + np.random.default_rng(0).normal(size=(150, 200))
    truth, holes = 2 * guide + terrain(guide.shape), blobs(np.random.default_rng(1), guide.shape, 0.05)
    whole, parts = both(
        Image(truth, holes, guides=(GuideImage("g", guide[..., None]),)), "euclidean", "auto", truth, side=128
    )
    assert parts.error["mean"] < max(0.1, 1.3 * whole.error["mean"]) and parts.details["auto"]["guides"]["g"] < 0.5
    assert sum(parts.details["auto"]["weights"].values()) == pytest.approx(1)
    assert (
        parts.expected_error == pytest.approx(parts.uncertainty[holes].mean()) and not parts.uncertainty[~holes].any()
    )


@pytest.mark.parametrize(
    ("image", "stated"),
    [
        (Image(np.full((30, 40, 3), np.nan)), {}),
        (Image(np.ones((30, 40, 3)) / 3**0.5, np.ones((30, 40), bool)), {}),
        (Image(np.ones((30, 40, 3)) * np.arange(1, 41)[:, None]), {}),
        (Image(np.ones((30, 40, 3)) * (1 + np.eye(30, 40, 19)[::-1, :, None]) / 3**0.5), {"invalid": "error"}),
    ],
)
def test_refusals_are_the_same(divided, image, stated):
    options, stated = FillOptions(manifold="sphere"), EncodingOptions(**stated)
    with pytest.raises(InputError) as whole:
        survey(image, options.manifold, stated)
    with divided(16), pytest.raises(InputError) as parts:
        take_census(arrays.as_large(image, options, stated), options, stated)
    assert str(parts.value) == str(whole.value)
