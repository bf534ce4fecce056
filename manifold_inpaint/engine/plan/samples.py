"""Windows that stand for a whole image: to calibrate a method on, to evaluate, or to look at."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import tuning
from ...topology.grid import Box
from ..blocks.boxes import box_at, corner_of, inside, overlap, shape_of, size_of
from ..classify import PixelClasses
from ..classify.depths import Cluster
from .windows import Planner, Window

_MINOR_SHARE = 0.05
"""Shallow gaps get a sample of their own only if they have this share of the pixels that the deeper ones have."""
_MOST_GAPS = 30_000
_FEWEST_PLACES = 4


def samples(classes: PixelClasses, planner: Planner) -> list[tuple[list[Window], int]]:
    """For each kind of gap, the commonest first: the windows of a sample, and how many gaps it stands for.

    A sample never comes round a periodic axis, where a pixel that a trial hides could be seen again.
    """
    partition = classes.reader.partition
    if partition.is_single:
        return [([plain_window(classes, planner.cut_open(classes.filled))], classes.counts.filled)]
    groups = sorted(_by_regime(classes), key=lambda group: -_gaps(group))
    if not groups:
        return [([plain_window(classes, known_box(classes, partition.whole))], 0)]
    return [(_sample(classes, planner, group), _gaps(group)) for group in groups]


def plain_window(classes: PixelClasses, box: Box) -> Window:
    """A box as it is, with no margin."""
    return Window(box, box, box, 0, tuning.regime(classes.reader.axes, 0))


def known_box(classes: PixelClasses, near: Box) -> Box:
    """A box of half a block's side that is as fully known as any, and of those the nearest to this one."""
    partition = classes.reader.partition
    finer = replace(partition, side=partition.side // 2)

    def merit(box: Box) -> tuple[float, float]:
        known = round(np.count_nonzero(classes.sources[box]) / finer.side**classes.reader.axes, 1)
        return known, -float(abs(_middle(box) - _middle(near)).sum())

    return max(finer.blocks(), key=merit)


def shown_box(classes: PixelClasses) -> Box:
    """A block's worth of pixels round the largest cluster of gaps."""
    partition = classes.reader.partition
    clusters = classes.depths.clusters
    box = max(clusters, key=lambda cluster: cluster.gaps).box if clusters else partition.whole
    shape = np.minimum(partition.side, partition.shape)
    corner = np.add(corner_of(box), np.array(shape_of(box)) // 2) - shape // 2
    return box_at(np.clip(corner, 0, partition.shape - shape), shape)


def _by_regime(classes: PixelClasses) -> list[list[Cluster]]:
    """A few shallow clusters, such as the ends of holes that a block's edge has cut, go with the next deeper kind."""
    groups: dict[tuning.Regime, list[Cluster]] = {}
    for cluster in sorted(classes.depths.clusters, key=lambda cluster: cluster.radius):
        groups.setdefault(tuning.regime(classes.reader.axes, cluster.radius), []).append(cluster)
    for shallow, deeper in itertools.pairwise(list(groups)):
        if _gaps(groups[shallow]) < _MINOR_SHARE * _gaps(groups[deeper]):
            groups[deeper] += groups.pop(shallow)
    return list(groups.values())


def _sample(classes: PixelClasses, planner: Planner, clusters: Sequence[Cluster]) -> list[Window]:
    """Some clusters from all over the image, the larger more likely, cut down so that they make one small tile."""
    whole = classes.reader.partition.whole
    room = classes.reader.tile_pixels // 2
    places = min(len(clusters), _FEWEST_PLACES)
    waits = np.random.default_rng(0).exponential(size=len(clusters)) / [cluster.gaps for cluster in clusters]
    windows: list[Window] = []
    gaps = 0
    pixels = 0
    for number in np.argsort(waits):
        cluster = _cut_down(classes, clusters[number], room // places, _MOST_GAPS // places)
        window = planner.window(cluster, classes.filled, for_trials=True)
        window = replace(window, kept=window.core, box=overlap(window.box, whole))
        gaps += int(np.count_nonzero(classes.filled[window.box]))
        pixels += size_of(window.box)
        if windows and (gaps > 1.5 * _MOST_GAPS or pixels > 2 * room):
            break
        windows.append(window)
        if len(windows) >= places and pixels > room:
            break
    return windows


def _cut_down(classes: PixelClasses, cluster: Cluster, most_pixels: int, most_gaps: int) -> Cluster:
    """What lies round the middle one of its gaps, within these bounds if that leaves a few holes' widths."""
    box = cluster.box
    if size_of(box) <= most_pixels and cluster.gaps <= most_gaps:
        return cluster
    gaps = classes.filled[box] & ~classes.depths.deep[box]
    middle = np.add(np.unravel_index(np.flatnonzero(gaps)[cluster.gaps // 2], gaps.shape), corner_of(box))
    side = int(most_pixels ** (1 / classes.reader.axes))
    while True:
        part = overlap(box, box_at(middle - side // 2, [side] * len(middle)))
        count = int(np.count_nonzero(gaps[inside(part, box)]))
        if count <= most_gaps or side <= max(2, 4 * cluster.radius):
            return replace(cluster, box=part, gaps=count)
        side = side * 3 // 4


def _gaps(clusters: Sequence[Cluster]) -> int:
    return sum(cluster.gaps for cluster in clusters)


def _middle(box: Box) -> np.ndarray:
    return np.add(corner_of(box), np.array(shape_of(box)) / 2)
