"""How much each measurement counts: by the user's confidence, and less where it is far out in a heavy tail."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .unwrapping import wrapped

_KNOTS = np.array([0.005, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.995])
"""The quantiles of the confidence at which its relation to the noise is fitted."""
_MOST_SAMPLED = 100_000
_TAILS = (np.inf, 8.0, 3.0, 1.0, 0.3)
"""Each t weighs a residual r by 1 / (1 + r² / (t · its expected square)), as under Student's distribution."""
_LEAST_GAIN = 1.08
"""In precision, for which a heavy tail is assumed. It costs faint thin lines, which look like outliers."""


def relative_variance(confidence: np.ndarray, squares: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(pixels,): how the squared residuals `squares` fall as the `confidence` rises, as a factor.

    It is 1 throughout if the confidence says nothing about them, and where it is unknown itself.
    """
    rated = known & np.isfinite(confidence)
    sample = np.flatnonzero(rated)
    sample = sample[:: 1 + len(sample) // _MOST_SAMPLED]
    if len(sample) < 20 or not squares[sample].any():
        return np.ones(len(known))
    ratings = confidence[sample]
    squares = squares[sample] / squares[sample].mean()
    knots = np.unique(np.quantile(ratings, _KNOTS))
    hats = np.column_stack([np.interp(ratings, knots, row) for row in np.eye(len(knots))])
    bends = np.diff(np.eye(len(knots)), axis=0)
    logs = np.zeros(len(knots))
    for _ in range(25):  # Fisher scoring of a gamma regression, with a slight pull towards equal neighbours
        ratios = np.minimum(squares * np.exp(-hats @ logs), 25)
        penalty = 0.5 * bends.T @ bends + 1e-6 * np.eye(len(knots))
        logs += np.clip(np.linalg.solve(hats.T @ hats + penalty, hats.T @ (ratios - 1) - penalty @ logs), -1, 1)
    logs = optimize.isotonic_regression(logs, weights=hats.sum(axis=0) + 1e-9, increasing=False).x
    fitted = hats @ logs
    gain = np.log(np.minimum(squares, 25 * np.exp(fitted)).mean()) - fitted.mean()
    if gain * len(sample) < 4 * len(knots):
        return np.ones(len(known))
    return np.exp(np.interp(np.where(rated, confidence, np.median(ratings)), knots, logs - np.median(fitted)))


@dataclass(frozen=True)
class Influence:
    """Turns residuals into ones whose plain mean is an efficient estimate: ψ(r) / E ψ′, as in an M-estimator."""

    tail: float
    angular: bool

    def __call__(self, residuals: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """ψ of `residuals` (n, channels), whose squared length has the mean `variance` (n,)."""
        if self.angular:
            residuals = wrapped(residuals)
        if np.isinf(self.tail):
            return residuals
        if self.angular:  # the family of Jones and Pewsey (2005), which is smooth at the opposite point
            return np.sin(residuals) / (1 + (2 - 2 * np.cos(residuals)) / (self.tail * variance[:, None]))
        return residuals / (1 + (residuals**2).sum(axis=1, keepdims=True) / (self.tail * variance[:, None]))

    def slope_and_spread(self, residuals: np.ndarray, variance: np.ndarray) -> tuple[float, float]:
        """E ψ′, and the variance of ψ / E ψ′ over that of the residuals."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], residuals.shape)
        nudge = 0.35 * signs * np.sqrt(variance / residuals.shape[1])[:, None]
        change = self(residuals + nudge, variance) - self(residuals - nudge, variance)
        slope = max(float(((change * nudge).sum(axis=1) / (2 * (nudge**2).sum(axis=1))).mean()), 0.02)
        before, after = ((each**2).sum(axis=1) @ (1 / variance) for each in (residuals, self(residuals, variance)))
        return slope, (after + 1e-300) / (before + 1e-300) / slope**2


@dataclass(frozen=True)
class Taming:
    """An `Influence`, with its slope and spread at some levels of noise."""

    influence: Influence
    levels: np.ndarray
    """(levels,): logarithms of the variance."""
    table: np.ndarray
    """(levels, 2), as `slope_and_spread` gives them."""

    @classmethod
    def fitted(cls, residuals: np.ndarray, variance: np.ndarray, angular: bool) -> "Taming":
        """The most efficient for `residuals` (n, channels) of pure noise, whose squared lengths have this mean (n,)."""
        step = 1 + len(variance) // _MOST_SAMPLED
        sample = step * np.argsort(variance[::step], kind="stable")
        # An angle's noise changes its shape as it grows, until it is uniform.
        groups = np.array_split(sample, int(np.clip(len(sample) // 1500, 1, 8)) if angular else 1)
        levels = np.array([np.log(variance[group]).mean() for group in groups])
        trials = []
        for tail in _TAILS:
            influence = Influence(tail, angular)
            table = np.array([influence.slope_and_spread(residuals[group], variance[group]) for group in groups])
            trials.append(cls(influence, levels, table))
        least_gain = np.log(_LEAST_GAIN) + 2 / np.sqrt(len(sample))
        return min(trials, key=lambda each: np.log(each.table[:, 1]).mean() + least_gain * each.is_robust)

    @property
    def is_robust(self) -> bool:
        return bool(np.isfinite(self.influence.tail))

    def __call__(self, residuals: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ψ / E ψ′ of `residuals` (pixels, channels), and its variance (pixels,), given theirs."""
        slope, spread = (np.exp(np.interp(np.log(variance), self.levels, np.log(each))) for each in self.table.T)
        return self.influence(residuals, variance) / slope[:, None], variance * spread
