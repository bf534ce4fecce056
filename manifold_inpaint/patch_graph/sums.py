"""Sums over the patches of a tile's pixels.

A *term* is a known pixel that some patch covers. Which terms a patch adds up depends only on where the pixels lie, so
that is planned once, and the plan serves every vector of offsets. Each term has a *slot*: a row of squared distances,
and a row of counts.

Where many patches cover each term, they share partial sums. Differences of running sums would do, but one huge term
would cancel the digits of all later ones. So nothing is subtracted: as in van Herk's filter (1992), each line is cut
into segments as long as a patch is wide, and a row of a patch is the end of one segment plus the start of the next.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import Block
from ..compiled.counts import load_counts, no_counts, store_counts
from ..compiled.jit import inlined
from ..compiled.lanes import splat

Triple = tuple[int, int, int]

SLOTS_PER_TERM = 3
"""The terms' own slots come first, then their sums from the start of their segments, then those to the end."""
SHARING_PAYS = 14
"""Partial sums must be stored, so they are quicker only once so many patches cover a typical term."""


class Plan(NamedTuple):
    """The *box* of a tile holds all of its patches."""

    terms_before: np.ndarray
    """For each cell of the box, and one more: how many terms come before it in row-major order."""
    terms: np.ndarray
    """Their cells in the planes."""
    segments: np.ndarray
    """A label for each one's segment."""
    parts: np.ndarray
    first_part: np.ndarray
    """The patch of pixel i is the sum of the slots `parts[first_part[i] : first_part[i + 1]]`."""
    sizes: np.ndarray
    """For each pixel, how many terms its patch has."""


def room_for_plan(box_cells: int, pixels: int, patch_rows: int) -> Plan:
    """For the worst tile with these numbers. Only the pages that a tile touches take memory."""
    terms_before, terms, segments, first_part, sizes = np.zeros((5, box_cells + 1), np.int64)
    parts = np.empty(max(SHARING_PAYS * box_cells, 2 * pixels * patch_rows), np.int64)
    return Plan(terms_before, terms, segments, parts, first_part, sizes)


@inlined
def make_plan(
    plan: Plan, known: np.ndarray, shape: Triple, corner: int, box: Triple, patch: Triple, corners: np.ndarray
) -> tuple[int, bool]:
    """Return the number of terms, and whether the patches share partial sums.

    `known` is a plane of this `shape`, in which a `box` starts at the cell `corner`. The patches have the shape
    `patch`, and start at the cells `corners` (pixels,) of the box.
    """
    before = plan.terms_before
    rows = patch[0] * patch[1]
    box_cells = box[0] * box[1] * box[2]
    for cell in range(box_cells + 1):
        before[cell] = 0
    for row in range(rows):  # mark where each row of a patch begins and ends
        shift = (row // patch[1] * box[1] + row % patch[1]) * box[2]
        for i in range(len(corners)):
            before[corners[i] + shift] += 1
            before[corners[i] + shift + patch[2]] -= 1

    terms = 0
    covering = 0
    for line in range(box[0] * box[1]):
        first = corner + (line // box[1] * shape[1] + line % box[1]) * shape[2]
        for x in range(box[2]):
            cell = line * box[2] + x
            covering += before[cell]
            before[cell] = terms
            if covering and known[first + x]:
                plan.terms[terms] = first + x
                plan.segments[terms] = cell - x % patch[2]
                terms += 1
    before[box_cells] = terms

    shares = len(corners) * rows * patch[2] > SHARING_PAYS * terms
    parts = 0
    for i in range(len(corners)):
        size = 0
        to_next_segment = patch[2] - corners[i] % box[2] % patch[2]
        for row in range(rows):
            left = corners[i] + (row // patch[1] * box[1] + row % patch[1]) * box[2]
            low = before[left]
            middle = before[left + to_next_segment]
            high = before[left + patch[2]]
            size += high - low
            if shares and middle > low:
                plan.parts[parts] = 2 * terms + low
                parts += 1
            if shares and high > middle:
                plan.parts[parts] = terms + high - 1
                parts += 1
            for term in range(high if shares else low, high):
                plan.parts[parts] = term
                parts += 1
        plan.first_part[i + 1] = parts
        plan.sizes[i] = size
    return terms, shares


@inlined
def sum_segments(segments: np.ndarray, terms: int, squares: Block, counts: np.ndarray) -> None:
    """From the slots of the `terms`, in `squares` and `counts`, fill those of the sums within their `segments`."""
    for backwards in range(2):
        total = splat(0.0)
        count = no_counts()
        segment = -1
        for i in range(terms):
            term = terms - 1 - i if backwards else i
            if segments[term] != segment:
                total = splat(0.0)
                count = no_counts()
                segment = segments[term]
            total += squares[term]
            count += load_counts(counts, term)
            squares[(1 + backwards) * terms + term] = total
            store_counts(counts, (1 + backwards) * terms + term, count)
