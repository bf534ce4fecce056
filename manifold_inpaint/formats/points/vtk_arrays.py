"""What VTK's two formats share: named arrays with several components, and the roles that mark some of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..components import TENSOR_ORDERS, likeliest_order
from . import naming
from .mesh import POLYHEDRON, VERTEX, Cells, Field, Mesh
from .source import PointSource

POINTS = ""  # the name of the coordinates' array
_READ_ORDER = "mrtrix"  # of those that `input.tensor_order` can name, the nearest to VTK's
_DIGITS = str.maketrans("123", "xyz")


class ArraySource(PointSource):
    def hold(self, arrays: Mapping[str, Field], dataset: str | None) -> None:
        """Take the arrays on the points, with the coordinates first, and choose `dataset` among them."""
        self.point_arrays = arrays
        self.count = len(arrays[POINTS].values)
        self.homes: dict[str, tuple[str, int]] = {}  # each column's array and component
        self._tensors: set[str] = set()
        for name, array in arrays.items():
            width = array.values.shape[1]
            parts = list("xyz"[:width]) if name == POINTS else naming.components(name, width)
            parts = [naming.unused(part, self.homes) for part in parts]
            self.homes |= {part: (name, component) for component, part in enumerate(parts)}
            if len(parts) > 1 and name != POINTS:
                self.vectors[name] = parts
            if entries := _tensor_entries(array):
                self._take_as_tensor(name, entries)
        self.types = {part: arrays[name].values.dtype for part, (name, _) in self.homes.items()}
        self.choose(dataset)

    def numbers_of(self, name: str) -> np.ndarray:
        array, component = self.homes[name]
        return self.point_arrays[array].values[:, component]

    def read_as_tensors(self, order: str | None, place: str | None) -> None:
        """Only one array can be marked as the tensors, but VTK takes any six components in its own order."""
        name = self.dataset or ""
        is_unmarked = name in self.point_arrays and name not in self._tensors and len(self.chosen) == 6
        if is_unmarked and order is None and likeliest_order(self.table_of(self.chosen), "vtk", TENSOR_ORDERS) == "vtk":
            self._take_as_tensor(name, TENSOR_ORDERS["vtk"].split())
            self._take(self.vectors[name])
        super().read_as_tensors(order, place)

    def _take_as_tensor(self, name: str, entries: Sequence[str]) -> None:
        """`entries` says which each of the array's six components is."""
        self.vectors[name] = [self.vectors[name][entries.index(each)] for each in TENSOR_ORDERS[_READ_ORDER].split()]
        self._tensors.add(name)

    def _tensor_order(self, name: str) -> str | None:
        return _READ_ORDER if name in self._tensors else super()._tensor_order(name)

    def _field(self, name: str, values: np.ndarray) -> Field:
        own = self.point_arrays.get(name)
        if own is None:
            return super()._field(name, values)
        return replace(own, values=values, order=self._tensor_order(name))

    def _is_spelled(self, name: str, wanted: str) -> bool:
        marked = [title for title, array in self.point_arrays.items() if array.role == "normals"]
        return name in marked if marked and wanted == "normals" else super()._is_spelled(name, wanted)


def with_tensor_order(array: Field) -> Field:
    """Data on cells, with six components that the file calls a tensor's in VTK's order."""
    entries = _tensor_entries(array)
    if entries is None:
        return array
    places = [entries.index(each) for each in TENSOR_ORDERS["vtk"].split()]
    return replace(array, values=array.values[:, places], order="vtk")


def for_new_file(mesh: Mesh) -> tuple[Mesh, list[str]]:
    """The mesh as VTK's formats hold it, and the names of what it has lost on the way."""
    lost = []
    if (mesh.cells.types == POLYHEDRON).any():  # their faces are not read
        kept = np.flatnonzero(mesh.cells.types != POLYHEDRON)
        mesh = mesh.with_cells(mesh.cells.subset(kept), kept)
        lost.append("the polyhedra")
    if not len(mesh.cells):  # or VTK would draw nothing
        mesh = replace(mesh, cells=Cells.of_table(VERTEX, np.arange(len(mesh.points))[:, None]), cell_data={})
    if naming.longitude_and_latitude(list(mesh.coordinates)):
        lost.append("that x and y are longitude and latitude")
    point_data, cell_data = (
        {name: _in_vtk_type(array.in_vtk_order()) for name, array in data.items()}
        for data in (mesh.point_data, mesh.cell_data)
    )
    return replace(mesh, point_data=point_data, cell_data=cell_data), lost


def _in_vtk_type(array: Field) -> Field:
    return replace(array, values=array.values.astype(np.float32)) if array.values.dtype.name == "float16" else array


def _tensor_entries(array: Field) -> list[str] | None:
    """Which entry of a symmetric tensor each of six components is, by their names such as XY or S12, or by the role."""
    if array.values.shape[1] != 6:
        return None
    named = ["".join(sorted(name.lower()[-2:].translate(_DIGITS))) for name in array.component_names]
    if sorted(named) == sorted(TENSOR_ORDERS["vtk"].split()):
        return named
    return TENSOR_ORDERS["vtk"].split() if array.role == "tensors" else None
