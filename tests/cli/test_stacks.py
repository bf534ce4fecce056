"""A stack gives what its images give one by one."""

import tracemalloc

import nibabel
import numpy as np
import pytest

from manifold_inpaint import inpaint


@pytest.fixture
def images(fringes):
    return np.stack([fringes, -fringes, fringes[::-1]])


@pytest.fixture
def masks(hole):
    return np.stack([hole, np.roll(hole, 3, axis=1), hole & (np.arange(17) < 7)])


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("shared_mask", [True, False])
def test_any_axis(run_job, images, masks, axis, shared_mask):
    np.save("stack.npy", np.moveaxis(images, 0, axis))
    masks = np.stack([masks[0]] * 3) if shared_mask else masks
    mask = masks[0] if shared_mask else np.moveaxis(masks, 0, axis)
    source = {"path": "stack.npy", "stack": axis}
    result, report = run_job("--set=output.filled=f.npy", input=source, mask=mask, truth="stack.npy", manifold="circle")

    expected = np.stack([inpaint(*pair, "circle").values for pair in zip(images, masks, strict=True)])
    assert np.array_equal(np.moveaxis(result, axis, 0), expected)
    assert np.array_equal(np.moveaxis(np.load("f.npy"), axis, 0), masks)
    assert [each["filled"] for each in report["images"]] == masks.sum(axis=(1, 2)).tolist()
    assert report["filled"] == masks.sum()
    assert report["error"]["mean"] == pytest.approx(np.abs(np.angle(np.exp(1j * (expected - images))))[masks].mean())


@pytest.mark.parametrize(
    ("order", "point_axes", "mask_order"),
    [("nhwp", "last", "nhw"), ("hwpn", "last", "hwn"), ("nphw", "first", "nhw"), ("pnhw", "first", "nhw")],
)
def test_points_with_axes_of_their_own(run_job, images, masks, order, point_axes, mask_order):
    vectors = np.stack([images, 2 * images], axis=-1)
    np.save("stack.npy", np.einsum(f"nhwp->{order}", vectors))
    source = {"path": "stack.npy", "stack": order.index("n"), "point_axes": point_axes}
    result, _ = run_job(input=source, mask=np.einsum(f"nhw->{mask_order}", masks), manifold="euclidean")
    expected = [inpaint(*pair, "euclidean").values for pair in zip(vectors, masks, strict=True)]
    assert np.array_equal(np.einsum(f"{order}->nhwp", result), expected)


def test_none_makes_a_volume(run_job, images, masks):
    np.save("volume.npy", images)
    result, report = run_job(input={"path": "volume.npy", "stack": "none"}, mask=masks, manifold="circle")
    assert np.array_equal(result, inpaint(images, masks, "circle").values) and "images" not in report


def test_slices_of_a_nifti_volume_keep_their_spacing(run_job, images, masks):
    nibabel.save(nibabel.Nifti1Image(images, np.diag([5.0, 1, 3, 1])), "slices.nii")
    result, _ = run_job(input={"path": "slices.nii", "stack": 0}, mask=masks, manifold="circle", method="smooth")
    assert np.array_equal(result[1], inpaint(images[1], masks[1], "circle", method="smooth", spacing=[1, 3]).values)


def test_empty_images_are_unreachable_with_one_warning(run_job, images, hole):
    images[[0, 2]] = np.nan
    np.save("stack.npy", images)
    result, report = run_job(input={"path": "stack.npy", "stack": 0}, mask=hole, manifold="circle", code=3)
    assert (report["filled"], report["unreachable"]) == (12, 2 * hole.size)
    assert np.isfinite(result).all(axis=(1, 2)).tolist() == [False, True, False]
    assert [warning.partition(":")[0] for warning in report["warnings"]] == ["Image 0 and likewise 1 more"]


def test_the_range_is_detected_over_the_whole_stack(run_job, fringes, hole):
    stack = np.stack([fringes, 30 * fringes])
    np.save("stack.npy", stack)
    _, report = run_job(input={"path": "stack.npy", "stack": 0, "range": "data"}, mask=hole, manifold="circle")
    assert report["config"]["input"]["range"] == pytest.approx([stack[1][~hole].min(), stack[1][~hole].max()])


def test_a_bad_image_is_named_and_nothing_is_written(mfinpaint, write_job, tmp_path):
    stack = np.tile([0.0, 0, 1], (3, 4, 4, 1))
    stack[2, 0, 0] *= 2
    np.save("stack.npy", stack)
    job = write_job(input={"path": "stack.npy", "stack": 0, "invalid": "error"}, manifold="sphere")
    assert "stack.npy, image 2: " in mfinpaint("run", job, code=2).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["job.yaml", "stack.npy"]


def test_memory_does_not_grow_with_the_stack(mfinpaint, write_job, fringes, hole):
    image = np.tile(fringes, (26, 22))
    mask = np.pad(hole, [(0, n - m) for n, m in zip(image.shape, hole.shape, strict=True)])
    job = write_job(input={"path": "stack.npy", "stack": 0}, mask=mask, manifold="circle")
    peaks = []
    for count in (1, 4, 40):  # the first loads the kernels
        np.save("stack.npy", np.broadcast_to(image, (count, *image.shape)))
        tracemalloc.start()
        mfinpaint("run", job)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
