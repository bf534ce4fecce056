"""Oxford Instruments' conventions, in text, binary and HDF5: phase 0 is unindexed, and crystal X lies along a*."""

import math
from dataclasses import replace

import numpy as np

from . import maps
from .phases import DeclaredPhase

NO_SOLUTION = 3  # the error code in .ctf and .crc, where 0 is success


def label(source: maps.Reader, declared: dict[int, DeclaredPhase], angles: np.ndarray, success: int = 0) -> np.ndarray:
    """Set the source's phases, and return each point's label. `success` is the error code of an indexed point.

    A point with a phase and angles is indexed whatever its error code: that is how Oxford's own cleaning leaves it.
    But DREAM.3D gives an unindexed point a phase, and marks it by an error code and angles of zero.
    """
    numbers = source.values_of("phase").astype(float)
    failed = source.values_of("error") != success if "error" in source.columns else np.zeros(len(numbers), bool)
    solved = angles.any(axis=1) & ~failed & (source.values_of("bands") > 0 if "bands" in source.columns else False)
    source.phases = declared
    if source.counts_from_zero(declared, numbers, solved):
        source.phases = {label: replace(phase, number=label - 1) for label, phase in declared.items()}
        labels = source.labels_from(numbers, {-1: 0, 255: 0} | {label - 1: label for label in declared})
        labels[failed & (numbers == 0)] = 0
    else:
        labels = source.labels_from(
            np.nan_to_num(numbers, posinf=np.inf), {0: 0} | {label: label for label in declared}
        )
    labels[failed & ~angles.any(axis=1)] = 0
    sizes = np.abs(angles)
    if (wild := ((sizes > 4 * math.pi) & np.isfinite(sizes)).any(axis=1) & (labels > 0)).any():
        raise source.fault(int(np.argmax(wild)), "an Euler angle is past 720°. Correct or remove the point.")
    return labels
