"""What every EBSD format shares: a list of points becomes a map of quaternions, and filled pixels points again."""

import math
import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...options import ManifoldOptions
from .. import euler
from ..access import reading
from ..axes import Axis, Role
from ..description import CrystalMap, Description
from ..lazy import Array
from ..output import EVERYTHING, Content, Output, Trait
from ..source import Source
from . import grid
from .phases import DeclaredPhase, Vendor, change_of_frame


@dataclass(frozen=True)
class Changes:
    """The points that get another orientation: those that were filled, and any that were denoised."""

    entries: np.ndarray  # where each stands in the file's list, or -1 if it is not listed
    rows: np.ndarray  # in the grid
    columns: np.ndarray
    angles: np.ndarray  # (points, 3), in radians
    phases: np.ndarray  # as the file numbers them
    filled: np.ndarray  # the others keep all but their angles


class Reader(Source):
    """A format's subclass parses its header, sets the attributes below, and calls `build`."""

    vendor: Vendor
    columns: dict[str, Array]  # by `column_key`, each with a number for each entry of the file's list
    phases: dict[int, DeclaredPhase]  # by label
    length_unit: str | None = "µm"
    surface: Sequence[float] = (
        0.0,
        0.0,
        0.0,
    )  # Oxford's Euler angles of the surface (CS1) in the sample (CS0), radians
    refers_to_surface: bool | None = False  # whether the points' angles do, or else to the sample; None if unknown

    def name_entry(self, entry: int) -> str:
        """For a message: where that entry of the list stands in the file."""
        return f"point {entry + 1}"

    def fault(self, entry: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.name_entry(entry)}: {cause}")

    def build(
        self,
        places: tuple[np.ndarray, np.ndarray],
        angles: np.ndarray,
        labels: np.ndarray,
        header_grid: grid.DeclaredGrid,
        present: np.ndarray | None = None,
    ) -> None:
        """Take each entry's x and y, its Euler angles in radians, and the label of its phase or else 0.

        An entry that is not `present` only stands in for a point. If its coordinates are NaN, it has no cell either.
        """
        present = np.ones(len(labels), bool) if present is None else present
        if not present.any():
            raise InputError(f"{self.path} holds no measured point. Export the map again.")
        self.entries = entries = np.flatnonzero(present | np.isfinite(places[0] + places[1]))
        x, y = (each[entries] for each in places)
        self.grid = scan = grid.fit(self.path, x, y, header_grid, lambda point: self.name_entry(int(entries[point])))
        self.angles = angles
        self.present = present
        self.labels = labels = np.where(np.isfinite(angles).all(axis=1) & present, labels, 0).astype(np.int32)
        self.stored = scan.spread(euler.to_quaternions(np.where(labels[:, None] > 0, angles, np.nan)[entries]), np.nan)
        occurring = {label: self.phases[label] for label in np.unique(labels[labels > 0]).tolist()}
        crystal = CrystalMap(
            hexagonal=scan.indents is not None,
            domain=scan.spread(present[entries], False),
            labels=scan.spread(labels[entries], 0),
            phases={
                label: ManifoldOptions(name="rotation", symmetry=phase.symmetry, two_fold=phase.two_fold)
                for label, phase in occurring.items()
            },
            names={label: phase.name or f"phase {phase.number}" for label, phase in occurring.items()},
            columns=list(self.columns),
            padding=math.prod(self.stored.shape[:2]) - int(np.count_nonzero(scan.extent)),
            absent=int(np.count_nonzero(scan.extent) - np.count_nonzero(present)),
        )
        space = (Axis(Role.SPACE, "", step or None, self.length_unit) for step in scan.steps)
        self.description = Description(axes=(*space, Axis(Role.COMPONENT)), spatial_axes=2, crystal=crystal)
        self._declared_points = header_grid.points
        self._size_warnings = self._judge_size(filling=False)
        self.warnings += self._size_warnings
        self.warnings += [
            f"{self.path} gives no known symmetry for {crystal.names[label]}. Set `manifold.symmetry`."
            for label, phase in occurring.items()
            if phase.symmetry is None
        ]

    def labels_from(self, numbers: np.ndarray, labels: Mapping[int, int]) -> np.ndarray:
        """Translate the phase column, refusing a number that `labels` does not have."""
        listed = np.isin(numbers, list(labels))
        if not listed.all():
            entry = int(np.argmin(listed))
            raise self.fault(entry, f"the header has no phase {numbers[entry]:g}. Correct the point or the header.")
        found, index = np.unique(numbers, return_inverse=True)
        return np.array([labels[int(number)] for number in found])[index]

    def counts_from_zero(self, declared: Mapping[int, DeclaredPhase], numbers: np.ndarray, solved: np.ndarray) -> bool:
        """Whether the points count their phases from 0 while the header counts from 1, as in EMSphInx's files.

        Then the last phase never occurs, and the points of phase 0 are `solved`: they have angles and some confidence.
        """
        zero = numbers == 0
        if not declared or 0 in declared or np.count_nonzero(solved & zero) <= np.count_nonzero(zero) / 10:
            return False
        if max(declared) != len(declared) or (numbers == len(declared)).any():
            return False
        self.warnings.append(
            f"{self.path}: {np.count_nonzero(solved & zero):,} points of phase 0 are indexed and none has phase "
            f"{len(declared)}, so the points are taken to count the header's phases from 0."
        )
        return True

    def spacing(self, axes: Sequence[int]) -> tuple[float, ...] | None:
        return self.grid.spacing

    def select_band(self, band: int) -> None:
        raise InputError(f"{self.path} is an EBSD map and has no bands. Remove `band`.")

    def fill_absent(self) -> None:
        assert self.crystal is not None
        self.describe(crystal=replace(self.crystal, domain=self.grid.shear(self.grid.extent, False)))
        self.warnings = [each for each in self.warnings if each not in self._size_warnings] + self._judge_size(True)

    def column(self, name: str) -> np.ndarray:
        if (key := column_key(name)) not in self.columns:
            named = [key for key in self.columns if not key.isdecimal()]
            count = sum(map(str.isdecimal, self.columns))
            raise InputError(
                f"{self.path} has no column '{name}'. Set `column` to one of {', '.join(named)}"
                + (f", or to a number from 1 to {count}." if count else ".")
            )
        return self.grid.spread(np.where(self.present, self.values_of(key), np.nan)[self.entries], np.nan)

    def values_of(self, key: str) -> np.ndarray:
        """A column by its `column_key`, with a number for each entry."""
        with reading(self.path):
            return np.ravel(self.columns[key][()])

    def align(self, values: np.ndarray) -> np.ndarray:
        if values.shape[:2] == self.grid.shape:
            return self.grid.shear(values)
        if values.shape[:2] != self.shape[:2] and self.grid.indents is not None:
            raise InputError(
                f"A mask, domain or truth has the shape {values.shape}, but {self.path} has {self.grid.shape}: "
                "its rows, and the points of the longest."
            )
        return values

    def export(self, values: np.ndarray) -> np.ndarray:
        return self.grid.unshear(values)

    def in_terms_of(self, image: Source) -> tuple[np.ndarray, np.ndarray]:
        """This map's quaternions and labels, with the crystal frames and the labels of another map of the specimen."""
        assert self.crystal is not None
        values = np.array(self.stored[()])
        labels = self.crystal.labels
        if not isinstance(image, Reader):
            return self.export(values), self.export(labels)
        names = [phase.name for phase in image.phases.values()]
        theirs = {
            phase.name: label for label, phase in image.phases.items() if phase.name and names.count(phase.name) == 1
        }
        by_name = len({self.phases[label].name for label in self.crystal.phases} & set(theirs)) == len(
            self.crystal.phases
        )
        translated = labels.copy()
        for label in self.crystal.phases:
            phase = self.phases[label]
            own = labels == label
            values[own] = euler.turned(values[own], change_of_frame(phase, self.vendor, image.vendor))
            translated[own] = theirs[phase.name] if by_name else label
        if image.refers_to_surface is not None and self.refers_to_surface is not None:
            values = self.in_sample_frame(values)
            if image.refers_to_surface:
                values = euler.composed(image.surface, values, inverse=True)
        return values, translated

    def in_sample_frame(self, quaternions: np.ndarray) -> np.ndarray:
        """This map's orientations against the sample's axes, such as the rolling direction."""
        return euler.composed(self.surface, quaternions) if self.refers_to_surface else quaternions

    def other_data(self) -> list[str]:
        return ["the other columns", "the specimen's orientation"] if any(self.surface) else ["the other columns"]

    def changed(self, content: Content) -> np.ndarray:
        """A mask of the grid's cells whose orientation the result replaces."""
        new = content.values[()]
        differs = (new != self.export(self.stored[()])).any(axis=2)
        return np.isfinite(new[..., 0]) & (differs | content.filled[()][..., 0])

    def labels_of(self, content: Content) -> np.ndarray:
        """The phase of each of the grid's cells in the result. If that gives none, a gap has the last phase."""
        assert self.crystal is not None
        own = self.export(self.crystal.labels)
        return np.where(own, own, self.labels.max()) if content.labels is None else content.labels

    def changes(self, content: Content) -> Changes:
        """What the result's `content` changes, in the file's own terms."""
        rows, columns = np.nonzero(self.changed(content))
        listed = np.full(self.grid.shape, -1)
        listed[self.grid.rows, self.grid.columns] = self.entries
        entries = listed[rows, columns]
        filled = content.filled[()][rows, columns, 0] | (entries < 0) | (self.labels[entries] == 0)
        labels = self.labels_of(content)[rows, columns]
        numbers = np.array([self.phases[label].number for label in labels.tolist()], int)
        angles = euler.from_quaternions(content.values[()][rows, columns])
        return Changes(entries, rows, columns, angles, numbers, filled)

    def worst(self, key: str, changes: Changes) -> float:
        """The largest value of a column among the points that were measured."""
        measured = self.labels > 0
        measured[changes.entries[changes.filled & (changes.entries >= 0)]] = False
        values = self.values_of(key)[measured]
        return float(values[np.isfinite(values)].max(initial=0))

    def _judge_size(self, filling: bool) -> list[str]:
        count = int(np.count_nonzero(self.present))
        room = int(np.count_nonzero(self.grid.extent))
        as_declared = self._declared_points in (None, count, len(self.present), *[room] * filling)
        if as_declared and (filling or count >= room):
            return []
        claim = f"its grid has room for {room:,}" if as_declared else f"its header promises {self._declared_points:,}"
        absent = ", and absent points lie outside the domain unless `input.absent` is fill"
        return [
            f"{self.path} holds {count:,} points, but {claim}. The grid of {'×'.join(map(str, self.grid.shape))} is "
            f"taken from the coordinates{'' if filling or count >= room else absent}."
        ]


def keeps(output: Output) -> Set[Trait]:
    """Between EBSD formats, `conversion` names what is left out."""
    return EVERYTHING


def column_key(name: str) -> str:
    """A column's name without case, spaces or signs."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def declared_grid(
    width: float | None, height: float | None, x_step: float | None, y_step: float | None
) -> grid.DeclaredGrid:
    """From a header's numbers, any of which may be absent or senseless."""
    columns, rows = (int(min(size, 1e15)) if size and size >= 1 else None for size in (width, height))
    down, across = (step if step and 0 < step < math.inf else 0.0 for step in (y_step, x_step))
    return grid.DeclaredGrid(columns * rows if columns and rows else None, columns, (down, across))


def check_rewritable(output: Output, kind: type[Reader]) -> None:
    """For a format that is only written as a copy of the input, with the same list of points."""
    source = output.source
    if not isinstance(source, kind) or output.companion:
        raise InputError(
            f"{output.path} cannot be written: a {output.path.suffix} file is only made as the result of another, "
            f"whose header and columns it keeps. Write to {'.ctf, .ang, ' * bool(source.crystal)}.h5 or .npy."
        )
    assert source.crystal is not None
    if np.count_nonzero(source.crystal.domain) > len(source.entries):
        raise InputError(
            f"{output.path} has no place for the absent points that `input.absent: fill` adds. Write to .ctf or .ang."
        )
