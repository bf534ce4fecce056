"""What `inpaint` promises beside the filled points themselves."""

import dataclasses
import doctest
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from sample_images import SAMPLES, mask
from scipy import ndimage

import manifold_inpaint
from manifold_inpaint import InputError, inpaint, methods
from manifold_inpaint.api import functions
from manifold_inpaint.problem import Estimate, Method

every_manifold = pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
NO_ZERO = ["sphere", "axis", "spd", "rotation", "hyperbolic", "product"]


@every_manifold
@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", ">f8", np.longdouble])
@pytest.mark.parametrize("order", "CF")
def test_any_float_type_and_memory_order(sample, dtype, order):
    image = np.array(sample.image(), dtype, order=order)
    result = inpaint(image, mask(), sample.config)
    expected = inpaint(np.array(image, float, order="C"), mask(), sample.config, invalid="error").values
    assert result.values.dtype == image.dtype and result.counts.invalid == 0
    assert np.array_equal(result.values, expected.astype(dtype))
    assert np.array_equal(result.values[~mask()], image[~mask()])


@every_manifold
def test_point_axes_first(sample):
    def to_front(values):
        count = len(sample.point)
        return np.ascontiguousarray(np.moveaxis(values, range(-count, 0), range(count)))

    image = sample.image()
    last = inpaint(image, mask(), sample.config, truth=image)
    first = inpaint(to_front(image), mask(), sample.config, point_axes="first", truth=to_front(image))
    assert np.array_equal(first.values, to_front(last.values)) and first.error == last.error


@every_manifold
def test_all_ways_to_mark_a_gap_agree(sample):
    image = sample.image()
    expected = inpaint(image, mask(), sample.config).values
    one_number = np.zeros(image.shape, bool)
    has_bands = "euclidean" in str(sample.config)  # in which a gap leaves the others alone
    one_number.reshape(12, 13, -1)[mask(), 0 if has_bands else -1 :] = True
    for result in [
        inpaint(np.where(one_number, np.nan, image), None, sample.config),
        inpaint(np.where(one_number, -9999, image), None, sample.config, nodata=-9999),
        inpaint(np.ma.array(image, mask=one_number), None, sample.config),
        inpaint(image.tolist(), (255 * mask()).tolist(), sample.config),
        inpaint(image, np.where(mask(), np.nan, 0), sample.config),
        inpaint(image, mask()[..., None], sample.config),
    ]:
        assert np.array_equal(result.values, expected) and np.array_equal(result.filled, mask())
        assert result.counts.invalid == 0 and not result.warnings


@every_manifold
def test_settings_repeat_the_run(sample):
    first = inpaint(sample.image(), mask(), sample.config, graph={"neighbours": "4"})
    again = inpaint(sample.image(), mask(), **json.loads(json.dumps(first.settings)))
    assert first.settings["graph"]["neighbors"] == 4 and first.settings["graph"]["patch_radius"] is not None
    assert again.values.tobytes() == first.values.tobytes() and again.settings == first.settings


@every_manifold
class TestInvalidPoints:
    def broken(self, sample, where):
        image = sample.image()
        image[where] = np.inf
        return image

    def test_are_counted_and_filled(self, sample):
        result = inpaint(self.broken(sample, mask()), mask(np.s_[4, :]), sample.config)
        assert (result.counts.missing, result.counts.invalid) == (19, 6)
        assert np.array_equal(result.values, inpaint(sample.image(), result.filled, sample.config).values)
        assert "6 of 143" in result.warnings[0] and "(5, 5)" in result.warnings[0]

    def test_can_be_refused(self, sample):
        with pytest.raises(InputError, match=r"9 of 156 .*\(4, 5\).*input.invalid"):
            inpaint(self.broken(sample, mask()), None, sample.config, invalid="error")

    def test_are_always_refused_when_most(self, sample):
        with pytest.raises(InputError, match="manifold or the layout is wrong"):
            inpaint(self.broken(sample, np.s_[:7]), None, sample.config, invalid="fill")


@pytest.mark.parametrize("name", NO_ZERO)
class TestZeros:
    rim = ~mask(np.s_[2:-2, 2:-2]) | mask(np.s_[2:5, 3])

    def image(self, name):
        image = SAMPLES[name].image()
        image[self.rim | mask()] = 0
        return image

    def test_at_the_border_are_background_and_enclosed_ones_missing(self, name):
        result = inpaint(self.image(name), None, SAMPLES[name].config, invalid="error")
        assert np.array_equal(result.filled, mask()) and not result.values[self.rim].any()
        assert (result.counts.outside, result.counts.invalid, result.counts.unfilled) == (self.rim.sum(), 0, 0)

    def test_named_by_the_mask_are_filled(self, name):
        named = mask(np.s_[:2, 8])
        assert np.array_equal(inpaint(self.image(name), named, SAMPLES[name].config).filled, mask() | named)

    def test_inside_a_domain_are_missing(self, name):
        result = inpaint(self.image(name), None, SAMPLES[name].config, domain=np.ones((12, 13)))
        assert np.array_equal(result.filled, self.rim | mask())

    def test_in_a_single_slice_are_as_in_an_image(self, name):
        result = inpaint(self.image(name)[:, :, None], None, SAMPLES[name].config)
        assert np.array_equal(result.filled[:, :, 0], mask())

    def test_under_the_mask_do_not_join_others_to_the_border(self, name):
        channel, image = mask(np.s_[2:4, 6]), self.image(name)
        expected = inpaint(image, channel, SAMPLES[name].config)
        image[channel] = 0
        assert np.array_equal(inpaint(image, channel, SAMPLES[name].config).values, expected.values)


@pytest.mark.parametrize("name", ["euclidean", "circle"])
def test_zero_is_a_value_where_it_is_a_point(name):
    assert inpaint(np.zeros((5, 6)), None, name).counts.known == 30


@pytest.mark.parametrize("limit", [0, 1, 2, 50])
def test_max_distance_counts_face_steps(limit):
    missing = mask(np.s_[2:, 3:11])
    reached = ndimage.distance_transform_cdt(missing, "taxicab") <= limit
    result = inpaint(SAMPLES["circle"].image(), missing, "circle", max_distance=limit, graph={"boundary": "periodic"})
    assert np.array_equal(result.filled, missing & reached)
    assert np.array_equal(np.isnan(result.values), ~reached)
    assert (result.counts.too_far, result.counts.unreachable) == ((~reached).sum(), 0)


def test_unreachable_is_not_hidden_by_max_distance_nor_cured_by_wrapping():
    image = np.array([1, np.nan, np.nan, 5, np.nan])
    result = inpaint(image, None, "euclidean", domain=[1, 1, 1, 0, 1], max_distance=1, graph={"boundary": "periodic"})
    np.testing.assert_array_equal(result.values, [1, 1, np.nan, 5, np.nan])
    assert dataclasses.asdict(result.counts) == {"outliers": 0} | {
        "known": 1, "missing": 3, "filled": 1, "unfilled": 2, "invalid": 0, "unreachable": 1, "too_far": 1, "outside": 1
    }  # fmt: skip


@pytest.mark.parametrize(
    ("dtype", "nodata", "left"),
    [("f4", None, np.nan), ("f4", -1, -1), ("i2", -1, -1), ("i2", None, 9), ("u1", -1, 9), ("i2", np.nan, 9)],
)
def test_unfilled_pixels_are_marked_where_the_type_allows(dtype, nodata, left):
    result = inpaint(np.array([3, 9, 9], dtype), [0, 1, 1], "euclidean", nodata=nodata, max_distance=1)
    np.testing.assert_array_equal(result.values, [3, 3, left])
    assert any("input.nodata" in warning for warning in result.warnings) == (left == 9)


class TestTruth:
    def test_error_is_over_the_filled_pixels_with_a_valid_truth(self):
        image = SAMPLES["sphere"].image()
        truth = image.copy()
        truth[4, 5] = np.nan
        truth[~mask()] = 7
        result = inpaint(image, mask(), "sphere", truth=truth)
        angles = np.arccos((result.values * truth).sum(-1)[mask()][1:])
        expected = {"mean": angles.mean(), "median": np.median(angles), "max": angles.max(), "pixels": 8}
        assert result.error == pytest.approx(expected)
        assert np.array_equal(result.values, inpaint(image, mask(), "sphere").values)

    def test_error_is_that_of_the_rounded_result_in_radians(self):
        image = np.full((12, 13), 350, np.int16)
        result = inpaint(image, mask(), "circle", range=[0, 360], truth=np.full((12, 13), 20.0))
        assert result.error["mean"] == pytest.approx(np.pi / 6)

    def test_may_be_in_another_form(self):
        tensors, phase = SAMPLES["spd"].image(), SAMPLES["circle"].image()
        packed = tensors.reshape(12, 13, 9)[..., [0, 1, 2, 4, 5, 8]]
        for name, plain, other in [("spd", tensors, packed), ("circle", phase, np.exp(1j * phase))]:
            expected = pytest.approx(inpaint(plain, mask(), name, truth=plain).error)
            assert inpaint(other, mask(), name, truth=plain).error == expected
            assert inpaint(plain, mask(), name, truth=other).error == expected

    def test_without_a_valid_point(self):
        result = inpaint(np.ones((12, 13)), mask(), "circle", truth=np.full((12, 13), np.nan))
        assert result.error is None and "truth" in result.warnings[0]

    @pytest.mark.parametrize("shape", [(13, 12, 3), (12, 13, 4), (12, 13)])
    def test_of_another_shape(self, shape):
        with pytest.raises(InputError, match=f"truth.*{re.escape(str(shape))}.*12, 13, 3"):
            inpaint(SAMPLES["sphere"].image(), mask(), "sphere", truth=np.ones(shape))


@pytest.mark.parametrize("options", [{"method": "auto"}, {"uncertainty": True}], ids=str)
def test_uncertainty_is_zero_where_known_and_nan_where_unfilled(options):
    missing = mask(np.s_[10:15, 10:15], shape=(32, 32))
    result = inpaint(SAMPLES["circle"].image((32, 32)), missing, "circle", max_distance=2, **options)
    assert not result.uncertainty[~missing].any() and np.isnan(result.uncertainty[12, 12])
    assert (result.uncertainty[result.filled] > 0).all()
    assert result.expected_error == pytest.approx(result.uncertainty[result.filled].mean(), 1e-5)


def test_a_mask_of_most_pixels_may_be_inverted():
    image = SAMPLES["circle"].image()
    assert "mask.invert" in inpaint(image, ~mask(), "circle").warnings[0]
    assert not inpaint(image, ~mask(np.s_[:, :3]), "circle", domain=mask(np.s_[:, :4])).warnings


@every_manifold
def test_no_known_pixel(sample):
    image = sample.image()
    with pytest.raises(InputError, match="mask.invert"):
        inpaint(image, np.ones((12, 13)), sample.config)
    with pytest.raises(InputError, match="domain.invert"):
        inpaint(image, None, sample.config, domain=np.zeros((12, 13)))
    image[mask()] = np.nan
    with pytest.raises(InputError, match="mask.invert"):
        inpaint(image, ~mask(), sample.config)
    with pytest.raises(InputError, match="No pixel is known") as refusal:
        inpaint(image * np.nan, None, sample.config)
    assert "invert" not in str(refusal.value)


@every_manifold
@pytest.mark.parametrize("keyword", ["missing", "domain"])
@pytest.mark.parametrize("shape", [(13, 12), (12, 12), (156,), (12, 13, 7), ()], ids=str)
def test_mask_of_another_shape(sample, keyword, shape):
    with pytest.raises(InputError, match=re.escape(str(shape)) + r".*\(12, 13\)") as refusal:
        inpaint(sample.image(), manifold=sample.config, **{keyword: np.ones(shape)})
    assert ("Transpose" in str(refusal.value)) == (shape == (13, 12))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"manifold": None}, "`manifold` is required"),
        ({"manifold": "spere"}, "Did you mean sphere"),
        ({"method": "best"}, "`method` must be one of"),
        ({"graph": {"neighbor": 3}}, "graph.neighbors"),
        ({"solver": {"step": 0}}, "solver.step"),
        ({"max_distance": -1}, "max_distance"),
        ({"range": [360, 0]}, "range"),
        ({"normalize": True}, "only for `sphere`"),
        ({"tensor_order": "fsl"}, "only for `spd`"),
        ({"manifold": "euclidean", "range": "data"}, "only for real `circle`"),
        ({"spacing": [1]}, "spacing"),
        ({"spacing": [1, 0]}, "spacing"),
        ({"threads": 0}, "threads"),
        ({"progress": True}, "progress"),
        ({"image": "phase.npy"}, "array of numbers"),
        ({"image": [[1], [2, 3]]}, "not an array"),
        ({"image": np.zeros((0, 4))}, "no image"),
        ({"image": 1.0}, "no image"),
        ({"image": np.zeros((2, 2, 2, 2))}, "up to 3 spatial axes"),
        ({"image": np.broadcast_to(0.0, (10**6, 10**6))}, "limit"),
        ({"image": np.ones((4, 4), complex), "manifold": "euclidean"}, "manifold: circle"),
        ({"image": np.ones((4, 4), int), "manifold": "rotation"}, "floating point"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        inpaint(**{"image": np.zeros((4, 4)), "manifold": "circle"} | arguments)


def test_spacing_decides_which_pixel_is_nearest():
    image = np.array([[9, 1, 9], [2, np.nan, 2], [9, 1, 9]])
    for spacing, nearest in [((1, 3), 1), (np.array([3, 1]), 2)]:
        assert inpaint(image, None, "euclidean", method="nearest", spacing=spacing).values[1, 1] == nearest


def test_progress_is_reported_and_nothing_printed(capfd, recwarn):
    calls, image = [], SAMPLES["sphere"].image()
    image[0, :3] = [[np.inf] * 3, [1e300] * 3, [np.nan] * 3]
    inpaint(image, mask(), "sphere", progress=lambda *call: calls.append(call))
    assert calls and all(isinstance(stage, str) and 0 <= done <= total for stage, done, total in calls)
    assert capfd.readouterr() == ("", "") and not recwarn


def test_a_method_that_breaks_down_gives_no_result(monkeypatch):
    def broken(problem, *others):
        return Estimate(np.full((len(problem.targets), 1), np.nan))

    monkeypatch.setattr(methods, "named", lambda name: Method(broken))
    with pytest.raises(FloatingPointError, match="not finite"):
        inpaint(np.ones((12, 13), np.uint8), mask(), "euclidean")


def test_docstring_examples():
    outcome = doctest.testmod(functions)
    assert outcome.attempted and not outcome.failed


def test_exports_load_on_first_use():
    assert all(callable(getattr(manifold_inpaint, name)) for name in manifold_inpaint.__all__)
    assert "inpaint" in dir(manifold_inpaint) and not hasattr(manifold_inpaint, "survey")
    code = "import sys, manifold_inpaint; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_examples_in_the_manual(repository, capsys):
    page = (repository / "docs" / "python.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    exec(code, {})
    promised = re.findall(r"print\(.*\)  # (.*)", code)
    assert promised and capsys.readouterr().out.splitlines()[-len(promised) :] == promised
