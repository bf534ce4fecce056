"""Put filled points back into the input's stored form."""

import numpy as np

from ..encodings import Encoding, Gaps, Layout, Phasors
from ..formats import Status
from .image import Image
from .reading import status_of
from .spreading import spread_means
from .surveying import Survey


def store(survey: Survey, filled: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A copy of the input, with `points` at the `filled` pixels and the other missing ones marked."""
    encoding, layout, gaps = survey.encoding, survey.layout, survey.gaps
    values = np.array(survey.image.values, order="K")
    if len(points):
        amplitudes = _amplitudes(survey, encoding, filled) if isinstance(encoding, Phasors) else None
        rows = stored_rows(encoding, gaps, points, amplitudes, status_of(survey.image, layout, filled))
        layout.scatter(values, filled, rows)
    if survey.counts.unfilled and gaps.marker is not None:
        layout.pixels(values)[survey.missing & ~filled] = gaps.marker
    return values


def stored_rows(
    encoding: Encoding, gaps: Gaps, points: np.ndarray, amplitudes: np.ndarray | None, status: np.ndarray | None = None
) -> np.ndarray:
    """In the stored type, and none of them such that it would read as a gap."""
    exact = encoding.encode(points) if amplitudes is None else encoding.encode(points) * amplitudes[:, None]
    rows = encoding.cast(exact)
    gaps.avoid(rows, exact, True if status is None else status != Status.MEASURED)
    return rows


def own_amplitudes(image: Image, layout: Layout, encoding: Phasors, gaps: Gaps, where: np.ndarray) -> np.ndarray:
    """Those that the chosen pixels hold, as under a mask; NaN where there is none."""
    rows = layout.gather(image.values, where)
    own = np.where(gaps.find(rows), np.nan, encoding.amplitudes(rows))
    if (status := status_of(image, layout, where)) is not None:
        own[status >= Status.BLANK] = np.nan
    return own


def _amplitudes(survey: Survey, encoding: Phasors, filled: np.ndarray) -> np.ndarray:
    """A filled pixel's own amplitude if it has one, and otherwise one spread from the known pixels."""
    own = own_amplitudes(survey.image, survey.layout, encoding, survey.gaps, filled)
    if not np.isnan(own).any():
        return own
    known, around = survey.known, np.zeros(survey.topology.size)
    around[known.ravel()] = np.nan_to_num(encoding.amplitudes(survey.layout.gather(survey.image.values, known)), nan=1)
    spread_means(survey.topology, survey.depth, around)
    return np.where(np.isnan(own), around[filled.ravel()], own)
