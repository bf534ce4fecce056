"""The three ways in which an HDF5 file refers to others: external links, virtual datasets and external storage."""

import errno
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from ...errors import InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)  # the last is Linux's own ENOTSUPP


def open_file(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except BlockingIOError as error:
        raise InputError(f"{path} is locked: another program has it open for writing. Close it there.") from error
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    return h5py.File(path, "r", locking=False)  # some network file systems have no locks


def check_netcdf(path: Path) -> None:
    """Refuse a .nc file that another program is writing, or through which netCDF4 would read and write other files."""
    with open_file(path) as file:
        nodes = (node for _, node in walk(file))
        has_links = any(references(node) or (isinstance(node, h5py.Dataset) and node.is_virtual) for node in nodes)
        if has_links or not file["/"].id.get_create_plist().get_link_creation_order():
            raise InputError(f"{path} is HDF5, but not as the netCDF library writes it. Rename it to end in .h5")


def walk(root: h5py.File) -> Iterator[tuple[str, Any]]:
    """Every dataset and group once, with its path. An external link is given as such and not followed."""
    groups = [("", root["/"])]
    seen = {root["/"].id}
    while groups:
        prefix, group = groups.pop(0)
        for key in group:
            link = group.get(key, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                yield f"{prefix}/{key}", link
            elif isinstance(link, h5py.HardLink) and (node := group[key]).id not in seen:
                seen.add(node.id)
                yield f"{prefix}/{key}", node
                if isinstance(node, h5py.Group):
                    groups.append((f"{prefix}/{key}", node))


def follow(path: Path, root: h5py.File, name: str) -> object:
    """What `name` leads to, or None."""
    node = root.get(name)
    for prefix in _prefixes(name) if node is None else ():
        link = root.get(prefix, getlink=True)
        if root.get(prefix) is None:
            if isinstance(link, h5py.ExternalLink):
                raise InputError(f"{path}: {prefix} links to {link.path} in {link.filename}, which is gone.")
            break
    return node


def referred_files(path: Path, root: h5py.File, dataset: h5py.Dataset) -> list[Path]:
    """The files that `root` refers to. Refuses a `dataset` with a lost source, which HDF5 would read as zeros."""
    needed = _sources(path, dataset, depth=0)
    others = (_locate(path, name) for _, node in walk(root) for name in references(node))
    found = [Path(dataset.file.filename), *needed, *filter(None, others)]
    return [file for file in dict.fromkeys(found) if not file.samefile(path)]


def bring_inside(root: h5py.File, copy: h5py.File, name: str) -> None:
    """If `name` leads out of the file, put what it leads to into `copy`, so that no other file is written."""
    for prefix in _prefixes(name):
        node = root.get(prefix)
        if node is not None and node.file != root:
            del copy[prefix]
            copy.copy(node, prefix, expand_soft=True, expand_external=True)
            return


def moved_references(copy: h5py.File, source: Path, target: Path) -> list[str]:
    """Warn of relative references that lead nowhere from the output's folder."""
    names = {name for _, node in walk(copy) for name in references(node)}
    lost = sorted(name for name in names if _locate(source, name) and not (target.parent / name).exists())
    if not lost:
        return []
    return [f"Other arrays in {target} refer to {', '.join(lost)}. Copy those files beside it to read these arrays."]


def _prefixes(name: str) -> list[str]:
    parts = name.strip("/").split("/")
    return ["/" + "/".join(parts[:n]) for n in range(1, len(parts) + 1)]


def references(node: object) -> list[str]:
    """The names of the other files that a link or dataset leads to."""
    if isinstance(node, h5py.ExternalLink):
        return [node.filename]
    if not isinstance(node, h5py.Dataset):
        return []
    if node.is_virtual:
        return [part.file_name for part in node.virtual_sources() if part.file_name != "."]
    return [name for name, _, _ in node.external or ()]


def _locate(holder: Path, name: str) -> Path | None:
    """Search as HDF5 does: an absolute name, then a prefix, the holder's folder and the current one."""
    given = Path(name.replace("%%", "%"))
    relative = Path(given.name) if given.is_absolute() else given
    prefixes = [Path(p) for p in os.environ.get("HDF5_VDS_PREFIX", "").split(os.pathsep) if p]
    places = [given] * given.is_absolute() + [folder / relative for folder in (*prefixes, holder.parent, Path())]
    return next((place for place in places if place.is_file()), None)


def _sources(path: Path, dataset: h5py.Dataset, depth: int) -> list[Path]:
    holder = Path(dataset.file.filename)
    files = []
    if dataset.external:
        files = [Path(name) for name, _, _ in dataset.external]  # HDF5 takes these from the current folder
        held = sum(
            min(size, file.stat().st_size - offset) if file.is_file() else 0
            for file, (_, offset, size) in zip(files, dataset.external, strict=True)
        )
        if held < math.prod(dataset.shape) * dataset.dtype.itemsize:
            listing = ", ".join(map(str, files))
            raise InputError(f"{path}: {dataset.name} keeps its data in {listing}, which is gone or truncated.")
    parts = dataset.virtual_sources() if dataset.is_virtual else ()
    for file_name, name in dict.fromkeys((part.file_name, part.dset_name) for part in parts):
        file = holder if file_name == "." else _locate(holder, file_name)
        lost = f"{path}: the virtual dataset {dataset.name} takes its data from {name} in {file_name}, which"
        if file is None:
            raise InputError(f"{lost} is gone. Put that file back.")
        if depth > 8:
            raise InputError(f"{lost} leads round in a circle.")
        with open_file(file) as other:
            if not isinstance(other.get(name), h5py.Dataset):
                raise InputError(f"{lost} does not hold that array.")
            files += [file, *_sources(path, other[name], depth + 1)]
    return files
