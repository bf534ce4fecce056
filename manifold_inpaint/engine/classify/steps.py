"""The images round a step of a stack in time that has no known pixel."""

import functools
from collections.abc import Callable
from itertools import islice

import numpy as np

from ...topology.graph import typical
from ..dataset import Metadata
from .classes import PixelClasses, Surroundings

_EACH_SIDE = 3
"""Images. The further ones stand in where the nearest has a gap, and show how well a step follows from others."""


class StepFinder:
    def __init__(self, metadata: Metadata, max_gap: str | float | None, read: Callable[[int], PixelClasses]) -> None:
        """`read` classifies an image by itself."""
        assert metadata.image_times is not None and metadata.timeline is not None
        self._times, self._series = metadata.image_times
        self._longest = np.inf if max_gap is None else metadata.timeline.in_units(max_gap, "max_gap")
        self._read = read
        self._has_data = functools.cache(lambda index: bool(read(index).known))

    def around(self, index: int) -> Surroundings | None:
        """None if its series has no measured image. With none in it, if its outage is too long."""
        own = np.flatnonzero(self._series == self._series[index])
        own = own[np.argsort(self._times[own], kind="stable")]
        offsets = self._times[own] - self._times[index]
        before = list(islice(filter(self._has_data, own[offsets <= 0][::-1].tolist()), _EACH_SIDE))
        after = list(islice(filter(self._has_data, own[offsets > 0].tolist()), _EACH_SIDE))
        if not (before or after):
            return None
        step = typical(np.diff(offsets))
        start = self._times[before[0]] if before else self._times[own[0]] - step
        end = self._times[after[0]] if after else self._times[own[-1]] + step
        chosen = [*before[::-1], *after] if end - start - step <= 1.05 * self._longest else []  # months are uneven
        return Surroundings(self._times[chosen] - self._times[index], [self._read(other) for other in chosen])
