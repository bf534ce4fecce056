"""Small images that stand for a large one."""

import itertools
from dataclasses import replace

import numpy as np

from ... import tuning
from ...methods import laplace
from ...options import FillOptions
from ...topology import Grid
from ...topology.grid import Box
from .. import filling
from ..image import Image
from ..result import Result
from ..surveying import Survey, survey_as_given
from . import sizes
from .accounts import truth_in
from .census import Census
from .clusters import Cluster
from .large import Canvas, LargeImage
from .mosaics import read_mosaic
from .parts import teaching_parts
from .tiling import box_at, corner_of, shape_of

_SKETCH_WINDOWS, _SKETCH_SIDES = 24, {1: 1024, 2: 40, 3: 12}


def by_regime(census: Census) -> dict[tuning.Regime, list[Cluster]]:
    """A few shallow ones, such as the ends of holes that a block's edge has cut, go with the next deeper kind."""
    groups: dict[tuning.Regime, list[Cluster]] = {}
    for cluster in sorted(census.clusters, key=lambda cluster: cluster.radius):
        groups.setdefault(tuning.regime(census.large.axes, cluster.radius), []).append(cluster)
    for shallow, deeper in itertools.pairwise(list(groups)):
        if _targets(groups[shallow]) < sizes.MINOR_SHARE * _targets(groups[deeper]):
            groups[deeper] += groups.pop(shallow)
    return {regime: sorted(group, key=lambda cluster: corner_of(cluster.block)) for regime, group in groups.items()}


def typical(census: Census, options: FillOptions) -> Survey:
    """Some of the commonest kind of gaps with room for trials; or without any gaps, the middle of the image."""
    if groups := by_regime(census):
        clusters = max(groups.values(), key=_targets)
        return read_mosaic(census, teaching_parts(census, clusters, options.graph)).survey()
    return _known_in(census, window(census))


def rehearse(census: Census, options: FillOptions, uncertainty: bool) -> Result:
    """Refuse what `filling.fill` would of the whole image. The result, of no gap, has its warnings and settings."""
    shape = census.large.layout.shape
    for block in itertools.islice(census.filled.blocks(), 1) if census.large.truth else ():
        truth_in(census, block)
    laplace.images.check(Grid(shape), census.encoding.manifold, options.graph)
    box = tuple(slice(0, min(length, 8)) for length in shape)
    return filling.fill(_known_in(census, box), options, None, None, uncertainty)


def window(census: Census) -> Box:
    """A block's worth of pixels round the largest cluster of gaps, for a figure."""
    tiling = census.large.tiling
    box = max(census.clusters, key=lambda cluster: cluster.targets).box if census.clusters else tiling.whole
    shape = np.minimum(tiling.side, tiling.shape)
    corner = np.add(corner_of(box), np.array(shape_of(box)) // 2) - shape // 2
    return box_at(np.clip(corner, 0, tiling.shape - shape), shape)


def sketch(large: LargeImage) -> Image:
    """Small windows from all over, side by side. They depend on the shape alone, so a stack's images share them."""
    shape = np.array(large.layout.shape)
    sides, axis = np.minimum(_SKETCH_SIDES[sizes.axes_of(large.layout.shape)], shape), int(shape.argmax())
    step = (sides[axis] + 1) * (np.arange(len(shape)) == axis)
    canvas = Canvas(large, tuple((sides + (_SKETCH_WINDOWS - 1) * step).tolist()), guided=False)
    for number, corner in enumerate(
        np.random.default_rng(0).integers(shape - sides + 1, size=(_SKETCH_WINDOWS, len(shape)))
    ):
        canvas.paste(box_at(corner, sides), box_at(number * step, sides))
    return canvas.image


def survey_of_box(census: Census, box: Box) -> Survey:
    """To look at, not to fill: every filled pixel has the depth 1."""
    found, filled = _known_in(census, box), census.filled[box]
    return replace(found, depth=np.where(filled, 1, found.depth), missing=filled | census.unfilled[box])


def _targets(clusters: list[Cluster]) -> int:
    return sum(cluster.targets for cluster in clusters)


def _known_in(census: Census, box: Box) -> Survey:
    image = replace(census.large.read(box, True), missing=None, domain=census.known[box], ruled_masks=())
    return survey_as_given(image, census.geometry, census.encoding, None)
