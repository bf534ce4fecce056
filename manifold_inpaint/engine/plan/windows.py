"""The windows whose estimates together cover an image's targets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import tuning
from ...options import GraphOptions
from ...topology.grid import Box
from .. import sizes
from ..blocks.bitmask import BitMask
from ..blocks.boxes import bounds, corner_of, hull, inside, overlap, shape_of, shifted, size_of
from ..classify.depths import Cluster, Depths, measure
from ..reader import Reader

_LEAST_GUTTER = 2


@dataclass(frozen=True)
class Window:
    """Three boxes, each within the next."""

    core: Box
    """Its estimate counts in full here."""
    kept: Box
    """And less and less up to here."""
    box: Box
    """What is read."""
    gutter: int
    """The empty space round it in a tile, across which no method sees another window."""
    regime: tuning.Regime
    """The kind of its gaps. A tile holds only one kind, as a method picks its sizes for the whole tile."""
    is_deep: bool = False
    """It holds a deep hole. Other windows see only the rim of that, so their estimates give way to this one's."""

    def shares(self, places: Sequence[np.ndarray]) -> np.ndarray:
        """What the estimate counts for at these places of the array of `kept`, one array an axis."""
        shares = np.ones(len(places[0]))
        for place, core, kept in zip(places, self.core, self.kept, strict=True):
            fade = max(core.start - kept.start, kept.stop - core.stop)
            if fade:
                steps = np.maximum(core.start - kept.start - place, place + 1 - (core.stop - kept.start))
                shares *= 1 - np.maximum(steps, 0) / (fade + 1)
        return shares / (1.001 - shares) if self.is_deep else shares


@dataclass(frozen=True)
class Cover:
    windows: list[Window]
    shallow: BitMask
    """The targets that the windows which are not deep stand for."""
    too_wide: list[Box]
    """Boxes round the deep pixels of holes that no tile can hold."""


class Planner:
    def __init__(self, reader: Reader, graph: GraphOptions, denoising: bool) -> None:
        """`graph` gives the radii of the patch search, which a window must cover."""
        self._reader = reader
        self._partition = reader.partition
        self._search = (graph.search_radius or 0) + (graph.patch_radius or 0)
        self._denoising = denoising

    def cover(self, targets: BitMask, sources: BitMask, passable: BitMask, depths: Depths) -> Cover:
        """The windows for these `targets`, whose gaps have these `depths` from the `sources`.

        A path to a source may cross the `passable` pixels.
        """
        partition = self._partition
        windows = []
        too_wide = []
        for box in self._deep_boxes(depths.deep):
            core = partition.grown(box, self._reader.deepest, wrapping=False)
            deepest = self._reader.deepest
            window = self.window(Cluster(core, 0, deepest, deepest), targets, is_deep=True)
            if size_of(window.box) <= sizes.LARGEST_TILE * self._reader.tile_pixels:
                windows.append(window)
            else:
                too_wide.append(box)

        shallow = targets - depths.deep - self._mask_of([window.core for window in windows])
        clusters = depths.clusters
        if partition.is_single and partition.periodic:
            whole = self.cut_open(shallow)
            clusters = [replace(each, box=shifted(bounds(shallow[whole]), corner_of(whole))) for each in clusters]
        if windows:
            clusters = measure(sources, passable, shallow & passable, self._reader.deepest)[0].clusters
        if self._denoising:
            clusters = [_of_block(block, depths.clusters) for block in shallow.blocks()]
        return Cover(windows + [self.window(cluster, shallow) for cluster in clusters], shallow, too_wide)

    def cut_open(self, gaps: BitMask) -> Box:
        """All of the image once, starting along each periodic axis in the middle of the widest run free of `gaps`."""
        whole = self._partition.whole
        if not self._partition.periodic or not gaps:
            return whole
        starts = [0] * len(whole)
        for axis, slabs in enumerate(gaps.occupied()):
            if axis in self._partition.periodic:
                runs = np.diff(slabs, append=slabs[0] + self._partition.shape[axis])
                starts[axis] = int(slabs[runs.argmax()] + (runs.max() + 1) // 2) if runs.max() > 1 else 0
        return shifted(whole, starts)

    def window(self, cluster: Cluster, targets: BitMask, is_deep: bool = False, for_trials: bool = False) -> Window:
        """The window round a cluster. Trials hide known pixels near the gaps, and those need surroundings too."""
        partition = self._partition
        axes = self._reader.axes
        depth = cluster.depth
        regime = tuning.regime(axes, cluster.radius)
        reach = max(sizes.REACH[regime], self._search)
        fade = min(2 * depth, sizes.WIDEST_FADE[axes]) if depth > tuning.SCATTERED_DEPTH else 0
        if self._denoising:
            reach = max(reach, sizes.REACH["volume" if axes == 3 else "wide"])
            fade = max(fade, sizes.DENOISING_FADE[axes])
        kept = partition.grown(cluster.box, fade)
        if kept != cluster.box and np.count_nonzero(targets[kept]) == np.count_nonzero(targets[cluster.box]):
            kept = cluster.box
        margin = max(reach + min(2 * depth, depth + sizes.WIDEST_FADE[axes]), 2 * self._search * (depth > 1))
        if for_trials:
            margin = max(margin, 4 * min(cluster.radius, sizes.WIDEST_TRIAL_HOLE[axes]) + reach)
        box = partition.grown(kept, margin)
        if partition.is_single:
            return Window(cluster.box, kept, hull([box, self.cut_open(targets)]), 0, regime, is_deep)
        gutter = max(_LEAST_GUTTER, reach // 2 * for_trials, reach - self._room(box, targets, reach))
        return Window(cluster.box, kept, box, gutter, regime, is_deep)

    def _room(self, box: Box, targets: BitMask, reach: int) -> int:
        """The least distance from a target to the box's edge, along the axes on which a neighbour could be laid."""
        flags = targets[box]
        if not flags.any():
            return reach
        distances = [
            min(part.start, side - part.stop)
            for part, side, length in zip(bounds(flags), flags.shape, self._partition.shape, strict=True)
            if length > reach
        ]
        return min(distances, default=0)

    def _deep_boxes(self, deep: BitMask) -> list[Box]:
        """Boxes round the deep pixels, far enough apart for the rims of their holes not to meet."""
        if not deep:
            return []
        from scipy import ndimage

        boxes: list[Box] = []
        for block in deep.blocks():
            for found in ndimage.find_objects(self._partition.label(deep[block])[0]):
                box = shifted(found, corner_of(block))
                while near := [other for other in boxes if self._are_near(box, other)]:
                    boxes = [other for other in boxes if other not in near]
                    box = hull([box, *near])
                boxes.append(box)
        return boxes

    def _are_near(self, one: Box, other: Box) -> bool:
        return size_of(overlap(self._partition.grown(one, 2 * self._reader.deepest, wrapping=False), other)) > 0

    def _mask_of(self, boxes: Sequence[Box]) -> BitMask:
        mask = BitMask(self._partition)
        for block in self._partition.blocks() if boxes else ():
            flags = np.zeros(shape_of(block), bool)
            for box in boxes:
                flags[inside(overlap(box, block), block)] = True
            mask[block] = flags
        return mask


def _of_block(block: Box, clusters: Sequence[Cluster]) -> Cluster:
    """A whole block, as deep as the clusters within it."""
    own = [cluster for cluster in clusters if size_of(overlap(cluster.box, block))]
    radius = max((cluster.radius for cluster in own), default=0)
    depth = max((cluster.depth for cluster in own), default=0)
    return Cluster(block, sum(cluster.gaps for cluster in own), radius, depth)
