"""Orientations that are not quaternions: Euler angles, and frames of eigenvectors."""

import math
import re

import numpy as np

from ..formats import Source
from .draft import Draft
from .sample import share

_FLIPPED = 0.03  # of neighbours: more than grain boundaries would give
_SLACK = 1.001


def euler_unit(angles: np.ndarray, source: Source, given: bool) -> str | None:
    """The unit of (pixels, 3) numbers that are Bunge angles by their name or by their ranges; else None."""
    angles = angles[np.isfinite(angles).all(axis=1) & (np.abs(angles - 4 * math.pi) > 0.01).all(axis=1)]
    if not len(angles) or (source.dtype.kind != "f" and not given):
        return None
    unit, half_turn = ("radians", math.pi) if np.abs(angles).max() <= math.tau * _SLACK else ("degrees", 180.0)
    if given or re.search(
        "euler|bunge", f"{source.dataset} {source.path.name} {source.description.measurand.title}", re.IGNORECASE
    ):
        return unit
    first, tilt, second = angles.max(axis=0) / half_turn
    in_range = angles.min() >= 0 and max(first, second) <= 2 * _SLACK and 0.25 < tilt <= _SLACK
    # In degrees, past 255, or it could be a colour.
    return unit if in_range and min(first, second) > 0.25 and max(first, second) > 1.5 else None


def describe_frames(draft: Draft, pairs: np.ndarray, flat: bool, scaled_along: str | None, given: bool) -> bool:
    """Whether (pairs, 2, 3, 3) neighbouring matrices are eigenvectors, whose signs flip. If so, give their layout.

    `scaled_along` tells whether the columns or the rows have lengths of their own.
    """
    pairs = pairs.astype(float)
    cosines = {name: _cosines(pairs, axis) for name, axis in (("columns", 1), ("rows", 2))}
    alike = {name: share(np.abs(each).min(axis=1) > 0.9) for name, each in cosines.items()}
    is_evident = abs(alike["rows"] - alike["columns"]) > _FLIPPED
    axes = scaled_along or (max(alike, key=alike.__getitem__) if is_evident else "rows" if flat else "columns")
    flipped = share((np.abs(cosines[axes]).min(axis=1) > 0.9) & (cosines[axes].min(axis=1) < 0))
    mirrored = share(np.linalg.det(pairs[:, 0]) < 0)
    if not scaled_along and max(flipped, mirrored) <= _FLIPPED:
        return False
    if not given:
        doubt = "frames of three perpendicular vectors, taken for eigenvectors, whose signs mean nothing."
        draft.guess("manifold", {"name": "rotation", "symmetry": "mmm"}, doubt)
    note = "Where the three vectors lie in each matrix."
    if scaled_along or is_evident:
        draft.set("input.frame_axes", axes, note)
    else:
        draft.guess("input.frame_axes", axes, f"{note.lower()} Three vectors one after another are rows.")
    if scaled_along:
        draft.set("input.normalize", True, "Each vector stands for its direction. Filled ones have length 1.")
    return True


def _cosines(pairs: np.ndarray, axis: int) -> np.ndarray:
    """Between each vector and its neighbour's, for vectors along `axis` of (pairs, 3, 3): (pairs, 3)."""
    one, other = (each / np.linalg.norm(each, axis=axis, keepdims=True) for each in (pairs[:, 0], pairs[:, 1]))
    return np.nan_to_num((one * other).sum(axis=axis))
