"""Straight lines through the gaps of a plane, so that an edge which enters a hole runs on to where it leaves.

A line through a target meets the known pixels at a and b, a length L apart, and offers the point between them on their
geodesic. Its misfit m is how badly that geodesic goes on to the known pixels a' and b', a distance s beyond them:

    m = |log_a a' + (s / L) log_a b| + |log_b b' + (s / L) log_b a|.

A line that merely cuts off a hidden corner fits well too, but the parallel ones beside it do not. So each misfit is
raised by the mean of those nearby. The lines' offers are then averaged with weights that fall steeply with m and with
L, and the start stands for one more line, of a middling fit.
"""

from typing import NamedTuple

import numpy as np

from .. import tuning
from ..compiled import threads
from ..compiled.jit import inlined, kernel
from ..manifolds.base import lengths
from ..problem import Estimate, Method, Problem, Settings, on_grids, once_for_each_problem
from ..progress import Meter, divide
from ..topology.layers import OUTSIDE
from . import separation
from .channels import channels_of

DIRECTIONS = 48
"""Time grows with their number, and a wide hole needs many to meet both ends of an edge."""
OVERHANG = 0.2
"""A line is checked this share of its length beyond each end, and two pixels more."""
MISFIT_FLOOR = 0.04
"""This share of the image's spread is added to each misfit, so that among good lines the shortest wins."""
SHARPNESS = 4
"""A line's weight falls with this power of its misfit and of its length."""
CELL_SHARE = 1.5
"""Misfits are pooled over 3 × 3 cells, whose side is so many times the holes' depth."""
NEARBY_WEIGHT = 3
"""The pooled misfit counts so many times a line's own."""
START_COST = 3
"""The start counts as much as a perfect line that is so many times longer than the shortest."""

_POOLED_STRIDE = 5
"""Every so-manyth target is enough for the pooled misfits."""
_CHUNK = 512


class _Lines(NamedTuple):
    """Through some targets, in every direction."""

    whole: np.ndarray
    """(targets, directions): which ones reach known pixels on both sides. The other arrays have a row for each such."""
    lengths: np.ndarray
    misfits: np.ndarray
    offers: np.ndarray
    """(lines, width)"""


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    assert start is not None
    floor = MISFIT_FLOOR * channels_of(problem).spread
    pooling, filling = divide(meter, [1, _POOLED_STRIDE])
    nearby, cells = _nearby_misfits(problem, pooling)

    def average(span: slice) -> np.ndarray:
        lines = _lines(problem, problem.targets[span])
        spans = np.full(lines.whole.shape, np.inf)
        spans[lines.whole] = lines.lengths
        misfits = NEARBY_WEIGHT * nearby[cells[span]]
        misfits[lines.whole] += lines.misfits
        shortest = np.minimum(spans.min(axis=1, keepdims=True), 1e9)
        costs = np.hstack([(1 + misfits / floor) * spans / shortest, np.full(shortest.shape, START_COST)])
        offers = np.repeat(start.points[span, None], costs.shape[1], axis=1)
        offers[:, :-1][lines.whole] = lines.offers
        return problem.manifold.mean(None, offers, costs**-SHARPNESS)

    return Estimate(np.concatenate(threads.each(average, threads.spans(len(start.points), _CHUNK), filling)))


def _nearby_misfits(problem: Problem, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """(cells, directions): the mean misfit in and around each cell of a coarse grid; and each target's cell."""
    side = max(2, round(CELL_SHARE * problem.hole_radius))
    width = problem.grid.solid_shape[2]
    rows, columns = np.divmod(problem.targets, width)
    stride = width // side + 3  # so that no row's neighbour is in the next one
    keys, cells = np.unique(rows // side * stride + columns // side, return_inverse=True)

    def misfits_of(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lines = _lines(problem, problem.targets[sample])
        targets, directions = np.nonzero(lines.whole)
        return cells[sample[targets]] * DIRECTIONS + directions, lines.misfits

    samples = np.arange(0, len(cells), _POOLED_STRIDE)
    parts = threads.each(misfits_of, [samples[span] for span in threads.spans(len(samples), _CHUNK)], meter)
    entries, misfits = map(np.concatenate, zip(*parts, strict=True))
    sums = np.bincount(entries, misfits, len(keys) * DIRECTIONS).reshape(-1, DIRECTIONS)
    counts = np.bincount(entries, minlength=sums.size).reshape(sums.shape)

    around = keys[:, None] + (np.arange(-1, 2)[:, None] * stride + np.arange(-1, 2)).ravel()
    found = np.minimum(np.searchsorted(keys, around), len(keys) - 1)
    exists = (keys[found] == around)[..., None]
    return (exists * sums[found]).sum(axis=1) / np.maximum((exists * counts[found]).sum(axis=1), 1), cells


def _lines(problem: Problem, targets: np.ndarray) -> _Lines:
    manifold = problem.manifold
    angles = np.arange(DIRECTIONS) * np.pi / DIRECTIONS
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    pixels = np.empty((len(targets), DIRECTIONS, 2, 2), np.int64)
    reaches = np.empty(pixels.shape)
    _trace(_clearance(problem), targets, directions, OVERHANG, pixels, reaches)

    whole = np.asarray((pixels >= 0).all(axis=(2, 3)))
    chosen = np.flatnonzero(whole)
    ends, beyond = problem.points.take(pixels.reshape(-1, 2, 2).take(chosen, axis=0).swapaxes(0, 1), axis=0)
    near, far = reaches.reshape(-1, 2, 2).take(chosen, axis=0).swapaxes(0, 1)  # (lines, 2 sides)
    length = near[:, :1] + near[:, 1:]
    chords = manifold.log(ends, ends[:, ::-1])  # (lines, 2 sides, tangent width)
    bends = lengths(manifold.log(ends, beyond) + chords * ((far - near) / length)[..., None])
    bends *= np.maximum(OVERHANG * length / (far - near), 1)  # where the check had to stop early
    offers = manifold.exp(ends[:, 0], chords[:, 0] * (near[:, :1] / length))
    return _Lines(whole, length[:, 0], bends[:, 0] + bends[:, 1], offers)


@once_for_each_problem
def _clearance(problem: Problem) -> np.ndarray:
    """(rows, columns): the depth, which tells a walk how far it may step, kept from leading over a barrier."""
    depth = problem.depth
    if separation.is_possible(problem):
        steps = problem.topology.depth(~problem.inside, problem.inside)
        depth = np.where(steps > 1, np.minimum(depth, steps), OUTSIDE)  # so that no ray slips through a diagonal wall
    return depth.reshape(problem.grid.solid_shape[1:])


@kernel
def _trace(
    depth: np.ndarray,
    targets: np.ndarray,
    directions: np.ndarray,
    overhang: float,
    pixels: np.ndarray,
    reaches: np.ndarray,
) -> None:
    """Walk from each target both ways along each of the unit `directions` (n, 2), in `depth` (rows, columns).

    `pixels` and their `reaches` from the target are (targets, n, 2 stages, 2 sides): the first known pixel, and then
    one beyond it. Where there is none, the pixel is -1.
    """
    for i in range(len(targets)):
        row = targets[i] // depth.shape[1] + 0.5
        column = targets[i] % depth.shape[1] + 0.5
        for line in range(len(directions)):
            for stage in range(2):
                for side in range(2):
                    down = (1 - 2 * side) * directions[line, 0]
                    across = (1 - 2 * side) * directions[line, 1]
                    reach = 1.0
                    limit = np.inf
                    if stage:
                        limit = reaches[i, line, 0, side]
                        reach = limit + 2 + overhang * (limit + reaches[i, line, 0, 1 - side])
                    pixel, reach = _walk(depth, row, column, down, across, reach, limit)
                    pixels[i, line, stage, side] = pixel
                    reaches[i, line, stage, side] = reach


@inlined
def _walk(
    depth: np.ndarray, row: float, column: float, down: float, across: float, reach: float, limit: float
) -> tuple[int, float]:
    """The first known pixel on a ray, and how far along it lies, going from `reach` towards `limit`.

    On the way out, the outside ends the walk. On the way back it is passed over.
    """
    is_outwards = limit > reach
    step = 1.0 if is_outwards else -1.0
    while (limit - reach) * step > 1:
        y = row + reach * down
        x = column + reach * across
        found = depth[int(y), int(x)] if 0 <= y < depth.shape[0] and 0 <= x < depth.shape[1] else -1
        if found == 0:
            return int(y) * depth.shape[1] + int(x), reach
        if found < 0 and is_outwards:
            break
        reach += step * max(1, found // 2)
    return -1, 0.0


def _in_a_plane(problem: Problem) -> bool:
    return on_grids(problem) and problem.grid.extended_axes == 2


def worth_trying(problem: Problem) -> bool:
    has_holes = not problem.is_sparse and problem.hole_radius > tuning.SCATTERED_DEPTH
    return _in_a_plane(problem) and has_holes and not problem.guides


METHOD = Method(
    fill, tuning.Cost(per_target=10), start="aligned-patches", supports=_in_a_plane, worth_trying=worth_trying
)
