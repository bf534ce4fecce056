"""The colours of a panel's pixels."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap

from ..manifolds.appearance.base import Appearance, Scale
from .panels import Panel

MISSING = (0.74, 0.74, 0.74)
OUTSIDE = (1.0, 1.0, 1.0)
_CHUNK = 2**16  # points coloured at once, which bounds the temporary arrays


def colour_map(scale: Scale) -> Colormap:
    if isinstance(scale.colours, str):
        return colormaps[scale.colours]
    return LinearSegmentedColormap.from_list(scale.title, scale.colours)


def of_points(look: Appearance, points: np.ndarray) -> np.ndarray:
    """RGB (N, 3)."""
    shades = np.nan_to_num(look.shade(points[:, look.columns]))
    if isinstance(look.key, Scale):
        return colour_map(look.key)((shades - look.key.low) / (look.key.high - look.key.low))[:, :3]
    return shades.clip(0, 1)


def of_panel(panel: Panel) -> np.ndarray:
    """RGB (pixels, 3)."""
    shades = np.array([OUTSIDE, MISSING], np.float32)[panel.domain.astype(np.uint8)]
    for look, where in panel.groups():
        rows = np.flatnonzero(where)
        for part in np.split(rows, range(_CHUNK, len(rows), _CHUNK)):
            shades[part] = of_points(look, panel.points[part])
    return shades


def contrasting(colours: np.ndarray) -> np.ndarray:
    """For each RGB row, a much darker or much lighter shade of it."""
    luminance = colours @ [[0.3], [0.59], [0.11]]
    return np.where(luminance > 0.4, 0.22 * colours, 0.8 + 0.2 * colours)
