"""What VTK's two formats share: named arrays with several components, and new files written by meshio."""

import contextlib
import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError
from . import faces, naming
from .saving import NewFile
from .source import PointSource
from .stream import ranges

POINTS = ""  # the name of the coordinates' array
STRIP, POLYGON, _PIXEL = 6, 7, 8  # types of cells
_KINDS = {1: "vertex", 3: "line", 10: "tetra", 12: "hexahedron", 14: "pyramid", 22: "triangle6", 24: "tetra10"}
_AS_MRTRIX = (0, 1, 2, 3, 5, 4)  # VTK's symmetric tensors are xx yy zz xy yz xz


class ArraySource(PointSource):
    def hold(self, arrays: Mapping[str, np.ndarray], roles: Mapping[str, str], dataset: str | None) -> None:
        """Each array is (points, components). `roles` names those that are the `normals` and the `tensors`."""
        self.point_arrays, self.count = arrays, len(arrays[POINTS])
        self.homes: dict[str, tuple[str, int]] = {}  # each column's array and component
        self.vectors = vectors = {}
        for name, values in arrays.items():
            parts = list("xyz") if name == POINTS else naming.components(name, values.shape[1])
            parts = [part + "_" * (part in self.homes) for part in parts[: values.shape[1]]]
            self.homes |= {part: (name, component) for component, part in enumerate(parts)}
            if len(parts) > 1 and name != POINTS:
                vectors[name] = parts
        if len(tensor := vectors.get(roles.get("tensors", POINTS), [])) == 6:
            tensor[:] = [tensor[component] for component in _AS_MRTRIX]
        self._normals = roles.get("normals")
        self.types = {part: arrays[name].dtype for part, (name, _) in self.homes.items()}
        self.choose(dataset)

    def numbers_of(self, name: str) -> np.ndarray:
        array, component = self.homes[name]
        return self.point_arrays[array][:, component]

    def _is_spelled(self, name: str, wanted: str) -> bool:
        return name == self._normals if self._normals and wanted == "normals" else super()._is_spelled(name, wanted)


def typed_cells(types: np.ndarray, counts: np.ndarray, indices: np.ndarray) -> list[faces.Block]:
    """Cells of VTK's types with so many corners each, whose `indices` follow one another."""
    if len(types) != len(counts) or (counts < 0).any() or (counts > len(indices)).any() or counts.sum() != len(indices):
        raise ValueError("its cells do not fit their corners")
    starts, cells = np.cumsum(counts) - counts, []
    known = np.where(np.isin(types, [*range(10), *_KINDS]), types.astype(int), -1)
    for code in np.unique(known).tolist():
        lists = counts[known == code], indices[ranges(starts[known == code], counts[known == code])]
        if code == STRIP:
            cells += faces.strips(*lists)
        elif code == _PIXEL:
            cells.append(faces.Block("quad", lists[1].reshape(-1, 4)[:, [0, 1, 3, 2]]))
        elif code in (5, POLYGON, 9):
            cells += faces.blocks(*lists)
        elif code not in (0, 2, 4):  # empty cells, and chains of points or lines
            cells += faces.blocks(*lists, _KINDS.get(code, faces.UNNAMED))
    return cells


def write(file: Path, new: NewFile, form: str) -> list[str]:
    import meshio

    cells = [(kind, corners.astype(np.int64)) for kind, corners in new.cells if kind != faces.UNNAMED and len(corners)]
    forbidden = r"[^!-~]" if form == "vtk42" else r'["<>&]|[^ -~]'  # meshio escapes nothing
    arrays = {
        re.sub(forbidden, "_", name): values[:, 0] if values.shape[1] == 1 else values
        for name, values in new.arrays.items()
    }
    mesh = meshio.Mesh(new.points, cells or [("vertex", np.arange(new.source.count)[:, None])], arrays)
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # it prints its remarks
            meshio.write(file, mesh, form)
    except meshio.WriteError as error:
        raise InputError(f"{new.source.path} cannot be saved as VTK: {error}. Keep the input's format.") from None
    has_lost = any(kind == faces.UNNAMED for kind, _ in new.cells)
    return [f"Some cells of {new.source.path} are of a kind that only its own format keeps."] * has_lost
