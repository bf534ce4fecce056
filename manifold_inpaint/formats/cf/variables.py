"""A file's variables, whichever library opened it, and the parts that they play for each other."""

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..lazy import Array

_LOCATING = ("coordinates", "grid_mapping")  # the attributes that name other variables
_BOUNDING = ("bounds", "climatology")
_MEASURING = ("cell_measures", "formula_terms", "node_coordinates", "face_coordinates", "face_node_connectivity")


@dataclass(frozen=True, eq=False)
class Variable:
    path: str  # such as /group/name
    dimensions: tuple[str, ...]  # "" for one that has no name
    attributes: Mapping[str, Any]
    array: Array  # the numbers just as they are stored

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def is_coordinate(self) -> bool:
        return self.dimensions == (self.name,)

    def text(self, key: str) -> str:
        return text_of(self.attributes, key)

    def numbers(self, key: str) -> np.ndarray:
        return numbers_of(self.attributes, key)


Variables = Mapping[str, Variable]
"""By path."""


def text_of(attributes: Mapping[str, Any], key: str) -> str:
    """An attribute as text; empty if it is absent or is not one value."""
    with suppress(KeyError, OSError, TypeError, ValueError):
        value = np.asarray(attributes[key]).item()
        return (value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)).strip(" \0")
    return ""


def numbers_of(attributes: Mapping[str, Any], key: str) -> np.ndarray:
    """An attribute's numbers in their own type, though they be written as text; empty if it holds none."""
    with suppress(KeyError, OSError, TypeError, ValueError):
        values = np.ravel(attributes[key])
        return values if values.dtype.kind in "iuf" else np.array(text_of(attributes, key).split(), float)
    return np.empty(0)


def find(variables: Variables, user: Variable, name: str) -> Variable | None:
    """What `user` means by a name: a path, or else the nearest variable in its own group and those above."""
    group = posixpath.dirname(user.path)
    while (path := posixpath.normpath(posixpath.join(group, name))) not in variables:
        if group == "/":
            return None
        group = posixpath.dirname(group)
    return variables[path]


def named_by(variables: Variables, user: Variable, keys: tuple[str, ...] = _LOCATING) -> list[Variable]:
    """The variables that its attributes list. In `grid_mapping: "crs: x y"` even the word with the colon is one."""
    words = [(key, word) for key in keys for word in user.text(key).split()]
    names = [word.rstrip(":") for key, word in words if key == "grid_mapping" or not word.endswith(":")]
    return [found for name in names if (found := find(variables, user, name)) and found is not user]


def coordinate_of(variables: Variables, user: Variable, axis: int) -> Variable | None:
    """The coordinate variable of one `axis` of the variable `user`, if that has one."""
    found = find(variables, user, user.dimensions[axis]) if user.dimensions[axis] else None
    return found if found and found.is_coordinate and found.array.shape == user.array.shape[axis : axis + 1] else None


def locators(variables: Variables, user: Variable, more: list[Variable]) -> list[tuple[Variable, list[Variable]]]:
    """Its coordinates of every kind, its grid mapping and `more`, each with its cells' bounds."""
    along_axes = (coordinate_of(variables, user, axis) for axis in range(len(user.dimensions)))
    found = dict.fromkeys([*filter(None, along_axes), *named_by(variables, user), *more])
    return [(each, named_by(variables, each, _BOUNDING)) for each in found]


def without_helpers(variables: Variables, keys: tuple[str, ...] = _LOCATING + _BOUNDING + _MEASURING) -> Variables:
    """Those that hold data, and do not just tell where other variables lie."""
    helpers = {helper.path for each in variables.values() for helper in named_by(variables, each, keys)}
    return {path: each for path, each in variables.items() if path not in helpers and not each.is_coordinate}
