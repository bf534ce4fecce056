"""One panel of a signal: curves over shaded gaps."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from ..manifolds.appearance.base import Curves
from . import colours, marks, ticks
from .marks import Area, Mark, Stroke
from .panels import Panel
from .views.base import Signal, View

GAP = Area("missing in the input", (0.88, 0.88, 0.88))
PARTIAL_GAP = Area("some of the curves missing", (0.93, 0.92, 0.97))
_MOST_CURVES = 6
_MOST_DOTS = 200  # with more samples, only those get a dot that have no neighbour to be joined to
_SHADING_DOTS = 4000
_DATE_LABEL = 4.5  # the room that one needs, in ems


def curves(panel: Panel) -> Curves:
    """Each named curve at every pixel of the `panel`; NaN where nothing is shown."""
    found: Curves = {}
    for appearance, where in panel.groups(with_partial=True):
        for name, values in list(appearance.curves(panel.points[where]).items())[:_MOST_CURVES]:
            found.setdefault(name, np.full(where.size, np.nan))[where] = values
    return found


def with_continuous_signs(rows: Sequence[list[Panel]]) -> list[list[Panel]]:
    """`rows` of the panels of each view, in which quaternions and axes do not jump to their negatives.

    The signs follow on from each other in a view's most complete panel. Its other panels, and its detail, match that.
    """
    changed = []
    places = reference = np.empty(0)
    for row in rows:
        view = row[0].view
        assert isinstance(view, Signal)
        unsigned = [panel for panel in row if all(each.is_unsigned for each in panel.appearances.values())]
        complete = max(unsigned, key=lambda panel: np.count_nonzero(panel.shown), default=None)
        if complete is None or not complete.shown.any():
            changed.append(row)
            continue
        points = complete.points[complete.shown]
        signs = np.cumprod(np.append(1, _signs(points[1:], points[:-1])))
        if view.is_detail and len(places):
            nearest = reference[np.searchsorted(places, view.places[complete.shown]).clip(max=len(places) - 1)]
            signs *= np.sign(np.sum(signs * _signs(points, nearest)) + 0.5).astype(int)
        places = view.places[complete.shown]
        reference = signs[:, None] * points
        nearest = reference[np.searchsorted(places, view.places).clip(max=len(places) - 1)]
        matched = {id(panel): _signs(panel.points, nearest)[:, None] * panel.points for panel in unsigned}
        changed.append([replace(panel, points=matched.get(id(panel), panel.points)) for panel in row])
    return changed


def strokes(panels: Sequence[Panel]) -> dict[str, Stroke]:
    """A colour for each name of a curve in `panels`."""
    names = dict.fromkeys(name for panel in panels for name in curves(panel))
    return {name: Stroke(name, f"C{number}", 0.8) for name, number in zip(names, itertools.cycle(range(10)))}


@dataclass(frozen=True)
class ValueAxis:
    """The y of some panels that are to be compared."""

    limits: tuple[float, float]
    turn: tuple[float, float] | None = None
    """For angles: where their values wrap round."""
    seam: float = 0.0
    """Where the drawn angles wrap round instead, so that a wind about north does not leap from edge to edge."""

    @classmethod
    def of(cls, panels: Sequence[Panel]) -> "ValueAxis":
        """One that holds all the curves of `panels`, which share their appearances."""
        turn = next(iter(panels[0].appearances.values())).turn
        lines = [curve for panel in panels for curve in curves(panel).values()] or [np.zeros(1)]
        axis = cls((0.0, 1.0), turn, turn[0] if turn else 0.0)
        if axis.is_in_degrees:
            seams = [replace(axis, seam=axis.seam + eighth * axis.period / 8) for eighth in (0, 4, 2, 6, 1, 3, 5, 7)]
            axis = min(seams, key=lambda each: sum(len(each.wraps(each.drawn(line))) for line in lines))
        values = axis.drawn(np.concatenate(lines))
        low = float(np.nanmin(values))
        high = float(np.nanmax(values))
        is_constant = high - low <= 1e-9 * abs(high)
        margin = (abs(high) / 2 or 1.0) if is_constant else 0.08 * (high - low)
        return replace(axis, limits=(low - margin, high + margin))

    @property
    def period(self) -> float:
        return self.turn[1] - self.turn[0] if self.turn else np.inf

    @property
    def is_in_degrees(self) -> bool:
        return self.period in (180, 360)

    def drawn(self, values: np.ndarray) -> np.ndarray:
        """The y of a curve's `values`."""
        return (values - self.seam) % self.period + self.seam if self.is_in_degrees else values

    def wraps(self, y: np.ndarray) -> np.ndarray:
        """The positions in `y` before which it leaps across the seam."""
        return 1 + np.flatnonzero(np.abs(np.diff(y)) > self.period / 2)

    def label(self, axis: Axis) -> None:
        """Put ticks on Matplotlib's `axis`. Those of angles name the values in the user's own range."""
        if self.turn and self.is_in_degrees:
            start = self.turn[0]
            steps = ticks.DEGREE_STEPS if np.ptp(self.limits) > 60 else ticks.DECIMAL_STEPS
            axis.set_major_locator(MaxNLocator(5, steps=steps))
            axis.set_major_formatter(lambda y, _: f"{(y - start) % self.period + start:.6g}°".replace("-", "−"))
            return
        numbers = ScalarFormatter()
        numbers.set_powerlimits((-2, 4))  # longer labels have no room
        axis.set(major_locator=MaxNLocator(4, steps=ticks.DECIMAL_STEPS), major_formatter=numbers)


def draw(axes: Axes, panel: Panel, vertical: ValueAxis, styles: Mapping[str, Stroke], weight: float) -> list[Mark]:
    """Fill `axes` with the `panel` on the `vertical` axis, and return the marks that this has used.

    `styles` has a stroke for each curve, which is drawn `weight` times as wide.
    """
    view = panel.view
    assert isinstance(view, Signal)
    used = _shade_gaps(axes, panel, view, vertical.limits)
    for name, values in curves(panel).items():
        values = vertical.drawn(values)
        wraps = vertical.wraps(values)  # a line across one would show values that the signal never takes
        x = np.insert(view.places, wraps, np.nan)
        y = np.insert(values, wraps, np.nan)
        is_absent = np.pad(np.isnan(y), 1, constant_values=True)
        is_alone = is_absent[:-2] & is_absent[2:]
        dots = ~is_absent[1:-1] & (is_alone | (len(values) <= _MOST_DOTS))
        style = styles[name]
        axes.plot(x, y, ".-", c=style.colour, markevery=dots, ms=2.4 * weight, lw=style.width * weight)
    axes.set(xlim=view.box[:2], ylim=vertical.limits)
    vertical.label(axes.yaxis)
    return used


def mark_detail(axes: Axes, detail: View, weight: float) -> list[Mark]:
    """Frame the part of `axes` that the `detail` shows, in lines that are `weight` times the usual width."""
    left, right, _, _ = detail.box
    bottom, top = axes.get_ylim()
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
    return marks.put(axes, marks.DETAIL, corners, 0.6 * weight)


def label_x(axes: Axes, view: Signal, width: float) -> str:
    """Put ticks along the bottom of `axes` that are `width` ems wide, and return the name of the `view`'s x."""
    ends = np.array(view.box[:2])
    if not view.has_dates:
        ticks.put(axes.xaxis, ticks.choose(ends, width, overhang=1, whole=not view.axis_name))
        return view.axis_name
    most = max(int(width / _DATE_LABEL), 6)  # it finds none if it may have only few
    locator = dates.AutoDateLocator(minticks=most // 3, maxticks=most)
    formatter = dates.ConciseDateFormatter(locator)
    levels = [level for level in locator.tick_values(*dates.num2date(ends)) if ends[0] <= level <= ends[1]]
    found = list(zip((levels - ends[0]) / np.ptp(ends), formatter.format_ticks(levels) if levels else [], strict=True))
    ticks.put(axes.xaxis, ticks.thinned(found, width, overhang=1))
    return _with_dates(view.axis_name, view.places[[0, -1]])


def _with_dates(name: str, ends: np.ndarray) -> str:
    """The `name` of a time axis with the days of its `ends`, which ticks such as "12:00" leave open."""
    days = dict.fromkeys(f"{day:%Y-%m-%d}" for day in dates.num2date(ends))
    return ", ".join(filter(None, [name, " to ".join(days)]))


def _shade_gaps(axes: Axes, panel: Panel, view: Signal, vertical: tuple[float, float]) -> list[Mark]:
    left, right, _, _ = view.box
    is_empty = panel.holes & np.isnan(panel.measured).all(axis=1)
    is_partial = panel.holes & ~is_empty
    shades = np.array([colours.OUTSIDE, GAP.colour, PARTIAL_GAP.colour])[is_empty + 2 * is_partial]
    nearest = np.searchsorted((view.places[1:] + view.places[:-1]) / 2, np.linspace(left, right, _SHADING_DOTS))
    axes.imshow(shades[None, nearest], extent=(left, right, *vertical), aspect="auto", interpolation="none")
    return [mark for mark, where in [(GAP, is_empty), (PARTIAL_GAP, is_partial)] if where.any()]


def _signs(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(n,): −1 where one of the `points` (n, width) lies nearer to the negative of its row of `others`, else 1."""
    return np.where((points * others).sum(axis=1) < 0, -1, 1)
