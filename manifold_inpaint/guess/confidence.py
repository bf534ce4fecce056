"""A map that says how far each pixel can be trusted, with which `init` offers `confidence` and `denoise`."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..formats import PointSource, Source, extension, turn_to_match
from .draft import Draft
from .files import QUALITY_NAME, open_as_meant
from .guides import pattern_quality

_COLUMN = re.compile(r"confidence|quality|coh(erence)?|snr", re.IGNORECASE)
_BESIDE_PHASE = re.compile(r"coh|(?<![a-z])(cc|corr?|mag(nitude)?)(?![a-z])", re.IGNORECASE)  # in a file's name


def offer_confidence(draft: Draft, source: Source) -> None:
    """Call it once the manifold and the mask are drafted."""
    found = _column(source) or _thresholded(draft) or _array(source) or _file_beside(draft, source)
    if found:
        draft.offer("confidence", found, "To give the more reliable pixels more weight, in a fill or in denoising:")
        draft.offer("denoise", True, "To take the noise out of the known pixels too. Its level is measured:")


def _column(source: Source) -> dict[str, object] | None:
    names = [name for name in source.types if name not in source.chosen] if isinstance(source, PointSource) else []
    name = pattern_quality(source) or next(filter(_COLUMN.fullmatch, names), None)
    return {"column": name} if name else None


def _thresholded(draft: Draft) -> dict[str, object] | None:
    """The user's mask, if that was taken for a quality map."""
    mask = draft.get("mask")
    if not isinstance(mask, dict) or "below" not in mask or mask["path"] == draft.get("input.path"):
        return None
    return {key: value for key, value in mask.items() if key != "below"}


def _array(source: Source) -> dict[str, object] | None:
    """Another of the file's arrays, such as MintPy's coherence."""
    alike = (name for name, shape in source.arrays.items() if name != source.dataset and shape == source.shape)
    name = next(filter(QUALITY_NAME.search, alike), None)
    return {"path": source.path, "dataset": name} if name else None


def _file_beside(draft: Draft, source: Source) -> dict[str, object] | None:
    """For phase: the coherence or magnitude on the same grid whose name starts most like the input's."""
    is_phase = draft.get("manifold") == "circle" or re.search("unw|phase", source.path.name, re.IGNORECASE)
    if not is_phase or _BESIDE_PHASE.search(source.path.name):
        return None
    with suppress(OSError, InputError):
        paths = [path for path in sorted(source.path.parent.iterdir()) if _may_go_with(path, source.path)]
        if not paths:
            return None
        best = max(paths, key=lambda path: len(os.path.commonprefix([path.name, source.path.name])))
        with open_as_meant(best) as file:
            if file.shape == source.shape and turn_to_match(file, source) is None:
                return {"path": file.path, "band": file.band} if file.band else {"path": file.path}
    return None


def _may_go_with(path: Path, phase: Path) -> bool:
    """A date in its name must be in the phase's too, or it is another pair's."""
    is_same_pair = all(date in phase.name for date in re.findall(r"\d{6,}", path.name))
    return bool(_BESIDE_PHASE.search(path.name)) and extension(path) == extension(phase) and is_same_pair
