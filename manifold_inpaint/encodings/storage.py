"""Numbers in a stored type: rounding to it, and its marks for missing pixels."""

import numpy as np

from ..formats.coding import SENTINEL, as_stored, small_step


def rounded(exact: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The nearest finite numbers of a type: rounded and clipped, never truncated or wrapped."""
    if dtype.kind == "b":
        return exact > 0.5
    if dtype.kind == "c":
        return exact.astype(dtype)
    if dtype.kind == "f":
        largest = float(np.finfo(dtype if dtype.itemsize < 8 else np.float64).max)
        return np.clip(exact, -largest, largest).astype(dtype)
    limits = np.iinfo(dtype)
    highest = float(limits.max) if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
    return np.clip(np.rint(exact), limits.min, highest).astype(dtype)


def every(flags: np.ndarray) -> np.ndarray:
    """`flags.all(axis=1)`, which NumPy does several times more slowly on short rows."""
    result = flags[:, 0].copy()
    for column in flags.T[1:]:
        result &= column
    return result


class Gaps:
    """How a stored type marks missing pixels: by NaN, and by a nodata value if the type can hold it."""

    def __init__(self, dtype: np.dtype, nodata: float | None) -> None:
        self._dtype = dtype
        self._nodata = None if nodata is None else as_stored(nodata, dtype)
        self._any_channel = nodata is not None and abs(nodata) >= SENTINEL and dtype.kind != "u"  # one number is enough

    @property
    def marker(self) -> np.generic | float | None:
        """What an unfilled pixel is set to; None if the type has nothing for that."""
        if self._nodata is not None:
            return self._nodata
        return np.nan if self._dtype.kind in "fc" else None

    def find(self, rows: np.ndarray) -> np.ndarray:
        """For each of the (pixels, numbers) `rows`, whether it is a gap."""
        gaps = ~every(rows == rows) if self._dtype.kind in "fc" else np.zeros(len(rows), bool)
        if self._nodata is None:
            return gaps
        return gaps | (~every(rows != self._nodata) if self._any_channel else every(rows == self._nodata))

    def avoid(self, rows: np.ndarray, exact: np.ndarray, where: np.ndarray | bool = True) -> None:
        """Move the `rows` that would read as nodata by one small step, towards the `exact` values they were rounded
        from.

        Both are (pixels, numbers), and only the pixels `where` are moved.
        """
        if self._nodata is None:
            return
        hits = (self.find(rows) & where)[:, None] & (rows == self._nodata)
        value = float(np.real(self._nodata))
        step = float(small_step(value, self._dtype))
        below, above = rounded(np.array([value - step, value + step]), self._dtype)
        down = ((exact.real[hits] < value) | (above == self._nodata)) & (below != self._nodata)
        rows[hits] = np.where(down, below, above)
