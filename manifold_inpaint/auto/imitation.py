"""Masks that hide known pixels in the way that the real gaps lie."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .. import tuning
from ..methods import nearest
from ..problem import Problem, on_grids

_TRIES, _MOST_COPIES = 12, 500
_MOST_FAILURES = 90
_CLEARANCE = 3
_OPEN_SHARE = 0.4
"""A hole is a margin if it has this many faces to the outside for each to a known pixel."""
_PREFERENCE_FOR_COPIES = 0.15


def difficulty(problem: Problem, pixels: np.ndarray) -> np.ndarray:
    """How hard these targets are: their mean log depth, and the share of their neighbours that is missing."""
    pixels = pixels[:: 1 + len(pixels) // 5003]
    others = problem.topology.neighbors(pixels, problem.inside).pixels
    return np.array([np.log(problem.depth[pixels]).mean(), 1 - problem.known[others].mean()])


def most_alike(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Of copies of the holes, and of balls of several radii, the mask whose pixels are as hard as the real ones."""
    radius, real = problem.hole_radius, difficulty(problem, problem.targets)
    centres = _centres(problem, rng)
    options = [(_balls(problem, each, centres), 0.0) for each in sorted({0, 1, radius // 2, radius, radius * 3 // 2})]
    if on_grids(problem) and not problem.is_sparse:
        options.append((_copied_holes(problem, rng), _PREFERENCE_FOR_COPIES * (radius > tuning.SCATTERED_DEPTH)))

    def mismatch(option: tuple[np.ndarray, float]) -> float:
        hidden = option[0]
        if not hidden.any() or not (problem.known & ~hidden).any():
            return np.inf
        masks = Problem(
            problem.manifold, problem.topology, problem.points, problem.known & ~hidden, problem.missing | hidden
        )
        scored = np.flatnonzero(hidden & masks.inside)
        return float(abs(difficulty(masks, scored) - real).sum()) - option[1] if len(scored) else np.inf

    return min(options, key=mismatch)[0]


def _budget(problem: Problem) -> float:
    share = tuning.HIDDEN_SHARE * (1.5 if problem.is_sparse else 1)
    return min(share * np.count_nonzero(problem.known), tuning.HIDDEN_IN_A_TRIAL[problem.regime])


def _centres(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Known pixels near the gaps, in a random order.

    Shallow gaps often mark a special place, such as a grain boundary. Then the first are as much on edges as they are.
    """
    topology = problem.topology.undirected()
    near = np.flatnonzero(
        topology.widened(problem.depth > 0, problem.known, 4 * problem.hole_radius + 16) & problem.known
    )
    if problem.hole_radius > tuning.SCATTERED_DEPTH or problem.is_sparse:
        return rng.permutation(near)
    contrast = _contrast(problem)
    levels = np.searchsorted(np.quantile(contrast[problem.inside], [0.5, 0.75, 0.9]), contrast)
    chances = (np.bincount(levels[problem.targets], minlength=4) + 1) / (np.bincount(levels[near], minlength=4) + 1)
    return near[np.argsort(rng.exponential(size=len(near)) / chances[levels[near]])]


def _contrast(problem: Problem) -> np.ndarray:
    """For each pixel, the size of the steps at it and at its neighbours once each gap holds its nearest known point."""
    points, inside = problem.points[nearest.sources_of_all(problem)], np.flatnonzero(problem.inside)
    rows, others, _ = problem.topology.neighbors(inside, problem.inside)
    steps = problem.manifold.distance(points[inside[rows]], points[others])
    own = np.bincount(inside[rows], steps, problem.topology.size)
    return np.round((4 * own + np.bincount(inside[rows], own[others], problem.topology.size)) / (own.max() + 1e-300), 9)


def _balls(problem: Problem, radius: int, order: np.ndarray) -> np.ndarray:
    """Known pixels at most `radius` steps from the first few centres."""
    topology = problem.topology.undirected()

    def around(count: int) -> np.ndarray:
        centres = np.zeros(topology.size, bool)
        centres[order[:count]] = True
        return topology.widened(centres, problem.inside, radius) & problem.known if radius else centres

    size = np.count_nonzero(around(3)) / 3
    return around(max(1, round(min(_budget(problem), 0.2 * len(order)) / max(size, 1))))


def _copied_holes(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Copy holes to where they fit best on known pixels, near the real ones and apart from them and each other."""
    shape = np.array(problem.grid.shape)
    free = problem.inside & ~problem.topology.widened(problem.depth > 1, np.ones_like(problem.known), _CLEARANCE + 1)
    free, hidden, room = free.reshape(shape), np.zeros(shape, bool), _budget(problem)
    failures = 0
    for places in _holes(problem, rng):
        reach = np.minimum(3 * (np.ptp(places, axis=0) + 1) + 16, shape - 1)
        low, high = np.maximum(-reach, -places.min(axis=0)), np.minimum(reach, shape - 1 - places.max(axis=0))
        shifts = rng.integers(low, high + 1, (_TRIES, 1, len(shape)))
        sample = places[:: 1 + len(places) // 256] + shifts
        fit = free[tuple(np.moveaxis(sample, -1, 0))].mean(axis=1)
        if fit.max() < (0.8 if hidden.any() else 0.3):
            if (failures := failures + 1) > _MOST_FAILURES:
                break
            continue
        moved = places + shifts[fit.argmax()]
        moved = moved[free[tuple(moved.T)]]
        hidden[tuple(moved.T)] = True
        corner = np.maximum(moved.min(axis=0) - _CLEARANCE, 0)
        box = tuple(map(slice, corner, moved.max(axis=0) + _CLEARANCE + 1))
        free[box] &= ~ndimage.maximum_filter(hidden[box], 2 * _CLEARANCE + 1)
        room -= len(moved)
        if room <= 0:
            break
    return hidden.ravel() & problem.known


def _holes(problem: Problem, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The coordinates of holes drawn at random, the large ones more often. Of one too large to fit twice, a piece."""
    labels, count = problem.holes[0].reshape(problem.grid.shape), problem.holes[1]
    boxes, chances = ndimage.find_objects(labels), np.bincount(labels.ravel())[1:] ** 0.5
    for label in rng.choice(count, _MOST_COPIES, p=chances / chances.sum()):
        places = np.argwhere(labels[boxes[label]] == label + 1) + [axis.start for axis in boxes[label]]
        half = np.array(labels.shape) / 2
        if (np.ptp(places, axis=0) >= half)[half > 1].all():
            places = places[(np.abs(places - rng.choice(places)) <= half / 2).all(axis=1)]
        yield places


def margins(problem: Problem) -> np.ndarray:
    """A mask of the holes that lie open to the outside or the border, so that a fill must extrapolate."""
    if not on_grids(problem) or problem.is_sparse:
        return np.zeros(problem.topology.size, bool)
    labels, count = problem.holes
    rows, others, _ = problem.topology.neighbors(problem.targets, problem.inside)
    own = labels[problem.targets]
    to_known = np.bincount(own[rows], problem.known[others], count + 1)
    to_outside = len(problem.grid.solid_faces) * np.bincount(own) - np.bincount(own[rows], minlength=count + 1)
    return (to_outside > _OPEN_SHARE * to_known)[labels]


def advancing(problem: Problem, margin: np.ndarray) -> np.ndarray:
    """The known pixels that a margin would take if it moved in by its own width."""
    width = int(np.percentile(problem.depth[margin], 90))
    away = problem.topology.depth(margin, problem.known)
    width = min(width, max(1, int(np.median(away[away > 0]))))
    return (away > 0) & (away <= width)
