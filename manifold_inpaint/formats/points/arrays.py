"""What VTK's two formats share: named arrays with several components, and new files written by meshio."""

import contextlib
import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError
from . import naming
from .faces import UNNAMED
from .saving import NewFile
from .source import PointSource

POINTS = ""  # the name of the coordinates' array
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


@contextlib.contextmanager
def hushed() -> Iterator[io.StringIO]:
    """meshio prints its remarks."""
    with contextlib.redirect_stderr(io.StringIO()) as remarks:
        yield remarks


def write(file: Path, new: NewFile, form: str) -> list[str]:
    import meshio

    cells = [(kind, corners.astype(np.int64)) for kind, corners in new.cells if kind != UNNAMED and len(corners)]
    forbidden = r"[^!-~]" if form == "vtk42" else r'["<>&]|[^ -~]'  # meshio escapes nothing
    arrays = {
        re.sub(forbidden, "_", name): values[:, 0] if values.shape[1] == 1 else values
        for name, values in new.arrays.items()
    }
    mesh = meshio.Mesh(new.points, cells or [("vertex", np.arange(new.source.count)[:, None])], arrays)
    try:
        with hushed():
            meshio.write(file, mesh, form)
    except meshio.WriteError as error:
        raise InputError(f"{new.source.path} cannot be saved as VTK: {error}. Keep the input's format.") from None
    return []
