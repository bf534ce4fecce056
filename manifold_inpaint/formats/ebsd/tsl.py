"""EDAX's conventions, in text and in HDF5: Bunge angles in radians, and how phases and unindexed points are marked."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import maps
from .phases import DeclaredPhase, tsl_symmetry, unique_axis

_MOST_UNDECLARED = 32
_NO_PHASE = (-1, 255)  # the same byte, with and without a sign


def declare(
    source: maps.Reader, number: int, name: str, codes: Sequence[str], lattice: Sequence[float]
) -> DeclaredPhase:
    """A phase with the symmetry of the first of its `codes` that is known."""
    symmetries = (tsl_symmetry(code, lattice) for code in codes)
    symmetry, two_fold = next((each for each in symmetries if each[0]), (None, None))
    if symmetry == "2/m" and (oblique := unique_axis(lattice)) not in (None, two_fold):
        source.warnings.append(
            f"{source.path}: the symmetry code of phase {number} puts its two-fold axis along {two_fold}, "
            f"which is used, but its lattice angles suggest {oblique}. `manifold.two_fold` settles it."
        )
    elif symmetry == "2/m" and two_fold is None:
        source.warnings.append(
            f"{source.path}: neither the symmetry code of phase {number} nor its lattice tells its two-fold axis, "
            "so z is used. `manifold.two_fold` settles it."
        )
    return DeclaredPhase(number, name, symmetry, two_fold, tuple(lattice[:6]))


def find_indexed(source: maps.Reader, angles: np.ndarray, candidates: np.ndarray | bool = True) -> np.ndarray:
    """Not those with a confidence below 0, or angles of 4π; nor those that EMSphInx skipped and left all zero."""
    sizes = np.abs(angles)
    confidence = _column(source, "ci", 1)
    quality = _column(source, "iq", 1)
    indexed = candidates & ~((confidence < 0) | (np.abs(sizes - 4 * math.pi) < 0.01).any(axis=1))
    if np.any(confidence > 0):
        indexed &= sizes.any(axis=1) | (confidence != 0) | (quality != 0)
    if (wild := ((sizes > 4 * math.pi) & np.isfinite(sizes)).any(axis=1) & indexed).any():
        raise source.fault(int(np.argmax(wild)), "an Euler angle is past 4π. This format must hold radians.")
    return indexed


def label(
    source: maps.Reader, declared: dict[int, DeclaredPhase], angles: np.ndarray, indexed: np.ndarray
) -> np.ndarray:
    """Set the source's phases from those `declared`, by number, and return each point's label.

    `angles` are (points, 3) in radians, and `indexed` marks the points that have a solution.
    """
    numbers = np.where(indexed, _column(source, "phase", 0), -1)
    numbers[np.isin(numbers, [mark for mark in _NO_PHASE if mark not in declared])] = -1
    if not declared and np.isin(numbers, range(2, _MOST_UNDECLARED + 1)).any():
        declared = {number: DeclaredPhase(number) for number in range(1, _MOST_UNDECLARED + 1)}
    elif len(declared) > 1 and source.counts_from_zero(
        declared, numbers, (_column(source, "ci", 1) > 0) & angles.any(axis=1)
    ):
        declared = {number - 1: replace(phase, number=number - 1) for number, phase in declared.items()}
    if len(declared) > 1:
        offset = int(0 in declared)
        source.phases = {number + offset: phase for number, phase in sorted(declared.items())}
        return source.labels_from(numbers, {-1: 0, 0: 0} | {number: number + offset for number in declared})
    # The only phase is numbered 0 by EDAX and 1 by others. Filled points get what the measured ones have.
    phase = next(iter(declared.values()), DeclaredPhase(1))
    labels = source.labels_from(numbers, {-1: 0, 0: 1, 1: 1, phase.number: 1})
    source.phases = {1: replace(phase, number=int(numbers.max(initial=0)))}
    return labels


def _column(source: maps.Reader, key: str, default: float) -> np.ndarray:
    return source.values_of(key).astype(float) if key in source.columns else np.array(default, float)
