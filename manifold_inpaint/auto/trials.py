"""Problems whose answer is known: parts of the image in which more pixels are hidden, in shapes like the real holes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..problem import Problem

_HIDDEN_PIXELS = 7000
FILLED_PIXELS = 14000
"""Trials stop once they have hidden the first number of pixels, or must fill the second."""

_MOST_TRIALS = 8
_CROP_SIDES = {1: 16384, 2: 320, 3: 48}
_HIDDEN_SHARE = 0.1
"""Of the known pixels in one trial. More would thin out the data that the methods learn from."""

_FEW_PIXELS = 1500
_TRIES = 12
_CLEARANCE = 3


@dataclass(frozen=True)
class Trial:
    problem: Problem
    hidden: np.ndarray
    """The indices of those of its targets whose truth is known."""
    truth: np.ndarray


def draw(problem: Problem, seed: int) -> list[Trial]:
    """The same trials for the same holes, of bounded size however large the image. Empty if too little is known."""
    rng, trials, hidden, filled = np.random.default_rng(seed), [], 0, 0
    for _ in range(_MOST_TRIALS):
        crop = _crop(problem, rng)
        depth = crop.depth.reshape(crop.grid.shape)
        known, missing = depth == 0, depth > 0
        deep = ndimage.binary_dilation(depth > 1, iterations=_CLEARANCE + 1)
        options = _hide_shapes(crop, ~deep & (depth >= 0), rng), known & (rng.random(known.shape) < _HIDDEN_SHARE)
        real = _surroundings(known, missing)
        hide = min(options, key=lambda mask: abs(_surroundings(known & ~mask, mask) - real) if mask.any() else np.inf)
        if not hide.any() or not (known & ~hide).any():
            continue
        if np.count_nonzero(missing & deep) > _FEW_PIXELS and hide is options[0]:
            missing &= ~deep  # filling wide holes again would only take time
        trial = replace(crop, missing=missing.ravel()).hiding(hide.ravel())
        scored = np.flatnonzero(hide.ravel()[trial.targets])
        if len(scored):
            trials.append(Trial(trial, scored, crop.points[trial.targets[scored]]))
        hidden, filled = hidden + len(scored), filled + len(trial.targets)
        if hidden >= _HIDDEN_PIXELS or filled >= FILLED_PIXELS:
            break
    return trials


def _crop(problem: Problem, rng: np.random.Generator) -> Problem:
    """The surroundings of a pixel on the rim of some hole."""
    grid, shape = problem.grid, np.array(problem.grid.shape)
    rim = problem.targets[problem.depth[problem.targets] == 1]
    centre, side = np.array(np.unravel_index(rng.choice(rim), grid.shape)), _CROP_SIDES[grid.extended_axes]
    while True:
        size = np.minimum(shape, side)
        corner = np.clip(centre - size // 2, 0, shape - size)
        box = tuple(slice(start, start + length) for start, length in zip(corner, size, strict=True))
        if (
            np.count_nonzero(problem.depth.reshape(grid.shape)[box] == 1) <= FILLED_PIXELS / 5
        ):  # scattered gaps must all be filled again
            break
        side = side * 7 // 8
    crop = problem.crop(box)[0]
    vars(crop)["depth"] = problem.depth.reshape(grid.shape)[box].ravel()
    return crop


def _surroundings(known: np.ndarray, gaps: np.ndarray) -> float:
    """The mean share of known pixels next to a gap, which says how hard the gaps are to fill."""
    return float(ndimage.uniform_filter(known.astype(np.float32), 3)[gaps].mean())


def _hide_shapes(crop: Problem, free: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Copy holes to where they fit best on `free` pixels, near the real ones and apart from each other."""
    shape, known = np.array(free.shape), crop.known.reshape(free.shape)
    hide, room = np.zeros_like(free), min(_HIDDEN_SHARE * int(known.sum()), _HIDDEN_PIXELS / 3)
    for places in _holes(crop, rng):
        extent = np.ptp(places, axis=0) + 1
        reach = np.minimum(3 * extent + 16, shape - 1)
        low, high = np.maximum(-reach, -places.min(axis=0)), np.minimum(reach, shape - 1 - places.max(axis=0))
        shifts = rng.integers(low, high + 1, (_TRIES, 1, len(shape)))
        sample = places[:: 1 + len(places) // 256] + shifts
        fit = free[tuple(np.moveaxis(sample, -1, 0))].mean(axis=1)
        if fit.max() < (0.8 if hide.any() else 0.3):
            continue
        moved = places + shifts[fit.argmax()]
        moved = moved[free[tuple(moved.T)]]
        hide[tuple(moved.T)] = True
        corner = np.maximum(moved.min(axis=0) - _CLEARANCE, 0)
        box = tuple(slice(a, b) for a, b in zip(corner, moved.max(axis=0) + _CLEARANCE + 1, strict=True))
        free[box] &= ~ndimage.maximum_filter(hide[box], 2 * _CLEARANCE + 1)
        room -= len(moved)
        if room <= 0:
            break
    return hide & known


def _holes(crop: Problem, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The coordinates of holes drawn at random. Of one too large to fit twice, a piece."""
    labels, count = ndimage.label(crop.depth.reshape(crop.grid.shape) > 0)
    boxes = ndimage.find_objects(labels)
    for label in rng.integers(count, size=400):
        places = np.argwhere(labels[boxes[label]] == label + 1) + [axis.start for axis in boxes[label]]
        half = np.array(labels.shape) / 2
        if (np.ptp(places, axis=0) >= half)[half > 1].all():
            places = places[(np.abs(places - rng.choice(places)) <= half / 2).all(axis=1)]
        yield places
