"""A phase as a header declares it: its symmetry in each vendor's codes, and the frame of its Euler angles."""

import bisect
import enum
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ...options import LaueGroup

TwoFold = Literal["x", "y", "z"]
Symmetry = tuple[LaueGroup | None, TwoFold | None]

OXFORD_CODES: dict[int, LaueGroup] = dict(enumerate(get_args(LaueGroup), start=1))
_LAST_SPACE_GROUPS = (2, 15, 74, 88, 142, 148, 167, 176, 194, 206, 230)  # of each Laue group
TWO_FOLD_ACROSS_A = (162, 149, 151, 153, 157, 159, 163)  # the space groups of -31m, as against -3m1

TSL_CODES: dict[str, Symmetry] = {
    **{"1": ("-1", None), "2": ("2/m", "z"), "20": ("2/m", "y"), "21": ("2/m", "x"), "22": ("mmm", None)},
    **{"4": ("4/m", None), "42": ("4/mmm", None), "3": ("-3", None), "32": ("-3m", "x"), "312": ("-3m", "y")},
    **{"6": ("6/m", None), "62": ("6/mmm", None), "23": ("m-3", None), "43": ("m-3m", None)},
}
# EDAX counts the 32 point groups from 100, in the order of the International Tables: so many for each Laue group.
# Six more numbers follow for other settings of the monoclinic ones.
_POINT_GROUP_COUNTS = (2, 3, 3, 3, 4, 2, 3, 3, 4, 2, 3)
_NUMBERED: list[LaueGroup] = [
    *(group for group, count in zip(get_args(LaueGroup), _POINT_GROUP_COUNTS, strict=True) for _ in range(count)),
    *6 * [OXFORD_CODES[2]],
]
_SYMBOLS: dict[Symmetry, str] = {  # Hermann-Mauguin symbols, with X along a
    ("-1", None): "-1",
    ("2/m", None): "2/m m",
    ("2/m", "x"): "211 m11 2/m11",
    ("2/m", "y"): "121 1m1 12/m1",
    ("2/m", "z"): "112 11m 112/m",
    ("mmm", None): "222 mm2 m2m 2mm mmm",
    ("4/m", None): "-4 4/m",
    ("4/mmm", None): "422 4mm -42m -4m2 4/mmm",
    ("-3", None): "-3",
    ("-3m", "x"): "321 3m 3m1 -3m -3m1",
    ("-3m", "y"): "31m -31m",
    ("6/m", None): "-6 6/m",
    ("6/mmm", None): "622 6mm -62m -6m2 6/mmm",
    ("m-3", None): "m3 m-3",
    ("m-3m", None): "432 -43m m3m m-3m",
}
_BY_SYMBOL = {symbol: symmetry for symmetry, symbols in _SYMBOLS.items() for symbol in symbols.split()}
_SIXFOLD_CELLS = ("-3", "-3m", "6/m", "6/mmm")


class Vendor(enum.Enum):
    """Whose conventions the angles follow. Each has the Laue groups in which X lies along a and Z along c*.

    In the others, X lies along a* and Z along c. Where the axes are at right angles, both are the same.
    """

    OXFORD = ()
    EDAX = ("-1", *_SIXFOLD_CELLS)
    ORIX = ("-1", "2/m", *_SIXFOLD_CELLS)


@dataclass(frozen=True)
class DeclaredPhase:
    number: int  # in the file's phase column
    name: str = ""
    symmetry: LaueGroup | None = None
    two_fold: TwoFold | None = None
    lattice: tuple[float, ...] = ()  # a, b and c in ångström, and α, β and γ in degrees
    space_group: int = 0

    @property
    def cell(self) -> tuple[float, ...]:
        """The lattice, or where the header has none that is possible, the simplest one of this symmetry."""
        if len(self.lattice) == 6 and all(0 < size < 1e6 for size in self.lattice):
            alpha, beta, gamma = np.cos(np.radians(self.lattice[3:]))
            if 1 - alpha**2 - beta**2 - gamma**2 + 2 * alpha * beta * gamma > 1e-6:  # the volume, squared
                return self.lattice
        return 1, 1, 1, 90, 90, 120 if self.symmetry in _SIXFOLD_CELLS else 90


def oxford_phase(number: int, name: str, code: int, space_group: int, lattice: Sequence[float]) -> DeclaredPhase:
    """From a header's Laue `code`, 1 to 11, and its `space_group`; either is 0 if it is not given."""
    symmetry = OXFORD_CODES.get(code) or OXFORD_CODES.get(laue_code(space_group) if space_group > 0 else 0)
    two_fold: TwoFold | None = None
    if symmetry == "2/m":
        two_fold = unique_axis(lattice) or "y"
    elif symmetry == "-3m":
        two_fold = "x" if space_group in TWO_FOLD_ACROSS_A else "y"
    return DeclaredPhase(number, name, symmetry, two_fold, tuple(lattice), max(space_group, 0))


def oxford_code(symmetry: LaueGroup | None) -> int:
    """That of a Laue group, 1 to 11; 0 for none."""
    return next((code for code, group in OXFORD_CODES.items() if group == symmetry), 0)


def laue_code(space_group: int) -> int:
    """Oxford's code for the Laue group of a space group, 1 to 230."""
    return bisect.bisect_left(_LAST_SPACE_GROUPS, space_group) + 1


def tsl_symmetry(text: str, lattice: Sequence[float]) -> Symmetry:
    """From a TSL code, a point group's number, or a symbol, which may stand in brackets: `Cubic (Oh) [m3m]`."""
    word = re.sub(r".*\[|\].*|\s", "", text.lower())
    if re.fullmatch(r"1[0-3][0-9]", word) and int(word) - 100 < len(_NUMBERED) and not _is_monoclinic(word, lattice):
        group = _NUMBERED[int(word) - 100]
        symmetry: Symmetry = group, "x" if group == "-3m" else None
    else:
        symmetry = TSL_CODES.get(word) or _BY_SYMBOL.get(word, (None, None))
    return ("2/m", unique_axis(lattice)) if symmetry == ("2/m", None) else symmetry


def symbol_symmetry(symbol: str) -> Symmetry:
    """As orix means it: the two-fold axis of 2/m is z."""
    return _BY_SYMBOL.get(symbol) or TSL_CODES.get(symbol, (None, None))


def unique_axis(lattice: Sequence[float]) -> TwoFold | None:
    """A monoclinic cell's two-fold axis: the one opposite its only oblique angle."""
    axes: tuple[TwoFold, ...] = ("x", "y", "z")
    oblique = [axis for axis, angle in zip(axes, lattice[3:], strict=False) if abs(angle - 90) > 0.01]
    return oblique[0] if len(oblique) == 1 else None


def change_of_frame(phase: DeclaredPhase, old: Vendor, new: Vendor) -> np.ndarray:
    """The matrix M with which an orientation R, from the crystal to the sample, becomes R·M in the new frame."""
    before, after = (phase.symmetry in vendor.value for vendor in (old, new))
    if before == after:
        return np.eye(3)
    alpha, beta, gamma = np.radians(phase.cell[3:])
    # The unit vectors b and c, and from them Oxford's axes, in the frame that has X along a and Z along c*.
    b = np.array([math.cos(gamma), math.sin(gamma), 0])
    across = (math.cos(alpha) - math.cos(beta) * b[0]) / b[1]
    c = np.array([math.cos(beta), across, math.sqrt(1 - math.cos(beta) ** 2 - across**2)])
    a_star = np.cross(b, c) / np.linalg.norm(np.cross(b, c))
    axes = np.column_stack([a_star, np.cross(c, a_star), c])
    return axes if before else axes.T


def _is_monoclinic(word: str, lattice: Sequence[float]) -> bool:
    """orix writes the symbols 112 and 121, which EDAX has as the numbers of 4mm and -6. The lattice tells."""
    if word not in ("112", "121"):
        return False
    if len(lattice) < 6 or tuple(lattice[:3]) == (1, 1, 1):  # none, or orix's stand-in
        return True
    angles = (90, 90, 90 if word == "112" else 120)
    return not (math.isclose(*lattice[:2], rel_tol=1e-3) and np.allclose(lattice[3:6], angles, rtol=0, atol=0.01))
