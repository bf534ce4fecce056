import gzip

import nibabel
import numpy as np
import pytest
from format_samples import AFFINE, load_nifti, noise, read, rewrite, save_nifti, with_corner, write_map

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("order", ["<", ">"])
def test_the_header_and_its_extensions_are_kept_byte_for_byte(tmp_path, kind, order):
    values = noise((4, 5, 6, 1, 6))
    image = kind(values, AFFINE, kind.header_class(endianness=order))
    image.header.set_intent("symmetric matrix", (0,))
    image.header.set_qform(np.diag([2, 2, 4, 1]), code=1)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"eddy corrected"))
    image.to_filename(tmp_path / "a.nii")
    with formats.open_image(tmp_path / "a.nii") as source:
        assert (source.shape, source.spacing(range(3)), source.description.components.order) == (
            (4, 5, 6, 6),
            (2, 2, 4),
            "ants",
        )
        np.testing.assert_array_equal(source.read(), values[:, :, :, 0])
    rewrite(tmp_path / "a.nii", tmp_path / "b.nii.gz")
    assert gzip.decompress((tmp_path / "b.nii.gz").read_bytes()) == (tmp_path / "a.nii").read_bytes()


def save_scaled(path, raw, slope, intercept):
    image = nibabel.Nifti1Image(raw, AFFINE)
    image.header.set_slope_inter(slope, intercept)
    image.to_filename(path)


def test_scaled_floats_keep_their_stored_bits(tmp_path):
    raw = noise((4, 5, 6))
    raw[1, 1, :2] = np.nan, 1e-30
    save_scaled(tmp_path / "a.nii", raw, 0.00117, 3)
    np.testing.assert_array_equal(read(tmp_path / "a.nii"), load_nifti(tmp_path / "a.nii"))
    assert not rewrite(tmp_path / "a.nii", tmp_path / "b.nii", with_corner(3.001))
    result = nibabel.load(tmp_path / "b.nii").dataobj
    assert result[0, 0, 0] == pytest.approx(3.001, rel=1e-9)
    assert result.get_unscaled().ravel()[1:].tobytes() == raw.ravel()[1:].tobytes()


@pytest.mark.parametrize(("value", "kept", "note"), [(101.2, 102, "steps of 2"), (1e6, 61438, "1 were clipped")])
def test_scaled_integers_are_rounded_with_a_warning(tmp_path, value, kept, note):
    save_scaled(tmp_path / "a.nii", noise((4, 5, 6), "i2"), 2, -4096)
    (warning,) = rewrite(tmp_path / "a.nii", tmp_path / "b.nii", with_corner(value))
    assert note in warning
    np.testing.assert_array_equal(load_nifti(tmp_path / "b.nii"), with_corner(kept)(load_nifti(tmp_path / "a.nii")))


def test_a_companion_map_has_the_affine_but_not_the_scaling(tmp_path):
    save_scaled(tmp_path / "a.nii", noise((4, 5, 6, 3), "i2"), 2, -4096)
    errors = noise((4, 5, 6))
    write_map(tmp_path / "a.nii", tmp_path / "b.nii.gz", errors)
    np.testing.assert_array_equal(load_nifti(tmp_path / "b.nii.gz"), errors, strict=True)
    np.testing.assert_array_equal(nibabel.load(tmp_path / "b.nii.gz").affine, AFFINE)


@pytest.mark.parametrize(("shift", "flip", "differs"), [(1e-4, 1, False), (1, 1, True), (0, -1, True)])
def test_affines_are_compared_to_within_rounding(tmp_path, shift, flip, differs):
    other = AFFINE @ np.diag([flip, 1, 1, 1])
    other[1, 3] += shift
    save_nifti(tmp_path / "a.nii", noise((4, 5, 6, 3)))
    save_nifti(tmp_path / "b.nii", noise((4, 5, 6, 1)), other)
    with formats.open_image(tmp_path / "a.nii") as image, formats.open_image(tmp_path / "b.nii") as mask:
        assert mask.mask_shape == (4, 5, 6)
        assert ("affine" in (formats.turn_to_match(mask, image) or "")) == differs


@pytest.mark.parametrize("target", ["b.hdr", "b.img", "b.img.gz", "b.nii"])
@pytest.mark.parametrize("name", ["a.hdr", "a.img", "a.hdr.gz", "A.HDR", "a.nii.gz"])
def test_a_pair_is_named_by_either_half_and_converts_to_one_file_and_back(tmp_path, name, target):
    image = (nibabel.Nifti1Image if ".nii" in name else nibabel.Nifti1Pair)(values := noise((4, 5, 6)), AFFINE)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"resliced"))
    image.to_filename(tmp_path / name)
    with formats.open_image(tmp_path / name) as source:
        assert set(source.files) == set(tmp_path.iterdir())
    rewrite(tmp_path / name, tmp_path / target, with_corner(9))
    result = nibabel.load(tmp_path / target)
    np.testing.assert_array_equal(result.dataobj, with_corner(9)(values))
    assert np.array_equal(result.affine, AFFINE) and result.header.extensions == image.header.extensions


def test_half_a_pair_and_an_analyze_image_are_named(tmp_path):
    nibabel.Nifti1Pair(noise((4, 5, 6)), AFFINE).to_filename(tmp_path / "a.hdr")
    (tmp_path / "a.img").unlink()
    with pytest.raises(InputError, match="a.img is not there"):
        read(tmp_path / "a.hdr")
    nibabel.AnalyzeImage(noise((4, 5, 6)), AFFINE).to_filename(tmp_path / "b.hdr")
    with pytest.raises(InputError, match="Analyze 7.5.*NIfTI"):
        read(tmp_path / "b.img")
