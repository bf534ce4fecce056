"""Overlapping windows that follow the links, each with an orthonormal basis that runs from slow to fast waves."""

import copy
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..compiled import threads
from ..compiled.jit import inlined, kernel
from .correlation import Correlation, overlaps_of
from .links import COVERED, Links

_CELLS_PER_BATCH = 65536
"""So many stay in the cache."""


@dataclass(frozen=True)
class Batch:
    """Some windows. A window that a wall divides comes once for each of its pieces."""

    members: np.ndarray
    """(windows, cells): each cell's pixel. A cell that is not valid names some valid pixel of its window."""
    valid: np.ndarray | None
    """(windows, cells), or None if all are valid."""
    span: slice
    """Which windows these are, of the whole ones or of the others."""

    def gather(self, values: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """(windows, channels, cells) float32: `values` (pixels, channels) less `levels` (windows, channels)."""
        out = np.empty((len(self.members), values.shape[1], self.members.shape[1]), np.float32)
        _gather(np.ascontiguousarray(values), self.members, np.ascontiguousarray(levels), out)
        return out

    def mean(self, values: np.ndarray) -> np.ndarray:
        """(windows,): that of `values` (pixels,), with 0 for the cells that are not valid."""
        out = np.empty(len(self.members))
        _mean(np.ascontiguousarray(values, float), self.members, self._mask, out)
        return out

    def add(self, pieces: np.ndarray, levels: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> None:
        """Undo `gather`: add `pieces` and their `levels`, times `weights` (windows, cells), to the first columns of
        `sums` (pixels, channels + 1), and the weights to the last."""
        weights = np.broadcast_to(weights if self.valid is None else weights * self.valid, self.members.shape)
        arrays = (
            np.ascontiguousarray(pieces, np.float32),
            np.ascontiguousarray(levels),
            np.array(weights, float, order="C"),
        )
        _scatter(*arrays, self.members, sums)

    @property
    def _mask(self) -> np.ndarray:
        return np.empty((0, 0), bool) if self.valid is None else np.ascontiguousarray(self.valid)


class Spectra(NamedTuple):
    """Some windows, as the sum of three parts."""

    levels: np.ndarray
    """(windows, channels)"""
    trend: np.ndarray
    """(windows, channels, cells), or something that broadcasts to that."""
    coefficients: np.ndarray
    """(windows, channels, cells): those of the rest."""


def mean_of(sums: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The weighted means from what `Batch.add` has summed, and `otherwise` (pixels, channels) where nothing was."""
    return np.divide(sums[:, :-1], sums[:, -1:], out=otherwise.copy(), where=sums[:, -1:] > 0)


class Box:
    """The cells of a box of pixels on a grid."""

    def __init__(self, links: Links, side: int) -> None:
        assert links.grid is not None
        self.links = links
        self.image = np.array(links.grid.solid_shape)
        self.shape = np.minimum(side, self.image)
        self.faces = np.ascontiguousarray(links.grid.solid_faces)
        self.strides = np.array([self.image[1] * self.image[2], self.image[2], 1])
        self.places = np.ascontiguousarray(np.indices(self.shape).reshape(3, -1).T)
        self.offsets = self.places @ self.strides
        beyond = self.places[:, None] + self.faces  # (cells, faces, 3)
        within = ((beyond >= 0) & (beyond < self.shape)).all(axis=2)
        self.inner_faces = (within @ (1 << np.arange(len(self.faces)))).astype(np.uint8)
        """For each cell, as bits: the faces that lead to another."""
        self.cell_steps = self.faces @ (self.shape[1] * self.shape[2], self.shape[2], 1)
        self.taper = np.sin(np.pi * (self.places + 1.5) / (self.shape + 2)).prod(axis=1)
        """(cells,): how much each counts where boxes overlap."""

    def is_whole_around(self) -> np.ndarray:
        """A (pixels,) mask of some centres whose box has no wall, and indeed none on its sides."""
        is_open = self.links.open_faces == COVERED + 2 ** len(self.faces) - 1
        return ndimage.minimum_filter(is_open.reshape(self.image), self.shape, mode="constant").ravel()

    def corners(self, stride: int, overhang: int = 0) -> np.ndarray:
        """(boxes, 3): a lattice of first corners, whose boxes reach `overhang` pixels beyond the image's borders."""
        axes = []
        for length, side in zip(self.image, self.shape, strict=True):
            beyond = min(overhang, side // 2)
            last = length - side + beyond
            axes.append(np.append(np.arange(-beyond, last, stride), last))
        return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3)

    def pieces(self, corners: np.ndarray) -> np.ndarray:
        """(boxes, cells) int16: the pieces that the links within each box join, from 1; 0 where nothing is covered."""
        labels = np.empty((len(corners), len(self.places)), np.int16)
        queue = np.empty(len(self.places), np.int64)
        layout = self.image, self.places, self.offsets, self.inner_faces, self.cell_steps
        _label(self.links.open_faces, *layout, np.ascontiguousarray(corners), queue, labels)
        return labels


class GridWindows:
    """Boxes on a lattice, with the cosine basis. A plane is taken off first, so that slopes cost nothing."""

    def __init__(self, links: Links, side: int, stride: int, overhang: int = 0) -> None:
        self.links = links
        self.box = box = Box(links, side)
        self.cells = len(box.places)
        corners = box.corners(stride, overhang)
        whole, broken, masks = [], [], []
        for span in threads.spans(len(corners), 1 + 16 * _CELLS_PER_BATCH // self.cells):
            labels = box.pieces(corners[span])
            starts = corners[span] @ box.strides
            is_whole = (labels == 1).all(axis=1)
            whole.append(starts[is_whole])
            labels = labels[~is_whole]
            counts = labels.max(axis=1, initial=0)
            rows = np.repeat(np.arange(len(labels)), counts)
            numbers = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts) + 1
            sizes = np.bincount((np.arange(len(labels))[:, None] * (self.cells + 1) + labels).ravel())
            large = sizes[rows * (self.cells + 1) + numbers] >= self.cells / 5
            broken.append(starts[~is_whole][rows[large]])
            masks.append(labels[rows[large]] == numbers[large, None])
        self.whole = np.concatenate(whole)
        self.broken = np.concatenate(broken)
        self.masks = np.concatenate(masks)
        self.bases = [fft.dct(np.eye(length), axis=0, norm="ortho").astype(np.float32) for length in box.shape]
        self.overlaps = [overlaps_of(basis) for basis in self.bases]
        self._whole_basis = functools.reduce(np.kron, self.bases) if self.cells <= 64 else None
        self.frequencies = np.linalg.norm(box.places / (2 * box.shape), axis=1)
        """(cells,): in cycles a pixel."""
        self.ranks = np.argsort(np.argsort(self.frequencies, kind="stable")) / self.cells
        centred = (box.places - (box.shape - 1) / 2)[:, box.shape > 2]
        self._plane = np.linalg.qr(np.column_stack([np.ones(self.cells), centred]))[0].astype(np.float32)
        self.taper = box.taper

    def __len__(self) -> int:
        return len(self.whole) + len(self.broken)

    def within(self, mask: np.ndarray) -> "GridWindows":
        """Only the whole windows that lie in a (pixels,) mask."""
        chosen = copy.copy(self)
        chosen.broken = self.broken[:0]
        chosen.whole = self.whole[np.concatenate([[], *(each.mean(mask) for each in chosen.batches())]) == 1]
        return chosen

    def batches(self, channels: int = 1, most: int = 0) -> Iterator[Batch]:
        """All the windows, or an even sample of about `most`."""
        size = 1 + _CELLS_PER_BATCH // (self.cells * channels)
        for span in sampled_spans(len(self.whole), size, len(self), most):
            yield Batch(self.whole[span, None] + self.box.offsets, None, span)
        for span in sampled_spans(len(self.broken), size, len(self), most):
            valid = self.masks[span]
            offsets = np.where(valid, self.box.offsets, self.box.offsets[valid.argmax(axis=1), None])
            yield Batch(self.broken[span, None] + offsets, valid, span)

    def analyse(self, batch: Batch, values: np.ndarray) -> Spectra:
        """The windows of `values` (pixels, channels)."""
        levels = values[batch.members[:, 0]]
        cells = batch.gather(values, levels)
        plane = self._plane
        if batch.valid is None:
            trend = times(times(cells, plane), plane.T)
            cells -= trend
            return Spectra(levels, trend, self._transformed(cells, False))
        valid = batch.valid[:, None].astype(np.float32)
        terms = plane.shape[1]
        products = (plane[:, :, None].astype(float) * plane[:, None, :]).reshape(self.cells, -1)
        normal = times(valid, products).reshape(-1, terms, terms) + 1e-9 * np.eye(terms)
        slopes = np.linalg.solve(normal, times(cells * valid, plane.astype(float)).swapaxes(1, 2)).swapaxes(1, 2)
        trend = times(slopes.astype(np.float32), plane.T)
        return Spectra(levels, trend, self._transformed((cells - trend) * valid, False))

    def synthesise(self, batch: Batch, coefficients: np.ndarray) -> np.ndarray:
        return self._transformed(coefficients, True)

    def _transformed(self, cells: np.ndarray, backwards: bool) -> np.ndarray:
        if self._whole_basis is not None:
            return times(cells, self._whole_basis if backwards else self._whole_basis.T)
        bases = [basis.T if backwards else basis for basis in self.bases]
        depth, rows, columns = self.box.shape
        result = cells.reshape(-1, columns) @ bases[2].T
        if rows > 1:
            result = bases[1] @ result.reshape(-1, rows, columns)
        if depth > 1:
            result = bases[0] @ result.reshape(-1, depth, rows * columns)
        return result.reshape(cells.shape)

    def spectrum(self, correlation: Correlation) -> np.ndarray:
        """(cells,): the variance of each coefficient of noise whose own is 1."""
        return correlation.spectrum(self.overlaps)


def sampled_spans(count: int, size: int, total: int, most: int) -> list[slice]:
    """Slices of `size` of `count` items, with the step that leaves about `most` of a `total`; or all, if that is 0."""
    step = 1 + total // most if most else 1
    return [slice(span.start, span.stop, step) for span in threads.spans(count, size * step)]


def times(array: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`array @ matrix` as one product, which is far quicker than a stack of them."""
    return (array.reshape(-1, array.shape[-1]) @ matrix).reshape(*array.shape[:-1], -1)


@kernel
def _gather(values: np.ndarray, members: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    for window in range(len(members)):
        for channel in range(values.shape[1]):
            level = levels[window, channel]
            for cell in range(members.shape[1]):
                out[window, channel, cell] = values[np.uint64(members[window, cell]), channel] - level


@kernel
def _mean(values: np.ndarray, members: np.ndarray, valid: np.ndarray, out: np.ndarray) -> None:
    """`valid` is empty if all cells are."""
    for window in range(len(members)):
        total = 0.0
        for cell in range(members.shape[1]):
            if not len(valid) or valid[window, cell]:
                total += values[np.uint64(members[window, cell])]
        out[window] = total / members.shape[1]


@kernel
def _scatter(
    pieces: np.ndarray, levels: np.ndarray, weights: np.ndarray, members: np.ndarray, sums: np.ndarray
) -> None:
    channels = pieces.shape[1]
    for window in range(len(members)):
        for channel in range(channels):
            level = levels[window, channel]
            for cell in range(members.shape[1]):
                sums[np.uint64(members[window, cell]), channel] += weights[window, cell] * (
                    level + pieces[window, channel, cell]
                )
        for cell in range(members.shape[1]):
            sums[np.uint64(members[window, cell]), channels] += weights[window, cell]


@inlined
def _is_within(image: np.ndarray, z: int, y: int, x: int) -> bool:
    return 0 <= z < image[0] and 0 <= y < image[1] and 0 <= x < image[2]


@kernel
def _label(
    open_faces: np.ndarray,
    image: np.ndarray,
    places: np.ndarray,
    offsets: np.ndarray,
    inner_faces: np.ndarray,
    cell_steps: np.ndarray,
    corners: np.ndarray,
    queue: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Flood each box from every covered cell that no earlier flood has reached."""
    cells = len(places)
    for box in range(len(corners)):
        z, y, x = corners[box, 0], corners[box, 1], corners[box, 2]
        start = (z * image[1] + y) * image[2] + x
        is_whole = _is_within(image, z, y, x) and _is_within(
            image, z + places[cells - 1, 0], y + places[cells - 1, 1], x + places[cells - 1, 2]
        )
        for cell in range(cells if is_whole else 0):
            needed = inner_faces[cell] | COVERED
            is_whole &= open_faces[np.uint64(start + offsets[cell])] & needed == needed
        for cell in range(cells):
            labels[box, cell] = is_whole
        count = 0
        for seed in range(0 if is_whole else cells):
            if labels[box, seed] or not _is_within(
                image, z + places[seed, 0], y + places[seed, 1], x + places[seed, 2]
            ):
                continue
            if not open_faces[start + offsets[seed]]:
                continue
            count += 1
            labels[box, seed] = count
            queue[0] = seed
            waiting = 1
            while waiting:
                waiting -= 1
                cell = queue[waiting]
                ways = open_faces[start + offsets[cell]] & inner_faces[cell]
                for face in range(len(cell_steps)):
                    if ways >> face & 1 and not labels[box, cell + cell_steps[face]]:
                        labels[box, cell + cell_steps[face]] = count
                        queue[waiting] = cell + cell_steps[face]
                        waiting += 1
