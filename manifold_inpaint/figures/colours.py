"""The colours of a panel's pixels."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap

from ..manifolds.appearance.base import Appearance, ColourBar
from .panels import Panel

MISSING = (0.74, 0.74, 0.74)
PARTIAL = (0.86, 0.84, 0.92)
OUTSIDE = (1.0, 1.0, 1.0)
_CHUNK = 2**16  # points coloured at once, which bounds the temporary arrays


def colour_map(bar: ColourBar) -> Colormap:
    if isinstance(bar.colours, str):
        return colormaps[bar.colours]
    return LinearSegmentedColormap.from_list(bar.title, bar.colours)


def of_points(appearance: Appearance, points: np.ndarray) -> np.ndarray:
    """RGB (n, 3) for `points` (n, width). A band that is NaN adds no light."""
    values = np.nan_to_num(appearance.colour(points))
    key = appearance.key
    if isinstance(key, ColourBar):
        return colour_map(key)((values - key.low) / (key.high - key.low))[:, :3]
    return values.clip(0, 1)


def of_panel(panel: Panel) -> np.ndarray:
    """RGB (pixels, 3)."""
    colours = np.array([OUTSIDE, MISSING], np.float32)[panel.domain.astype(np.uint8)]
    colours[panel.partial] = PARTIAL
    for appearance, where in panel.groups(with_partial=is_by_band(panel)):
        rows = np.flatnonzero(where)
        for part in np.split(rows, range(_CHUNK, len(rows), _CHUNK)):
            colours[part] = of_points(appearance, panel.points[part])
    return colours


def is_by_band(panel: Panel) -> bool:
    """Whether the `panel` can colour a pixel by those of its bands that it has."""
    return all(appearance.is_by_band for appearance in panel.appearances.values())


def contrasting(colours: np.ndarray) -> np.ndarray:
    """For each of the `colours` (n, 3), a much darker or much lighter shade of it."""
    luminance = colours @ [[0.3], [0.59], [0.11]]
    return np.where(luminance > 0.4, 0.22 * colours, 0.8 + 0.2 * colours)
