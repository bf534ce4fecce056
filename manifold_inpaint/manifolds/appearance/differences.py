"""Distances between points, and the signed components of the steps between them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import flat
from .base import PRIMARIES, Appearance, ColourBar, Swatches, robust_top, with_unit

MOST_COMPONENTS = 3
"""So many can be told apart in a colour."""

# Zero is a warm white, unlike the grey of missing pixels and the white outside the domain.
_SEQUENTIAL = ("#f4efe6", "#fbcf7d", "#f08a4b", "#c23a67", "#621a80", "#140b34")
_DIVERGING = ("#12305e", "#3b82bd", "#a5cbe0", "#f4efe6", "#f2b08b", "#cc4f3e", "#67001f")


def distances(sample: np.ndarray, title: str, unit: str) -> Appearance:
    """For rows (n, 1) like `sample`, in `unit`: from light to dark. `title` names them."""
    name = with_unit(title, unit)
    key = ColourBar(name, _SEQUENTIAL, 0.0, robust_top(sample))
    return Appearance(lambda rows: rows[:, 0], key, curves=lambda rows: {name: rows[:, 0]})


def components(sample: np.ndarray, names: Sequence[str], title: str, unit: str) -> Appearance:
    """For rows like `sample` (n, 1 to 3), in `unit`: colours that are neutral at zero, and opposite for opposites.

    `title` names the rows, and `names` their columns.
    """
    name = with_unit(title, unit)
    if len(names) == 1:
        reach = robust_top(np.abs(sample))
        key = ColourBar(name, _DIVERGING, -reach, reach)
        return Appearance(lambda rows: rows[:, 0], key, curves=lambda rows: {name: rows[:, 0]})

    def curves(rows: np.ndarray) -> dict[str, np.ndarray]:
        return {with_unit(f"{title}, {own}", unit): rows[:, number] for number, own in enumerate(names)}

    if len(names) == 2:
        return replace(flat.colour_wheel(name, np.asarray, sample, names), curves=curves)
    reach = robust_top(np.abs(sample))
    legend = Swatches(f"{name}, ±{reach:.2g} round mid-grey:", dict(zip(names, PRIMARIES, strict=True)))
    return Appearance(lambda rows: 0.5 + rows / (2 * reach), legend, curves=curves)
