"""Estimate an empty step of a stack from the images round it, along the geodesic in time through each pixel.

A random walk that is known a before and b after errs by √(a b / (a + b)) of its steps. The size of those is measured by
estimating each of the other images from the rest.
"""

from collections.abc import Iterator

import numpy as np

from ...encodings import Phasors
from ...topology.grid import Box
from ..classify import PixelClasses
from .assembly import structured

_BLUR = 3
"""Pixels over which the few residuals that each pixel has are pooled."""


class EmptyStep:
    """One block of it."""

    def __init__(self, classes: PixelClasses, block: Box, wanted: np.ndarray) -> None:
        """`wanted` is a mask of the block, of pixels that are measured in one of the images round it."""
        assert classes.surroundings is not None
        images = classes.surroundings.images
        self._classes = classes
        self._block = block
        self._wanted = wanted
        self._offsets = classes.surroundings.offsets
        self._known = np.stack([image.sources[block][wanted] for image in images])  # (images, pixels)
        self._points = np.stack([image.reader.points(block, image.sources[block])[wanted] for image in images])
        self._estimate, self._spread, self._nearest = self._at(0, self._known)

    def records(self, layers: tuple[str, ...]) -> np.ndarray:
        """As `Assembly.records` gives them."""
        return self._structured(self._estimate, {name: self._uncertainty().astype(np.float32) for name in layers})

    def draws(self, generators: Iterator[np.random.Generator]) -> Iterator[np.ndarray]:
        """The records of a draw for each generator. It adds another image's residuals, with random Fourier phases."""
        residuals, counts = self._residuals()
        manifold = self._classes.manifold
        field = np.zeros((*self._wanted.shape, manifold.tangent_width))
        axes = tuple(range(self._wanted.ndim))
        uncertainty = np.nan_to_num(self._uncertainty())
        for rng in generators:
            steps = np.zeros((len(uncertainty), manifold.tangent_width))
            if counts.any() and not self._classes.values.categorical:
                field[self._wanted] = residuals[rng.choice(np.flatnonzero(counts.any(axis=1)))]
                phases = np.exp(1j * np.angle(np.fft.rfftn(rng.standard_normal(self._wanted.shape))))[..., None]
                steps = np.fft.irfftn(np.fft.rfftn(field, axes=axes) * phases, field.shape[:-1], axes)[self._wanted]
                steps *= uncertainty[:, None] / (np.linalg.norm(steps, axis=1).mean() or 1)
            yield self._structured(manifold.exp(self._estimate, steps), {})

    def _at(self, time: float, known: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From the images in which each pixel is `known`: points, the random walk's error, and the nearest image."""
        manifold = self._classes.manifold
        offsets = (self._offsets - time)[:, None]
        sides = [np.where(known & is_side, abs(offsets), np.inf) for is_side in (offsets <= 0, offsets > 0)]
        images = np.stack([side.argmin(axis=0) for side in sides], axis=1)  # (pixels, 2)
        weights = 1 / np.maximum(np.stack([side.min(axis=0) for side in sides], axis=1), 1e-100)
        pixels = np.arange(len(images))
        nearest = images[pixels, weights.argmax(axis=1)]
        points = self._points[nearest, pixels]
        if not (self._classes.values.categorical or manifold.grain_angle):
            points = manifold.mean(points, self._points[images, pixels[:, None]], weights / (weights.max() or 1))
        with np.errstate(divide="ignore"):
            return points, weights.sum(axis=1) ** -0.5, nearest

    def _residuals(self) -> tuple[np.ndarray, np.ndarray]:
        """(images, pixels, tangent width), in units of the walk's error; and (images, pixels), where they count.

        Between two images only those count that have one on each side, if any has: a trend is then no error.
        """
        residuals = np.zeros((*self._known.shape, self._classes.manifold.tangent_width))
        counts = np.zeros(self._known.shape, bool)
        is_between = self._offsets[0] <= 0 < self._offsets[-1] and len(self._offsets) > 2
        for image in range(is_between, len(self._offsets) - is_between):
            others = self._known & (np.arange(len(self._known)) != image)[:, None]
            points, spread, _ = self._at(self._offsets[image], others)
            counts[image] = own = self._known[image] & others.any(axis=0)
            residuals[image, own] = (
                self._classes.manifold.log(points[own], self._points[image, own]) / spread[own, None]
            )
        return residuals, counts

    def _uncertainty(self) -> np.ndarray:
        from scipy import ndimage

        residuals, counts = self._residuals()
        if not counts.any():
            return np.full(len(self._spread), np.nan)
        sums = np.zeros((2, *self._wanted.shape))
        sums[:, self._wanted] = np.linalg.norm(residuals, axis=-1).sum(axis=0), counts.sum(axis=0)
        sizes, numbers = (ndimage.gaussian_filter(each, _BLUR)[self._wanted] + 1e-3 * each.mean() for each in sums)
        return self._spread * sizes / numbers

    def _structured(self, points: np.ndarray, layers: dict[str, np.ndarray]) -> np.ndarray:
        classes = self._classes
        bounds = classes.values.bounds
        pixels = classes.reader.partition.flat(np.nonzero(self._wanted), self._block)
        fields = {"pixel": pixels.astype(np.int32), "share": np.ones(len(pixels), np.float32)}
        if bounds is not None:  # they come from a sample, so the estimate itself may lie beyond them
            points = points.clip(np.minimum(bounds[0], self._estimate), np.maximum(bounds[1], self._estimate))
        fields |= {"point": points, **layers}
        if isinstance(classes.reader.decoder.encoding, Phasors):
            assert classes.surroundings is not None
            readers = [image.reader for image in classes.surroundings.images]
            amplitudes = np.stack([each.decoder.amplitudes(each.read(self._block), self._wanted) for each in readers])
            fields["amplitude"] = amplitudes[self._nearest, np.arange(len(pixels))]
        return structured(fields)
