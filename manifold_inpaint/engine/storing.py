"""Put filled points back into the input's stored form."""

import numpy as np

from ..encodings import Phasors
from ..formats import Status
from .reading import status_of
from .spreading import spread_means
from .surveying import Survey


def store(survey: Survey, filled: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A copy of the input, with `points` at the `filled` pixels and the other missing ones marked."""
    encoding, layout, gaps = survey.encoding, survey.layout, survey.gaps
    values = np.array(survey.image.values, order="K")
    if len(points):
        exact = encoding.encode(points)
        if isinstance(encoding, Phasors):
            exact *= _amplitudes(survey, encoding, filled)[:, None]
        rows = encoding.cast(exact)
        status = status_of(survey.image, layout, filled)
        gaps.avoid(rows, exact, True if status is None else status != Status.MEASURED)
        layout.scatter(values, filled, rows)
    if survey.counts.unfilled and gaps.marker is not None:
        layout.pixels(values)[survey.missing & ~filled] = gaps.marker
    return values


def _amplitudes(survey: Survey, encoding: Phasors, filled: np.ndarray) -> np.ndarray:
    """A filled pixel's own amplitude if it has one, and otherwise one spread from the known pixels."""
    rows = survey.layout.gather(survey.image.values, filled)
    own = np.where(survey.gaps.find(rows), np.nan, encoding.amplitudes(rows))
    if (status := status_of(survey.image, survey.layout, filled)) is not None:
        own[status >= Status.BLANK] = np.nan
    if not np.isnan(own).any():
        return own
    known, around = survey.known, np.zeros(survey.topology.size)
    around[known.ravel()] = np.nan_to_num(encoding.amplitudes(survey.layout.gather(survey.image.values, known)), nan=1)
    spread_means(survey.topology, survey.depth, around)
    return np.where(np.isnan(own), around[filled.ravel()], own)
