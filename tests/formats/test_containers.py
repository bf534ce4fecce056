"""NPY, NPZ, HDF5 and MAT: named arrays, and all that lies beside them."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from format_samples import load_hdf5, noise, read, rewrite, save_hdf5, save_mat73, with_corner

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError
from manifold_inpaint.formats.matlab import mat as matlab

VALUES = noise((6, 7), "f8")
CHANGED = with_corner(9)(VALUES.copy())


@pytest.mark.parametrize("dtype", [">f8", "f2", "<f4", ">c8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_npy_keeps_its_type_byte_order_and_layout(tmp_path, dtype, order):
    np.save(tmp_path / "a.npy", np.asarray(noise((4, 5, 3), dtype), order=order))
    rewrite(tmp_path / "a.npy", tmp_path / "b.npy")
    assert (tmp_path / "a.npy").read_bytes() == (tmp_path / "b.npy").read_bytes()


def test_the_only_array_needs_no_name_and_several_are_listed(tmp_path):
    np.savez(tmp_path / "one.npz", phase=VALUES, looks=4, note="text")
    np.testing.assert_array_equal(read(tmp_path / "one.npz"), VALUES)
    np.savez(tmp_path / "two.npz", phase=VALUES, coherence=VALUES)
    with pytest.raises(InputError, match=r"several arrays.*phase \(6, 7\), coherence \(6, 7\)"):
        read(tmp_path / "two.npz")
    with pytest.raises(InputError, match="Did you mean 'phase'"):
        read(tmp_path / "two.npz", dataset="phaze")


def test_npz_keeps_its_other_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", phase=VALUES, note="text", pickled=np.array([{"a": 1}]))
    rewrite(tmp_path / "a.npz", tmp_path / "b.npz", with_corner(9))
    with np.load(tmp_path / "b.npz", allow_pickle=True) as result:
        assert (list(result), result["note"], result["pickled"][0]) == (["phase", "note", "pickled"], "text", {"a": 1})
        np.testing.assert_array_equal(result["phase"], CHANGED)


@pytest.mark.parametrize("name", [None, "/new/$filled <5%>"])
def test_hdf5_keeps_other_arrays_attributes_and_compression(tmp_path, name):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update({"WAVELENGTH": "0.055", "NO_DATA_VALUE": "none"})
        file.create_dataset("scan/phase", data=VALUES, compression="gzip").attrs["unit"] = np.bytes_("radian")
        file["date"] = np.array([b"20200101", b"20200113"])
        file["y"] = np.arange(6)
        file["y"].make_scale()
        file["scan/phase"].dims[0].attach_scale(file["y"])
    with formats.open_image(tmp_path / "a.h5") as source:
        assert (source.dataset, source.nodata) == ("/scan/phase", None)
    rewrite(tmp_path / "a.h5", tmp_path / "b.h5", with_corner(9), name, dataset="scan/phase")
    with h5py.File(tmp_path / "b.h5") as file:
        result = file[name or "scan/phase"]
        np.testing.assert_array_equal(result, CHANGED)
        np.testing.assert_array_equal(file["scan/phase"], VALUES if name else CHANGED)
        assert (result.compression, result.attrs["unit"], result.dims[0][0].name) == ("gzip", b"radian", "/y")
        assert (file.attrs["WAVELENGTH"], file["date"][1]) == ("0.055", b"20200113")


@pytest.mark.parametrize("name", ["scan", "scan/phase/filled"])
def test_an_output_name_may_not_displace_a_group_or_lie_under_an_array(tmp_path, name):
    save_hdf5(tmp_path / "a.h5", VALUES, "scan/phase")
    with pytest.raises(InputError, match="clashes"):
        rewrite(tmp_path / "a.h5", tmp_path / "b.h5", name=name)


def test_hdf5_declares_its_nodata(tmp_path):
    save_hdf5(tmp_path / "a.h5", VALUES)
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["phase"].attrs["_FillValue"] = [-9999.0]
    with formats.open_image(tmp_path / "a.h5") as source:
        assert source.nodata == -9999


def test_plain_hdf5_that_is_named_as_netcdf_is_told_its_extension(tmp_path):
    save_hdf5(tmp_path / "a.nc", VALUES)
    with pytest.raises(InputError, match=r"Rename it to end in \.h5"):
        read(tmp_path / "a.nc")


@pytest.fixture(params=["virtual", "link", "linked group", "storage"])
def referring(request, tmp_path):
    """An HDF5 file whose /scan/phase lies in another file, and that file."""
    path, other = tmp_path / "a.h5", tmp_path / "other.h5"
    save_hdf5(other, VALUES)
    with h5py.File(path, "w") as file:
        if request.param == "virtual":
            layout = h5py.VirtualLayout(VALUES.shape, VALUES.dtype)
            layout[...] = h5py.VirtualSource(other.name, "phase", VALUES.shape)
            file.create_virtual_dataset("scan/phase", layout)
        elif request.param == "link":
            file["scan/phase"] = h5py.ExternalLink(other.name, "phase")
        elif request.param == "linked group":
            file["scan"] = h5py.ExternalLink(other.name, "/")
        else:
            VALUES.tofile(other)
            file.create_dataset("scan/phase", VALUES.shape, VALUES.dtype, external=str(other))
    return path, other


def test_a_result_never_writes_through_to_another_file(tmp_path, referring):
    path, other = referring
    before = other.read_bytes()
    rewrite(path, tmp_path / "b.h5", with_corner(9), dataset="scan/phase")
    with pytest.raises(InputError, match="is an input"):
        rewrite(path, other, dataset="scan/phase")
    assert other.read_bytes() == before
    other.unlink()
    np.testing.assert_array_equal(load_hdf5(tmp_path / "b.h5", "scan/phase"), CHANGED)


def test_an_array_whose_source_is_gone_is_not_read_as_zeros(referring):
    path, other = referring
    other.unlink()
    with pytest.raises(InputError, match="other.h5.*gone"):
        read(path, dataset="scan/phase")


def test_links_that_break_in_the_output_folder_are_reported(tmp_path, referring):
    path, _ = referring
    with h5py.File(path, "r+") as file:
        file["own"], file["far"] = VALUES, h5py.ExternalLink("other.h5", "phase")
    assert not rewrite(path, tmp_path / "b.h5", dataset="own")
    assert "refer to other.h5" in rewrite(path, tmp_path / "elsewhere" / "b.h5", dataset="own")[0]


def test_an_older_output_that_is_open_elsewhere_is_replaced_and_not_truncated(tmp_path):
    save_hdf5(tmp_path / "a.h5", VALUES)
    save_hdf5(tmp_path / "b.h5", VALUES)
    with h5py.File(tmp_path / "b.h5") as viewer:
        rewrite(tmp_path / "a.h5", tmp_path / "b.h5", with_corner(9))
        np.testing.assert_array_equal(viewer["phase"], VALUES)
    np.testing.assert_array_equal(load_hdf5(tmp_path / "b.h5"), CHANGED)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", [None, "filled"])
def test_mat5_keeps_every_other_variable(tmp_path, compressed, name):
    others = {"title": "scan", "cells": np.array([[1, "a"]], object), "sparse": scipy.sparse.eye(3), "s": {"a": 2}}
    scipy.io.savemat(tmp_path / "a.mat", {"n": 3, "V": VALUES} | others, do_compression=compressed)
    rewrite(tmp_path / "a.mat", tmp_path / "b.mat", with_corner(9), name)
    before, after = (scipy.io.loadmat(tmp_path / file) for file in ("a.mat", "b.mat"))
    np.testing.assert_array_equal(after.pop(name or "V"), CHANGED)
    assert repr(after) == repr({key: value for key, value in before.items() if name or key != "V"})


@pytest.mark.parametrize("values", [noise((3, 3, 4, 5), "c8"), noise((1, 3), "u1"), noise((4, 5), "i8"), VALUES > 0])
def test_mat5_classes_are_read_and_kept(tmp_path, values):
    scipy.io.savemat(tmp_path / "a.mat", {"V": values})
    np.testing.assert_array_equal(read(tmp_path / "a.mat"), values, strict=True)
    rewrite(tmp_path / "a.mat", tmp_path / "b.mat")
    assert scipy.io.whosmat(tmp_path / "b.mat") == scipy.io.whosmat(tmp_path / "a.mat")
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "b.mat")["V"], values)


def test_whole_doubles_that_matlab_stored_as_bytes_can_be_filled_with_fractions(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"V": np.arange(6, dtype="u1").reshape(2, 3)})
    data = bytearray((tmp_path / "a.mat").read_bytes())
    data[144] = 6  # the class: double
    (tmp_path / "a.mat").write_bytes(data)
    rewrite(tmp_path / "a.mat", tmp_path / "b.mat", with_corner(0.5))
    assert scipy.io.loadmat(tmp_path / "b.mat")["V"].tolist() == [[0.5, 1, 2], [3, 4, 5]]


def test_the_pointer_to_matlab_objects_follows_them(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"V": VALUES}, do_compression=True)
    scipy.io.savemat(tmp_path / "tail.mat", {"objects": 1})
    first, tail = (tmp_path / "a.mat").read_bytes(), (tmp_path / "tail.mat").read_bytes()[128:]
    (tmp_path / "a.mat").write_bytes(first[:116] + struct.pack("<Q", len(first)) + first[124:] + tail)
    rewrite(tmp_path / "a.mat", tmp_path / "b.mat", np.zeros_like)
    result = (tmp_path / "b.mat").read_bytes()
    assert result[struct.unpack_from("<Q", result, 116)[0] :] == tail


def test_files_written_by_matlab_itself_are_read_as_scipy_reads_them(tmp_path):
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    kinds = ("3dmatrix", "complex", "double", "matrix")
    files = [file for kind in kinds for file in folder.glob(f"test{kind}_[67]*.mat")]
    if not files:
        pytest.skip("SciPy was installed without its test data")
    for file in files:  # some are big-endian
        ((name, _, _),) = scipy.io.whosmat(file)
        np.testing.assert_array_equal(read(file), scipy.io.loadmat(file)[name])
        rewrite(file, tmp_path / "b.mat", np.negative)
        np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "b.mat")[name], -read(file))


def test_mat73_has_reversed_axes_compound_complex_numbers_and_its_header(tmp_path):
    signal = noise((4, 5, 6), "c16")
    save_mat73(tmp_path / "a.mat", signal=signal, known=VALUES > 0)
    np.testing.assert_array_equal(read(tmp_path / "a.mat", dataset="signal"), signal, strict=True)
    np.testing.assert_array_equal(read(tmp_path / "a.mat", dataset="known"), VALUES > 0, strict=True)
    rewrite(tmp_path / "a.mat", tmp_path / "b.mat", np.conj, dataset="signal")
    assert (tmp_path / "b.mat").read_bytes()[:512] == (tmp_path / "a.mat").read_bytes()[:512]
    with h5py.File(tmp_path / "b.mat") as file:
        assert (set(file), file["signal"].attrs["MATLAB_class"]) == ({"signal", "known"}, b"double")
        np.testing.assert_array_equal(file["signal"]["imag"], -signal.imag.T)


@pytest.mark.parametrize(("values", "kind"), [(noise((4, 5), "c8"), b"single"), (VALUES > 0, b"logical")])
def test_an_array_too_large_for_mat5_is_written_as_mat73(tmp_path, monkeypatch, values, kind):
    monkeypatch.setattr(matlab, "_VERSION_5_BYTES", 10)
    np.save(tmp_path / "a.npy", values)
    rewrite(tmp_path / "a.npy", tmp_path / "b.mat")
    assert scipy.io.matlab.matfile_version(tmp_path / "b.mat") == (2, 0)
    with h5py.File(tmp_path / "b.mat") as file:
        assert (file["image"].shape, file["image"].attrs["MATLAB_class"]) == (values.shape[::-1], kind)
    np.testing.assert_array_equal(read(tmp_path / "b.mat"), values, strict=True)
