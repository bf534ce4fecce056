"""From subjects to the panels of a figure: which there are, and how they are coloured."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib import colormaps

from ..formats import Sites
from ..manifolds.appearance import flat
from ..manifolds.appearance.base import Appearance, Chart, Colour, Key, Scale, Swatches, bulk_range
from .panels import Block, Column, Panel
from .rows import Row, materials_of
from .subject import Material, Subject
from .views import grids, sites
from .views.base import MOST_CELLS, Mosaic, View

_OF_POINTS = ("truth", "input", "result")
_SAMPLE = 20_000
_MOST_FACTORS = 8
_HEAT = ("#f4efe6", "#fbcf7d", "#f08a4b", "#c23a67", "#621a80", "#140b34")
_WRONG_PHASE = (0.1, 0.65, 0.75)


def arrange(subjects: Sequence[Subject]) -> list[Block]:
    """The first subject's truth, input and guides, and every subject's result, error and uncertainty."""
    first, materials = subjects[0], materials_of(subjects[0])
    rows = _rows(subjects)
    by_kind = {
        kind: [list(column) for column in zip(*(row.panels(kind) for row in rows), strict=True)]
        for kind in first.panels or _available(first)
    }
    if "guide" in by_kind:
        by_kind["guide"] = [_coloured_guide(*each) for each in zip(by_kind["guide"], dict(first.guides), strict=False)]
    points = [column for kind in by_kind if kind in _OF_POINTS for column in by_kind[kind]]
    factors = _factors(first, points, materials)
    errors = _coloured_errors([*by_kind.get("error", []), *by_kind.get("uncertainty", [])], factors)
    for kind in {"error", "uncertainty"} & set(by_kind):
        by_kind[kind] = [column for column in errors if column[0].kind == kind]
    leading = [column for each in by_kind.values() for column in each]
    if not points:
        return [Block("", leading)]

    blocks = [
        _points_block(points if number else leading, looks, materials)
        for number, looks in enumerate(factors[:_MOST_FACTORS])
    ]
    if left_out := len(factors) - len(blocks):
        blocks[-1] = replace(blocks[-1], name=f"{blocks[-1].name} (the other {left_out} are not drawn)")
    return blocks + ([_phase_block(points, materials)] if len(materials) > 1 else [])


def _available(subject: Subject) -> list[str]:
    has_truth = subject.truth is not None
    kinds = {"truth": has_truth, "input": True, "guide": bool(subject.guides), "result": True, "error": has_truth}
    return [kind for kind, there in kinds.items() if there] + ["uncertainty"]  # which any subject may have


def _rows(subjects: Sequence[Subject]) -> list[Row]:
    first, wholes = subjects[0], [each.whole for each in subjects if each.whole]
    if len(wholes) < len(subjects):
        return [Row(view, subjects) for view in _views(first)]
    overview = _views(wholes[0])[0]
    detail = grids.as_detail(_views(first)[-1], first.bearings, overview, wholes[0].bearings)
    return [Row(overview, wholes), Row(detail, subjects)]


def _views(subject: Subject) -> list[View]:
    # Fewer panels are each printed larger, and together they take the same memory.
    most = round(MOST_CELLS * math.sqrt(4 / min(len(subject.panels), 4))) if subject.panels else MOST_CELLS
    domain = np.broadcast_to(True, subject.known.shape) if subject.domain is None else subject.domain
    holes = domain & ~subject.known
    if isinstance(subject.support, Sites):
        return sites.choose(subject.support, domain, holes, most)
    looks = subject.manifold.appearances(subject.manifold.origin[None], subject.picture)
    return grids.choose(subject.support, subject.bearings, domain, holes, any(look.glyphs for look in looks), most)


def _coloured_guide(column: Column, name: str) -> Column:
    look = flat.guide(_sample([column], 0, np.zeros(column[0].points.shape[1])), name)
    return [replace(panel, appearances={0: look}, keys=(look.key,)) for panel in column]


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
