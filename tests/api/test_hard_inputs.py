"""Inputs that break other tools, for every manifold and every method."""

import numpy as np
import pytest
from sample_images import METHODS, SAMPLES, mask
from scipy.spatial.transform import Rotation

from manifold_inpaint import inpaint

pytestmark = pytest.mark.filterwarnings("error")  # NumPy would print a warning, and the library prints nothing
every_manifold = pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@every_manifold
class TestEveryManifoldAndMethod:
    def test_holes_on_the_border_whatever_lies_under_them(self, sample, method):
        missing = mask(np.s_[0], np.s_[-2:, -2:], np.s_[5:7, :2], np.s_[4:6, 6:8])
        domain = ~mask(np.s_[8:10, 4:6], np.s_[6, 7])
        hidden, image = missing | ~domain, sample.image()
        image[hidden] = 0
        clean = inpaint(image, missing, sample.config, method=method, domain=domain, threads=1)
        image[hidden] = np.resize([np.nan, np.inf, 1e300, -np.inf, -7], image[hidden].shape)
        image.flags.writeable = missing.flags.writeable = domain.flags.writeable = False
        dirty = inpaint(image, missing, sample.config, method=method, domain=domain, threads=3)

        assert np.array_equal(dirty.filled, missing)
        assert sample.holds(dirty.values[missing])
        assert dirty.values[missing].tobytes() == clean.values[missing].tobytes()
        assert dirty.values[~missing].tobytes() == image[~missing].tobytes()
        assert (dirty.settings, dirty.warnings, dirty.counts) == (clean.settings, clean.warnings, clean.counts)
        assert dirty.expected_error == clean.expected_error

    def test_nothing_leaks_from_the_far_side(self, sample, method):
        near, far = sample.image((2,), seed=3)[0], sample.manifold.origin.reshape(sample.point)
        image = np.array([[near] * 6] * 30 + [[far] * 6] * 6)
        missing = mask(np.s_[0], shape=(36, 6))
        result = inpaint(image, missing, sample.config, method=method)
        assert sample.distance(result.values[0], image[0]).max() < 0.05 * sample.distance(near, far)[0]

    def test_constant_image(self, sample, method):
        image = np.broadcast_to(sample.image((1,))[0], (12, 13, *sample.point))
        result = inpaint(image, mask(), sample.config, method=method)
        assert sample.distance(result.values, image).max() < 1e-9

    @pytest.mark.parametrize("shape", [(5, 6), (1, 9), (25, 2)], ids=str)
    def test_one_known_pixel(self, sample, method, shape):
        image = sample.image(shape)
        result = inpaint(image, ~mask(np.s_[0, 1], shape=shape), sample.config, method=method)
        assert sample.distance(result.values, np.broadcast_to(image[0, 1], image.shape)).max() < 1e-9

    @pytest.mark.parametrize("shape", [(7,), (1, 7), (2, 2), (3, 2, 3)], ids=str)
    def test_smaller_than_a_patch(self, sample, method, shape):
        missing = (np.arange(np.prod(shape)) % 3 == 1).reshape(shape)
        result = inpaint(sample.image(shape), missing, sample.config, method=method)
        assert np.array_equal(result.filled, missing) and sample.holds(result.values)

    def test_known_pixels_that_do_not_touch(self, sample, method):
        missing = np.indices((5, 6)).sum(axis=0) % 3 > 0
        result = inpaint(sample.image((5, 6)), missing, sample.config, method=method)
        assert np.array_equal(result.filled, missing) and sample.holds(result.values)

    def test_two_flat_regions_that_do_not_touch(self, sample, method):
        image, missing = (
            np.repeat(sample.image((2, 1), seed=3), 9, axis=1)[[0] * 5 + [1] * 5],
            mask(np.s_[4], shape=(10, 9)),
        )
        assert sample.holds(inpaint(image, missing, sample.config, method=method).values)

    def test_island_without_a_known_pixel(self, sample, method):
        image, island = sample.image(), mask(np.s_[:, 11:])
        result = inpaint(image, mask() | island, sample.config, method=method, domain=~mask(np.s_[:, 10]))
        assert np.array_equal(result.filled, mask()) and sample.holds(result.values[mask()])
        assert np.isnan(result.values[island]).all()
        assert (result.counts.missing, result.counts.filled, result.counts.unreachable) == (33, 9, 24)

    def test_no_missing_pixel(self, sample, method):
        image = sample.image()
        result = inpaint(image, None, sample.config, method=method)
        assert result.values.tobytes() == image.tobytes() and not np.shares_memory(result.values, image)
        assert not result.filled.any() and not result.warnings


@every_manifold
@pytest.mark.parametrize(
    "graph",
    [
        {"sigma": 1e-12},
        {"sigma": 1e12},
        {"sigma": {"nearest": 1e-12}},
        {"neighbors": 200, "search_radius": 1},
        {"patch_radius": 30, "search_radius": 60, "boundary": "periodic"},
    ],
    ids=str,
)
def test_extreme_graphs(sample, graph):
    missing = mask(np.s_[2:10, 2:11])
    result = inpaint(sample.image(), missing, sample.config, graph=graph)
    assert np.array_equal(result.filled, missing) and sample.holds(result.values)


@every_method
class TestEveryMethod:
    @pytest.mark.parametrize("name", ["sphere", "rotation"])
    def test_a_hole_wider_than_any_window(self, method, name):
        sample, missing = SAMPLES[name], mask(np.s_[:, 5:-5], shape=(4, 150))
        result = inpaint(sample.image((4, 150)), missing, sample.config, method=method)
        assert np.array_equal(result.filled, missing) and sample.holds(result.values)

    def test_phase_across_the_cut(self, method):
        noise = 0.05 * np.random.default_rng(0).standard_normal((12, 13))
        image = np.where(np.arange(13) < 6, 3.0, -3.0) + np.clip(noise, -0.1, 0.1)
        assert abs(inpaint(image, mask(), "circle", method=method).values).min() > 2.7

    @pytest.mark.parametrize(("name", "ends"), [("circle", [0, -np.pi]), ("sphere", [[0, 0, 1.0], [0, 0, -1.0]])])
    def test_opposite_points(self, method, name, ends):
        image = np.array(ends)[np.tile((np.arange(13) > 6).astype(int), (12, 1))]
        result = inpaint(image, mask(np.s_[:, 6], np.s_[4:7, 5:8]), name, method=method)
        assert SAMPLES[name].holds(result.values)

    @pytest.mark.parametrize("scale", [1e-12, 1e12])
    def test_scaled_tensors(self, method, scale):
        image = SAMPLES["spd"].image()
        plain, scaled = (inpaint(image * factor, mask(), "spd", method=method).values for factor in (1, scale))
        assert SAMPLES["spd"].distance(plain, scaled / scale).max() < 1e-4

    @pytest.mark.parametrize("dtype", [np.float64, np.float32])
    @pytest.mark.parametrize("eigenvalues", [(1, 1, 1), (2, 1, 1), (1, 1e-3, 1e-8)], ids=str)
    def test_awkward_tensors(self, method, eigenvalues, dtype):
        rng = np.random.default_rng(0)
        turns = Rotation.from_rotvec(0.01 * rng.standard_normal((156, 3))).as_matrix()
        image = (turns * eigenvalues @ turns.transpose(0, 2, 1)).reshape(12, 13, 3, 3).astype(dtype)
        image[..., 0, 1] = np.nextafter(image[..., 0, 1], dtype(9))
        result = inpaint(image, mask(), "spd", method=method)
        assert result.counts.invalid == 0 and SAMPLES["spd"].holds(result.values[mask()])

    @pytest.mark.parametrize("name", ["axis", "rotation"])
    def test_equivalent_points_mixed_at_random(self, method, name):
        sample, rng = SAMPLES[name], np.random.default_rng(1)
        image = mixed = sample.image()
        if name == "rotation":
            turns = Rotation.from_quat(np.roll(image.reshape(-1, 4), -1, axis=1))
            symmetries = Rotation.create_group("O")[rng.integers(24, size=156)]
            mixed = np.roll((turns * symmetries).as_quat(), 1, axis=1).reshape(image.shape)
        mixed = mixed * rng.choice([-1, 1], (12, 13, 1))
        results = [inpaint(each, mask(), sample.config, method=method).values for each in (image, mixed)]
        assert sample.distance(*results).max() < 1e-4

    def test_integers_are_rounded_and_clipped(self, method):
        rng = np.random.default_rng(0)
        image = np.clip(300 * np.sin(np.arange(13) / 2) + rng.normal(100, 20, (12, 13)), 0, 255).astype(np.uint8)
        missing = mask(np.s_[3:8, 1:5], np.s_[3:8, 8:12])
        exact = inpaint(image.astype(float), missing, "euclidean", method=method).values
        result = inpaint(image, missing, "euclidean", method=method).values
        assert result.dtype == np.uint8 and np.array_equal(result, np.clip(np.rint(exact), 0, 255))
