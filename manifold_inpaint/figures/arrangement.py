"""How many panels stand side by side, and how large each view is drawn. Lengths are in ems."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from . import margins
from .page import GAP, LINE, MARGIN
from .views.base import View

_LEGIBLE = 9.8
"""The least width of a square panel: three fit into 85 mm, and six into 180 mm."""
_NARROWEST = 7.0  # that still holds a title
_TALLEST = 1.3  # of a panel's height to its column's width, if it stands beside others
_PAGE = 80.0  # the height that a journal's page leaves for panels


@dataclass(frozen=True)
class Arrangement:
    per_line: int
    left: float
    """Where the first column starts."""
    column: float
    """The width of each."""
    sizes: list[tuple[float, float]]
    """Width and height of each view."""

    def centre(self, column: int) -> float:
        return self.left + column * (self.column + GAP) + self.column / 2


def row_name(view: View) -> str:
    return ", ".join(filter(None, [view.name, "stretched" if view.is_stretched else ""]))


def choose(views: Sequence[View], count: int, width: float) -> Arrangement:
    """The fewest lines of `count` columns of `views` that are legible at a page's `width`, if they fit its height."""
    best = None
    for per_line in dict.fromkeys(math.ceil(count / lines) for lines in range(1, count + 1)):
        found = _arranged(views, per_line, width)
        height = math.ceil(count / per_line) * sum(size[1] + LINE for size in found.sizes)
        if best and best.column >= _NARROWEST and height > _PAGE:
            return best
        best = found
        across, down = max(_without_details(views, found.sizes), key=math.prod)
        # A flat image needs a wider column.
        if found.column >= _LEGIBLE and down >= min(0.7 * _LEGIBLE, across):
            break
    assert best
    return best


def _without_details(views: Sequence[View], sizes: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    return [size for view, size in zip(views, sizes, strict=True) if not view.is_detail]


def _arranged(views: Sequence[View], per_line: int, width: float) -> Arrangement:
    left = MARGIN + max(margins.room_for(view.edges[1]) for view in views) + LINE * any(map(row_name, views))
    column = (width - MARGIN - left + GAP) / per_line - GAP
    widest, highest = map(max, zip(*_without_details(views, [view.size for view in views]), strict=True))
    tallest = min(max(_TALLEST * column, 2 * _LEGIBLE), 0.7 * _PAGE)
    scale = min(column / widest, tallest / highest)  # the slices of a volume share it
    detail_height = min(column, max(scale * highest, 1.2 * _LEGIBLE))
    sizes = []
    for view in views:
        across, down = view.size
        own = min(column / across, detail_height / down) if view.is_detail else scale
        sizes.append((own * across, own * down))
    return Arrangement(per_line, left, column, sizes)
