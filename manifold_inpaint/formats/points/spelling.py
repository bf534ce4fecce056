"""Numbers as people and spreadsheets write them: with either decimal mark, with groups of thousands, or not at all."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_NOTHING = {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "#n/a", "#nv", "<na>", "-", "--", "?", "."}
_NOTHING |= {"–", "—", "\udc96"}  # dashes, also as Windows' code pages have them
_YES = {"true", "yes", "y", "t", "x", "wahr", "ja", "vrai"}
_NO = {"false", "no", "n", "f", "falsch", "nein", "faux"}
# The surrogates are a code page's bytes for a no-break space, an apostrophe and the degree sign.
_NUMBER = re.compile(
    r"'?(?P<sign>[-+−]?)"
    r"(?P<whole>[1-9]\d{0,2}(?P<group>[.,'’ \xa0\u202f\u2009\udca0\udc92])\d{3}(?:(?P=group)\d{3})*|\d*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d*))?"
    r"(?P<exponent>[eEdD][-+]?\d{1,4})?(?P<unit>\s?[°%\udcb0])?",
    re.ASCII,
)
_ACCOUNTANTS = re.compile(r"\((.+)\)|(.+)-")  # their negative numbers
_NARROW = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")
_MOST_DIGITS = 17
_LONGEST = 400


class Number(NamedTuple):
    negative: bool
    whole: str
    mark: str  # the decimal mark that it shows, or that its groups imply
    fraction: str
    exponent: str
    unit: str
    is_ambiguous: bool  # as 1,234 is: its mark could also part thousands

    def value(self, mark: str) -> float:
        """In a column with this decimal mark."""
        point = "" if self.is_ambiguous and self.mark != mark else "."
        value = float(f"{self.whole}{point}{self.fraction}e{self.exponent[1:] or 0}")
        return -value if self.negative else value


def parse(cell: str) -> Number | None:
    """None if the cell holds no number."""
    word = cell.strip().translate(_NARROW)
    if word.startswith('="') and word.endswith('"'):  # a formula, by which Excel is kept from reformatting a cell
        word = word[2:-1]
    if negative := _ACCOUNTANTS.fullmatch(word):
        word = f"-{negative[1] or negative[2]}"
    found = _NUMBER.fullmatch(word) if len(cell) < _LONGEST else None
    if found is None or not (found["whole"] or found["fraction"]):
        return None
    sign, whole, group, mark, fraction, exponent, unit = found.groups("")
    is_single = group in (".", ",") and not mark and whole.count(group) == 1
    if is_single:
        whole, mark, fraction = whole.partition(group)
    elif group:
        whole = whole.replace(group, "")
        mark = mark or {".": ",", ",": "."}.get(group, "")
    return Number(sign in ("-", "−"), whole, mark, fraction, exponent, unit, is_single and not exponent)


def is_nothing(cell: str) -> bool:
    """Whether the cell is empty, or says that its value is missing."""
    return cell.strip().lower() in _NOTHING


def truth_value(cell: str) -> float | None:
    """1 or 0 for a word such as TRUE or no."""
    word = cell.strip().lower()
    return 1.0 if word in _YES else 0.0 if word in _NO else None


def evident_marks(numbers: Iterable[Number | None]) -> set[str]:
    """The decimal marks of those numbers that leave no doubt of theirs."""
    return {number.mark for number in numbers if number and number.mark and not number.is_ambiguous}


@dataclass(frozen=True)
class Style:
    mark: str = "."
    decimals: int = _LONGEST
    digits: int = 7  # significant ones
    is_padded: bool = False  # with zeros, to that many decimals
    exponent: str = ""  # its letter, if every number has one
    unit: str = ""

    @classmethod
    def of(cls, numbers: Sequence[Number], mark: str) -> "Style":
        """That in which these are written, with as many digits as the most precise of them."""
        if not numbers:
            return cls(mark)
        fractions = [0 if each.is_ambiguous and each.mark != mark else len(each.fraction) for each in numbers]
        digits = max(len((each.whole + each.fraction).lstrip("0")) for each in numbers)
        exponent = numbers[0].exponent[0] if all(each.exponent for each in numbers) else ""
        shifts = [0 if exponent else int(each.exponent[1:] or 0) for each in numbers]
        decimals = [fraction - shift for fraction, shift in zip(fractions, shifts, strict=True)]
        unit = numbers[0].unit if all(each.unit for each in numbers) else ""
        most = min(max(0, *decimals), _LONGEST)
        return cls(mark, most, min(max(digits, 1), _MOST_DIGITS), min(decimals) == most, exponent, unit)

    def text(self, value: float, avoid: float | None = None) -> str:
        """Rounding never leads to `avoid`, the mark of gaps."""
        word = self._plain(value)
        if float(word) == avoid != value:
            step = 10.0**-self.decimals * (abs(value) if self.exponent else 1)
            word = self._plain(avoid + math.copysign(step, value - avoid))
            word = repr(value) if float(word) == avoid else word
        word = word.removeprefix("-") if float(word) == 0 else word
        return word.replace(".", self.mark).replace("e", self.exponent or "e") + self.unit

    def _plain(self, value: float) -> str:
        if self.exponent:
            return f"{value:.{self.decimals}e}"
        if self.is_padded or not math.isfinite(value):
            return f"{value:.{self.decimals}f}"
        leading = math.floor(math.log10(abs(value))) + 1 if value else 1
        return repr(round(value, max(0, min(self.decimals, self.digits - leading)))).removesuffix(".0")
