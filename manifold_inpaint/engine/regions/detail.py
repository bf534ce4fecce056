"""What guides show in the middle of a deep hole, between the points of its coarse fill.

Those points are taken for known, and the guided spline fills between them. It learns how the image follows the guides
from a window of known pixels, which is laid beside the hole's box.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...options import FillOptions
from ...topology.grid import Box
from .. import filling
from ..surveying import survey_as_given
from . import sizes
from .census import Census
from .coarse import CoarseFill
from .large import Canvas
from .parts import laid_out
from .tiling import box_at, corner_of, inside, shape_of, shifted

_CELLS_AROUND = 3  # of the coarse fill; farther points hardly move the spline
_LEAST_GAIN = 0.1  # by which a guide must have lowered the trials' error


def is_wanted(coarse: CoarseFill, method: str) -> bool:
    """Whether the coarse fill has followed a guide's values."""
    if method == "auto" and coarse.blends:
        return min(coarse.account.details.get("auto", {}).get("guides", {}).values(), default=1) < 1 - _LEAST_GAIN
    return coarse.is_guided and coarse.blends and method != "infinity-laplace"


def with_detail(census: Census, coarse: CoarseFill, block: Box, where: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """New `rows` for the pixels `where` in a block. Those that no coarse point reaches keep theirs."""
    window, rows = _known_window(census, block), rows.copy()
    positions = (np.cumsum(where, dtype=np.int32) - 1).reshape(where.shape)
    for box in _halves(block):
        if (wanted := where[inside(box, block)]).any():
            values, reached = _filled(census, coarse, box, window)
            rows[positions[inside(box, block)][wanted & reached]] = values[wanted & reached].reshape(-1, rows.shape[1])
    return rows


def _halves(block: Box) -> Iterator[Box]:
    """Nearly every pixel is missing, so a whole block would take much more memory than other pieces do."""
    side = -(-max(shape_of(block)) // 2)
    return itertools.product(
        *(
            [slice(start, min(start + side, part.stop)) for start in range(part.start, part.stop, side)]
            for part in block
        )
    )


def _filled(census: Census, coarse: CoarseFill, box: Box, window: Box) -> tuple[np.ndarray, np.ndarray]:
    """The stored numbers (*box, *point), and where they are of use."""
    large, around = census.large, census.large.tiling.grown(box, _CELLS_AROUND * coarse.stride)
    shape, (place, beside) = laid_out([around, window], [sizes.REACH["volume"]] * 2, large.layout.shape)
    canvas, (missing, domain) = Canvas(large, shape), np.zeros((2, *shape), bool)
    canvas.paste(around, place)
    canvas.paste(window, beside)
    image, layout = canvas.image, replace(large.layout, shape=shape)
    anchors, rows = coarse.points_in(around)
    layout.pixels(image.values)[place][anchors] = rows.reshape(-1, *layout.point)
    if image.status is not None:
        layout.pixels(image.status)[place][anchors] = 0
    missing[place] = census.filled[around] & ~anchors
    domain[place] = (census.known[around] & ~census.wild[around]) | census.filled[around]
    domain[beside] = census.known[window] & ~census.wild[window]
    image = replace(image, missing=missing, domain=domain, ruled_masks=())
    found = survey_as_given(image, census.geometry, census.encoding, None)
    result = filling.fill(found, FillOptions(manifold=census.geometry, method="smooth"))
    own = shifted(inside(box, around), corner_of(place))
    return layout.pixels(result.values)[own], found.depth[own] >= 0


def _known_window(census: Census, block: Box) -> Box:
    """Of those round the nearest rim, the one with the most known pixels."""
    tiling = census.large.tiling
    rim = min((cluster.box for cluster in census.clusters), key=lambda box: abs(_middle(box) - _middle(block)).sum())
    sides = np.minimum(max(tiling.side // 4, 16), tiling.shape)
    starts = [
        (part.start - n, (part.start + part.stop - n) // 2, part.stop) for part, n in zip(rim, sides, strict=True)
    ]
    windows = [box_at(np.clip(corner, 0, tiling.shape - sides), sides) for corner in itertools.product(*starts)]
    return max(windows, key=lambda window: np.count_nonzero(census.known[window]))


def _middle(box: Box) -> np.ndarray:
    return np.add(corner_of(box), np.array(shape_of(box)) / 2)
