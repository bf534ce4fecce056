"""Kriging along time, with a covariance that is fitted to one series.

The variogram is a sum γ(h) = Σ c g(h / τ), with c ≥ 0, of a nugget and Matérn's forms of smoothness 1/2, 3/2 and 5/2:

    1 - exp(-r),    1 - (1 + r) exp(-r),    1 - (1 + r + r²/3) exp(-r).

The first is a random walk that fades to the mean. The others have momentum, which shows mostly in how far a value lies
from the chord between those h before and after it. So both E|x(t + h) - x(t)|² = 2 γ(h) and that distance's square,
2 γ(h) - γ(2 h) / 2, are fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ...compiled import threads
from .regression import lengths_of

_NUGGET = -1
_DEGREES = (0, 1, 2)  # of the polynomial beside the exponential
_LAGS = 14
_PAIRS = 1500  # for each lag
_FEWEST_PAIRS = 4
_LEAST_BEND = 0.003
"""Of a step. No form is straighter, so a straight line would fit none."""
_CONTEXT = np.array([0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36])
"""Which readings on each side of an outage it is kriged from. More of them gain nothing on tracks or on weather."""
_CHUNK = 4096  # outages or rows that are worked on at once


@dataclass(frozen=True)
class Variogram:
    """Each array is (terms,)."""

    degrees: np.ndarray
    scales: np.ndarray
    sills: np.ndarray

    @classmethod
    def fit(cls, times: np.ndarray, values: np.ndarray, reach: int) -> "Variogram":
        """To `values` (channels, n) at ascending `times`, for lags of up to `reach` readings.

        Mean distances are squared, and not the reverse, so that a few calm hours do not set the scale.
        """
        step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
        lags = np.unique(np.geomspace(1, max(2, min(len(times) // 4, reach)), _LAGS).round().astype(int))
        measured = [(lag, *found) for lag in lags if (found := _distances(times, values, lag))]
        if not measured or not np.max(measured, axis=0)[2] > 0:
            return cls(np.zeros(1, int), np.array([1000 * step]), np.ones(1))  # all but a straight line
        counts, durations, across, from_chord = np.transpose(measured)
        scales = step * 2.0 ** np.arange(-1, np.log2(lags[-1]) + 7)
        degrees = np.append(_NUGGET, np.repeat(_DEGREES, len(scales)))
        scales = np.append(step, np.tile(scales, len(_DEGREES)))
        near, far = (_forms(degrees, factor * durations[:, None] / scales) for factor in (1, 2))
        squares = np.append(across, np.maximum(from_chord, _LEAST_BEND * across)) ** 2
        trust = np.tile(counts**-0.25, 2)  # long lags have few independent pairs
        design = np.vstack([2 * near, 2 * near - far / 2]) * (trust / (squares + 1e-12 * squares.max()))[:, None]
        lengths = np.linalg.norm(design, axis=0)
        sills = nnls(design / lengths, trust, maxiter=100 * len(scales))[0] / lengths
        return cls(degrees[sills > 0], scales[sills > 0], sills[sills > 0])

    def covariance(self, durations: np.ndarray) -> np.ndarray:
        total = np.zeros(durations.shape)
        for degree, scale, sill in zip(self.degrees, self.scales, self.sills, strict=True):
            ratios = durations / scale
            polynomial = 1 if degree < 1 else 1 + ratios if degree < 2 else 1 + ratios * (1 + ratios / 3)
            total += sill * (durations == 0 if degree == _NUGGET else polynomial * np.exp(-ratios))
        return total


def krige(
    times: np.ndarray, values: np.ndarray, wanted: np.ndarray, variogram: Variogram
) -> tuple[np.ndarray, np.ndarray]:
    """Simple kriging of `values` (channels, n), whose mean is 0, from their ascending `times` to the times `wanted`.

    Returns the estimates (channels, wanted), and the variances (wanted,) that the two nearest readings alone leave.
    """
    estimates = np.empty((len(values), len(wanted)))
    variances = np.empty(len(wanted))
    sill = variogram.sills.sum()
    for span in threads.spans(len(wanted), _CHUNK):
        ends, outage_of = np.unique(np.searchsorted(times, wanted[span]), return_inverse=True)
        rows = np.hstack([ends[:, None] - 1 - _CONTEXT, ends[:, None] + _CONTEXT])  # (outages, context)
        exists = (rows >= 0) & (rows < len(times))
        rows = rows.clip(0, len(times) - 1)
        own = times[rows]
        among = variogram.covariance(abs(own[:, :, None] - own[:, None])) * (exists[:, :, None] & exists[:, None])
        np.einsum("oii->oi", among)[:] = sill * (1 + 1e-12)
        duals = np.linalg.solve(among, values.T[rows] * exists[..., None])
        toward = variogram.covariance(abs(wanted[span, None] - own[outage_of])) * exists[outage_of]
        estimates[:, span] = np.einsum("wi,wic->cw", toward, duals[outage_of])

        before, after = toward[:, [0, len(_CONTEXT)]].T / sill
        between = among[outage_of, 0, len(_CONTEXT)] / sill
        explained = before**2 + (after - between * before) ** 2 / np.maximum(1 - between**2, 1e-12)
        variances[span] = sill * np.maximum(1 - explained, 1e-12)
    return estimates, variances


def _forms(degrees: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """g for each of the `degrees` (terms,), at the `ratios` (lags, terms) of duration and scale."""
    polynomial = 1 + (degrees >= 1) * ratios + (degrees >= 2) * ratios**2 / 3
    return 1 - (degrees != _NUGGET) * polynomial * np.exp(-ratios)


def _distances(times: np.ndarray, values: np.ndarray, lag: int) -> tuple[float, float, float] | None:
    """Of readings `lag` apart that no outage parts: their usual duration, mean distance, and that from the chord."""
    middle = np.arange(lag, len(times) - lag, 1 + len(times) // _PAIRS)
    if len(middle) < _FEWEST_PAIRS:
        return None
    before = times[middle] - times[middle - lag]
    after = times[middle + lag] - times[middle]
    usual = np.partition(before, len(before) // 3)[len(before) // 3]
    is_usual = (abs(before - usual) <= 0.3 * before) & (abs(after - usual) <= 0.3 * after)
    if np.count_nonzero(is_usual) < _FEWEST_PAIRS:
        return None
    middle = middle[is_usual]
    durations = (before + after)[is_usual]
    centre = values.take(middle, axis=1)
    back = values.take(middle - lag, axis=1) - centre
    forth = values.take(middle + lag, axis=1) - centre
    from_chord = back + (forth - back) * (before[is_usual] / durations)
    return durations.mean() / 2, lengths_of(forth).mean(), lengths_of(from_chord).mean()
