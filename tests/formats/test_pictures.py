"""PNG and TIFF as data, and every kind of picture as a mask."""

import matplotlib.image
import numpy as np
import pytest
import tifffile
from format_samples import noise, read, rewrite, save_png, with_corner
from PIL import Image, ImageCms, PngImagePlugin

from manifold_inpaint import formats

HOLE = np.hypot(*(np.indices((40, 50)) - 17)) < 9
GREY = HOLE * np.uint8(255)
BLACK, WHITE = np.zeros_like(GREY), np.full_like(GREY, 255)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def channels(*planes):
    return Image.fromarray(np.dstack(planes))


def palette(indices, colours):
    image = Image.frombytes("P", indices.shape[::-1], indices.astype("u1").tobytes())
    image.putpalette(colours)
    return image


MASKS = {
    "ones.png": lambda path: Image.fromarray(HOLE.astype("u1")).save(path),
    "grey.png": lambda path: Image.fromarray(GREY).save(path),
    "1-bit.png": lambda path: Image.fromarray(HOLE).save(path),
    "16-bit-ones.png": lambda path: save_png(path, np.dstack([HOLE] * 3).astype("u2")),
    "red.png": lambda path: channels(GREY, BLACK, BLACK).save(path),
    "opaque.png": lambda path: channels(GREY, GREY, GREY, WHITE).save(path),
    "black-on-nothing.png": lambda path: channels(~GREY, ~GREY, ~GREY, GREY).save(path),
    "alpha-only.png": lambda path: channels(WHITE, WHITE, WHITE, GREY).save(path),
    "grey-and-alpha.png": lambda path: channels(BLACK, GREY).save(path),
    "palette.png": lambda path: palette(HOLE, [0, 0, 0, 128, 0, 0]).save(path),
    "white-first.png": lambda path: palette(~HOLE, [255, 255, 255, 0, 0, 0]).save(path),
    "clear-palette.png": lambda path: palette(HOLE, [255, 255, 255, 0, 0, 0]).save(path, transparency=0),
    "colour-map.png": lambda path: matplotlib.image.imsave(path, HOLE),
    "ringing.jpg": lambda path: Image.fromarray(GREY).save(path, quality=50),
    "red.JPEG": lambda path: channels(GREY, BLACK, BLACK).save(path, quality=90),
    "a.bmp": lambda path: Image.fromarray(HOLE).save(path),
    "a.gif": lambda path: Image.fromarray(GREY).save(path),
    "lossy.webp": lambda path: Image.fromarray(GREY).save(path),
    "a.pgm": lambda path: Image.fromarray(GREY).save(path),
    "float.tif": lambda path: tifffile.imwrite(path, np.where(HOLE, np.nan, 0)),
    "bool.tif": lambda path: tifffile.imwrite(path, HOLE),
    "white-is-zero.tif": lambda path: tifffile.imwrite(path, ~HOLE, photometric="miniswhite", metadata=None),
    "fax.tif": lambda path: Image.fromarray(HOLE).save(path, compression="group4"),
    "palette.tif": lambda path: palette(~HOLE, [255, 255, 255, 0, 0, 0]).save(path),
    "alpha.tif": lambda path: channels(BLACK, BLACK, BLACK, GREY).save(path, compression="tiff_lzw"),
    "jpeg.tif": lambda path: Image.fromarray(GREY).save(path, compression="jpeg"),
}


@pytest.mark.parametrize("name", MASKS)
def test_every_kind_of_picture_gives_the_same_mask(tmp_path, name):
    MASKS[name](tmp_path / name)
    with formats.open_image(tmp_path / name) as source:
        assert source.mask_shape == HOLE.shape
        np.testing.assert_array_equal(source.read_mask(), HOLE, strict=True)
        assert bool(source.warnings) == (name == "colour-map.png")


def test_nan_lies_outside_a_domain(tmp_path):
    values = np.array([[np.nan, 0, 0.5]])
    np.save(tmp_path / "a.npy", values)
    tifffile.imwrite(tmp_path / "a.tif", values)
    for name in ("a.npy", "a.tif"):
        with formats.open_image(tmp_path / name) as source:
            assert source.read_mask(nan=False).tolist() == [[False, False, True]]


def test_a_band_of_a_picture_is_a_channel(tmp_path):
    channels(WHITE, WHITE, ~GREY, GREY).save(tmp_path / "a.png")
    with formats.open_image(tmp_path / "a.png", band=3) as source:
        np.testing.assert_array_equal(source.read_mask(), ~HOLE)


def test_png_keeps_text_resolution_and_colour_profile(tmp_path):
    text = PngImagePlugin.PngInfo()
    text.add_text("Software", "photometric stereo")
    Image.fromarray(noise((6, 7, 3), "u1")).save(tmp_path / "a.png", pnginfo=text, dpi=(300, 150), icc_profile=PROFILE)
    rewrite(tmp_path / "a.png", tmp_path / "b.png", with_corner(9))
    with Image.open(tmp_path / "a.png") as before, Image.open(tmp_path / "b.png") as after:
        assert after.info == before.info and len(after.info) == 3


def test_a_palette_picture_is_filled_in_its_colours(tmp_path):
    palette(HOLE, [10, 20, 30, 40, 50, 60]).save(tmp_path / "a.png")
    rewrite(tmp_path / "a.png", tmp_path / "b.png", with_corner(9))
    with Image.open(tmp_path / "b.png") as result:
        assert (result.getpixel((0, 0)), result.getpixel((17, 17))) == ((9, 20, 30), (40, 50, 60))


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((20, 30), {"compression": "lzw", "predictor": True}),
        ((20, 30, 3), {"photometric": "rgb", "byteorder": ">"}),
        ((20, 30, 4), {"photometric": "rgb", "tile": (16, 16)}),
        ((3, 20, 30), {"photometric": "rgb", "planarconfig": "separate"}),
        ((2, 5, 20, 30), {"imagej": True, "metadata": {"spacing": 2.5, "Info": "embryo"}}),
    ],
)
def test_tiff_keeps_its_bits_and_tags(tmp_path, dtype, shape, options):
    values, extra = noise(shape, dtype), [(315, "s", 0, "the lab", True), (65001, "H", 2, (4, 5), True)]
    tifffile.imwrite(tmp_path / "a.tif", values, resolution=(300, 150), iccprofile=PROFILE, extratags=extra, **options)
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), values, strict=True)
    rewrite(tmp_path / "a.tif", tmp_path / "b.tif", with_corner(9))
    with tifffile.TiffFile(tmp_path / "a.tif") as before, tifffile.TiffFile(tmp_path / "b.tif") as after:
        np.testing.assert_array_equal(after.asarray(), with_corner(9)(values), strict=True)
        assert after.imagej_metadata == before.imagej_metadata
        for tag in before.pages[0].tags.values():
            if not tag.name.startswith(("Strip", "Tile", "Rows")):
                assert after.pages[0].tags[tag.code].value == tag.value, tag.name


def test_pages_written_one_at_a_time_are_a_stack(tmp_path):
    values = noise((5, 6, 7))
    for image in values:
        tifffile.imwrite(tmp_path / "a.tif", image, append=True)
    rewrite(tmp_path / "a.tif", tmp_path / "b.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), values)
    tifffile.imwrite(tmp_path / "a.tif", noise((3, 3)), append=True)
    with formats.open_image(tmp_path / "a.tif") as source:
        assert source.shape == values.shape
        assert "images of other sizes (1)" in source.warnings[0]


def test_a_senseless_resolution_does_not_cost_the_result(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY, resolution=(1, 1))
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.pages[0].tags["XResolution"].overwrite((0, 0))
        file.pages[0].tags["ResolutionUnit"].overwrite(99)
    rewrite(tmp_path / "a.tif", tmp_path / "b.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), GREY)
