"""From subjects to the blocks of a figure: which views and panels there are."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..formats import Sites
from . import colouring
from .panels import Block, Column
from .rows import Row
from .subject import Subject, TimeSeries
from .views import curves, grids, sites
from .views.base import MOST_CELLS, View

_KINDS = ("truth", "input", "guide", "result", "removed", "draw", "error", "uncertainty")
_OF_POINTS = ("truth", "input", "result", "draw")
_MOST_FACTORS = 8


def arrange(subjects: Sequence[Subject]) -> list[Block]:
    """The first of the `subjects`' truth, input and guides, and each one's other panels."""
    first = subjects[0]
    rows = _rows(subjects)
    kinds = first.panels or [kind for kind in _KINDS if first.truth is not None or kind not in ("truth", "error")]
    by_kind = {kind: [list(each) for each in zip(*(row.panels(kind) for row in rows), strict=True)] for kind in kinds}

    def columns_of(*wanted: str) -> list[Column]:
        return [column for kind in kinds if kind in wanted for column in by_kind[kind]]

    def in_order(columns: list[Column]) -> list[Column]:
        return sorted(columns, key=lambda column: kinds.index(column[0].kind))

    points = columns_of(*_OF_POINTS)
    removed = columns_of("removed")
    factors = colouring.factors_of(first, points)
    # These are of whole points, so they stand once, beside the first factor.
    shared = colouring.errors(columns_of("error", "uncertainty"), factors)
    shared += [colouring.guide(*each) for each in zip(columns_of("guide"), dict(first.guides), strict=False)]
    if not (points or removed):
        return [Block("", in_order(shared))]

    blocks: list[Block] = []
    for factor in factors[:_MOST_FACTORS]:
        columns = colouring.points(points, factor, first.by_label) + colouring.removed(removed, factor)
        blocks.append(Block(factor.name, in_order(columns if blocks else columns + shared)))
    if left_out := len(factors) - len(blocks):
        blocks[-1] = replace(blocks[-1], name=f"{blocks[-1].name} (the other {left_out} are not drawn)")
    if points and len(first.by_label) > 1:
        blocks.append(Block("phases", colouring.phases(points, first.by_label)))
    return blocks


def _rows(subjects: Sequence[Subject]) -> list[Row]:
    first = subjects[0]
    overviews = [each.overview for each in subjects if each.overview]
    if len(overviews) < len(subjects):
        return [Row(view, subjects) for view in _views(first)]
    whole = _views(overviews[0])[0]
    detail = grids.as_detail(_views(first)[-1], first.coordinates, whole, overviews[0].coordinates)
    return [Row(whole, overviews), Row(detail, subjects)]


def _views(subject: Subject) -> list[View]:
    # Fewer panels are each printed larger, and together they take the same memory.
    most_cells = round(MOST_CELLS * math.sqrt(4 / min(len(subject.panels), 4))) if subject.panels else MOST_CELLS
    domain = np.broadcast_to(True, subject.known.shape) if subject.domain is None else subject.domain
    holes = domain & ~subject.known
    support = subject.support
    if isinstance(support, TimeSeries):
        return curves.of_series(support, domain.ravel(), holes.ravel(), subject.is_denoised)
    if isinstance(support, Sites):
        if support.coordinates.shape[1] == 1:
            return curves.of_sites(support, domain, holes, subject.is_denoised)
        return sites.choose(support, domain, holes, subject.is_denoised, most_cells)
    if sum(length > 1 for length in support.shape) <= 1:
        return curves.of_grid(subject.coordinates, domain, holes, subject.is_denoised)
    appearances = subject.manifold.appearances(subject.manifold.origin[None], subject.picture)
    has_glyphs = any(appearance.glyphs for appearance in appearances)
    return grids.choose(support, subject.coordinates, domain, holes, has_glyphs, subject.is_denoised, most_cells)
