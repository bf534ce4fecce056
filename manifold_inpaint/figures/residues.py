"""Where an estimated phase gains a whole turn round four pixels. These are the loops that the report counts."""

import numpy as np

from .subject import Rows, Subject
from .views.base import Raster, View

_CHUNK = 2**19  # loops read at once


def find(subject: Subject, phases: Rows, view: View) -> np.ndarray:
    """Rows (x, y, turns), from every pixel under the `view` and not only from those that it shows.

    The turns are Σ wrap(φ[k+1] − φ[k]) / 2π, counted anticlockwise on the page (Goldstein, Zebker and Werner, 1988).
    `phases` are the φ of the `subject`'s result or of its draw.
    """
    found = [np.empty((0, 3))]
    if not isinstance(view, Raster) or view.grid_plane is None or view.hexagonal or subject.coordinates.is_subsampled:
        return found[0]
    window = view.grid_plane.window
    axes = view.grid_plane.axes
    shape = subject.known.shape
    rows, columns = (window[axis] for axis in axes)
    estimated = subject.estimated[tuple(slice(part.start, part.stop) for part in window)]
    estimated = np.moveaxis(estimated, axes, (-2, -1)).reshape(rows.stop - rows.start, columns.stop - columns.start)
    is_loop = estimated[:-1, :-1] & estimated[:-1, 1:] & estimated[1:, 1:] & estimated[1:, :-1]

    first_pixel = np.ravel_multi_index([part.start for part in window], shape)
    down, across = (int(np.prod(shape[axis + 1 :])) for axis in axes)
    left, right, bottom, top = view.box
    handedness = np.sign((right - left) * (top - bottom))
    numbers = np.flatnonzero(is_loop)
    for start in range(0, len(numbers), _CHUNK):
        loops = np.column_stack(np.divmod(numbers[start : start + _CHUNK], is_loop.shape[1]))  # (n, row and column)
        corners = (first_pixel + loops @ (down, across))[:, None] + [0, across, across + down, down]
        pixels, places = np.unique(corners, return_inverse=True)
        angles = np.asarray(phases[pixels])[places.reshape(-1, 4), 0]
        turns = -handedness * np.rint((np.roll(angles, -1, axis=1) - angles) / (2 * np.pi)).sum(axis=1)
        centres = (loops + (rows.start + 0.5, columns.start + 0.5)) @ view.grid_plane.steps
        found.append(np.column_stack([centres, turns])[np.abs(turns) > 0])
    return np.concatenate(found)
