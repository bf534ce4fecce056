"""Coordinates for small changes of a point that mean the same at neighbouring pixels.

Most manifolds' own tangent coordinates do. Those of a direction do not, as they must be at right angles to it, and
an axis's flip with its sign; those of an orientation turn with the symmetric copy that happens to be stored.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from ..manifolds import Manifold, Quantity

_SMALL = 1e-6


class Frame:
    is_tangent = True
    """Whether these are just the tangent coordinates."""

    def __init__(self, manifold: Manifold) -> None:
        self.manifold = manifold

    def from_tangents(self, points: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        """`tangents` (n, tangent width) at `points` (n, width), as changes (n, columns)."""
        return tangents

    def to_tangents(self, points: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The inverse of `from_tangents`."""
        return changes


class _Embedding(Frame):
    """Changes of the embedding, of which a point follows the part along the manifold."""

    is_tangent = False

    def from_tangents(self, points: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        moved = self.manifold.exp(points, _SMALL * tangents)
        return (self.manifold.embed(moved) - self.manifold.embed(points)) / _SMALL

    def to_tangents(self, points: np.ndarray, changes: np.ndarray) -> np.ndarray:
        moved = self.manifold.project(self.manifold.embed(points) + _SMALL * changes)
        return self.manifold.log(points, moved) / _SMALL


class _Specimen(Frame):
    """Rotation vectors in the specimen's frame, where the tangent coordinates are in the crystal's."""

    is_tangent = False

    def from_tangents(self, points: np.ndarray, tangents: np.ndarray) -> np.ndarray:
        return Rotation.from_quat(points[:, [1, 2, 3, 0]]).apply(tangents)

    def to_tangents(self, points: np.ndarray, changes: np.ndarray) -> np.ndarray:
        return Rotation.from_quat(points[:, [1, 2, 3, 0]]).apply(changes, inverse=True)


def frame_of(manifold: Manifold) -> Frame:
    """For a manifold that is no product."""
    return {Quantity.DIRECTION: _Embedding, Quantity.ORIENTATION: _Specimen}.get(manifold.quantity, Frame)(manifold)
