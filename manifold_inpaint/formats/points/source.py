"""What meshes and tables share: named columns with a number for each point, of which some are chosen."""

import functools
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...options import TimeOptions
from ..access import DAMAGED
from ..axes import Axis, Role
from ..components import Components
from ..description import Description, Measurand
from ..lazy import Key
from ..names import SeveralArrays, listing, suggestion
from ..sites import Sites
from ..source import Source
from . import naming
from .mesh import Cells, Field, Mesh

Changes = Mapping[str, tuple[np.ndarray, np.ndarray]]
"""For each column, the points whose numbers change, and their new numbers in the column's type."""

_LARGEST_COORDINATE = 1e100
_MESH_COORDINATES = ("x", "y", "z")


@dataclass
class _Deferred:
    """An array that may never be needed, as where `select_columns` names another. Its faults wait until it is read."""

    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], np.ndarray]

    def __getitem__(self, key: Key) -> np.ndarray:
        return self.load()[key]


class PointSource(Source):
    """A subclass sets `count`, `types` and what else it has, and then calls `choose`."""

    description = Description(spatial_axes=1)
    is_table = False
    count: int  # of the points
    types: Mapping[str, np.dtype]  # of each column that holds numbers

    def __init__(self, path: Path, resources: ExitStack) -> None:
        super().__init__(path, resources)
        self.vectors: dict[str, Sequence[str]] = {}  # columns that belong together, by the name of the whole
        self.cells = Cells.joined([])
        self.cell_data: dict[str, Field] = {}
        self.left_out: list[str] = []  # what only a file of its own format keeps
        self.is_named = False  # whether `dataset` said which columns are meant
        self.chosen: Sequence[str] = ()  # the columns of the array
        self.coordinates: Sequence[str] = ()
        self.series_width: int | None = None  # how many columns each series has, if there may be several

    def numbers_of(self, name: str) -> np.ndarray:
        """One column."""
        raise NotImplementedError

    def rewrite(self, file: Path, changes: Changes, filled: np.ndarray) -> list[str]:
        """Save a copy with these changes, and return warnings. `filled` marks the points that were gaps."""
        raise NotImplementedError

    def place(self, point: int) -> str:
        """For a message: where the point stands in the file."""
        return f"{self.path}, vertex {point}"

    @property
    def noun(self) -> str:
        return "column" if self.is_table else "vertex data"

    @property
    def names(self) -> Sequence[str]:
        """Of all columns."""
        return list(self.types)

    # Choosing

    def choose(self, dataset: str | None) -> None:
        """Take the named data, or else the only one."""
        if not self.count:
            raise InputError(f"{self.path} holds no points. Export it again, with its data.")
        corners = self.cells.corners
        if (wrong := corners[(corners < 0) | (corners >= self.count)]).size:
            raise InputError(
                f"{self.path} has a face with the vertex {wrong[0]}, but only the vertices 0 to {self.count - 1}. "
                + DAMAGED
            )
        self.vectors = {**naming.vectors(self._ungrouped()), **self.vectors}
        self.is_named = dataset is not None
        self._locate(self._usual_coordinates())
        self._take(self.find(dataset, "dataset") if dataset else self._only_data())

    def take_named(self, names: Sequence[str]) -> None:
        """As `choose` does, for several names."""
        self._take(self.find_all(names, "dataset"))

    def select_time(self, given: TimeOptions, series_width: int | None = None) -> None:
        if key := next(iter(given.model_dump(include=set(TimeOptions.model_fields), exclude_none=True)), None):
            raise InputError(f"`input.{key}` is for tables and arrays, and {self.path} is a mesh. Remove it.")

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        chosen, places = self._named(coordinates, columns)
        places = places or [name for name in self._usual_coordinates() if name not in chosen]
        if not places:
            raise InputError(
                f"{self.path} has no coordinates by the usual names, such as x and y, or lon and lat. "
                f"Set `input.coordinates` to some of: {self.listing()}."
            )
        self._locate(places)
        self._load(chosen)
        self.describe(sites=self._sites(places))

    def _named(
        self, coordinates: Sequence[str] | None, columns: Sequence[str] | None
    ) -> tuple[Sequence[str], Sequence[str]]:
        """The columns that the user has named as data, and as coordinates."""
        if columns and self.is_named:
            raise InputError("`input` has both `dataset` and `columns`. Remove one of them.")
        chosen = self.find_all(columns or (), "input.columns") or (self.chosen if self.is_named else [])
        places = self.find_all(coordinates or (), "input.coordinates")
        if both := [name for name in chosen if name in places]:
            raise InputError(f"'{both[0]}' of {self.path} cannot both be filled and be a coordinate. Name it once.")
        return chosen, places

    def _load(self, chosen: Sequence[str]) -> None:
        """Read these columns, or else the only data."""
        self._take(chosen or self._only_data())
        if not self.chosen:
            raise self._undecided("`input.columns`")
        self.stored = self.stored[()]
        self.describe(measurand=self._measurand())

    def select_like(self, image: Source) -> None:
        if self.is_named or not isinstance(image, PointSource):
            return
        self.series_width = image.series_width
        if set(image.chosen) <= set(self.names):
            self._take(image.chosen)
        elif alike := [parts for name, parts in self.data().items() if name.lower() == str(image.dataset).lower()]:
            self._take(alike[0])

    def find(self, wanted: str, key: str) -> Sequence[str]:
        """The columns that a name under the config's `key` stands for.

        Case and spaces count only where they tell two names apart.
        """
        known = {**{name: [name] for name in self.names}, **self.vectors}
        alike = [name for name in known if self._is_spelled(name, wanted)]
        if wanted in known or len(alike) == 1:
            return known[wanted if wanted in known else alike[0]]
        encoding = " Its names are not UTF-8: save it as UTF-8." if any(map(naming.has_raw_bytes, known)) else ""
        raise InputError(
            f"{self.path} has no {self.noun} '{wanted}'.{suggestion(wanted, known)}{encoding} "
            f"Set `{key}` to one of: {self.listing()}."
        )

    def find_all(self, wanted: Sequence[str], key: str) -> list[str]:
        found = [part for name in wanted for part in self.find(name, key)]
        if len(set(found)) < len(found):
            raise InputError(f"`{key}` names a column of {self.path} twice. Name each once.")
        return found

    def data(self, coordinates: Sequence[str] = ()) -> dict[str, Sequence[str]]:
        """The columns of each thing that could be filled, beside these coordinates or else the present ones."""
        known = {**self.vectors, **{name: [name] for name in self._ungrouped()}}
        return {name: parts for name, parts in known.items() if not set(parts) & set(coordinates or self.coordinates)}

    def listing(self) -> str:
        return listing([*self.vectors, *self.names])

    def table_of(self, names: Sequence[str]) -> np.ndarray:
        """(points, columns)"""
        return np.column_stack([self.numbers_of(name) for name in names])

    def column(self, name: str) -> np.ndarray:
        parts = self.find(name, "column")
        if len(parts) > 1:
            raise InputError(f"'{name}' of {self.path} has several numbers. Set `column` to one of: {listing(parts)}.")
        values = self.numbers_of(parts[0])
        return values if values.dtype.kind == "f" else values.astype(float)

    # Beside another file

    def match_points(self, image: Source) -> str | None:
        if image.sites is None:
            return None
        shared = image.sites.names if set(image.sites.names) <= set(self.names) else ()
        self._locate(shared or self.coordinates)
        self._take(self.chosen if self.is_named else self._only_data())
        return image.sites.difference(self.table_of(shared).astype(float) if shared else np.zeros((self.count, 0)))

    # For a result

    def changes(self, result: np.ndarray) -> Changes:
        """Where the result, in the array's shape, differs from the file."""
        changes = {}
        for name, new in zip(self.chosen, result.reshape(self.count, -1).T, strict=True):
            old = self.numbers_of(name)
            points = np.flatnonzero((new != old) & ((new == new) | (old == old)))
            changes[name] = points, _as_type(new[points], old[points])
        return changes

    def other_data(self) -> list[str]:
        others = [name for name, parts in self.data().items() if not set(parts) <= set(self.chosen)]
        return others + ["the cells"] * bool(len(self.cells)) + self.left_out

    def holds_normals(self, title: str | None) -> bool:
        """Whether the array is normals: as the file says, or by this other name for it."""
        name = self.dataset or ""
        return self._field(name, np.zeros((0, len(self.chosen)))).is_normals(title or name)

    def geometry(self) -> Mesh:
        """Its points and cells, without data."""
        assert self.sites is not None
        names = self.sites.names if self.is_table else self._usual_coordinates() or self.sites.names
        return Mesh({name: self.numbers_of(name) for name in names}, {}, self.cells)

    def point_data(self, result: Field, title: str | None) -> tuple[dict[str, Field], list[str]]:
        """All data on the points, with the `result` in place of the chosen columns; and the names of any with words.

        With a `title`, the result is one array of that name.
        """
        new = dict(zip(self.chosen, result.values.T, strict=True))
        places = [name for name in self.geometry().coordinates if name not in new]
        fields = {}
        wordy = []
        for name, parts in self.data(places).items():
            try:
                values = np.column_stack([new[part] if part in new else self.numbers_of(part) for part in parts])
                fields[name] = self._field(name, values)
            except InputError:
                wordy.append(name)
        if self.dataset in fields:
            own = fields.pop(self.dataset)
            own = replace(own, order=result.order or own.order, columns=() if title else own.columns)
            fields[title or self.dataset] = own
        elif title or self.dataset:
            fields[title or self.dataset or ""] = result
        return fields, wordy

    def _measurand(self) -> Measurand:
        return Measurand(", ".join(self.chosen) if self.dataset is None else "")

    def _field(self, name: str, values: np.ndarray) -> Field:
        """The (points, components) `values` of the data of that name, with what the file says of them."""
        return Field(values, order=self._tensor_order(name), columns=self.vectors.get(name, ()))

    def _tensor_order(self, name: str) -> str | None:
        """That of the columns in `vectors`, if the file says that they are a tensor's."""
        return "fsl" if naming.is_tensor(self.vectors.get(name, ())) else None

    def _usual_coordinates(self) -> Sequence[str]:
        """A mesh's geometry is its points, whatever its data is called."""
        if not self.is_table and set(_MESH_COORDINATES) <= set(self.names):
            return _MESH_COORDINATES
        return naming.coordinates(self.names)

    def _locate(self, coordinates: Sequence[str]) -> None:
        self.coordinates = coordinates

    def _take(self, chosen: Sequence[str]) -> None:
        def load() -> np.ndarray:
            if not chosen:
                raise self._undecided("`dataset`")
            return self.table_of(chosen).reshape(shape)

        width = self.series_width if self.series_width and len(chosen) % self.series_width == 0 else len(chosen)
        lengths = [len(chosen) // max(width, 1), width]  # of the series, and of a point
        shape = (self.count, *(length for length in lengths if length > 1))
        dtype = np.result_type(*(self.types.get(name, np.float64) for name in chosen or [""]))
        titles = (name for name, parts in self.vectors.items() if list(parts) == list(chosen))
        self.chosen = chosen
        self.stored = _Deferred(shape, dtype, functools.cache(load))
        self.dataset = chosen[0] if len(chosen) == 1 else next(titles, None)
        order = self._tensor_order(self.dataset or "")
        axes = [Axis(Role.SPACE), *[Axis(Role.SERIES, "series")] * (lengths[0] > 1)]
        axes += [Axis(Role.COMPONENT if order else Role.UNSTATED)] * (width > 1)
        self.describe(axes=tuple(axes), components=Components(order=order, is_order_certain=order is not None))

    def _sites(self, coordinates: Sequence[str]) -> Sites:
        globe = naming.longitude_and_latitude(coordinates)
        if len(coordinates) > (2 if globe else 3):
            most = "longitude and latitude take no third" if globe else "a point has at most three"
            raise InputError(
                f"{self.path} has the coordinates {listing(coordinates)}, but {most}. Remove one from "
                "`input.coordinates`. A height can be a guide: `guide: {column: NAME}`."
            )
        names = tuple(globe or coordinates)
        with np.errstate(invalid="ignore"):
            places = self.table_of(names).astype(float)
        wrong = ~(np.abs(places) <= ([720, 90] if globe else _LARGEST_COORDINATE))
        if wrong.any():
            point, axis = np.argwhere(wrong)[0]
            cause = "has no value" if np.isnan(places[point, axis]) else f"is {places[point, axis]:g}"
            advice = "Longitude and latitude are in degrees: correct it" if globe else "Give the point its place"
            raise InputError(
                f"{self.place(point)}: the coordinate '{names[axis]}' {cause}. {advice}, or remove the point."
            )
        return Sites(places, self.cells.triangles(), names, bool(globe))

    def _is_spelled(self, name: str, wanted: str) -> bool:
        return naming.is_spelled(name, wanted)

    def _ungrouped(self) -> list[str]:
        grouped = {part for parts in self.vectors.values() for part in parts}
        return [name for name in self.types if name not in grouped]

    def _only_data(self) -> Sequence[str]:
        data = list(self.data().values())
        return data[0] if len(data) == 1 else ()

    def _undecided(self, key: str) -> InputError:
        shapes = {name: (self.count, len(parts)) for name, parts in self.data().items()}
        if not shapes:
            return InputError(
                f"{self.path} has no {self.noun} with numbers beside its coordinates. Export it with the "
                f"values to fill, or set {key} to one of: {self.listing()}."
            )
        key = key if self.is_table else "`dataset`"
        return SeveralArrays(
            f"{self.path} holds several kinds of data. Set {key} to one of: {listing(list(shapes))}.", shapes
        )


def _as_type(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Columns of several types are filled in the widest. Integers have no NaN, and keep their old number for one."""
    if old.dtype.kind == "f" or new.dtype == old.dtype:
        return new.astype(old.dtype)
    limits = np.iinfo(old.dtype)
    return np.where(new == new, np.rint(new).clip(limits.min, limits.max), old).astype(old.dtype)
