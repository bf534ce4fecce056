"""Lift wrapped phase to a real function, with no unwrapper:  phase = lifted + winding  (mod 2π).

`lifted` has no jumps. `winding` is a smooth angle that takes up what no real function can follow, such as a true vortex
or aliased fringes; elsewhere it is about zero. Both come from a carrier, a smooth real function that follows the
fringes, which is found on a coarser grid of cells by integrating their slopes in the least squares, as Ghiglia and
Romero (1994) unwrap.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ... import manifolds
from ...problem import Problem
from ...solvers import poisson
from ...topology import Grid
from .. import smooth

FINE_CARRIER_PIXELS = 100_000
"""Up to this size the carrier's cells are 2 pixels wide, and beyond it 4, which is far quicker."""
SLOPE_BLUR = 1.5
"""The width of the Gaussian over which the fringes' slope is averaged: wider bears more noise, and less curvature."""
WINDING_BLUR = 3.0
"""Likewise, in cells, for what the carrier leaves unexplained."""


class Lift(NamedTuple):
    """Both have the image's shape, and mean something only where the phase is known."""

    lifted: np.ndarray
    winding: np.ndarray


def _cell_side(pixels: int) -> int:
    return 2 if pixels <= FINE_CARRIER_PIXELS else 4


def reach_of_winding(pixels: int) -> float:
    """So far from a known pixel of an image of this size, the blur has carried the winding."""
    return 4 * WINDING_BLUR * _cell_side(pixels)


class _Cells:
    """The coarser grid, with at least two cells along each axis, and a number that the cosine transform is quick on."""

    def __init__(self, pixels: tuple[int, ...]) -> None:
        """`pixels` is the image's shape."""
        self.pixels = pixels
        self.side = _cell_side(int(np.prod(pixels)))
        self.shape = tuple(fft.next_fast_len(max(2, -(-length // self.side)), real=True) for length in pixels)

    def pooled(self, array: np.ndarray) -> np.ndarray:
        """Each cell's mean, with zeros beyond the array."""
        array = np.pad(array, [(0, cells * self.side - n) for cells, n in zip(self.shape, array.shape, strict=True)])
        for axis in range(array.ndim):
            parts = [array[(slice(None),) * axis + (slice(i, None, self.side),)] for i in range(self.side)]
            array = sum(parts[1:], parts[0])
        return array / self.side**array.ndim

    def enlarged(self, cells: np.ndarray) -> np.ndarray:
        """Linear interpolation between the cells' centres, and beyond the outermost."""
        for axis, length in reversed(list(enumerate(self.pixels))):
            place = (np.arange(length) + 0.5) / self.side - 0.5
            below = np.clip(np.floor(place).astype(int), 0, cells.shape[axis] - 2)
            share = (place - below).astype(cells.real.dtype).reshape([-1] + [1] * (cells.ndim - 1 - axis))
            cells = cells.take(below, axis) + share * np.diff(cells, axis=axis).take(below, axis)
        return cells


def lift(phase: np.ndarray, known: np.ndarray) -> Lift:
    """`phase` and `known` have one to three axes. Known pixels should mostly have known neighbours."""
    cells = _Cells(phase.shape)
    single = phase.astype(np.float32)
    carrier = poisson.integrate(_slopes(cells, _wave(single) * known))

    def unexplained() -> np.ndarray:
        """Each cell's mean of exp(i (phase - carrier))."""
        return cells.pooled(_wave(single - cells.enlarged(carrier.astype(np.float32))) * known).astype(complex)

    # The slopes are biased by noise and by their blur, but what they leave varies so slowly that it unwraps safely.
    for _ in range(2):
        products = _neighbor_products(unexplained())
        carrier += poisson.integrate_weighted([np.angle(each) for each in products], [abs(each) for each in products])
    carrier += _island_offsets(unexplained())
    blurred = ndimage.gaussian_filter(unexplained(), WINDING_BLUR)
    winding = np.angle(cells.enlarged(blurred.astype(np.complex64)))
    turns = np.rint((cells.enlarged(carrier) + winding - phase) / (2 * np.pi))
    return Lift(phase - winding + 2 * np.pi * turns, winding)


def _wave(phase: np.ndarray) -> np.ndarray:
    """exp(i phase), several times faster."""
    wave = np.empty(phase.shape, np.complex64)
    wave.real = np.cos(phase)
    wave.imag = np.sin(phase)
    return wave


def _neighbor_products(wave: np.ndarray) -> poisson.Steps:
    """Their angles are the wrapped differences, and they are 0 unless both neighbours are known."""
    return [second * first.conj() for first, second in (poisson.ends(wave, axis) for axis in range(wave.ndim))]


def _slopes(cells: _Cells, wave: np.ndarray) -> poisson.Steps:
    """The phase's step from cell to cell, from the local mean of the neighbours' products; harmonic across gaps."""
    slopes = []
    for axis, products in enumerate(_neighbor_products(wave)):
        mean = np.add(*poisson.ends(cells.pooled(products), axis))
        blurred = ndimage.gaussian_filter(mean, SLOPE_BLUR / cells.side)
        slope = cells.side * np.angle(blurred).astype(float)
        measured = abs(mean) > 0.1 * abs(mean).max()
        slopes.append(slope if measured.all() else _continued(slope, measured))
    return slopes


def _continued(values: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """The values where they are measured, and a harmonic function elsewhere."""
    if measured.any():
        known = measured.ravel()
        gaps = Problem(manifolds.flat([False]), Grid(values.shape), values.reshape(-1, 1), known, ~known)
        values.flat[gaps.targets] = smooth.interpolate(gaps, values.reshape(1, -1), tension=1).values
    return values


def _island_offsets(unexplained: np.ndarray) -> np.ndarray:
    """For each cell, the constant that the carrier lacks on the nearest island of known cells.

    An island tells it only up to whole turns. Those are chosen so that neighbouring islands differ least.
    """
    islands, count = ndimage.label(unexplained != 0)
    sums = [np.bincount(islands.ravel(), part.ravel(), count + 1) for part in (unexplained.real, unexplained.imag)]
    offsets = np.arctan2(sums[1], sums[0])
    if count < 2:
        return np.full(islands.shape, offsets[-1])
    nearest = islands[tuple(ndimage.distance_transform_edt(islands == 0, return_distances=False, return_indices=True))]
    drift = poisson.integrate([np.angle(each) for each in _neighbor_products(np.exp(1j * offsets[nearest]))])
    mean_drifts = np.bincount(nearest.ravel(), drift.ravel()) / np.bincount(nearest.ravel()).clip(1)
    lacking = mean_drifts - offsets
    lacking -= lacking[np.hypot(*sums).argmax()]  # the largest island stays as it is
    return (offsets + 2 * np.pi * np.rint(lacking / (2 * np.pi)))[nearest]
