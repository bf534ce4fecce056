"""What two problems must share for the trials of one to hold for the other."""

from typing import NamedTuple

import numpy as np

from ..methods.edges import regions
from ..problem import Problem
from .surroundings import surroundings_of
from .uncertainty import unexplained_by_guides

TOLERANCE = 1.8
"""The factor by which each size may differ. A smaller one means more trials in a stack."""


class Signature(NamedTuple):
    kind: tuple[object, ...]
    log_sizes: np.ndarray
    """Of the holes' depth, the roughness around them, and the share of the variance that the guides leave."""

    @classmethod
    def of(cls, problem: Problem) -> "Signature":
        names = (guide.name for guide in problem.guides)
        kind = (problem.regime, problem.is_sparse, problem.manifold.width, regions.must_copy(problem), *names)
        roughness = surroundings_of(problem).roughness.mean()
        unexplained = unexplained_by_guides(problem).mean()
        return cls(kind, np.log([problem.hole_radius + 1, roughness + 1e-300, unexplained**2 + 0.05]))

    def distance(self, other: "Signature") -> float:
        """At most 1 if they are alike."""
        if self.kind != other.kind:
            return np.inf
        return float(abs(self.log_sizes - other.log_sizes).max() / np.log(TOLERANCE))
