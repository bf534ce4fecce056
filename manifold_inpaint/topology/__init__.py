"""Who neighbours whom: the pixels of a grid, or the vertices of a graph. Both are called pixels."""

from .base import Neighbors, Topology
from .graph import Graph
from .grid import Grid
from .records import Records

__all__ = ["Graph", "Grid", "Neighbors", "Records", "Topology"]
