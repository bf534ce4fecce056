"""One panel of a one-dimensional signal: curves over shaded gaps."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from . import colours, ticks
from .marks import Area, Stroke
from .panels import Panel
from .sheet import Sheet
from .views.base import Signal

GAP = Area("missing in the input", (0.88, 0.88, 0.88))
_MOST_CURVES = 6
_MOST_DOTS = 200
_SHADE_DOTS = 4000


def curves(panel: Panel) -> dict[str, np.ndarray]:
    """Each named curve at every pixel; NaN where nothing is shown."""
    found: dict[str, np.ndarray] = {}
    for look, where in panel.groups():
        for name, values in list(look.curves(panel.points[where][:, look.columns]).items())[:_MOST_CURVES]:
            found.setdefault(name, np.full(where.size, np.nan))[where] = values
    return found


def strokes(panels: Sequence[Panel]) -> dict[str, Stroke]:
    """A colour for each name of a curve."""
    names = dict.fromkeys(name for panel in panels for name in curves(panel))
    return {name: Stroke(name, f"C{number}", 0.8) for name, number in zip(names, itertools.cycle(range(10)))}


def limits(panels: Sequence[Panel]) -> tuple[float, float]:
    """A vertical range that holds all of the panels' curves."""
    values = np.concatenate([curve for panel in panels for curve in curves(panel).values()] or [np.zeros(1)])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.08 * (high - low) if high - low > 1e-9 * abs(high) else abs(high) / 2 or 1.0
    return low - margin, high + margin


def draw(
    axes: Axes, panel: Panel, vertical: tuple[float, float], styles: Mapping[str, Stroke], sheet: Sheet, is_last: bool
) -> None:
    assert isinstance(panel.view, Signal)
    x, (left, right) = panel.view.places, panel.view.box[:2]
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, np.linspace(left, right, _SHADE_DOTS))
    shade = np.where(panel.holes[None, nearest, None], GAP.colour, colours.OUTSIDE)
    axes.imshow(shade, extent=(left, right, *vertical), aspect="auto", interpolation="none")
    for name, values in curves(panel).items():
        # A line across a wrap, or any such leap, would show values that the signal never takes.
        leaps = 1 + np.flatnonzero(np.abs(np.diff(values)) > 0.6 * (vertical[1] - vertical[0]))
        along, broken = np.insert(x.astype(float), leaps, np.nan), np.insert(values, leaps, np.nan)
        absent = np.pad(np.isnan(broken), 1, constant_values=True)
        dots = ~absent[1:-1] & ((absent[:-2] & absent[2:]) | (x.size <= _MOST_DOTS))
        colour = styles[name].colour if name in styles else "C0"
        axes.plot(along, broken, ".-", c=colour, markevery=dots, ms=2.4 * sheet.weight, lw=0.8 * sheet.weight)
    found = ticks.along(np.array([left, right]), sheet.width - 7, overhang=1)
    found = [(at, label) for at, label in found if panel.view.name or "." not in label]  # an index is whole
    axes.set_xticks([left + at * (right - left) for at, _ in found], [label for _, label in found])
    numbers = ScalarFormatter()
    numbers.set_powerlimits((-2, 4))  # longer labels have no room
    axes.yaxis.set(major_locator=MaxNLocator(4, steps=[1, 2, 5, 10]), major_formatter=numbers)
    axes.yaxis.get_offset_text().set_fontsize(sheet.em)
    axes.tick_params(labelsize=sheet.em, labelbottom=is_last, length=0.3 * sheet.em, width=0.5 * sheet.weight, pad=2)
    axes.set(xlim=(left, right), ylim=vertical)
