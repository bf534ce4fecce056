"""Straight lines through the gaps of a plane, so that an edge which enters a hole runs on to where it leaves.

A line through a target meets the known pixels at a and b, a length L apart, and offers the point between them on their
geodesic. Its misfit m is how badly that geodesic goes on to the known pixels a' and b', a distance s beyond them:

    m = |log_a a' + (s / L) log_a b| + |log_b b' + (s / L) log_b a|.

The lines' offers are averaged with weights that fall steeply with m and with L.
"""

import numpy as np

from .. import tuning
from ..compiled import threads
from ..compiled.jit import kernel
from ..manifolds.base import lengths
from ..problem import Estimate, Method, Problem, Settings, on_grids
from ..progress import Meter
from .channels import channels_of

_CHUNK = 512


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    """A target through which no line reaches known pixels on both sides keeps its start."""
    assert start is not None
    manifold, known = problem.manifold, problem.points
    depth = problem.depth.reshape(problem.grid.solid_shape[1:])
    angles = np.arange(tuning.LINE_DIRECTIONS) * np.pi / tuning.LINE_DIRECTIONS
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    floor, points = tuning.LINE_MISFIT_FLOOR * channels_of(problem).spread, start.points.copy()

    def cross(span: slice) -> None:
        targets = problem.targets[span]
        pixels = np.empty((len(targets), len(directions), 2, 2), np.int64)
        reaches = np.empty(pixels.shape)
        _trace(depth, targets, directions, tuning.LINE_OVERHANG, pixels, reaches)
        whole = (pixels >= 0).all(axis=(2, 3))
        ends, beyond = known[pixels[whole][:, :, 0]], known[pixels[whole][:, :, 1]]  # (lines, 2, width)
        near, far = reaches[whole][:, :, 0], reaches[whole][:, :, 1]
        length = near.sum(axis=1, keepdims=True)
        chords = manifold.log(ends, ends[:, ::-1])
        misfits = (
            lengths(manifold.log(ends, beyond) + chords * ((far - near) / length)[..., None])
            * (tuning.LINE_OVERHANG * length / (far - near)).clip(1)
        ).sum(axis=1)
        weights, offers = np.zeros(whole.shape), np.repeat(points[span, None], len(directions), axis=1)
        weights[whole] = ((1 + misfits / floor) * length[:, 0]) ** -tuning.LINE_SHARPNESS
        offers[whole] = manifold.exp(ends[:, 0], chords[:, 0] * (near[:, :1] / length))
        best = offers[np.arange(len(targets)), weights.argmax(axis=1)]
        points[span] = manifold.mean(best, offers, weights / (weights.max(axis=1, keepdims=True) + 1e-300))

    threads.each(cross, threads.spans(len(points), _CHUNK), meter)
    return Estimate(points)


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


METHOD = Method(
    fill,
    tuning.COSTS["lines"],
    start="smooth",
    suits=lambda problem: on_grids(problem) and problem.grid.extended_axes == 2,
    promises=lambda problem: not problem.is_sparse and problem.hole_radius > tuning.SCATTERED_DEPTH,
)
