"""Filter groups of similar patches together (Dabov, Foi, Katkovnik and Egiazarian 2007).

A group is transformed along each patch, by cosines, and across the patches, by Haar's wavelets. What they share then
lies in few coefficients. As in `spectral`, a first pass keeps the large ones, and a second is Wiener's filter.
"""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import fft

from .. import manifolds
from ..compiled import threads
from ..compiled.jit import kernel
from ..patch_graph import planes, window
from ..patch_graph.search import PatchSearch
from . import fringes, learned
from .correlation import overlaps_of
from .links import Links
from .observations import Observations
from .spectral import principal_axes
from .windows import Batch, Box, mean_of, times

_SIZES = {1: (8, 4), 2: (3, 4), 3: (1, 3)}
"""By the number of axes: the radius of a patch, and the stride between groups."""
_NEAR = {1: 100, 2: 19, 3: 4}
_FAR = {2: 24, 3: 5}
"""Radii of the search. A wider one finds more in a pattern that repeats, and its time grows with its area."""
_THRESHOLD = 2.9
"""In standard deviations. It is above that of `spectral`, since patches that overlap share their noise."""
_NOISE_IN_MATCHING = 0.3
"""The share of the noise that the second search sees. Without any, it groups the first pass's errors and keeps them."""
_NOISE_IN_GAINS = 0.7
"""A pilot has lost some faint texture. Below 1, Wiener's filter gives that back, and leaves a little more noise."""
_NUMBERS_PER_BATCH = 65536


def wiener(observed: Observations) -> np.ndarray:
    """Both passes."""
    pilot = _filtered(observed, None, 16, _NEAR)
    return _filtered(observed, pilot, 32, _NEAR)


def after_network(observed: Observations) -> np.ndarray:
    """The second pass, with the network's estimate as its pilot.

    An angle is filtered as a cosine and sine, so that patches match across the jumps of its unwrapping.
    """
    pilot = observed.once(learned.corrected)
    if observed.around is None:
        return _filtered(observed, pilot, 64, _FAR)
    waves = _filtered(fringes.as_waves(observed), np.hstack([np.cos(pilot), np.sin(pilot)]), 64, _FAR)
    return fringes.as_angles(observed, waves)


def _filtered(observed: Observations, pilot: np.ndarray | None, count: int, reaches: dict[int, int]) -> np.ndarray:
    """One pass, with groups of up to `count` patches. The first has no `pilot` (pixels, channels)."""
    assert observed.links.grid is not None
    radius = _SIZES[observed.links.grid.extended_axes][0]
    box = Box(observed.links, 2 * radius + 1)
    bases = [fft.dct(np.eye(length), axis=0, norm="ortho") for length in box.shape]
    cosines = functools.reduce(np.kron, bases).astype(np.float32)
    spectrum = observed.correlation.spectrum([overlaps_of(basis) for basis in bases]).astype(np.float32)
    matched = observed.values if pilot is None else pilot + _NOISE_IN_MATCHING * (observed.values - pilot)
    centres = _groups(observed.links, matched, count, reaches[observed.links.grid.extended_axes])
    pixels, channels = matched.shape
    sums = np.zeros((pixels, channels + 1))
    for batch, size in _batches(box, centres, channels):
        groups = len(batch.members) // size
        wavelets = _haar(size)
        level = observed.values[batch.members[::size, 0]].repeat(size, axis=0)  # taken off for single precision
        noise = np.maximum(observed.variance[batch.members].reshape(groups, -1).mean(axis=1), observed.least_variance)
        noise = (noise.astype(np.float32)[:, None] * spectrum)[:, None, None]
        spectra = []
        for values in [observed.values] if pilot is None else [observed.values, pilot]:
            along = times(batch.gather(values, level), cosines.T)
            spectra.append((wavelets @ along.reshape(groups, size, -1)).reshape(groups, size, channels, -1))
        means = spectra[0][:, 0, :, 0].copy()
        spectra[-1][:, 0, :, 0] = 0
        axes = principal_axes(spectra[-1].swapaxes(1, 2).reshape(groups, channels, -1))
        if axes is not None:
            spectra = [axes.swapaxes(1, 2)[:, None] @ each for each in spectra]
        power = np.square(spectra[-1])
        gains = (
            (power > _THRESHOLD**2 * noise).astype(np.float32)
            if pilot is None
            else power / (power + _NOISE_IN_GAINS * noise)
        )
        shrunk = spectra[0] * gains if axes is None else axes[:, None] @ (spectra[0] * gains)
        shrunk[:, 0, :, 0] = means
        estimates = times((wavelets.T @ shrunk.reshape(groups, size, -1)).reshape(groups * size, channels, -1), cosines)
        passed = np.einsum("gsck,gsck->g", gains, gains) + channels
        batch.add(estimates, level, box.taper / passed.repeat(size)[:, None], sums)
    return mean_of(sums, observed.values if pilot is None else pilot)


@functools.cache
def _haar(size: int) -> np.ndarray:
    """The orthonormal wavelets of a power of two, as rows."""
    if size == 1:
        return np.ones((1, 1), np.float32)
    rows = np.vstack([np.kron(_haar(size // 2), [1, 1]), np.kron(np.eye(size // 2), [1, -1])])
    return (rows / np.sqrt(2)).astype(np.float32)


def _groups(links: Links, values: np.ndarray, count: int, reach: int) -> np.ndarray:
    """(groups, count): the centre of a patch, those of the most similar ones that no wall hides, and then -1."""
    assert links.grid is not None
    radius, stride = _SIZES[links.grid.extended_axes]
    box = Box(links, 1)
    centres = box.corners(stride) @ box.strides
    centres = centres[links.covered[centres]]
    if not len(centres) or links.grid.size == 1:
        return np.empty((0, count), np.int64)
    layout = window.lay_out(links.grid, radius, reach, False, 0.0)
    search = PatchSearch(manifolds.flat([False] * values.shape[1]), layout, count - 1, "guarded")
    image = planes.planes_of(layout, values, links.covered, np.empty((len(values), 0)))
    matches = search.find(image, planes.cells_of(layout, centres))
    found = np.isfinite(matches.scores)
    ranks = np.where(found, matches.ranks, 0).astype(np.int64)
    _check_paths(links.open_faces, box.faces, box.strides, centres, layout.offsets, ranks, found)
    others = np.where(found, centres[:, None] + (layout.offsets @ box.strides)[ranks], -1)
    order = np.argsort(~found, axis=1, kind="stable")
    return np.column_stack([centres, np.take_along_axis(others, order, axis=1)])


def _batches(box: Box, groups: np.ndarray, channels: int) -> Iterator[tuple[Batch, int]]:
    """The patches of some groups of one size, and that size. A cell beyond a wall shows the patch's centre."""
    middle = int(np.ravel_multi_index(box.shape // 2, box.shape))
    offsets = box.offsets - box.offsets[middle]
    sizes = 2 ** np.log2((groups >= 0).sum(axis=1)).astype(int)
    is_whole = box.is_whole_around()
    for size in np.unique(sizes).tolist():
        chosen = groups[sizes == size, :size]
        for span in threads.spans(len(chosen), 1 + _NUMBERS_PER_BATCH // (size * len(offsets) * channels)):
            centres = chosen[span].ravel()
            broken = np.flatnonzero(~is_whole[centres])
            if not len(broken):
                yield Batch(centres[:, None] + offsets, None, span), size
                continue
            labels = box.pieces(np.column_stack(np.unravel_index(centres[broken], box.image)) - box.places[middle])
            valid = np.ones((len(centres), len(offsets)), bool)
            valid[broken] = labels == labels[:, middle, None]
            yield Batch(centres[:, None] + offsets * valid, valid, span), size


@kernel
def _check_paths(
    open_faces: np.ndarray,
    faces: np.ndarray,
    strides: np.ndarray,
    centres: np.ndarray,
    offsets: np.ndarray,
    ranks: np.ndarray,
    found: np.ndarray,
) -> None:
    """Clear `found` where no walk along links, each step of which comes nearer, leads from a centre to its match."""
    for group in range(len(centres)):
        for match in range(ranks.shape[1]):
            pixel = centres[group]
            rank = ranks[group, match]
            z, y, x = offsets[rank, 0], offsets[rank, 1], offsets[rank, 2]
            while found[group, match] and (z or y or x):
                best = -1
                most = 0
                for face in range(len(faces)):
                    dz, dy, dx = faces[face, 0], faces[face, 1], faces[face, 2]
                    progress = 2 * (z * dz + y * dy + x * dx) - dz * dz - dy * dy - dx * dx
                    if progress > most and open_faces[pixel] >> face & 1:
                        best = face
                        most = progress
                found[group, match] = best >= 0
                z -= faces[best, 0]
                y -= faces[best, 1]
                x -= faces[best, 2]
                pixel += faces[best, 0] * strides[0] + faces[best, 1] * strides[1] + faces[best, 2]
