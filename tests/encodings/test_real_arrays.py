"""Arrays from users' tools, loaded with the libraries that their users would take."""

import numpy as np
import pytest
from scipy.io import loadmat

from manifold_inpaint import InputError, inpaint


@pytest.fixture
def nifti(shared_files):
    nibabel = pytest.importorskip("nibabel")
    return lambda name: np.asarray(nibabel.load(shared_files / name).dataobj)


def test_matlab_tensors(shared_files):
    image = loadmat(shared_files / "camino.mat")["fn"]
    result = inpaint(image, None, "spd", point_axes="first")
    counts = result.counts
    assert counts.invalid == 11 and counts.outside + counts.missing == 8406 + 11
    assert np.linalg.eigvalsh(np.moveaxis(result.values[:, :, result.filled], -1, 0)).min() > 0
    with pytest.raises(InputError, match="input.point_axes|manifold"):
        inpaint(image, None, "spd")


def test_two_layouts_of_one_brain_give_one_result(nifti):
    fsl, ants = (
        inpaint(nifti(f"tensor-{order}.nii.gz"), None, "spd", domain=nifti("brain-mask.nii.gz"))
        for order in ("fsl", "ants")
    )
    assert (fsl.settings["tensor_order"], ants.settings["tensor_order"]) == ("fsl", "ants")
    assert fsl.counts.invalid == fsl.counts.filled == 634 and fsl.counts.known == 57_098 - 634
    assert np.array_equal(fsl.values, ants.values[:, :, :, 0, [0, 1, 3, 2, 4, 5]])
    assert inpaint(fsl.values, None, "spd").counts.invalid == 0


def test_fibres_without_a_domain(nifti):
    result = inpaint(nifti("fibres.nii.gz"), None, "axis")
    assert (result.counts.known, result.counts.invalid, result.counts.unfilled) == (57_098, 0, 0)


def test_scaled_mri_phase(nifti):
    echo = nifti("mri-phase.nii")[..., 2]
    assert "input.range" in inpaint(echo, None, "circle").warnings[0]
    assert inpaint(echo, None, "circle", range="data").settings["range"] == pytest.approx((-0.0037, 0.0037), 0.01)


def test_mask_with_zero_at_the_gaps(shared_files):
    arrays = loadmat(shared_files / "vesuvius.mat")
    assert "mask.invert" in inpaint(arrays["V"], arrays["Mask"], "circle", max_distance=0).warnings[0]


def test_normal_map_on_white(shared_files):
    image = pytest.importorskip("imagecodecs").imread(shared_files / "normals-16bit.png")
    result = inpaint(image, None, "sphere")
    assert (result.counts.known, result.counts.invalid) == (43_638, 0)
