"""What is known inside the gaps too."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formats import PointSource, SeveralArrays, Source
from .draft import Draft
from .files import open_as_meant

_PATTERN_QUALITY = {"bc": "band contrast", "iq": "image quality", "bs": "band slope"}
_FEWEST_LEVELS = 4
_FEWEST_GAPS = 20  # with which their levels can be counted


def describe_guides(draft: Draft, source: Source, given: Sequence[str]) -> None:
    """Each that is `given` is a file, or else a column of the input."""
    guides = [_guide(name, source) for name in given]
    reasons = ["Known inside the gaps too."] if given else []
    if (column := pattern_quality(source)) and {"column": column} not in guides:
        guides.append({"column": column})
        reasons.append(
            f"The {_PATTERN_QUALITY[column]} is measured at unindexed points too, and shows grain boundaries."
        )
    if guides:
        draft.set("guide", guides if len(guides) > 1 else guides[0], " ".join(reasons))
    if isinstance(axis := draft.get("input.stack"), int) and source.shape[axis] > 1 and not source.timeline:
        draft.set("input.joint", True, "Images that resemble each other fill each other's gaps. It is faster without.")


def _guide(name: str, source: Source) -> object:
    columns = source.names if isinstance(source, PointSource) else source.crystal.columns if source.crystal else ()
    if not Path(name).exists() and (name in columns or name.lower() in columns):
        return {"column": name}
    try:
        with open_as_meant(Path(name)) as file:
            return {"path": file.path, "band": file.band} if file.band else file.path
    except SeveralArrays as several:
        raise InputError(f"{several} Leave out --guide, and add `guide` to the config.") from None


def pattern_quality(source: Source) -> str | None:
    """The first such column that varies, among the unindexed points too: some programs write 0 there."""
    crystal = source.crystal
    for column in (column for column in _PATTERN_QUALITY if crystal and column in crystal.columns):
        assert crystal is not None
        values = source.column(column)
        measured, unindexed = (
            values[np.isfinite(values) & where] for where in (crystal.labels > 0, crystal.labels == 0)
        )
        if _varies(measured) and (len(unindexed) < _FEWEST_GAPS or _varies(unindexed)):
            return column
    return None


def _varies(values: np.ndarray) -> bool:
    return len(np.unique(values)) >= _FEWEST_LEVELS
