"""Gives panels their appearances and keys. Panels that are to be compared share theirs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps

from ..manifolds import Manifold
from ..manifolds.appearance import differences, flat
from ..manifolds.appearance.base import Appearance, Colour, Curves, Key, KeyImage, Swatches
from .panels import Column, Panel
from .subject import CrystalPhase, Subject
from .views.base import Raster, View

_SAMPLE = 20_000  # points of a panel that set its colour scale
_WRONG_PHASE = (0.1, 0.65, 0.75)


@dataclass(frozen=True)
class Factor:
    """One factor of a product, or the whole of any other manifold. Each mapping is by the label of a phase."""

    name: str
    manifolds: Mapping[int, Manifold]
    appearances: Mapping[int, Appearance]

    @property
    def appearance(self) -> Appearance:
        """That of any phase, for what they all share: units and columns."""
        return next(iter(self.appearances.values()))

    def part_of(self, panel: Panel) -> Panel:
        """The `panel` with only this factor's coordinates, and so with only its holes."""
        columns = self.appearance.columns
        sites = None if panel.site_points is None else panel.site_points[:, columns]
        return replace(panel, points=panel.points[:, columns], measured=panel.measured[:, columns], site_points=sites)


def factors_of(subject: Subject, columns: Sequence[Column]) -> list[Factor]:
    """Those of the `subject`'s manifold, with colours that span the points in `columns`."""
    appearances = {}
    manifolds = {}
    for label, phase in subject.by_label.items():
        sample = _sample(columns, label, phase.manifold.origin)
        appearances[label] = phase.manifold.appearances(sample, subject.picture)
        manifolds[label] = getattr(phase.manifold, "factors", [phase.manifold])
    any_phase = next(iter(appearances.values()))
    is_product = len(any_phase) > 1
    factors = []
    for number, appearance in enumerate(any_phase):
        units = subject.units.of_factor(appearance.columns) if is_product else subject.units
        factors.append(
            Factor(
                (units.quantity or appearance.name) if is_product else "",
                {label: own[number] for label, own in manifolds.items()},
                {label: own[number].in_units(units) for label, own in appearances.items()},
            )
        )
    return factors


def points(columns: Sequence[Column], factor: Factor, phases: Mapping[int, CrystalPhase]) -> list[Column]:
    """One `factor` of `columns` of the image's own points. Of the `phases`, those of one symmetry share a key."""
    if not columns:
        return []
    appearances = factor.appearances
    keys = {each.key.title: _facing(each.key, columns[0][0].view) for each in appearances.values()}
    if len(keys) > 1:
        for title, key in keys.items():
            names = ", ".join(phases[label].name for label, each in appearances.items() if each.key.title == title)
            keys[title] = replace(key, title=f"{title}\n{names}")
    return _coloured(_mapped(factor.part_of, columns), appearances, *keys.values())


def removed(columns: Sequence[Column], factor: Factor) -> list[Column]:
    """From `columns` of results, what denoising took from one `factor`: the step log_result(input) at each pixel."""
    if not columns:
        return []
    origin = next(iter(factor.manifolds.values())).origin[None]
    names = list(_steps(factor, next(iter(factor.manifolds)), origin, origin))

    def of_steps(result: Panel) -> Panel:
        result = factor.part_of(result)
        steps = np.full((len(result.points), len(names)), np.nan)
        for label in factor.manifolds:
            where = result.shown & ~result.holes & (result.labels == label)
            steps[where] = np.transpose(
                list(_steps(factor, label, result.points[where], result.measured[where]).values())
            )
        return result.with_values(steps)

    columns = _mapped(of_steps, columns)
    sample = _sample(columns, 0, np.zeros(len(names)))
    if names == ["length"]:
        appearance = differences.distances(sample, "removed: distance", factor.appearance.unit)
    else:
        appearance = differences.components(sample, names, "removed", factor.appearance.unit)
    return _coloured(columns, {0: appearance}, appearance.key)


def errors(columns: Sequence[Column], factors: Sequence[Factor]) -> list[Column]:
    """`columns` of true and expected errors, on one scale. Those of several `factors` have no one unit."""
    if not columns:
        return []
    unit = factors[0].appearance.unit if len(factors) == 1 else ""
    per_distance = factors[0].appearance.per_distance if len(factors) == 1 else 1.0
    columns = _mapped(lambda panel: replace(panel, points=per_distance * panel.points), columns)
    panels = [panel for column in columns for panel in column]
    kinds = {panel.kind for panel in panels}
    title = "true and expected error" if len(kinds) > 1 else "error" if "error" in kinds else "expected error"
    sample = np.concatenate([panel.points[panel.points > 0] for panel in panels])  # zero is where nothing was estimated
    appearance = differences.distances(sample, title, unit)
    if not any(panel.labels.any() for panel in panels):
        return _coloured(columns, {0: appearance}, appearance.key)
    wrong = _plain(_WRONG_PHASE, Swatches("", {"wrong phase": _WRONG_PHASE}), {})
    return _coloured(columns, {0: appearance, 1: wrong}, appearance.key, wrong.key)


def guide(column: Column, name: str) -> Column:
    """The `column` of the guide that has this `name`."""
    appearance = flat.guide(_sample([column], 0, np.zeros(column[0].points.shape[1])), name)
    return _coloured([column], {0: appearance}, appearance.key)[0]


def phases(columns: Sequence[Column], by_label: Mapping[int, CrystalPhase]) -> list[Column]:
    """`columns` of a crystal map, with a plain colour for each of the phases `by_label`."""
    palette = np.delete(colormaps["tab10"](np.arange(10))[:, :3], 7, axis=0)  # its grey would mean missing
    colours = {label: tuple(palette[index % len(palette)]) for index, label in enumerate(by_label)}
    key = Swatches("phase:", {f"{label} {each.name}".strip(): colours[label] for label, each in by_label.items()})
    return _coloured(columns, {label: _plain(colours[label], key, {"phase": label}) for label in by_label}, key)


def _steps(factor: Factor, label: int, starts: np.ndarray, ends: np.ndarray) -> Curves:
    """The signed components of the steps between points (n, width); their length if a colour cannot hold them all."""
    appearance = factor.appearances[label]
    tangents = appearance.per_distance * factor.manifolds[label].log(starts, ends)
    components = appearance.signed(starts, tangents)
    if len(components) > differences.MOST_COMPONENTS:
        return {"length": np.linalg.norm(tangents, axis=1)}
    return components


def _mapped(change: Callable[[Panel], Panel], columns: Sequence[Column]) -> list[Column]:
    return [[change(panel) for panel in column] for column in columns]


def _coloured(columns: Sequence[Column], appearances: Mapping[int, Appearance], *keys: Key) -> list[Column]:
    return _mapped(lambda panel: replace(panel, appearances=appearances, keys=keys), columns)


def _sample(columns: Sequence[Column], label: int, default: np.ndarray) -> np.ndarray:
    """Points with this `label` from every panel; or if there are none, the `default` one."""
    parts = [np.empty((0, len(default)))]
    for panel in (panel for column in columns for panel in column):
        index = np.flatnonzero(panel.shown & (panel.labels == label))
        if index.size > _SAMPLE:  # a regular stride could fall in step with a pattern
            index = index[np.random.default_rng(0).integers(index.size, size=_SAMPLE)]
        parts.append(panel.points[index])
        if panel.site_points is not None:
            parts.append(panel.site_points[~np.isnan(panel.site_points).any(axis=1)])
    sample = np.concatenate(parts)
    return sample if len(sample) else default[None]


def _facing(key: Key, view: View) -> Key:
    """A key as it suits the view: a colour wheel's y points the way that the panel's does."""
    if not isinstance(key, KeyImage):
        return key
    if key.for_surface and isinstance(view, Raster) and view.light is not None:
        return key.for_surface
    _, _, bottom, top = view.box
    if key.follows_panel and view.plane[1, 1] * (top - bottom) > 0:
        return replace(key, image=key.image[::-1], labels={name: (x, 1 - y) for name, (x, y) in key.labels.items()})
    return key


def _plain(colour: Colour, key: Key, levels: Mapping[str, float]) -> Appearance:
    """One `colour` for every point, and along a signal a constant curve at each of the `levels`."""
    return Appearance(
        lambda points: np.tile(colour, (len(points), 1)),
        key,
        curves=lambda points: {name: np.full(len(points), level) for name, level in levels.items()},
    )
