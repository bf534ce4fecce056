"""The box that is read for a cluster of gaps, and how several such boxes are laid side by side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import tuning
from ...options import GraphOptions
from ...topology.grid import Box
from . import sizes
from .census import Census
from .clusters import Cluster
from .tiling import bounds, box_at, corner_of, inside, overlap, shape_of, shifted, size_of

_LEAST_GUTTER = 2


@dataclass(frozen=True)
class Part:
    cluster: Cluster
    fade: int
    """How far past its block's edge its fill still counts."""
    kept: Box
    """Round the pixels whose fill counts."""
    box: Box
    gutter: int
    """The empty space round it, across which no method sees another part."""


def part_for(census: Census, cluster: Cluster, graph: GraphOptions, for_trials: bool = False) -> Part:
    """Trials hide known pixels near the gaps, and those need surroundings too."""
    tiling, axes, depth = census.large.tiling, census.large.axes, cluster.depth
    window = (graph.search_radius or 0) + (graph.patch_radius or 0)
    reach = max(sizes.REACH[tuning.regime(axes, cluster.radius)], window)
    fade = min(2 * depth, sizes.WIDEST_FADE[axes]) if depth > tuning.SCATTERED_DEPTH else 0
    kept = tiling.grown(cluster.box, fade)
    own = overlap(kept, cluster.block)
    if own == kept or np.count_nonzero(census.rim[kept]) == np.count_nonzero(census.rim[own]):
        kept, fade = cluster.box, 0
    margin = max(reach + min(2 * depth, depth + sizes.WIDEST_FADE[axes]), 2 * window * (depth > 1))
    if for_trials:
        margin = max(margin, 4 * min(cluster.radius, tuning.WIDEST_HIDDEN[axes]) + reach)
    box = tiling.grown(kept, margin)
    gaps = shifted(bounds(census.rim[box]), corner_of(box))
    room = min(
        (min(a.start - b.start, b.stop - a.stop) for a, b, n in zip(gaps, box, tiling.shape, strict=True) if n > reach),
        default=0,
    )
    return Part(cluster, fade, kept, box, max(_LEAST_GUTTER, reach // 2 * for_trials, reach - room))


def teaching_parts(census: Census, clusters: Sequence[Cluster], graph: GraphOptions) -> list[Part]:
    """Some from all over the image, the larger more likely, and cut down so that they make one small mosaic."""
    large, rng = census.large, np.random.default_rng(0)
    room, wanted = sizes.block_pixels(large.layout.shape, large.columns) // 2, sizes.TEACHING_TARGETS
    order = np.argsort(rng.exponential(size=len(clusters)) / [cluster.targets for cluster in clusters])
    share, parts = min(len(clusters), sizes.TEACHING_WINDOWS), list[Part]()
    for cluster in (clusters[number] for number in order):
        window = _window(census, cluster, room // share, sizes.TEACHING_TARGETS // share)
        part = part_for(census, window, graph, for_trials=True)
        wanted -= int(np.count_nonzero(census.rim[part.box]))
        if parts and (wanted < -sizes.TEACHING_TARGETS // 2 or sum(size_of(p.box) for p in [*parts, part]) > 2 * room):
            break
        parts.append(part)
        if len(parts) >= share and sum(size_of(each.box) for each in parts) > room:
            break
    return parts


def _window(census: Census, cluster: Cluster, pixels: int, targets: int) -> Cluster:
    """What lies round the middle one of its gaps, within these bounds if that leaves a few holes' widths."""
    box, axes = cluster.box, census.large.axes
    if size_of(box) <= pixels and cluster.targets <= targets:
        return cluster
    gaps = census.rim[box]
    middle = np.add(np.unravel_index(np.flatnonzero(gaps)[cluster.targets // 2], gaps.shape), corner_of(box))
    side = int(pixels ** (1 / axes))
    while True:
        window = overlap(box, box_at(middle - side // 2, [side] * len(middle)))
        count = int(np.count_nonzero(gaps[inside(window, box)]))
        if count <= targets or side <= max(2, 4 * cluster.radius):
            block = census.large.tiling.grown(window, census.large.deepest)  # so that it gets no fade
            return replace(cluster, block=block, box=window, targets=count)
        side = side * 3 // 4


def batches(parts: Sequence[Part], pixels: int) -> Iterator[list[Part]]:
    """In their order, as many at a time as have so many pixels."""
    batch, total = list[Part](), 0
    for part in parts:
        if batch and total + size_of(part.box) > pixels:
            yield batch
            batch, total = [], 0
        batch.append(part)
        total += size_of(part.box)
    if batch:
        yield batch


def laid_out(
    boxes: Sequence[Box], gaps: Sequence[int], image_shape: tuple[int, ...]
) -> tuple[tuple[int, ...], list[Box]]:
    """The shape of a mosaic, and the place of each box, with so wide a gutter round it.

    They stand in shelves across the image's two longest axes.
    """
    if len(boxes) == 1:
        return shape_of(boxes[0]), [inside(boxes[0], boxes[0])]
    across, *others = sorted(range(len(image_shape)), key=lambda axis: (-image_shape[axis], -axis))
    down = next((axis for axis in others if image_shape[axis] > 2 * sizes.REACH["wide"]), None)
    lengths = np.array([shape_of(box) for box in boxes])
    gutters = np.outer(gaps, [axis in (across, down) for axis in range(len(image_shape))])
    footprints = lengths + 2 * gutters  # (boxes, axes)
    widths, heights = footprints[:, across], np.zeros(len(boxes), int) if down is None else footprints[:, down]
    limit = math.inf if down is None else max(widths.max(), math.sqrt(widths @ heights))
    corners, left, top, bottom = gutters.copy(), 0, 0, 0
    for number in np.argsort(-heights, kind="stable"):
        if left + widths[number] > limit:
            left, top = 0, bottom
        corners[number, across] += left
        if down is not None:
            corners[number, down] += top
        left, bottom = left + widths[number], max(bottom, top + heights[number])
    corners -= corners.min(axis=0)
    return tuple((corners + lengths).max(axis=0).tolist()), list(map(box_at, corners, lengths))
