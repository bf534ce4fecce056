"""The patch search within one tile.

For a pixel u and an offset o, let I be the pixels x of u's patch for which x and x + o are both known. The score is

    penalty(o) · (Σ_I d²(f(x), f(x + o)) / |I| + guides(u, u + o)),

divided by |I| once more under the paper's distance. Each distance is measured once for all the patches that share it,
and every step works on a vector of LANES offsets.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import RUN, Block, allocate, as_block, cells, load_runs
from ..compiled.jit import inlined, kernel
from ..compiled.lanes import Lanes, bits, minimum, rint, splat, where
from ..manifolds import Manifold
from ..manifolds.primitives import Space, squared_distances
from . import sums
from .ranking import offer
from .sums import FIRST_TERM, Plan, make_plan, patch_sum, run_plan
from .view import Image, Triple, copy_view, flat
from .window import Window

Shifts = tuple[int, int]
"""For the two runs of a vector, the cells of the view from a pixel to the run's first offset."""

_LARGEST_TERM = 1e290
"""Sums must stay finite, or multiplying one by zero would not clear it."""

_ROWS_PER_BATCH = 64
"""Of the points whose distances one call measures: few enough to stay in the first cache."""


class Scoring(NamedTuple):
    by_overlap_twice: bool
    least_overlap: float
    """The share of its patch's known pixels that a pixel must have in common with a candidate."""
    periods: np.ndarray
    """For each feature of the guides, its period if it is an angle, else 0."""
    caps: np.ndarray
    """For each feature, the most that its squared difference counts. It counts that much where it is unknown."""


class Scratch(NamedTuple):
    planes: np.ndarray
    """The view: the tile's box, widened by the window."""
    in_box: np.ndarray
    in_view: np.ndarray
    """Each pixel's cell in either."""
    slots: np.ndarray
    batch: int
    """How many terms are measured in one call."""
    points: np.ndarray
    """For each of those, rows for two points and two distances; then the manifold's scratch."""


def room(manifold: Manifold, features: int, box_cells: int, view_cells: int) -> tuple[Plan, Scratch]:
    plan, slots = sums.room(box_cells)
    planes, batch = np.empty(view_cells * (1 + manifold.width + features)), max(_ROWS_PER_BATCH // manifold.width, 1)
    points = allocate(batch * (2 * manifold.width + 2) + manifold.scratch_rows)
    in_box, in_view = np.empty((2, box_cells), np.int64)
    return plan, Scratch(planes, in_box, in_view, slots, batch, points)


@kernel
def search(
    space: Space,
    window: Window,
    image: Image,
    scoring: Scoring,
    places: np.ndarray,
    tiles: np.ndarray,
    vectors: tuple[int, int],
    scores: np.ndarray,
    ranks: np.ndarray,
    plan: Plan,
    scratch: Scratch,
) -> None:
    """Try a range of the window's vectors on some tiles, and update the sorted `scores` and `ranks` (pixels, k).

    A row of `tiles` is a range of `places` (pixels, 3), then the lowest and highest corner of its bounding box.
    """
    p, r, width, planes = window.patch, window.reach, image.points.shape[1], as_block(scratch.planes)
    for t in range(len(tiles)):
        start, stop = tiles[t, 0], tiles[t, 1]
        corner = (tiles[t, 2] - p[0], tiles[t, 3] - p[1], tiles[t, 4] - p[2])
        end = (tiles[t, 5] + p[0] + 1, tiles[t, 6] + p[1] + 1, tiles[t, 7] + p[2] + 1)
        box = (end[0] - corner[0], end[1] - corner[1], end[2] - corner[2])
        origin = (corner[0] - r[0], corner[1] - r[1], corner[2] - r[2])
        view = (box[0] + 2 * r[0], box[1] + 2 * r[1], box[2] + 2 * r[2] + RUN)
        plane = view[0] * view[1] * view[2]
        copy_view(window, image, origin, view, planes)
        for i in range(stop - start):
            z, y, x = (
                places[start + i, 0] - corner[0],
                places[start + i, 1] - corner[1],
                places[start + i, 2] - corner[2],
            )
            scratch.in_box[i], scratch.in_view[i] = flat(box, z, y, x), flat(view, z + r[0], y + r[1], x + r[2])
        terms, steps = make_plan(window, scratch.in_box[: stop - start], box, view, planes, plan)

        for vector in range(vectors[0], vectors[1]):
            shifts = (_shift(window, view, 2 * vector), _shift(window, view, 2 * vector + 1))
            if _has_candidates(planes, scratch.in_view[: stop - start], shifts):
                _measure_terms(space, width, plane, shifts, plan.terms[:terms], scratch)
                run_plan(plan, steps, as_block(scratch.slots))
                best = scores[start:stop], ranks[start:stop]
                _keep_best(window, vector, scoring, width, plane, shifts, plan, scratch, *best)


@inlined
def _shift(window: Window, view: Triple, run: int) -> int:
    return flat(view, window.runs[run, 0], window.runs[run, 1], window.runs[run, 2])


@inlined
def _shifted(planes: Block, cell: int, shifts: Shifts) -> Lanes:
    return load_runs(planes, cell + shifts[0], cell + shifts[1])


@inlined
def _has_candidates(planes: Block, centres: np.ndarray, shifts: Shifts) -> bool:
    for i in range(len(centres)):  # noqa: SIM110 (Numba has no generators)
        if bits(_shifted(planes, centres[i], shifts) > 0.0):
            return True
    return False


@inlined
def _measure_terms(space: Space, width: int, plane: int, shifts: Shifts, terms: np.ndarray, scratch: Scratch) -> None:
    """Fill each term's slot: d²(f(x), f(x + o)) and 1 where x + o is known, and zeros elsewhere."""
    planes, pairs, batch = as_block(scratch.planes), as_block(scratch.points), scratch.batch
    squares = pairs + batch * 2 * width
    for first in range(0, len(terms), batch):
        count, slots = min(batch, len(terms) - first), as_block(scratch.slots) + 2 * (FIRST_TERM + first)
        for c in range(width):
            for i in range(count):
                cell = (1 + c) * plane + terms[np.uint64(first + i)]
                pairs[2 * i * width + c] = splat(cells(planes)[cell])
                pairs[(2 * i + 1) * width + c] = _shifted(planes, cell, shifts)
        squared_distances(space, pairs, pairs + width, squares, squares + count, (count, 2 * width, 2 * width, 1))
        for i in range(count):
            known = _shifted(planes, terms[np.uint64(first + i)], shifts)
            slots[2 * i], slots[2 * i + 1] = known * minimum(squares[i], _LARGEST_TERM), known


@inlined
def _keep_best(
    window: Window,
    vector: int,
    scoring: Scoring,
    width: int,
    plane: int,
    shifts: Shifts,
    plan: Plan,
    scratch: Scratch,
    scores: np.ndarray,
    ranks: np.ndarray,
) -> None:
    planes, slots, last = as_block(scratch.planes), as_block(scratch.slots), scores.shape[1] - 1
    rank, penalty = as_block(window.ranks)[vector], as_block(window.penalties)[vector]
    for i in range(len(scores)):
        cell = scratch.in_view[i]
        total, overlap = patch_sum(plan, slots, i)
        if len(scoring.caps):
            total += overlap * _guide_distance(scoring, planes, (1 + width) * plane + cell, plane, shifts)
        divisor = overlap * overlap if scoring.by_overlap_twice else overlap
        least = max(1.0, scoring.least_overlap * plan.known[i])
        usable = (overlap >= least) & (_shifted(planes, cell, shifts) > 0.0)
        # Most vectors beat nothing, which shows without dividing. The margin is for rounding.
        if bits(usable & (penalty * total <= (1 + 1e-12) * scores[i, last] * divisor)):
            offer(scores, ranks, i, where(usable, penalty * total / divisor, np.inf), rank)


@inlined
def _guide_distance(scoring: Scoring, planes: Block, cell: int, plane: int, shifts: Shifts) -> Lanes:
    """Σ min(difference², cap) over the features that the pixel has. `cell` is its place in their first plane."""
    total = splat(0.0)
    for feature in range(len(scoring.caps)):
        own, period = cells(planes)[cell], scoring.periods[feature]
        if own == own:
            gap = _shifted(planes, cell, shifts) - own
            if period:
                gap -= period * rint(gap * (1 / period))
            total += minimum(gap * gap, scoring.caps[feature])  # of NaN too, this is the cap
        cell += plane
    return total
