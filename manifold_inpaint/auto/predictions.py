"""What several candidates predict for some targets, with the features by which the blend weighs them."""

from typing import NamedTuple

import numpy as np

from ..manifolds import Manifold
from ..methods import residues
from ..problem import Problem, on_grids
from .surroundings import group_means, surroundings_of


class Predictions(NamedTuple):
    """Each array has a row for each pixel."""

    points: np.ndarray
    """(pixels, candidates, width)"""
    distances: np.ndarray
    """(pixels, candidates, candidates): between those points."""
    group_distances: np.ndarray
    """Their means over the pixel's group."""
    residues: np.ndarray
    """(pixels, candidates): how many there are in the group."""
    context: np.ndarray
    """(pixels, 4): the pixel's depth; its group's mean depth, mean roughness, and squared mean root of roughness."""

    def residuals(self, manifold: Manifold, truth: np.ndarray, base: int) -> np.ndarray:
        """(pixels, candidates, tangent width): each point less the `truth`, seen from the candidate `base`."""
        origins = self.points[:, base]
        return manifold.log(origins[:, None], self.points) - manifold.log(origins, truth)[:, None]

    def of_pixels(self, rows: np.ndarray) -> "Predictions":
        return Predictions(*(array[rows] for array in self))

    def of_candidates(self, which: list[int]) -> "Predictions":
        distances, group_distances = (each[:, which][:, :, which] for each in (self.distances, self.group_distances))
        return Predictions(self.points[:, which], distances, group_distances, self.residues[:, which], self.context)


def joined(parts: list[Predictions]) -> Predictions:
    return Predictions(*map(np.concatenate, zip(*parts, strict=True)))


def residues_in_groups(problem: Problem, points: np.ndarray) -> np.ndarray:
    """(groups, candidates), from `points` (targets, candidates, width). Zeros where there is no phase."""
    groups = surroundings_of(problem).groups
    counts = np.zeros((groups.max() + 1, points.shape[1]))
    if on_grids(problem) and problem.manifold.angular.any():
        for candidate, column in enumerate(counts.T):
            corners, turns = residues.loops(problem, points[:, candidate])
            column[:] = np.bincount(groups[corners], turns, len(column))
    return counts


def describe(
    problem: Problem, points: np.ndarray, residue_counts: np.ndarray, which: np.ndarray, stride: int
) -> Predictions:
    """For the targets at the positions `which`.

    Args:
        points: (targets, candidates, width).
        residue_counts: Their `residues_in_groups`.
        stride: The problem has every so-manyth pixel of the image, whose depths are that much larger.
    """
    around = surroundings_of(problem)
    groups = around.groups[which]
    own = points[which]
    first, second = np.triu_indices(own.shape[1], 1)
    pairs = problem.manifold.distance(own[:, first], own[:, second])

    def square(condensed: np.ndarray) -> np.ndarray:
        matrices = np.zeros((len(own), own.shape[1], own.shape[1]))
        matrices[:, first, second] = condensed
        matrices[:, second, first] = condensed
        return matrices

    depth = stride * problem.depth[problem.targets[which]]
    roughness = around.roughness[which]
    means = group_means(groups, np.column_stack([depth, roughness, np.sqrt(roughness)]))
    context = np.column_stack([depth, means[:, :2], means[:, 2] ** 2])
    return Predictions(own, square(pairs), square(group_means(groups, pairs)), residue_counts[groups], context)
