"""A mesh's cells, and the triangles of its surface."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .text import DAMAGED

SURFACES = ("triangle", "quad", "polygon")
UNNAMED = "unnamed"  # a solid or curved cell that no new file gets
_THIN = ("vertex", "line")


class Block(NamedTuple):
    kind: str  # as meshio names it
    corners: np.ndarray  # (cells, corners)


def blocks(counts: np.ndarray, indices: np.ndarray, kind: str | None = None) -> list[Block]:
    """Cells with so many corners each, whose `indices` follow one another. With no `kind` they are polygons."""
    starts, names = np.cumsum(counts) - counts, dict(enumerate((*_THIN, *SURFACES[:2]), 1))
    return [
        Block(kind or names.get(count, "polygon"), indices[starts[counts == count, None] + np.arange(count)])
        for count in np.unique(counts[counts > 0]).tolist()
    ]


def strips(counts: np.ndarray, indices: np.ndarray) -> list[Block]:
    """Triangle strips, in which every other triangle is turned over. A negative index starts a new strip."""
    is_first = np.zeros(len(indices) + 1, bool)
    is_first[np.cumsum(counts) - counts] = True
    is_first[1:] |= indices < 0
    place = np.arange(len(indices))
    within = place - np.maximum.accumulate(np.where(is_first[:-1], place, 0))
    last = place[(within >= 2) & (indices >= 0)]
    odd = within[last] % 2
    return [Block("triangle", indices[np.column_stack([last - 2 + odd, last - 1 - odd, last])])]


def check(path: Path, cells: list[Block], vertices: int) -> None:
    for _, corners in cells:
        if (wrong := corners[(corners < 0) | (corners >= vertices)]).size:
            raise InputError(
                f"{path} has a face with the vertex {wrong[0]}, but only the vertices 0 to {vertices - 1}. {DAMAGED}"
            )


def triangles(cells: list[Block]) -> np.ndarray | None:
    """(triangles, 3), each polygon as a fan. None if there are none, or if some cells are solid or curved."""
    if any(kind not in SURFACES + _THIN for kind, _ in cells):
        return None
    fans = [
        corners[:, np.arange(corners.shape[1] - 2)[:, None] * [0, 1, 1] + [0, 1, 2]].reshape(-1, 3)
        for kind, corners in cells
        if kind in SURFACES and len(corners)
    ]
    return np.concatenate(fans, dtype=np.int32, casting="unsafe") if fans else None
