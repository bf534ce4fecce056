"""Statistics of a large image need only some of its pixels."""

import numpy as np


def at_most(count: int, rows: np.ndarray) -> np.ndarray:
    """A view of up to `count` evenly spaced rows. A prime `count` seldom falls in step with an image's width."""
    return rows[:: 1 + len(rows) // count]
