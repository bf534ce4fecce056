"""Small files as other programs write them, and a stand-in for a fill."""

import h5py
import netCDF4
import nibabel
import nrrd
import numpy as np
import png
import rasterio
import scipy.io
import tifffile
from rasterio.transform import Affine

from manifold_inpaint import formats

PLACE = {"crs": "EPSG:32633", "transform": Affine(30, 0, 500_000, 0, -30, 4_000_000)}
AFFINE = np.array([[-2.0, 0, 0, 90], [0, 2, 0, -120], [0, 0, 4, -70], [0, 0, 0, 1]])


def noise(shape, dtype="f4", seed=0):
    rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind in "iu":
        return rng.integers(0, min(np.iinfo(dtype).max, 60_000), shape).astype(dtype)
    values = rng.normal(size=shape)
    return (values + 1j * rng.normal(size=shape) if dtype.kind == "c" else values).astype(dtype)


def save_hdf5(path, values, name="phase", **options):
    with h5py.File(path, "w") as file:
        file.create_dataset(name, data=values, **options)


def save_mat73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            kind = {"float64": "double", "float32": "single", "bool": "logical"}[values.real.dtype.name]
            stored = values.T.astype("u1") if kind == "logical" else values.T
            if values.dtype.kind == "c":
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            file.create_dataset(name, data=stored, compression="gzip").attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64, HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\0\2IM")


def save_raster(path, values, driver="GTiff", **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(path, "w", driver=driver, **size, **({"dtype": values.dtype} | PLACE | profile)) as file:
        file.write(bands)


def load_raster(path):
    with rasterio.open(path) as file:
        return file.read(1) if file.count == 1 else file.read()


def save_isce(path, values):
    """A raw file with bands interleaved by line, and the .vrt at `path` that describes it."""
    bands, raw = values.reshape(-1, *values.shape[-2:]), path.with_suffix("")
    bands.transpose(1, 0, 2).tofile(raw)
    (count, height, width), size = bands.shape, values.itemsize
    kind = {"float32": "Float32", "complex64": "CFloat32"}[values.dtype.name]
    path.write_text(
        f'<VRTDataset rasterXSize="{width}" rasterYSize="{height}">'
        + "".join(
            f'<VRTRasterBand dataType="{kind}" band="{band + 1}" subClass="VRTRawRasterBand">'
            f'<SourceFilename relativeToVRT="1">{raw.name}</SourceFilename><ByteOrder>LSB</ByteOrder>'
            f"<ImageOffset>{band * width * size}</ImageOffset><PixelOffset>{size}</PixelOffset>"
            f"<LineOffset>{count * width * size}</LineOffset></VRTRasterBand>"
            for band in range(count)
        )
        + "</VRTDataset>"
    )


def save_png(path, values):
    pixels = np.atleast_3d(values)
    height, width, channels = pixels.shape
    writer = png.Writer(width, height, greyscale=channels < 3, alpha=channels in (2, 4), bitdepth=8 * values.itemsize)
    with path.open("wb") as file:
        writer.write(file, pixels.reshape(height, -1).tolist())


def load_png(path):
    width, height, rows, info = png.Reader(bytes=path.read_bytes()).read()
    pixels = np.array(list(rows), f"u{info['bitdepth'] // 8}").reshape(height, width, -1)
    return pixels[..., 0] if info["planes"] == 1 else pixels


def load_hdf5(path, name="phase"):
    with h5py.File(path) as file:
        return file[name][()]


def load_nifti(path):
    return np.asarray(nibabel.load(path, mmap=False).dataobj)


def save_nifti(path, values, affine=AFFINE):
    nibabel.Nifti1Image(values, affine).to_filename(path)


def save_netcdf(path, values, form="NETCDF4", coordinates=None, **attributes):
    """The variable z, just as given. Its last two dimensions are latitude, from the south, and longitude."""
    rows, columns = values.shape[-2:]
    coordinates = coordinates or {"lat": 0.5 * np.arange(rows), "lon": 10 + 0.5 * np.arange(columns)}
    names = [*("time", "depth")[: values.ndim - len(coordinates)], *coordinates]
    units = {"lat": "degrees_north", "lon": "degrees_east", "x": "m", "y": "m"}
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, length in zip(names, values.shape, strict=True):
            file.createDimension(name, length)
        for name, numbers in coordinates.items():
            file.createVariable(name, numbers.dtype, name).units = units.get(name, "1")
            file[name][:] = numbers
        variable = file.createVariable("z", values.dtype, names, fill_value=attributes.pop("_FillValue", None))
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        variable[:] = values


def load_netcdf(path, name="z", as_meant=False):
    """The stored numbers, or the values as the netCDF4 library understands them, with NaN at the gaps."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(as_meant)
        return np.ma.filled(file[name][:].astype(float), np.nan) if as_meant else file[name][:]


def save_nrrd(path, values, **header):
    nrrd.write(str(path), values, header)


def load_nrrd(path):
    return nrrd.read(str(path))[0]


# For each file name, another library's functions to save and load an array.
STACKS = {
    "a.npy": (np.save, np.load),
    "fortran.npy": (lambda path, values: np.save(path, np.asfortranarray(values)), np.load),
    "a.npz": (lambda path, values: np.savez_compressed(path, phase=values), lambda path: np.load(path)["phase"]),
    "a.h5": (save_hdf5, load_hdf5),
    "chunked.h5": (lambda path, values: save_hdf5(path, values, compression="gzip"), load_hdf5),
    "a.mat": (
        lambda path, values: scipy.io.savemat(path, {"phase": values}, do_compression=True),
        lambda path: scipy.io.loadmat(path)["phase"],
    ),
    "v73.mat": (lambda path, values: save_mat73(path, phase=values), lambda path: load_hdf5(path).T),
    "a.nii": (save_nifti, load_nifti),
    "a.nii.gz": (save_nifti, load_nifti),
    "a.nc": (save_netcdf, load_netcdf),
    "classic.nc": (lambda path, values: save_netcdf(path, values, "NETCDF3_CLASSIC"), load_netcdf),
    "a.nrrd": (save_nrrd, load_nrrd),
    "a.nhdr": (lambda path, values: save_nrrd(path, values, encoding="raw"), load_nrrd),
    "pair.img": (lambda path, values: nibabel.Nifti1Pair(values, AFFINE).to_filename(path), load_nifti),
    "pages.tif": (lambda path, values: tifffile.imwrite(path, values, photometric="minisblack"), tifffile.imread),
    "zipped.tif": (
        lambda path, values: tifffile.imwrite(path, values, photometric="minisblack", compression="zlib"),
        tifffile.imread,
    ),
    "geo.tif": (lambda path, values: save_raster(path, values, compress="deflate"), load_raster),
    "envi.img": (lambda path, values: save_raster(path, values, "ENVI"), load_raster),
    "a.unw.vrt": (save_isce, load_raster),
}


def read(path, **options):
    with formats.open_image(path, **options) as source:
        return source.read()


def rewrite(path, target, change=lambda values: values, name=None, **options):
    """Write `change` of the file's array as its result, and return the warnings."""
    with formats.open_image(path, **options) as source, formats.result_writer(target, source, name) as writer:
        writer.write(change(source.read().copy()))
    return writer.warnings


def with_corner(value):
    def change(values):
        values[(0,) * values.ndim] = value
        return values

    return change


def write_map(path, target, values):
    with formats.open_image(path) as source, formats.map_writer(target, source, values.shape, values.dtype) as writer:
        writer.write(values)


def fringes(shape, seed=0):
    """Wrapped phase in radians."""
    slopes = np.random.default_rng(seed).uniform(0.2, 0.6, len(shape))
    return np.angle(np.exp(1j * (np.tensordot(slopes, np.indices(shape), 1) + 2 * seed))).astype("f4")


def normals(shape):
    """Unit vectors of a dome."""
    slopes = [(index - length / 2) / length for index, length in zip(np.indices(shape), shape, strict=True)]
    vectors = np.stack([slopes[0], slopes[1], 0.6 + 0.3 * slopes[-1]], axis=-1)
    return (vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)).astype("f4")


def fibres(shape):
    return normals(shape) * np.sign(noise((*shape, 1)))


def tensors(shape, order):
    """Diffusion tensors along `normals`; packed if `order` names the six components."""
    along = normals(shape)
    full = (1e-3 * (0.3 * np.eye(3) + 1.4 * along[..., :, None] * along[..., None, :])).astype("f4")
    if order is None:
        return full
    return np.stack([full[..., "xyz".index(row), "xyz".index(column)] for row, column in order.split()], axis=-1)


ROWS, COLUMNS = np.indices((12, 15))
SLOPE = (20 + 2 * ROWS + 3 * COLUMNS).astype("f4")
"""A plane, which the smooth method restores exactly."""
HOLE = (abs(ROWS - 3) < 2) & (abs(COLUMNS - 5) < 3)
"""Off the centre, so that no flip leaves it in its place."""
