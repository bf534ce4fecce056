"""Filters that take detail or edges from the guides. Whether they help is left to the estimate of the risk."""

import numpy as np

from . import spectral, variation
from .charts import sampled_steps
from .observations import Observations
from .unwrapping import unwrapped
from .windows import Batch

_MOST_COLUMNS = 6
"""Of the guides' principal components. Each costs a window one degree of freedom."""


def _columns(observed: Observations) -> np.ndarray:
    """(pixels, columns): the guides without gaps or wraps, with steps between neighbours of about 1."""
    links = observed.links
    columns = []
    for guide in observed.guides:
        for column, is_angle in zip(guide.values.T, guide.is_angle, strict=True):
            present = np.isfinite(column) & links.covered
            if not present.any():
                continue
            parts = np.column_stack(
                [np.cos(column), np.sin(column)] if is_angle else [column - np.median(column[present])]
            )
            parts = np.where(present[:, None], parts, 0)
            if not present[links.covered].all():
                parts = np.where(present[:, None], parts, links.averaged(parts, present * 1.0, 16))
            filled = unwrapped(links, np.arctan2(parts[:, 1], parts[:, 0])) if is_angle else parts[:, 0]
            columns.append(filled / (np.sqrt(links.squared_steps(filled[:, None]).mean()) + 1e-300))
    values = np.column_stack(columns or [np.zeros(links.topology.size)])
    if values.shape[1] <= _MOST_COLUMNS:
        return values
    steps = sampled_steps(links, values)
    return values @ np.linalg.eigh(steps.T @ steps)[1][:, -_MOST_COLUMNS:]


def _guides(observed: Observations) -> np.ndarray:
    if _columns not in observed.shared:
        observed.shared[_columns] = _columns(observed)
    return observed.shared[_columns]


def regression(observed: Observations, size: int) -> np.ndarray:
    """In each window, the multiple of the guides that fits, plus the large coefficients of the rest."""
    windows = spectral.windows_of(observed, size)
    guides = _guides(observed)
    # The slowest waves hold most of the signal that the guides do not explain.
    weights = np.minimum(windows.frequencies / 0.12, 1).astype(np.float32) ** 4

    def shrink(batch: Batch, coefficients: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms = windows.analyse(batch, guides).coefficients.astype(float)  # (windows, columns, cells)
        weighted = terms * weights
        normal = weighted @ terms.swapaxes(1, 2)
        ridge = 1e-4 * np.trace(normal, axis1=1, axis2=2) + 1e-6
        slopes = np.linalg.solve(
            normal + ridge[:, None, None] * np.eye(len(normal[0])), weighted @ coefficients.swapaxes(1, 2)
        )
        fit = slopes.swapaxes(1, 2) @ terms
        # James and Stein's factor takes away a fit that is no better than chance.
        explained = (fit * fit * weights / noise).sum(axis=2, keepdims=True)
        fit *= np.maximum(1 - 1.5 * guides.shape[1] / (explained + 1e-30), 0)
        rest = coefficients - fit
        gains = (rest * rest > 9 * noise).astype(np.float32)
        return (fit + rest * gains).astype(np.float32), gains

    return spectral.filtered(observed, size, shrink, regression)


def within_edges(observed: Observations) -> np.ndarray:
    """Total variation that is weak where a guide has an edge, and strong elsewhere."""
    steps = observed.links.squared_steps(_guides(observed))
    usual = max(float(np.median(steps)), 0.01 * float(steps.mean()), 1e-300)
    return variation.with_weak_links(observed, 2 / (1 + (steps / (10 * usual)) ** 2) + 0.02)
