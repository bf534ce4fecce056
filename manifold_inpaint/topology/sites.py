"""The graph of a mesh, or of scattered sites."""

import numpy as np

from .graph import Graph

_NEIGHBORS = 8


def graph_of(coordinates: np.ndarray, faces: np.ndarray | None, on_globe: bool) -> tuple[Graph, dict[str, int]]:
    """The graph, and counts of its oddities for the report."""
    from scipy import sparse, spatial

    if on_globe:
        longitude, latitude = np.radians(coordinates.T)
        coordinates = np.column_stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )
    if faces is None:
        near = spatial.KDTree(coordinates).query(coordinates, range(1, min(_NEIGHBORS + 1, len(coordinates)) + 1))[1]
        first, second = np.repeat(near[:, 0], near.shape[1] - 1), near[:, 1:].ravel()
    else:
        first, second = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    edges = sparse.csr_array((np.ones(len(first)), (first, second)), (len(coordinates),) * 2).sign()
    step = np.median(np.linalg.norm(coordinates[first] - coordinates[second], axis=1))
    return Graph(edges.maximum(edges.T).tocsr(), coordinates / (step or 1)), {}
