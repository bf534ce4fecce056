"""Write the gallery's generated data as each field's tools would."""

from pathlib import Path

import imageio.v3 as iio
import nibabel
import numpy as np
import rasterio
from scipy.spatial.transform import Rotation


def geotiff(path: Path, bands: np.ndarray, crs: str, corner: tuple[float, float], step: float, unit: str = "") -> None:
    bands = bands.reshape(-1, *bands.shape[-2:]).astype(np.float32)
    place = rasterio.Affine(step, 0, corner[0], 0, -step, corner[1])
    with rasterio.open(path, "w", "GTiff", *bands.shape[::-1], crs, place, "float32") as file:
        file.write(bands)
        file.units = [unit] * len(bands)


def nifti(path: Path, values: np.ndarray) -> None:
    """Voxels of 2.5 mm, with x running to the left, and tensors packed in FSL's order."""
    values = values[(..., *np.triu_indices(3))] if values.ndim == 5 else values
    image = nibabel.Nifti1Image(values.astype(np.float32), np.diag([-2.5, 2.5, 2.5, 1]))
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path)


def ctf(path: Path, quaternions: np.ndarray, contrast: np.ndarray) -> None:
    """Nickel in steps of 0.5 µm. NaN marks the points that are not indexed."""
    rows, columns = contrast.shape
    indexed = ~np.isnan(quaternions[..., 0])
    angles = np.zeros((rows, columns, 3))
    angles[indexed] = Rotation.from_quat(np.roll(quaternions[indexed], -1, 1)).as_euler("ZXZ", degrees=True) % 360
    lines = [
        *("Channel Text File", "Prj\tgallery", "Author\t", "JobMode\tGrid"),
        *(f"XCells\t{columns}", f"YCells\t{rows}", "XStep\t0.5", "YStep\t0.5"),
        *("Phases\t1", "3.524;3.524;3.524\t90;90;90\tNickel\t11\t225"),
        "Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS",
    ]
    for (row, column), found in np.ndenumerate(indexed):
        numbers = [int(found), column / 2, row / 2, 8 * found, 3 * (not found), *angles[row, column].round(4)]
        lines.append("\t".join(map(str, [*numbers, 0.4 * found, round(contrast[row, column]), 0])))
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def picture(path: Path, shades: np.ndarray) -> None:
    """From 0 to 1."""
    iio.imwrite(path, np.rint(255 * shades.clip(0, 1)).astype(np.uint8))


def ply(path: Path, places: np.ndarray, faces: np.ndarray, normals: np.ndarray) -> None:
    import meshio

    data = dict(zip(("nx", "ny", "nz"), normals.T, strict=True))
    meshio.write(path, meshio.Mesh(places, [("triangle", faces.astype(np.int32))], data))
