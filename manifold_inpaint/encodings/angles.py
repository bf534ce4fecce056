"""Points of the circle: angles in any unit, and the phase of complex numbers."""

import math

import numpy as np

from ..errors import InputError
from .base import Encoding
from .storage import rounded

SLACK = 0.005  # of a turn: files round π to 3.14 or 3.15
_SHORT_OF_A_TURN = 0.9  # of 2π: angles that span less, and wrap at their extremes, are not radians
_SEARCHED_BLOCKS = 8  # of a large image, for such wrapping
_USUAL_TURNS = ((0, 1), (-0.5, 0.5), (-1, 1), (0, math.pi), (-math.pi / 2, math.pi / 2))  # in cycles, in π, or of axes
_BINS = 10  # of the values' span: a wrapped phase has some values in each


class Angles(Encoding):
    """Real numbers, of which `options.range` spans one turn. Without it they are radians, unless they wrap sooner."""

    keys = ("range",)
    kinds = "iuf"
    _smallest = math.inf
    _largest = -math.inf
    _low = -math.pi
    _high = math.pi
    _searched_blocks = 0
    _wrapping_span = 0.0  # that of the values when they were seen to wrap
    _is_noise = False  # they fill a tiny span, and jump across it at random

    @property
    def is_settled(self) -> bool:
        return isinstance(self.options.range, tuple)

    @property
    def _turn(self) -> float:
        return self._high - self._low

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        finite = np.isfinite(rows)
        values = rows if finite.all() else rows[finite]
        if not values.size:
            return
        self._smallest = min(self._smallest, float(values.min()))
        self._largest = max(self._largest, float(values.max()))
        span = self._largest - self._smallest
        may_wrap = self.options.range is None and 0 < span < _SHORT_OF_A_TURN * math.tau
        if may_wrap and not self._wraps and self._searched_blocks < _SEARCHED_BLOCKS:
            self._searched_blocks += 1
            across, halfway = _jumps(rows[:, 0], where, self._smallest, self._largest)
            if across >= 3 and across > halfway:  # noise jumps too, but halfway more often than across
                self._wrapping_span = span
            self._is_noise |= across >= 3 and across > halfway / 10

    @property
    def _wraps(self) -> bool:
        """Whether neighbours jump from one extreme to the other, less than a turn in radians away."""
        span = self._largest - self._smallest
        return 0 < 0.9 * span <= self._wrapping_span and span < _SHORT_OF_A_TURN * math.tau

    def settle(self) -> None:
        given = self.options.range
        span = self._largest - self._smallest
        extent = f"The angles span only {self._smallest:.4g} to {self._largest:.4g}"
        if self._wraps:
            given = _turn_around(self._smallest, self._largest)
            self.warnings = [
                f"{extent}, and neighbours jump across all of that, so {given[0]:.4g} to {given[1]:.4g} is taken for "
                "one turn. Set `input.range` to settle it: for radians, [-pi, pi]."
            ]
        elif self._is_noise and span < math.tau / 100:
            self.warnings = [f"{extent} radians. If that is a whole turn, set `input.range: data`, or give its ends."]
        if isinstance(given, tuple):
            self._low, self._high = given
        elif given == "data" and 0 < span < math.inf:
            self._low = self._smallest
            self._high = self._largest
        elif given == "data" and span == 0 and self._largest:  # any turn that holds the one value will do
            self._low, self._high = sorted((0.0, 2 * self._largest))
        if span > self._turn * (1 + SLACK):
            unit = f"`input.range`, {self._low:g} to {self._high:g}" if isinstance(given, tuple) else "2π radians"
            raise InputError(
                f"The angles run from {self._smallest:.6g} to {self._largest:.6g}, which is more than one turn "
                f"({unit}). If they are unwrapped, use `manifold: euclidean`. If they are in other units, set "
                "`input.range`, such as [0, 360] or `data`. If one value marks the gaps, set `input.nodata`."
            )
        if span >= 0:
            self._low, self._high = self._window(strict=given is None)
        self._resolve(range=(self._low, self._high))

    def _window(self, strict: bool) -> tuple[float, float]:
        """The turn in which the data lie: as declared, or half a turn up or down, as [0, 2π) is from [-π, π)."""
        windows = [(self._low + shift, self._high + shift) for shift in (0, self._turn / 2, -self._turn / 2)]
        for slack in ([0.0] if strict else []) + [SLACK * self._turn]:
            for low, high in windows:
                if low - slack <= self._smallest and self._largest < high + slack:
                    return low, high
        middle = self._smallest / 2 + self._largest / 2
        if middle + self._turn * 1e-6 == middle:
            raise InputError(
                f"The angles lie near {middle:.6g}, too many turns from 0 to tell apart. If that value marks the gaps, "
                "set `input.nodata`; otherwise use `manifold: euclidean` or set `input.range`."
            )
        return middle - self._turn / 2, middle + self._turn / 2

    def decode(self, rows: np.ndarray) -> np.ndarray:
        return super().decode(rows) * (math.tau / self._turn)

    def encode(self, points: np.ndarray) -> np.ndarray:
        angles = points * (self._turn / math.tau)
        angles -= np.floor((angles - self._low) / self._turn) * self._turn
        # A rounding error below the lower end must not come back as a whole turn.
        return np.where(angles > self._high - 1e-12 * self._turn, self._low, np.maximum(angles, self._low))

    def cast(self, exact: np.ndarray) -> np.ndarray:
        if self.dtype.kind != "f":
            whole = np.rint(exact)
            outside = (whole >= self._high) | (whole < self._low)
            return rounded(np.where(outside, math.ceil(self._low), whole), self.dtype)
        stored = rounded(exact, self.dtype)
        lowest = rounded(np.array([self._low]), self.dtype)
        if float(lowest[0]) < self._low:
            lowest = np.nextafter(lowest, np.full_like(lowest, np.inf))
        seen = stored.astype(np.float64)
        stored[(seen >= self._high) | (seen < self._low)] = lowest[0]
        return stored

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return vectors * (self._turn / math.tau)


def _turn_around(smallest: float, largest: float) -> tuple[float, float]:
    """A usual turn that these extremes nearly fill, or else just them."""
    for low, high in _USUAL_TURNS:
        slack = SLACK * (high - low)
        if low - slack <= smallest and largest <= high + slack and largest - smallest > 0.95 * (high - low):
            return low, high
    return smallest, largest


def _jumps(values: np.ndarray, where: np.ndarray, smallest: float, largest: float) -> tuple[int, int]:
    """How many neighbours differ by nearly the whole span, and how many by half of it.

    `values` are those of the pixels `where`. A few levels with edges between them count as having no jump.
    """
    image = np.full(where.shape, np.nan, np.float32)
    with np.errstate(all="ignore"):
        image[where] = (values.astype(np.float64) - smallest) / (largest - smallest)
        image[np.isinf(image)] = np.nan
    if np.histogram(image, _BINS, (0, 1))[0].min() < 0.1 * len(values) / _BINS:
        return 0, 0
    across = halfway = 0
    for axis in range(image.ndim):
        jumps = abs(np.diff(image, axis=axis))
        across += int(np.count_nonzero(jumps > 0.85))
        halfway += int(np.count_nonzero(abs(jumps - 0.5) < 0.075))
    return across, halfway


class Phasors(Encoding):
    """Complex numbers, whose phase is the point. `encode` gives amplitude 1."""

    kinds = "c"

    def decode(self, rows: np.ndarray) -> np.ndarray:
        rows = rows.astype(np.complex128)
        return np.where(np.isfinite(rows) & (rows != 0), np.angle(rows), np.nan)

    def amplitudes(self, rows: np.ndarray) -> np.ndarray:
        """NaN where the amplitude is zero, or too small or large for the stored type to keep a phase with it."""
        limits = np.finfo(self.dtype)
        with np.errstate(all="ignore"):
            amplitudes = abs(rows[:, 0].astype(np.complex128))
        return np.where((amplitudes >= limits.tiny) & (amplitudes <= limits.max) & (amplitudes > 0), amplitudes, np.nan)

    def encode(self, points: np.ndarray) -> np.ndarray:
        return np.exp(1j * points)

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return 1j * self.encode(points) * vectors
