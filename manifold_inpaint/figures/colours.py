"""The colours of a panel's cells."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap

from ..manifolds.appearance.base import Appearance, Scale
from .content import Panel

MISSING = (0.74, 0.74, 0.74)
OUTSIDE = (1.0, 1.0, 1.0)
OUTLINE = "#111111"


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


def of_cells(panel: Panel, strength: float) -> np.ndarray:
    """RGB (rows, columns, 3). A strength below 1 fades the points towards white."""
    image = np.where(panel.domain[..., None], MISSING, OUTSIDE)
    for look, where in panel.groups():
        image[where] = 1 - strength * (1 - of_points(look, panel.cells.points[where]))
    return image


def contrasting(colours: np.ndarray) -> np.ndarray:
    """For each RGB row, a much darker or much lighter shade of it."""
    luminance = colours @ [[0.3], [0.59], [0.11]]
    return np.where(luminance > 0.33, 0.35 * colours, 0.7 + 0.3 * colours)
