"""Let a guide's relation to the image vary from place to place.

What the global prediction misses is regressed on a few inputs z, within a Gaussian window of cells:

    coefficients = (Σ w z zᵀ + ridge)⁻¹ Σ w z miss.

The window's width and the ridge are those that do best on each cell when it is left out of its own window.
"""

import numpy as np
from scipy import sparse, spatial

from ... import tuning

_WIDTHS, _RIDGES = (0.7, 1.6), (3, 30, 300)
_CELLS_IN_A_WINDOW = 37
_LEAST_GAIN = 0.005


class LocalRegression:
    def __init__(self, places: np.ndarray, inputs: np.ndarray, misses: np.ndarray, weights: np.ndarray) -> None:
        """Each array has a row for each pair of known pixels: (n, axes), (n, k), (n, columns) and (n,)."""
        self.units = np.sqrt((inputs**2).mean(axis=0)) + 1e-30
        inputs, weights, self.count = inputs / self.units, weights / weights.mean(), inputs.shape[1]
        centres, cell_of = _cells(places)
        pooling = sparse.csr_array((weights, (cell_of, np.arange(len(cell_of)))))
        both = np.hstack([inputs, misses])
        self.moments = np.stack([pooling @ (column[:, None] * both) for column in inputs.T], axis=1)
        """(cells, k, k + columns): each cell's Σ w z zᵀ, and beside it Σ w z miss."""
        self.tree = spatial.KDTree(centres)

        squares, products = self.moments[..., : self.count], self.moments[..., self.count :]
        gains = {}
        for width in _WIDTHS:
            sums = self._windowed(centres, width, leaving_out=True)
            for ridge in _RIDGES:
                found = self._solved(sums, ridge)
                gains[width, ridge] = (found * (2 * products - squares @ found)).sum()  # the fall in Σ w miss²
        self.width, self.ridge = max(gains, key=gains.__getitem__)
        self.helps = gains[self.width, self.ridge] > _LEAST_GAIN * (weights @ (misses**2).sum(axis=1))

    def __call__(self, places: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """(n, columns): the misses that it predicts."""
        centres, cell_of = _cells(places)
        coefficients = self._solved(self._windowed(centres, self.width, leaving_out=False), self.ridge)
        return np.einsum("ek,ekc->ec", inputs / self.units, coefficients[cell_of])

    def _windowed(self, centres: np.ndarray, width: float, leaving_out: bool) -> np.ndarray:
        distances, near = self.tree.query(centres, range(1, min(self.tree.n, _CELLS_IN_A_WINDOW) + 1))
        window = np.exp(-0.5 * (distances / width) ** 2) * (distances > 0 if leaving_out else 1)
        starts = np.arange(len(near) + 1) * near.shape[1]
        matrix = sparse.csr_array((window.ravel(), near.ravel(), starts), (len(near), self.tree.n))
        return (matrix @ self.moments.reshape(self.tree.n, -1)).reshape(len(near), *self.moments.shape[1:])

    def _solved(self, sums: np.ndarray, ridge: float) -> np.ndarray:
        return np.linalg.solve(sums[..., : self.count] + ridge * np.eye(self.count), sums[..., self.count :])


def _cells(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The occupied cells' whole coordinates, and the cell of each place."""
    corners = np.floor(places / tuning.LOCAL_CELL).astype(np.int64)
    keys = (corners - corners.min(axis=0)) @ np.cumprod([1, *np.ptp(corners, axis=0)[:-1] + 1])
    _, first, cell_of = np.unique(keys, return_index=True, return_inverse=True)
    return corners[first], cell_of
