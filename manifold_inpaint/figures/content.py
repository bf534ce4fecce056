"""From subjects to the panels of a figure: what each one holds, and how it is coloured."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib import colormaps

from ..formats import Sites
from ..manifolds.appearance import flat
from ..manifolds.appearance.base import Appearance, Chart, Colour, Key, Scale, Swatches, bulk_range
from . import residues
from .panels import Block, Column, Panel
from .subject import Material, Rows, Subject
from .views import grids, sites
from .views.base import MOST_CELLS, Mosaic, View

_OF_POINTS = ("truth", "input", "result")
_SAMPLE = 20_000
_MOST_FACTORS, _MOST_GUIDES = 8, 4
_HEAT = ("#f4efe6", "#fbcf7d", "#f08a4b", "#c23a67", "#621a80", "#140b34")
_WRONG_PHASE = (0.1, 0.65, 0.75)


def arrange(subjects: Sequence[Subject]) -> list[Block]:
    """The first subject's truth, input and guides, and every subject's result, error and uncertainty."""
    first = subjects[0]
    columns = _Columns(subjects)
    by_kind = {kind: columns.of_kind(kind) for kind in first.panels or _available(first)}
    points = [column for kind in by_kind if kind in _OF_POINTS for column in by_kind[kind]]
    factors = _factors(first, points, columns.materials)
    errors = _coloured_errors([*by_kind.get("error", []), *by_kind.get("uncertainty", [])], factors)
    for kind in {"error", "uncertainty"} & set(by_kind):
        by_kind[kind] = [column for column in errors if column[0].kind == kind]
    leading = [column for each in by_kind.values() for column in each]
    if not points:
        return [Block("", leading)]

    blocks = [
        _points_block(points if number else leading, looks, columns.materials)
        for number, looks in enumerate(factors[:_MOST_FACTORS])
    ]
    if left_out := len(factors) - len(blocks):
        blocks[-1] = replace(blocks[-1], name=f"{blocks[-1].name} (the other {left_out} are not drawn)")
    return blocks + ([_phase_block(points, columns.materials)] if len(columns.materials) > 1 else [])


def _available(subject: Subject) -> list[str]:
    has_truth = subject.truth is not None
    kinds = {"truth": has_truth, "input": True, "guide": bool(subject.guides), "result": True, "error": has_truth}
    return [kind for kind, there in kinds.items() if there] + ["uncertainty"]  # which any subject may have


class _Columns:
    """Reads the pixels that the views show, each once."""

    def __init__(self, subjects: Sequence[Subject]) -> None:
        self._subjects, self._first = subjects, subjects[0]
        first = self._first
        self.materials = {0: Material("", first.manifold)} if first.labels is None else dict(first.materials)
        domain = np.broadcast_to(True, first.known.shape) if first.domain is None else first.domain
        holes = domain & ~first.known
        looks = first.manifold.appearances(first.manifold.origin[None], first.picture)
        self._has_residues = len(looks) == 1 and looks[0].has_residues
        views = _views(first, domain, holes, any(look.glyphs for look in looks))
        self._blanks = [_blank(view, domain, holes, first.manifold.grain_angle) for view in views]
        self._results = [[self._result(blank, subject) for blank in self._blanks] for subject in subjects]
        self._truth = [self._true(blank, first.truth) for blank in self._blanks] if first.truth is not None else []

    def of_kind(self, kind: str) -> list[Column]:
        first, several = self._first, len(self._subjects) > 1
        if kind == "truth":
            return [self._truth]
        if kind == "input":
            return [[self._damaged(result) for result in self._results[0]]]
        if kind == "guide":
            return [self._guide(name, rows) for name, rows in first.guides[:_MOST_GUIDES]]
        columns = []
        for subject, results in zip(self._subjects, self._results, strict=True):
            if kind == "result":
                column = [self._with_residues(result, subject) for result in results]
            elif kind == "error":
                column = [self._error(*pair) for pair in zip(results, self._truth, strict=True)]
            elif subject.uncertainty is not None:
                column = [_numbers(result, subject.uncertainty.flat[result.view.pixels]) for result in results]
            else:
                continue
            caption = f": {subject.caption}" if subject.caption and (several or kind == "result") else ""
            columns.append([replace(panel, kind=kind, title=kind.capitalize() + caption) for panel in column])
        return columns

    def _points(self, blank: Panel, rows: Rows, labels: np.ndarray | None) -> Panel:
        pixels = blank.view.pixels
        return replace(
            blank,
            points=np.asarray(rows[pixels], float),
            labels=blank.labels if labels is None else labels.flat[pixels],
            manifolds={label: material.manifold for label, material in self.materials.items()},
        )

    def _result(self, blank: Panel, subject: Subject) -> Panel:
        pixels = blank.view.pixels
        shown = blank.domain & (subject.known.flat[pixels] | subject.filled.flat[pixels])
        return replace(self._points(blank, subject.points, subject.labels), shown=shown)

    def _with_residues(self, result: Panel, subject: Subject) -> Panel:
        return replace(result, residues=residues.find(subject, result.view)) if self._has_residues else result

    def _damaged(self, result: Panel) -> Panel:
        return replace(result, kind="input", title="Damaged input", shown=result.shown & ~result.holes)

    def _true(self, blank: Panel, truth: Rows) -> Panel:
        first = self._first
        panel = self._points(blank, truth, first.labels if first.truth_labels is None else first.truth_labels)
        shown = np.zeros_like(blank.domain)
        for label, manifold in panel.manifolds.items():
            where = blank.domain & (panel.labels == label)
            shown[where] = manifold.contains(panel.points[where])
        return replace(panel, kind="truth", title="Truth", shown=shown)

    def _error(self, result: Panel, truth: Panel) -> Panel:
        """Label 1 marks the pixels of another phase than the truth's, which no distance joins to it."""
        compared = result.holes & result.shown & truth.shown
        distances = np.where(result.holes & ~compared, np.nan, 0.0)
        for label, manifold in result.manifolds.items():
            where = compared & (result.labels == label) & (truth.labels == label)
            distances[where] = manifold.distance(result.points[where], truth.points[where])
        return replace(_numbers(result, distances), labels=(compared & (result.labels != truth.labels)).astype(int))

    def _guide(self, name: str, rows: Rows) -> Column:
        column = []
        for blank in self._blanks:
            values = np.asarray(rows[blank.view.pixels], float)
            shown = blank.domain & (np.abs(values) < 1e100).all(1)
            column.append(replace(blank, kind="guide", title=f"Guide: {name}", points=values, shown=shown))
        look = flat.guide(_sample([column], 0, np.zeros(column[0].points.shape[1])), name)
        return [replace(panel, appearances={0: look}, keys=(look.key,)) for panel in column]


def _views(subject: Subject, domain: np.ndarray, holes: np.ndarray, has_glyphs: bool) -> list[View]:
    # Fewer panels are each printed larger, and together they take the same memory.
    most = round(MOST_CELLS * math.sqrt(4 / min(len(subject.panels), 4))) if subject.panels else MOST_CELLS
    if isinstance(subject.support, Sites):
        return sites.choose(subject.support, domain, holes, most)
    return grids.choose(subject.support, subject.bearings, domain, holes, has_glyphs, most)


def _blank(view: View, domain: np.ndarray, holes: np.ndarray, grain_angle: float | None) -> Panel:
    inside, missing = domain.flat[view.pixels], holes.flat[view.pixels]
    points, labels = np.empty((len(inside), 0)), np.zeros(len(inside), np.int8)
    return Panel("", "", view, inside, missing, points, inside, labels, grain_angle=grain_angle)


def _numbers(result: Panel, values: np.ndarray) -> Panel:
    shown, labels = result.shown & np.isfinite(values), np.zeros(len(values), np.int8)
    return replace(result, points=values[:, None].astype(float), shown=shown, labels=labels, manifolds={})


def _sample(columns: Sequence[Column], label: int, default: np.ndarray) -> np.ndarray:
    """Points from every panel, so that all share one scale."""
    parts = [np.empty((0, len(default)))]
    for panel in (panel for column in columns for panel in column):
        index = np.flatnonzero(panel.shown & (panel.labels == label))
        if index.size > _SAMPLE:  # a regular stride could fall in step with a pattern
            index = index[np.random.default_rng(0).integers(index.size, size=_SAMPLE)]
        parts.append(panel.points[index])
    sample = np.concatenate(parts)
    return sample if len(sample) else default[None]


def _factors(
    subject: Subject, columns: Sequence[Column], materials: Mapping[int, Material]
) -> list[dict[int, Appearance]]:
    """For each factor of the manifold, an appearance for each material."""
    looks = {
        label: each.manifold.appearances(_sample(columns, label, each.manifold.origin), subject.picture)
        for label, each in materials.items()
    }
    factors = [dict(zip(looks, factor, strict=True)) for factor in zip(*looks.values(), strict=True)]
    if len(factors) > 1:
        return factors
    return [{label: look.in_units(subject.units) if look.in_units else look for label, look in factors[0].items()}]


def _points_block(columns: Sequence[Column], looks: dict[int, Appearance], materials: Mapping[int, Material]) -> Block:
    keys = {look.key.title: _facing(look.key, columns[0][0].view) for look in looks.values()}
    if len(keys) > 1:  # phases of one symmetry share a key
        for title, key in keys.items():
            names = ", ".join(materials[label].name for label, look in looks.items() if look.key.title == title)
            keys[title] = replace(key, title=f"{title}\n{names}")

    def coloured(panel: Panel) -> Panel:
        return replace(panel, appearances=looks, keys=tuple(keys.values())) if panel.kind in _OF_POINTS else panel

    return Block(next(iter(looks.values())).name, [[coloured(panel) for panel in column] for column in columns])


def _facing(key: Key, view: View) -> Key:
    """A chart as it suits the view: a colour wheel's y points the way that the panel's does."""
    if isinstance(key, Chart) and key.all_round and isinstance(view, Mosaic) and view.light is not None:
        return key.all_round
    if isinstance(key, Chart) and key.follows_panel and view.plane[1, 1] * (view.box[3] - view.box[2]) > 0:
        return replace(key, image=key.image[::-1], labels={name: (x, 1 - y) for name, (x, y) in key.labels.items()})
    return key


def _plain(colour: Colour, key: Key, curves: Mapping[str, float]) -> Appearance:
    return Appearance(
        lambda points: np.tile(colour, (len(points), 1)),
        key,
        curves=lambda points: {name: np.full(len(points), level) for name, level in curves.items()},
    )


def _phase_block(columns: Sequence[Column], materials: Mapping[int, Material]) -> Block:
    palette = np.delete(colormaps["tab10"](np.arange(10))[:, :3], 7, axis=0)  # its grey would mean missing
    colours = {label: tuple(palette[index % len(palette)]) for index, label in enumerate(materials)}
    key = Swatches("phase:", {f"{label} {each.name}".strip(): colours[label] for label, each in materials.items()})
    looks = {label: _plain(colours[label], key, {"phase": label}) for label in materials}
    return Block("phases", [[replace(panel, appearances=looks, keys=(key,)) for panel in each] for each in columns])


def _coloured_errors(columns: Sequence[Column], factors: Sequence[Mapping[int, Appearance]]) -> list[Column]:
    """True and expected errors share one scale, so that they can be compared."""
    panels = [panel for column in columns for panel in column]
    if not panels:
        return []
    own = next(iter(factors[0].values()))
    unit, factor = (own.unit, own.per_distance) if len(factors) == 1 else ("", 1.0)
    values = np.concatenate([panel.points[panel.holes & panel.shown & (panel.labels == 0), 0] for panel in panels])
    kinds = {panel.kind for panel in panels}
    name = "true and expected error" if len(kinds) > 1 else "error" if "error" in kinds else "expected error"
    name, high = (f"{name} ({unit})" if unit else name), factor * bulk_range(np.append(values, 0.0))[1]
    scale, wrong = Scale(name, _HEAT, 0.0, high), Swatches("", {"wrong phase": _WRONG_PHASE})
    looks = {
        0: Appearance(lambda points: factor * points[:, 0], scale, curves=lambda points: {name: factor * points[:, 0]}),
        1: _plain(_WRONG_PHASE, wrong, {}),
    }
    keys: tuple[Key, ...] = (scale, wrong) if any(panel.labels.any() for panel in panels) else (scale,)
    return [[replace(panel, appearances=looks, keys=keys) for panel in column] for column in columns]
