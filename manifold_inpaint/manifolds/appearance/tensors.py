"""Positive definite matrices of order 2 and 3, each a row of its entries."""

import math
from collections.abc import Callable

import numpy as np

from .. import symmetric
from . import glyphs
from .base import Appearance, ColourBar, Curves, Plane, robust_range
from .directions import direction_key

# The hue map of Bergmann and Tenbrinck, from red for a circle. It stops at magenta, short of being red again.
_HUES = ("#ff0000", "#ffff00", "#00ff00", "#00ffff", "#0000ff", "#ff00ff")


def plane_tensors(sample: np.ndarray) -> Appearance:
    """Ellipses coloured by geodesic anisotropy. `sample` (n, 4) sets the range of colours and sizes."""
    bar = ColourBar("geodesic anisotropy", _HUES, 0.0, max(robust_range(_geodesic_anisotropy(sample))[1], 0.01))
    return Appearance(
        _geodesic_anisotropy,
        bar,
        glyphs=_ellipses(sample),
        signed=_log_entries,
        needs_glyphs=True,
        has_solid_glyphs=True,
        curves=_entries,
    )


def space_tensors(sample: np.ndarray) -> Appearance:
    """Colour FA: the main eigenvector's direction colour, dimmed by FA. `sample` (n, 9) sets the sizes."""
    key = direction_key("colour FA: main direction,\nas bright as it is anisotropic")
    return Appearance(_colour_fa, key, glyphs=_ellipses(sample), has_solid_glyphs=True, curves=_entries)


def _matrices(points: np.ndarray) -> np.ndarray:
    order = math.isqrt(points.shape[1])
    return points.reshape(-1, order, order)


def _geodesic_anisotropy(points: np.ndarray) -> np.ndarray:
    """The distance to the nearest multiple of the identity."""
    eigenvalues = np.linalg.eigvalsh(_matrices(points))
    logs = np.log(np.maximum(eigenvalues / eigenvalues[:, -1:], 1e-16))
    return np.linalg.norm(logs - logs.mean(1, keepdims=True), axis=1)


def _colour_fa(points: np.ndarray) -> np.ndarray:
    """RGB (n, 3): |main eigenvector| times FA = √(3/2 · variance(λ) / mean(λ²))."""
    eigenvalues, eigenvectors = np.linalg.eigh(_matrices(points))
    eigenvalues /= eigenvalues[:, -1:]
    anisotropy = np.sqrt(1.5 * eigenvalues.var(1) / (eigenvalues**2).mean(1))
    return anisotropy[:, None] * np.abs(eigenvectors[:, :, -1])


def _ellipses(sample: np.ndarray) -> Callable[[np.ndarray, Plane], np.ndarray]:
    # In a brain the fluid's tensors are several times the tissue's, which would shrink to dots beside them.
    largest = np.linalg.eigvalsh(_matrices(sample))[:, -1]
    full_size = float(np.quantile(largest, 0.75))
    return lambda points, plane: glyphs.ellipses(_matrices(points), plane, full_size)


def _log_entries(points: np.ndarray, tangents: np.ndarray) -> Curves:
    """Those of tangent vectors (n, 3), which are about the relative changes of the entries."""
    return _entries(symmetric.unpack(tangents, 2).reshape(-1, 4))


def _entries(points: np.ndarray) -> Curves:
    matrices = _matrices(points)
    rows, columns = np.triu_indices(matrices.shape[1])
    return {"xyz"[row] + "xyz"[column]: matrices[:, row, column] for row, column in zip(rows, columns, strict=True)}
