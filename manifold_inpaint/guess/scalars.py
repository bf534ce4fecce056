"""Plain numbers: are they angles, and in what unit?"""

import math
import re

import numpy as np

from ..encodings.angles import SLACK
from ..formats import Source
from ..pipeline.facts import facts_of, is_compass, title_of
from .draft import Draft

_TURNS = (
    *((0, turn) for turn in (1, 180, 256, 360, 4096, 65536)),
    *((-half, half) for half in (1, 90, 180, 2048, 4096, 32768)),
)
_BAND = 0.15  # of the values' span
_FEWEST_LEVELS = 4  # near each end of a turn; with fewer they may be two plateaus
_SAMPLE = 100_000
_MAY_BE_ANGLES = re.compile(r"rad(ians?)?|1|-|none|unknown|unitless|dimensionless|phase")  # as units
_OTHER_ANGLES = re.compile("phase|hue")  # names of angles that wrap, beside the compass's
_DEGREE_TURNS = ((0, 360), (-180, 180))
_RADIAN_TURNS = ((-math.pi, math.pi), (0, math.tau))
_DOUBT = "Unwrapped phase is euclidean; for angles use circle, with `input.range` unless they are radians."


def guess_angles(draft: Draft, values: np.ndarray, source: Source, given: bool) -> None:
    """Set the manifold, unless circle is `given`, and the range of `values` that are angles. They are NaN at gaps."""
    facts = facts_of(source)
    unit = source.description.measurand.unit or "1"
    name = f"{title_of(source)} {'' if source.dataset else source.path.name.lower()}"
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    span = high - low
    extent = f"The values run from {low:.4g} to {high:.4g}"
    is_named = bool(re.search("wrap|phase|angle", name)) and "unw" not in name
    radians = next((turn for turn in _RADIAN_TURNS if _holds(turn, low, high)), None)
    degrees = next((turn for turn in _DEGREE_TURNS if _holds(turn, low, high)), None)
    turn = next((turn for turn in _TURNS if _holds(turn, low, high) and span > 0.9 * (turn[1] - turn[0])), None)
    is_expected = span > 0.75 * math.tau if radians else is_named or given
    wraps = 0 < span < math.inf and _wrapping(values, low, span) > (0.2 if is_expected else 1.5)
    wraps = wraps or _clusters_at_the_ends(values, radians or degrees)
    is_unit_of_angles = facts.turn is not None or bool(_MAY_BE_ANGLES.fullmatch(unit.lower()))

    if not given and not is_unit_of_angles and not (wraps and (radians or turn)):
        draft.guess("manifold", "euclidean", f"{extent.lower()}, in {unit}. {_DOUBT}")
        return
    if facts.turn == (0, 360) and degrees and (given or wraps or is_compass(name) or _OTHER_ANGLES.search(name)):
        draft.set("input.range", degrees, "The values that span one turn: the file says that they are degrees.")
        reason = f"{extent}: directions in degrees."
    elif radians and span > 0.75 * math.tau and (wraps or is_named):
        reason = f"{extent}: wrapped phase in radians."
    elif radians and span > 0.98 * math.tau:
        if not given:
            draft.guess("manifold", "circle", f"{extent.lower()}, as radians do. If they are no angles, use euclidean.")
        return
    elif wraps and turn:
        draft.guess("input.range", turn, "the values that span one turn, the upper end being the same as the lower.")
        reason = f"{extent}, and neighbours jump from one end to the other, as angles do."
    elif degrees and not radians and is_compass(name):
        draft.guess("input.range", degrees, "the values that span one turn, if they are degrees.")
        reason = f"{extent}, and by their name they are directions."
    elif wraps:
        doubt = f"the file's extremes, {low:.4g} and {high:.4g}, are taken to span one turn."
        draft.guess("input.range", "data", doubt)
        reason = f"{extent}, and neighbours jump from one end to the other, as angles do."
    elif given:
        if turn and not radians:
            draft.guess("input.range", turn, "the values that span one turn.")
        return
    else:
        draft.guess("manifold", "euclidean", f"{extent.lower()} and do not wrap round. {_DOUBT}")
        return
    if not given:
        draft.set("manifold", "circle", f"{reason} If they are no angles, use euclidean.")


def _clusters_at_the_ends(values: np.ndarray, turn: tuple[float, float] | None) -> bool:
    """Whether they keep near both ends of a turn and pass smoothly from one to the other, as northerly winds do."""
    if turn is None:
        return False
    scaled = (np.squeeze(values) - turn[0]) / (turn[1] - turn[0])
    if min(len(np.unique(scaled[near][:_SAMPLE])) for near in (scaled < _BAND, scaled > 1 - _BAND)) < _FEWEST_LEVELS:
        return False
    steps = np.concatenate([np.abs(np.diff(scaled, axis=axis)).ravel() for axis in range(scaled.ndim)])
    across = 1 - steps[steps > 0.5]  # the short way round
    return len(across) >= 3 and bool(np.median(across) < min(3 * np.mean(steps[steps <= 0.5]), _BAND / 2))


def _holds(turn: tuple[float, float], low: float, high: float) -> bool:
    slack = SLACK * (turn[1] - turn[0])
    return turn[0] - slack <= low and high <= turn[1] + slack


def _wrapping(values: np.ndarray, low: float, span: float) -> float:
    """How much more often one extreme borders on the other than on the middle: about 1 or less for noise.

    The `values` run from `low` over `span`.
    """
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
