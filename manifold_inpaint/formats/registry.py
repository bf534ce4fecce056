"""Which module reads and writes which file.

A format's module has `open_source(path, resources, dataset)` and `save(file, output, content)`, which may return
warnings. It may add `check(output)`, which refuses what it cannot hold; `keeps(output)`, the traits that it can;
`sidecars(output)`, the other files that it writes; and `derived_files(output)`, those that an older output may have
left. It is imported only when it is needed.
"""

import importlib
import math
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ..errors import InputError
from . import foreign
from .access import reading
from .extras import GEO, NETCDF, NIFTI, Extra
from .hdf import HDF5_EXTENSIONS
from .mri import pairs
from .output import Output
from .size import check_stored
from .source import Source


@dataclass(frozen=True)
class Format:
    name: str
    module: str  # relative to this package, or absolute
    extensions: tuple[str, ...]
    signature: bytes | None = None  # a regular expression for the start of the file
    named_arrays: bool = False
    writable: bool = True
    companions: bool = False  # whether a file may keep its numbers or its header in others
    extra: Extra | None = None
    opener: str | None = None  # the module with `open_source`, if that is another
    shared: tuple[str, ...] = ()  # extensions that GDAL's rasters have too
    claims: Callable[[Path, bytes], bool] | None = None  # tells by a file's start whether one of those is its own


_MATLAB = rb".{124}(\x00[\x01\x02]IM|[\x01\x02]\x00MI)"
_HDF5 = rb"(.{512}|.{1024}|.{2048}|.{4096})?\x89HDF\r\n\x1a\n"
_NETCDF = rb"CDF[\x01\x02\x05]|" + _HDF5
_TWO_PART_EXTENSIONS = (".nii.gz", ".hdr.gz", ".img.gz")


def _is_netcdf(path: Path, head: bytes) -> bool:
    return bool(re.match(_NETCDF, head, re.DOTALL))


def _is_nifti_pair(path: Path, head: bytes) -> bool:
    return pairs.is_nifti(path)


def _is_table(path: Path, head: bytes) -> bool:
    """And not a grid of ESRI, GRASS or Surfer, nor ENVI's raw numbers."""
    if path.suffix.lower() == ".dat" and any(Path(f"{stem}.hdr").exists() for stem in (path, path.with_suffix(""))):
        return False
    return not re.match(rb"(?i)\s*(ncols\s|nrows\s|(north|cols|rows|proj):|DSAA)", head)


FORMATS = [
    Format("NPY", ".numpy.npy", (".npy",), rb"\x93NUMPY"),
    Format("NPZ", ".numpy.npz", (".npz",), rb"PK(\x03\x04|\x05\x06)", named_arrays=True),
    Format("MATLAB", ".matlab.mat", (".mat",), _MATLAB, named_arrays=True, companions=True),
    Format("HDF5", ".hdf.hdf5", HDF5_EXTENSIONS, _HDF5, named_arrays=True, companions=True, opener=".ebsd.hdf"),
    Format(
        "netCDF", ".netcdf.netcdf", (".nc", ".nc4"), _NETCDF, named_arrays=True, extra=NETCDF,
        shared=(".grd",), claims=_is_netcdf,
    ),
    Format("NIfTI", ".mri.nifti", (".nii",), rb".{344}n\+1\0|.{4}n\+2\0", extra=NIFTI),
    Format("gzipped NIfTI", ".mri.nifti", (".nii.gz",), rb"\x1f\x8b\x08", extra=NIFTI),
    Format(
        "a NIfTI pair", ".mri.nifti", (), companions=True, extra=NIFTI,
        shared=pairs.EXTENSIONS, claims=_is_nifti_pair,
    ),
    Format("NRRD", ".mri.nrrd", (".nrrd", ".nhdr"), rb"NRRD000", companions=True),
    Format("PNG", ".pictures.png", (".png",), rb"\x89PNG\r\n\x1a\n"),
    Format("TIFF", ".pictures.tiff", (".tif", ".tiff", ".gtiff"), rb"II[*+]\0|MM\0[*+]", companions=True),
    Format("JPEG", ".pictures.picture", (".jpg", ".jpeg"), rb"\xff\xd8\xff", writable=False),
    Format("BMP", ".pictures.picture", (".bmp",), rb"BM.{4}\0{4}", writable=False),
    Format("GIF", ".pictures.picture", (".gif",), rb"GIF8[79]a", writable=False),
    Format("WebP", ".pictures.picture", (".webp",), rb"RIFF.{4}WEBP", writable=False),
    Format("Netpbm", ".pictures.picture", (".pbm", ".pgm", ".ppm"), rb"P[1-6]\s", writable=False),
    Format("GDAL VRT", ".rasters.vrt", (".vrt",), companions=True, extra=GEO),
    Format("Channel text", ".ebsd.ctf", (".ctf",)),
    Format("TSL text", ".ebsd.ang", (".ang",)),
    Format("Channel 5", ".ebsd.cpr", (".cpr", ".crc"), companions=True),
    Format("EBSD in HDF5", ".ebsd.hdf", (".h5oina", ".oh5"), _HDF5, named_arrays=True, companions=True),
    Format("PLY", ".points.ply", (".ply",), rb"(\xef\xbb\xbf)?(ply|PLY)[ \t]*[\r\n]", named_arrays=True),
    Format("OBJ", ".points.obj", (".obj",), named_arrays=True),
    Format("VTK", ".points.vtk", (".vtk",), rb"(\xef\xbb\xbf)?# vtk DataFile", named_arrays=True),
    Format("VTK in XML", ".points.vtk_xml", (".vtu", ".vtp"), rb"[^\0]*<VTKFile", named_arrays=True),
    Format("a table", ".points.table", (".csv", ".tsv"), named_arrays=True, shared=(".txt", ".dat"), claims=_is_table),
]  # fmt: skip
_OTHER_RASTER = Format("a GDAL raster", ".rasters.other", (), companions=True, extra=GEO)


def open_array(path: Path, dataset: str | None = None, band: int | None = None) -> Source:
    """Open one array of a file, reading no more than its format requires. Use the result in a `with` block.

    `dataset` names the array, and `band` narrows it to one band, counted from 1.
    """
    head = _head(path)
    claimed = (form for form in FORMATS if _ending(path) in form.shared and form.claims and form.claims(path, head))
    if (form := next(claimed, None)) is not None:
        return _open(path, form, dataset, band)
    form = _by_extension(path) or _OTHER_RASTER
    _check_label(path, head, form)
    try:
        return _open(path, form, dataset, band)
    except InputError:
        if form is _OTHER_RASTER:
            foreign.refuse(path, head)
        raise


def _open(path: Path, form: Format, dataset: str | None, band: int | None) -> Source:
    if dataset is not None and not form.named_arrays:
        raise InputError(f"{path} has no named arrays, as HDF5, netCDF, NPZ and MAT files do. Remove `dataset`.")
    module = _load(form, path, form.opener or form.module)
    with ExitStack() as resources:
        with reading(path, form.name):
            source: Source = module.open_source(path, resources, dataset)
        if source.dtype.kind not in "biufc":
            raise InputError(f"{path} holds values of type {source.dtype}, not numbers. Save it as a numeric array.")
        if not source.shape or not math.prod(source.shape):
            raise InputError(f"{path} holds no image: its array has the shape {source.shape}.")
        check_stored(path, source.stored.shape, source.dtype.itemsize)
        if band is not None:
            source.select_band(band)
        source.resources = resources.pop_all()
    return source


def for_output(output: Output) -> ModuleType:
    """The module that writes it."""
    path = output.path
    source = output.source
    if _ending(path) in source.own_extensions and not output.companion:
        return sys.modules[type(source).__module__]
    form = _by_extension(path)
    if form is None and source.raster and not _by_extension(source.path) and path.suffix == source.path.suffix:
        form = _OTHER_RASTER
    form = form or next((each for each in FORMATS if _ending(path) in each.shared), None)
    if form is None or not form.writable:
        cause = f"{form.name} is only read, not written" if form else f"the extension '{path.suffix}' is unknown"
        raise InputError(f"{path} cannot be written: {cause}. Use one of {_extensions(writable=True)}.")
    return _load(form, path, form.module)


def own_extensions(source: Source) -> list[str]:
    """Those under which its result is a copy of its file."""
    form = _by_extension(source.path)
    return [*(form.extensions if form else [_ending(source.path)]), *source.own_extensions]


def extension(path: Path) -> str:
    """The end of the name that tells the format, as typed: `.nii.gz` counts as one."""
    return "".join(path.suffixes[-2:]) if path.name.lower().endswith(_TWO_PART_EXTENSIONS) else path.suffix


def may_have_companions(path: Path) -> bool:
    """Whether a file of this name may keep its numbers, its header or its placement in others."""
    form = _by_extension(path) or _OTHER_RASTER
    return form.companions or form.module.startswith(".pictures")  # a picture may have a world file


def _ending(path: Path) -> str:
    return extension(path).lower()


def _by_extension(path: Path) -> Format | None:
    return next((form for form in FORMATS if _ending(path) in form.extensions), None)


def _extensions(writable: bool) -> str:
    return ", ".join((form.extensions or form.shared)[0] for form in FORMATS if form.writable or not writable)


def _load(form: Format, path: Path, module: str) -> ModuleType:
    if form.extra:
        unknown = f"its extension is none of {_extensions(writable=False)}, and trying it as {form.name}"
        form.extra.require(path, unknown if form is _OTHER_RASTER else form.name)
    return importlib.import_module(module, __package__)


def _head(path: Path) -> bytes:
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():
            foreign.refuse(path, b"")
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}. Name a data file.")
        with path.open("rb") as file:
            head = file.read(8192)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if not head:
        raise InputError(f"{path} is empty. Copy or export it again.")
    return head


def _check_label(path: Path, head: bytes, form: Format) -> None:
    matches = [other for other in FORMATS if other.signature and re.match(other.signature, head, re.DOTALL)]
    if form in matches or (form.signature is None and not matches) or path.suffix.lower() == ".crc":  # that is raw
        return
    if form is _OTHER_RASTER and head.startswith(b"CDF"):  # under another name, it is left to GDAL
        return
    foreign.refuse(path, head)
    if form is _OTHER_RASTER:
        cause = f"has the unknown extension '{path.suffix}'"
    else:
        cause = f"is not the {form.name} file that its extension promises"
    if not matches:
        raise InputError(f"{path} {cause}: it starts with {head[:16]!r}. It is damaged or mislabelled.")
    if matches[0].extensions == (".nii.gz",) and form.module != ".mri.nifti":
        raise InputError(f"{path} {cause}: it is compressed with gzip. Unpack it.")
    raise InputError(f"{path} {cause}: it holds {matches[0].name} data. Rename it to end in {matches[0].extensions[0]}")
