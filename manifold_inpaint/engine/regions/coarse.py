"""The middle of very deep holes, filled on a thinned copy of the image and interpolated from that.

With b the point of the cell in which a pixel lies, and w_c the multilinear weights of the cells' centres round it,

    f = exp_b(Σ_c w_c log_b f(c) / Σ_c w_c).
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ...compiled import threads
from ...encodings import Phasors
from ...options import FillOptions
from ...progress import Progress
from ...topology.grid import Box
from .. import filling
from ..storing import stored_rows
from ..surveying import Survey, survey_as_given
from . import sizes
from .census import Census
from .large import Canvas
from .ledger import records_of
from .tiling import box_at, corner_of, inside, shape_of

_CHUNK = 2**17  # numbers


class CoarseFill:
    def __init__(self, census: Census, options: FillOptions, uncertainty: bool, blends: bool, tell: Progress) -> None:
        self._census, self.blends, large = census, blends, census.large
        self._area, self.stride = _area(census), sizes.LEAST_STRIDE
        most = sizes.COARSE_SHARE * sizes.block_pixels(large.layout.shape, large.columns)
        while math.prod(self._cells(self._area)) > most and self.stride < large.tiling.side:
            self.stride *= 2
        found = self._thinned()
        result = filling.fill(found, options, None, None, uncertainty, tell)
        self._shape, self._is_valid = found.layout.shape, (found.depth >= 0).ravel()
        rows = found.layout.pixels(result.values).reshape(-1, found.layout.width)
        self._points = found.points.copy()
        self._points[result.filled.ravel()] = found.decode_at(result.values, np.flatnonzero(result.filled))
        encoding = census.encoding
        self._amplitudes = np.nan_to_num(encoding.amplitudes(rows), nan=1) if isinstance(encoding, Phasors) else None
        self._uncertainty = np.full(len(rows), np.nan) if result.uncertainty is None else result.uncertainty.ravel()
        self._rows, self._is_filled = rows, result.filled.ravel()
        self.is_guided = bool(found.image.guides or found.image.partners) and filling.uses_guides(options.method, found)
        self.account = replace(result, warnings=[])

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """The records of these filled pixels, which are deep or lie near such."""
        spans = threads.spans(len(pixels), max(1, _CHUNK // self._points.shape[1]))
        return np.concatenate(threads.each(lambda span: self._interpolated(pixels[span]), spans))

    def points_in(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """A mask of the pixels of a box that the thinned copy has filled, and their stored rows."""
        tiling, indices, cells = self._census.large.tiling, [], []
        for part, area, length in zip(box, self._area, tiling.shape, strict=True):
            places, span = np.arange(part.start, part.stop) % length - area.start, area.stop - area.start
            shown = np.minimum(places - places % self.stride + (min(self.stride, span) - 1) // 2, span - 1)
            indices.append(np.flatnonzero((places == shown) & (places >= 0)))
            cells.append(places[indices[-1]] // self.stride)
        own, mask = np.arange(len(self._rows)).reshape(self._shape)[np.ix_(*cells)], np.zeros(shape_of(box), bool)
        chosen = self._is_filled[own] & self._census.filled[box][np.ix_(*indices)]
        mask[np.ix_(*indices)] = chosen
        return mask, self._rows[own[chosen]]

    def _interpolated(self, pixels: np.ndarray) -> np.ndarray:
        census, manifold = self._census, self._census.encoding.manifold
        places = census.large.tiling.places(pixels, self._area)
        own = np.ravel_multi_index(tuple(place // self.stride for place in places), self._shape)
        points = self._points.take(own, axis=0)
        if self.blends:
            shifts, total = np.zeros((len(own), manifold.tangent_width)), np.zeros(len(own))
            for sides in itertools.product(*map(self._sides, range(len(places)), places)):
                cells, weights = sum(side[0] for side in sides), math.prod(side[1] for side in sides)
                weights = weights * self._is_valid[cells]
                shifts += weights[:, None] * manifold.log(points, self._points.take(cells, axis=0))
                total += weights
            points = manifold.exp(points, shifts / total[:, None])
        amplitudes = None if self._amplitudes is None else self._amplitudes[own]
        rows = stored_rows(census.encoding, census.gaps, points, amplitudes)
        return records_of(pixels, rows, 1, self._uncertainty[own])

    def _sides(self, axis: int, place: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For the centres before and after each place along an axis: their part of a flat index, and their weight."""
        count, step = self._shape[axis], math.prod(self._shape[axis + 1 :])
        position = (np.arange(self._area[axis].stop - self._area[axis].start) + 0.5) / self.stride - 0.5
        before = np.floor(position).astype(int)
        sides = [(before, 1 - (position - before)), (before + 1, position - before)]
        wraps = axis in self._census.large.periodic
        return [((n % count if wraps else n.clip(0, count - 1))[place] * step, share[place]) for n, share in sides]

    def _cells(self, box: Box) -> tuple[int, ...]:
        return tuple(-(-length // self.stride) for length in shape_of(box))

    def _thinned(self) -> Survey:
        """A cell shows the known pixel nearest to its centre. So thin data is not missed, nor a narrow passage."""
        census, shape, stride = self._census, self._cells(self._area), self.stride
        canvas, (known, missing) = Canvas(census.large, shape), np.zeros((2, *shape), bool)
        sides = [min(stride, length) for length in shape_of(self._area)]
        offsets = np.indices(sides).reshape(len(sides), -1)  # (axes, pixels of a cell)
        order = np.argsort(((offsets - (np.array(sides)[:, None] - 1) / 2) ** 2).sum(axis=0), kind="stable")
        for block in census.large.tiling.blocks(self._area):
            cells = self._cells(block)
            place = box_at([start // stride for start in corner_of(inside(block, self._area))], cells)
            held = _by_cell(census.known[block], cells, sides)[..., order]
            tame = held & ~_by_cell(census.wild[block], cells, sides)[..., order] if census.wild else held
            known[place] = held.any(axis=-1)
            missing[place] = _by_cell(census.filled[block], cells, sides).any(axis=-1) & ~known[place]
            best = np.where(tame.any(axis=-1), tame.argmax(axis=-1), held.argmax(axis=-1))
            chosen = np.indices(cells) * stride + offsets[:, order[best]]
            canvas.pick(
                block, tuple(np.minimum(each, n - 1) for each, n in zip(chosen, shape_of(block), strict=True)), place
            )
        image = replace(
            canvas.image, missing=missing, domain=known | missing, periodic=census.large.periodic, ruled_masks=()
        )
        return survey_as_given(image, census.geometry, census.encoding, None)


def _area(census: Census) -> Box:
    """The blocks that have deep pixels, and one more all round."""
    tiling = census.large.tiling
    corners = np.array([corner_of(block) for block in census.deep.blocks()])
    lows, highs = corners.min(axis=0) - tiling.side, corners.max(axis=0) + 2 * tiling.side
    return tuple(
        slice(0, length) if axis in tiling.periodic else slice(max(0, int(lows[axis])), min(length, int(highs[axis])))
        for axis, length in enumerate(tiling.shape)
    )


def _by_cell(flags: np.ndarray, cells: tuple[int, ...], sides: list[int]) -> np.ndarray:
    """(*cells, pixels of a cell)"""
    lengths = list(zip(cells, sides, strict=True))
    padded = np.pad(flags, [(0, count * side - n) for (count, side), n in zip(lengths, flags.shape, strict=True)])
    split = padded.reshape([length for pair in lengths for length in pair])
    return split.transpose(*range(0, split.ndim, 2), *range(1, split.ndim, 2)).reshape(*cells, -1)
