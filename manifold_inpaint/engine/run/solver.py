"""One method with its settings and calibrations, and how that estimates a tile's parts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import catalog, manifolds, methods
from ...compiled import blas, jit
from ...methods.welding import Welded, weld
from ...problem import Estimate, Method, Problem, Settings
from ...progress import Meter, divide, unmetered
from . import islands
from .parts import Part, labels_of, parts_of
from .tile import Tile

_CALIBRATION_WORK = 45_000
"""For the progress bar: calibrating takes about as long as so many targets do."""

_ANISOTROPY = -1
"""Ends the key of a part's second calibration, for the shapes of its tensors."""

Calibrations = Mapping[tuple[object, ...], tuple[Any, ...]]
"""By the method's name and a part's key."""


@dataclass(frozen=True)
class Piece:
    """A problem that the method has been run on, and where it lies in its tile."""

    key: tuple[int, ...]
    welded: Welded
    """In its problem, the vertices that lie at one place are one."""
    estimate: Estimate
    positions: np.ndarray
    """The flat indices in the tile of the rows that `welded` restores."""
    columns: np.ndarray

    @property
    def problem(self) -> Problem:
        return self.welded.problem


@dataclass(frozen=True)
class Solver:
    name: str
    """The method's, in the catalog."""
    settings: Settings
    denoising: bool = False
    uncertainty: bool = False
    """Whether one is wanted even if the method gives none by itself."""
    preserves_anisotropy: bool = False
    calibrations: Calibrations = field(default_factory=dict)
    repeats: float = 1
    """How many times a tile's gaps the whole job has, which decides what is worth a calibration's time."""

    @property
    def method(self) -> Method:
        method: Method = catalog.load(catalog.DENOISERS[self.name]) if self.denoising else methods.named(self.name)
        if self.uncertainty and not method.gives_uncertainty:
            from ... import auto

            return auto.with_uncertainty(self.name)
        return method

    def load(self) -> None:
        """Start the compiler and import the method, so that the first tile is not charged for them."""
        jit.start()
        if self.method.calibrate:
            methods.with_starts(catalog.METHODS | catalog.VARIANTS)  # the limit on BLAS holds only for what is loaded

    def calibrated(self, tile: Tile) -> "Solver":
        """With a calibration for each part of this tile that none of those so far fits. Nothing is estimated."""
        method = self.method
        calibrations = dict(self.calibrations)
        with blas.single_threaded():
            for part in parts_of(tile, labels_of(tile), method.uses_guides(tile.problem)):
                whole = weld(part.problem, method.copies_values).problem
                problems = {part.key: whole}
                if self._preserves(whole) and not self.denoising:
                    problems[(*part.key, _ANISOTROPY)] = _anisotropy(whole, whole.points)
                for key, problem in problems.items():
                    earlier = calibrations.get((self.name, key), ())
                    found = self._calibration(key, problem, unmetered)
                    if found is not None and not any(found is other for other in earlier):
                        calibrations[self.name, key] = (*earlier, found)
        return replace(self, calibrations=calibrations)

    def pieces(self, tile: Tile, labels: np.ndarray | None, meter: Meter) -> list[Piece]:
        """The estimates that together cover the tile's targets, whose phases are the `labels`."""
        groups = islands.groups_of(tile.problem)
        total = len(tile.problem.targets) * tile.problem.manifold.width
        done = 0
        pieces: list[Piece] = []
        with blas.single_threaded():
            for part in parts_of(tile, labels, self.method.uses_guides(tile.problem)):
                work = len(part.problem.targets) * len(part.columns)
                pieces += self._pieces_of(part, groups, divide(meter, [done, work, max(0, total - done - work)])[1])
                done += work
        meter(1.0)
        return pieces

    def _pieces_of(self, part: Part, groups: list[np.ndarray] | None, meter: Meter) -> Iterator[Piece]:
        """One, or one for each of the `groups` of islands."""
        method = self.method
        welded = weld(part.problem, method.copies_values)
        calibrating, filling = divide(meter, [_CALIBRATION_WORK * bool(method.calibrate), len(part.problem.targets)])
        settings = replace(self.settings, calibration=self._calibration(part.key, welded.problem, calibrating))
        if groups is None:
            estimate = self._estimate(part.key, welded.problem, settings, filling)
            yield Piece(part.key, welded, estimate, part.problem.targets, part.columns)
            return
        for group in groups:
            problem, pixels = islands.restricted(part.problem, group)
            if problem.known.any() and len(problem.targets):
                estimate = self._estimate(part.key, problem, settings, filling)
                yield Piece(part.key, weld(problem), estimate, pixels[problem.targets], part.columns)

    def _calibration(self, key: tuple[int, ...], problem: Problem, meter: Meter) -> Any:
        calibrate = self.method.calibrate
        if calibrate is None:
            return None
        return calibrate(problem, self.settings, meter, self.calibrations.get((self.name, key), ()), self.repeats)

    def _estimate(self, key: tuple[int, ...], problem: Problem, settings: Settings, meter: Meter) -> Estimate:
        if problem.confidence is not None and not self.denoising:
            from ... import denoising

            problem = denoising.weighed(problem)
        if not self._preserves(problem):
            return self._run(problem, settings, meter)
        first, second = divide(meter, [2, 1])
        return self._with_anisotropy(key, problem, self._run(problem, settings, first), second)

    def _run(self, problem: Problem, settings: Settings, meter: Meter) -> Estimate:
        method = self.method
        if method.start:
            estimate = methods.run(problem, self.name, settings, meter)
        else:
            estimate = method.fill(problem, None, settings, meter)
        if not np.isfinite(estimate.points).all():  # rounding would turn them into numbers that look real
            raise FloatingPointError(f"The method {self.name} gave points that are not finite. Try another `method`.")
        return estimate

    def _preserves(self, problem: Problem) -> bool:
        return self.preserves_anisotropy and problem.manifold.has_anisotropy and len(problem.gaps) > 0

    def _with_anisotropy(self, key: tuple[int, ...], problem: Problem, plain: Estimate, meter: Meter) -> Estimate:
        """A mean of tensors whose axes differ is rounder than they are. So the eigenvalues get a fill of their own."""
        manifold = problem.manifold
        sources = problem.points.copy()
        sources[problem.targets] = plain.points
        shapes = _anisotropy(problem, sources)
        solver = replace(self, settings=replace(self.settings, noise=None))
        calibration = solver._calibration((*key, _ANISOTROPY), shapes, unmetered)
        numbers = solver._run(shapes, replace(solver.settings, calibration=calibration), meter).points

        is_gap = problem.missing[problem.targets]
        points = plain.points.copy()
        points[is_gap] = manifold.with_anisotropy(plain.points[is_gap], numbers[is_gap])
        layers = dict(plain.layers)
        if plain.uncertainty is not None:
            layers["uncertainty"] = np.hypot(plain.uncertainty, manifold.distance(points, plain.points))
        return replace(plain, points=points, layers=layers)


def _anisotropy(problem: Problem, points: np.ndarray) -> Problem:
    """The problem of the flat numbers that give the shapes of `points` (pixels, width) at the known pixels."""
    known = problem.manifold.anisotropy(points[problem.known])
    numbers = np.zeros((problem.topology.size, known.shape[1]))
    numbers[problem.known] = known
    return problem.with_points(manifolds.flat([False] * known.shape[1]), numbers).guided_by(problem.guides)
