"""The steps that the pipeline takes: stacks, maps with several phases, hexagonal grids and comparing methods."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_images import METHODS, SAMPLES, mask
from scipy import sparse

from manifold_inpaint import InputError
from manifold_inpaint.engine.filling import evaluate, fill
from manifold_inpaint.engine.image import Image
from manifold_inpaint.engine.reading import settle_stack
from manifold_inpaint.engine.surveying import survey
from manifold_inpaint.options import EncodingOptions, FillOptions, ManifoldOptions

CIRCLE, SPD, ROTATION = (ManifoldOptions(name=name) for name in ("circle", "spd", "rotation"))
PHASES = {1: ManifoldOptions(name="rotation", symmetry="m-3m"), 3: ManifoldOptions(name="rotation", symmetry="6/mmm")}
GRAINS = {1: [1.0, 0, 0, 0], 3: [0.9, 0.3, 0.3, 0.1]}
PLAIN = EncodingOptions()


def run(image, geometry, method="infinity-laplace", **keywords):
    return fill(survey(image, geometry, PLAIN), FillOptions(manifold=geometry, method=method), **keywords)


def crystal_map(labels, **keywords):
    values = np.full((*labels.shape, 4), np.nan)
    for label, grain in GRAINS.items():
        values[labels == label] = grain
    return Image(values, labels=labels, phases=PHASES, **keywords)


class TestStacks:
    @pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
    @pytest.mark.parametrize("method", ["infinity-laplace", "auto"])
    def test_an_empty_image_is_unreachable(self, sample, method):
        options = FillOptions(manifold=sample.config, method=method)
        found = survey(Image(sample.image(), np.ones((12, 13), bool)), options.manifold, PLAIN, 1, allow_empty=True)
        result = fill(found, options)
        assert (result.counts.missing, result.counts.unreachable) == (156, 156) and np.isnan(result.values).all()

    def test_the_range_is_that_of_all_known_pixels(self):
        images = [
            Image(np.array([1.0, 2, 99]), np.array([0, 0, 1])),
            Image(np.full(3, np.nan)),
            Image(np.array([-3, 0.0])),
        ]
        assert settle_stack(images, CIRCLE, EncodingOptions(range="data"))[0].range == (-3, 2)

    def test_radians_share_one_turn(self):
        images = [Image(np.array([0.1, 0.2])), Image(np.array([5.0, 6]))]
        assert settle_stack(images, CIRCLE, PLAIN)[0].range == (0, 2 * np.pi)

    def test_the_tensor_order_is_told_by_any_image(self):
        packed = SAMPLES["spd"].image().reshape(12, 13, 9)[..., [0, 4, 8, 1, 2, 5]]
        options, warnings = settle_stack([Image(0 * packed), Image(packed)], SPD, PLAIN)
        assert options.tensor_order == "mrtrix" and not warnings

    def test_only_one_image_is_read_if_there_is_nothing_to_detect(self):
        images = iter([Image(np.zeros(3))] * 3)
        settle_stack(images, CIRCLE, EncodingOptions(range=(0, 1)))
        assert len(list(images)) == 2


class TestPhases:
    halves = np.tile(np.where(np.arange(13) < 6, 1, 3), (12, 1))

    @pytest.mark.parametrize("method", METHODS)
    @pytest.mark.parametrize("hexagonal", [False, True])
    def test_are_never_mixed(self, method, hexagonal):
        hole = mask(np.s_[4:7, 3:9])
        result = run(crystal_map(np.where(hole, 0, self.halves), hexagonal=hexagonal), ROTATION, method)
        assert np.array_equal(result.filled, hole) and (result.labels != self.halves).sum() <= hexagonal * 2
        assert abs((result.values * crystal_map(result.labels).values).sum(-1)) == pytest.approx(1)
        assert sum(phase["filled"] for phase in result.details["phases"].values()) == 18

    @given(st.integers(0, 10**6), st.booleans())
    def test_every_filled_pixel_has_a_phase_and_its_orientation(self, seed, hexagonal):
        labels = np.random.default_rng(seed).choice([0, 0, 0, 0, 1, 3], (7, 6))
        labels[0, 0] = 1
        result = run(crystal_map(labels, hexagonal=hexagonal), ROTATION)
        assert np.array_equal(result.labels[labels > 0], labels[labels > 0])
        assert abs((result.values * crystal_map(result.labels).values).sum(-1)) == pytest.approx(1)

    def test_labels_under_the_mask_are_not_read(self):
        labels = np.where(mask(np.s_[3:6, 1:4]), 3, self.halves)
        assert np.array_equal(run(crystal_map(labels, missing=labels != self.halves), ROTATION).labels, self.halves)

    def test_each_has_its_own_symmetry_in_the_error(self):
        quarter_turn = np.sqrt([0.5, 0, 0, 0.5])  # nothing in a cube, 30° in a hexagonal crystal
        values, truth = np.tile([1.0, 0, 0, 0], (12, 13, 1)), np.tile(quarter_turn, (12, 13, 1))
        image = Image(values, mask(np.s_[3, 2], np.s_[3, 9], np.s_[8, 9]), labels=self.halves, phases=PHASES)
        truth_labels = np.where(mask(np.s_[8, 9]), 1, self.halves)
        error = run(image, ROTATION, truth=truth, truth_labels=truth_labels).error
        assert error.pop("wrong_phase") == 1
        assert error == pytest.approx({"mean": np.pi / 12, "median": np.pi / 12, "max": np.pi / 6, "pixels": 2})


def test_a_hexagonal_pixel_has_six_neighbours():
    values = np.full((3, 3), np.nan)
    values[1, 1] = 1
    found = survey(Image(values, hexagonal=True), CIRCLE, PLAIN, max_distance=1)
    assert (found.depth == 1).tolist() == [[False, True, True], [True, False, True], [True, True, False]]


def test_a_quality_map_is_not_called_inverted():
    assert not survey(Image(np.zeros((12, 13)), ~mask(), mask_is_threshold=True), CIRCLE, PLAIN).warnings
    with pytest.raises(InputError, match="mask.below"):
        survey(Image(np.zeros(3), np.ones(3, bool), mask_is_threshold=True), CIRCLE, PLAIN)


def test_decoding_a_result_gives_nan_where_it_has_no_point():
    image = Image(np.array([90.0, np.nan, np.nan, 7]), domain=np.array([1, 1, 1, 0]))
    found = survey(image, CIRCLE, EncodingOptions(range=(0, 360)), max_distance=1)
    points = found.decode(fill(found, FillOptions(manifold=CIRCLE)).values)
    np.testing.assert_allclose(points[:, 0], [np.pi / 2, np.pi / 2, np.nan, np.nan])


def test_methods_are_compared_on_the_phases_that_are_large_enough():
    labels = np.ones((32, 32), int)
    labels[0, 0] = 3
    image = Image(SAMPLES["rotation"].image((32, 32)), mask(shape=(32, 32)), labels=labels, phases=PHASES)
    scores = evaluate(survey(image, ROTATION, PLAIN), FillOptions(manifold=ROTATION))
    assert {score.method for score in scores} == set(METHODS)
    assert all(0 < score.error < 0.5 and score.pixels for score in scores)


def test_a_graph_refuses_the_methods_that_need_a_grid():
    found = survey(Image(np.array([0, np.nan]), weights=sparse.csr_array(np.ones((2, 2)))), CIRCLE, PLAIN)
    with pytest.raises(InputError, match="method: aligned-patches.*needs a grid"):
        fill(found, FillOptions(manifold=CIRCLE, method="aligned-patches"))
