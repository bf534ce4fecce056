"""Points of the circle: angles in any unit, and the phase of complex numbers."""

import math

import numpy as np

from ..errors import InputError
from .base import Encoding
from .storage import rounded

SLACK = 0.005  # of a turn: files round π to 3.14 or 3.15
_SLIVER = 1 / 3  # of a turn: takes in phase that is stored as -1 to 1
_SEARCHED_BLOCKS = 8  # of a large image, for signs that a sliver wraps


class Angles(Encoding):
    """Real numbers, of which `options.range` spans one turn."""

    keys = ("range",)
    kinds = "iuf"
    _smallest, _largest = math.inf, -math.inf
    _low, _high = -math.pi, math.pi
    _searched_blocks = 0

    @property
    def is_settled(self) -> bool:
        return isinstance(self.options.range, tuple)

    @property
    def _turn(self) -> float:
        return self._high - self._low

    def observe(self, rows: np.ndarray, where: np.ndarray) -> None:
        ends = self._widen(rows)
        if self._is_sliver(*ends) and not self.warnings and _looks_wrapped(rows[:, 0], where, *ends):
            self.warnings = [_sliver_warning(*ends)]

    def observe_part(self, rows: np.ndarray, where: np.ndarray) -> None:
        """A block may span much less than its image does."""
        self._widen(rows)
        ends, is_wrapped = (self._smallest, self._largest), bool(self.warnings)
        if self._is_sliver(*ends) and not is_wrapped and len(rows) and self._searched_blocks < _SEARCHED_BLOCKS:
            is_wrapped, self._searched_blocks = _looks_wrapped(rows[:, 0], where, *ends), self._searched_blocks + 1
        self.warnings = [_sliver_warning(*ends)] if is_wrapped and self._is_sliver(*ends) else []

    def _widen(self, rows: np.ndarray) -> tuple[float, float]:
        """Take in these rows' finite extremes, and return them."""
        finite = np.isfinite(rows)
        values = rows if finite.all() else rows[finite]
        smallest, largest = (float(values.min()), float(values.max())) if values.size else (math.inf, -math.inf)
        self._smallest, self._largest = min(self._smallest, smallest), max(self._largest, largest)
        return smallest, largest

    def _is_sliver(self, smallest: float, largest: float) -> bool:
        return self.options.range is None and 0 < largest - smallest < _SLIVER * math.tau

    def settle(self) -> None:
        given, span = self.options.range, self._largest - self._smallest
        if isinstance(given, tuple):
            self._low, self._high = given
        elif given == "data" and 0 < span < math.inf:
            self._low, self._high = self._smallest, self._largest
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
        stored, lowest = rounded(exact, self.dtype), rounded(np.array([self._low]), self.dtype)
        if float(lowest[0]) < self._low:
            lowest = np.nextafter(lowest, np.full_like(lowest, np.inf))
        seen = stored.astype(np.float64)
        stored[(seen >= self._high) | (seen < self._low)] = lowest[0]
        return stored

    def encode_tangents(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return vectors * (self._turn / math.tau)


def _sliver_warning(smallest: float, largest: float) -> str:
    return (
        f"The angles span only {smallest:.4g} to {largest:.4g} radians, yet neighbours jump across all of "
        "that. If that span is a whole turn, set `input.range: data`, or give its two ends."
    )


def _looks_wrapped(values: np.ndarray, where: np.ndarray, smallest: float, largest: float) -> bool:
    """Whether neighbours jump from one extreme to the other, as they do where a phase wraps."""
    image = np.full(where.shape, np.nan, np.float32)
    with np.errstate(all="ignore"):
        image[where] = (values.astype(np.float64) - smallest) / (largest - smallest)
        image[np.isinf(image)] = np.nan
    if np.count_nonzero(abs(image - 0.5) < 0.3) < 0.1 * len(values):
        return False  # two levels with an edge between them
    across = halfway = 0
    for axis in range(image.ndim):
        jumps = abs(np.diff(image, axis=axis))
        across += int(np.count_nonzero(jumps > 0.85))
        halfway += int(np.count_nonzero(abs(jumps - 0.5) < 0.075))
    # Noise jumps too, but halfway more often than across. Only in a tiny span is even that suspect.
    tiny = largest - smallest < math.tau / 100
    return across >= 3 and across > (0.1 * halfway if tiny else halfway)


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
