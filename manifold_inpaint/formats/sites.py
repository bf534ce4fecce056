"""Where the points of a mesh, a point cloud or a table lie."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sites:
    coordinates: np.ndarray  # (points, 1 to 3)
    faces: np.ndarray | None = None  # (triangles, 3), of a mesh
    names: tuple[str, ...] = ()  # of the coordinates
    on_globe: bool = False  # the coordinates are longitude and latitude, in degrees
