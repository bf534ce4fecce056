"""Where a filled phase gains a whole turn round four pixels. These are the loops that the report counts."""

import numpy as np

from .subject import Subject
from .views.base import Mosaic, View

_CHUNK = 2**19  # loops read at once


def find(subject: Subject, view: View) -> np.ndarray:
    """Rows (x, y, turns), from every pixel under the view and not only from those that it shows.

    The turns are Σ wrap(φ[k+1] − φ[k]) / 2π, counted anticlockwise on the page.
    """
    found = [np.empty((0, 3))]
    if not isinstance(view, Mosaic) or view.cut is None or view.hexagonal or subject.bearings.is_thinned:
        return found[0]
    window, axes, filled = view.cut.window, view.cut.axes, subject.filled
    rows, columns = (window[axis] for axis in axes)
    plane = np.moveaxis(filled[tuple(slice(part.start, part.stop) for part in window)], axes, (-2, -1))
    plane = plane.reshape(rows.stop - rows.start, columns.stop - columns.start)
    first = np.ravel_multi_index([part.start for part in window], filled.shape)
    down, across = (int(np.prod(filled.shape[axis + 1 :])) for axis in axes)
    left, right, bottom, top = view.box
    sense = np.sign((right - left) * (top - bottom))
    whole = np.flatnonzero(plane[:-1, :-1] & plane[:-1, 1:] & plane[1:, 1:] & plane[1:, :-1])
    for start in range(0, len(whole), _CHUNK):
        loops = np.column_stack(np.divmod(whole[start : start + _CHUNK], columns.stop - columns.start - 1))
        corners = (first + loops @ (down, across))[:, None] + [0, across, across + down, down]
        pixels, places = np.unique(corners, return_inverse=True)
        phases = np.asarray(subject.points[pixels])[places.reshape(-1, 4), 0]
        turns = -sense * np.rint((np.roll(phases, -1, axis=1) - phases) / (2 * np.pi)).sum(1)
        centres = (loops + (rows.start + 0.5, columns.start + 0.5)) @ view.cut.steps
        found.append(np.column_stack([centres, turns])[np.abs(turns) > 0])
    return np.concatenate(found)
