"""Problems whose answer is known: parts of the image in which more pixels are hidden, in ways like the real gaps."""

import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import tuning
from ..methods.separation import OpenGrid
from ..problem import Problem, on_grids
from . import guide_gaps, imitation, lattices

HIDDEN_PIXELS: dict[tuning.Regime, int] = {"volume": 6000, "scattered": 6000, "small": 7000, "wide": 14_000}
"""Trials stop once so many are hidden. The pixels of one hole err together, so wide holes need more."""
MOST_FILLED = 45_000
MOST_TRIALS = 8
"""They also stop after so many targets, real ones too, or so many trials."""
CROP_SIDES = {1: 16_384, 2: 144, 3: 32}
CROP_SIDES_IN_DEPTHS = {1: 20, 2: 13, 3: 10}
"""By the number of axes: a trial's side is the larger of the first, and the second times the holes' depth."""
LATTICE_CROP_SIDES = {1: 4096, 2: 72, 3: 20}
"""Nearly every pixel of these is filled, so they are smaller."""
WIDEST_HIDDEN = {1: 400, 2: 26, 3: 7}
"""For deeper holes the trials use every so-manyth pixel, so that they can hide as wide a hole in bounded time."""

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
        self.problem = problem
        self.seed = seed
        self.lattice = lattices.find(problem) if on_grids(problem) else None

    def __iter__(self) -> Iterator[Trial]:
        rng = np.random.default_rng(self.seed)
        absent_guides = guide_gaps.shares(self.problem)
        imitated_margins = np.zeros(self.problem.topology.size, bool)
        hidden = 0
        filled = 0
        for _ in range(MOST_TRIALS):
            trial = self._on_lattice(self.lattice, rng) if self.lattice else self._around_a_gap(imitated_margins, rng)
            if trial is None:
                continue
            yield replace(trial, problem=guide_gaps.hiding(trial.problem, trial.hidden, absent_guides, rng))
            hidden += len(trial.hidden)
            filled += len(trial.problem.targets)
            if hidden >= HIDDEN_PIXELS[self.problem.regime] or filled >= max(
                MOST_FILLED, len(self.problem.targets) / 4
            ):
                return

    @functools.cached_property
    def _margins(self) -> np.ndarray:
        return imitation.margins(self.problem)

    def _on_lattice(self, lattice: lattices.Lattice, rng: np.random.Generator) -> Trial | None:
        centre = rng.choice(np.flatnonzero(lattice.problem.known))
        step = max(1 / pattern.mean() for pattern in lattice.patterns.values())
        side = max(LATTICE_CROP_SIDES[self.problem.grid.extended_axes], int(5 * step))
        part = _crop(lattice.problem, centre, side)[0]
        return _trial(part, lattice.hidden(part, rng))

    def _around_a_gap(self, imitated_margins: np.ndarray, rng: np.random.Generator) -> Trial | None:
        """A margin gives only one trial, and is then added to the mask `imitated_margins`."""
        problem = self.problem
        radius = problem.hole_radius
        axes = problem.grid.extended_axes if on_grids(problem) else 2
        stride = -(-radius // WIDEST_HIDDEN[axes]) if on_grids(problem) and not problem.is_sparse else 1
        side = max(CROP_SIDES[axes], CROP_SIDES_IN_DEPTHS[axes] * radius // stride)
        part, pixels = _crop(problem, _known_beside(problem, rng.choice(problem.targets)), side, stride)
        if not len(part.targets):
            return None
        margin = self._margins[pixels] & part.inside
        if rng.random() < np.count_nonzero(margin) / len(part.targets):
            if imitated_margins[pixels[margin]].mean() > 0.5:
                return None
            imitated_margins[pixels[margin]] = True
            return _trial(_leaving_out(part, margin), imitation.advancing(part, margin), stride)
        hidden = imitation.most_alike(part, rng)
        return _trial(_without_far_holes(part, hidden), hidden, stride)


def _known_beside(problem: Problem, pixel: int) -> int:
    """Walk from a target down the layers."""
    while problem.depth[pixel]:
        others = problem.topology.neighbors(np.array([pixel]), problem.inside).pixels
        pixel = others[problem.depth[others].argmin()]
    return pixel


def _crop(problem: Problem, centre: int, side: int, stride: int = 1) -> tuple[Problem, np.ndarray]:
    """About `side` pixels along each axis around the pixel `centre`, `stride` apart; and their indices."""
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
    """Filling real holes again would only take time, unless they are shallow or lie beside the mask `hidden`."""
    if problem.hole_radius <= tuning.SCATTERED_DEPTH or len(problem.targets) < _FEW_PIXELS:
        return problem
    labels, count = problem.holes
    needless = np.bincount(labels, problem.depth > tuning.SCATTERED_DEPTH, count + 1) > 0
    needless[labels[problem.topology.widened(hidden, problem.inside, 2)]] = False
    return _leaving_out(problem, needless[labels])


def _leaving_out(problem: Problem, gaps: np.ndarray) -> Problem:
    """The problem in which the mask `gaps` is outside."""
    if on_grids(problem) and (problem.known | problem.missing).all():
        grid = problem.grid
        problem = replace(problem, topology=OpenGrid(grid.shape, grid.spacing, grid.hexagonal))
    return problem.ignoring(gaps)


def _trial(problem: Problem, hidden: np.ndarray, stride: int = 1) -> Trial | None:
    """With the pixels of the mask `hidden` missing too. None if no known pixel could fill any of them."""
    trial = problem.hiding(hidden)
    scored = np.flatnonzero(hidden[trial.targets])
    return Trial(trial, scored, problem.points[trial.targets[scored]], stride) if len(scored) else None
