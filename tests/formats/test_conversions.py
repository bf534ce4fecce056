"""Every kind of data through every pair of formats that can hold it, written and read back by other libraries.

A reader gives the places of the values, or None if its format has no places, and the values in one agreed form.
"""

import base64
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from xml.etree import ElementTree

import ebsd_samples
import h5py
import meshio
import netCDF4
import nibabel
import nrrd
import numpy as np
import pandas
import pytest
import rasterio
import scipy.io
import xarray
from format_samples import noise, save_netcdf, save_raster
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import Affine
from scipy.spatial.transform import Rotation

from manifold_inpaint import formats
from manifold_inpaint.config import Config
from manifold_inpaint.pipeline.settings import select
from manifold_inpaint.validation import validate

FSL, ANTS, VTK = "xx xy xz yy yz zz", "xx xy yy xz yz zz", "xx yy zz xy yz xz"
LPS = np.diag([-1.0, -1, 1])


@dataclass(frozen=True)
class Kind:
    manifold: str
    draw: Callable  # from a seed to the places and the values
    savers: dict[str, Callable]
    readers: dict[str, Callable]


def packed(tensors, order):
    return np.stack([tensors[..., "xyz".index(row), "xyz".index(column)] for row, column in order.split()], -1)


def whole(six, order):
    names = order.split()
    return np.stack([six[..., names.index(min(a + b, b + a))] for a in "xyz" for b in "xyz"], -1).reshape(-1, 3, 3)


def tensors(count, seed):
    """Thin ones, which are positive definite in no other order."""
    along = noise((count, 3), "f8", seed)
    return 0.01 * np.eye(3) + along[:, :, None] * along[:, None, :]


BARE = {
    ".npy": np.load,
    ".npz": lambda path: np.load(path)["v"],
    ".mat": lambda path: scipy.io.loadmat(path)["v"],
}


def bare(form):
    return {ending: lambda path, load=load: (None, form(load(path))) for ending, load in BARE.items()}


# A map


def draw_map(seed):
    rows, columns = np.indices((3 + seed % 3, 4 + seed % 2))
    places = np.stack([10.25 + seed % 7 + 0.5 * columns, 40.125 - 0.25 * rows], -1)
    return places, noise(rows.shape, "f8", seed).round(2)


def save_geotiff(path, places, values, scale=1):
    corner = places[0, 0] + [-0.25, 0.125]
    stored = values if scale == 1 else np.rint(values / scale).astype("i2")
    save_raster(path, stored, crs="EPSG:4326", transform=Affine(0.5, 0, corner[0], 0, -0.25, corner[1]))
    with rasterio.open(path, "r+") as file:
        file.scales = [scale]


def save_grid(path, places, values, order=slice(None)):
    save_netcdf(path, values[order], coordinates={"lat": places[order, 0, 1], "lon": places[0, :, 0]})


def read_raster(path):
    with rasterio.open(path) as file:
        rows, columns = np.indices(file.shape) + 0.5
        assert file.crs.is_geographic
        return np.stack(file.transform * (columns, rows), -1), file.read(1) * file.scales[0]


def read_grid(path):
    variable = xarray.load_dataset(path, engine="netcdf4").v
    return np.stack(np.meshgrid(variable.lon, variable.lat), -1), variable.transpose("lat", "lon").values


def read_scaled_hdf5(path):
    with h5py.File(path) as file:
        latitudes, longitudes = (dimension[0][()] for dimension in file["v"].dims)
        return np.stack(np.meshgrid(longitudes, latitudes), -1), file["v"][()]


MAP = Kind(
    "euclidean",
    draw_map,
    {
        "a.tif": save_geotiff,
        "packed.tif": lambda *arguments: save_geotiff(*arguments, scale=0.01),
        "a.nc": save_grid,
        "a.h5": save_grid,
    },
    {".tif": read_raster, ".vrt": read_raster, ".nc": read_grid, ".h5": read_scaled_hdf5}
    | {".nii": lambda path: (None, nibabel.load(path).get_fdata()), ".nrrd": lambda path: (None, nrrd.read(path)[0])}
    | bare(np.asarray),
)
SOUTH_FIRST = Kind(
    "euclidean",
    draw_map,
    {"south.nc": lambda *arguments: save_grid(*arguments, order=slice(None, None, -1))},
    {ending: MAP.readers[ending] for ending in (".tif", ".vrt", ".nc", ".h5")},
)

# A volume of tensors, whose components are along right, anterior and superior


def draw_volume(seed):
    shape = (2, 3 + seed % 2, 5)
    affine = np.column_stack([Rotation.random(random_state=seed).as_matrix() * [1, 2, 3], [5, -7, 9]])
    return voxel_places(affine, shape), tensors(np.prod(shape), seed).reshape(*shape, 3, 3)


def voxel_places(affine, shape):
    return np.moveaxis(np.indices(shape), 0, -1) @ affine[:3, :3].T + affine[:3, 3]


def affine_of(places):
    steps = [places[1, 0, 0], places[0, 1, 0], places[0, 0, 1]] - places[0, 0, 0]
    return np.vstack([np.column_stack([steps.T, places[0, 0, 0]]), [0, 0, 0, 1]])


def save_nifti(path, places, values, order=FSL):
    six = packed(values, order)
    image = nibabel.Nifti2Image(six[:, :, :, None] if order == ANTS else six, affine_of(places))
    image.header.set_intent("symmetric matrix" if order == ANTS else "none")
    image.to_filename(path)


def save_nrrd(path, places, values):
    frame = Rotation.from_euler("zx", [0.7, 0.3]).as_matrix()
    affine = LPS @ affine_of(places)[:3]
    header = {"kinds": ["3D-symmetric-matrix", *["space"] * 3], "space": "left-posterior-superior"}
    header |= {"space directions": np.vstack([[np.nan] * 3, affine[:, :3].T]), "space origin": affine[:, 3]}
    in_frame = frame.T @ LPS @ values @ LPS @ frame
    nrrd.write(str(path), np.moveaxis(packed(in_frame, FSL), -1, 0), header | {"measurement frame": frame.T})


def read_nifti(path):
    image = nibabel.load(path)
    order = ANTS if image.header.get_intent()[0] == "symmetric matrix" else FSL
    return voxel_places(image.affine, image.shape[:3]), whole(image.get_fdata(), order)


def read_nrrd(path):
    values, header = nrrd.read(str(path))
    axis = header["kinds"].index("3D-symmetric-matrix")
    to_ras = LPS if header["space"].startswith("left") else np.eye(3)
    affine = to_ras @ np.column_stack([np.delete(header["space directions"], axis, 0).T, header["space origin"]])
    frame = to_ras @ header.get("measurement frame", np.eye(3)).T
    six = np.moveaxis(values, axis, -1)
    return voxel_places(affine, six.shape[:3]), frame @ whole(six, FSL) @ frame.T


VOLUME = Kind(
    "spd",
    draw_volume,
    {"fsl.nii": save_nifti, "ants.nii": lambda *arguments: save_nifti(*arguments, ANTS), "a.nrrd": save_nrrd},
    {".nii": read_nifti, ".nii.gz": read_nifti, ".hdr": read_nifti, ".nrrd": read_nrrd, ".nhdr": read_nrrd},
)

# Sites, each with a number, a vector or a tensor


def draw_sites(width):
    def draw(seed):
        count = 5 + seed % 4
        values = packed(tensors(count, seed), VTK) if width == 6 else noise((count, width), "f8", seed)
        return noise((count, 3), "f8", seed + 1) * [1, 1, 0], values

    return draw


def as_columns(values):
    endings = {1: [""], 3: ["_x", "_y", "_z"], 6: [f"_{name}" for name in VTK.split()]}[values.shape[1]]
    return {f"v{ending}": column for ending, column in zip(endings, values.T, strict=True)}


def from_columns(columns):
    names = [name for name in columns if name.startswith("v")]
    return np.column_stack([columns[name] for name in ([f"v_{n}" for n in VTK.split()] if len(names) == 6 else names)])


def save_table(path, places, values):
    pandas.DataFrame({"x": places[:, 0], "y": places[:, 1]} | as_columns(values)).to_csv(path, index=False)


def save_mesh(path, places, values):
    data = as_columns(values) if path.suffix == ".ply" else {"v": values}
    meshio.write_points_cells(path, places, [("triangle", np.int32([[0, 1, 2], [2, 3, 4]]))], data)


def save_stations(path, places, values):
    coordinates = {name: ("station", line) for name, line in zip("xy", places.T, strict=False)}
    xarray.Dataset({"v": ("station", values[:, 0])}, coordinates).to_netcdf(path, engine="netcdf4")


def read_table(path):
    table = pandas.read_csv(path, sep="\t" if path.suffix == ".tsv" else ",")
    return table[["x", "y"]].assign(z=0).to_numpy(), from_columns(table)


def read_mesh(path):
    mesh = meshio.read(path)
    return mesh.points, from_columns(mesh.point_data) if path.suffix == ".ply" else mesh.point_data["v"]


def read_polygonal(path):
    def numbers(element):
        sizes, _, data = element.text.partition("=")  # of the one block, which is short
        return np.frombuffer(zlib.decompress(base64.b64decode(data)), element.get("type").lower())

    piece = ElementTree.parse(path).find("PolyData/Piece")
    return numbers(piece.find("Points/DataArray")), numbers(piece.find("PointData/DataArray[@Name='v']"))


def read_stations(path):
    with netCDF4.Dataset(path) as file:
        x, y, *_ = (file[name][:] for name in file["v"].coordinates.split())
        return np.column_stack([x, y, 0 * x]), file["v"][:]


SITE_SAVERS = {"a.csv": save_table, "a.ply": save_mesh, "a.vtk": save_mesh, "a.vtu": save_mesh}
SITE_READERS = {".csv": read_table, ".tsv": read_table, ".vtp": read_polygonal}
SITE_READERS |= dict.fromkeys([".ply", ".vtk", ".vtu"], read_mesh)
WITHOUT_NAMES = {".nc": read_stations, ".h5": read_stations} | bare(np.asarray)

# A map of cubic crystals


def draw_crystals(seed):
    rows, columns = np.indices((3 + seed % 2, 4))
    angles = Rotation.random(rows.size, seed).as_euler("ZXZ").reshape(*rows.shape, 3) % (2 * np.pi)
    return 0.5 * np.stack([columns, rows], -1), angles


def save_crystals(save):
    return lambda path, places, angles: save(path, angles, np.ones(angles.shape[:2], int))


def read_ctf(path):
    lines = path.read_text().splitlines()
    table = np.loadtxt(lines[1 + next(n for n, line in enumerate(lines) if line.startswith("Phase\tX")) :])
    return table[:, 1:3], np.radians(table[:, 5:8])


def bunge(quaternions):
    return Rotation.from_quat(quaternions.reshape(-1, 4)[:, [1, 2, 3, 0]]).as_euler("ZXZ") % (2 * np.pi)


CRYSTALS = Kind(
    "rotation",
    draw_crystals,
    {
        "a.ctf": lambda path, places, angles: path.write_text(ebsd_samples.ctf(angles, step=0.5)),
        "a.ang": lambda path, places, angles: path.write_text(ebsd_samples.ang(angles)),
        "a.cpr": save_crystals(ebsd_samples.save_cpr),
        "a.h5oina": save_crystals(ebsd_samples.save_h5oina),
        "edax.h5": save_crystals(ebsd_samples.save_edax),
    },
    {".ctf": read_ctf, ".ang": lambda path: (np.loadtxt(path)[:, 3:5], np.loadtxt(path)[:, :3])} | bare(bunge),
)

KINDS = {
    "map": MAP,
    "south first": SOUTH_FIRST,
    "volume": VOLUME,
    "numbers": Kind("euclidean", draw_sites(1), SITE_SAVERS | {"a.nc": save_stations}, SITE_READERS | WITHOUT_NAMES),
    "vectors": Kind("euclidean", draw_sites(3), SITE_SAVERS, SITE_READERS | WITHOUT_NAMES),
    "tensors": Kind("spd", draw_sites(6), SITE_SAVERS, SITE_READERS),
    "crystals": CRYSTALS,
}


@pytest.mark.parametrize("kind, name", [(kind, name) for kind in KINDS for name in KINDS[kind].savers])
@settings(max_examples=settings().max_examples // 25)
@given(seed=st.integers(0, 2**31))
def test_another_library_finds_the_same_values_in_the_same_places(tmp_path_factory, kind, name, seed):
    kind = KINDS[kind]
    folder = tmp_path_factory.mktemp("pairs")
    places, values = kind.draw(seed)
    kind.savers[name](folder / name, places, values)
    places = places.reshape(-1, places.shape[-1])
    values = values.reshape(len(places), -1)
    with formats.open_image(folder / name) as source:
        source.unpack()
        select(source, validate(Config, {"input": name, "manifold": kind.manifold, "output": "b.npy"}, context=folder))
        for ending, read in kind.readers.items():
            with formats.result_writer(folder / f"b{ending}", source, "v") as writer:
                writer.write(source.read())
            found_places, found = read(folder / f"b{ending}")
            found = np.reshape(found, values.shape)
            if found_places is None:
                assert "does not hold" in writer.warnings[0], ending
            else:
                distances = np.linalg.norm(places[:, None] - np.reshape(found_places, places.shape), axis=2)
                assert distances.min(axis=1).max() < 1e-4, ending
                found = found[distances.argmin(axis=1)]
            np.testing.assert_allclose(found, values, atol=1e-4, err_msg=ending)
