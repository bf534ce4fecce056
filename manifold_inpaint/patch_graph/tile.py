"""The patch search within one tile.

For a pixel u and an offset o, let I be the pixels x of u's patch for which x and x + o are both known. The score is

    penalty(o) · (Σ_I d²(f(x), f(x + o)) / |I| + guides(u, u + o)),

divided by |I| once more under the paper's distance. Each distance is measured once for all the patches that share it,
and every step works on a vector of LANES offsets. Such a vector is two runs, which lie `first` and `second` cells from
the pixel.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import Block, as_block, cells, load_runs
from ..compiled.counts import as_lanes, load_count_runs, load_counts, no_counts, store_counts
from ..compiled.jit import inlined, kernel
from ..compiled.lanes import Lanes, bits, maximum, minimum, rint, splat, where
from ..manifolds.primitives import Space, squared_distances
from .planes import Planes
from .ranking import offer
from .sums import Plan, Triple, make_plan, sum_segments

START, STOP, CORNER, BOX = range(4)
"""The columns of a table of tiles: the range of its pixels, the cell at which its box starts, and the box's shape."""


class Vectors(NamedTuple):
    """The offsets to try, as in `Window`."""

    shifts: np.ndarray
    """(vectors, 2): the runs' first offsets, in cells."""
    ranks: np.ndarray
    penalties: np.ndarray


class Scoring(NamedTuple):
    patch: Triple
    """The shape of a patch."""
    by_overlap_twice: bool
    least_overlap: float
    """The share of its patch's known pixels that a pixel must have in common with a candidate."""
    features: np.ndarray
    """(features, 2): each one's period if it is an angle, else 0; and the most that its squared difference counts."""


class Scratch(NamedTuple):
    batch: int
    """How many terms are measured in one call."""
    pairs: np.ndarray
    """For each of those, rows for two points; then the manifold's scratch."""
    squares: np.ndarray
    counts: np.ndarray
    """A row of each for each slot."""


@kernel
def search(
    space: Space,
    planes: Planes,
    vectors: Vectors,
    scoring: Scoring,
    tiles: np.ndarray,
    centres: np.ndarray,
    corners: np.ndarray,
    scores: np.ndarray,
    ranks: np.ndarray,
    plan: Plan,
    scratch: Scratch,
) -> None:
    """Try the `vectors` on a table of `tiles`, and update the pixels' sorted `scores` and `ranks` (pixels, k).

    `centres` (pixels,) are the pixels' cells in the planes, and `corners` those at which their patches start in a box.
    """
    known = planes.known
    values = as_block(planes.values)
    plane = len(known)
    width = len(planes.values) - len(scoring.features)
    squares = as_block(scratch.squares)
    counts = scratch.counts
    parts = plan.parts
    for tile in range(len(tiles)):
        start = tiles[tile, START]
        stop = tiles[tile, STOP]
        box = (tiles[tile, BOX], tiles[tile, BOX + 1], tiles[tile, BOX + 2])
        terms, shares = make_plan(
            plan, known, planes.shape, tiles[tile, CORNER], box, scoring.patch, corners[start:stop]
        )
        for vector in range(len(vectors.shifts)):
            first = vectors.shifts[vector, 0]
            second = vectors.shifts[vector, 1]
            pixel = start
            while pixel < stop and not bits(_are_known(known, centres[pixel], first, second)):
                pixel += 1
            if pixel == stop:  # no pixel has a candidate among these offsets
                continue
            _measure_terms(space, known, values, width, first, second, plan.terms, terms, scratch)
            if shares:
                sum_segments(plan.segments, terms, squares, counts)

            rank = as_block(vectors.ranks)[vector]
            penalty = as_block(vectors.penalties)[vector]
            for i in range(pixel - start, stop - start):
                total = splat(0.0)
                count = no_counts()
                for part in range(plan.first_part[i], plan.first_part[i + 1]):
                    slot = parts[np.uint64(part)]
                    total += squares[slot]
                    count += load_counts(counts, slot)
                overlap = as_lanes(count)
                centre = centres[start + i]
                if len(scoring.features):
                    total += overlap * _guide_distance(
                        scoring.features, values, width * plane + centre, plane, first, second
                    )
                total *= penalty
                divisor = overlap * overlap if scoring.by_overlap_twice else overlap
                usable = overlap >= maximum(1.0, scoring.least_overlap * plan.sizes[i])
                usable &= _are_known(known, centre, first, second)
                # Most vectors beat nothing, which shows without dividing. The margin is for rounding.
                if bits(usable & (total <= (1 + 1e-12) * scores[start + i, scores.shape[1] - 1] * divisor)):
                    offer(scores, ranks, start + i, where(usable, total / divisor, np.inf), rank)


@inlined
def _are_known(known: np.ndarray, cell: int, first: int, second: int) -> Lanes:
    return as_lanes(load_count_runs(known, cell + first, cell + second)) > 0.0


@inlined
def _measure_terms(
    space: Space,
    known: np.ndarray,
    values: Block,
    width: int,
    first: int,
    second: int,
    terms: np.ndarray,
    count: int,
    scratch: Scratch,
) -> None:
    """Fill the slots of the first `count` `terms` x: d²(f(x), f(x + o)) and 1 where x + o is known, and else zeros.

    Where it is not known, x is compared with itself.
    """
    counts = scratch.counts
    own = as_block(scratch.pairs)
    others = own + scratch.batch * width
    spare = others + scratch.batch * width
    for start in range(0, count, scratch.batch):
        size = scratch.batch if start + scratch.batch < count else count - start
        for i in range(start, start + size):
            cell = terms[np.uint64(i)]
            store_counts(counts, i, load_count_runs(known, cell + first, cell + second))
        for c in range(width):
            for i in range(size):
                cell = c * len(known) + terms[np.uint64(start + i)]
                point = splat(cells(values)[cell])
                is_known = as_lanes(load_counts(counts, start + i)) > 0.0
                own[i * width + c] = point
                others[i * width + c] = where(is_known, load_runs(values, cell + first, cell + second), point)
        squared_distances(space, own, others, as_block(scratch.squares) + start, spare, (size, width, width, 1))


@inlined
def _guide_distance(features: np.ndarray, values: Block, cell: int, plane: int, first: int, second: int) -> Lanes:
    """Σ min(difference², cap) over the `features` that the pixel has. `cell` is its place in their first plane."""
    total = splat(0.0)
    for feature in range(len(features)):
        own = cells(values)[cell]
        period = features[feature, 0]
        if own == own:  # not NaN
            gap = load_runs(values, cell + first, cell + second) - own
            if period:
                gap -= period * rint(gap * (1 / period))
            total += minimum(gap * gap, features[feature, 1])  # where the other is NaN, this is the cap
        cell += plane
    return total
