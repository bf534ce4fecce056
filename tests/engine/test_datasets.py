"""What only files bring to the engine: several phases, hexagonal grids; and what a stack's images share."""

import numpy as np
import pytest
from datasets import filled, filling
from hypothesis import given
from hypothesis import strategies as st
from sample_images import METHODS, SAMPLES, mask
from scipy import sparse

from manifold_inpaint import InputError, inpaint, inpaint_graph
from manifold_inpaint.engine.evaluation import evaluate
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.progress import silent

PHASES = {1: ManifoldOptions(name="rotation", symmetry="m-3m"), 3: ManifoldOptions(name="rotation", symmetry="6/mmm")}
GRAINS = {1: [1.0, 0, 0, 0], 3: [0.9, 0.3, 0.3, 0.1]}


def orientations(labels):
    values = np.full((*labels.shape, 4), np.nan)
    for label, grain in GRAINS.items():
        values[labels == label] = grain
    return values


def crystal_map(labels, missing=None, hexagonal=False, **keywords):
    facts = {"phases": PHASES, "hexagonal": hexagonal}
    return filled(orientations(labels), missing, "rotation", facts, labels, **keywords)


class TestStacks:
    @pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
    @pytest.mark.parametrize("method", ["infinity-laplace", "auto"])
    def test_an_empty_image_is_unreachable(self, sample, method):
        missing = np.stack([np.ones((12, 13), bool), np.zeros((12, 13), bool)])
        result = inpaint(np.stack([sample.image()] * 2), missing, sample.config, method=method, stack=0, max_distance=1)
        assert (result.counts.missing, result.counts.unreachable) == (156, 156) and np.isnan(result.values[0]).all()

    def test_the_range_is_that_of_all_known_pixels(self):
        stack = np.array([[1.0, 2, 99], [np.nan] * 3, [-3, 0, 1]])
        assert inpaint(stack, stack == 99, "circle", stack=0, range="data").settings["range"] == (-3, 2)

    def test_radians_share_one_turn(self):
        assert inpaint([[0.1, 0.2], [5, 6]], None, "circle", stack=0).settings["range"] == (0, 2 * np.pi)

    def test_the_tensor_order_is_told_by_any_image(self):
        packed = SAMPLES["spd"].image().reshape(12, 13, 9)[..., [0, 4, 8, 1, 2, 5]]
        result = inpaint(np.stack([0 * packed, packed]), None, "spd", stack=0)
        assert result.settings["tensor_order"] == "mrtrix" and not result.warnings


class TestPhases:
    halves = np.tile(np.where(np.arange(13) < 6, 1, 3), (12, 1))

    @pytest.mark.parametrize("method", METHODS)
    @pytest.mark.parametrize("hexagonal", [False, True])
    def test_are_never_mixed(self, method, hexagonal):
        hole = mask(np.s_[4:7, 3:9])
        image = crystal_map(np.where(hole, 0, self.halves), hexagonal=hexagonal, method=method)
        assert np.array_equal(image.filled[()], hole) and (image.labels != self.halves).sum() <= hexagonal * 2
        assert abs((image.values[()] * orientations(image.labels)).sum(-1)) == pytest.approx(1)
        assert sum(phase["filled"] for phase in image.summary.details["phases"].values()) == 18

    @given(st.integers(0, 10**6), st.booleans())
    def test_every_filled_pixel_has_a_phase_and_its_orientation(self, seed, hexagonal):
        labels = np.random.default_rng(seed).choice([0, 0, 0, 0, 1, 3], (7, 6))
        labels[0, 0] = 1
        image = crystal_map(labels, hexagonal=hexagonal)
        assert np.array_equal(image.labels[labels > 0], labels[labels > 0])
        assert abs((image.values[()] * orientations(image.labels)).sum(-1)) == pytest.approx(1)

    def test_labels_under_the_mask_are_not_read(self):
        labels = np.where(mask(np.s_[3:6, 1:4]), 3, self.halves)
        assert np.array_equal(crystal_map(labels, labels != self.halves).labels, self.halves)

    def test_each_has_its_own_symmetry_in_the_error(self):
        quarter_turn = np.sqrt([0.5, 0, 0, 0.5])  # nothing in a cube, 30° in a hexagonal crystal
        values = np.tile([1.0, 0, 0, 0], (12, 13, 1))
        missing = mask(np.s_[3, 2], np.s_[3, 9], np.s_[8, 9])
        true_labels = np.where(mask(np.s_[8, 9]), 1, self.halves)
        truth = np.tile(quarter_turn, (12, 13, 1))
        error = filled(values, missing, "rotation", {"phases": PHASES}, self.halves, true_labels, truth).summary.error
        assert error.pop("wrong_phase") == 1
        assert error == pytest.approx({"mean": np.pi / 12, "median": np.pi / 12, "max": np.pi / 6, "pixels": 2})


def test_a_hexagonal_pixel_has_six_neighbours():
    values = np.full((3, 3), np.nan)
    values[1, 1] = 1
    image = filled(values, None, "circle", {"hexagonal": True}, max_distance=1)
    assert image.filled[()].tolist() == [[False, True, True], [True, False, True], [True, True, False]]


def test_a_quality_map_is_not_called_inverted():
    facts = {"mask_is_threshold": True}
    assert not filled(np.zeros((12, 13)), ~mask(), "circle", facts).summary.warnings
    with pytest.raises(InputError, match="mask.below"):
        filled(np.zeros(3), np.ones(3, bool), "circle", facts)


def test_methods_are_compared_on_the_phases_that_are_large_enough():
    labels = np.ones((32, 32), int)
    labels[0, 0] = 3
    job = filling(SAMPLES["rotation"].image((32, 32)), mask(shape=(32, 32)), "rotation", {"phases": PHASES}, labels)
    scores = evaluate(job.prepare(None), silent)
    assert {score.method for score in scores} == set(METHODS)
    assert all(0 < score.error < 0.5 and score.pixels for score in scores)


def test_a_graph_refuses_the_methods_that_need_a_grid():
    with pytest.raises(InputError, match="method: aligned-patches.*needs a grid"):
        inpaint_graph([0, np.nan], None, sparse.csr_array(np.ones((2, 2))), "circle", method="aligned-patches")
