"""Problems whose answer is known: parts of the image in which more pixels are hidden, in ways like the real gaps."""

import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import tuning
from ..problem import Problem, on_grids
from . import imitation, lattices

_FEW_PIXELS = 500


@dataclass(frozen=True)
class Trial:
    problem: Problem
    hidden: np.ndarray
    """The positions of those of its targets whose truth is known."""
    truth: np.ndarray
    """(hidden, width)"""
    stride: int = 1
    """It has every so-manyth pixel of the image along each axis."""

    def with_guides(self, names: Collection[str]) -> "Trial":
        return replace(self, problem=self.problem.keeping_guides(names))


class Trials:
    """The same ones for the same gaps, and of bounded size however large the image. None if too little is known."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.seed = problem, seed
        self.lattice = lattices.find(problem) if on_grids(problem) else None

    def __iter__(self) -> Iterator[Trial]:
        rng, hidden, filled = np.random.default_rng(self.seed), 0, 0
        budget = max(tuning.FILLED_IN_TRIALS, len(self.problem.targets) / 4)
        advanced = np.zeros(self.problem.topology.size, bool)
        for _ in range(tuning.MOST_TRIALS):
            trial = self._on_lattice(self.lattice, rng) if self.lattice else self._around_a_gap(advanced, rng)
            if trial is not None:
                yield trial
                hidden, filled = hidden + len(trial.hidden), filled + len(trial.problem.targets)
            if hidden >= tuning.HIDDEN_PIXELS[self.problem.regime] or filled >= budget:
                return

    @functools.cached_property
    def _margins(self) -> np.ndarray:
        return imitation.margins(self.problem)

    def _on_lattice(self, lattice: lattices.Lattice, rng: np.random.Generator) -> Trial | None:
        centre = rng.choice(np.flatnonzero(lattice.problem.known))
        step = max(1 / pattern.mean() for pattern in lattice.patterns.values())
        side = max(tuning.LATTICE_CROP_SIDES[self.problem.grid.extended_axes], int(5 * step))
        part = _crop(lattice.problem, centre, side)[0]
        return _trial(part, lattice.hidden(part, rng))

    def _around_a_gap(self, advanced: np.ndarray, rng: np.random.Generator) -> Trial | None:
        """`advanced` marks the margins that have been imitated, each of which gives only one trial."""
        problem, radius = self.problem, self.problem.hole_radius
        axes = problem.grid.extended_axes if on_grids(problem) else 2
        stride = -(-radius // tuning.WIDEST_HIDDEN[axes]) if on_grids(problem) and not problem.is_sparse else 1
        gap = rng.choice(problem.targets)
        side = max(tuning.CROP_SIDES[axes], tuning.CROP_SIDE_IN_RADII[axes] * radius // stride)
        part, pixels = _crop(problem, _known_beside(problem, gap), side, stride)
        if not len(part.targets):
            return None
        margin = self._margins[pixels] & part.inside
        if rng.random() < np.count_nonzero(margin) / len(part.targets):
            if advanced[pixels[margin]].mean() > 0.5:
                return None
            advanced[pixels[margin]] = True
            return _trial(part.ignoring(margin), imitation.advancing(part, margin), stride)
        hidden = imitation.most_alike(part, rng)
        return _trial(_without_far_holes(part, hidden), hidden, stride)


def _known_beside(problem: Problem, pixel: int) -> int:
    """Walk down the layers."""
    while problem.depth[pixel]:
        others = problem.topology.neighbors(np.array([pixel]), problem.inside).pixels
        pixel = others[problem.depth[others].argmin()]
    return pixel


def _crop(problem: Problem, centre: int, side: int, stride: int = 1) -> tuple[Problem, np.ndarray]:
    """About side^axes pixels around one."""
    if not on_grids(problem):
        start = np.arange(problem.topology.size) == centre
        steps = problem.topology.undirected().depth(start, problem.inside & ~start)
        reached = np.flatnonzero(steps >= 0)
        return problem.crop(np.sort(reached[np.argsort(steps[reached], kind="stable")[: side**2]]))
    shape = np.array(problem.grid.shape)
    size = np.minimum(shape, side * stride)
    corner = np.clip(np.unravel_index(centre, problem.grid.shape) - size // 2, 0, shape - size)
    return problem.crop(tuple(slice(start, start + length, stride) for start, length in zip(corner, size, strict=True)))


def _without_far_holes(problem: Problem, hidden: np.ndarray) -> Problem:
    """Filling real holes again would only take time, unless they are shallow or lie beside the hidden pixels."""
    if problem.hole_radius <= tuning.SCATTERED_DEPTH or len(problem.targets) < _FEW_PIXELS:
        return problem
    labels, count = problem.holes
    needless = np.bincount(labels, problem.depth > tuning.SCATTERED_DEPTH, count + 1) > 0
    needless[labels[problem.topology.widened(hidden, problem.inside, 2)]] = False
    return problem.ignoring(needless[labels])


def _trial(problem: Problem, hidden: np.ndarray, stride: int = 1) -> Trial | None:
    trial = problem.hiding(hidden)
    scored = np.flatnonzero(hidden[trial.targets])
    return Trial(trial, scored, problem.points[trial.targets[scored]], stride) if len(scored) else None
