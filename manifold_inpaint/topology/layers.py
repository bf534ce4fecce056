"""Depth: the fewest steps from a missing pixel to a known one. A layer is the pixels of one depth."""

import numpy as np

OUTSIDE = -1
"""The depth of a pixel that is neither known nor missing."""
UNREACHABLE = -2
"""That of a missing pixel with no path to a known one."""


def split(items: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """`items` grouped by their `keys`, such as depths, from the lowest up. Each group keeps the order given."""
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(items) else []
