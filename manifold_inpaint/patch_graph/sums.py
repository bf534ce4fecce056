"""Sums over the patches of a tile's pixels.

Which additions a tile needs depends only on where its pixels and the known ones lie. So they are planned once, and the
plan is run for every vector of offsets. It works on numbered slots, each a row of sums and a row of counts.

Where patches are small or overlap little, each adds up its own terms. Otherwise they share partial sums, along each
axis in turn, so that the time does not grow with the patch's area. Differences of running sums would do that too, but
one huge term would cancel the digits of all later ones. So nothing is subtracted: as in van Herk's filter, overlapping
spans share a pivot, and

    Σ [low, high] = Σ [low, pivot] + Σ (pivot, high].
"""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import Block, allocate, cells
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, splat
from .view import Triple, flat
from .window import Window

FIRST_TERM = 2
_ZERO, _DISCARDED = 0, 1
"""Slots: after these two come one for each term, a few that every pivot uses again, and one for each span's sum."""

_KEEP, _TERM, _OTHER, _TARGET = range(4)
_PIXEL, _UNUSED = 0, 4

_SHARING_PAYS = 12
"""Partial sums must be stored, so they are quicker only once so many patches cover a typical term."""


class Plan(NamedTuple):
    """The box of a tile is its pixels' bounding box plus a patch radius."""

    terms: np.ndarray
    """The known cells that some patch covers, as places in the view."""
    steps: np.ndarray
    """(steps, 4): running = keep · running + slots[term]; slots[target] = running + slots[other]."""
    parts: np.ndarray
    first_part: np.ndarray
    """The patch of pixel i is the sum of the slots `parts[first_part[i] : first_part[i + 1]]`."""
    known: np.ndarray
    """For each pixel, how many terms its patch has."""
    covered: np.ndarray
    """For each slot, how many terms it covers."""
    stages: np.ndarray
    """For each cell of the box, along how many axes the patches must be spread out to reach it."""
    slots: np.ndarray
    """(3, cells): the slot that each cell has before and after summing along an axis; then those before a pivot."""


def room(box_cells: int) -> tuple[Plan, np.ndarray]:
    """A plan and its slots, for the worst case. Only the pages that a tile touches take memory."""
    slots = FIRST_TERM + 5 * box_cells
    plan = Plan(
        terms=np.empty(box_cells + 1, np.int32),
        steps=np.empty((9 * box_cells, 4), np.int32),
        parts=np.empty(_SHARING_PAYS * box_cells + 1, np.int32),
        first_part=np.zeros(box_cells + 1, np.int32),
        known=np.empty(box_cells, np.int32),
        covered=np.empty(slots, np.int32),
        stages=np.empty(box_cells, np.uint8),
        slots=np.empty((3, box_cells), np.int32),
    )
    return plan, allocate(2 * slots)


@inlined
def make_plan(
    window: Window, centres: np.ndarray, box: Triple, view: Triple, known: Block, plan: Plan
) -> tuple[int, int]:
    """Plan for the pixels at these cells of the box, and return the numbers of terms and of steps."""
    radii, strides = (window.patch[0], window.patch[1], window.patch[2]), (box[1] * box[2], box[2], 1)
    _mark_patches(plan.stages[: box[0] * strides[0]], centres, strides, radii)
    terms, steps, slots = _list_terms(window, box, view, known, plan), 0, plan.slots[0]
    if len(centres) * (2 * radii[0] + 1) * (2 * radii[1] + 1) * (2 * radii[2] + 1) > _SHARING_PAYS * terms:
        steps, slots = _plan_steps(plan, box, strides, radii, FIRST_TERM + terms)
        radii = (0, 0, 0)  # each patch's sum is now one slot
    _list_parts(plan, slots, centres, strides, radii)
    _count_known(plan, len(centres), terms, steps)
    return terms, steps


@inlined
def run_plan(plan: Plan, steps: int, slots: Block) -> None:
    """The terms' slots must be filled."""
    total = count = slots[2 * _ZERO] = slots[2 * _ZERO + 1] = splat(0.0)
    for step in range(steps):
        keep, term = float(plan.steps[step, _KEEP]), 2 * plan.steps[step, _TERM]
        other, target = 2 * plan.steps[step, _OTHER], 2 * plan.steps[step, _TARGET]
        total, count = keep * total + slots[term], keep * count + slots[term + 1]
        slots[target], slots[target + 1] = total + slots[other], count + slots[other + 1]


@inlined
def patch_sum(plan: Plan, slots: Block, pixel: int) -> tuple[Lanes, Lanes]:
    """The sum and the count, once the plan has been run."""
    total = count = splat(0.0)
    for part in range(plan.first_part[pixel], plan.first_part[pixel + 1]):
        slot = 2 * plan.parts[np.uint64(part)]
        total += slots[slot]
        count += slots[slot + 1]
    return total, count


@inlined
def _mark_patches(stages: np.ndarray, centres: np.ndarray, strides: Triple, radii: Triple) -> None:
    for cell in range(len(stages)):
        stages[cell] = _UNUSED
    for i in range(len(centres)):
        stages[centres[i]] = _PIXEL
    for axis in range(3):
        for cell in range(len(stages) if radii[axis] else 0):
            if stages[cell] <= axis:
                for step in range(-radii[axis], radii[axis] + 1):
                    other = np.uint64(cell + step * strides[axis])
                    stages[other] = min(stages[other], axis + 1)


@inlined
def _list_terms(window: Window, box: Triple, view: Triple, known: Block, plan: Plan) -> int:
    terms = 0
    for row in range(box[0] * box[1]):
        start = flat(view, row // box[1] + window.reach[0], row % box[1] + window.reach[1], window.reach[2])
        for x in range(box[2]):
            cell = np.uint64(row * box[2] + x)
            is_term = (plan.stages[cell] != _UNUSED) & (cells(known)[start + x] > 0)
            plan.terms[np.uint64(terms)], plan.slots[0, cell] = start + x, is_term * (FIRST_TERM + terms)
            terms += is_term
    return terms


@inlined
def _list_parts(plan: Plan, slots: np.ndarray, centres: np.ndarray, strides: Triple, radii: Triple) -> None:
    """A pixel's parts are the `slots` (cells,) within `radii` of it."""
    parts = 0
    for i in range(len(centres)):
        for z in range(-radii[0], radii[0] + 1):
            for y in range(-radii[1], radii[1] + 1):
                for x in range(-radii[2], radii[2] + 1):
                    slot = slots[np.uint64(centres[i] + z * strides[0] + y * strides[1] + x)]
                    plan.parts[np.uint64(parts)] = slot
                    parts += slot != _ZERO
        plan.first_part[i + 1] = parts


@inlined
def _plan_steps(plan: Plan, box: Triple, strides: Triple, radii: Triple, reused: int) -> tuple[int, np.ndarray]:
    """Return the number of steps, and for each cell that is a pixel the slot of its patch's sum."""
    before, after = plan.slots[0], plan.slots[1]
    steps, free = 0, reused + 2 * max(radii[0], radii[1], radii[2]) + 1
    for axis in range(2, -1, -1):
        if radii[axis]:
            stride, length = strides[axis], box[axis]
            for index in range(box[0] * box[1] * box[2] // length):
                line = (index // stride * stride * length + index % stride, stride, length)
                steps, free = _plan_line(plan, before, after, line, axis, radii[axis], reused, steps, free)
            before, after = after, before
    return steps, before


@inlined
def _plan_line(
    plan: Plan,
    before: np.ndarray,
    after: np.ndarray,
    line: Triple,
    axis: int,
    radius: int,
    reused: int,
    steps: int,
    free: int,
) -> tuple[int, int]:
    """Plan the spans of one line: its first cell, its stride and its length. Returns the next step and free slot."""
    first, stride, length = line
    tails = plan.slots[2]  # for each position, the slot of the sum from there to the pivot
    pivot, reached, keep, tail, result = -1, -1, 0, -1, _ZERO
    for centre in range(radius, length - radius):
        if plan.stages[np.uint64(first + centre * stride)] > axis:
            continue
        low, high, begun = centre - radius, centre + radius, steps
        if low > pivot:
            latest = _ZERO
            for at in range(high, low - 1, -1):
                term = before[np.uint64(first + at * stride)]
                _write(plan, steps, latest != _ZERO, term, reused + at - low)  # without a term, the next replaces it
                tails[at] = latest = reused + at - low if term else latest
                steps += term != _ZERO
            pivot, reached, keep, tail, begun = high, high, 0, -1, steps
        for at in range(reached + 1, high + 1):
            term = before[np.uint64(first + at * stride)]
            _write(plan, steps, keep, term, _DISCARDED)
            steps, keep = steps + (term != _ZERO), keep | (term != _ZERO)
        if steps > begun or tails[low] != tail:  # else the span has the same terms as the last one
            tail, result = tails[low], _ZERO
            if keep or tail != _ZERO:
                if steps == begun:
                    _write(plan, steps, keep, _ZERO, _DISCARDED)
                    steps += 1
                plan.steps[steps - 1, _OTHER], plan.steps[steps - 1, _TARGET] = tail, free
                result, free = free, free + 1
        after[np.uint64(first + centre * stride)], reached = result, high
    return steps, free


@inlined
def _write(plan: Plan, step: int, keep: int, term: int, target: int) -> None:
    at = np.uint64(step)
    plan.steps[at, _KEEP], plan.steps[at, _TERM], plan.steps[at, _OTHER], plan.steps[at, _TARGET] = (
        keep,
        term,
        0,
        target,
    )


@inlined
def _count_known(plan: Plan, pixels: int, terms: int, steps: int) -> None:
    """Run the plan on terms that are all 1."""
    covered, count = plan.covered, 0
    covered[_ZERO] = 0
    for term in range(terms):
        covered[FIRST_TERM + term] = 1
    for step in range(steps):
        count = plan.steps[step, _KEEP] * count + covered[plan.steps[step, _TERM]]
        covered[plan.steps[step, _TARGET]] = count + covered[plan.steps[step, _OTHER]]
    for i in range(pixels):
        count = 0
        for part in range(plan.first_part[i], plan.first_part[i + 1]):
            count += covered[np.uint64(plan.parts[np.uint64(part)])]
        plan.known[i] = count
