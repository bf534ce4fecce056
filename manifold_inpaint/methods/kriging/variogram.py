"""A covariance that depends on distance alone, fitted to the known pixels.

    k(h) = a₀ [h = 0] + Σ_j a_j exp(-h² / 2ℓ_j²),   ℓ_j = 1, 2, 4, …,   a_j ≥ 0

Such a sum is valid in any dimension, and can follow noise, turbulence and a smooth trend at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ... import tuning
from ...compiled import threads

_ROUNDS, _PLATE_ROUNDS = 15, 5
_CHUNK = 8192
_LEAST_NOISE = 1e-11
"""As a share of the whole variance. It keeps the systems regular."""


def squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return cdist(first, second, "sqeuclidean")


@dataclass(frozen=True)
class Covariance:
    noise: float
    lengths: np.ndarray
    variances: np.ndarray

    def __call__(self, squares: np.ndarray) -> np.ndarray:
        """k - k(0) without the noise, at these squared distances. Subtracting k(0) keeps the digits.

        Halving ℓ raises exp(-h² / 2ℓ²) = 1 + m to the fourth power, so one exponential serves all lengths.
        """
        flat, total = squares.ravel(), np.zeros(squares.size)
        for span in threads.spans(len(flat), _CHUNK):
            m, part = np.expm1(flat[span] * (-0.5 / self.lengths[-1] ** 2)), total[span]
            for variance in self.variances[::-1]:
                part += variance * m
                m *= m + 2
                m *= m + 2
        return total.reshape(squares.shape)


def fit(places: np.ndarray, values: np.ndarray, thin_plate: bool = False) -> Covariance:
    """Maximise the restricted likelihood of sets of pixels: `places` (sets, n, axes), `values` (sets, n, channels).

    Only differences y from a set's first pixel count, and each set has a scale s of its own. With K = Σ a_j K_j, a
    round multiplies a_j by  Σ_sets yᵀ K⁻¹ K_j K⁻¹ y / s  over  Σ_sets tr(K⁻¹ K_j),  which is 1 at the maximum.
    A thin plate has a_j ∝ ℓ_j², so that only its noise is fitted.
    """
    squares = np.stack([squared_distances(each, each) for each in places])
    lengths = 2.0 ** np.arange(np.ceil(np.log2(max(squares.max(), 4)) / 2) + (6 if thin_plate else 2))
    shapes = lengths[None] ** 2 if thin_plate else np.diag(lengths**1.5)  # (parts, lengths); else start rough
    variances = np.append(0.1, np.ones(len(shapes)))
    differences = values[:, 1:] - values[:, :1]
    size = abs(differences).max(initial=0)
    if size > 1e-12 * abs(values).max():
        parts = np.tensordot(shapes, [np.expm1(squares * (-0.5 / length**2)) for length in lengths], 1)
        parts = np.concatenate([np.broadcast_to(np.eye(places.shape[1]), parts[:1].shape), parts])
        parts = parts[..., 1:, 1:] - parts[..., :1, 1:] - parts[..., 1:, :1] + parts[..., :1, :1]
        for _ in range(_PLATE_ROUNDS if thin_plate else _ROUNDS):
            variances = np.maximum(_improved(variances, parts, differences / size), 1e-14)
            variances[0] = max(variances[0], _LEAST_NOISE * (variances[1:] @ shapes).sum())
    noise = variances[0] * (tuning.PLATE_SMOOTHING if thin_plate else 1)
    return Covariance(float(noise), lengths, variances[1:] @ shapes)


def _improved(variances: np.ndarray, parts: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """`parts` (j, sets, n, n) are the K_j of the `differences` (sets, n, channels)."""
    flat = parts.reshape(len(parts), -1)
    inverse = np.linalg.inv((variances @ flat).reshape(parts.shape[1:]))
    whitened = inverse @ differences
    scales = abs(np.einsum("snc,snc->s", whitened, differences))[:, None, None] / differences.shape[1]
    floored = scales + 0.05 * scales.mean()  # a set that is nearly constant says little
    seen = flat @ (whitened @ whitened.swapaxes(1, 2) / floored).ravel()
    expected = flat @ (inverse * (scales / floored)).ravel()
    variances = variances * np.clip(seen / np.maximum(expected, 1e-300), 0.1, 10)
    return variances / variances.sum()
