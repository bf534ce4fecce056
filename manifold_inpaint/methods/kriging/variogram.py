"""A covariance that depends on distance alone, fitted to the known pixels.

    k(h) = a₀ [h = 0] + Σ_j a_j exp(-h² / 2ℓ_j²),   ℓ_j = 1, 2, 4, …,   a_j ≥ 0

Such a sum is valid in any dimension, and can follow noise, turbulence and a smooth trend at once. It is fitted by the
restricted likelihood of Patterson and Thompson (1971).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from ...compiled import threads

ROUNDS = 7
"""Of the fit. More hardly change the prediction."""
PLATE_ROUNDS = 5
PLATE_SMOOTHING = 24
"""A thin plate gets so many times its fitted noise: to a plate that spans a wide hole, roughness is noise too."""

_LEAST_NOISE = 1e-11
"""As a share of the whole variance. It keeps the systems regular."""
_CHUNK = 8192


def squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(n, m) between places (n, axes) and (m, axes)."""
    return cdist(first, second, "sqeuclidean")


@dataclass(frozen=True)
class Covariance:
    noise: float
    """a₀"""
    lengths: np.ndarray
    variances: np.ndarray
    """The ℓ_j, and their a_j."""

    def __call__(self, squares: np.ndarray) -> np.ndarray:
        """k - k(0) without the noise, at these squared distances. Subtracting k(0) keeps the digits."""
        flat = squares.ravel()
        total = np.empty(squares.size)
        for span in threads.spans(len(flat), _CHUNK):
            total[span] = self.variances @ _gaussians(flat[span], self.lengths)
        return total.reshape(squares.shape)


def _gaussians(squares: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """(lengths, *squares.shape): m = exp(-h² / 2ℓ²) - 1.

    Halving ℓ raises 1 + m to the fourth power, so one exponential serves all lengths.
    """
    result = np.empty((len(lengths), *squares.shape))
    result[-1] = np.expm1(squares * (-0.5 / lengths[-1] ** 2))
    for j in reversed(range(len(lengths) - 1)):
        squared = result[j + 1] * (result[j + 1] + 2)
        np.multiply(squared, squared + 2, out=result[j])
    return result


def fit(places: np.ndarray, values: np.ndarray, thin_plate: bool = False) -> Covariance:
    """Maximise the restricted likelihood of sets of pixels: `places` (sets, n, axes), `values` (sets, n, channels).

    Only differences from a set's first pixel count. A thin plate has a_j ∝ ℓ_j², so that only its noise is fitted.
    """
    squares = np.stack([squared_distances(each, each) for each in places])
    octaves = np.ceil(np.log2(max(squares.max(), 4)) / 2)
    lengths = 2.0 ** np.arange(octaves + (6 if thin_plate else 2))
    # (terms, lengths): what each fitted term adds to the a_j. The start, with all terms at 1, is a rough field.
    shapes = lengths[None] ** 2 if thin_plate else np.diag(lengths**1.5)
    variances = np.append(0.1, np.ones(len(shapes)))
    differences = values[:, 1:] - values[:, :1]
    size = abs(differences).max(initial=0)
    if size > 1e-12 * abs(values).max():
        noise = np.broadcast_to(np.eye(places.shape[1]), (1, *squares.shape))
        terms = np.concatenate([noise, np.tensordot(shapes, _gaussians(squares, lengths), 1)])
        terms = terms[..., 1:, :] - terms[..., :1, :]
        terms = terms[..., 1:] - terms[..., :1]
        for _ in range(PLATE_ROUNDS if thin_plate else ROUNDS):
            variances = np.maximum(_improved(variances, terms, differences / size), 1e-14)
            variances[0] = max(variances[0], _LEAST_NOISE * (variances[1:] @ shapes).sum())
    smoothing = PLATE_SMOOTHING if thin_plate else 1
    return Covariance(float(variances[0] * smoothing), lengths, variances[1:] @ shapes)


def _improved(variances: np.ndarray, terms: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """One round for the a_j in K = Σ a_j K_j, from the `terms` K_j (j, sets, n, n) and y (sets, n, channels).

    Each set has a scale s of its own. a_j is multiplied by  Σ_sets yᵀ K⁻¹ K_j K⁻¹ y / s  over  Σ_sets tr(K⁻¹ K_j),
    which is 1 at the maximum.
    """
    flat = terms.reshape(len(terms), -1)
    inverses = _inverses((variances @ flat).reshape(terms.shape[1:]))
    whitened = inverses @ differences
    scales = abs(np.einsum("snc,snc->s", whitened, differences))[:, None, None] / differences.shape[1]
    floored = scales + 0.05 * scales.mean() + 1e-300  # a set that is nearly constant says little
    seen = flat @ ((whitened / floored) @ whitened.swapaxes(1, 2)).ravel()
    expected = flat @ (inverses * (scales / floored)).ravel()
    variances = variances * np.clip(seen / np.maximum(expected, 1e-300), 0.1, 10)
    return variances / variances.sum()


def _inverses(matrices: np.ndarray) -> np.ndarray:
    """Of positive definite `matrices` (sets, n, n), by Cholesky's factors. Zeros for one that rounding has spoilt."""
    roots = np.zeros_like(matrices)
    for matrix, root in zip(matrices, roots, strict=True):
        factor, status = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not status:
            root.T[:] = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return roots @ roots.swapaxes(1, 2)
