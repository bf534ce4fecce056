"""Let any method fill a grid that wraps round: cut it open far from the gaps, and repeat a strip at each end."""

import math
from dataclasses import replace

import numpy as np

from ..problem import Estimate, Problem
from ..topology import WrappedGrid

_LEAST_STRIP, _STRIP_IN_DEPTHS = 32, 6


class Unrolled:
    def __init__(self, wrapped: Problem) -> None:
        grid = wrapped.grid
        assert isinstance(grid, WrappedGrid)
        self._wrapped, depth = wrapped, wrapped.depth.reshape(grid.shape)
        once = [np.arange(length) for length in grid.shape]
        longer, shares = list(once), [np.ones(length) for length in grid.shape]
        for axis in grid.periodic:
            length = grid.shape[axis]
            strip = min(length, _LEAST_STRIP + _STRIP_IN_DEPTHS * int(depth.max()))
            cut, is_clear = _best_cut(depth, axis)
            places = np.arange(-strip, length + strip)
            once[axis], longer[axis] = (cut + once[axis]) % length, (cut + places) % length
            # A gap that crosses the cut is filled at both ends, and the one fill fades into the other.
            fade = 1 if is_clear else math.ceil(strip / 2)
            shares[axis] = np.clip(0.5 + np.minimum(places + 0.5, length - 0.5 - places) / fade, 0, 1)

        self.once = self._taken(once)[0]
        """Without the strips, in which a pixel that a trial hides could be seen again."""
        problem, pixels = self._taken(longer)
        share = np.prod(np.meshgrid(*shares, indexing="ij"), axis=0).ravel()
        holes, count = problem.topology.holes(problem.missing)
        self.problem = problem.ignoring(problem.missing & (np.bincount(holes, share, count + 1) == 0)[holes])
        self._places = np.searchsorted(wrapped.targets, pixels[self.problem.targets])
        self._shares = share[self.problem.targets]

    def _taken(self, ranges: list[np.ndarray]) -> tuple[Problem, np.ndarray]:
        grid = self._wrapped.grid
        assert isinstance(grid, WrappedGrid)
        pixels = np.ravel_multi_index(np.ix_(*ranges), grid.shape)
        whole = replace(self._wrapped, missing=self._wrapped.depth > 0)
        return whole.subset(replace(grid.cut_open, shape=pixels.shape), pixels.ravel()), pixels.ravel()

    def rolled_up(self, estimate: Estimate, blending: bool) -> Estimate:
        """An estimate of `problem` as one of the wrapped problem. Without `blending`, the weightiest copy stands."""
        manifold, count = self._wrapped.manifold, len(self._wrapped.targets)
        order = np.lexsort((self._shares, self._places))
        lasts = np.flatnonzero(np.diff(self._places[order], append=count))
        best = np.full(count, -1)
        best[self._places[order[lasts]]] = order[lasts]
        points = estimate.points[best]
        others = np.setdiff1d(np.flatnonzero(self._shares > 0), best)
        if blending and len(others):
            places, shifts = self._places[others], np.zeros((count, manifold.tangent_width))
            np.add.at(
                shifts, places, self._shares[others, None] * manifold.log(points[places], estimate.points[others])
            )
            points[places] = manifold.exp(points[places], shifts[places])
        if (lost := best < 0).any():  # reached only by a path that leaves the strips
            points[lost] = self._wrapped.points[_sources(self._wrapped)[lost]]
        layers = {name: np.where(lost, np.nan, layer[best]) for name, layer in estimate.layers.items()}
        return replace(estimate, points=points, layers=layers)


def _best_cut(depth: np.ndarray, axis: int) -> tuple[int, bool]:
    """The middle of the widest run of clear slabs, or else the slab with the least; and whether it has none."""
    gaps = np.maximum(np.moveaxis(depth, axis, 0), 0).reshape(depth.shape[axis], -1).sum(axis=1)
    if gaps.all():
        return int(gaps.argmin()), False
    slabs = np.flatnonzero(gaps)
    runs = np.diff(slabs, append=slabs[:1] + len(gaps))
    return (int(slabs[runs.argmax()] + runs.max() // 2) if len(slabs) else 0), True


def _sources(problem: Problem) -> np.ndarray:
    """For each target, a known pixel that its layers lead to."""
    sources = np.arange(problem.topology.size)
    for layer, (positions, others, _) in problem.topology.inward(problem.depth):
        sources[layer[positions]] = sources[others]
    return sources[problem.targets]
