"""What filling an image gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Counts:
    """Pixels by their fate. known + missing + outside is all of them."""

    known: int
    missing: int  # filled + unfilled
    filled: int
    unfilled: int  # unreachable + too_far
    invalid: int  # of the missing, those that held a point off the manifold
    unreachable: int  # no path to a known pixel
    too_far: int  # deeper than `max_distance`, or in a hole larger than `max_area`
    outside: int  # outside the domain, or background
    outliers: int = 0  # of the missing, known ones that `outliers` or `min_grain` named


@dataclass(frozen=True, eq=False)
class Result:
    """A filled image.

    Attributes:
        values: The input with its gaps filled, in the input's shape, type, layout and units.
        filled: True where a value was made up; has the spatial shape.
        counts: Numbers of pixels: `known`, `missing`, `filled`, `unfilled`, `invalid`, `unreachable`, `too_far`,
            `outside` and `outliers`.
        warnings: What the caller should know about the data. Nothing is printed.
        seconds: The time taken.
        settings: The method, and every option as it was resolved or detected. They are keywords of `inpaint`.
        details: What the method reports, such as `solver` for the iterations and why they stopped.
        error: With `truth`: the `mean`, `median` and `max` geodesic distance to it, over so many filled `pixels`.
        expected_error: With `method="auto"` or `uncertainty=True`: an estimate of the mean error, without the truth.
        uncertainty: Likewise, each pixel's expected error: 0 where it was not estimated, NaN where it cannot be told.
        labels: For a map with several phases, each pixel's phase.
        draws: With `draws`: plausible images like `values`, along a new first axis.
    """

    values: np.ndarray = field(repr=False)
    filled: np.ndarray = field(repr=False)
    counts: Counts
    warnings: list[str]
    seconds: float
    settings: dict[str, Any] = field(repr=False)
    details: dict[str, Any] = field(repr=False)
    error: dict[str, float] | None = None
    expected_error: float | None = None
    uncertainty: np.ndarray | None = field(default=None, repr=False)
    labels: np.ndarray | None = field(default=None, repr=False)
    draws: np.ndarray | None = field(default=None, repr=False)
