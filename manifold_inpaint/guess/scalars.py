"""Plain numbers: are they angles, and in what unit?"""

import math
import re

import numpy as np

from ..encodings.angles import SLACK
from ..formats import Source
from .draft import Draft

_TURNS = (
    *((0, turn) for turn in (1, 180, 256, 360, 4096, 65536)),
    *((-half, half) for half in (1, 90, 180, 2048, 4096, 32768)),
)
_BAND = 0.15  # of the values' span
_DEGREES = r"deg(rees?)?([ _]t(rue)?)?|°"
_MAY_BE_ANGLES = rf"{_DEGREES}|rad(ians?)?|cycles?|turns?|1|-|none|unknown|unitless|dimensionless|phase"  # as units
_DIRECTIONS = r"direction|azimuth|aspect|bearing|heading|phase|hue|(?<![a-z])[a-z]?dir(?![a-z])"


def guess_angles(draft: Draft, values: np.ndarray, source: Source, given: bool) -> None:
    """Set the manifold, unless circle is `given`, and the range of values that are angles."""
    name, unit = (
        f"{source.dataset or source.path.name} {source.description.measurand.title}".lower(),
        (source.description.measurand.unit or "1").lower(),
    )
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    span, extent = high - low, f"The values run from {low:.4g} to {high:.4g}"
    named = bool(re.search("wrap|phase|angle", name)) and "unw" not in name
    radians = any(_holds(start, start + math.tau, low, high) for start in (-math.pi, 0))
    expected = span > 0.75 * math.tau if radians else named or given
    wraps = 0 < span < math.inf and _wrapping(values, low, span) > (0.2 if expected else 1.5)
    turn = next((turn for turn in _TURNS if _holds(*turn, low, high) and span > 0.9 * (turn[1] - turn[0])), None)

    degrees = next((each for each in ((0, 360), (-180, 180)) if _holds(*each, low, high)), None)
    doubt = "Unwrapped phase is euclidean; for angles use circle, with `input.range` unless they are radians."

    if not given and not re.fullmatch(_MAY_BE_ANGLES, unit) and not (wraps and (radians or turn)):
        draft.guess("manifold", "euclidean", f"{extent.lower()}, in {source.description.measurand.unit}. {doubt}")
        return
    if re.fullmatch(_DEGREES, unit) and degrees and (given or wraps or re.search(_DIRECTIONS, name)):
        draft.set("input.range", degrees, "The values that span one turn: the file says that they are degrees.")
        reason = f"{extent}: directions in degrees."
    elif radians and span > 0.75 * math.tau and (wraps or named):
        reason = f"{extent}: wrapped phase in radians."
    elif radians and span > 0.98 * math.tau:
        if not given:
            draft.guess("manifold", "circle", f"{extent.lower()}, as radians do. If they are no angles, use euclidean.")
        return
    elif wraps and turn:
        draft.guess("input.range", turn, "the values that span one turn, the upper end being the same as the lower.")
        reason = f"{extent}, and neighbours jump from one end to the other, as angles do."
    elif wraps:
        draft.guess(
            "input.range", "data", f"the file's extremes, {low:.4g} and {high:.4g}, are taken to span one turn."
        )
        reason = f"{extent}, and neighbours jump from one end to the other, as angles do."
    elif given:
        if turn and not radians:
            draft.guess("input.range", turn, "the values that span one turn.")
        return
    else:
        draft.guess("manifold", "euclidean", f"{extent.lower()} and do not wrap round. {doubt}")
        return
    if not given:
        draft.set("manifold", "circle", f"{reason} If they are no angles, use euclidean.")


def _holds(start: float, end: float, low: float, high: float) -> bool:
    return start - SLACK * (end - start) <= low and high <= end + SLACK * (end - start)


def _wrapping(values: np.ndarray, low: float, span: float) -> float:
    """How much more often one extreme borders on the other than on the middle: about 1 or less for noise."""
    scaled = (np.squeeze(values) - low) / span
    middle = np.abs(scaled - 0.5) < _BAND / 2
    if np.count_nonzero(middle) < 0.01 * np.isfinite(scaled).sum():
        return 0.0  # two levels with an edge between them
    zones = np.select([scaled < _BAND, middle, scaled > 1 - _BAND], [1, 2, 4], 0).astype(np.int8)
    across = halfway = 0
    for axis in range(zones.ndim):
        lines = np.moveaxis(zones, axis, 0)
        pairs = lines[1:] | lines[:-1]
        across += int(np.count_nonzero(pairs == 5))
        halfway += int(np.count_nonzero((pairs == 3) | (pairs == 6)))
    return 2 * across / max(halfway, 1) if across >= 3 else 0.0
