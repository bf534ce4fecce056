"""Isolates Matplotlib: the user's settings neither change a figure nor are changed by it, and nothing is printed."""

from __future__ import annotations

import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE: dict[str, Any] = {
    "axes.edgecolor": "#444444",
    "text.hinting": "no_hinting",  # so that text is as wide in a PNG as it was measured
    "text.parse_math": False,  # a name may hold $
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays editable
    "svg.hashsalt": "mfinpaint",  # the same ids, and so the same bytes, each time
}
_WITHOUT_DATES: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_one_at_a_time = threading.Lock()  # Matplotlib's settings and fonts are shared by all threads


@contextmanager
def isolated() -> Iterator[None]:
    """Import Matplotlib, and draw with our own style."""
    with _one_at_a_time, _quiet():
        # Notebooks export a backend that a command in another environment lacks, and the import would fail on it.
        backend = os.environ.pop("MPLBACKEND", None)
        try:
            from matplotlib import style
        finally:
            if backend is not None:
                os.environ["MPLBACKEND"] = backend
        with style.context(["default", _STYLE]):
            yield


def save(figure: Figure, path: Path) -> None:
    """Write the `figure` in the format that the extension of `path` names."""
    kind = path.suffix.lower().removeprefix(".")
    with atomic.replacing(path) as temporary:
        figure.savefig(temporary, format=kind, dpi=figure.dpi, metadata=_WITHOUT_DATES[kind])


@contextmanager
def _quiet() -> Iterator[None]:
    """Drop remarks on a missing home folder, letters that the font lacks, crowded dates, and huge values."""
    loggers = [logging.getLogger(name) for name in ("matplotlib", "fontTools")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(), np.errstate(over="ignore", invalid="ignore"):
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not|AutoDateLocator was unable"
            )
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
