"""What each panel of one view holds, before it has colours."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..manifolds.base import LARGEST
from . import residues
from .panels import Panel
from .subject import Material, Rows, Subject
from .views.base import View

_MOST_GUIDES = 4


def materials_of(subject: Subject) -> dict[int, Material]:
    return {0: Material("", subject.manifold)} if subject.labels is None else dict(subject.materials)


class Row:
    """Reads the pixels that the view shows, each once."""

    def __init__(self, view: View, subjects: Sequence[Subject]) -> None:
        self._subjects, self._first, self._pixels = subjects, subjects[0], view.pixels
        first, count = self._first, len(view.pixels)
        inside = np.ones(count, bool) if first.domain is None else first.domain.flat[view.pixels]
        holes, labels = inside & ~first.known.flat[view.pixels], np.zeros(count, np.int8)
        angle = first.manifold.grain_angle
        self._blank = Panel("", "", view, inside, holes, np.empty((count, 0)), inside, labels, grain_angle=angle)

    def panels(self, kind: str) -> list[Panel]:
        if kind == "truth":
            return [self._truth]
        if kind == "input":
            result = self._results[0]
            return [replace(result, kind=kind, title="Damaged input", shown=result.shown & ~result.holes)]
        if kind == "guide":
            return [self._guide(name, rows) for name, rows in self._first.guides[:_MOST_GUIDES]]
        panels = []
        for subject, result in zip(self._subjects, self._results, strict=True):
            if kind == "result":
                panel = _with_residues(result, subject)
            elif kind == "error":
                panel = _error(result, self._truth)
            elif subject.uncertainty is not None:
                panel = _numbers(result, subject.uncertainty.flat[self._pixels])
            else:
                continue
            is_named = subject.caption and (len(self._subjects) > 1 or kind == "result")
            panels.append(replace(panel, kind=kind, title=kind.capitalize() + f": {subject.caption}" * bool(is_named)))
        return panels

    @cached_property
    def _results(self) -> list[Panel]:
        return [
            replace(
                self._points(subject.points, subject.labels),
                shown=self._blank.domain & (subject.known.flat[self._pixels] | subject.filled.flat[self._pixels]),
            )
            for subject in self._subjects
        ]

    @cached_property
    def _truth(self) -> Panel:
        first = self._first
        assert first.truth is not None
        panel = self._points(first.truth, first.labels if first.truth_labels is None else first.truth_labels)
        shown = np.zeros_like(panel.domain)
        for label, manifold in panel.manifolds.items():
            where = panel.domain & (panel.labels == label)
            shown[where] = manifold.contains(panel.points[where])
        return replace(panel, kind="truth", title="Truth", shown=shown)

    def _points(self, rows: Rows, labels: np.ndarray | None) -> Panel:
        return replace(
            self._blank,
            points=np.asarray(rows[self._pixels], float),
            labels=self._blank.labels if labels is None else labels.flat[self._pixels],
            manifolds={label: material.manifold for label, material in materials_of(self._first).items()},
        )

    def _guide(self, name: str, rows: Rows) -> Panel:
        values = np.asarray(rows[self._pixels], float)
        shown = self._blank.domain & (np.abs(values) <= LARGEST).all(1)
        return replace(self._blank, kind="guide", title=f"Guide: {name}", points=values, shown=shown)


def _with_residues(result: Panel, subject: Subject) -> Panel:
    looks = subject.manifold.appearances(subject.manifold.origin[None], subject.picture)
    is_phase = len(looks) == 1 and looks[0].has_residues
    return replace(result, residues=residues.find(subject, result.view)) if is_phase else result


def _error(result: Panel, truth: Panel) -> Panel:
    """Label 1 marks the pixels of another phase than the truth's, which no distance joins to it."""
    compared = result.holes & result.shown & truth.shown
    distances = np.where(result.holes & ~compared, np.nan, 0.0)
    for label, manifold in result.manifolds.items():
        where = compared & (result.labels == label) & (truth.labels == label)
        distances[where] = manifold.distance(result.points[where], truth.points[where])
    return replace(_numbers(result, distances), labels=(compared & (result.labels != truth.labels)).astype(int))


def _numbers(result: Panel, values: np.ndarray) -> Panel:
    shown, labels = result.shown & np.isfinite(values), np.zeros(len(values), np.int8)
    return replace(result, points=values[:, None].astype(float), shown=shown, labels=labels, manifolds={})
