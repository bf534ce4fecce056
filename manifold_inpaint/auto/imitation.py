"""Masks that hide known pixels in the way that the real gaps lie. All masks are (pixels,)."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .. import tuning
from ..methods import nearest
from ..methods.sampling import at_most
from ..problem import Problem, on_grids

HIDDEN_SHARE = 0.1
"""Of the known pixels in one trial. More would thin out the data that the methods learn from."""
MOST_HIDDEN: dict[tuning.Regime, int] = {"volume": 2000, "scattered": 2000, "small": 1500, "wide": 5000}
"""In one trial. After each, the methods that lose are dropped, so small ones save time."""
PREFERENCE_FOR_COPIES = 0.15
"""Copies of the holes have their very shapes, so they may match the difficulty this much worse than balls."""
OPEN_SHARE = 0.4
"""A hole is a margin if it has this many faces to the outside for each to a known pixel."""

_PLACES_PER_COPY = 12
_MOST_COPIES = 500
_MOST_FAILURES = 90
_CLEARANCE = 3


def most_alike(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Of copies of the holes, and of balls of several radii, the mask whose pixels are as hard as the real ones."""
    radius = problem.hole_radius
    real = _difficulty(problem, problem.targets)

    def mismatch(hidden: np.ndarray) -> float:
        known = problem.known & ~hidden
        masks = Problem(problem.manifold, problem.topology, problem.points, known, problem.missing | hidden)
        scored = np.flatnonzero(hidden & masks.inside)
        return float(abs(_difficulty(masks, scored) - real).sum()) if len(scored) else np.inf

    centres = _centres(problem, rng)
    options = [_balls(problem, each, centres) for each in sorted({0, 1, radius // 2, radius, radius * 3 // 2})]
    mismatches = [mismatch(hidden) for hidden in options]
    if on_grids(problem) and not problem.is_sparse:
        options.append(_copied_holes(problem, rng))
        mismatches.append(mismatch(options[-1]) - PREFERENCE_FOR_COPIES * (radius > tuning.SCATTERED_DEPTH))
    return options[int(np.argmin(mismatches))]


def _difficulty(problem: Problem, pixels: np.ndarray) -> np.ndarray:
    """How hard these targets are: their mean log depth, and the share of their neighbours that is missing."""
    pixels = at_most(5003, pixels)
    others = problem.topology.neighbors(pixels, problem.inside).pixels
    return np.array([np.log(problem.depth[pixels]).mean(), 1 - problem.known[others].mean()])


def _budget(problem: Problem) -> float:
    """How many pixels to hide."""
    share = HIDDEN_SHARE * (1.5 if problem.is_sparse else 1)
    return min(share * np.count_nonzero(problem.known), MOST_HIDDEN[problem.regime])


def _centres(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Known pixels near the gaps, in a random order.

    Shallow gaps often mark a special place, such as a grain boundary. Then the first are as much on edges as they are.
    """
    reach = 4 * problem.hole_radius + 16
    near = np.flatnonzero(
        problem.topology.undirected().widened(problem.depth > 0, problem.known, reach) & problem.known
    )
    if problem.hole_radius > tuning.SCATTERED_DEPTH or problem.is_sparse:
        return rng.permutation(near)
    contrast = contrast_of(problem)
    levels = np.searchsorted(np.quantile(contrast[problem.inside], [0.5, 0.75, 0.9]), contrast)
    chances = (np.bincount(levels[problem.targets], minlength=4) + 1) / (np.bincount(levels[near], minlength=4) + 1)
    return near[np.argsort(rng.exponential(size=len(near)) / chances[levels[near]])]


def contrast_of(problem: Problem) -> np.ndarray:
    """(pixels,): the size of the steps at each and at its neighbours, once each gap holds its nearest known point."""
    points = problem.points[nearest.sources_of_all(problem)]
    inside = np.flatnonzero(problem.inside)
    rows, others, _ = problem.topology.neighbors(inside, problem.inside)
    pixels = inside[rows]
    steps = problem.manifold.distance(points.take(pixels, axis=0), points.take(others, axis=0))
    own = np.bincount(pixels, steps, problem.topology.size)
    beside = np.bincount(pixels, own[others], problem.topology.size)
    return np.round((4 * own + beside) / (own.max() + 1e-300), 9)  # so that rounding breaks no ties


def _balls(problem: Problem, radius: int, centres: np.ndarray) -> np.ndarray:
    """The known pixels at most `radius` steps from the first few `centres`."""
    topology = problem.topology.undirected()

    def around(count: int) -> np.ndarray:
        mask = np.zeros(topology.size, bool)
        mask[centres[:count]] = True
        return topology.widened(mask, problem.inside, radius) & problem.known if radius else mask

    size = max(np.count_nonzero(around(3)) / 3, 1)
    return around(max(1, round(min(_budget(problem), 0.2 * len(centres)) / size)))


def _copied_holes(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Copy holes to where they fit best on known pixels, near the real ones and apart from them and each other."""
    shape = np.array(problem.grid.shape)
    near_holes = problem.topology.widened(problem.depth > 1, np.ones_like(problem.known), _CLEARANCE + 1)
    free = (problem.inside & ~near_holes).reshape(shape)
    hidden = np.zeros(shape, bool)
    budget = _budget(problem)
    count = 0
    failures = 0
    for places in _holes(problem, rng):
        reach = np.minimum(3 * (np.ptp(places, axis=0) + 1) + 16, shape - 1)
        lowest = np.maximum(-reach, -places.min(axis=0))
        highest = np.minimum(reach, shape - 1 - places.max(axis=0))
        shifts = rng.integers(lowest, highest + 1, (_PLACES_PER_COPY, 1, len(shape)))
        fits = free[tuple(np.moveaxis(at_most(256, places) + shifts, -1, 0))].mean(axis=1)
        if fits.max() < (0.8 if count else 0.3):
            failures += 1
            if failures > _MOST_FAILURES:
                break
            continue
        moved = places + shifts[fits.argmax()]
        moved = moved[free[tuple(moved.T)]]
        hidden[tuple(moved.T)] = True
        box = tuple(map(slice, np.maximum(moved.min(axis=0) - _CLEARANCE, 0), moved.max(axis=0) + _CLEARANCE + 1))
        free[box] &= ~ndimage.maximum_filter(hidden[box], 2 * _CLEARANCE + 1)
        count += len(moved)
        if count >= budget:
            break
    return hidden.ravel() & problem.known


def _holes(problem: Problem, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The coordinates (n, axes) of random holes, the large ones more often. Of one too large to fit twice, a piece."""
    labels, count = problem.holes
    labels = labels.reshape(problem.grid.shape)
    boxes = ndimage.find_objects(labels)
    chances = np.bincount(labels.ravel())[1:] ** 0.5
    half = np.array(labels.shape) / 2
    for label in rng.choice(count, _MOST_COPIES, p=chances / chances.sum()):
        places = np.argwhere(labels[boxes[label]] == label + 1) + [axis.start for axis in boxes[label]]
        if (np.ptp(places, axis=0) >= half)[half > 1].all():
            places = places[(np.abs(places - rng.choice(places)) <= half / 2).all(axis=1)]
        yield places


def margins(problem: Problem) -> np.ndarray:
    """The holes that lie open to the outside or the border, so that a fill must extrapolate."""
    if not on_grids(problem) or problem.is_sparse:
        return np.zeros(problem.topology.size, bool)
    labels, count = problem.holes
    rows, others, _ = problem.topology.neighbors(problem.targets, problem.inside)
    own = labels[problem.targets]
    to_known = np.bincount(own[rows], problem.known[others], count + 1)
    to_outside = len(problem.grid.solid_faces) * np.bincount(own) - np.bincount(own[rows], minlength=count + 1)
    return (to_outside > OPEN_SHARE * to_known)[labels]


def advancing(problem: Problem, margin: np.ndarray) -> np.ndarray:
    """The known pixels that the mask `margin` would take if it moved in by its own width, but at most half of them."""
    steps = problem.topology.depth(margin, problem.known)
    width = min(int(np.percentile(problem.depth[margin], 90)), max(1, int(np.median(steps[steps > 0]))))
    return (steps > 0) & (steps <= width)
