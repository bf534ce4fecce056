"""From scenes to the panels of a figure: what each one holds, and how it is coloured."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps

from ..manifolds.appearance.base import Appearance, Key, Scale, Swatches, bulk_range
from . import views
from .scene import Phase, Scene
from .views import View

_SAMPLE = 20_000
_MOST_FACTORS = 8
_HEAT = ("#f4efe6", "#fbcf7d", "#f08a4b", "#c23a67", "#621a80", "#140b34")


@dataclass(frozen=True)
class Cells:
    """The points of a view, as (rows, columns, width). Those that are not `shown` may be anything."""

    points: np.ndarray
    shown: np.ndarray
    labels: np.ndarray


@dataclass(frozen=True)
class Panel:
    title: str
    view: View
    cells: Cells
    appearances: Mapping[int, Appearance]
    """By phase label."""
    domain: np.ndarray
    holes: np.ndarray
    """The cells to outline."""
    is_uncertainty: bool = False

    def groups(self) -> list[tuple[Appearance, np.ndarray]]:
        """Each appearance, with the cells that it shows."""
        groups = [(look, self.cells.shown & (self.cells.labels == label)) for label, look in self.appearances.items()]
        return [(look, where) for look, where in groups if where.any()]


@dataclass(frozen=True)
class Block:
    """Panels that share their keys: a row for each view. A product has a block for each factor."""

    name: str
    rows: list[list[Panel]]
    keys: list[Key]
    uncertainty: Scale | None = None


def arrange(scenes: Sequence[Scene]) -> list[Block]:
    """The first scene's truth and input, then every scene's result, then their uncertainties."""
    first = scenes[0]
    domain = np.ones(first.grid.shape, bool) if first.domain is None else first.domain
    holes = domain & ~first.known
    phases = {0: Phase("", first.manifold)} if first.labels is None else dict(first.phases)
    probe = first.manifold.appearances(first.manifold.origin[None], first.picture)
    rows = []
    for view in views.choose(first.grid, domain, holes, any(look.glyphs for look in probe)):
        frame = domain[view.pixels], view.holes(holes)
        rows.append(
            [Panel(title, view, cells, {}, *frame) for title, cells in _columns(scenes, view, phases, frame[0])]
        )
    looks = {
        label: phase.manifold.appearances(_sample(rows, label, phase), first.picture) for label, phase in phases.items()
    }
    factors = [dict(zip(looks, factor, strict=True)) for factor in zip(*looks.values(), strict=True)]
    blocks = [_points_block(rows, factor, phases) for factor in factors[:_MOST_FACTORS]]
    if len(factors) > _MOST_FACTORS:
        blocks[-1] = replace(
            blocks[-1], name=f"{blocks[-1].name} (the other {len(factors) - len(blocks)} are not drawn)"
        )
    unit = next(iter(factors[0].values())).unit if len(factors) == 1 else ""
    blocks[0] = _with_uncertainty(blocks[0], scenes, unit)
    if len(phases) > 1:
        blocks.append(_phase_block(rows, phases))
    return blocks


def _titled(title: str, scene: Scene) -> str:
    return f"{title}: {scene.caption}" if scene.caption else title


def _columns(
    scenes: Sequence[Scene], view: View, phases: Mapping[int, Phase], domain: np.ndarray
) -> list[tuple[str, Cells]]:
    def cells(points: np.ndarray, shown: np.ndarray, labels: np.ndarray | None) -> Cells:
        picked = np.asarray(points.reshape(*view.grid.shape, -1)[view.pixels], float)
        return Cells(picked, shown & domain, np.zeros(view.shape, int) if labels is None else labels[view.pixels])

    first = scenes[0]
    results = [cells(s.points, s.known[view.pixels] | s.filled[view.pixels], s.labels) for s in scenes]
    columns = [("Damaged input", replace(results[0], shown=first.known[view.pixels] & domain))]
    columns += [(_titled("Result", scene), result) for scene, result in zip(scenes, results, strict=True)]
    if first.truth is not None:
        truth = cells(first.truth, domain, first.labels if first.truth_labels is None else first.truth_labels)
        for label, phase in phases.items():
            where = truth.shown & (truth.labels == label)
            truth.shown[where] = phase.manifold.contains(truth.points[where])
        columns.insert(0, ("Truth", replace(truth, shown=truth.shown & np.isin(truth.labels, list(phases)))))
    return columns


def _sample(rows: list[list[Panel]], label: int, phase: Phase) -> np.ndarray:
    """Points from every panel, so that all share one scale."""
    parts = []
    for cells in (panel.cells for row in rows for panel in row):
        index = np.flatnonzero(cells.shown & (cells.labels == label))
        if index.size > _SAMPLE:  # a regular stride could fall in step with a pattern
            index = index[np.random.default_rng(0).integers(index.size, size=_SAMPLE)]
        parts.append(cells.points.reshape(cells.shown.size, -1)[index])
    sample = np.concatenate(parts)
    return sample if len(sample) else phase.manifold.origin[None]


def _points_block(rows: list[list[Panel]], looks: dict[int, Appearance], phases: Mapping[int, Phase]) -> Block:
    keys = {look.key.title: look.key for look in looks.values()}  # phases of one symmetry share a key
    if len(keys) > 1:
        for title, key in keys.items():
            names = ", ".join(phases[label].name for label, look in looks.items() if look.key.title == title)
            keys[title] = replace(key, title=f"{title}\n{names}")
    name = next(iter(looks.values())).name
    return Block(name, [[replace(panel, appearances=looks) for panel in row] for row in rows], list(keys.values()))


def _phase_block(rows: list[list[Panel]], phases: Mapping[int, Phase]) -> Block:
    palette = np.delete(colormaps["tab10"](np.arange(10))[:, :3], 7, axis=0)  # its grey would mean missing
    colours = {label: tuple(palette[index % len(palette)]) for index, label in enumerate(phases)}
    key = Swatches("phase", {f"{label} {phases[label].name}".strip(): colours[label] for label in phases})

    def plain(label: int) -> Appearance:
        return Appearance(
            lambda points: np.tile(colours[label], (len(points), 1)),
            key,
            curves=lambda points: {"phase": np.full(len(points), label)},
        )

    looks = {label: plain(label) for label in phases}
    return Block("phases", [[replace(panel, appearances=looks) for panel in row] for row in rows], [key])


def _with_uncertainty(block: Block, scenes: Sequence[Scene], unit: str) -> Block:
    maps = [(scene, scene.uncertainty) for scene in scenes if scene.uncertainty is not None]
    if not maps:
        return block
    values = np.concatenate([errors[scene.filled] for scene, errors in maps])
    high = bulk_range(np.append(values[np.isfinite(values)], 0.0))[1]
    scale = Scale(f"expected error ({unit})" if unit else "expected error", _HEAT, 0.0, high)
    look = {0: Appearance(lambda points: points[:, 0], scale, curves=lambda points: {scale.title: points[:, 0]})}

    def panel(beside: Panel, scene: Scene, errors: np.ndarray) -> Panel:
        pixels = beside.view.pixels
        shown = (scene.known[pixels] | scene.filled[pixels]) & beside.domain & np.isfinite(errors[pixels])
        cells = Cells(errors[pixels][..., None].astype(float), shown, np.zeros(shown.shape, int))
        title = _titled("Uncertainty", scene) if len(scenes) > 1 else "Uncertainty"
        return replace(beside, title=title, cells=cells, appearances=look, is_uncertainty=True)

    rows = [row + [panel(row[0], *each) for each in maps] for row in block.rows]
    return Block(block.name, rows, block.keys, scale)
