"""Damaged, mislabelled and oversized files, and outputs that cannot be written."""

import gzip
import io
import struct
import sys
import zipfile
import zlib

import h5py
import nibabel
import numpy as np
import pytest
import tifffile
from ebsd_samples import ang, ctf, grains
from format_samples import STACKS, noise, read, rewrite, save_nifti, save_png, save_raster
from numpy.lib.format import write_array_header_1_0
from PIL import Image

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError

SAVERS = {name: (save, noise((5, 20, 20))) for name, (save, _) in STACKS.items()} | {
    "a.png": (save_png, noise((20, 20, 3), "u1")),
    "deep.png": (save_png, noise((20, 20, 3), "u2")),
    "a.jpg": (lambda path, values: Image.fromarray(values).save(path), noise((40, 40), "u1")),
}
HUGE = (1_000_000, 1_000_000)


def make(folder, name):
    save, values = SAVERS[name]
    save(folder / name, values)
    return folder / name


@pytest.mark.parametrize("share", [0, 0.01, 0.3, 0.8])
@pytest.mark.parametrize("name", SAVERS)
def test_a_truncated_file_is_refused_by_name(tmp_path, name, share, capfd):
    path = make(tmp_path, name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=name):
        read(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name", ["a.npz", "a.mat", "a.nii.gz", "a.png", "deep.png", "zipped.tif", "chunked.h5", "a.nrrd"]
)
def test_a_changed_byte_in_compressed_data_is_noticed(tmp_path, name):
    path = make(tmp_path, name)
    data = bytearray(path.read_bytes())
    data[len(data) * 3 // 4] ^= 0x10
    path.write_bytes(data)
    with pytest.raises(InputError, match=name):
        read(path)


@pytest.mark.parametrize(
    "extension",
    [".npy", ".npz", ".h5", ".mat", ".nii", ".nii.gz", ".tif", ".png", ".jpg", ".vrt", ".ctf", ".ang", ".xyz"]
    + [".nc", ".grd", ".nrrd", ".nhdr", ".hdr", ".cpr", ".crc", ".h5oina", ".oh5"],
)
@pytest.mark.parametrize(
    "content", [b"<html>404 Not Found</html>\n", noise(3000, "u1").tobytes()], ids=["text", "noise"]
)
def test_other_content_is_refused_by_name(tmp_path, extension, content):
    (path := tmp_path / f"scan{extension}").write_bytes(content)
    with pytest.raises(InputError, match=f"scan{extension}"):
        read(path)


@pytest.mark.parametrize(
    ("name", "label", "advice"),
    [
        ("a.npy", "b.h5", "NPY data. Rename it to end in .npy"),
        ("a.npz", "b.npy", "end in .npz"),
        ("a.h5", "b.mat", "HDF5 data"),
        ("a.nii.gz", "b.nii", "end in .nii.gz"),
        ("a.nii", "b.nii.gz", "end in .nii$"),
        ("a.jpg", "b.png", "JPEG data"),
        ("a.png", "b.ctf", "PNG data"),
        ("a.npy", "b", "unknown extension"),
    ],
)
def test_a_mislabelled_file_is_told_for_what_it_is(tmp_path, name, label, advice):
    with pytest.raises(InputError, match=advice):
        read(make(tmp_path, name).rename(tmp_path / label))


def test_one_kind_of_ebsd_text_is_not_taken_for_the_other(tmp_path):
    (tmp_path / "a.ang").write_text(ctf(grains(3, 4)))
    (tmp_path / "a.ctf").write_text(ang(grains(3, 4)))
    for name, advice in (("a.ang", "end in .ctf"), ("a.ctf", "end in .ang")):
        with pytest.raises(InputError, match=advice):
            read(tmp_path / name)


def huge_npy():
    write_array_header_1_0(file := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": HUGE})
    return file.getvalue()


def huge_nifti():
    header = nibabel.Nifti1Header()
    header.set_data_shape((30_000,) * 3)
    return header.binaryblock + bytes(100)


def write_huge(path):
    match path.name:
        case "a.npy":
            path.write_bytes(huge_npy())
        case "a.npz":
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("a.npy", huge_npy())
        case "a.h5":
            with h5py.File(path, "w") as file:
                file.create_dataset("a", HUGE, "f8", chunks=(100, 100))
        case "a.nii":
            path.write_bytes(huge_nifti())
        case "a.nii.gz":
            path.write_bytes(gzip.compress(huge_nifti()))
        case "a.mat":
            STACKS["a.mat"][0](path, np.ones((3, 3)))
            data = path.read_bytes()
            matrix = zlib.decompress(data[136:]).replace(struct.pack("<ii", 3, 3), struct.pack("<ii", *HUGE))
            path.write_bytes(data[:128] + matrix)
        case "a.png":
            save_png(path, noise((3, 3), "u1"))
            data = path.read_bytes()
            header = b"IHDR" + struct.pack(">II", *HUGE) + data[24:29]
            path.write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
        case "a.tif":
            tifffile.imwrite(path, noise((3, 3)), metadata=None)
            with tifffile.TiffFile(path, mode="r+") as file:
                for tag in ("ImageWidth", "ImageLength"):
                    file.pages[0].tags[tag].overwrite(HUGE[0])
        case "a.bmp":
            Image.new("L", (3, 3)).save(path)
            path.write_bytes(path.read_bytes().replace(struct.pack("<ii", 3, 3), struct.pack("<ii", *HUGE)))
        case "a.vrt":
            path.write_text('<VRTDataset rasterXSize="9999999" rasterYSize="999999"><VRTRasterBand/></VRTDataset>')


@pytest.mark.parametrize(
    "name", ["a.npy", "a.npz", "a.h5", "a.nii", "a.nii.gz", "a.mat", "a.png", "a.tif", "a.bmp", "a.vrt"]
)
def test_a_header_that_asks_for_terabytes_is_refused_on_opening(tmp_path, name):
    write_huge(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}.*limit"):
        formats.open_image(tmp_path / name)


def test_an_array_larger_than_memory_is_read_only_as_a_stack(tmp_path, monkeypatch):
    monkeypatch.setattr("manifold_inpaint.limits.memory_limit", lambda: 2000)
    with formats.open_image(make(tmp_path, "a.h5")) as source:
        assert source.read(0, 1).shape == (20, 20)
        with pytest.raises(InputError, match="limit.*input.stack"):
            source.read()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.array([{}], object), "pickled"),
        (np.array(["a", "b"]), "not numbers"),
        (np.zeros(3, "f4,f4"), "not numbers"),
        (np.zeros((0, 4)), "no image"),
        (np.float64(3), "no image"),
    ],
)
def test_an_array_that_is_no_image_is_refused(tmp_path, values, cause):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.npy")


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "a.npy")
    with pytest.raises(InputError, match="folder"):
        read(tmp_path)
    with pytest.raises(InputError, match="Remove `dataset`"):
        read(make(tmp_path, "a.npy"), dataset="phase")


@pytest.mark.parametrize(
    ("name", "library", "extra"),
    [
        ("a.nii.gz", "nibabel", "nifti"),
        ("geo.tif", "rasterio", "geo"),
        ("a.unw.vrt", "rasterio", "geo"),
        ("a.nc", "netCDF4", "netcdf"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, library, extra):
    path, plain = make(tmp_path, name), make(tmp_path, "pages.tif")
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf'{name}.*pip install ".\[{extra}\]"'):
        read(path)
    rewrite(plain, tmp_path / "plain.tif")
    if not name.endswith(".tif"):
        with pytest.raises(InputError, match=rf'".\[{extra}\]"'):
            rewrite(plain, tmp_path / f"out-{name}")


@pytest.mark.parametrize(
    ("target", "dataset", "cause"),
    [
        ("b.xyz", None, "extension '.xyz' is unknown"),
        ("b.jpg", None, "only read"),
        ("b.png", None, "not float32"),
        ("b.ctf", None, "only made as the result of another"),
        ("b.mat", "2 words", "cannot name a MATLAB variable"),
        ("b.h5", "/", "cannot name an HDF5 array"),
        ("a.npy/b.npy", None, "not a folder"),
        ("folder.npy", None, "is a folder"),
        ("a.npy", None, "is an input"),
        ("b" * 300 + ".npy", None, "cannot be written"),
    ],
)
def test_an_impossible_output_is_refused_before_anything_is_written(tmp_path, target, dataset, cause):
    (tmp_path / "folder.npy").mkdir()
    with formats.open_image(make(tmp_path, "a.npy")) as source, pytest.raises(InputError, match=cause):
        formats.result_writer(tmp_path / target, source, dataset)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.npy", "folder.npy"]


def test_a_folder_without_write_permission_is_refused(tmp_path, monkeypatch):
    def refuse(**options):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # permissions do not bind root
    with pytest.raises(InputError, match="not writable"):
        formats.atomic.check_writable(tmp_path / "new" / "a.npy")


def test_a_truncated_geotiff_or_raw_file_is_not_read_as_zeros(tmp_path):
    save_raster(tmp_path / "plain.tif", noise((60, 60)))
    make(tmp_path, "a.unw.vrt")
    for cut, opened in (("plain.tif", "plain.tif"), ("a.unw", "a.unw.vrt")):
        (tmp_path / cut).write_bytes((tmp_path / cut).read_bytes()[:-4])
        with pytest.raises(InputError, match=f"{cut}.*truncated"):
            read(tmp_path / opened)


def test_damage_in_a_band_that_is_only_copied_is_still_the_fault_of_the_input(tmp_path):
    save_nifti(path := tmp_path / "a.nii.gz", noise((30, 30, 30, 3)))
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="a.nii.gz.*damaged or incomplete"):
        rewrite(path, tmp_path / "b.nii", band=1)
    assert list(tmp_path.iterdir()) == [path]
