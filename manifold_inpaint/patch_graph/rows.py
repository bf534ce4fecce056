"""The rows of a weighted graph that belong to the vertices being solved."""

from typing import NamedTuple

import numpy as np


class Rows(NamedTuple):
    """Vertex `vertices[i]` depends on `neighbors[first[i] : first[i] + degree[i]]`; all indices are int64."""

    vertices: np.ndarray
    first: np.ndarray
    degree: np.ndarray
    neighbors: np.ndarray
    root_weights: np.ndarray
    """The square root of each edge's weight, at most 1."""
