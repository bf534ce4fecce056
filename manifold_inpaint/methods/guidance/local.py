"""Let a guide's relation to the image vary from place to place.

The residuals r of the global prediction are regressed on a few inputs z, within a Gaussian window of cells:

    coefficients = (Σ w z zᵀ + ridge)⁻¹ Σ w z r.

The window's width and the ridge are those that do best on each cell when it is left out of its own window.
Brunsdon, Fotheringham and Charlton (1996), Geographically weighted regression.
"""

import numpy as np
from scipy import sparse, spatial

from ..sampling import at_most

CELL = 8
"""The side of the cells, in pixels."""
LEAST_GAIN = 0.005
"""The share of the squared residuals that it must explain, on cells that are left out."""

_WIDTHS = (0.7, 1.6)
_RIDGES = (3, 30, 300)
_CELLS_IN_A_WINDOW = 37
_MOST_JUDGED_CELLS = 2003


class LocalRegression:
    def __init__(self, places: np.ndarray, inputs: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> None:
        """Each array has a row for each pair of known pixels: (n, axes), (n, k), (n, columns) and (n,)."""
        self.units = np.sqrt((inputs**2).mean(axis=0)) + 1e-30
        self.count = inputs.shape[1]
        weights = weights / weights.mean()
        centres, cell_of = _cells(places)
        both = np.hstack([inputs / self.units, residuals])
        starts = np.arange(len(cell_of) + 1)
        poolings = (sparse.csc_array((weights * column, cell_of, starts)) for column in both.T[: self.count])
        self.moments = np.stack([pooling @ both for pooling in poolings], axis=1)
        """(cells, k, k + columns): each cell's Σ w z zᵀ, and beside it Σ w z r."""
        self.tree = spatial.KDTree(centres)

        judged = at_most(_MOST_JUDGED_CELLS, np.arange(len(centres)))
        squares = self.moments[judged, :, : self.count]
        products = self.moments[judged, :, self.count :]
        distances, near = self._around(centres[judged])
        gains = {}
        for width in _WIDTHS:
            sums = self._summed(near, np.exp(-0.5 * (distances / width) ** 2) * (distances > 0))
            for ridge in _RIDGES:
                found = self._solved(sums, ridge)
                gains[width, ridge] = (found * (2 * products - squares @ found)).sum()  # the fall in Σ w r²
        self.width, self.ridge = max(gains, key=gains.__getitem__)
        total = np.bincount(cell_of, weights * np.einsum("nc,nc->n", residuals, residuals))[judged].sum()
        self.helps = gains[self.width, self.ridge] > LEAST_GAIN * total

    def __call__(self, places: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """(n, columns): the residuals that it predicts at `places` (n, axes) from `inputs` (n, k)."""
        centres, cell_of = _cells(places)
        distances, near = self._around(centres)
        coefficients = self._solved(self._summed(near, np.exp(-0.5 * (distances / self.width) ** 2)), self.ridge)
        return np.einsum("nk,nkc->nc", inputs / self.units, coefficients.take(cell_of, axis=0))

    def _around(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.tree.query(centres, range(1, min(self.tree.n, _CELLS_IN_A_WINDOW) + 1))

    def _summed(self, near: np.ndarray, window: np.ndarray) -> np.ndarray:
        """The moments of the cells `near` (n, m), with the weights `window` (n, m)."""
        starts = np.arange(len(near) + 1) * near.shape[1]
        matrix = sparse.csr_array((window.ravel(), near.ravel(), starts), (len(near), self.tree.n))
        return (matrix @ self.moments.reshape(self.tree.n, -1)).reshape(len(near), *self.moments.shape[1:])

    def _solved(self, sums: np.ndarray, ridge: float) -> np.ndarray:
        return np.linalg.solve(sums[..., : self.count] + ridge * np.eye(self.count), sums[..., self.count :])


def _cells(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The occupied cells' whole coordinates (cells, axes), and the cell of each of the `places` (n, axes)."""
    corners = np.floor(places.T / CELL).astype(np.int64)
    keys = np.cumprod([1, *np.ptp(corners, axis=1)[:-1] + 1]) @ (corners - corners.min(axis=1, keepdims=True))
    _, first, cell_of = np.unique(keys, return_index=True, return_inverse=True)
    return corners.T[first], cell_of
