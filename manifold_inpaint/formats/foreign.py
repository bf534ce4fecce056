"""Formats that are known but not read, each with the way to one that is."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .mri import pairs


@dataclass(frozen=True)
class _Foreign:
    name: str
    extensions: str  # parted by spaces
    signature: bytes | None  # a regular expression for the start of the file
    way_out: str


_TO_NIFTI = "Convert it to NIfTI (.nii)"
_FROM_OIM = "Export the indexed map from OIM Analysis as .ang or .h5"
_FROM_AZTEC = "Export the indexed map from AZtec as .h5oina or .ctf"
_TO_NUMPY = "Load it in Python and save the array with numpy.save"
_ANALYZE = _Foreign("an Analyze 7.5 image", "", None, f"{_TO_NIFTI}, as with fslchfiletype")
_FORMATS = [
    _Foreign("an MRtrix image", ".mif .mih .mif.gz", rb"mrtrix image", f"{_TO_NIFTI} with mrconvert"),
    _Foreign("a FreeSurfer volume", ".mgh .mgz", None, f"{_TO_NIFTI} with mri_convert"),
    _Foreign("a DICOM image", ".dcm .dicom .ima", rb".{128}DICM", f"{_TO_NIFTI} with dcm2niix"),
    _Foreign("a Philips PAR/REC image", ".rec", rb"# === DATA DESCRIPTION FILE", f"{_TO_NIFTI} with dcm2niix"),
    _Foreign("a MetaImage", ".mha .mhd", rb"ObjectType *= *Image", f"{_TO_NIFTI} or NRRD, as with 3D Slicer"),
    _Foreign("a MINC volume", ".mnc .mnc.gz", None, f"{_TO_NIFTI} with mnc2nii"),
    _Foreign("an AFNI dataset", ".head .brik .brik.gz", None, f"{_TO_NIFTI} with 3dAFNItoNIFTI"),
    _Foreign("a DSI Studio file", ".fib .fib.gz .src.gz .fz .sz", None, f"{_TO_NIFTI} in DSI Studio"),
    _Foreign("a Camino file", ".bdouble .bfloat", None, f"{_TO_NIFTI} with dt2nii or voxel2image"),
    _Foreign(
        "a set of streamlines", ".tck .trk", rb"mrtrix tracks|TRACK\0", "Give the NIfTI image that they came from"
    ),
    _Foreign("a VTK image", ".vti .vtr", None, f"{_TO_NIFTI} or NRRD, as with 3D Slicer"),
    _Foreign("a VTK data set", ".vts .pvtu .pvtp .vtm", None, "Save it as .vtk, .vtu or .vtp, as with ParaView"),
    _Foreign("a mesh", ".stl .off .glb .gltf .fbx .dae .3mf .gii", None, "Export it as .ply, as with MeshLab"),
    _Foreign("a finite element mesh", ".msh .xdmf .exo .inp", None, "Convert it to .vtu with `meshio convert`"),
    _Foreign("a point cloud", ".las .laz .e57 .pcd", rb"LASF|ASTM-E57", "Export it as .ply, as with CloudCompare"),
    _Foreign(
        "a spreadsheet", ".xlsx .xlsm .xls .ods .numbers",
        rb"PK\x03\x04.{26}(\[Content_Types|_rels/|docProps/|xl/|mimetype)|\xd0\xcf\x11\xe0", "Save the sheet as CSV",
    ),
    _Foreign("a layer of features", ".shp .geojson .kml .parquet", None, "Export it as CSV with its coordinates"),
    _Foreign("an EDAX scan", ".osc .oim .edaxh5", None, _FROM_OIM),
    _Foreign("a set of EDAX patterns", ".up1 .up2", None, _FROM_OIM),
    _Foreign("an AZtec project or its patterns", ".oip .oipx .ebsp", None, _FROM_AZTEC),
    _Foreign("a Bruker map", ".bcf", rb"AAMVHFSS", "Export the indexed map from Esprit as .ctf or .ang"),
    _Foreign("a DREAM.3D file", ".dream3d .h5ebsd", None, "It is HDF5: rename it to end in .h5, and set `input.euler`"),
    _Foreign("an HDF4 file", ".hdf4 .h4", rb"\x0e\x03\x13\x01", "Convert it to HDF5 with h4toh5, or to GeoTIFF"),
    _Foreign("a Zarr store", ".zarr", None, "Convert it to netCDF (.nc), as with xarray's to_netcdf"),
    _Foreign("a SNAP product", ".dim", None, "Name a band's .img in its .data folder, or export it as GeoTIFF"),
    _Foreign("a Sentinel product", ".safe", None, "Name a GeoTIFF in its measurement folder"),
    _Foreign("a GAMMA parameter file", ".par .dem_par", None, "Convert the image to GeoTIFF with data2geotiff"),
    _Foreign("a FITS image", ".fits .fit .fts", rb"SIMPLE  =", "Convert it to .npy or TIFF, as with astropy"),
    _Foreign("an OpenEXR picture", ".exr", rb"v/1\x01", "Convert it to a floating-point TIFF"),
    _Foreign("a Radiance picture", "", rb"#\?(RADIANCE|RGBE)", "Convert it to a floating-point TIFF"),
    _Foreign("a portable float map", ".pfm", rb"P[Ff]\s+\d", "Convert it to a floating-point TIFF or .npy"),
    _Foreign("a Middlebury flow field", ".flo", rb"PIEH", _TO_NUMPY),
    _Foreign("a texture or a photograph", ".dds .tga .ktx .ktx2 .psd .heic .avif", None, "Convert it to PNG or TIFF"),
    _Foreign("a microscope's image", ".czi .nd2 .lif .mrc .dm3 .dm4", None, "Convert it to TIFF, as with Fiji"),
    _Foreign("a Python pickle", ".pkl .pickle .pt .pth .joblib", None, _TO_NUMPY),
]  # fmt: skip


def refuse(path: Path, head: bytes) -> None:
    """Raise an error that names the file's format, if it is one of these."""
    name = path.name.lower()
    header = pairs.header_bytes(path) if pairs.is_half(path) else b""
    if header.startswith(b"ENVI") and pairs.is_header(path):
        raise InputError(f"{path} is the header of an ENVI raster. Name the file of numbers that lies beside it.")
    found = [_ANALYZE] if header[:4] in (b"\x5c\x01\0\0", b"\0\0\x01\x5c") and len(header) >= 348 else []
    found += [form for form in _FORMATS if form.signature and re.match(form.signature, head, re.DOTALL)]
    found += [form for form in _FORMATS if name.endswith(tuple(form.extensions.split()))]
    if found:
        raise InputError(f"{path} is {found[0].name}. That format is not read. {found[0].way_out}.")
