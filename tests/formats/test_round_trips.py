"""What holds for every format."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from format_samples import STACKS, load_nifti, load_png, noise, read, rewrite, save_png, with_corner, write_map
from hypothesis import given
from hypothesis import strategies as st

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError
from manifold_inpaint.formats import lazy

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("name", STACKS)
def test_a_stack_is_read_and_written_an_image_at_a_time_in_any_order(tmp_path, name, axis):
    save, load = STACKS[name]
    values, target = noise((6, 7, 8)), tmp_path / "new" / "folder" / name
    save(tmp_path / name, values)
    with formats.open_image(tmp_path / name) as source, formats.result_writer(target, source, None, axis) as writer:
        assert (source.shape, source.dtype) == (values.shape, values.dtype)
        for index in np.random.default_rng(0).permutation(values.shape[axis]).tolist():
            image = source.read(axis, index)
            np.testing.assert_array_equal(image, values.take(index, axis))
            writer.write(2 * image, index)
        assert not target.exists()
    np.testing.assert_array_equal(load(target), 2 * values, strict=True)
    np.testing.assert_array_equal(load(tmp_path / name), values)
    assert set(target.parent.iterdir()) == set(writer.files)


@pytest.mark.parametrize("name", STACKS)
def test_a_result_of_one_band_keeps_the_others(tmp_path, name):
    save, load = STACKS[name]
    values = noise((5, 6, 7, 2) if load is load_nifti else (2, 6, 7))
    band = values[..., 1] if load is load_nifti else values[1]
    save(tmp_path / name, values)
    np.testing.assert_array_equal(read(tmp_path / name, band=2), band)
    rewrite(tmp_path / name, tmp_path / f"out-{name}", with_corner(9), band=2)
    with_corner(9)(band)
    np.testing.assert_array_equal(load(tmp_path / f"out-{name}"), values)
    with pytest.raises(InputError, match="no band 3.* 1 to 2"):
        read(tmp_path / name, band=3)


@pytest.mark.parametrize("dtype", ["u1", ">i2", "f2", ">f4", "f8", "c8"])
@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.h5", "a.mat", "a.nii.gz", "pair.img", "pages.tif", "a.unw.vrt"])
def test_an_array_can_be_written_in_another_format(tmp_path, name, dtype):
    values = noise((5, 6, 7), dtype)
    np.save(tmp_path / "in.npy", values)
    rewrite(tmp_path / "in.npy", tmp_path / name, name="phase")
    written = STACKS[name][1](tmp_path / name)
    np.testing.assert_array_equal(written, values)
    assert written.dtype.name == values.dtype.name or dtype == "f2"


@pytest.mark.parametrize(
    "name",
    [
        "a.npy",
        "a.npz",
        "a.h5",
        "a.mat",
        "a.nii",
        "a.tif",
        "a.png",
        "a.vrt",
        "a.nc",
        "a.grd",
        "a.nrrd",
        "a.nhdr",
        "a.hdr",
    ],
)
def test_a_map_of_filled_pixels_can_be_read_back_as_a_mask(tmp_path, name):
    filled = noise((6, 7)) > 0
    np.save(tmp_path / "in.npy", noise((6, 7, 3)))
    write_map(tmp_path / "in.npy", tmp_path / name, filled)
    with formats.open_image(tmp_path / name) as mask:
        np.testing.assert_array_equal(mask.read_mask(), filled, strict=True)


@pytest.mark.parametrize("name", [name for name in STACKS if name != "envi.img"])
def test_the_same_result_gives_the_same_file(tmp_path, name, monkeypatch):
    STACKS[name][0](tmp_path / name, noise((5, 6, 7)))
    rewrite(tmp_path / name, tmp_path / "first" / name)
    monkeypatch.setattr("time.time", lambda: 2e9)
    rewrite(tmp_path / name, tmp_path / "second" / name)
    assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


@pytest.mark.parametrize("name", STACKS)
def test_odd_characters_in_a_path_are_only_characters(tmp_path, name):
    save, load = STACKS[name]
    (tmp_path / "plain").mkdir()
    save(tmp_path / "plain" / name, values := noise((5, 6, 7)))
    odd = (tmp_path / "plain").rename(tmp_path / "$a <b> 5% é!x#y?z=1")
    rewrite(odd / name, odd / "out" / name)
    np.testing.assert_array_equal(load((odd / "out").rename(tmp_path / "out") / name), values)


@pytest.mark.parametrize("name", [name for name in STACKS if name != "a.mat"])  # SciPy reads a variable whole
def test_memory_does_not_grow_with_the_length_of_a_stack(tmp_path, name, monkeypatch):
    monkeypatch.setattr(lazy, "BLOCK_BYTES", 1 << 17)
    values = np.zeros((50, 100, 100), "f8" if "vrt" not in name else "c8")
    STACKS[name][0](tmp_path / name, values)
    read(tmp_path / name)  # imports
    tracemalloc.start()
    with (
        formats.open_image(tmp_path / name) as source,
        formats.result_writer(tmp_path / f"out-{name}", source, None, 0) as writer,
    ):
        for index in range(len(values)):
            writer.write(source.read(0, index), index)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 3


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_png_keeps_every_bit(tmp_path, dtype, channels):
    values = noise((6, 7, *channels), dtype)
    save_png(tmp_path / "a.png", values)
    np.testing.assert_array_equal(read(tmp_path / "a.png"), values, strict=True)
    rewrite(tmp_path / "a.png", tmp_path / "b.png", with_corner(9))
    np.testing.assert_array_equal(load_png(tmp_path / "b.png"), with_corner(9)(values), strict=True)


@given(st.data())
def test_any_part_of_an_array_on_disk_is_what_numpy_gives(tmp_path_factory, data):
    shape = data.draw(st.lists(st.sampled_from([1, 2, 5, 70]), min_size=1, max_size=3))
    values = noise(shape, "f8")
    axes = data.draw(st.permutations(range(len(shape))))
    parts = [st.integers(0, n - 1) | st.integers(0, n - 1).map(lambda i: slice(i, i + 3)) for n in shape]
    key = tuple(data.draw(parts[axis] | st.just(slice(None))) for axis in axes)
    with (tmp_path_factory.getbasetemp() / "raw").open("wb+") as file:
        file.write(b"head" + values.tobytes())
        array = lazy.Permuted(lazy.Raw(file, 4, shape, values.dtype), axes)
        np.testing.assert_array_equal(array[key], values.transpose(axes)[key])


FULL_DISK = """
import resource, signal, sys
from pathlib import Path
from manifold_inpaint import formats

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for name in sys.argv[1:]:
    for room in (2000, 60_000):
        with formats.open_image(Path("in", name)) as source:
            values = source.read()
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
            try:
                with formats.result_writer(Path("out", name), source) as writer:
                    writer.write(values + 1)
            except OSError:
                print(name)
            resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_older_output_whole(tmp_path):
    (tmp_path / "in").mkdir()
    names = [*STACKS, "new.png"]
    for name in names:
        save, values = (
            (save_png, noise((150, 150, 3), "u2")) if "png" in name else (STACKS[name][0], noise((5, 70, 70)))
        )
        save(tmp_path / "in" / name, values)
        rewrite(tmp_path / "in" / name, tmp_path / "out" / name)
    older = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    process = subprocess.run([sys.executable, "-c", FULL_DISK, *names], cwd=tmp_path, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    assert process.stdout.split() == [name for name in names for _ in range(2)]
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == older


def test_a_failed_job_writes_nothing(tmp_path):
    np.save(tmp_path / "a.npy", noise((3, 4, 5)))
    with (
        formats.open_image(tmp_path / "a.npy") as source,
        pytest.raises(KeyboardInterrupt),
        formats.result_writer(tmp_path / "b.npy", source, stack_axis=0) as writer,
    ):
        writer.write(source.read(0, 0), 0)
        raise KeyboardInterrupt
    assert [path.name for path in tmp_path.iterdir()] == ["a.npy"]


def test_a_replaced_file_keeps_its_permissions_and_a_link_stays_a_link(tmp_path):
    (real := tmp_path / "real.txt").write_text("old")
    real.chmod(0o640)
    (link := tmp_path / "link.txt").symlink_to(real)
    with formats.atomic.replacing(link) as temporary:
        temporary.write_text("new")
        assert real.read_text() == "old"
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_unfinished_files_can_be_discarded(tmp_path):
    with pytest.raises(FileNotFoundError), formats.atomic.replacing(tmp_path / "a.txt"):
        with formats.atomic.scratch_folder(tmp_path / "a.txt") as folder:
            (folder / "a.hdr").touch()
            formats.atomic.discard_pending()
        assert not any(tmp_path.iterdir())
