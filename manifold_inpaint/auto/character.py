"""What two problems must share for the trials of one to hold for the other."""

from typing import NamedTuple

import numpy as np

from .. import tuning
from ..problem import Problem
from .surroundings import surroundings_of
from .uncertainty import doubt_of_guides


class Character(NamedTuple):
    kind: tuple[object, ...]
    sizes: np.ndarray
    """The logarithms of the holes' depth, the roughness around them, and the square of the guides' doubt."""

    @classmethod
    def of(cls, problem: Problem) -> "Character":
        kind = problem.regime, problem.is_sparse, problem.manifold.width, *(guide.name for guide in problem.guides)
        roughness, doubt = surroundings_of(problem).roughness.mean(), doubt_of_guides(problem).mean()
        return cls(kind, np.log([problem.hole_radius + 1, roughness + 1e-300, doubt**2 + 0.05]))

    def unlikeness(self, other: "Character") -> float:
        """At most 1 if they are alike."""
        difference = float(abs(self.sizes - other.sizes).max()) if self.kind == other.kind else np.inf
        return difference / np.log(tuning.LIKE_PROBLEM)
