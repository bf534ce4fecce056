"""One panel of a one-dimensional signal: curves over shaded gaps."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from . import colours
from .content import Panel

GAP = (0.88, 0.88, 0.88)
_MOST_CURVES = 6
_MOST_DOTS = 200


def curves(panel: Panel) -> dict[str, np.ndarray]:
    """Each named curve at every cell; NaN where nothing is shown."""
    found: dict[str, np.ndarray] = {}
    for look, where in panel.groups():
        for name, values in list(look.curves(panel.cells.points[where][:, look.columns]).items())[:_MOST_CURVES]:
            found.setdefault(name, np.full(where.size, np.nan))[where[0]] = values
    return found


def limits(panels: Sequence[Panel]) -> tuple[float, float]:
    """A vertical range that holds all of the panels' curves."""
    values = np.concatenate([curve for panel in panels for curve in curves(panel).values()] or [np.zeros(1)])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.08 * (high - low) if high - low > 1e-9 * abs(high) else abs(high) / 2 or 1.0
    return low - margin, high + margin


def draw(axes: Axes, panel: Panel, vertical: tuple[float, float]) -> None:
    view = panel.view
    x = view.pixels[view.axes[0]][0]
    half = view.steps[0, 0] / 2
    shade = np.where(panel.holes[..., None], GAP, colours.OUTSIDE)
    axes.imshow(shade, extent=(x[0] - half, x[-1] + half, *vertical), aspect="auto", interpolation="none")
    for name, values in curves(panel).items():
        # A line across a wrap, or any such leap, would show values that the signal never takes.
        leaps = 1 + np.flatnonzero(np.abs(np.diff(values)) > 0.6 * (vertical[1] - vertical[0]))
        along, broken = np.insert(x.astype(float), leaps, np.nan), np.insert(values, leaps, np.nan)
        absent = np.pad(np.isnan(broken), 1, constant_values=True)
        dots = ~absent[1:-1] & ((absent[:-2] & absent[2:]) | (x.size <= _MOST_DOTS))
        axes.plot(along, broken, ".-", markevery=dots, markersize=3, linewidth=0.9, label=name)
    axes.set(xlim=view.box[:2], ylim=vertical)
    axes.locator_params(axis="x", integer=True)
    axes.locator_params(axis="y", nbins=4)
    if axes.lines:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8, labelspacing=0.2)
