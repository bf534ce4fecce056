"""GeoTIFF, .vrt and the other formats that GDAL reads."""

import socket
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from format_samples import (
    HOLE,
    PLACE,
    SLOPE,
    load_raster,
    noise,
    read,
    rewrite,
    save_isce,
    save_raster,
    with_corner,
    write_map,
)
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
VALUES = noise((40, 50))
CHANGED = with_corner(9)(VALUES.copy())


def metadata(path):
    with rasterio.open(path) as file:
        place = file.crs, file.transform, [(point.row, point.x) for point in file.gcps[0]]
        bands = file.dtypes, file.nodatavals, file.descriptions, file.units, file.scales, file.offsets
        tags = {key: text for key, text in file.tags().items() if key != "history"}
        return place, bands, tags, file.tags(1), file.tags(ns="ORBIT")


@pytest.mark.parametrize("target", ["b.tif", "b.vrt"])
def test_geotiff_keeps_its_metadata(tmp_path, target):
    save_raster(
        tmp_path / "a.tif", VALUES, nodata=-9999, compress="lzw", predictor=3, tiled=True, blockxsize=16, blockysize=32
    )
    with rasterio.open(tmp_path / "a.tif", "r+") as file:
        file.update_tags(WAVELENGTH="0.055", AREA_OR_POINT="Point")
        file.update_tags(1, POLARISATION="VV")
        file.update_tags(ns="ORBIT", PASS="ascending")
        file.descriptions, file.units, file.scales, file.offsets = ["phase"], ["rad"], [2.0], [1.0]
        file.build_overviews([2])
    rewrite(tmp_path / "a.tif", tmp_path / target, with_corner(9))
    np.testing.assert_array_equal(load_raster(tmp_path / target), CHANGED)
    kept = 5 if target == "b.tif" else 4  # GDAL copies no other domain of tags into a .vrt
    assert metadata(tmp_path / target)[:kept] == metadata(tmp_path / "a.tif")[:kept]
    if target == "b.tif":
        with rasterio.open(tmp_path / "a.tif") as before, rasterio.open(tmp_path / "b.tif") as after:
            assert (after.profile, after.overviews(1)) == (before.profile, [2])
            assert after.tags(ns="IMAGE_STRUCTURE") == before.tags(ns="IMAGE_STRUCTURE")


def test_control_points_and_complex_integers_are_kept(tmp_path):
    points = [GroundControlPoint(row, column, 10 + column, 50 - row) for row in (0, 9) for column in (0, 9)]
    signal = np.rint(100 * noise((9, 9), "c8"))
    save_raster(tmp_path / "a.tif", signal, dtype="complex_int16", transform=None, gcps=points)
    rewrite(tmp_path / "a.tif", tmp_path / "b.tif", with_corner(2.7 - 3.6j))
    assert metadata(tmp_path / "b.tif") == metadata(tmp_path / "a.tif")
    np.testing.assert_array_equal(load_raster(tmp_path / "b.tif"), with_corner(3 - 4j)(signal))


@pytest.mark.parametrize("options", [{"compress": "jpeg", "photometric": "ycbcr"}, {"driver": "COG"}])
def test_lossy_and_cloud_optimised_files_keep_their_known_pixels(tmp_path, options):
    save_raster(tmp_path / "a.tif", noise((3, 32, 32), "u1"), **options)
    rewrite(tmp_path / "a.tif", tmp_path / "b.tif", with_corner(9))
    np.testing.assert_array_equal(load_raster(tmp_path / "b.tif"), with_corner(9)(load_raster(tmp_path / "a.tif")))


def test_bands_come_first_and_pixel_sizes_are_in_array_order(tmp_path):
    save_raster(tmp_path / "a.tif", noise((2, 4, 5)), nodata=0, transform=Affine(10, 0, 0, 0, -40, 0))
    with formats.open_image(tmp_path / "a.tif") as source:
        assert (source.shape, source.description.components.place, source.nodata) == ((2, 4, 5), "first", 0)
        assert source.spacing([1, 2]) == (40, 10)


def test_a_mask_band_is_kept_and_filled_pixels_become_valid(tmp_path):
    save_raster(tmp_path / "a.tif", VALUES)
    with rasterio.open(tmp_path / "a.tif", "r+") as file:
        file.write_mask(VALUES > -1)
    with formats.open_image(tmp_path / "a.tif") as source, formats.result_writer(tmp_path / "b.tif", source) as writer:
        np.testing.assert_array_equal(np.isnan(source.read(view="numbers")), VALUES <= -1)
        writer.write(VALUES, filled=VALUES < -2)
    with rasterio.open(tmp_path / "b.tif") as file:
        np.testing.assert_array_equal(file.read_masks(1) > 0, (VALUES > -1) | (VALUES < -2))


def test_nodata_lies_outside_a_domain(tmp_path):
    save_raster(tmp_path / "land.tif", np.array([[0, 1, 255]], "u1"), nodata=255)
    with formats.open_image(tmp_path / "land.tif") as source:
        assert source.read_mask(nan=False).tolist() == [[False, True, False]]


def test_a_companion_map_has_the_georeference_but_not_the_nodata(tmp_path):
    save_raster(tmp_path / "a.tif", VALUES, nodata=0)
    write_map(tmp_path / "a.tif", tmp_path / "b.tif", VALUES > 0)
    with rasterio.open(tmp_path / "b.tif") as file:
        assert (file.crs, file.transform, file.nodata) == (PLACE["crs"], PLACE["transform"], None)
        np.testing.assert_array_equal(file.read(1), VALUES > 0)


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"transform": PLACE["transform"] @ Affine.translation(1e-6, 0)}, None),
        ({"transform": PLACE["transform"] @ Affine.translation(0.5, 0)}, "geotransform"),
        ({"transform": PLACE["transform"] @ Affine.scale(1.01)}, "geotransform"),
        ({"crs": "EPSG:32634"}, "coordinate system"),
    ],
)
def test_georeferences_are_compared(tmp_path, change, difference):
    save_raster(tmp_path / "a.tif", VALUES)
    save_raster(tmp_path / "b.tif", VALUES, **change)
    with formats.open_image(tmp_path / "a.tif") as image, formats.open_image(tmp_path / "b.tif") as mask:
        found = formats.turn_to_match(mask, image)
    assert difference in found if difference else found is None


@pytest.mark.parametrize(
    ("driver", "suffix"),
    [
        ("ENVI", ".dat"),
        ("EHdr", ".bil"),
        ("ISCE", ".flt"),
        ("HFA", ".img"),
        ("AAIGrid", ".asc"),
        ("RRASTER", ".grd"),
        ("SAGA", ".sdat"),
        ("RST", ".rst"),
        ("GS7BG", ".grd"),
        ("GSBG", ".grd"),
        ("ROI_PAC", ".int"),
    ],
)
def test_other_rasters_are_written_in_their_own_format(tmp_path, driver, suffix):
    save_raster(path := tmp_path / f"a{suffix}", VALUES.astype("c8" if driver == "ROI_PAC" else "f4"), driver)
    rewrite(path, target := tmp_path / f"a-filled{suffix}", with_corner(9))
    with rasterio.open(path) as before, rasterio.open(target) as after:
        assert (after.driver, after.transform, after.crs) == (driver, before.transform, before.crs)
        np.testing.assert_array_equal(after.read(1), with_corner(9)(before.read(1)))
    assert not any(b".partial" in file.read_bytes() or ".partial" in file.name for file in tmp_path.iterdir())


def test_a_vrt_result_gets_its_own_raw_file_laid_out_as_the_input(tmp_path):
    values = noise((2, 5, 6))
    save_isce(tmp_path / "a.unw.vrt", values)
    (tmp_path / "a.unw.xml").write_text(
        '<imageFile><property name="file_name"><value>a.unw</value></property></imageFile>'
    )
    before = (tmp_path / "a.unw").read_bytes()
    for _ in range(2):  # an older output is replaced
        rewrite(tmp_path / "a.unw.vrt", tmp_path / "b.unw.vrt", with_corner(9), band=2)
    assert (tmp_path / "a.unw").read_bytes() == before
    values[1, 0, 0] = 9
    assert (tmp_path / "b.unw").read_bytes() == values.transpose(1, 0, 2).tobytes()
    assert "<value>b.unw</value>" in (tmp_path / "b.unw.xml").read_text()


def test_a_vrt_result_does_not_take_over_a_file_that_is_not_its_own(tmp_path):
    save_isce(tmp_path / "a.int.vrt", noise((5, 6), "c8"))
    (tmp_path / "other.int").write_text("precious")
    with pytest.raises(InputError, match="other.int, which exists"):
        rewrite(tmp_path / "a.int.vrt", tmp_path / "other.int.vrt")
    (tmp_path / "a.int.vrt").rename(tmp_path / "renamed.vrt")
    with pytest.raises(InputError, match="a.int"):
        rewrite(tmp_path / "renamed.vrt", tmp_path / "a.int.vrt")


def test_a_raw_file_points_to_its_vrt(tmp_path):
    save_isce(tmp_path / "a.int.vrt", noise((5, 6), "c8"))
    with pytest.raises(InputError, match="a.int.vrt instead"):
        read(tmp_path / "a.int")


def vrt(source, element="SourceFilename"):
    return (
        '<VRTDataset rasterXSize="50" rasterYSize="40"><VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<{element} relativeToVRT="1">{source}</{element}><SourceBand>1</SourceBand>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_nested_and_warped_vrts_list_their_files_and_leave_them_alone(tmp_path):
    save_raster(tmp_path / "a.tif", VALUES)
    with rasterio.open(tmp_path / "a.tif") as file, WarpedVRT(file) as warped:
        rasterio.shutil.copy(warped, tmp_path / "inner.vrt", driver="VRT")
    (tmp_path / "outer.vrt").write_text(vrt("inner.vrt"))
    for name in ("inner.vrt", "outer.vrt"):
        rewrite(tmp_path / name, tmp_path / "b.vrt", with_corner(9))
        np.testing.assert_array_equal(load_raster(tmp_path / "b.vrt"), CHANGED)
        with pytest.raises(InputError, match="is an input"):
            rewrite(tmp_path / name, tmp_path / "a.tif")
    np.testing.assert_array_equal(load_raster(tmp_path / "a.tif"), VALUES)


@pytest.mark.parametrize(("source", "cause"), [("gone.tif", "gone.tif, which is not a file"), ("a.vrt", "itself")])
def test_a_vrt_with_no_data_behind_it_is_refused(tmp_path, source, cause):
    (tmp_path / "a.vrt").write_text(vrt(source))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.vrt")


def test_a_remote_source_is_refused_and_never_fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "*")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        (tmp_path / "inner.vrt").write_text(vrt(f"/vsicurl/{url}"))
        service = f'<GDAL_WMS><Service name="TMS"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>'
        (tmp_path / "service.xml").write_text(service)
        sources = [url, f"/vsicurl/{url}", f'NETCDF:"/vsicurl/{url}":phase', "inner.vrt", "service.xml"]
        for text in [*map(vrt, sources), vrt(url, "sourcefilename")]:
            (tmp_path / "a.vrt").write_text(text)
            with pytest.raises(InputError, match="remote"):
                read(tmp_path / "a.vrt")
        with pytest.raises(InputError, match="no raster"):
            read(tmp_path / "service.xml")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


RAW_BANDS = np.stack([2 * SLOPE, np.where(HOLE, 0, SLOPE)])
AXES = {"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}


def describe_raw(kind, scheme, order):
    """Write the header of a.raw, and return the name that opens it."""
    if kind == "ENVI":
        Path("a.hdr").write_text(
            "ENVI\nsamples = 15\nlines = 12\nbands = 2\nheader offset = 0\ndata type = 4\n"
            f"interleave = {scheme}\nbyte order = {int(order == '>')}\nsensor type = Sentinel-1\n"
        )
    elif kind == "EHdr":
        byte_order = "M" if order == ">" else "I"
        Path("a.hdr").write_text(
            f"NROWS 12\nNCOLS 15\nNBANDS 2\nNBITS 32\nPIXELTYPE FLOAT\nBYTEORDER {byte_order}\nLAYOUT {scheme}\n"
        )
    else:
        values = {"width": 15, "length": 12, "number_bands": 2, "data_type": "FLOAT", "scheme": scheme.upper()}
        values |= {"byte_order": "b" if order == ">" else "l", "file_name": "/elsewhere/a.raw", "family": "image"}
        settings = (f'<property name="{key}"><value>{value}</value></property>' for key, value in values.items())
        Path("a.raw.xml").write_text(f"<imageFile>{''.join(settings)}</imageFile>")


@pytest.mark.parametrize("output", ["b.raw", "b.raw.vrt"])
@pytest.mark.parametrize(("scheme", "order"), [("bsq", ">"), ("bil", "<"), ("bil", ">"), ("bip", ">")])
@pytest.mark.parametrize("kind", ["ENVI", "EHdr", "ISCE"])
def test_a_raw_result_keeps_its_interleaving_and_byte_order(job, kind, scheme, order, output):
    RAW_BANDS.transpose(AXES[scheme]).astype(f"{order}f4").tofile("a.raw")
    describe_raw(kind, scheme, order)
    job({"path": "a.raw", "band": 2, "nodata": 0}, output)
    expected = np.stack([2 * SLOPE, SLOPE])
    np.testing.assert_allclose(np.fromfile("b.raw", f"{order}f4"), expected.transpose(AXES[scheme]).ravel(), atol=1e-3)
    np.testing.assert_allclose(load_raster(output), expected, atol=1e-3)
    if kind == "ISCE":
        assert Path("b.raw.xml").read_text() == Path("a.raw.xml").read_text().replace("/elsewhere/a.raw", "b.raw")
    elif output == "b.raw":
        assert Path("b.hdr").read_text() == Path("a.hdr").read_text()


@pytest.mark.parametrize("name", ["a.unw", "a.unw.vrt"])
def test_an_isce_result_has_its_own_xml_and_vrt(job, tmp_path, name):
    save_isce(tmp_path / "a.unw.vrt", RAW_BANDS)
    describe_raw("ISCE", "bil", "<")
    Path("a.raw.xml").rename("a.unw.xml")
    job({"path": name, "band": 2, "nodata": 0}, name.replace("a", "b", 1))
    for each in ("b.unw", "b.unw.vrt"):
        np.testing.assert_allclose(load_raster(each)[1], SLOPE, atol=1e-3)
    assert "b.unw" in Path("b.unw.xml").read_text()


@pytest.mark.parametrize(("driver", "ending"), [("GTiff", "tif"), ("ENVI", "img"), ("GTiff", "vrt")])
def test_statistics_and_overviews_of_older_pixels_do_not_outlive_them(job, driver, ending):
    name, output = f"a.{ending.replace('vrt', 'tif')}", f"b.{ending}"
    save_raster(name, np.where(HOLE, 900, SLOPE), driver)
    with rasterio.open(name, "r+") as file:
        file.update_tags(
            1, STATISTICS_MAXIMUM=900, STATISTICS_MINIMUM=20, STATISTICS_MEAN=99, STATISTICS_STDDEV=9, SENSOR="x"
        )
    job(name, output)
    save_raster(f"{output}.ovr", np.full((6, 8), 900, "f4"))
    job(name, output, mask=HOLE)
    with rasterio.open(output) as file:
        assert (file.tags(1).keys(), file.read(1, out_shape=(6, 8)).max() < 90) == ({"SENSOR"}, True)


def test_an_older_result_keeps_its_overviews_if_the_new_one_is_not_published(tmp_path):
    save_raster(tmp_path / "a.tif", SLOPE)
    rewrite(tmp_path / "a.tif", tmp_path / "b.tif")
    (tmp_path / "b.tif.ovr").touch()
    with pytest.raises(KeyboardInterrupt), formats.atomic.together():
        rewrite(tmp_path / "a.tif", tmp_path / "b.tif")
        raise KeyboardInterrupt
    assert (tmp_path / "b.tif.ovr").exists()
