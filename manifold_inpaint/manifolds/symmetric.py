"""Symmetric matrices as vectors of the same length: the lower triangle by rows, off-diagonal entries times √2."""

import numpy as np


def _layout(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.tril_indices(n)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def pack(matrices: np.ndarray) -> np.ndarray:
    """(..., n, n) to (..., n (n + 1) / 2)."""
    rows, columns, scale = _layout(matrices.shape[-1])
    return matrices[..., rows, columns] * scale


def unpack(vectors: np.ndarray, n: int) -> np.ndarray:
    """(..., n (n + 1) / 2) to (..., n, n)."""
    rows, columns, scale = _layout(n)
    matrices = np.empty((*vectors.shape[:-1], n, n))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / scale
    return matrices
