"""A table's column of text as numbers, and the style in which new numbers are written into it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ..text import shown
from . import spelling
from .spelling import Style

STYLE_SAMPLE = 2000  # cells
_LEAST_DIGITS = 3  # of a vector's numbers: with fewer, a rounded one might leave the manifold


@dataclass(frozen=True)
class Column:
    name: str
    cells: Sequence[str]  # one for each point
    place: Callable[[int], str]  # for a message: where a point stands in the file

    def decimal_mark(self, of_table: str | None, separator: str) -> str:
        """Its own; or else the table's, if any of that one's numbers leaves no doubt."""
        if of_table != "," and "," not in "".join(self.cells):
            return "."
        marked = [cell for cell in self.cells if "," in cell or "." in cell]
        numbers = list(filter(None, map(spelling.parse, marked[:: len(marked) // STYLE_SAMPLE + 1])))
        evident = spelling.evident_marks(numbers)
        used = {number.mark for number in numbers}
        if len(evident) == 1 or (len(evident) == 2 and not any(number.is_ambiguous for number in numbers)):
            return Counter(number.mark for number in numbers if not number.is_ambiguous).most_common(1)[0][0]
        if of_table and not evident:
            return of_table
        if "," not in used:
            return "."
        is_padded = len(marked) == sum(not spelling.is_nothing(cell) for cell in self.cells)
        if used == {","} and (separator == ";" or (is_padded and separator != ",")):
            return ","
        parsed = map(spelling.parse, self.cells)
        point = next(point for point, number in enumerate(parsed) if number and number.is_ambiguous)
        raise self._error(
            point,
            "may have decimals or thousands. Save the table with one decimal mark and no thousands separator, or with "
            "semicolons between its cells",
        )

    def numbers(self, mark: str, has_flags: bool, advice: str) -> np.ndarray:
        """With this decimal mark, and NaN at the gaps. With `has_flags`, words such as TRUE and no are 1 and 0."""
        if not re.search(f"[^-+eE0-9{mark}]", "".join(self.cells)):  # most tables, and ten times as fast
            with suppress(ValueError):
                return np.array([float(cell.replace(",", ".") or "nan") for cell in self.cells])
        values = np.full(len(self.cells), np.nan)
        for point, cell in enumerate(self.cells):
            if number := spelling.parse(cell):
                values[point] = number.value(mark)
            elif re.fullmatch(r"[-+]?inf(inity)?", cell, re.IGNORECASE | re.ASCII):
                values[point] = float(cell)
            elif has_flags and (truth := spelling.truth_value(cell)) is not None:
                values[point] = truth
            elif not spelling.is_nothing(cell):
                raise self._error(point, f"is not a number. {advice}")
        return values

    def _error(self, point: int, finding: str) -> InputError:
        return InputError(f"{self.place(point)}: {shown(self.cells[point])} in the column '{self.name}' {finding}.")


def vector_styles(styles: Sequence[Style]) -> list[Style]:
    """The styles of a point's columns. One with very few digits takes those of the most precise."""
    if len(styles) == 1 or min(style.digits for style in styles) >= _LEAST_DIGITS:
        return list(styles)
    best = max(styles, key=lambda style: style.digits)
    if best.digits < _LEAST_DIGITS:
        best = Style(best.mark)
    return [style if style.digits >= _LEAST_DIGITS else replace(best, unit=style.unit) for style in styles]
