"""What meshes and tables share: named columns with a number for each point, of which some are chosen."""

import difflib
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..lazy import Key
from ..names import SeveralArrays
from ..sites import Sites
from ..source import Source
from . import faces, naming

Changes = Mapping[str, tuple[np.ndarray, np.ndarray]]
"""For each column, the points whose numbers change, and their new numbers in the column's type."""

_LISTED = 40
_LARGEST_COORDINATE = 1e100
_SAME_PLACE = 0.01  # of the points' extent: more than a file's rounding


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

    spatial_axes = 1
    is_table = False
    is_named = False  # whether `dataset` said which columns are meant
    count: int
    types: Mapping[str, np.dtype]  # of each column that holds numbers
    vectors: Mapping[str, Sequence[str]] = {}  # columns that belong together
    cells: list[faces.Block] = []
    chosen: Sequence[str] = ()  # the columns of the array
    coordinates: Sequence[str] = ()

    def numbers_of(self, name: str) -> np.ndarray:
        raise NotImplementedError

    def rewrite(self, file: Path, changes: Changes) -> list[str]:
        """Save a copy with these changes, and return warnings."""
        raise NotImplementedError

    def place(self, point: int) -> str:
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
        faces.check(self.path, self.cells, self.count)
        self.vectors = {**naming.vectors(self._ungrouped()), **self.vectors}
        self.is_named = dataset is not None
        self._locate(naming.coordinates(self.names))
        self._take(self.find(dataset, "dataset") if dataset else self._only_data())

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        if columns and self.is_named:
            raise InputError("`input` has both `dataset` and `columns`. Remove one of them.")
        chosen = self.find_all(columns or (), "input.columns") or (self.chosen if self.is_named else [])
        places = self.find_all(coordinates or (), "input.coordinates")
        if both := [name for name in chosen if name in places]:
            raise InputError(f"'{both[0]}' of {self.path} cannot both be filled and be a coordinate. Name it once.")
        places = places or [name for name in naming.coordinates(self.names) if name not in chosen]
        if not places:
            raise InputError(
                f"{self.path} has no coordinates by the usual names, such as x and y, or lon and lat. "
                f"Set `input.coordinates` to some of: {self.listing()}."
            )
        self._locate(places)
        self._take(chosen or self._only_data())
        if not self.chosen:
            raise self._undecided("`input.columns`")
        self.stored, self.sites = self.stored[()], self._sites()

    def find(self, wanted: str, key: str) -> Sequence[str]:
        """The columns that a name stands for. Case and spaces count only where they tell two names apart."""
        known = {**{name: [name] for name in self.names}, **self.vectors}
        alike = [name for name in known if self._is_spelled(name, wanted)]
        if wanted in known or len(alike) == 1:
            return known[wanted if wanted in known else alike[0]]
        hint = "".join(f" Did you mean '{name}'?" for name in difflib.get_close_matches(wanted, list(known), 1))
        raise InputError(f"{self.path} has no {self.noun} '{wanted}'.{hint} Set `{key}` to one of: {self.listing()}.")

    def find_all(self, wanted: Sequence[str], key: str) -> list[str]:
        found = [part for name in wanted for part in self.find(name, key)]
        if len(set(found)) < len(found):
            raise InputError(f"`{key}` names a column of {self.path} twice. Name each once.")
        return found

    def data(self, coordinates: Sequence[str] = ()) -> dict[str, Sequence[str]]:
        """The columns of each thing that could be filled."""
        known = {**self.vectors, **{name: [name] for name in self._ungrouped()}}
        return {name: parts for name, parts in known.items() if not set(parts) & set(coordinates or self.coordinates)}

    def listing(self, names: Sequence[str] | None = None) -> str:
        names = names or [*self.vectors, *self.names]
        more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
        return ", ".join(name[:60] if name.isprintable() else repr(name[:60]) for name in names[:_LISTED]) + more

    def table_of(self, names: Sequence[str]) -> np.ndarray:
        """(points, columns)"""
        return np.column_stack([self.numbers_of(name) for name in names])

    def column(self, name: str) -> np.ndarray:
        parts = self.find(name, "column")
        if len(parts) > 1:
            raise InputError(
                f"'{name}' of {self.path} has several numbers. Set `column` to one of: {self.listing(parts)}."
            )
        values = self.numbers_of(parts[0])
        return values if values.dtype.kind == "f" else values.astype(float)

    # Beside another file

    def match_points(self, image: Source) -> str | None:
        if not isinstance(image, PointSource) or image.sites is None:
            return None
        shares_names = set(image.coordinates) <= set(self.names)
        self._locate(image.coordinates if shares_names else self.coordinates)
        self._take(self.chosen if self.is_named else self._only_data())
        if self.count != image.count:
            return f"has {self.count:,} points, and not {image.count:,}"
        own = image.table_of(image.coordinates).astype(float) if shares_names else np.zeros((1, 1))
        offsets = np.abs(self.table_of(image.coordinates) - own) if shares_names else own
        if image.sites.on_globe:
            offsets = np.abs((offsets + 180) % 360 - 180)
        moved = ~(offsets.max(axis=1) <= _SAME_PLACE * np.ptp(own, axis=0).max())
        return f"has not the same place for point {np.argmax(moved) + 1:,}" if moved.any() else None

    def in_terms_of(self, image: Source) -> tuple[np.ndarray, None]:
        """With no `dataset`, the columns are those of the image's names."""
        if not self.is_named and isinstance(image, PointSource):
            if set(image.chosen) <= set(self.names):
                self._take(image.chosen)
            elif alike := [parts for name, parts in self.data().items() if name.lower() == str(image.dataset).lower()]:
                self._take(alike[0])
        return self.read(), None

    def changes(self, result: np.ndarray) -> Changes:
        changes = {}
        for name, new in zip(self.chosen, result.reshape(self.count, -1).T, strict=True):
            old = self.numbers_of(name)
            points = np.flatnonzero((new != old) & ((new == new) | (old == old)))
            changes[name] = points, _as_type(new[points], old[points])
        return changes

    def _locate(self, coordinates: Sequence[str]) -> None:
        self.coordinates = coordinates

    def _take(self, chosen: Sequence[str]) -> None:
        def load() -> np.ndarray:
            if not chosen:
                raise self._undecided("`dataset`")
            return self.table_of(chosen).reshape(shape)

        shape = (self.count, len(chosen)) if len(chosen) > 1 else (self.count,)
        dtype = np.result_type(*(self.types.get(name, np.float64) for name in chosen or [""]))
        self.chosen, self.stored = chosen, _Deferred(shape, dtype, functools.cache(load))
        titles = (name for name, parts in self.vectors.items() if list(parts) == list(chosen))
        self.dataset = chosen[0] if len(chosen) == 1 else next(titles, None)

    def _sites(self) -> Sites:
        globe = naming.longitude_and_latitude(self.coordinates)
        if len(self.coordinates) > (2 if globe else 3):
            most = "longitude and latitude take no third" if globe else "a point has at most three"
            raise InputError(
                f"{self.path} has the coordinates {self.listing(self.coordinates)}, but {most}. Remove one from "
                "`input.coordinates`. A height can be a guide: `guide: {column: NAME}`."
            )
        names = tuple(globe or self.coordinates)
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
        return Sites(places, faces.triangles(self.cells), names, bool(globe))

    def _is_spelled(self, name: str, wanted: str) -> bool:
        return name.casefold().split() == wanted.casefold().split()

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
            f"{self.path} holds several kinds of data. Set {key} to one of: {self.listing(list(shapes))}.", shapes
        )


def _as_type(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Columns of several types are filled in the widest. Integers have no NaN, and keep their old number for one."""
    if old.dtype.kind == "f" or new.dtype == old.dtype:
        return new.astype(old.dtype)
    limits = np.iinfo(old.dtype)
    return np.where(new == new, np.rint(new).clip(limits.min, limits.max), old).astype(old.dtype)
