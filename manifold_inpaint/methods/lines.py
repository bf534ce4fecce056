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
from ..compiled.jit import kernel
from ..manifolds.base import lengths
from ..problem import Estimate, Method, Problem, Settings, on_grids
from ..progress import Meter, divide
from .channels import channels_of

_CHUNK = 512


class _Lines(NamedTuple):
    """Through some targets, in every direction."""

    whole: np.ndarray
    """(targets, directions): which ones reach known pixels on both sides. The other arrays have a row for each such."""
    lengths: np.ndarray
    misfits: np.ndarray
    offers: np.ndarray


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    assert start is not None
    floor, spans = tuning.LINE_MISFIT_FLOOR * channels_of(problem).spread, threads.spans(len(start.points), _CHUNK)
    judging, filling = divide(meter, [1, 1])
    nearby, cells = _nearby_misfits(problem, spans, judging)

    def cross(span: slice) -> np.ndarray:
        lines = _lines(problem, span)
        reaches, misfits = np.full(lines.whole.shape, np.inf), nearby[cells[span]]
        reaches[lines.whole] = lines.lengths
        misfits[lines.whole] += lines.misfits
        shortest = np.minimum(reaches.min(axis=1, keepdims=True), 1e9)
        costs = np.hstack([(1 + misfits / floor) * reaches / shortest, np.full(shortest.shape, tuning.LINE_START_COST)])
        offers = np.repeat(start.points[span, None], costs.shape[1], axis=1)
        offers[:, :-1][lines.whole] = lines.offers
        return problem.manifold.mean(
            offers[np.arange(len(costs)), costs.argmin(axis=1)], offers, costs**-tuning.LINE_SHARPNESS
        )

    return Estimate(np.concatenate(threads.each(cross, spans, filling)))


def _nearby_misfits(problem: Problem, spans: list[slice], meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """(cells, directions): the mean misfit in and around each cell of a coarse grid; and each target's cell."""
    side, width = max(2, round(tuning.LINE_CELL * problem.hole_radius)), problem.grid.solid_shape[2]
    rows, columns = (each // side for each in np.divmod(problem.targets, width))
    stride = width // side + 3  # so that no row's neighbour is in the next one
    keys, cells = np.unique(rows * stride + columns, return_inverse=True)
    sums, counts = np.zeros((2, len(keys), tuning.LINE_DIRECTIONS))

    def misfits_of(span: slice) -> tuple[np.ndarray, np.ndarray]:
        lines = _lines(problem, span)
        return lines.whole, lines.misfits.astype(np.float32)

    for span, (whole, misfits) in zip(spans, threads.each(misfits_of, spans, meter), strict=True):
        targets, directions = np.nonzero(whole)
        np.add.at(sums, (cells[span][targets], directions), misfits)
        np.add.at(counts, (cells[span][targets], directions), 1)
    around = keys[:, None] + (np.arange(-1, 2)[:, None] * stride + np.arange(-1, 2)).ravel()
    places = np.minimum(np.searchsorted(keys, around), len(keys) - 1)
    total, count = (np.einsum("cn,cnd->cd", keys[places] == around, each[places]) for each in (sums, counts))
    return tuning.LINE_NEARBY * total / np.maximum(count, 1), cells


def _lines(problem: Problem, span: slice) -> _Lines:
    manifold, targets = problem.manifold, problem.targets[span]
    angles = np.arange(tuning.LINE_DIRECTIONS) * np.pi / tuning.LINE_DIRECTIONS
    directions, depth = (
        np.column_stack([np.cos(angles), np.sin(angles)]),
        problem.depth.reshape(problem.grid.solid_shape[1:]),
    )
    pixels = np.empty((len(targets), len(directions), 2, 2), np.int64)
    reaches = np.empty(pixels.shape)
    _trace(depth, targets, directions, tuning.LINE_OVERHANG, pixels, reaches)

    whole = pixels.min(axis=(2, 3)) >= 0
    ends, beyond = np.moveaxis(problem.points[pixels[whole]], 2, 0)  # (lines, 2, width)
    near, far = np.moveaxis(reaches[whole], 2, 0)
    length, chords = near.sum(axis=1, keepdims=True), manifold.log(ends, ends[:, ::-1])
    bends = lengths(manifold.log(ends, beyond) + chords * ((far - near) / length)[..., None])
    shortfall = np.maximum(tuning.LINE_OVERHANG * length / (far - near), 1)  # where the check had to stop early
    offers = manifold.exp(ends[:, 0], chords[:, 0] * (near[:, :1] / length))
    return _Lines(whole, length[:, 0], (bends * shortfall).sum(axis=1), offers)


@kernel
def _trace(
    depth: np.ndarray,
    targets: np.ndarray,
    directions: np.ndarray,
    share: float,
    pixels: np.ndarray,
    reaches: np.ndarray,
) -> None:
    """Walk from each target both ways along each direction: to the first known pixel, then to one beyond.

    `pixels` and their `reaches` are (targets, directions, 2 sides, 2 stages), with the pixel -1 where there is none.
    """
    rows, columns = depth.shape
    for i in range(len(targets)):
        row, column = targets[i] // columns + 0.5, targets[i] % columns + 0.5
        for line in range(len(directions)):
            for stage in range(2):
                for side in range(2):
                    down, across = (1 - 2 * side) * directions[line, 0], (1 - 2 * side) * directions[line, 1]
                    reach, limit, step = 1.0, np.inf, 1.0
                    if stage:
                        limit = reaches[i, line, side, 0]
                        reach, step = limit + 2 + share * (limit + reaches[i, line, 1 - side, 0]), -1.0
                    pixels[i, line, side, stage], reaches[i, line, side, stage] = -1, 0.0
                    while (reach - limit) * step < -1:
                        y, x = row + reach * down, column + reach * across
                        found = depth[int(y), int(x)] if 0 <= y < rows and 0 <= x < columns else -1
                        if found == 0:
                            pixels[i, line, side, stage] = int(y) * columns + int(x)
                            reaches[i, line, side, stage] = reach
                        if found == 0 or (found < 0 and not stage):
                            break
                        reach += step * max(1, found // 2)


def _in_a_plane(problem: Problem) -> bool:
    return on_grids(problem) and problem.grid.extended_axes == 2


def are_promising(problem: Problem) -> bool:
    is_holed = not problem.is_sparse and problem.hole_radius > tuning.SCATTERED_DEPTH
    return _in_a_plane(problem) and is_holed and not problem.guides


METHOD = Method(fill, tuning.COSTS["lines"], start="aligned-patches", supports=_in_a_plane, worth_trying=are_promising)
