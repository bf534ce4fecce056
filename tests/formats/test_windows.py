"""An image may be larger than memory: any box of it can be read alone, and a result is saved by blocks."""

import tracemalloc

import numpy as np
import pytest
import rasterio
from format_samples import STACKS, noise, read, save_netcdf, save_raster
from rasterio.transform import Affine

from manifold_inpaint import formats
from manifold_inpaint.formats import lazy
from manifold_inpaint.pipeline.inputs import opened
from manifold_inpaint.pipeline.job import Job

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

SHAPE = (700, 640)
BOX = (slice(610, 650), slice(35, 90))
STORED = (np.arange(np.prod(SHAPE)) % 997).reshape(SHAPE).astype("f4")


def save_packed_raster(path, values):
    save_raster(path, values, nodata=5, tiled=True, blockxsize=32, blockysize=32, compress="deflate")
    with rasterio.open(path, "r+") as file:
        file.scales = [2]
        file.write_mask(values < 900)


FILES = {
    name: STACKS[name] for name in ("a.npy", "fortran.npy", "a.h5", "chunked.h5", "envi.img", "a.unw.vrt", "a.nhdr")
}
FILES |= {
    "packed.nc": (lambda path, values: save_netcdf(path, values, _FillValue=5, valid_max=899, scale_factor=2), None),
    "classic.nc": STACKS["classic.nc"],
    "packed.tif": (save_packed_raster, None),
}


def peak_of(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", FILES)
def test_a_box_is_read_alone_and_a_lazy_result_is_saved_by_blocks(tmp_path, monkeypatch, name):
    monkeypatch.setattr(lazy, "BLOCK_BYTES", 1 << 15)
    FILES[name][0](tmp_path / name, STORED)
    expected = np.where((STORED == 5) | (STORED > 899), np.nan, 2 * STORED) if "packed" in name else STORED
    with formats.open_image(tmp_path / name) as source:
        source.unpack()
        box, peak = peak_of(lambda: source.numbers[BOX])
        np.testing.assert_array_equal(box, expected[BOX])
        assert peak < STORED.nbytes / 8

        def save(target):
            with formats.result_writer(tmp_path / target, source) as writer:
                values = lazy.Mapped(lambda part: np.nan_to_num(part, nan=100), source.dtype, source.numbers)
                writer.write(values, filled=lazy.Mapped(np.isnan, bool, source.numbers))

        for target in (f"out-{name}", *(["b.nc", "b.tif", "b.h5", "b.npy"] if name == "packed.nc" else [])):
            formats.result_writer(tmp_path / target, source)  # imports
            assert peak_of(lambda: save(target))[1] < STORED.nbytes / 2, target  # noqa: B023
            with formats.open_image(tmp_path / target) as result:
                result.unpack()
                np.testing.assert_array_equal(result.numbers[()], np.nan_to_num(expected, nan=100))


def test_a_box_of_a_flipped_mask_is_read_alone(tmp_path):
    save_raster(tmp_path / "a.tif", STORED, crs=None, transform=Affine(1, 0, -0.5, 0, -1, 699.5))
    coordinates = {"y": np.arange(700.0), "x": np.arange(640.0)}
    save_netcdf(tmp_path / "mask.nc", STORED[::-1], coordinates=coordinates, missing_value=7)
    with formats.open_image(tmp_path / "a.tif") as image, formats.open_image(tmp_path / "mask.nc") as mask:
        box, peak = peak_of(lambda: formats.turn_to_match(mask, image) or mask.valid_nonzero[BOX])
    np.testing.assert_array_equal(box, ~np.isin(STORED[BOX], [0, 7]))
    assert peak < STORED.nbytes / 8


@pytest.mark.parametrize("name", ["geo.tif", "a.npy", "a.nc", "a.nrrd"])
def test_a_map_of_several_numbers_a_pixel_is_read_with_those_last(tmp_path, write_job, name):
    STACKS[name][0](tmp_path / name, channels := np.where(noise((3, 6, 7)) > 1, np.nan, noise((3, 6, 7), seed=1)))
    assert read(tmp_path / name).shape == (3, 6, 7)
    config = write_job(input=noise((6, 7)), manifold="R1")
    with opened(Job.load(config)) as inputs, formats.open_image(tmp_path / name) as file:
        np.testing.assert_array_equal(
            inputs.frame.map_of(file, channels=True).numbers(None), channels.transpose(1, 2, 0)
        )
