"""The patch search within one tile.

For one offset, squared distances form an image, and a patch's sum is a difference of running sums along each axis in
turn. A tile first plans which of those sums its pixels need, then runs that plan for LANES offsets at a time.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.blocks import RUN, Block, as_block, cells, load_runs
from ..compiled.jit import inlined, kernel
from ..compiled.lanes import bits, splat, where
from ..manifolds.primitives import Space, squared_distance
from .ranking import offer
from .window import Window

Triple = tuple[int, int, int]


class Scratch(NamedTuple):
    """The box of a tile is its pixels' bounding box plus a patch radius; the view is that plus the window."""

    planes: np.ndarray
    """For each coordinate a plane of the view, then a plane that is 1 where the pixel is known."""
    needed: np.ndarray
    """For each cell of the box, bit a is set where the running sum along axis a takes a term; bit 3 marks pixels."""
    latest: np.ndarray
    """For each axis and cell, the slot of the running sum up to there. Slot 0 holds zero."""
    plan: np.ndarray
    """For each slot: the slot before it in its line; then its place in the view, or two slots to subtract; then the
    number of known pixels that it covers."""
    ends: np.ndarray
    """For each pixel: the two slots whose difference is its patch sum, and its place in the view."""
    sums: np.ndarray
    """For each slot, a row of sums and a row of overlap counts."""
    points: np.ndarray
    """Rows for two points and the manifold's scratch."""


@kernel
def search(
    space: Space,
    window: Window,
    points: np.ndarray,
    depth: np.ndarray,
    layer: int,
    places: np.ndarray,
    tiles: np.ndarray,
    vectors: tuple[int, int],
    rule: tuple[bool, float],
    scores: np.ndarray,
    ranks: np.ndarray,
    scratch: Scratch,
) -> None:
    """Try a range of the window's vectors on some tiles, and update each pixel's sorted `scores` and `ranks`.

    A row of `tiles` is a range of `places`, then the lowest and highest corner of its bounding box.
    `rule` says whether to divide by the overlap twice, as the paper does, and the least share of overlap.
    """
    p, r = window.patch, window.reach
    for t in range(len(tiles)):
        start, stop = tiles[t, 0], tiles[t, 1]
        corner = (tiles[t, 2] - p[0], tiles[t, 3] - p[1], tiles[t, 4] - p[2])
        box = (
            tiles[t, 5] + p[0] + 1 - corner[0],
            tiles[t, 6] + p[1] + 1 - corner[1],
            tiles[t, 7] + p[2] + 1 - corner[2],
        )
        view = (box[0] + 2 * r[0], box[1] + 2 * r[1], box[2] + 2 * r[2] + RUN)
        _copy_view(window, points, depth, layer, (corner[0] - r[0], corner[1] - r[1], corner[2] - r[2]), view, scratch)
        terms, slots = _make_plan(window, places[start:stop], corner, box, view, points.shape[1], scratch)
        for vector in range(vectors[0], vectors[1]):
            a, b = window.runs[2 * vector], window.runs[2 * vector + 1]
            shifts = (_flat(view, a[0], a[1], a[2]), _flat(view, b[0], b[1], b[2]))
            _run_plan(space, points.shape[1], view[0] * view[1] * view[2], shifts, terms, slots, scratch)
            known = as_block(scratch.planes[points.shape[1] * view[0] * view[1] * view[2] :])
            _keep_best(window, vector, known, shifts, rule, scores[start:stop], ranks[start:stop], scratch)


@inlined
def _flat(shape: Triple, z: int, y: int, x: int) -> int:
    return (z * shape[1] + y) * shape[2] + x


@inlined
def _wrapped(index: int, length: int, periodic: bool) -> int:
    """Negative beyond a border that does not wrap."""
    if 0 <= index < length:
        return index
    return index % length if periodic else -1


@inlined
def _copy_view(
    window: Window, points: np.ndarray, depth: np.ndarray, layer: int, corner: Triple, view: Triple, scratch: Scratch
) -> None:
    shape, width, plane = window.shape, points.shape[1], view[0] * view[1] * view[2]
    target, cell = cells(as_block(scratch.planes)), 0
    for z in range(view[0]):
        zz = _wrapped(corner[0] + z, shape[0], window.periodic)
        for y in range(view[1]):
            yy = _wrapped(corner[1] + y, shape[1], window.periodic)
            for x in range(view[2]):
                xx = _wrapped(corner[2] + x, shape[2], window.periodic)
                inside = min(zz, yy, xx) >= 0
                pixel = np.uint64((zz * shape[1] + yy) * shape[2] + xx if inside else 0)
                for c in range(width):  # unknown pixels hold valid points too, so no NaN can arise
                    target[c * plane + cell] = points[pixel, np.uint64(c)]
                target[width * plane + cell] = 1.0 if inside and 0 <= depth[pixel] < layer else 0.0
                cell += 1


@inlined
def _make_plan(
    window: Window, places: np.ndarray, corner: Triple, box: Triple, view: Triple, width: int, scratch: Scratch
) -> tuple[int, int]:
    """Return the end of the slots that take distances, and the end of all slots."""
    needed, latest, plan, p, r = scratch.needed, scratch.latest, scratch.plan, window.patch, window.reach
    size, strides = box[0] * box[1] * box[2], (box[1] * box[2], box[2], 1)
    last_axis = 0 if p[0] else 1 if p[1] else 2
    for cell in range(size):
        needed[cell] = 0
    for i in range(len(places)):
        needed[_flat(box, places[i, 0] - corner[0], places[i, 1] - corner[1], places[i, 2] - corner[2])] = 8
    for axis in range(last_axis, 3):
        centres = 8 if axis == last_axis else 1 << (axis - 1)
        for cell in range(size):
            if needed[cell] & centres:
                for step in range(-p[axis], p[axis] + 1):
                    needed[cell + step * strides[axis]] |= 1 << axis

    known = scratch.planes[width * view[0] * view[1] * view[2] :]
    plan[0, 3], terms, slot = 0, 1, 1
    for axis in range(2, last_axis - 1, -1):
        stride, length = strides[axis], box[axis]
        for line in range(size // length):
            first, before = line // stride * stride * length + line % stride, 0
            line_in_view = _flat(view, line // box[1] + r[0], line % box[1] + r[1], r[2])
            for step in range(length):
                cell = first + step * stride
                if needed[cell] >> axis & 1:
                    if axis == 2:
                        high, low, covered = line_in_view + step, 0, int(known[line_in_view + step])
                    else:
                        high, low = _span(latest[axis + 1], cell, strides[axis + 1], box[axis + 1], p[axis + 1])
                        covered = plan[high, 3] - plan[low, 3]
                    if covered:
                        plan[slot, 0], plan[slot, 1], plan[slot, 2] = before, high, low
                        plan[slot, 3] = plan[before, 3] + covered
                        before = slot
                        slot += 1
                latest[axis, cell] = before
        if axis == 2:
            terms = slot

    for i in range(len(places)):
        z, y, x = places[i, 0] - corner[0], places[i, 1] - corner[1], places[i, 2] - corner[2]
        high, low = _span(latest[last_axis], _flat(box, z, y, x), strides[last_axis], box[last_axis], p[last_axis])
        scratch.ends[i, 0], scratch.ends[i, 1] = high, low
        scratch.ends[i, 2] = _flat(view, z + r[0], y + r[1], x + r[2])
    return terms, slot


@inlined
def _span(latest: np.ndarray, cell: int, stride: int, length: int, radius: int) -> tuple[int, int]:
    """The two running sums whose difference covers `radius` cells on each side of this one."""
    at_start = cell // stride % length == radius
    return latest[cell + radius * stride], 0 if at_start else latest[cell - (radius + 1) * stride]


@inlined
def _run_plan(
    space: Space, width: int, plane: int, shifts: tuple[int, int], terms: int, slots: int, scratch: Scratch
) -> None:
    view, sums, plan = as_block(scratch.planes), as_block(scratch.sums), scratch.plan
    here = as_block(scratch.points)
    there = here + width
    sums[0] = sums[1] = splat(0.0)
    for slot in range(1, terms):
        before, cell = 2 * plan[slot, 0], plan[slot, 1]
        for c in range(width):
            here[c] = splat(cells(view)[cell])
            there[c] = load_runs(view, cell + shifts[0], cell + shifts[1])
            cell += plane
        known = load_runs(view, cell + shifts[0], cell + shifts[1])
        square = squared_distance(space, here, there, there + width) if bits(known > 0.0) else known
        sums[2 * slot] = sums[before] + known * square
        sums[2 * slot + 1] = sums[before + 1] + known
    for slot in range(terms, slots):
        before, high, low = 2 * plan[slot, 0], 2 * plan[slot, 1], 2 * plan[slot, 2]
        sums[2 * slot] = sums[before] + (sums[high] - sums[low])
        sums[2 * slot + 1] = sums[before + 1] + (sums[high + 1] - sums[low + 1])


@inlined
def _keep_best(
    window: Window,
    vector: int,
    known: Block,
    shifts: tuple[int, int],
    rule: tuple[bool, float],
    scores: np.ndarray,
    ranks: np.ndarray,
    scratch: Scratch,
) -> None:
    sums, ends = as_block(scratch.sums), scratch.ends
    rank, penalty = as_block(window.ranks)[vector], as_block(window.penalties)[vector]
    for i in range(len(scores)):
        high, low, cell = ends[i, 0], ends[i, 1], ends[i, 2]
        overlap = sums[2 * high + 1] - sums[2 * low + 1]
        score = penalty * (sums[2 * high] - sums[2 * low]) / (overlap * overlap if rule[0] else overlap)
        least = max(1.0, rule[1] * (scratch.plan[high, 3] - scratch.plan[low, 3]))
        usable = (overlap >= least) & (load_runs(known, cell + shifts[0], cell + shifts[1]) > 0.0)
        offer(scores, ranks, i, where(usable, score, np.inf), rank)
