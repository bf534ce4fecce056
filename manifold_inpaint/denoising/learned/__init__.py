"""A learnt prior: a small network corrects the spectral filter, from what that has left and what it has removed."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...compiled import threads
from .. import spectral
from ..observations import Observations
from . import features, network
from .features import CHANNELS, Planes

_TILE = 400
_HALO = 16
"""Pixels around a tile that the network sees too. What lies farther off hardly matters to it."""
_TWO_VIEWS = 2**18
_FOUR_VIEWS = 2**16
"""Up to so many pixels a plane is also seen turned over. Each view errs a little differently."""
_FEWEST_ROWS = 6
"""Thinner planes of a volume are left out."""

Box = tuple[slice, slice, slice]


def corrected(observed: Observations) -> np.ndarray:
    """(pixels, channels)"""
    return observed.once(_passes)[0]


def expected_error(observed: Observations) -> np.ndarray:
    """(pixels,): the network's own guess at the length of the error in `corrected`."""
    errors = observed.once(_passes)[1]
    if observed.around is None:
        return errors
    # Where a phase is nearly all noise, `spectral.calmed` takes over, whose error grows as the root of the noise.
    return np.minimum(errors * np.minimum(spectral.HOPELESS[0] ** 2 / observed.local_variance, 1) ** 0.25, np.pi / 2)


def _passes(observed: Observations) -> tuple[np.ndarray, np.ndarray]:
    """A volume gets the mean over the planes along each axis."""
    assert observed.links.grid is not None
    shape = observed.links.grid.solid_shape
    channels = observed.values.shape[1]
    axes = [axis for axis in range(3) if min(np.delete(shape, axis)) >= _FEWEST_ROWS] or [int(np.argmin(shape))]
    totals = np.zeros((*shape, channels + 1), np.float32)
    correct = _correction
    if len(axes) == 1 and len(observed.values) <= _TWO_VIEWS:
        correct = _from_four_sides if len(observed.values) <= _FOUR_VIEWS else _from_both_sides
    for axis in axes:
        planes = Planes.of(observed, axis)
        for core, box in _tiles(planes.deviation.shape):
            inner = tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(core, box, strict=True))
            np.moveaxis(totals, axis, 0)[core] += correct(*planes.features(box))[inner]
    means = totals.reshape(-1, channels + 1) * (np.sqrt(observed.local_variance) / len(axes))[:, None]
    return observed.once(spectral.pilot) + means[:, :-1], means[:, -1].copy()


def _tiles(shape: tuple[int, ...]) -> Iterator[tuple[Box, Box]]:
    """The boxes that are corrected, each with the wider one that the network sees."""
    sides = [-(-length // -(-length // _TILE)) for length in shape[1:]]
    sides.insert(0, max(1, _TILE**2 // (sides[0] * sides[1])))
    for planes, rows, columns in itertools.product(*map(threads.spans, shape, sides)):
        down, across = (slice(max(each.start - _HALO, 0), each.stop + _HALO) for each in (rows, columns))
        yield (planes, rows, columns), (planes, down, across)


def _correction(own: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """(planes, rows, columns, channels + 1): the correction and the expected error, in units of the noise."""
    _, rows, columns, channels, _ = own.shape
    padding = (0, 0), (0, -rows % network.STRIDE), (0, -columns % network.STRIDE), (0, 0)
    result = np.zeros((*shared.shape[:-1], channels + 1), np.float32)
    for group in threads.spans(channels, CHANNELS):
        chosen = own[..., group, :]
        found = network.outputs(np.pad(features.joined(chosen, shared), padding))[:, :rows, :columns]
        mixed = np.einsum("...ce,...e->...c", chosen[..., :3], found[..., CHANNELS:-1])
        result[..., group] = found[..., : chosen.shape[-2]] + mixed
        result[..., -1] = np.hypot(result[..., -1], np.exp(np.minimum(found[..., -1], 3)))
    return result


def _from_both_sides(own: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The mean of `_correction` and of that for the negative of the transposed planes."""
    other = _correction(
        -own.swapaxes(1, 2)[..., features.OWN_TRANSPOSED], shared.swapaxes(1, 2)[..., features.SHARED_TRANSPOSED]
    )
    other[..., :-1] *= -1
    return (_correction(own, shared) + other.swapaxes(1, 2)) / 2


def _from_four_sides(own: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The mean of `_from_both_sides` and of that for the planes upside down."""
    flipped = own[:, ::-1].copy()
    flipped[..., features.SLOPE_DOWN] *= -1
    return (_from_both_sides(own, shared) + _from_both_sides(flipped, shared[:, ::-1])[:, ::-1]) / 2
