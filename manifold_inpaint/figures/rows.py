"""What each panel of one view holds, before it has colours."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..manifolds.base import LARGEST
from . import residues
from .panels import Panel
from .subject import Rows, Subject
from .views.base import Raster, View

_MOST_GUIDES = 4
_TITLES = {"result": "Result", "removed": "Removed", "draw": "Draw 0", "error": "Error", "uncertainty": "Uncertainty"}


class Row:
    """Reads the pixels that a view shows, each once. The first subject gives the truth, the input and the guides."""

    def __init__(self, view: View, subjects: Sequence[Subject]) -> None:
        self._view = view
        self._subjects = subjects
        self._first = subjects[0]
        self._pixels = view.pixels
        domain = self._first.domain
        self._domain = np.ones(len(view.pixels), bool) if domain is None else domain.flat[view.pixels]

    def panels(self, kind: str) -> list[Panel]:
        """Those of one `kind`: one for each guide, or for each subject that has it, or else just one."""
        if kind == "truth":
            return [self._truth]
        if kind == "input":
            return [self._input]
        if kind == "guide":
            return [self._guide(name, rows) for name, rows in self._first.guides[:_MOST_GUIDES]]
        panels = []
        for subject, result in zip(self._subjects, self._results, strict=True):
            if panel := self._of_estimate(kind, subject, result):
                is_named = subject.caption and (len(self._subjects) > 1 or kind == "result")
                title = f"{_TITLES[kind]}: {subject.caption}" if is_named else _TITLES[kind]
                panels.append(replace(panel, kind=kind, title=title))
        return panels

    def _of_estimate(self, kind: str, subject: Subject, result: Panel) -> Panel | None:
        if kind == "result":
            return _with_residues(result, subject, subject.points)
        if kind == "removed" and subject.is_denoised and not subject.sites:
            return result  # `colouring` takes the steps from its points to the measured ones, a factor at a time
        if kind == "draw" and subject.draw is not None:
            return _with_residues(self._estimate(subject, subject.draw), subject, subject.draw)
        if kind == "error":
            return _error(result, self._truth, subject.estimated.flat[self._pixels])
        if kind == "uncertainty" and subject.uncertainty is not None:
            return _numbers(result, subject.uncertainty.flat[self._pixels])
        return None

    @cached_property
    def _input(self) -> Panel:
        first = self._first
        if first.measured is None:
            points = _only(self._read(first.points), self._domain & first.known.flat[self._pixels])
        else:
            points = _only(self._read(first.measured), self._domain)
        title = "Noisy input" if any(subject.is_denoised for subject in self._subjects) else "Damaged input"
        return Panel(
            "input",
            "Sites" if first.sites else title,
            self._view,
            self._domain,
            measured=points,
            points=points,
            labels=self._labels(first.labels),
            manifolds={label: phase.manifold for label, phase in first.by_label.items()},
            grain_angle=first.manifold.grain_angle,
            site_places=self._site_places(),
            site_points=first.sites.points if first.sites else None,
        )

    def _site_places(self) -> np.ndarray | None:
        first = self._first
        plane = self._view.grid_plane if isinstance(self._view, Raster) else None
        if first.sites is None or plane is None:
            return None
        return first.coordinates.from_file(first.sites.cells)[:, plane.axes] @ plane.steps

    @cached_property
    def _results(self) -> list[Panel]:
        return [self._estimate(subject, subject.points) for subject in self._subjects]

    def _estimate(self, subject: Subject, rows: Rows) -> Panel:
        """A result or a draw. A pixel that could not be filled still has whichever bands were measured."""
        has_point = self._domain & (subject.known.flat[self._pixels] | subject.filled.flat[self._pixels])
        points = _only(self._read(rows), has_point)
        is_left = self._input.holes & np.isnan(points).any(axis=1)
        points[is_left] = self._input.points[is_left]
        return replace(self._input, points=points, labels=self._labels(subject.labels))

    @cached_property
    def _truth(self) -> Panel:
        first = self._first
        assert first.truth is not None
        points = self._read(first.truth)
        labels = self._labels(first.labels if first.truth_labels is None else first.truth_labels)
        is_valid = np.zeros_like(self._domain)
        for label, manifold in self._input.manifolds.items():
            where = self._domain & (labels == label)
            is_valid[where] = manifold.contains(points[where])
        return replace(self._input, kind="truth", title="Truth", points=_only(points, is_valid), labels=labels)

    def _guide(self, name: str, rows: Rows) -> Panel:
        values = self._read(rows)
        values = _only(values, self._domain & (np.abs(values) <= LARGEST).all(axis=1))
        return replace(self._input.with_values(values), kind="guide", title=f"Guide: {name}")

    def _read(self, rows: Rows) -> np.ndarray:
        return np.asarray(rows[self._pixels], float)

    def _labels(self, labels: np.ndarray | None) -> np.ndarray:
        return np.zeros(len(self._pixels), np.int8) if labels is None else labels.flat[self._pixels]


def _only(rows: np.ndarray, where: np.ndarray) -> np.ndarray:
    return np.where(where[:, None], rows, np.nan)


def _with_residues(panel: Panel, subject: Subject, phases: Rows) -> Panel:
    appearances = subject.manifold.appearances(subject.manifold.origin[None], subject.picture)
    is_phase = len(appearances) == 1 and appearances[0].in_units(subject.units).has_residues
    return replace(panel, residues=residues.find(subject, phases, panel.view)) if is_phase else panel


def _error(result: Panel, truth: Panel, estimated: np.ndarray) -> Panel:
    """Label 1 marks the pixels of another phase than the truth's, which no distance joins to it."""
    compared = estimated & result.shown & truth.shown
    distances = np.where(estimated & ~compared, np.nan, 0.0)
    for label, manifold in result.manifolds.items():
        where = compared & (result.labels == label) & (truth.labels == label)
        distances[where] = manifold.distance(result.points[where], truth.points[where])
    return replace(_numbers(result, distances), labels=(compared & (result.labels != truth.labels)).astype(int))


def _numbers(result: Panel, values: np.ndarray) -> Panel:
    """A panel of one number for each pixel that the `result` shows."""
    return result.with_values(_only(values[:, None].astype(float), result.shown & np.isfinite(values)))
