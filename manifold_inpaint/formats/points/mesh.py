"""A mesh as every format of points gives and takes it: points, cells as VTK numbers them, and data on both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..components import TENSOR_ORDERS, reordering
from . import naming
from .stream import ranges

VERTEX, POLY_VERTEX, LINE, POLY_LINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD = range(1, 10)
HEXAHEDRON = 12
POLYHEDRON = 42


@dataclass(frozen=True)
class Cells:
    types: np.ndarray  # (cells,)
    counts: np.ndarray  # (cells,): how many corners each has
    corners: np.ndarray  # their points' indices, one cell after another

    def __post_init__(self) -> None:
        possible = (self.counts >= 0) & (self.counts <= len(self.corners))
        if len(self.types) != len(self.counts) or not possible.all() or self.counts.sum() != len(self.corners):
            raise ValueError("its cells do not fit their corners")

    @classmethod
    def of_type(cls, general: int, counts: np.ndarray, corners: np.ndarray) -> "Cells":
        """Cells of the type POLY_VERTEX, POLY_LINE, POLYGON or STRIP, each in the simplest type that it fits."""
        simple = {POLY_VERTEX: {1: VERTEX}, POLY_LINE: {2: LINE}, POLYGON: {1: VERTEX, 2: LINE, 3: TRIANGLE, 4: QUAD}}
        types = np.full(len(counts), general, np.uint8)
        for count, kind in simple.get(general, {}).items():
            types[counts == count] = kind
        return cls(types, counts.astype(np.int64), corners.astype(np.int64))

    @classmethod
    def of_table(cls, kind: int, corners: np.ndarray) -> "Cells":
        """Cells of one type, from their (cells, corners)."""
        return cls(np.full(len(corners), kind, np.uint8), np.full(len(corners), corners.shape[1]), corners.ravel())

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        parts = [cls.of_table(VERTEX, np.zeros((0, 1), np.int64)), *parts]
        return cls(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("types", "counts", "corners"))
        )

    def __len__(self) -> int:
        return len(self.types)

    @property
    def starts(self) -> np.ndarray:
        """Where each cell's corners start."""
        return np.cumsum(self.counts) - self.counts

    @property
    def has_more_than_faces(self) -> bool:
        """Whether some are lines, or are solid or curved."""
        return bool((np.isin(self.types, (LINE, POLY_LINE)) | (self.types > QUAD)).any())

    def subset(self, cells: np.ndarray) -> "Cells":
        """Those with these indices, in that order."""
        return Cells(
            self.types[cells], self.counts[cells], self.corners[ranges(self.starts[cells], self.counts[cells])]
        )

    def polygons(self) -> tuple["Cells", np.ndarray]:
        """The faces with their corners in the order of their outlines, and the cell that each comes from."""
        plain = np.flatnonzero(np.isin(self.types, (TRIANGLE, POLYGON, QUAD)) & (self.counts > 2))
        if len(plain) == len(self):
            return self, plain
        pixels = np.flatnonzero((self.types == PIXEL) & (self.counts == 4))
        quads = self.subset(pixels).corners.reshape(-1, 4)[:, [0, 1, 3, 2]]
        strips = np.flatnonzero(self.types == STRIP)
        triangles = strip_triangles(self.counts[strips], self.subset(strips).corners)
        origins = [plain, pixels, np.repeat(strips, np.maximum(self.counts[strips] - 2, 0))]
        return Cells.joined([self.subset(plain), Cells.of_table(QUAD, quads), triangles]), np.concatenate(origins)

    def triangles(self) -> np.ndarray | None:
        """(triangles, 3), each face as a fan. None if there are no faces, or if some cells are solid or curved."""
        faces = self.polygons()[0]
        if not len(faces) or (self.types > QUAD).any():
            return None
        first = np.repeat(faces.starts, faces.counts - 2)
        second = ranges(faces.starts + 1, faces.counts - 2)
        return faces.corners.astype(np.int32)[np.column_stack([first, second, second + 1])]


def strip_triangles(counts: np.ndarray, corners: np.ndarray) -> Cells:
    """Those of strips with `counts` corners each, every other one turned over. A negative index ends a strip."""
    is_first = np.zeros(len(corners) + 1, bool)
    is_first[np.cumsum(counts) - counts] = True
    is_first[1:] |= corners < 0
    place = np.arange(len(corners))
    within = place - np.maximum.accumulate(np.where(is_first[:-1], place, 0))
    last = place[(within >= 2) & (corners >= 0)]
    odd = within[last] % 2
    return Cells.of_table(TRIANGLE, corners[np.column_stack([last - 2 + odd, last - 1 - odd, last])].astype(np.int64))


@dataclass(frozen=True)
class Field:
    """Data on points or cells."""

    values: np.ndarray  # (points or cells, components)
    role: str = ""  # as VTK marks an array: normals, vectors or tensors; also scalars or tcoords
    order: str | None = None  # for the six components of a tensor, a key of TENSOR_ORDERS
    component_names: Sequence[str] = ()  # as VTK has them
    columns: Sequence[str] = ()  # as a table or PLY has them

    def in_vtk_order(self) -> "Field":
        if self.order is None:
            return self
        names = TENSOR_ORDERS["vtk"].upper().split()
        return replace(self, values=self.values[:, reordering(self.order, "vtk")], order="vtk", component_names=names)

    def as_columns(self, name: str) -> dict[str, np.ndarray]:
        """Under names by which `naming.vectors` finds them again."""
        count = self.values.shape[1]
        if len(self.columns) == count:
            names = self.columns
        elif self.is_normals(name):
            names = ("nx", "ny", "nz")
        elif self.order:
            names = [f"{name}_{component}" for component in TENSOR_ORDERS[self.order].split()]
        else:
            names = naming.components(name, count)
        return dict(zip(names, self.values.T, strict=True))

    def is_normals(self, name: str) -> bool:
        return self.values.shape[1] == 3 and "normals" in (self.role, name.lower())


@dataclass(frozen=True)
class Mesh:
    coordinates: Mapping[str, np.ndarray]  # one to three, by name
    point_data: Mapping[str, Field]
    cells: Cells = field(default_factory=lambda: Cells.joined([]))
    cell_data: Mapping[str, Field] = field(default_factory=dict)

    @property
    def points(self) -> np.ndarray:
        """(points, 3), in floating point."""
        places = np.column_stack(list(self.coordinates.values()))
        return np.pad(places.astype(np.result_type(places.dtype, np.float32)), [(0, 0), (0, 3 - places.shape[1])])

    def with_cells(self, cells: Cells, origins: np.ndarray) -> "Mesh":
        """With other cells, each of which has the data of the present one that `origins` names."""
        data = {name: replace(each, values=each.values[origins]) for name, each in self.cell_data.items()}
        return replace(self, cells=cells, cell_data=data)


def columns_of(fields: Mapping[str, Field], taken: Sequence[str] = ()) -> dict[str, np.ndarray]:
    """All the fields' columns, each under a name of its own that is not `taken`."""
    columns: dict[str, np.ndarray] = {}
    for title, each in fields.items():
        for name, values in each.as_columns(title).items():
            columns[naming.unused(name, [*taken, *columns])] = values
    return columns
