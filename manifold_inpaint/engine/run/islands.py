"""Keep the connected components of a domain from seeing each other, as methods that look round a gap would."""

import numpy as np

from ...problem import Problem, on_grids
from ...topology import Grid
from .. import sizes


def groups_of(problem: Problem) -> list[np.ndarray] | None:
    """Flat masks of components, such that within each mask no component lies near another's targets.

    None if that holds for the problem as it is. A graph needs none, as it has no edge across the outside.
    """
    inside = problem.inside
    if not on_grids(problem) or inside.all():
        return None
    from scipy import ndimage

    grid: Grid = problem.grid
    labels, count = grid.holes(inside.reshape(grid.shape))
    if count < 2:
        return None
    own_targets = labels if problem.denoising else labels * (problem.depth > 0).reshape(grid.shape)
    extents = _corners(ndimage.find_objects(labels), grid.ndim)
    reaches = _corners(ndimage.find_objects(own_targets, count), grid.ndim)
    has_targets = reaches[:, 1, 0] > reaches[:, 0, 0]
    reaches += np.array([[-1], [1]]) * sizes.REACH[problem.regime]

    group = np.full(count, -1)
    areas = np.bincount(labels.ravel())[1:]
    for number in np.lexsort((-areas, ~has_targets)):
        is_near = (_overlap(reaches, extents[number]) & has_targets) | (
            _overlap(extents, reaches[number]) & has_targets[number]
        )
        taken = set(group[is_near].tolist())
        if has_targets[number]:
            group[number] = next(free for free in range(count) if free not in taken)
        elif 0 not in taken:  # it has nothing to fill, but something to learn from
            group[number] = 0
    if not group.any():
        return None
    by_pixel = np.append(-1, group)[labels.ravel()]
    return [by_pixel == number for number in range(group.max() + 1)]


def restricted(problem: Problem, group: np.ndarray) -> tuple[Problem, np.ndarray]:
    """The problem within one of the masks, cut to the box round it; and for each of its pixels the index before."""
    from scipy import ndimage

    box = ndimage.find_objects(group.reshape(problem.grid.shape).view(np.uint8))[0]
    part, pixels = problem.crop(box)
    return part.ignoring(~group[pixels]), pixels


def _corners(boxes: list[tuple[slice, ...] | None], axes: int) -> np.ndarray:
    """(boxes, 2, axes): the starts and stops; zeros for None."""
    nothing = (slice(0, 0),) * axes
    return np.array(
        [[[part.start for part in box or nothing], [part.stop for part in box or nothing]] for box in boxes]
    )


def _overlap(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    return ((boxes[:, 0] < box[1]) & (box[0] < boxes[:, 1])).all(axis=1)
