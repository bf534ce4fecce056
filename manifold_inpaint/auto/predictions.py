"""What several candidates predict for some targets, with the features by which the blend weighs them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..manifolds import Manifold
from ..methods import residues
from ..problem import Problem, on_grids
from .surroundings import surroundings_of


class Predictions(NamedTuple):
    """Each array has a row for each pixel."""

    points: np.ndarray
    """(pixels, candidates, width)"""
    apart: np.ndarray
    """(pixels, candidates, candidates): the distances between them."""
    apart_in_group: np.ndarray
    """Their means over the pixel's group."""
    tears: np.ndarray
    """(pixels, candidates): the number of residues in the group."""
    context: np.ndarray
    """(pixels, 4): the pixel's depth; its group's mean depth, mean roughness, and squared mean root of roughness."""

    def tangent_misses(self, manifold: Manifold, truth: np.ndarray, base: int) -> np.ndarray:
        """(pixels, candidates, tangent width): each point less the `truth`, seen from the candidate `base`."""
        origins = self.points[:, base]
        return manifold.log(origins[:, None], self.points) - manifold.log(origins, truth)[:, None]

    def of_candidates(self, which: list[int]) -> "Predictions":
        apart, in_group = (array[:, which][:, :, which] for array in (self.apart, self.apart_in_group))
        return Predictions(self.points[:, which], apart, in_group, self.tears[:, which], self.context)


def joined(parts: list[Predictions]) -> Predictions:
    return Predictions(*map(np.concatenate, zip(*parts, strict=True)))


def describe(
    problem: Problem, points: np.ndarray, which: np.ndarray | slice = slice(None), stride: int = 1
) -> Predictions:
    """From every target's `points` (targets, candidates, width), for those at the positions `which`."""
    around, count = surroundings_of(problem), points.shape[1]
    chosen = replace(around, groups=np.unique(around.groups[which], return_inverse=True)[1])
    first, second = np.triu_indices(count, 1)
    own, apart = points[which], np.zeros((len(chosen.groups), count, count))
    apart[:, first, second] = apart[:, second, first] = problem.manifold.distance(own[:, first], own[:, second])
    in_group = chosen.group_means(apart.reshape(len(apart), -1)).reshape(apart.shape)

    tears = np.zeros((len(own), count))
    if on_grids(problem) and problem.manifold.angular.any() and count > 1:
        corners, charges = residues.loops(problem, points, np.isin(around.groups, around.groups[which]))
        for candidate in range(count):
            totals = np.bincount(around.groups[corners], charges[:, candidate], around.groups.max() + 1)
            tears[:, candidate] = totals[around.groups[which]]

    depth, roughness = stride * problem.depth[problem.targets[which]], around.roughness[which]
    means = chosen.group_means(np.column_stack([depth, roughness, np.sqrt(roughness)]))
    return Predictions(own, apart, in_group, tears, np.column_stack([depth, means[:, :2], means[:, 2] ** 2]))
