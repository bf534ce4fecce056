"""EBSD maps in HDF5, with a list for each column: Oxford's .h5oina, EDAX's .h5 and .oh5, and the files of orix."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ... import limits
from ...errors import InputError
from .. import axes, names
from ..cf.variables import numbers_of, text_of
from ..hdf import HDF5_EXTENSIONS, hdf5, hdf5_links
from ..lazy import Mapped
from ..output import Content, Output
from ..source import Source
from . import grid, maps, oxford, tsl
from .phases import DeclaredPhase, Vendor, oxford_phase, symbol_symmetry

_ANGLE_LISTS = ("euler", "phi1", "phi", "phi2")
_EDAX_NO_PLACE = -1111111.0
_OXFORD_NOT_ANALYSED = 0
_OXFORD_SUCCESS = 1


class Reader(maps.Reader):
    """A subclass names its layout's parts, and reads the map in `load`."""

    own_extensions = HDF5_EXTENSIONS
    data_group: str
    needed: tuple[str, ...]  # what a group has that holds a map of this layout; the first has a number for each point
    aliases: Mapping[str, str] = {}  # the usual short name of a column, and its own as `column_key` spells it

    def __init__(self, path: Path, resources: ExitStack, file: h5py.File, name: str) -> None:
        super().__init__(path, resources)
        self.file = file
        self.group = file[name]
        self.dataset = name
        self.count = self.group[self.needed[0]].size
        limits.check_image(path, (self.count,), 4)
        members = _members(self.group[self.data_group])
        paths = {maps.column_key(key): f"{name}/{self.data_group}/{key}" for key, node in members if _is_list(node)}
        self.list_paths = paths | {alias: paths[key] for alias, key in self.aliases.items() if key in paths}
        self.lists = {key: file[list_path] for key, list_path in self.list_paths.items()}  # by `column_key`
        self.columns = {key: node for key, node in self.lists.items() if node.size == self.count}
        self.load()
        used = (file for node in self.lists.values() if node.size <= 3 * self.count for file in self._sources_of(node))
        self.files = list(dict.fromkeys([path, *used]))

    def load(self) -> None:
        raise NotImplementedError

    def new_values(self, changes: maps.Changes) -> dict[str, Any]:
        """By list, what the changed points get. Those that were not filled take only their angles."""
        raise NotImplementedError

    def table(self, key: str, width: int = 1) -> np.ndarray:
        """A list that must be there, as (points, width)."""
        if key not in self.lists or self.lists[key].size != self.count * width:
            raise InputError(
                f"{self.path}: {self.dataset} lacks `{key}`, or has it for other points than its {self.count:,}. "
                "The file is damaged: export it again."
            )
        with np.errstate(invalid="ignore"):  # widening a signalling NaN warns
            return self.lists[key][()].astype(float).reshape(self.count, width)

    def places(self, header_grid: grid.DeclaredGrid, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each entry's x and y. Where the file gives none, they follow from its place in a list of the whole grid."""
        listed = [self.values_of(key).astype(float) if key in self.columns else None for key in ("x", "y")]
        if listed[0] is not None and listed[1] is not None and present.all():
            return listed[0], listed[1]
        regular = self._regular_places(header_grid)
        if listed[0] is None or listed[1] is None:
            if regular is None:
                raise InputError(
                    f"{self.path}: {self.dataset} has no coordinates, and its {self.count:,} points do not make the "
                    "grid that its header gives. The file is damaged: export it again."
                )
            return regular
        places = []
        for own, even, step in zip(listed, regular or (None, None), header_grid.steps[::-1], strict=True):
            assert own is not None
            offsets = (own - even)[present] if even is not None and present.any() else np.array([0, np.inf])
            fits = even is not None and np.ptp(offsets) <= step / 4
            places.append(even + offsets[0] if fits else np.where(present, own, np.nan))
        return places[0], places[1]

    def _regular_places(self, header_grid: grid.DeclaredGrid) -> tuple[np.ndarray, np.ndarray] | None:
        if header_grid.points != self.count or not header_grid.width:
            return None
        rows, columns = np.divmod(np.arange(self.count), header_grid.width)
        down, across = (step or max(header_grid.steps) or 1 for step in header_grid.steps)
        return columns * across, rows * down

    def _sources_of(self, node: h5py.Dataset) -> list[Path]:
        is_elsewhere = hdf5_links.references(node) or node.is_virtual or node.file != self.file
        return hdf5_links.referred_files(self.path, self.file, node) if is_elsewhere else []


class _Oxford(Reader):
    vendor = Vendor.OXFORD
    refers_to_surface = True
    data_group = "Data"
    needed = ("Data/Phase", "Data/Euler", "Header/Phases")
    aliases = {"bc": "bandcontrast", "bs": "bandslope"}

    def load(self) -> None:
        acquired = self.group.parent.get("EBSD", self.group)  # a processed map has only what processing changes
        for key, node in _members(acquired.get("Data")):
            if hdf5.is_numeric(node) and node.size == self.count:
                self.columns.setdefault(maps.column_key(key), node)
        self.columns |= {alias: self.columns[key] for alias, key in self.aliases.items() if key in self.columns}
        if "meanangulardeviation" in self.columns:  # in degrees, as in Oxford's other formats
            self.columns["mad"] = Mapped(np.degrees, np.float32, self.columns["meanangulardeviation"])
        header = _settings(acquired.get("Header")) | _settings(self.group["Header"])
        header_grid = maps.declared_grid(*_numbers(header, "xcells", "ycells", "xstep", "ystep"))
        surface = numbers_of(header, "specimenorientationeuler")
        if surface.size == 3 and np.isfinite(surface).all():
            self.surface = surface.astype(float).tolist()
        angles = self.table("euler", 3)
        # Outside an area of irregular shape, every number that can be is NaN.
        present = np.isfinite(angles).all(axis=1)
        if "error" in self.columns:
            present |= self.values_of("error") != _OXFORD_NOT_ANALYSED
        for key in {"x", "y"} & set(self.columns):
            present &= np.isfinite(self.values_of(key))
        declared = {number: self._phase(number, group) for number, group in _numbered(self.group["Header/Phases"])}
        labels = oxford.label(self, declared, angles, _OXFORD_SUCCESS)
        self.build(self.places(header_grid, present), angles, labels, header_grid, present)

    def new_values(self, changes: maps.Changes) -> dict[str, Any]:
        deviation = "meanangulardeviation"
        worst = {deviation: self.worst(deviation, changes)} if deviation in self.columns else {}
        return {"euler": changes.angles, "phase": changes.phases, "bands": 0, "error": _OXFORD_SUCCESS} | worst

    @staticmethod
    def _phase(number: int, group: h5py.Group) -> DeclaredPhase:
        settings = _settings(group)
        lattice = [*numbers_of(settings, "latticedimensions"), *np.degrees(numbers_of(settings, "latticeangles"))]
        code, space_group = (
            int(each) if each and 0 < each < 1000 else 0 for each in _numbers(settings, "lauegroup", "spacegroup")
        )
        return oxford_phase(number, text_of(settings, "phasename"), code, space_group, _rounded(lattice))


class _Edax(Reader):
    vendor = Vendor.EDAX
    data_group = "Data"
    needed = ("Data/Phi1", "Data/Phi", "Data/Phi2", "Header/Phase")
    aliases = {"x": "xposition", "y": "yposition", "sem": "semsignal", "ci": "confidenceindex", "iq": "imagequality"}

    def load(self) -> None:
        header = _settings(self.group["Header"])
        header_grid = maps.declared_grid(*_numbers(header, "ncolumns", "nrows", "stepx", "stepy"))
        if text_of(header, "gridtype").lower().startswith("hex"):  # the header does not give the second rows' length
            header_grid = grid.DeclaredGrid(steps=header_grid.steps)
        angles = np.hstack([self.table(key) for key in ("phi1", "phi", "phi2")])
        present = np.ones(self.count, bool)
        for key in {"x", "y"} & set(self.columns):
            present &= self.values_of(key) != _EDAX_NO_PLACE
        if "phase" in self.lists:
            self.table("phase")
        valid = self.values_of("valid") == 0 if "valid" in self.columns else True  # 1 is unsolved, and 2 invalid
        declared = {number: self._phase(number, group) for number, group in _numbered(self.group["Header/Phase"])}
        labels = tsl.label(self, declared, angles, tsl.find_indexed(self, angles, present & valid))
        self.build(self.places(header_grid, present), angles, labels, header_grid, present)

    def new_values(self, changes: maps.Changes) -> dict[str, Any]:
        angles = dict(zip(("phi1", "phi", "phi2"), changes.angles.T, strict=True))
        return angles | {"phase": changes.phases, "ci": 0, "valid": 0}

    def _phase(self, number: int, group: h5py.Group) -> DeclaredPhase:
        settings = _settings(group)
        lattice = _numbers(settings, *(f"latticeconstant{key}" for key in ("a", "b", "c", "alpha", "beta", "gamma")))
        codes = [text_of(settings, key) for key in ("symmetry", "lgsymid", "pgsymid", "pointgroup", "lauegroup")]
        return tsl.declare(self, number, text_of(settings, "materialname"), codes, _rounded(lattice))


class _Orix(Reader):
    vendor = Vendor.ORIX
    data_group = "data"
    needed = ("data/phase_id", "data/phi1", "data/Phi", "data/phi2", "header/phases")
    aliases = {"phase": "phaseid"}

    def load(self) -> None:
        header = _settings(self.group["header"])
        self.length_unit = axes.length_unit(text_of(header, "scanunit"))
        matches = max(self.group["data/phi1"].size // self.count, 1)  # a point may have several, the best first
        angles = np.hstack([self.table(key, matches)[:, :1] for key in ("phi1", "phi", "phi2")])
        self.phases = {n + 1: self._phase(n, group) for n, group in _numbered(self.group["header/phases"])}
        present = self.values_of("isindata") != 0 if "isindata" in self.columns else None
        numbers = self.table("phase")[:, 0] if present is None else np.where(present, self.table("phase")[:, 0], -1)
        labels = self.labels_from(numbers, {-1: 0} | {label - 1: label for label in self.phases})
        x, y = (self.values_of(key).astype(float) if key in self.columns else np.zeros(self.count) for key in "xy")
        self.build((x, y), angles, labels, grid.DeclaredGrid(), present)

    def new_values(self, changes: maps.Changes) -> dict[str, Any]:
        angles = dict(zip(("phi1", "phi", "phi2"), changes.angles.T[..., None], strict=True))
        return angles | {"phase": changes.phases, "isindata": True}

    @staticmethod
    def _phase(number: int, group: h5py.Group) -> DeclaredPhase:
        settings = _settings(group)
        lattice = numbers_of(_settings(group.get("structure/lattice")), "abcabg")
        symmetry, two_fold = symbol_symmetry(text_of(settings, "pointgroup"))
        space_group = int(next((each for each in numbers_of(settings, "spacegroup") if 0 < each <= 230), 0))
        return DeclaredPhase(
            number, text_of(settings, "name"), symmetry, two_fold, _rounded(list(lattice)), space_group
        )


_LAYOUTS = (_Oxford, _Edax, _Orix)


def open_scan(path: Path, resources: ExitStack, dataset: str | None) -> Source | None:
    """The map in the group `dataset`, or the file's only one. None if there is no map, or `dataset` is an array."""
    with ExitStack() as opened:
        file = opened.enter_context(hdf5_links.open_file(path))
        within = "/" + (dataset or "").strip("/")
        groups = ((name, node) for name, node in hdf5_links.walk(file) if isinstance(node, h5py.Group))
        scans = {
            name: layout
            for name, group in groups
            for layout in _LAYOUTS
            if f"{name}/".startswith(f"{within.rstrip('/')}/") and _has_layout(group, layout)
        }
        if not scans:
            return None
        processed = [name for name in scans if name.endswith("/Data Processing") and len(scans) > 1]
        shapes = {name: (file[name][scans[name].needed[0]].size,) for name in scans if name not in processed}
        chosen = names.choose(path, shapes, None)
        source = scans[chosen](path, resources, file, chosen)
        source.warnings += [
            f"{path} also has a processed map, which is left as it is. To fill that one, set `input.dataset: {name}`."
            for name in processed
        ]
        resources.push(opened.pop_all())
    return source


def open_source(path: Path, resources: ExitStack, dataset: str | None) -> Source:
    """Any HDF5 file: as a map if it holds one, or else as plain arrays."""
    return open_scan(path, resources, dataset) or hdf5.Reader(path, resources, dataset)


keeps = maps.keeps


def check(output: Output) -> None:
    source = output.source
    if isinstance(source, hdf5.Reader) and output.path.suffix.lower() == source.path.suffix.lower():
        return hdf5.check(output)
    maps.check_rewritable(output, Reader)
    if (output.path.suffix.lower() == ".h5oina") > isinstance(source, _Oxford) or (
        output.path.suffix.lower() == ".oh5" and not isinstance(source, _Edax)
    ):
        raise InputError(f"{output.path} cannot be written from another vendor's file. Write to .ctf, .ang or .h5.")
    if output.dataset is not None and "/" + output.dataset.strip("/") != source.dataset:
        raise InputError(f"{output.path}: an EBSD map is filled in its own place. Remove `output.dataset`.")
    return None


def save(file: Path, output: Output, content: Content) -> list[str]:
    source = output.source
    if not isinstance(source, Reader):
        return hdf5.save(file, output, content)
    changes = source.changes(content)
    places = dict(zip("xy", source.grid.coordinates(changes.rows, changes.columns), strict=True))
    with hdf5.copying(source.path, file) as copy:
        for key, new in (source.new_values(changes) | places).items():
            chosen = ~source.present[changes.entries] if key in places else changes.filled | (key in _ANGLE_LISTS)
            original = source.lists.get(key)
            if original is not None and original.size % source.count == 0 and chosen.any():
                values = original[()].reshape(source.count, -1)
                values[changes.entries[chosen]] = np.reshape(new, (len(chosen), -1))[chosen] if np.ndim(new) else new
                hdf5.writable(source.file, copy, source.list_paths[key], original)[...] = values.reshape(original.shape)
        return hdf5_links.moved_references(copy, source.path, output.path)


def _has_layout(group: h5py.Group, layout: type[Reader]) -> bool:
    *lists, phases = layout.needed
    return isinstance(group.get(phases), h5py.Group) and all(hdf5.is_numeric(group.get(name)) for name in lists)


def _is_list(node: Any) -> bool:
    return bool(hdf5.is_numeric(node) and node.dtype.kind in "biuf" and node.shape and node.size)


def _members(group: object) -> Iterator[tuple[str, Any]]:
    return iter(group.items() if isinstance(group, h5py.Group) else ())


def _settings(group: object) -> dict[str, Any]:
    """A header's short datasets, by `column_key`."""
    nodes = ((key, node) for key, node in _members(group) if isinstance(node, h5py.Dataset))
    return {maps.column_key(key): node[()] for key, node in nodes if node.shape is not None and node.size <= 9}


def _numbers(settings: Mapping[str, Any], *keys: str) -> Any:
    """One number for each key, or None."""
    return tuple(next((float(str(number)) for number in numbers_of(settings, key)), None) for key in keys)


def _numbered(phases: h5py.Group) -> list[tuple[int, h5py.Group]]:
    groups = ((key, node) for key, node in _members(phases) if isinstance(node, h5py.Group))
    return sorted(((int(key), node) for key, node in groups if key.isdecimal()), key=lambda each: each[0])


def _rounded(lattice: Any) -> tuple[float, ...]:
    """Without the noise of single precision; nothing if a number is lacking."""
    usable = len(lattice) == 6 and all(number is not None and math.isfinite(number) for number in lattice)
    return tuple(round(float(number), 4) for number in lattice) if usable else ()
